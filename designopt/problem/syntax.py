"""Turns a formula's text into a tree. The language can do arithmetic and nothing else."""

import math
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

from designopt.errors import did_you_mean, quoted
from designopt.problem import limits
from designopt.problem.functions import FUNCTIONS

Span = tuple[int, int]

NAME = r"[^\W\d²³][^\W²³]*"
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)
    |(?P<name>{NAME}(?:\.{NAME})?)
    |(?P<unit>\[[^\[\]]*\])
    |(?P<symbol>\*\*|<=|>=|==|!=|<>|[-+*/^(),<>=≤≥≠×·⋅÷−–²³])
    |(?P<other>.)""",
    re.VERBOSE | re.DOTALL,
)
_SPELLINGS = {"**": "^", "=": "==", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_SPELLINGS |= {"×": "*", "·": "*", "⋅": "*", "÷": "/", "−": "-", "–": "-"}
_COMPARISON, _SIGN, _POWER = 3, 6, 7
_STRENGTH = {"or": 1, "and": 2, "+": 4, "-": 4, "*": 5, "/": 5}
_STRENGTH |= dict.fromkeys(("<", "<=", ">", ">=", "==", "!="), _COMPARISON)
_DECIMAL_COMMA = "Write numbers with a decimal point, not a decimal comma, and with no thousands separator."


class FormulaError(Exception):
    def __init__(self, message: str, remedy: str, span: Span) -> None:
        super().__init__(message)
        self.message, self.remedy, self.span = message, remedy, span


class Token(NamedTuple):
    kind: str
    text: str
    span: Span


@dataclass(frozen=True)
class Node:
    """A chain holds a whole run such as a + b - c, so that long sums make shallow trees."""

    kind: Literal["number", "name", "negate", "call", "chain", "compare"]
    span: Span
    text: str = ""  # a name, a function, or a number's unit
    value: float = 0.0
    operands: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()

    def names(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            pending.extend(reversed(node.operands))
            if node.kind == "name":
                yield node


def is_name(text: str) -> bool:
    return re.fullmatch(NAME, text) is not None


def tokens(text: str) -> list[Token]:
    """Never fails, so that a half-typed formula can still be renamed in."""
    found = ((match.lastgroup or "", match) for match in _TOKEN.finditer(text))
    return [Token(kind, _SPELLINGS.get(m[0], m[0]), m.span()) for kind, m in found if kind != "space"]


def parse(text: str, user_names: Container[str] = ()) -> Node:
    if len(text) > limits.FORMULA_CHARACTERS:
        message = f"The formula is longer than the limit of {limits.FORMULA_CHARACTERS:,} characters."
        raise FormulaError(message, "Split it into several named formulas.", (0, 1))
    return _Parser(text, user_names).formula()


class _Parser:
    def __init__(self, text: str, user_names: Container[str]) -> None:
        self.text, self.user_names = text, user_names
        self.tokens = [*tokens(text), Token("end", "", (len(text), len(text)))]
        self.position = 0
        self.depth = -1

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    @property
    def last(self) -> Token:
        return self.tokens[self.position - 1]

    def take(self) -> Token:
        self.position += 1
        return self.last

    def skip(self, text: str) -> bool:
        return self.next.text == text and bool(self.take())

    def since(self, start: int) -> Span:
        return (start, self.last.span[1])

    def formula(self) -> Node:
        self.skip("==")  # a spreadsheet's leading "="
        if self.next.kind == "end":
            raise FormulaError("The formula is empty.", "Type one, such as b*h^3/12.", self.next.span)
        node = self.nested(0)
        if self.next.kind != "end":
            raise self.unexpected()
        return node

    def nested(self, weakest: int) -> Node:
        self.depth += 1
        if self.depth > limits.NESTING:
            message = f"The formula is nested deeper than the limit of {limits.NESTING} levels."
            raise FormulaError(message, "Split it into several named formulas.", self.next.span)
        node = self.expression(weakest)
        self.depth -= 1
        return node

    def expression(self, weakest: int) -> Node:
        start = self.next.span[0]
        node = self.operand()
        while (strength := _STRENGTH.get(self.next.text.lower(), 0)) > weakest:
            operands, operators = [node], []
            while _STRENGTH.get(self.next.text.lower()) == strength:
                operators.append(self.take().text.lower())
                operands.append(self.expression(strength))
            kind: Literal["compare", "chain"] = "compare" if strength == _COMPARISON else "chain"
            node = Node(kind, self.since(start), operands=tuple(operands), operators=tuple(operators))
        return node

    def operand(self) -> Node:
        start = self.next.span[0]
        if self.skip("+"):
            return self.nested(_SIGN)
        if self.skip("-"):
            inner = self.nested(_SIGN)
            return Node("negate", self.since(start), operands=(inner,))
        if self.next.text.lower() == "not" and self.next.text not in self.user_names:
            self.take()
            inner = self.nested(_COMPARISON - 1)
            return Node("call", self.since(start), "not", operands=(inner,))
        node = self.atom()
        if self.next.text in ("²", "³"):
            exponent = Node("number", self.next.span, value=2.0 if self.take().text == "²" else 3.0)
        elif self.skip("^"):
            exponent = self.nested(_POWER)
        else:
            return node
        return Node("chain", self.since(start), operands=(node, exponent), operators=("^",))

    def atom(self) -> Node:
        token = self.next
        if token.kind == "number":
            value = float(self.take().text.replace("−", "-"))
            if math.isinf(value):
                raise FormulaError("This number is too large.", "Keep numbers below 1e308.", token.span)
            unit = self.take().text[1:-1].strip() if self.next.kind == "unit" else ""
            return Node("number", self.since(token.span[0]), unit, value)
        if token.kind == "name":
            self.take()
            return self.call(token) if self.next.text == "(" else Node("name", token.span, token.text)
        if self.skip("("):
            inner = self.nested(0)
            self.close(token)
            return inner
        if token.kind == "other":
            raise self.unexpected()
        place = "at the end" if token.kind == "end" else f"before {quoted(self.text[slice(*token.span)])}"
        span = self.last.span if token.kind == "end" else token.span
        raise FormulaError(f"A value is missing {place}.", "Add a number or a name there.", span)

    def call(self, name: Token) -> Node:
        function = FUNCTIONS.get(name.text.lower())
        if function is None:
            raise self.unknown_function(name)
        opening = self.take()
        arguments = [] if self.next.text == ")" else [self.nested(0)]
        while self.skip(","):
            arguments.append(self.nested(0))
        self.close(opening)
        span = self.since(name.span[0])
        too_many = function.most is not None and len(arguments) > function.most
        if too_many or len(arguments) < function.fewest:
            comma = too_many and re.search(r"\d,\d", self.text[slice(*span)])
            remedy = _DECIMAL_COMMA if comma else f"Write {function.signature}."
            raise FormulaError(f"{name.text} cannot take {len(arguments)} value(s).", remedy, span)
        return Node("call", span, name.text.lower(), operands=tuple(arguments))

    def unknown_function(self, name: Token) -> FormulaError:
        if name.text in self.user_names:
            return FormulaError(f"{name.text} is not a function.", f"To multiply, write {name.text}*(…).", name.span)
        if name.text.lower() == "log":
            message = "'log' is ambiguous: it is base 10 in spreadsheets and base e elsewhere."
            return FormulaError(message, "Write ln for base e, or log10 for base 10.", name.span)
        remedy = did_you_mean(name.text, FUNCTIONS, f"The functions are {', '.join(FUNCTIONS)}.")
        if name.text.lower() in ("pow", "power"):
            remedy = "Write a power as a^b."
        return FormulaError(f"There is no function called {quoted(name.text)}.", remedy, name.span)

    def close(self, opening: Token) -> None:
        if self.next.kind == "end":
            raise FormulaError("This bracket is never closed.", "Add a ')'.", opening.span)
        if not self.skip(")"):
            raise self.unexpected()

    def unexpected(self) -> FormulaError:
        token, before = self.next, self.last
        if token.text == "," and re.fullmatch(r"\d,\d", self.text[token.span[0] - 1 : token.span[1] + 1]):
            return FormulaError("This looks like a decimal comma.", _DECIMAL_COMMA, token.span)
        if token.kind in ("name", "number") or token.text == "(":
            message = f"An operator is missing between {quoted(before.text)} and {quoted(token.text)}."
            remedy = f"To multiply, write {before.text[-20:]}*{token.text[:20]}."
            return FormulaError(message, remedy, (before.span[0], token.span[1]))
        remedy = {
            ")": "Remove it, or add the '(' that it closes.",
            ";": "Separate a function's values with commas.",
            "%": "Write 5% as 0.05, and a remainder as mod(a, b).",
        }.get(token.text, "Formulas hold numbers, names, + - * / ^, round brackets and functions.")
        if token.kind == "unit":
            remedy = "A unit in square brackets may only follow a number; group with round brackets."
        return FormulaError(f"{quoted(token.text)} is not expected here.", remedy, token.span)
