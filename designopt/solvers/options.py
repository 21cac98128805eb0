"""Solver options: one frozen dataclass each, which drives the form, `--option` and the docs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from designopt.errors import InputError, did_you_mean, quoted
from designopt.problem.variables import as_number

OptionValue = bool | int | float | str

_SWITCHES = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def option(default: OptionValue, help: str, low: float = 0, high: float = 1, choices: tuple[str, ...] = ()) -> Any:
    return field(default=default, metadata={"help": help, "low": low, "high": high, "choices": choices})


def population_option(default: int, automatic: str = "") -> Any:
    help = "Designs kept at a time" + (f"; 0 means {automatic}" if automatic else "")
    return option(default, help, 5, 5000)


@dataclass(frozen=True)
class Option:
    name: str
    default: OptionValue
    help: str
    low: float
    high: float
    choices: tuple[str, ...]

    @property
    def range_text(self) -> str:
        if isinstance(self.default, bool):
            return "true or false"
        if self.choices:
            return ", ".join(self.choices)
        return f"{self.low:g} to {self.high:g}" + (", or 0" if self.default == 0 < self.low else "")

    def accept(self, given: object) -> OptionValue:
        if isinstance(self.default, bool):
            if str(given).lower() in _SWITCHES:
                return _SWITCHES[str(given).lower()]
        elif self.choices:
            if given in self.choices:
                return str(given)
        else:
            number = as_number(given, f"The option {self.name}")
            in_range = self.low <= number <= self.high or number == self.default
            if in_range and (isinstance(self.default, float) or number.is_integer()):
                return type(self.default)(number)
        whole = "whole numbers from " if type(self.default) is int else ""
        raise InputError(f"The option {self.name} cannot be {quoted(given)}. It takes {whole}{self.range_text}.")


def describe(options: type) -> dict[str, Option]:
    return {f.name: Option(f.name, f.default, **f.metadata) for f in fields(options)}  # type: ignore[arg-type]


def checked(options: type, given: Mapping[str, object], solver: str) -> dict[str, OptionValue]:
    known = describe(options)
    for name in given:
        if name not in known:
            remedy = did_you_mean(str(name), known, f"Its options are {', '.join(known)}.")
            raise InputError(f"The solver {solver} has no option {quoted(name)}. {remedy}")
    return {name: known[name].accept(value) for name, value in given.items()}
