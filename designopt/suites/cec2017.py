"""CEC2017 constrained problems C01 to C28 (Wu, Mallipeddi and Suganthan)."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from designopt.arrays import Floats
from designopt.errors import Diagnostic, InputError
from designopt.formats.disk import MEGABYTE
from designopt.formats.text import read_text
from designopt.suites.benchmark import Benchmark, Columns, Instance
from designopt.suites.classic import ackley, cumulative, griewank, rastrigin, rosenbrock, sphere

DATA_VARIABLE = "DESIGNOPT_CEC2017_DATA"
UNOFFICIAL = (
    "A generated instance: not comparable with published results. "
    f"Set {DATA_VARIABLE} to the folder of official data to use that."
)
_ROTATED_FROM = 21  # C21 to C28 are C12 to C19, rotated


def _sum(v: Floats) -> Floats:
    return v.sum(axis=1)


def _wave(v: Floats) -> Floats:
    return _sum(v * v - 5000 * np.cos(0.1 * np.pi * v) - 4000)


def _steps(v: Floats) -> Floats:
    return sphere(np.diff(v, axis=1))


def _turned(z: Floats, matrix: Floats) -> Floats:
    # Unlike a BLAS product, this gives each row the same digits whatever batch it is in.
    return np.einsum("nj,ij->ni", z, matrix)


def _c05(z: Floats, *matrices: Floats) -> Columns:
    turned = (_turned(z, matrix) for matrix in matrices)
    return [rosenbrock(z), *(_sum(v * v - 50 * np.cos(2 * np.pi * v) - 40) for v in turned)]


def _c06(z: Floats) -> Columns:
    root = _sum(z * np.sin(2 * np.sqrt(np.abs(z))))
    factors = (-np.sin(z), np.sin(np.pi * z), -np.cos(z), np.cos(np.pi * z))
    return [rastrigin(z), *(_sum(z * factor) for factor in factors), root, -root]


def _c07(z: Floats) -> Columns:
    h = _sum(z - 100 * np.cos(0.5 * z) + 100)
    return [_sum(z * np.sin(z)), h, -h]


def _c09(z: Floats) -> Columns:
    odd = z[:, ::2]
    return [z.max(axis=1), z[:, 1::2].prod(axis=1), sphere(odd[:, :-1] ** 2 - odd[:, 1:])]


def _c15(z: Floats) -> Columns:
    f = np.abs(z).max(axis=1)
    return [f, sphere(z) - 100 * z.shape[1], np.cos(f) + np.sin(f)]


def _c16(z: Floats) -> Columns:
    f = _sum(np.abs(z))
    t = np.cos(f) + np.sin(f)
    return [f, sphere(z) - 100 * z.shape[1], t * t - np.exp(t) - 1 + np.e]


def _c17(z: Floats) -> Columns:
    q = sphere(z)
    return [griewank(z), 1 - _sum(np.sign(np.abs(z) - (q[:, None] - z * z) - 1)), q - 4 * z.shape[1]]


def _c18(z: Floats) -> Columns:
    size = np.abs(z)
    halves = np.where(size < 0.5, z, np.sign(z) * np.floor(2 * size + 0.5) / 2)
    h = 100 * sphere(z[:, :-1] ** 2 - z[:, 1:]) + (np.sin(np.pi * (z - 1)) ** 2).prod(axis=1)
    return [rastrigin(halves), 1 - _sum(size), sphere(z) - 100 * z.shape[1], h]


def _c19(z: Floats) -> Columns:
    d = z.shape[1]
    g1 = _sum(-10 * np.exp(-0.2 * np.hypot(z[:, :-1], z[:, 1:]))) + 10 * (d - 1) / np.exp(-5)
    return [_sum(np.sqrt(np.abs(z)) + 2 * np.sin(z * z * z)), g1, sphere(np.sin(2 * z)) - d / 2]


def _c20(z: Floats) -> Columns:
    r, c = np.hypot(z, np.roll(z, -1, axis=1)), np.cos(_sum(z))
    f = _sum(0.5 + (np.sin(r) ** 2 - 0.5) / (1 + 0.001 * r) ** 2)
    return [f, c * c - 0.25 * c - 0.125, np.exp(c) - np.exp(0.25)]


# number: the bound B, how many of the last results are equalities, and the function of z
_PROBLEMS: dict[int, tuple[float, int, Callable[..., Columns]]] = {
    1: (100, 0, lambda z: [cumulative(z), _wave(z)]),
    2: (100, 0, lambda z, matrix: [cumulative(z), _wave(_turned(z, matrix))]),
    3: (100, 1, lambda z: [cumulative(z), _wave(z), -_sum(z * np.sin(0.1 * np.pi * z))]),
    4: (10, 0, lambda z: [rastrigin(z), -_sum(z * np.sin(2 * z)), _sum(z * np.sin(z))]),
    5: (10, 0, _c05),
    6: (20, 6, _c06),
    7: (50, 2, _c07),
    8: (100, 2, lambda z: [z.max(axis=1), cumulative(z[:, ::2]), cumulative(z[:, 1::2])]),
    9: (10, 1, _c09),
    10: (100, 2, lambda z: [z.max(axis=1), cumulative(z), _steps(z)]),
    11: (100, 1, lambda z: [_sum(z), z.prod(axis=1), _steps(z)]),
    12: (100, 0, lambda z: [rastrigin(z), 4 - _sum(np.abs(z)), sphere(z) - 4]),
    13: (100, 0, lambda z: [rosenbrock(z), rastrigin(z) - 100, _sum(z) - 2 * z.shape[1], 5 - _sum(z)]),
    14: (100, 1, lambda z: [ackley(z), sphere(z[:, 1:]) + 1 - np.abs(z[:, 0]), sphere(z) - 4]),
    15: (100, 1, _c15),
    16: (100, 1, _c16),
    17: (100, 1, _c17),
    18: (100, 1, _c18),
    19: (50, 0, _c19),
    20: (100, 0, _c20),
}


def _official(folder: str, file: str, count: int) -> Floats:
    path = Path(folder) / file
    try:
        return np.array(read_text(path, 5 * MEGABYTE).split()[:count], dtype=float).reshape(count)
    except ValueError:
        remedy = f"Point {DATA_VARIABLE} at the official inputData folder, or unset it."
        raise InputError(
            Diagnostic(f"The file is missing, or lacks {count} numbers.", remedy, file=str(path))
        ) from None


def _build(number: int, dimension: int) -> Instance:
    rotated = number >= _ROTATED_FROM
    bound, equalities, function = _PROBLEMS[number - 9 if rotated else number]
    stems = ("M1_5", "M2_5") if number == 5 else (f"M_{number}",) if rotated or number == 2 else ()
    if folder := os.environ.get(DATA_VARIABLE):
        shift = _official(folder, f"shift_data_{number}.txt", dimension)
        matrices = [_official(folder, f"{s}_D{dimension}.txt", dimension**2).reshape(dimension, -1) for s in stems]
    else:
        rng = np.random.default_rng((2017, number, dimension))
        shift = rng.uniform(-bound / 2, bound / 2, dimension)
        matrices = [np.linalg.qr(rng.standard_normal((dimension, dimension)))[0] for _ in stems]

    def evaluate(x: Floats) -> Columns:
        return function(_turned(x - shift, matrices[0])) if rotated else function(x - shift, *matrices)

    return Instance(evaluate, [(-bound, bound)] * dimension, 1, equalities, "" if folder else UNOFFICIAL)


BENCHMARKS = [Benchmark(f"cec2017-c{n:02}", "CEC2017", partial(_build, n), 10, (10, 30, 50, 100)) for n in range(1, 29)]
