"""Units as engineers write them and pint does not know them. No hint offers a unit that measures something else."""

import re

_SAME_AS = {
    **dict.fromkeys(("rev", "revs"), "turn"),
    **dict.fromkeys(("RPM", "Rpm"), "rpm"),
    "lbm": "lb",
    "psia": "psi",
    "bara": "bar",
    "sqm": "m^2",
    "sqft": "ft^2",
    "sqin": "in^2",
    "℃": "degC",
    "℉": "degF",
    "Nmm": "N*mm",
    "kNmm": "kN*mm",
    "Ncm": "N*cm",
    "kNcm": "kN*cm",
    "Ns": "N*s",
    "kgm2": "kg*m^2",
}
_HINTS = {
    **dict.fromkeys(("psig", "barg"), "A gauge pressure has its own zero. Write psi or bar, and add the atmosphere."),
    "gpm": "Write gallon/min for US gallons, or imperial_gallon/min.",
    "r": "For revolutions, write rev.",
}
_COMMON = (
    *("mm", "cm", "m", "km", "in", "ft", "kg", "g", "lb", "N", "kN", "MN", "lbf", "kgf", "Nm", "kNm", "J", "kJ"),
    *("Pa", "kPa", "MPa", "GPa", "bar", "psi", "ksi", "W", "kW", "hp", "kWh", "Hz", "kHz", "rpm", "rps", "rad"),
    *("deg", "degC", "degF", "delta_degC", "delta_degF", "K", "s", "min", "h"),
)


def usual_spelling(unit: str) -> str:
    """Nothing if there is none."""
    if powered := re.fullmatch(r"(mm|cm|dm|m|km|in|ft|s)([2-6])", unit):
        return f"{powered[1]}^{powered[2]}"
    return _SAME_AS.get(unit, "")


def unit_hint(unit: str) -> str:
    if unit in _HINTS:
        return _HINTS[unit]
    if recased := next((known for known in _COMMON if known.lower() == unit.lower()), ""):
        return f"Did you mean '{recased}'? Capitals matter: M is mega and m is milli."
    return "Use a unit such as mm, kN or MPa, or none. Write a product as N*mm, and a power as mm^4."
