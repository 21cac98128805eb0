"""Converts between turns (rpm), cycles (Hz, 1/min) and radians, so that a 2π is never lost or counted twice."""

import math
from dataclasses import replace
from typing import Literal

from designopt.language.units.known_units import NUMBER, Measure, measure_of
from designopt.language.units.makeup import PLAIN, Makeup, work_trait
from designopt.language.units.terms import Doubts, Makeups, Term, multiplied_out, scaled
from designopt.language.units.turn_rules import Counts, has_pi_of_turn, upright, what_it_counts

# What a value is wanted for: a declared unit, a sine's angle, a count, or something that could be either of these.
Use = Literal["result", "angle", "count", "either"]

_DOUBT = "This could count turns or radians, which differ by 2π."
_SAY_WHICH = "Say which: for a speed n, n/1 [rev] counts turns and n/1 [rad] counts radians."
_PER_TURN = "A lead, feed or displacement can also take a unit per turn, such as mm/rev."
_SAY_WHICH_RATE = "Say which: multiply it by 1 [rev] if it counts turns or cycles, or by 1 [rad] if it counts radians."
_BY_HAND = "Remove the factor: units are converted for you. If it is something else, name it as a constant."


def settled(product: Term, doubts: Doubts) -> Term:
    """The product with a typed 2*pi taken as the conversion that it is, and with like rotations cancelled."""
    if not any(product.measure.rotation):
        return product
    product = _cancelled(_with_typed_conversion(product, doubts), doubts)
    if product.measure.turns and product.measure.is_kinematic and any(map(_mixes_lengths, product.makeups)):
        doubts.refuse(_DOUBT, f"{_SAY_WHICH} {_PER_TURN}", product.node.span)
    return product


def _with_typed_conversion(product: Term, doubts: Doubts) -> Term:
    measure = product.measure
    power = measure.turns or measure.cycles or measure.radians
    makeups = [upright(makeup, power) for makeup in product.makeups]
    is_kinematic = all(makeup.is_kinematic for makeup in makeups)
    if (measure.turns or measure.cycles) and all(has_pi_of_turn(makeup, abs(power)) for makeup in makeups):
        # The pi of a filter's bandwidth, pi/2*f, is no conversion.
        if not measure.turns and not (is_kinematic and all(makeup["two"] > 0 for makeup in makeups)):
            return product
        radians = measure.radians + power if is_kinematic else 0.0
        new = measure.in_base_units(cycles=measure.cycles if measure.turns and is_kinematic else 0.0, radians=radians)
        factor = math.tau**-measure.turns
    elif is_kinematic and (measure.turns or not measure.cycles) and all(_is_per_turn(m, abs(power)) for m in makeups):
        is_rate = dict(measure.dimension).get("second") == -power < 0
        new, factor = measure.in_base_units(cycles=measure.cycles + power if is_rate else 0.0), 1.0
    else:
        return product
    _check_not_converted_by_hand(product.makeups, product, Term(product.node, new), doubts)
    converted = Term.of(scaled(product.node, factor * measure.factor), new)
    return replace(converted, typed_into="radians" if new.radians else "turns" if new.cycles else "")


def _is_per_turn(makeup: Makeup, power: float) -> bool:
    """As in omega/(2*pi)."""
    return makeup["pi"] == -power and makeup["two"] < 0


def _cancelled(product: Term, doubts: Doubts) -> Term:
    turns, cycles, radians = product.measure.rotation
    with_turns = _opposed(cycles, turns)
    with_radians = _opposed(cycles - with_turns, radians)
    is_stated = all(m["per_angle"] or m["count"] or m["angle"] for m in product.makeups)
    # omega/f may be a ratio of frequencies, or the angle between two samples.
    is_ratio = with_radians >= 0 and all(makeup.is_kinematic for makeup in product.makeups)
    if (with_turns or with_radians) and not (is_stated or is_ratio):
        doubts.refuse(_DOUBT, _SAY_WHICH, product.node.span)
    turns, radians = turns + with_turns, radians + with_radians
    cycles = 0.0 if turns or radians else cycles - with_turns - with_radians  # deg*Hz is degrees a second
    exact = _opposed(turns, radians)
    rotation = (turns - exact, cycles, radians + exact)
    if not (with_turns or with_radians):
        return replace(product, measure=product.measure.counted_as(*rotation))
    # The parts of its unit no longer tell its size.
    measure = product.measure.in_base_units(*rotation)
    _check_not_converted_by_hand(product.makeups, product, Term(product.node, measure), doubts)
    factor = math.tau ** (with_turns + with_radians) * product.measure.factor / measure.factor
    return replace(product, node=scaled(product.node, factor), measure=measure)


