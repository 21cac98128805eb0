"""Takes a limit's formula apart: its comparisons, and the `and` and `or` that join them."""

from dataclasses import dataclass, field
from typing import Literal, cast

from designopt.language.syntax import FormulaError, Node

_REVERSED = {"<=": ">=", ">=": "<=", "<": ">", ">": "<"}
_NEGATED = {"<=": ">", ">=": "<", "<": ">=", ">": "<=", "==": "!=", "!=": "=="}


Relation = Literal["<=", ">=", "=="]


@dataclass(frozen=True)
class Side:
    """One comparison, with the quantity on the left and its bound on the right."""

    relation: Relation = "<="
    strict: bool = False  # both are whole numbers, and must differ by at least 1
    unit: str = ""
    bound_end: int = 0  # where the bound ends in the limit's text


@dataclass(frozen=True)
class Joined:
    is_choice: bool  # one part is enough, as with `or`
    parts: tuple["Logic", ...]


Logic = Joined | int  # a number is a side's place in its limit


def has_choice(logic: Logic) -> bool:
    return isinstance(logic, Joined) and (logic.is_choice or any(map(has_choice, logic.parts)))


@dataclass
class Comparisons:
    """Each side has a left and a right tree. A side is marked strict if it was typed so, whole numbers or not."""

    sides: list[Side] = field(default_factory=list)
    trees: list[Node] = field(default_factory=list)
    logic: Logic = 0

    @classmethod
    def of(cls, tree: Node) -> "Comparisons":
        found = cls()
        found.logic = found._read(tree, negated=False)
        return found

    def _read(self, tree: Node, negated: bool) -> Logic:
        word = tree.text if tree.kind == "call" else tree.operators[0] if tree.kind == "chain" else ""
        if word == "not":
            return self._read(tree.operands[0], not negated)
        if word in ("and", "or"):
            return Joined((word == "or") != negated, tuple(self._read(part, negated) for part in tree.operands))
        if tree.kind != "compare":
            remedy = "Write it like stress <= 250, or x <= 1 or x >= 3."
            raise FormulaError("A limit needs a comparison here: <=, >= or =.", remedy, tree.span)
        if len(tree.operators) == 1:
            return self._side(tree.operands[0], tree.operators[0], tree.operands[1], negated, tree)
        if [operator[0] for operator in tree.operators] not in (["<", "<"], [">", ">"]):
            raise FormulaError("This is not a range.", "Write it like 10 <= D/t <= 40.", tree.span)
        first, quantity, last = tree.operands
        ends = ((_REVERSED[tree.operators[0]], first), (tree.operators[1], last))
        return Joined(negated, tuple(self._side(quantity, operator, end, negated, tree) for operator, end in ends))

    def _side(self, quantity: Node, operator: str, bound: Node, negated: bool, whole: Node) -> int:
        operator = _NEGATED[operator] if negated else operator
        if operator == "!=":
            raise FormulaError("'Not equal' cannot be a limit.", "Ask for a gap: abs(a - b) >= 1.", whole.span)
        self.sides.append(Side(cast(Relation, operator[0] + "="), operator in "<>", bound_end=bound.span[1]))
        self.trees += [quantity, bound]
        return len(self.sides) - 1
