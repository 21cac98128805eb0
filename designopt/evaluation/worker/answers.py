"""What goes to a model and what comes back: inputs by name, and finite numbers or a failure."""

import math
import re
from collections.abc import Mapping
from typing import Any

from designopt.errors import did_you_mean, quoted

Inputs = dict[str, Any]
Answer = list[float] | str  # the outputs, or why there are none

# Fortran writes 1.5D+03, and drops the letter from a three-digit exponent: 1.5-103.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq]([-+]?\d+))?|([-+]?(?:\d+\.\d*|\.\d+))([-+][1-9]\d\d)")


class ModelFailure(Exception):
    """This design has no result, for the reason given."""


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def parse_number(given: object, name: str) -> float:
    value = math.nan
    if isinstance(given, str):
        if match := _NUMBER.fullmatch(given.strip()):
            value = float(f"{match[1] or match[3]}e{match[2] or match[4] or 0}")
    elif hasattr(given, "__float__") and getattr(given, "size", 1) == 1:
        plain = given.item() if hasattr(given, "item") else given
        value = math.nan if isinstance(plain, complex) else float(plain)
    if not math.isfinite(value):
        raise ModelFailure(f"The output {name} is {quoted(given)}, not a finite number.")
    return value


def by_key(results: object, name: str, origin: str) -> Any:
    if not isinstance(results, Mapping):
        raise ModelFailure(f"{origin} must give its outputs by name, as in {{'{name}': 1.5}}.")
    if name not in results:
        remedy = did_you_mean(name, map(str, results), f"It has {', '.join(map(str, list(results)[:20])) or 'none'}.")
        raise ModelFailure(f"{origin} has no output called {quoted(name)}. {remedy}")
    return results[name]
