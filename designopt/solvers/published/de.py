"""Plain differential evolution."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from designopt.arrays import Floats, Ints
from designopt.solvers import operators
from designopt.solvers.options import option, population_option
from designopt.solvers.search import Scores, Search

STRATEGIES = ("rand/1", "best/1", "current-to-best/1", "best/2", "rand/2")


@dataclass(frozen=True)
class DeOptions:
    population: int = population_option(100)
    strategy: str = option("rand/1", "How a mutant is built", choices=STRATEGIES)
    F: float = option(0.5, "Size of the difference step", 0.01, 2)
    CR: float = option(0.9, "Share of variables taken from the mutant")


def mutants(strategy: str, x: Floats, best: Floats, picks: Ints, scale: float) -> Floats:
    """`picks` holds three other members for each member, or five for two differences."""
    difference = x[picks[0]] - x[picks[1]]
    if strategy.endswith("/2"):
        difference += x[picks[3]] - x[picks[4]]
    if strategy.startswith("current"):
        return x + scale * (best - x + difference)
    return (best if strategy.startswith("best") else x[picks[2]]) + scale * difference


def trials(rng: Generator, population: Scores, scale: float, rate: float, strategy: str = "rand/1") -> Floats:
    """One for each member; they may lie outside the cube."""
    x = population.x
    picks = operators.others(rng, len(x), 5 if strategy.endswith("/2") else 3)
    best = operators.best_of(population).x if "best" in strategy else x
    return np.where(operators.binomial_mask(rng, x.shape, rate), mutants(strategy, x, best, picks, scale), x)


class DifferentialEvolution:
    def __init__(self, search: Search, first: Scores, options: DeOptions) -> None:
        self.search, self.population, self.options = search, first, options

    def step(self) -> None:
        options, rng = self.options, self.search.rng
        points = trials(rng, self.population, options.F, options.CR, options.strategy)
        new = self.search.evaluate(operators.redraw_outside(rng, points))
        # Ties go to the trial, as Storn and Price have it, so that the population can cross plateaus.
        won = ~operators.beats(self.population, new)
        self.population.data[won] = new.data[won]

    def keep(self, rows: Ints) -> None:
        self.population = self.population.take(rows)

    def add(self, members: Scores) -> None:
        self.population = self.population.joined(members)


def de(search: Search, options: DeOptions) -> None:
    evolution = DifferentialEvolution(search, search.begin(operators.uniform(search, options.population)), options)
    while True:
        evolution.step()
