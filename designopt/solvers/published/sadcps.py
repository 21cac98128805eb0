"""SaDCPS: controls the population size of a search that it knows nothing else about."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from designopt.arrays import Floats, Ints
from designopt.solvers import operators
from designopt.solvers.options import option
from designopt.solvers.published.de import DeOptions
from designopt.solvers.published.pso import PsoOptions
from designopt.solvers.search import Scores, Search

SMALLEST = 4


@dataclass(frozen=True)
class ControlOptions:
    population: int = option(100, "Largest population", 5, 5000)
    patience: int = option(2, "Generations without progress before the population grows", 1, 1000)


@dataclass(frozen=True)
class SadcpsDeOptions(ControlOptions, DeOptions):
    pass


@dataclass(frozen=True)
class SadcpsPsoOptions(ControlOptions, PsoOptions):
    pass


class Resizable(Protocol):
    population: Scores

    def step(self) -> None: ...
    def keep(self, rows: Ints) -> None: ...
    def add(self, members: Scores) -> None: ...


def increase(size: int, largest: int) -> int:
    return math.ceil(size * (largest - size) ** 2 / largest**2)


def decrease(rng: Generator, size: int, largest: int) -> int:
    if size == largest:
        return min(int(rng.integers(1, max(1, largest // 20) + 1)), size - SMALLEST)
    return min(math.ceil(size**2 * (largest - size) / largest**2), size - SMALLEST)


def without_group_worsts(rng: Generator, order: Ints, groups: int) -> Ints:
    """`order` runs from best to worst. The best is set aside and each random group loses its worst."""
    dropped = [group.max() for group in np.array_split(rng.permutation(len(order) - 1) + 1, groups)]
    return np.delete(order, dropped)


def newcomers(search: Search, population: Scores, count: int) -> Floats:
    rng, order = search.rng, operators.ranking(population)
    groups = np.array_split(rng.permutation(len(order)), rng.integers(1, count + 1))
    elite = population.x[order[[group.min() for group in groups]]]
    parents = np.concatenate((elite, operators.uniform(search, count - len(elite))))
    pairs = (count + 1) // 2
    # A lone parent mates with itself. Near the largest size that copies the best, which is much of the gain.
    first, second = parents[np.resize(rng.permutation(len(parents)), (2, pairs))]
    share = np.sqrt(rng.random((pairs, 1)))
    return np.concatenate((share * first + (1 - share) * second, share * second + (1 - share) * first))[:count]


def sadcps(search: Search, options: ControlOptions, method: Callable[[Search, Scores, Any], Resizable]) -> None:
    inner = method(search, search.begin(operators.uniform(search, SMALLEST)), options)
    rng, largest = search.rng, options.population
    best = operators.best_of(inner.population)
    improving = stalled = 0
    while True:
        size = len(inner.population)
        search.report({"population size": size})
        inner.step()
        order = operators.ranking(inner.population)
        previous, best = best, inner.population.take(order[:1])
        improving, stalled = (improving + 1, 0) if operators.beats(best, previous)[0] else (0, stalled + 1)
        if improving >= 2 * options.patience and size > SMALLEST:
            inner.keep(without_group_worsts(rng, order, decrease(rng, size, largest)))
            improving = 0
        elif stalled >= options.patience:
            if size < largest:
                inner.add(search.evaluate(newcomers(search, inner.population, increase(size, largest))))
            else:
                inner.keep(order[: size - decrease(rng, size, largest)])
            stalled = 0
