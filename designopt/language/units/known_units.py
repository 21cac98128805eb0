"""Units as pint knows them, reduced to what converting formulas needs. Pint loads on first use."""

import math
import re
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

from designopt.errors import Diagnostic, InputError, quoted
from designopt.language.units.spellings import unit_hint, usual_spelling

Powers = tuple[tuple[str, float], ...]

# Pint evaluates arithmetic in a unit's text, so only names with small plain powers are passed on.
_FACTOR = re.compile(
    r"\s*([*/·×]?)\s*([^\W\d]\w*?|[%°$€£℃℉]\w*?|1)(?:\^\(?(-?\d{1,2}(?:\.\d+)?)\)?|(-[1-4]))?(?![\w^])"
)
_RAISED = str.maketrans("⁻¹²³⁴⁵⁶", "-123456")
_MONEY = {"$": "USD", "€": "EUR", "£": "GBP"}
_NAMED = ("N", "Pa", "N*m", "W", "N/m", "kg/m^3")


@cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for currency in _MONEY.values():
        registry.define(f"{currency} = [money_{currency}]")
    registry.define("Nm = newton * meter")  # pint would read a textile yarn count
    return registry


@dataclass(frozen=True)
class Measure:
    """A value v in this measure is v·factor + zero in base units."""

    parts: Powers = ()  # as the user wrote them
    base: Powers = ()
    factor: float = 1.0
    zero: float | None = None  # only for °C and °F
    is_rise: bool = False  # a difference of temperatures
    # The powers of some of its parts. In `base` and `factor` a turn is 2π radians, and a cycle nothing at all.
    turns: float = 0.0  # rev, rpm, rps
    cycles: float = 0.0  # Hz, 1/min
    minutes: float = 0.0  # rpm, 1/min
    degrees: float = 0.0

    @property
    def dimension(self) -> Powers:
        return tuple(part for part in self.base if part[0] not in ("radian", "count"))

    @property
    def radians(self) -> float:
        """The power of its angles that are not counted in turns."""
        return _snapped(dict(self.base).get("radian", 0.0) - self.turns)

    @property
    def rotation(self) -> tuple[float, float, float]:
        return self.turns, self.cycles, self.radians

    @property
    def is_kinematic(self) -> bool:
        """An angle, a time, or a rate of turning."""
        return all(unit == "second" for unit, _ in self.dimension)

    @property
    def is_temperature(self) -> bool:
        return self.dimension == (("kelvin", 1.0),)

    @property
    def has_offset(self) -> bool:
        return self.zero is not None

    @property
    def is_simple(self) -> bool:
        return len(self.parts) == 1 and self.parts[0][1] == 1

    @property
    def name(self) -> str:
        def power(unit: str, exponent: float) -> str:
            return unit if exponent == 1 else f"{unit}^{exponent:g}"

        above = "*".join(power(unit, exponent) for unit, exponent in self.parts if exponent > 0)
        below = "".join(f"/{power(unit, -exponent)}" for unit, exponent in self.parts if exponent < 0)
        return f"{above or '1'}{below}" if below else above

    def times(self, other: "Measure", power: float) -> "Measure":
        try:
            factor = self.factor * other.factor**power
        except (OverflowError, ZeroDivisionError):
            factor = math.inf
        if not 1e-150 < factor < 1e150 or (other.parts and not math.isfinite(power)):
            raise InputError(Diagnostic("A unit is raised to too high a power.", "Check the exponents."))
        base = multiplied(self.base, other.base, power)
        is_rise = base == (("kelvin", 1.0),) and (self.is_rise or other.is_rise)
        counts = (
            _snapped(getattr(self, name) + (getattr(other, name) and getattr(other, name) * power))
            for name in ("turns", "cycles", "minutes", "degrees")
        )
        return Measure(multiplied(self.parts, other.parts, power), base, factor, None, is_rise, *counts)

    def rise(self) -> "Measure":
        return measure_of("delta_degC" if math.isclose(self.factor, 1) else "delta_degF")

    def in_base_units(self, turns: float = 0.0, cycles: float = 0.0, radians: float = 0.0) -> "Measure":
        """The same dimension in SI units, with this rotation in the place of its own."""
        dimension = multiplied(tuple(part for part in self.base if part[0] != "radian"), (("second", 1.0),), cycles)
        measure = Measure(tuple((_registry().get_symbol(unit), p) for unit, p in dimension), dimension)
        for unit, power in (("rev", turns), ("Hz", cycles), ("rad", radians)):
            measure = measure.times(measure_of(unit), power)
        return next((named for named in map(measure_of, _NAMED) if named.base == measure.base and not cycles), measure)

    def counted_as(self, turns: float, cycles: float, radians: float) -> "Measure":
        """The same unit and size, with this rotation in the place of its own."""
        base = multiplied(self.base, (("radian", 1.0),), turns + radians - self.turns - self.radians)
        return replace(self, base=base, turns=turns, cycles=cycles)

    def tidied(self) -> "Measure":
        """A readable measure for a result whose unit is not declared."""
        kinds = [measure_of(unit).dimension for unit, _ in self.parts]
        if self.is_simple or (len(self.parts) <= 2 and len(set(kinds)) == len(kinds) and () not in kinds):
            return self
        return self.in_base_units(radians=self.turns + self.radians) if self.dimension else NUMBER


