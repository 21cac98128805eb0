"""An entry of the problem together with its parsed formula."""

from dataclasses import dataclass, replace

from designopt.errors import Diagnostic, InputError
from designopt.language.syntax import FormulaError, Node
from designopt.problem.definition import Formula


@dataclass(frozen=True)
class Expression:
    """An entry with its parsed formula. A constraint has a left and a right tree for each side."""

    entry: Formula
    key: tuple[str, ...]
    trees: tuple[Node, ...]

    @property
    def uses(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.text for tree in self.trees for node in tree.names()))

    def error(self, error: FormulaError) -> InputError:
        return placed(error, self.key)


def placed(error: FormulaError, key: tuple[str, ...]) -> InputError:
    return InputError(Diagnostic(error.message, error.remedy, key=key, span=error.span))


def with_unit(expression: Expression, unit: str, trees: tuple[Node, ...]) -> Expression:
    return replace(expression, entry=replace(expression.entry, unit=unit), trees=trees)
