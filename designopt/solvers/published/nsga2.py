"""NSGA-II, with Deb's constrained domination."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from designopt.arrays import Floats, Ints
from designopt.solvers import operators, pareto
from designopt.solvers.options import option, population_option
from designopt.solvers.search import Scores, Search


@dataclass(frozen=True)
class Nsga2Options:
    population: int = population_option(100)
    crossover_rate: float = option(0.9, "Share of pairs that are crossed")
    crossover_index: float = option(20.0, "Larger keeps children nearer their parents", 0, 200)
    mutation_index: float = option(20.0, "Larger makes mutations smaller", 0, 200)


def survivors(pool: Scores, count: int) -> Ints:
    """Best first: the feasible by rank and crowding, then the rest by violation."""
    feasible, infeasible = np.flatnonzero(pool.feasible), np.flatnonzero(~pool.feasible)
    if len(feasible):
        feasible = feasible[pareto.best_first(pool.f[feasible], pareto.ranks(pool.f[feasible]), count)]
    return np.concatenate((feasible, infeasible[np.argsort(pool.violation[infeasible], kind="stable")]))[:count]


def simulated_binary(rng: Generator, first: Floats, second: Floats, options: Nsga2Options) -> Floats:
    u = rng.random(first.shape)
    spread = np.where(u <= 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / (options.crossover_index + 1))
    spread *= rng.choice((-1.0, 1.0), first.shape)
    crossed = (rng.random(first.shape) < 0.5) & (rng.random((len(first), 1)) < options.crossover_rate)
    middle, half = (first + second) / 2, np.where(crossed, spread, 1.0) * (first - second) / 2
    return np.concatenate((middle + half, middle - half))


def nsga2(search: Search, options: Nsga2Options) -> None:
    rng, size = search.rng, options.population
    pool = search.begin(operators.uniform(search, size))
    while True:
        population = pool.take(survivors(pool, size))
        # The population is sorted, so the lower row wins a tournament.
        first, second = population.x[rng.integers(size, size=(2, 2, (size + 1) // 2)).min(axis=0)]
        children = simulated_binary(rng, first, second, options)[:size]
        children += operators.polynomial_steps(search, size, options.mutation_index)
        pool = population.joined(search.evaluate(children))
