"""Tells a temperature from a rise in temperature, so that 273.15 is never added to the wrong one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

from designopt.language.units.known_units import Measure
from designopt.language.units.makeup import Makeup, is_named_as_rise, of_quantity
from designopt.language.units.terms import Doubts, Makeups, Term, gathered

Kind = Literal["reading", "cold", "rise", "unsure"]  # a cold reading in kelvins is more likely a rise

_REMEDY = "State a rise in {}; for a temperature, give both in K, or add the rise to one."


def kind_of(term: Term) -> Kind:
    kinds = {_kind(makeup) for makeup in term.makeups}
    if "cold" in kinds and "reading" not in kinds and len(kinds) > 1:
        return "unsure"
    # A temperature plus anything else is a temperature.
    order: tuple[Kind, ...] = ("reading", "cold", "unsure", "rise")
    return next(kind for kind in order if kind in kinds)


def _kind(makeup: Makeup) -> Kind:
    powers = (makeup["reading"], makeup["rise"], makeup["unsure"])
    if powers == (1, 0, 0):
        return "cold" if makeup["cold"] > 0 else "reading"
    return "rise" if powers == (0, 1, 0) else "unsure"


def as_rise(term: Term) -> Term:
    return Term.of(term.node, term.measure.rise()) if term.measure.has_offset else term


def beside_rise(terms: list[Term]) -> list[Term]:
    """For a comparison. In Q*R <= 60 [degC], the 60 can only be a rise."""
    on_scale = [term for term in terms if term.measure.has_offset]
    others = [term for term in terms if not (term.measure.has_offset or term.is_zero)]
    is_rise = bool(on_scale and others) and all(t.measure.is_temperature and kind_of(t) == "rise" for t in others)
    if is_rise and all(term.is_literal or kind_of(term) == "unsure" for term in on_scale):
        return list(map(as_rise, terms))
    return terms


def shift_between(source: Term, target: Term, is_result: bool, doubts: Doubts) -> float:
    """In kelvins."""
    shift = (source.measure.zero or 0.0) - (target.measure.zero or 0.0)
    if not shift:
        return 0.0
    on_scale, other = (source, target) if source.measure.has_offset else (target, source)
    remedy, span = _REMEDY.format(on_scale.measure.rise().name), source.node.span
    kinds = {kind_of(on_scale), kind_of(other)}
    if kinds & {"rise", "unsure"}:
        message = f"This may be a rise in temperature, but {on_scale.measure.name} counts from its own zero."
        doubts.refuse(message, remedy, span)
    elif kind_of(other) == "cold" and kind_of(on_scale) != "cold" and not other.measure.has_offset:
        message = f"So few {other.measure.tidied().name} are far below freezing, and may be meant as a rise."
        (doubts.warn if is_result else doubts.refuse)(message, remedy, span)
    return shift


def can_be_added(term: Term, sign: int) -> bool:
    """To a temperature in °C. Two temperatures are never added, but one may be taken from another."""
    return term.measure.is_rise or kind_of(term) == "rise" or (sign > 0 and kind_of(term) != "reading")


def difference_makeups(terms: Sequence[Term], rise: Measure) -> Makeups:
    """T - 10 [degC] may be a difference, or a temperature ten degrees lower."""
    is_sure = not any(term.is_literal for term in terms if term.measure.has_offset)
    return frozenset({of_quantity(rise).plus(rise=-(not is_sure), unsure=not is_sure)})


def sum_makeups(makeups: Makeups, terms: Sequence[Term], signs: Sequence[int]) -> Makeups:
    """In kelvins, T1 - T2 is a rise if T2 is a temperature, and a temperature if T2 is a rise."""
    readings = [s for s, term in zip(signs, terms, strict=True) if any(m["reading"] == 1 for m in term.makeups)]
    if len(readings) < 2 or readings.count(1) != readings.count(-1):
        return makeups
    return gathered(m.plus(reading=-1, unsure=1, cold=-m["cold"]) if m["reading"] == 1 else m for m in makeups)


def named_temperature(formula: Term, named: Term, name: str) -> Term:
    """Naming a rise, and giving it in K, does not make it a temperature. Calling it T settles a doubt."""
    if named.measure.has_offset or named.measure.is_rise or formula.measure.has_offset:
        return named
    kind = kind_of(formula)
    if is_named_as_rise(name):
        return replace(named, makeups=formula.makeups) if kind == "rise" else named
    return named if kind == "unsure" and re.match(r"T|temp", name) else replace(named, makeups=formula.makeups)
