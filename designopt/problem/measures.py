"""Units as pint knows them, reduced to what converting formulas needs. Pint loads on first use."""

import math
import re
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

from designopt.errors import Diagnostic, InputError, did_you_mean, quoted

Powers = tuple[tuple[str, float], ...]

# Pint evaluates arithmetic in a unit's text, so only names with small plain powers are passed on.
_FACTOR = re.compile(r"\s*([*/·×]?)\s*([^\W\d²³]\w*?|[%°$€£]\w*?|1)(?:\^\(?(-?\d{1,2}(?:\.\d+)?)\)?|([²³]))?(?![\w^])")
_MONEY = {"$": "USD", "€": "EUR", "£": "GBP"}
_COMMON = ("mm", "cm", "m", "in", "ft", "kg", "g", "N", "kN", "lbf", "Pa", "MPa", "GPa", "psi", "deg", "degC", "s")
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
        base = _product(self.base, other.base, power)
        is_rise = base == (("kelvin", 1.0),) and (self.is_rise or other.is_rise)
        return Measure(_product(self.parts, other.parts, power), base, factor, is_rise=is_rise)

    def rise(self) -> "Measure":
        return measure_of("delta_degC" if math.isclose(self.factor, 1) else "delta_degF")

    def converts_to(self, other: "Measure") -> bool:
        return not (self._dimension != other._dimension or self._temperature_clash(other) or self._turn_clash(other))

    def remedy_against(self, other: "Measure", otherwise: str) -> str:
        if self._dimension == other._dimension and self._temperature_clash(other):
            return "One is a temperature and the other may be a rise; state a rise in delta_degC."
        if self._dimension == other._dimension:
            return "Hz could mean turns or radians a second here; use rps or rad/s."
        return otherwise

    def tidied(self) -> "Measure":
        """A readable measure for a result whose unit is not declared."""
        kinds = [measure_of(unit)._dimension for unit, _ in self.parts]
        if self.is_simple or (len(self.parts) <= 2 and len(set(kinds)) == len(kinds) and () not in kinds):
            return self
        plain = Measure(tuple((_registry().get_symbol(unit), p) for unit, p in self.base), self.base)
        plain = plain if self._dimension else NUMBER
        return next((measure_of(unit) for unit in _NAMED if measure_of(unit).base == self.base), plain)

    @property
    def _dimension(self) -> Powers:
        return tuple(part for part in self.base if part[0] not in ("radian", "count"))

    def _temperature_clash(self, other: "Measure") -> bool:
        pairs = ((self, other), (other, self))
        return any(a.has_offset and (b.is_rise or not b.is_simple) for a, b in pairs)

    def _turn_clash(self, other: "Measure") -> bool:
        """Pint takes 1 Hz as 1 rad/s, which is wrong by 2π for a shaft."""
        pairs = ((self, other), (other, self))
        return any(
            "radian" in dict(a.base) and any(unit.endswith(("Hz", "hertz")) for unit, _ in b.parts) for a, b in pairs
        )


NUMBER = Measure()
RADIAN = Measure((("rad", 1.0),), (("radian", 1.0),))


def _product(first: Powers, second: Powers, power: float) -> Powers:
    total = dict(first)
    for unit, exponent in second:
        total[unit] = total.get(unit, 0.0) + exponent * power
    snapped = {unit: float(round(p)) if abs(p - round(p)) < 1e-6 else round(p, 9) for unit, p in total.items()}
    return tuple(sorted((unit, p) for unit, p in snapped.items() if p))


@lru_cache(maxsize=1024)
def measure_of(text: str) -> Measure:
    text = text.strip().replace("**", "^")
    if text in ("", "-", "1"):
        return NUMBER
    factors = _factors(text)
    if len(factors) == 1 and factors[0][1] == 1:
        return _single(factors[0][0])
    measure = NUMBER
    for unit, power in factors:
        single = _single(unit)
        measure = measure.times(single.rise() if single.has_offset else single, power)  # as in W/m/degC
    return measure


def _factors(text: str) -> list[tuple[str, float]]:
    # W/(m*K) becomes W/m/K.
    flat = re.sub(r"/\s*\(([^()/]*)\)", lambda m: "/" + re.sub(r"\s*[*·×]\s*|\s+", "/", m[1].strip()), text[:200])
    factors, position, divided = [], 0, False
    while position < len(flat):
        match = _FACTOR.match(flat, position)
        if match is None or len(text) > 200 or (divided and not match[1]):
            raise InputError(Diagnostic(f"The unit {quoted(text)} cannot be read.", "Write it like kN/m^2 or W/(m*K)."))
        power = float(match[3] or {"²": 2, "³": 3, None: 1}[match[4]])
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
        remedy = did_you_mean(unit, _COMMON, "Use a unit such as mm, kN or MPa, or none.")
        raise InputError(Diagnostic(f"{quoted(unit)} is not a unit that can be converted.", remedy)) from None
    base = tuple(sorted((str(part), float(power)) for part, power in one.unit_items()))
    return Measure(((unit, 1.0),), base, float(factor), float(zero.magnitude) or None, name.startswith("delta_"))