NUMBER = Measure()
RADIAN = Measure((("rad", 1.0),), (("radian", 1.0),))


def multiplied(first: Powers, second: Powers, power: float) -> Powers:
    total = dict(first)
    for unit, exponent in second:
        total[unit] = total.get(unit, 0.0) + exponent * power
    return tuple(sorted((unit, snapped) for unit, p in total.items() if (snapped := _snapped(p))))


def _snapped(power: float) -> float:
    return float(round(power)) if abs(power - round(power)) < 1e-6 else round(power, 9)


@lru_cache(maxsize=1024)
def measure_of(text: str) -> Measure:
    text = text.strip().replace("**", "^")
    text = re.sub("⁻?[¹²³⁴⁵⁶]", lambda raised: f"^{raised[0].translate(_RAISED)}", text)
    if text in ("", "-", "1"):
        return NUMBER
    factors = _factors(text)
    if len(factors) == 1 and factors[0][1] == 1:
        return _single(factors[0][0])
    measure = NUMBER
    for unit, power in factors:
        single = _single(unit)
        measure = measure.times(single.rise() if single.has_offset else single, power)  # as in W/m/degC
    # On a motor's plate, 1/min counts turns.
    return replace(measure, cycles=1.0, minutes=1.0) if factors in ([("min", -1)], [("minute", -1)]) else measure


def _factors(text: str) -> list[tuple[str, float]]:
    # W/(m*K) becomes W/m/K.
    flat = re.sub(r"/\s*\(([^()/]*)\)", lambda m: "/" + re.sub(r"\s*[*·×]\s*|\s+", "/", m[1].strip()), text[:200])
    factors, position, divided = [], 0, False
    while position < len(flat):
        match = _FACTOR.match(flat, position)
        if match is None or len(text) > 200 or (divided and not match[1]):
            raise InputError(Diagnostic(f"The unit {quoted(text)} cannot be read.", "Write it like kN/m^2 or W/(m*K)."))
        power = float(match[3] or match[4] or 1)
        divided = match[1] == "/"
        if match[2] != "1":
            factors.append((match[2], -power if divided else power))
        position = match.end()
    return factors


def _single(unit: str) -> Measure:
    registry = _registry()
    try:
        name = registry.get_name({**_MONEY, "%": "percent", "°": "degree"}.get(unit, unit))
        zero, one = (registry.Quantity(value, name).to_base_units() for value in (0.0, 1.0))
        factor = registry.Quantity(1.0, f"delta_{name}").to_base_units().magnitude if zero.magnitude else one.magnitude
        if zero.magnitude and "kelvin" not in dict(one.unit_items()):
            raise ValueError("a logarithmic unit")
    except Exception:  # pint raises many unrelated kinds
        if not (usual := usual_spelling(unit)):
            raise InputError(
                Diagnostic(f"{quoted(unit)} is not a unit that can be converted.", unit_hint(unit))
            ) from None
        return replace(same, parts=((unit, 1.0),)) if (same := measure_of(usual)).is_simple else same
    base = tuple(sorted((str(part), float(power)) for part, power in one.unit_items()))
    return Measure(
        ((unit, 1.0),),
        base,
        float(factor),
        float(zero.magnitude) or None,
        name.startswith("delta_"),
        turns=float(name.endswith(("turn", "revolutions_per_minute", "revolutions_per_second"))),
        cycles=float(name.endswith("hertz")),
        minutes=float(name.endswith("revolutions_per_minute")),
        degrees=float(name == "degree"),
    )
