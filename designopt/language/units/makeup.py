"""What a product is made of, as far as that tells a turn from a radian, or a temperature from a rise.

Dimensions cannot: r*n and lead*n are both a length times a speed, and Q*R and p/(rho*R) are both in kelvins.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from designopt.language.units.known_units import Measure, Powers, measure_of, multiplied

Trait = Literal[
    # Numbers. "size" is the logarithm of them all; "minute" and "degree" convert those units by hand.
    "pi", "two", "size", "minute", "thirty", "degree",
    # Lengths. A section is a length to a power of two or more; an advance is a length per turn.
    "length", "section", "volume", "radius", "diameter", "advance",
    # Rotation. A rate is a bare 1/s; a root is one such as sqrt(k/m).
    "count", "angle", "per_angle", "speed", "rate", "root", "feed_rate",
    "torque", "energy", "power", "mass", "inertia", "pressure", "viscosity", "motion", "other",
    # Temperatures. A cold one is so low that, in kelvins, it is more likely a rise.
    "reading", "rise", "unsure", "cold",
]  # fmt: skip

_COLD_KELVINS = 200.0
_BY_UNIT: dict[str, Trait] = {
    "W": "power",
    "kg": "mass",
    "kg*m^2": "inertia",
    "Pa": "pressure",
    "Pa*s": "viscosity",
    "m^2/s": "viscosity",
    "m/s": "motion",
    "N": "motion",
}
# Powers of pi and of two.
_WITH_PI = ((1, 0), (1, 1), (1, 2), (1, -1), (1, -2), (-1, 0), (-1, -1), (2, 0), (2, 2))
# Seconds in a minute, alone or within the handbook factors for power and synchronous speed.
_PER_MINUTE = (60, 120, 60_000, 0.1047, 9.55, 9550, 5252, 63_025)
# What a length is, by the words in its name or description, or else by its usual symbol.
_ROLES: tuple[tuple[Trait, str, str], ...] = (
    ("radius", r"radius|radii|arm|lever|eccentricity|ecc", r"[rR][a-z]{0,2}|e"),
    ("diameter", r"diameter|diam?|bore", r"[dD][a-z]?"),
    ("advance", r"lead|pitch|feed|stroke|circ|circumference|perimeter|advance|travel", r"[pP]h?|f[nz]?"),
)
_RISE = r"rise|diff|difference|drop|increase|delta|superheat|subcooling"


@dataclass(frozen=True)
class Makeup:
    """The power to which each trait appears."""

    powers: Powers = ()
    has_matter: bool = False  # holds more than numbers, lengths, times and angles, even if that cancels
    is_opaque: bool = False  # nothing can be told from it

    def __getitem__(self, trait: Trait) -> float:
        return next((power for name, power in self.powers if name == trait), 0.0)

    def times(self, other: "Makeup", power: float) -> "Makeup":
        powers = multiplied(self.powers, other.powers, power)
        return Makeup(powers, self.has_matter or other.has_matter, self.is_opaque or other.is_opaque)

    def plus(self, **traits: float) -> "Makeup":
        return self.times(Makeup(tuple(traits.items())), 1)

    @property
    def is_kinematic(self) -> bool:
        """Only numbers, times, angles, and ratios of like lengths."""
        return not (self.has_matter or self["length"] or self["radius"] or self["diameter"] or self["advance"])


PLAIN = Makeup()
OPAQUE = Makeup(has_matter=True, is_opaque=True)


def of_number(value: float) -> Makeup:
    """For a plain number that is typed in a formula."""
    if value <= 0:
        return PLAIN
    makeup = _with_pi(value, 1e-3).plus(size=math.log(value), two={2: 1, 4: 2, 0.5: -1, 0.25: -2}.get(value, 0))
    is_minute = any(math.isclose(value, factor, rel_tol=3e-4 * (factor not in (60, 120))) for factor in _PER_MINUTE)
    return makeup.plus(minute=is_minute, thirty=value == 30, degree=value in (180, 360))


def of_plain_constant(name: str, value: float) -> Makeup:
    """A gear ratio may well be 3.14, so it takes the name or more digits to make it pi."""
    return _with_pi(value, 1e-3 if "π" in name or _has_word("pi|twopi", name) else 5e-6)


def _with_pi(value: float, tolerance: float) -> Makeup:
    for pi, two in _WITH_PI:
        if math.isclose(value, math.pi**pi * 2.0**two, rel_tol=tolerance):
            return PLAIN.plus(pi=pi, two=two)
    return PLAIN


def of_quantity(measure: Measure, name: str = "", description: str = "", values: Sequence[float] = ()) -> Makeup:
    name = name.rpartition(".")[2]
    dimension = dict(measure.dimension)
    if "kelvin" in dimension:
        return _of_heat(measure, name, values)
    if measure.is_kinematic:
        if dimension:
            return PLAIN.plus(speed=1) if any(measure.rotation) else PLAIN.plus(rate=dimension["second"] < 0)
        return PLAIN.plus(count=measure.turns, angle=measure.radians)
    if measure.turns > 0:
        return OPAQUE  # as in mm*rpm
    makeup = PLAIN.plus(per_angle=measure.turns < 0 or measure.radians < 0)
    if list(dimension) == ["meter"]:
        power = dimension["meter"]
        makeup = makeup.plus(length=power, section=power >= 2, volume=power == 3)
        role = _role(name, description) if power == 1 and not makeup["per_angle"] else None
        return makeup.plus(**{role: 1}) if role else makeup
    trait = next((t for unit, t in _BY_UNIT.items() if measure_of(unit).dimension == measure.dimension), "other")
    return Makeup(makeup.powers, has_matter=True).plus(**{work_trait(measure) or trait: 1})


def work_trait(measure: Measure) -> Trait | None:
    """N*m is a torque, and J an energy."""
    if measure.dimension != measure_of("J").dimension:
        return None
    has_arm = any(power == 1 and measure_of(unit).dimension == (("meter", 1.0),) for unit, power in measure.parts)
    return "torque" if has_arm or re.search("Nm$|foot_pound|ft_lb", measure.name) else "energy"


def is_named_as_rise(name: str) -> bool:
    return (
        _has_word(_RISE, name) or re.match(r"(?:[dDΔ∆]|[dD]elta)_?(?:[Tt](?![a-z])|[Tt]emp|θ|theta)", name) is not None
    )


def _of_heat(measure: Measure, name: str, values: Sequence[float]) -> Makeup:
    dimension = dict(measure.dimension)
    power, makeup = dimension["kelvin"], Makeup(has_matter=True)
    if measure.is_temperature:
        if measure.is_rise or is_named_as_rise(name):
            return makeup.plus(rise=measure.is_rise, unsure=not measure.is_rise)
        kelvins = [value * measure.factor + (measure.zero or 0.0) for value in values]
        extreme = min if measure.has_offset else max
        return makeup.plus(reading=1, cold=bool(kelvins) and extreme(kelvins) <= _COLD_KELVINS)
    if abs(power) > 1:  # radiation
        return makeup.plus(reading=power)
    # Heat flows, and gradients run, between two temperatures. J/(kg*K) may be a heat capacity or a gas constant.
    is_gradient = power > 0 and "kilogram" not in dimension and dimension.get("meter", 0) < 0
    return makeup.plus(**{"rise" if dimension.get("second", 0) % 2 or is_gradient else "unsure": power})


def _role(name: str, description: str) -> Trait | None:
    by_word = (role for text in (name, description) for role, words, _ in _ROLES if _has_word(words, text))
    by_symbol = (role for role, _, symbols in _ROLES if re.fullmatch(rf"(?:{symbols})(?:[_\d].*)?", name))
    return next(by_word, None) or next(by_symbol, None)


def _has_word(words: str, text: str) -> bool:
    return any(re.fullmatch(words, word.lower()) for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", text[:200]))
