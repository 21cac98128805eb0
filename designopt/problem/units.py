"""Checks dimensions and folds unit conversions into the formulas, once, when a problem is read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from designopt.errors import Diagnostic, InputError
from designopt.problem.expressions import Expression, with_unit
from designopt.problem.functions import CONSTANTS
from designopt.problem.measures import NUMBER, RADIAN, Measure, measure_of
from designopt.problem.syntax import FormulaError, Node
from designopt.problem.tape import constant_value

_ALIKE = {"abs", "min", "max", "sum", "hypot", "mod"}
_PERCENT = ("%", "percent")
_ROUNDING = {"floor", "ceil", "round"}
_OFFSET_REMEDY = "Subtract another temperature first, or state it in K; a temperature rise is in delta_degC."


@dataclass(frozen=True)
class Given:
    """A quantity that goes into the formulas."""

    name: str
    unit: str
    description: str = ""
    values: Sequence[float] = ()  # its value or its extremes, where they are known
    is_constant: bool = False
    formula: Node | None = None  # of a constant that has one


class Units(Protocol):
    def declare(self, given: Given, key: tuple[str, ...]) -> None: ...
    def convert(self, expression: Expression, is_named: bool) -> Expression: ...
    def convert_value(self, expression: Expression) -> Expression:
        """For a formula that stands in the place of a number: a constant, a bound or a start."""


class LabelsOnly:
    """Units are only labels, so a number that carries one would mislead."""

    def __init__(self) -> None:
        self._in_percent: set[str] = set()

    def declare(self, given: Given, key: tuple[str, ...]) -> None:
        if given.unit in _PERCENT:
            self._in_percent.add(given.name)

    def convert(self, expression: Expression, is_named: bool) -> Expression:
        self._check_percentages(expression, expression.trees)
        for node in (node for tree in expression.trees for node in tree.walk()):
            if node.kind == "number" and node.text:
                remedy = 'Remove the unit, or switch on conversion with units = "convert".'
                raise expression.error(FormulaError("Units are only labels in this problem.", remedy, node.span))
            if node.kind == "compare" or {"+", "-"} & set(node.operators) or node.text in ("min", "max"):
                self._check_percentages(expression, node.operands)
        if is_named and expression.entry.unit in _PERCENT:
            self._in_percent.add(expression.entry.name)
        return expression

    def convert_value(self, expression: Expression) -> Expression:
        tree, unit = self.convert(expression, is_named=False).trees[0], expression.entry.unit
        if unit in _PERCENT and not expression.uses and any(node.is_percentage for node in tree.walk()):
            tree = Node("chain", tree.span, operands=(tree, Node("number", tree.span, value=100.0)), operators=("*",))
        return with_unit(expression, unit, (tree,))

    def _check_percentages(self, expression: Expression, side_by_side: Sequence[Node]) -> None:
        name = next((n.text for n in side_by_side if n.kind == "name" and n.text in self._in_percent), "")
        if name and (node := next((n for n in side_by_side if n.is_percentage), None)):
            message = f"{node.value * 100:g}% is {node.value:g}, but {name} is counted in percent."
            remedy = f"Write {node.value * 100:g} without the % sign, or switch on the conversion of units."
            raise expression.error(FormulaError(message, remedy, node.span))


@dataclass(frozen=True)
class _Term:
    """A tree whose value is in the given measure."""

    node: Node
    measure: Measure

    @property
    def is_zero(self) -> bool:
        return self.node.kind == "number" and self.node.value == 0 and self.measure == NUMBER

    def to(self, measure: Measure) -> Node:
        factor = self.measure.factor / measure.factor
        shift = ((self.measure.zero or 0.0) - (measure.zero or 0.0)) / measure.factor
        node = self.node
        for operator, value, neutral in (("*", factor, 1.0), ("+", shift, 0.0)):
            value = float(f"{value:.15g}")  # 1000, not 999.9999999999999
            if value != neutral:
                number = Node("number", node.span, value=value)
                node = Node("chain", node.span, operands=(node, number), operators=(operator,))
        return node

    def scalable(self) -> "_Term":
        if self.measure.has_offset:
            message = f"A temperature in {self.measure.name} can only be compared, or have one subtracted."
            raise FormulaError(message, _OFFSET_REMEDY, self.node.span)
        return self

    def number(self, purpose: str) -> Node:
        if not self.measure.converts_to(NUMBER):
            message = f"{purpose} needs a plain number, not a quantity in {self.measure.name}."
            raise FormulaError(message, f"Divide it by a reference such as 1 [{self.measure.name}].", self.node.span)
        return self.to(NUMBER)


class Converter:
    """Values stay in the units that they come in, and are scaled only where two must agree."""

    def __init__(self, warn: Callable[[Diagnostic], None], lenient: bool) -> None:
        self._measures: dict[str, Measure] = {}
        self._constants: dict[str, float] = {}

    def declare(self, given: Given, key: tuple[str, ...]) -> None:
        self._measures[given.name] = _declared(given.unit, key)
        if given.is_constant:
            self._constants[given.name] = given.values[0]

    def convert_value(self, expression: Expression) -> Expression:
        tree = expression.trees[0]
        try:
            is_plain = all(self._term(node).measure == NUMBER for node in tree.walk())
        except FormulaError as error:
            raise expression.error(error) from None
        if is_plain and not (expression.entry.unit in _PERCENT and any(n.is_percentage for n in tree.walk())):
            return expression
        if expression.key[0] != "constants" and not expression.entry.unit:
            expression = with_unit(expression, "1", expression.trees)
        return self.convert(expression, is_named=False)

    def convert(self, expression: Expression, is_named: bool) -> Expression:
        entry = expression.entry
        try:
            terms = [self._term(tree) for tree in expression.trees]
            natural = _common(terms, "compare")
            measure = natural.tidied()
            if entry.unit:
                measure = _declared(entry.unit, (*expression.key[:2], "unit"))
                _check_result(natural, measure, expression.trees[0])
        except FormulaError as error:
            raise expression.error(error) from None
        if is_named:
            self._measures[entry.name] = measure
        trees = tuple(term.node if term.is_zero else term.to(measure) for term in terms)
        return with_unit(expression, entry.unit or measure.name, trees)

    def _term(self, node: Node) -> _Term:
        if node.kind == "number":
            try:
                return _Term(node, measure_of(node.text))
            except InputError as error:
                raise FormulaError(error.diagnostics[0].message, error.diagnostics[0].remedy, node.span) from None
        if node.kind == "name":
            return _Term(node, self._measures.get(node.text, NUMBER))
        terms = list(map(self._term, node.operands))
        try:
            operands, measure = self._combine(node, terms)
        except InputError as error:
            raise FormulaError(error.diagnostics[0].message, error.diagnostics[0].remedy, node.span) from None
        return _Term(replace(node, operands=tuple(operands)), measure)

    def _combine(self, node: Node, terms: list[_Term]) -> tuple[list[Node], Measure]:
        if node.kind == "call":
            return _call(node.text, terms)
        if node.kind == "negate":
            term = terms[0] if terms[0].node.kind == "number" else terms[0].scalable()  # -40 [degC] is fine
            return [term.node], term.measure
        if node.kind == "compare":
            return _aligned(terms, "compare")[0], NUMBER
        if node.operators[0] in "+-":
            return _sum(terms, node.operators)
        if node.operators[0] == "^":
            return self._power(terms[0].scalable(), terms[1])
        if node.operators[0] in "*/":
            measure = terms[0].scalable().measure
            for operator, term in zip(node.operators, terms[1:], strict=True):
                measure = measure.times(term.scalable().measure, 1 if operator == "*" else -1)
            return [term.node for term in terms], measure
        return [term.number("A condition") for term in terms], NUMBER

    def _power(self, base: _Term, exponent: _Term) -> tuple[list[Node], Measure]:
        power = exponent.number("An exponent")
        value = constant_value(power, CONSTANTS | dict.fromkeys(self._measures) | self._constants)
        if value is None:
            return [base.number("A power that varies"), power], NUMBER
        return [base.node, power], NUMBER.times(base.measure, value)


def _declared(unit: str, key: tuple[str, ...]) -> Measure:
    try:
        return measure_of(unit)
    except InputError as error:
        raise InputError(replace(error.diagnostics[0], key=key)) from None


def _check_result(found: Measure, declared: Measure, tree: Node) -> None:
    if not found.converts_to(declared):
        message = f"The result is in {found.tidied().name or 'no unit'}, which cannot be given in {declared.name}."
        raise FormulaError(message, found.remedy_against(declared, "Check the formula and its unit."), tree.span)


def _common(terms: list[_Term], verb: str) -> Measure:
    """The measure that all the terms can take. A bare 0 fits any."""
    measured = [term for term in terms if not term.is_zero] or terms
    common = next((term for term in measured if term.measure.is_simple), measured[0]).measure
    if common.converts_to(NUMBER) and (plain := next((t for t in measured if t.measure == NUMBER), None)):
        # "angle <= 45" would mean 45 radians, and "share <= 60" 6,000%; "1 - share" is clear.
        if common.is_simple and common.factor != 1 and (common.base or verb == "compare"):
            message = f"A plain number beside a quantity in {common.name} is ambiguous."
            raise FormulaError(message, f"Give it a unit, as in 5 [{common.name}].", plain.node.span)
        common = NUMBER
    for term in terms if common.has_offset else measured:
        if not term.measure.converts_to(common):
            a, b = (m.tidied().name or "a plain number" for m in (common, term.measure))
            unit = common.tidied().name or term.measure.tidied().name
            remedy = term.measure.remedy_against(common, f"Check the formula; a number takes a unit as 5 [{unit}].")
            raise FormulaError(f"Cannot {verb} {a} and {b}: they measure different things.", remedy, term.node.span)
    return common


def _aligned(terms: list[_Term], verb: str) -> tuple[list[Node], Measure]:
    common = _common(terms, verb)
    return [term.node if term.is_zero else term.to(common) for term in terms], common


def _sum(terms: list[_Term], operators: tuple[str, ...]) -> tuple[list[Node], Measure]:
    readings = [term.measure for term in terms if term.measure.has_offset]
    if not readings:
        return _aligned(terms, "add")
    scale = readings[0]
    signs = [1 if operator == "+" else -1 for operator in ("+", *operators)]
    count = sum(sign for sign, term in zip(signs, terms, strict=True) if term.measure.has_offset)
    # Beside degrees Celsius, kelvins could be a reading or a rise.
    if count not in (0, 1) or any(not term.measure.has_offset and not term.measure.is_rise for term in terms):
        message = f"This sum of temperatures in {scale.name} is ambiguous."
        raise InputError(Diagnostic(message, "Subtract two temperatures, or add a rise in delta_degC to one."))
    rise = scale.rise()
    _common([_Term(t.node, t.measure.rise() if t.measure.has_offset else t.measure) for t in terms], "add")
    return [term.to(scale if term.measure.has_offset else rise) for term in terms], scale if count else rise


def _call(function: str, terms: list[_Term]) -> tuple[list[Node], Measure]:
    if function == "if":
        branches, measure = _aligned(terms[1:], "choose between")
        return [terms[0].number("A condition"), *branches], measure
    if function not in ("min", "max"):
        terms = [term.scalable() for term in terms]
    if function in _ALIKE:
        return _aligned(terms, "combine")
    if function == "atan2":
        return _aligned(terms, "combine")[0], RADIAN
    if function == "sign":
        return [terms[0].node], NUMBER
    if function == "sqrt":
        return [terms[0].node], NUMBER.times(terms[0].measure, 0.5)
    if function in ("radians", "degrees") and terms[0].measure != NUMBER:
        if function == "degrees" and terms[0].measure == RADIAN:
            return [terms[0].node], measure_of("deg")
        message = f"{function}() would convert this angle a second time."
        raise InputError(Diagnostic(message, "Remove it: angles with a unit are converted for you."))
    if function in _ROUNDING and terms[0].measure.is_simple and terms[0].measure != RADIAN:
        message = f"Rounding a quantity in {terms[0].measure.name} depends on its unit."
        raise InputError(Diagnostic(message, f"Round a ratio: {function}(x/1 [{terms[0].measure.name}])."))
    result = {"asin": RADIAN, "acos": RADIAN, "atan": RADIAN, "radians": RADIAN, "degrees": measure_of("deg")}
    return [term.number(f"{function}()") for term in terms], result.get(function, NUMBER)
