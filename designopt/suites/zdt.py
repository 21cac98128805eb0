"""ZDT1 to 4 and 6 (Zitzler, Deb and Thiele)."""

from functools import partial

import numpy as np

from designopt.arrays import Floats
from designopt.suites.benchmark import Benchmark, Columns, Instance, front_of
from designopt.suites.classic import sphere


def _zdt(number: int, x: Floats) -> Columns:
    f1, rest = x[:, 0], x[:, 1:]
    if number == 4:
        g = 1 + sphere(rest) + (10 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)
    else:
        g = 1 + 9 * rest.mean(axis=1) ** (0.25 if number == 6 else 1)
    if number == 6:
        f1 = 1 - np.exp(-4 * f1) * np.sin(6 * np.pi * f1) ** 6
    shape = 1 - (f1 / g) ** (2 if number in (2, 6) else 0.5)
    return [f1, g * shape - f1 * np.sin(10 * np.pi * f1) if number == 3 else g * shape]


def _build(number: int, dimension: int) -> Instance:
    rest = (-5.0, 5.0) if number == 4 else (0.0, 1.0)
    return Instance(partial(_zdt, number), [(0.0, 1.0), *[rest] * (dimension - 1)], 2)


def _front(number: int) -> Floats:
    x1 = np.linspace(0, 1, 200_001) ** 2
    return front_of(np.column_stack(_zdt(number, np.column_stack((x1, np.zeros_like(x1))))), 10_000)


BENCHMARKS = [
    Benchmark(f"zdt{n}", "ZDT", partial(_build, n), 30 if n < 4 else 10, front=partial(_front, n))
    for n in (1, 2, 3, 4, 6)
]