def _opposed(first: float, second: float) -> float:
    """How much of the first power the second cancels."""
    return math.copysign(min(abs(first), abs(second)), first) if first * second < 0 else 0.0


def _mixes_lengths(makeup: Makeup) -> bool:
    """As n*r/lead does, where the radius asks for radians and the lead for turns."""
    radius, diameter, pi = makeup["radius"], makeup["diameter"], makeup["pi"]
    return bool((radius or diameter) and (makeup["advance"] or pi)) and radius + diameter != pi


def factor_between(source: Term, target: Term, use: Use, doubts: Doubts) -> float:
    """What the ratio of the two units' sizes, in which a turn is 2π and a cycle 1, must be multiplied by."""
    a, b = source.measure, target.measure
    if use == "result" and {"radians": b.turns or b.cycles, "turns": b.radians}.get(source.typed_into):
        message = f"The 2π in this formula converts it to {source.typed_into}, but its unit is {b.name}."
        unit = "rad/s" if source.typed_into == "radians" else "Hz or rpm"
        doubts.refuse(message, f"Remove the 2π, or give the result in a unit such as {unit}.", source.node.span)
    if not (any(a.rotation) or any(b.rotation)):
        return 1.0
    makeups = _evidence(source, target, use)
    _check_not_converted_by_hand(makeups, source, target, doubts)
    turns, cycles, radians = (first - second for first, second in zip(a.rotation, b.rotation, strict=True))
    factor = 1.0
    # In r*n + f*wavelength the turns and the cycles have nothing to do with each other.
    if a.is_kinematic or use == "result" or min(b.rotation) < 0:
        with_turns = _opposed(cycles, turns)
        with_radians = _opposed(cycles - with_turns, radians)
        exact = _opposed(turns + with_turns, radians + with_radians)
        if with_turns or with_radians or exact:
            _check_is_only_rotation(makeups, source, bool(with_turns or with_radians), doubts)
        factor = math.tau ** (with_turns + with_radians)
        turns, radians = turns + with_turns - exact, radians + with_radians + exact
        cycles -= with_turns + with_radians
    remedy = _SAY_WHICH if a.is_kinematic else f"{_SAY_WHICH} {_PER_TURN}"
    remedy = remedy if any(a.rotation) else _SAY_WHICH_RATE
    if _is_doubtful_cycle(makeups, cycles, use) or _is_doubtful_radian(makeups, radians):
        doubts.refuse(_DOUBT, remedy, source.node.span)
    counts = _counts_for(makeups, turns, use) if turns else Counts.RADIANS
    if counts is Counts.EITHER:
        doubts.refuse(_DOUBT, remedy, source.node.span)
    elif counts is Counts.PROBABLY_RADIANS:
        message = "This is taken to count radians, as a speed does beside a radius; turns would differ by 2π."
        doubts.warn(message, remedy, source.node.span)
    return factor * math.tau**-turns if counts is Counts.TURNS else factor


def _evidence(source: Term, target: Term, use: Use) -> Makeups:
    """The makeup of one side over the other. Of a side with no rotation in it, only the unit says anything."""

    def makeups(term: Term) -> Makeups:
        measure = term.measure
        if measure.is_kinematic or any(measure.rotation) or (term is source and use == "result"):
            return term.makeups
        if trait := work_trait(measure):
            return frozenset({PLAIN.plus(**{trait: 1})})
        return frozenset({PLAIN.plus(feed_rate=("min", -1) in measure.parts and "meter" in dict(measure.dimension))})

    return multiplied_out(makeups(source), makeups(target), -1)


