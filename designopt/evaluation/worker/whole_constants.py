"""Constants that were written without a decimal point, as a model gets them."""

from collections.abc import Callable, Collection
from typing import Any

from designopt.evaluation.worker.answers import Inputs

_LARGEST_EXACT = 2**53


def with_whole_numbers(inputs: Inputs, names: Collection[str], kind: Callable[[float], object] = int) -> Inputs:
    """A sweep or scatter can move such a constant off the whole numbers, and then it stays a float."""
    return inputs | {name: kind(inputs[name]) for name in names if _is_whole(inputs.get(name))}


def _is_whole(value: object) -> bool:
    return isinstance(value, float) and value.is_integer() and abs(value) <= _LARGEST_EXACT


def _staying_whole(operation: Callable[..., Any]) -> Callable[..., Any]:
    def method(*operands: object) -> Any:
        result = operation(*operands)
        return Whole(result) if _is_whole(result) and all(isinstance(o, int | Whole) for o in operands) else result

    return method


class Whole(float):
    """For Python functions: it counts and indexes as an int does, as in range(N + 1), and is otherwise a float.

    A true int would silently change what np.full(n, E) holds, and let np.array([L])**7 overflow.
    """

    def __index__(self) -> int:
        return int(self)

    def __repr__(self) -> str:
        return str(int(self))

    def __format__(self, spec: str) -> str:
        return format(int(self) if not spec or spec.endswith("d") else float(self), spec)

    __add__ = __radd__ = _staying_whole(float.__add__)
    __mul__ = __rmul__ = _staying_whole(float.__mul__)
    __sub__, __rsub__ = _staying_whole(float.__sub__), _staying_whole(float.__rsub__)
    __floordiv__, __neg__ = _staying_whole(float.__floordiv__), _staying_whole(float.__neg__)
