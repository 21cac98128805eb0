"""GOMCDE: multi-objective differential evolution with generalised opposition-based learning."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from designopt.arrays import Floats
from designopt.solvers import operators, pareto
from designopt.solvers.options import option, population_option
from designopt.solvers.published import de
from designopt.solvers.search import Scores, Search


@dataclass(frozen=True)
class GomcdeOptions:
    population: int = population_option(100)
    F: float = option(0.2, "Size of the difference step", 0.01, 2)
    CR: float = option(0.8, "Share of variables taken from the mutant")
    jump_rate: float = option(0.3, "Chance per generation of trying the opposite population")


def opposite(rng: Generator, x: Floats, low: Floats, high: Floats) -> Floats:
    """k(a + b) - x, with one k for each design; a coordinate that leaves the cube is redrawn in [a, b]."""
    mirrored = rng.random((len(x), 1)) * (low + high) - x
    return np.where((mirrored < 0) | (mirrored > 1), low + rng.random(x.shape) * (high - low), mirrored)


def fitness(f: Floats, violation: Floats, feasible_share: float) -> Floats:
    """What the pool is ranked on. No design in it has failed."""
    feasible = violation == 0
    if feasible.all():
        return f
    if not feasible.any():
        return np.repeat(violation[:, None], f.shape[1], axis=1)
    floor = feasible_share * f[feasible].min(axis=0) + (1 - feasible_share) * f[feasible].max(axis=0)
    result = pareto.normalised(np.where(feasible[:, None], f, np.maximum(f, floor)))
    result[~feasible] += pareto.normalised(violation[~feasible, None])
    return result


def _select(pool: Scores, count: int, feasible_share: float) -> Scores:
    unusable = ~np.isfinite(pool.violation)
    rows = np.flatnonzero(~unusable)
    if len(rows):
        ranked_on = fitness(pool.f[rows], pool.violation[rows], feasible_share)
        rows = rows[pareto.best_first(ranked_on, pareto.ranks(ranked_on), count)]
    return pool.take(np.concatenate((rows, np.flatnonzero(unusable)[::-1]))[:count])


def gomcde(search: Search, options: GomcdeOptions) -> None:
    rng, size = search.rng, options.population

    def challenged(population: Scores, points: Floats) -> Scores:
        return _select(population.joined(search.evaluate(points)), size, float(population.feasible.mean()))

    population = search.begin(operators.uniform(search, size))
    population = challenged(population, opposite(rng, population.x, np.zeros(1), np.ones(1)))
    while True:
        population = challenged(population, de.trials(rng, population, options.F, options.CR))
        if rng.random() < options.jump_rate:
            x = population.x
            population = challenged(population, opposite(rng, x, x.min(axis=0), x.max(axis=0)))