def _counts_for(makeups: Makeups, turns: float, use: Use) -> Counts:
    if use == "angle" and not any(makeup["pi"] * turns > 0 for makeup in makeups):
        return Counts.RADIANS
    if use == "either" and all(makeup.is_kinematic for makeup in makeups):
        return Counts.EITHER
    return what_it_counts(makeups, turns)


def _is_doubtful_cycle(makeups: Makeups, cycles: float, use: Use) -> bool:
    """A cycle is taken at its face value, unless the formula plainly needs radians and has no pi."""
    if not cycles:
        return False
    if use == "angle":
        return not all(makeup["pi"] for makeup in makeups)
    return what_it_counts(makeups, cycles) is Counts.RADIANS


def _is_doubtful_radian(makeups: Makeups, radians: float) -> bool:
    """As in pi*D*omega, or sqrt(k/m)/(2*pi) in rad/s: the formula was written for turns."""
    return bool(radians) and all(
        has_pi_of_turn(makeup, abs(radians))
        and makeup["speed"] > 0
        and not (makeup["other"] or makeup["viscosity"])
        and any(makeup[trait] for trait in ("radius", "diameter", "root", "torque", "power"))
        for makeup in (upright(makeup, radians) for makeup in makeups)
    )


def _check_is_only_rotation(makeups: Makeups, source: Term, has_cycles: bool, doubts: Doubts) -> None:
    """omega is a frequency in Hz, but omega*r/pitch is one already."""
    if source.measure.is_kinematic and any(
        m["pi"] or _mixes_lengths(m) or (has_cycles and m["radius"] + m["diameter"]) for m in makeups
    ):
        doubts.refuse(_DOUBT, _SAY_WHICH, source.node.span)


def _check_not_converted_by_hand(makeups: Makeups, source: Term, target: Term, doubts: Doubts) -> None:
    minutes, degrees = source.measure.minutes - target.measure.minutes, source.measure.degrees - target.measure.degrees
    if minutes and any(makeup["minute"] or (makeup["thirty"] and makeup["pi"]) for makeup in makeups):
        message = "A factor such as 60 or 9550 would convert this speed a second time."
        doubts.refuse(message, _BY_HAND, source.node.span)
    if any(makeup["degree"] * degrees < 0 for makeup in makeups):
        message = "A factor of 180 or 360 would convert this angle a second time."
        remedy = "Remove it, with any pi that goes with it; write a full circle as 360 [deg]."
        doubts.refuse(message, remedy, source.node.span)


def shared_measure(terms: list[Term], first_choice: Measure) -> Measure:
    """For terms that stand side by side. Where their turns may count different things, each resolves its own."""
    if first_choice.is_kinematic or not any(term.measure.turns for term in terms):
        return first_choice
    if still := next((t.measure for t in terms if not (t.measure.turns or t.measure.cycles)), None):
        return still if first_choice.turns or first_choice.cycles else first_choice
    readings = {(t.measure.rotation, what_it_counts(t.makeups, t.measure.turns or 1)) for t in terms}
    return first_choice if len(readings) == 1 or first_choice.turns < 0 else first_choice.in_base_units()


def readable_measure(term: Term) -> Measure:
    """For a result whose unit is not declared."""
    measure, tidied = term.measure, term.measure.tidied()
    counts = what_it_counts(term.makeups, measure.turns) if measure.turns else None
    if not measure.dimension and measure.turns == 1 and counts is Counts.TURNS and not measure.is_simple:
        return measure_of("rev")
    if tidied in (measure, NUMBER) or not (measure.turns or measure.cycles):
        return tidied
    if measure.is_kinematic:
        return measure.in_base_units(cycles=measure.cycles) if measure.cycles else tidied
    is_per_turn = any(power < 0 and measure_of(unit).base == measure_of("rev").base for unit, power in measure.parts)
    return measure if counts is Counts.EITHER or (is_per_turn and measure.turns < 0) else measure.in_base_units()
