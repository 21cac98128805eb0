"""The classic unconstrained functions, in their textbook forms."""

import zlib
from collections.abc import Callable
from functools import partial

import numpy as np

from designopt.arrays import Floats
from designopt.suites.benchmark import Benchmark, Instance

_KOWALIK_A = np.array([0.1957, 0.1947, 0.1735, 0.16, 0.0844, 0.0627, 0.0456, 0.0342, 0.0323, 0.0235, 0.0246])
_KOWALIK_B = 1 / np.array([0.25, 0.5, 1, 2, 4, 6, 8, 10, 12, 14, 16])


def _index(x: Floats) -> Floats:
    return np.arange(1.0, x.shape[1] + 1)


def sphere(x: Floats) -> Floats:
    return (x * x).sum(axis=1)


def cumulative(x: Floats) -> Floats:
    return sphere(x.cumsum(axis=1))


def rastrigin(x: Floats) -> Floats:
    return (x * x - 10 * np.cos(2 * np.pi * x) + 10).sum(axis=1)


def rosenbrock(x: Floats) -> Floats:
    return 100 * sphere(x[:, :-1] ** 2 - x[:, 1:]) + sphere(x[:, :-1] - 1)


def ackley(x: Floats) -> Floats:
    ripple = np.cos(2 * np.pi * x).mean(axis=1)
    return 20 - 20 * np.exp(-0.2 * np.sqrt(sphere(x) / x.shape[1])) + np.e - np.exp(ripple)


def griewank(x: Floats) -> Floats:
    return sphere(x) / 4000 + 1 - np.cos(x / np.sqrt(_index(x))).prod(axis=1)


def _noisy_quartic(x: Floats) -> Floats:
    # The noise is a hash of the point, so that a run repeats from its seed.
    noise = np.array([zlib.crc32(row.tobytes()) for row in x]) / 2**32
    return (_index(x) * x**4).sum(axis=1) + noise


def _zakharov(x: Floats) -> Floats:
    weighted = (0.5 * _index(x) * x).sum(axis=1)
    return sphere(x) + weighted**2 + weighted**4


def _schaffer2(x: Floats) -> Floats:
    pairs = x[:, :-1] ** 2 + x[:, 1:] ** 2
    return (pairs**0.25 * (np.sin(50 * pairs**0.1) ** 2 + 1)).sum(axis=1)


def _levy_montalvo1(x: Floats) -> Floats:
    y = 1 + (x + 1) / 4
    ripple = 10 * np.sin(np.pi * y) ** 2
    middle = ((y[:, :-1] - 1) ** 2 * (1 + ripple[:, 1:])).sum(axis=1)
    return np.pi / x.shape[1] * (ripple[:, 0] + middle + (y[:, -1] - 1) ** 2)


def _levy_montalvo2(x: Floats) -> Floats:
    ripple = np.sin(3 * np.pi * x) ** 2
    middle = ((x[:, :-1] - 1) ** 2 * (1 + ripple[:, 1:])).sum(axis=1)
    return 0.1 * (ripple[:, 0] + middle + (x[:, -1] - 1) ** 2 * (1 + np.sin(2 * np.pi * x[:, -1]) ** 2))


def _kowalik(x: Floats) -> Floats:
    b = _KOWALIK_B
    return sphere(_KOWALIK_A - x[:, :1] * (b * b + b * x[:, 1:2]) / (b * b + b * x[:, 2:3] + x[:, 3:]))


def _camel(x: Floats) -> Floats:
    a, b = x.T
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def _branin(x: Floats) -> Floats:
    a, b = x.T
    return (b - 5.1 * a**2 / (4 * np.pi**2) + 5 * a / np.pi - 6) ** 2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def _goldstein_price(x: Floats) -> Floats:
    a, b = x.T
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))


Function = Callable[[Floats], Floats]

_SCALABLE: dict[str, tuple[Function, float, float]] = {
    "sphere": (sphere, -100, 100),
    "tablet": (lambda x: 1e6 * x[:, 0] ** 2 + sphere(x[:, 1:]), -100, 100),
    "schwefel-2.22": (lambda x: np.abs(x).sum(axis=1) + np.abs(x).prod(axis=1), -10, 10),
    "schwefel-1.2": (cumulative, -100, 100),
    "schwefel-2.21": (lambda x: np.abs(x).max(axis=1), -100, 100),
    # The constant puts the minimum at zero.
    "schwefel-2.26": (lambda x: (418.9828872724338 - x * np.sin(np.sqrt(np.abs(x)))).sum(axis=1), -500, 500),
    "step": (lambda x: sphere(np.floor(x + 0.5)), -100, 100),
    "noisy-quartic": (_noisy_quartic, -1.28, 1.28),
    "zakharov": (_zakharov, -5, 10),
    "rosenbrock": (rosenbrock, -30, 30),
    "griewank": (griewank, -600, 600),
    "schaffer2": (_schaffer2, -100, 100),
    "ackley": (ackley, -32, 32),
    "himmelblau": (lambda x: (x**4 - 16 * x**2 + 5 * x).mean(axis=1), -5, 5),
    "levy-montalvo1": (_levy_montalvo1, -10, 10),
    "levy-montalvo2": (_levy_montalvo2, -5, 5),
    "rastrigin": (rastrigin, -5.12, 5.12),
}
_FIXED: dict[str, tuple[Function, list[tuple[float, float]]]] = {
    "cosine-mixture": (lambda x: sphere(x) - 0.1 * np.cos(5 * np.pi * x).sum(axis=1), [(-1, 1)] * 4),
    "kowalik": (_kowalik, [(-5, 5)] * 4),
    "six-hump-camel": (_camel, [(-5, 5)] * 2),
    "branin": (_branin, [(-5, 10), (0, 15)]),
    "goldstein-price": (_goldstein_price, [(-2, 2)] * 2),
}


def _build(function: Function, bounds: list[tuple[float, float]], dimension: int) -> Instance:
    return Instance(lambda x: [function(x)], bounds * (dimension // len(bounds)))


BENCHMARKS = [
    *(Benchmark(name, "Classic", partial(_build, f, [(a, b)]), 30) for name, (f, a, b) in _SCALABLE.items()),
    *(Benchmark(name, "Classic", partial(_build, f, box), len(box), ()) for name, (f, box) in _FIXED.items()),
]
