"""Decides whether a speed in a product counts turns, as in pi*D*n, or radians, as in T*n."""

import math
from enum import Enum, auto

from designopt.language.units.makeup import PLAIN, Makeup
from designopt.language.units.terms import Makeups

# The 0.8 of 0.8*sqrt(k/m) is a margin. The 0.5 of a spring's surge frequency already holds a 2π.
_WIDEST_MARGIN = math.log(1 / 0.6)


class Counts(Enum):
    TURNS = auto()
    RADIANS = auto()
    PROBABLY_RADIANS = auto()
    EITHER = auto()


def what_it_counts(makeups: Makeups, power: float) -> Counts:
    """For a product from which a turn, raised to `power`, has to vanish."""
    found = {_counts(upright(makeup, power), abs(power)) for makeup in makeups}
    if found == {Counts.RADIANS, Counts.PROBABLY_RADIANS}:
        return Counts.PROBABLY_RADIANS
    return found.pop() if len(found) == 1 else Counts.EITHER


def upright(makeup: Makeup, power: float) -> Makeup:
    """With the speed above the line, so that one rule serves v = pi*D*n and n = v/(pi*D)."""
    return PLAIN.times(makeup, math.copysign(1, power))


def has_pi_of_turn(makeup: Makeup, power: float) -> bool:
    """Whether an upright product's pi makes a circumference or a full turn, rather than a round section."""
    if makeup.is_opaque or makeup["pi"] != power:
        return False
    is_circumference = makeup["length"] <= power and (makeup["section"] <= 0 or power > 1)
    return is_circumference or (makeup["two"] > 0 and bool(makeup["torque"] or makeup["power"] or makeup["root"]))


def _counts(makeup: Makeup, power: float) -> Counts:
    pi = makeup["pi"]
    if has_pi_of_turn(makeup, power) or (pi == power + 1 and makeup["section"] > 0):
        return Counts.TURNS
    has_round_section = pi == 1 and (power > 1 or (makeup["section"] > 0 and makeup["two"] <= 0))
    if makeup.is_opaque or makeup["viscosity"] or (pi > 0 and not has_round_section):
        return Counts.EITHER
    if makeup.is_kinematic:
        if pi:
            return Counts.RADIANS if pi == -power and makeup["two"] < 0 else Counts.EITHER
        return Counts.EITHER if makeup["rate"] or makeup["angle"] else Counts.TURNS
    if makeup["root"] and not (makeup["radius"] or makeup["diameter"] or makeup["advance"]):
        return _beside_root(makeup)
    if makeup["inertia"] or (power == 1 and makeup["torque"]):
        return Counts.RADIANS
    if makeup["per_angle"]:
        return Counts.EITHER if makeup["radius"] else Counts.TURNS
    if makeup["advance"] > 0:
        return Counts.EITHER
    return _to_first_power(makeup) if power == 1 else _to_other_power(makeup, power)


def _beside_root(makeup: Makeup) -> Counts:
    """A natural frequency is in radians, unless its handbook coefficient holds the 2π."""
    if makeup["pi"] % 2:
        return Counts.EITHER
    is_bare = not (makeup["pi"] or makeup["length"]) and abs(makeup["size"]) <= _WIDEST_MARGIN
    return Counts.RADIANS if is_bare else Counts.PROBABLY_RADIANS


def _to_first_power(makeup: Makeup) -> Counts:
    length = makeup["length"]
    if makeup["energy"]:
        return Counts.EITHER
    if makeup["radius"] == 1 or (makeup["radius"] > 0 and length <= 2):
        return Counts.RADIANS
    if makeup["volume"] == 1 and length == 3:  # a displacement; but beside a stress, perhaps a section modulus
        return Counts.EITHER if makeup["pressure"] or makeup["power"] else Counts.TURNS
    if makeup["power"] < 0 and makeup["pi"] > 0:  # a shaft's stress from its power
        return Counts.RADIANS
    if makeup["diameter"] > 0:
        return Counts.RADIANS if length == 1 and makeup["two"] == -1 else Counts.EITHER
    return Counts.EITHER if length > 1 or makeup["count"] or makeup["feed_rate"] else Counts.PROBABLY_RADIANS


def _to_other_power(makeup: Makeup, power: float) -> Counts:
    if makeup["radius"] > 0:
        return Counts.RADIANS
    if power != 2 or makeup["count"]:
        return Counts.EITHER
    if makeup["diameter"] > 0:  # the laws of fans and propellers count turns, and halve no diameter
        return Counts.RADIANS if makeup["two"] < 0 or makeup["pi"] > 0 else Counts.EITHER
    return Counts.RADIANS if makeup["mass"] else Counts.PROBABLY_RADIANS
