"""A part of a formula together with its unit, while the formula is being converted."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from designopt.language.syntax import FormulaError, Node, Span
from designopt.language.units.known_units import NUMBER, Measure
from designopt.language.units.makeup import OPAQUE, PLAIN, Makeup, of_quantity

Makeups = frozenset[Makeup]  # one for each product, when the sums are multiplied out

_MOST_MAKEUPS = 32


@dataclass(frozen=True)
class Term:
    """A tree whose value is in the given measure."""

    node: Node
    measure: Measure
    makeups: Makeups = frozenset({PLAIN})
    typed_into: Literal["", "radians", "turns"] = ""  # what a 2*pi in it has converted it to

    @classmethod
    def of(cls, node: Node, measure: Measure) -> "Term":
        """With no history: all that is known of it is its unit."""
        return cls(node, measure, frozenset({of_quantity(measure)}))

    @property
    def is_zero(self) -> bool:
        return self.node.kind == "number" and self.node.value == 0 and self.measure == NUMBER

    @property
    def is_literal(self) -> bool:
        return not any(self.node.names())


def scaled(node: Node, factor: float, shift: float = 0.0) -> Node:
    for operator, value, neutral in (("*", factor, 1.0), ("+", shift, 0.0)):
        value = float(f"{value:.15g}")  # 1000, not 999.9999999999999
        if value != neutral:
            number = Node("number", node.span, value=value)
            node = Node("chain", node.span, operands=(node, number), operators=(operator,))
    return node


def gathered(makeups: Iterable[Makeup]) -> Makeups:
    found = frozenset(makeups)
    return found if len(found) <= _MOST_MAKEUPS else frozenset({OPAQUE})


def multiplied_out(first: Makeups, second: Makeups, power: float) -> Makeups:
    return gathered(a.times(b, power) for a in first for b in second)


@dataclass
class Doubts:
    """Where a unit could be read in two ways. A doubt refuses the formula, unless the reading is lenient."""

    lenient: bool
    warnings: dict[str, FormulaError] = field(default_factory=dict)  # each once

    def refuse(self, message: str, remedy: str, span: Span) -> None:
        if not self.lenient:
            raise FormulaError(message, remedy, span)
        self.warn(f"Its results may be wrong. {message}", remedy, span)

    def warn(self, message: str, remedy: str, span: Span) -> None:
        self.warnings.setdefault(message, FormulaError(message, remedy, span))
