"""LIR-CMOP1 to 14 (Fan et al.): fronts behind large infeasible regions."""

from functools import partial

import numpy as np

from designopt.arrays import Floats
from designopt.suites.benchmark import Benchmark, Columns, Instance, front_of, lowest_feasible

_CONCAVE = (1, 3, 6, 8, 9, 12)
_THREE_BANDS = ((1.2, 1.2, 2, 6), (2.25, 2.25, 2.5, 12), (3.5, 3.5, 2.5, 10))
_ELLIPSES = {  # centre p, q and axes a, b
    5: ((1.6, 1.6, 2, 4), (2.5, 2.5, 2, 8)),
    6: ((1.8, 1.8, 2, 8), (2.8, 2.8, 2, 8)),
    7: _THREE_BANDS,
    8: _THREE_BANDS,
    9: ((1.4, 1.4, 1.5, 6),),
    10: ((1.1, 1.2, 2, 4),),
    11: ((1.2, 1.2, 1.5, 5),),
    12: ((1.6, 1.6, 1.5, 6),),
}
_WAVES = {9: 2.0, 10: 1.0, 11: 2.1, 12: 2.5}
_SHELLS = ((9, 4), (3.61, 3.24), (3.0625, 2.56))  # squared radii of the infeasible shells
_SHIFT, _RADIUS = 0.7057, 1.7057


def _shape(number: int, x1: Floats) -> Floats:
    return 1 - x1 * x1 if number in _CONCAVE else 1 - np.sqrt(x1)


def _limits(number: int, f1: Floats, f2: Floats) -> list[Floats]:
    along, across = (f1 + f2) * 0.5**0.5, (f1 - f2) * 0.5**0.5  # axes turned by 45°
    limits = [
        0.1 - ((along - (p + q) * 0.5**0.5) / a) ** 2 - ((across - (p - q) * 0.5**0.5) / b) ** 2
        for p, q, a, b in _ELLIPSES[number]
    ]
    return [*limits, _WAVES[number] - along + np.sin(4 * np.pi * across)] if number in _WAVES else limits


def _two_objectives(number: int, phases: Floats, x: Floats) -> Columns:
    x1 = x[:, 0]
    angle = x[:, :1] * phases
    g1 = ((x[:, 2::2] - np.sin(angle[:, 2::2])) ** 2).sum(axis=1)
    g2 = ((x[:, 1::2] - np.cos(angle[:, 1::2])) ** 2).sum(axis=1)
    s = _shape(number, x1)
    if number <= 4:
        bands = [x1 + g1, s + g2, (g1 - 0.5) * (g1 - 0.51), (g2 - 0.5) * (g2 - 0.51)]
        return [*bands, 0.5 - np.sin(20 * np.pi * x1)] if number > 2 else bands
    if number <= 8:
        f1, f2 = x1 + 10 * g1 + _SHIFT, s + 10 * g2 + _SHIFT
    else:
        f1, f2 = _RADIUS * x1 * (10 * g1 + 1), _RADIUS * s * (10 * g2 + 1)
    return [f1, f2, *_limits(number, f1, f2)]


def _three_objectives(number: int, x: Floats) -> Columns:
    u, v = np.pi / 2 * x[:, 0], np.pi / 2 * x[:, 1]
    r = _RADIUS + 10 * ((x[:, 2:] - 0.5) ** 2).sum(axis=1)
    shells = [(r * r - outer) * (inner - r * r) for outer, inner in _SHELLS[: number - 11]]
    return [r * np.cos(u) * np.cos(v), r * np.cos(u) * np.sin(v), r * np.sin(u), *shells]


def _build(number: int, dimension: int) -> Instance:
    bounds = [(0.0, 1.0)] * dimension
    if number >= 13:
        return Instance(partial(_three_objectives, number), bounds, 3)
    phases = np.pi / 2 * (np.arange(1, dimension + 1) / dimension if number > 4 else np.ones(dimension))
    return Instance(partial(_two_objectives, number, phases), bounds, 2)


def _front(number: int) -> Floats:
    if number >= 13:
        grid = np.array([(i, j, 60 - i - j) for i in range(61) for j in range(61 - i)], dtype=float)
        return grid / np.linalg.norm(grid, axis=1, keepdims=True) * (_RADIUS if number == 13 else 1.75)
    x1 = np.linspace(0, 1, 8001) ** (1 if number in _CONCAVE else 2)
    if number <= 4:
        x1 = x1[np.sin(20 * np.pi * x1) >= 0.5] if number > 2 else x1
        return front_of(np.column_stack((x1, _shape(number, x1))) + 0.5)
    # Everything above and to the right of the unconstrained front can be reached.
    x1 = np.concatenate((x1, np.linspace(1, 3, 8001)[1:]))
    s = np.maximum(_shape(number, x1), 0)
    f1, f2 = (x1 + _SHIFT, s + _SHIFT) if number <= 8 else (_RADIUS * x1, _RADIUS * s)
    return front_of(lowest_feasible(f1, f2, 4.0, lambda a, b: np.max(_limits(number, a, b), axis=0)))


BENCHMARKS = [
    Benchmark(f"lircmop{n}", "LIR-CMOP", partial(_build, n), 30, range(3, 1001), partial(_front, n))
    for n in range(1, 15)
]
