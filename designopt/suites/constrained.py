"""Small constrained two-objective problems: BNH, SRN, TNK, CONSTR and CTP1 to 7 (Deb, Pratap and Meyarivan)."""

from collections.abc import Callable
from functools import partial

import numpy as np

from designopt.arrays import Floats
from designopt.suites.benchmark import Benchmark, Columns, Instance, front_of, lowest_feasible

_FAMILY = "Constrained two-objective"
_CTP = {  # θ/π, a, b, c, d, e
    2: (-0.2, 0.2, 10, 1, 6, 1),
    3: (-0.2, 0.1, 10, 1, 0.5, 1),
    4: (-0.2, 0.75, 10, 1, 0.5, 1),
    5: (-0.2, 0.1, 10, 2, 0.5, 1),
    6: (0.1, 40, 0.5, 1, 2, -2),
    7: (-0.05, 40, 5, 1, 6, 0),
}


def _bnh(a: Floats, b: Floats) -> Columns:
    f = [4 * a**2 + 4 * b**2, (a - 5) ** 2 + (b - 5) ** 2]
    return [*f, (a - 5) ** 2 + b**2 - 25, 7.7 - (a - 8) ** 2 - (b + 3) ** 2]


def _srn(a: Floats, b: Floats) -> Columns:
    return [2 + (a - 2) ** 2 + (b - 1) ** 2, 9 * a - (b - 1) ** 2, a**2 + b**2 - 225, a - 3 * b + 10]


def _tnk(a: Floats, b: Floats) -> Columns:
    return [a, b, 1 + 0.1 * np.cos(16 * np.arctan2(a, b)) - a**2 - b**2, (a - 0.5) ** 2 + (b - 0.5) ** 2 - 0.5]


def _constr(a: Floats, b: Floats) -> Columns:
    return [a, (1 + b) / a, 6 - b - 9 * a, 1 + b - 9 * a]


_SMALL: dict[str, tuple[Callable[[Floats, Floats], Columns], list[tuple[float, float]]]] = {
    "bnh": (_bnh, [(0, 5), (0, 3)]),
    "srn": (_srn, [(-20, 20)] * 2),
    "tnk": (_tnk, [(0, np.pi)] * 2),
    "constr": (_constr, [(0.1, 1), (0, 5)]),
}


def _small(name: str, _: int) -> Instance:
    function, bounds = _SMALL[name]
    return Instance(lambda x: function(x[:, 0], x[:, 1]), bounds, 2)


def _small_front(name: str) -> Floats:
    """With two variables, a grid refined around its best points is accurate enough to draw and to score by."""
    function, bounds = _SMALL[name]
    low, high = np.array(bounds, dtype=float).T
    offsets = np.stack(np.meshgrid(*[np.linspace(-1, 1, 9)] * 2), axis=-1).reshape(-1, 2)
    points = low + np.stack(np.meshgrid(*[np.linspace(0, 1, 401)] * 2), axis=-1).reshape(-1, 2) * (high - low)
    for reach in (1 / 400, 1 / 2000, 1 / 10_000, 0):
        results = np.column_stack(function(*points.T))
        feasible = (results[:, 2:] <= 0).all(axis=1)
        front = front_of(np.column_stack((results, points))[feasible], objectives=2)
        points = np.clip(front[:, None, -2:] + offsets * reach * (high - low), low, high).reshape(-1, 2)
    return front[:, :2]


def _ctp_limits(number: int, f1: Floats, f2: Floats) -> list[Floats]:
    if number == 1:
        limits, a, b = [], 1.0, 1.0
        for meeting in (1 / 3, 2 / 3):  # where each limit takes over from the last
            height = a * np.exp(-b * meeting)
            a = (a + height) / 2
            b = -np.log(height / a) / meeting
            limits.append(a * np.exp(-b * f1) - f2)
        return limits
    turn, a, b, c, d, e = _CTP[number]
    sin, cos = np.sin(turn * np.pi), np.cos(turn * np.pi)
    return [a * np.abs(np.sin(b * np.pi * (sin * (f2 - e) + cos * f1) ** c)) ** d - (cos * (f2 - e) - sin * f1)]


def _ctp_f2(number: int, f1: Floats, g: Floats | float) -> Floats:
    return g * np.exp(-f1 / g) if number == 1 else g * (1 - np.sqrt(f1 / g))


def _ctp(number: int, dimension: int) -> Instance:
    def function(x: Floats) -> Columns:
        f2 = _ctp_f2(number, x[:, 0], 1 + x[:, 1:].sum(axis=1))
        return [x[:, 0], f2, *_ctp_limits(number, x[:, 0], f2)]

    return Instance(function, [(0, 1), *[(0, 20 if number == 6 else 1)] * (dimension - 1)], 2)


def _ctp_front(number: int) -> Floats:
    f1 = np.linspace(0, 1, 5001)
    points = lowest_feasible(f1, _ctp_f2(number, f1, 1.0), 4.0, lambda a, b: np.max(_ctp_limits(number, a, b), axis=0))
    if number in (3, 4, 5):  # the tips of the feasible spikes, which no scan can hit
        turn, _, b, c, _, e = _CTP[number]
        along = (np.arange(30) / b) ** (1 / c)
        tips = np.column_stack((along * np.cos(turn * np.pi), e + along * np.sin(turn * np.pi)))
        points = np.concatenate((points, tips[tips[:, 0] <= 1]))
    return front_of(points)


BENCHMARKS = [
    *(Benchmark(name, _FAMILY, partial(_small, name), 2, (), partial(_small_front, name)) for name in _SMALL),
    *(Benchmark(f"ctp{n}", _FAMILY, partial(_ctp, n), 2, front=partial(_ctp_front, n)) for n in range(1, 8)),
]
