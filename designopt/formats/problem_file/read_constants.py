"""Reads the constants, and works out any number that is given as a formula of them."""

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from designopt.arrays import Floats
from designopt.errors import InputError, quoted
from designopt.formats import size_caps
from designopt.formats.problem_file.read_formulas import ExpressionReader
from designopt.formats.problem_file.typed_fields import LABELS, SCATTER, Entry
from designopt.language.functions import CONSTANTS
from designopt.language.graph import Graph, Program, constant_value
from designopt.language.syntax import NAME, FormulaError, Node
from designopt.problem.definition import Constant, Formula
from designopt.problem.expression import Expression
from designopt.problem.unit_conversion import Given, Units

_NUMBER_AND_UNIT = re.compile(rf"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?+\s*(°?{NAME}|°)[\w*/^²³]*\s*")


@dataclass(frozen=True)
class DerivedConstant(Constant):
    """A constant that was given as a formula."""

    text: str = ""
    tree: Node = field(default=Node("number", (0, 0)), repr=False)  # with its units converted
    rank: int = 0  # above that of every constant which it uses


class ConstantReader:
    def __init__(self, expressions: ExpressionReader, units: Units, declared: Collection[str]) -> None:
        self._expressions, self._units, self._declared = expressions, units, declared
        self._pending: dict[str, Constant] = {}
        self._values = {name: value for name, value in CONSTANTS.items() if name not in expressions.names}
        self.known: dict[str, Constant] = {}

    def read(self, name: str, raw: object) -> Expression | None:
        """A plain number is known at once. A formula is returned, to be worked out after those that it uses."""
        entry = Entry(("constants", name), raw, 'F = { value = 1500, unit = "N" }', short="value")
        entry.allow("value", *LABELS, *SCATTER)
        constant = Constant(name, math.nan, scatter=entry.scatter(), **entry.labels())
        if isinstance(text := entry.required("value"), str):
            self._pending[name] = constant
            return self._parse(entry, "value", text)
        self._declare(replace(constant, value=entry.number("value")))
        return None

    def work_out(self, expression: Expression) -> None:
        converted, value = self._evaluate(expression)
        fields = vars(replace(self._pending[expression.entry.name], value=value, unit=converted.entry.unit))
        tree, text = converted.trees[0], expression.entry.text
        self._declare(DerivedConstant(**fields, text=text, tree=tree, rank=len(self.known)))

    def number(self, entry: Entry, field: str, given: object) -> float:
        """A bound, start, step or listed value, in its variable's unit."""
        if not isinstance(given, str):
            return entry.checked_number(given, field)
        try:
            return self._evaluate(self._parse(entry, field, given))[1]
        except InputError as error:
            if field != "values":
                raise
            # A span counts from the start of one item, which would point at the wrong place in a list.
            found = (replace(d, message=f"In {quoted(given)}: {d.message}", span=None) for d in error.diagnostics)
            raise InputError(*found) from None

    def _declare(self, constant: Constant) -> None:
        key = ("constants", constant.name, "unit")
        given = Given(constant.name, constant.unit, constant.description, (constant.value,), is_constant=True)
        self._units.declare(given, key)
        self.known[constant.name], self._values[constant.name] = constant, constant.value

    def _parse(self, entry: Entry, field: str, text: str) -> Expression:
        if (
            (typed := _NUMBER_AND_UNIT.fullmatch(text))
            and typed[1] not in self._declared
            and typed[1] not in ("pi", "π")
        ):
            remedy = "Write the number alone, with a decimal point, and give its unit separately."
            raise entry.error(f"{field} needs a number, not {quoted(text)}.", remedy, field)
        key = entry.key_of(field)
        expression = Expression(Formula(entry.name, text, **entry.labels()), key, (self._expressions.tree(text, key),))
        for node in expression.trees[0].names():
            if node.text not in self._declared and node.text not in self._values:
                is_constant = entry.key[0] == "constants"
                remedy = "Move this to the formulas." if is_constant else "To tie it to another quantity, add a limit."
                message = f"{field} can only use constants, and {quoted(node.text)} is not one."
                raise expression.error(FormulaError(message, remedy, node.span))
        return expression

    def _evaluate(self, expression: Expression) -> tuple[Expression, float]:
        if any(name not in self._values for name in expression.uses):
            raise InputError()  # it rests on a faulty constant, which has its own error
        converted = self._units.convert_value(expression)
        value = constant_value(converted.trees[0], self._values)
        if value is None or not abs(value) <= size_caps.MAGNITUDE:
            remedy = "Look for a division by zero, or the root or logarithm of a negative number."
            raise expression.error(FormulaError("This has no finite value.", remedy, expression.trees[0].span))
        # 0.1*30 must be 3, or a whole-number range would start at 4.
        short = float(f"{value:.12g}")
        return converted, short if math.isclose(short, value, rel_tol=1e-15) else value


def scattering(constants: Sequence[Constant]) -> list[Constant]:
    """Those that have a scatter, and those that are worked out from one that has."""
    names = {constant.name for constant in constants if constant.scatter}
    for constant in _derived(constants):
        if any(node.text in names for node in constant.tree.names()):
            names.add(constant.name)
    return [constant for constant in constants if constant.name in names]


def with_inherited_scatter(constants: Sequence[Constant], drawn: Floats) -> Floats:
    """`drawn` has a column for each scattering constant, with its own scatter only. Adds what it inherits."""
    varied = scattering(constants)
    graph = Graph(len(varied))
    columns = {constant.name: column for column, constant in enumerate(varied)}
    graph.names = {constant.name: graph.number(constant.value) for constant in constants} | columns
    for constant in _derived(varied):
        parts = (Node("name", (0, 0), constant.name), constant.tree, Node("number", (0, 0), value=constant.value))
        graph.names[constant.name] = graph.compile(Node("chain", (0, 0), operands=parts, operators=("+", "-")))
    with np.errstate(all="ignore"):
        return Program(graph, [graph.names[name] for name in columns])(drawn, drawn[:, :0]) if varied else drawn


def _derived(constants: Sequence[Constant]) -> list[DerivedConstant]:
    return sorted((c for c in constants if isinstance(c, DerivedConstant)), key=lambda constant: constant.rank)
