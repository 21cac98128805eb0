"""Plain particle swarm."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import Ints
from designopt.solvers import operators
from designopt.solvers.options import option, population_option
from designopt.solvers.search import Scores, Search


@dataclass(frozen=True)
class PsoOptions:
    population: int = population_option(100)
    inertia: float = option(0.4, "Share of its speed that a particle keeps")
    c1: float = option(2.0, "Pull towards the particle's own best", 0, 4)
    c2: float = option(2.0, "Pull towards the swarm's best", 0, 4)
    top_speed: float = option(0.2, "Longest move, as a share of each range", 0.001, 1)


class Swarm:
    """`population` holds each particle's best point."""

    def __init__(self, search: Search, first: Scores, options: PsoOptions) -> None:
        self.search, self.population, self.options = search, first, options
        self.position = first.x.copy()
        self.velocity = np.zeros_like(self.position)

    def step(self) -> None:
        options, own = self.options, self.population
        pull = self.search.rng.random((2, *self.position.shape))
        velocity = (
            options.inertia * self.velocity
            + options.c1 * pull[0] * (own.x - self.position)
            + options.c2 * pull[1] * (operators.best_of(own).x - self.position)
        )
        self.velocity = np.clip(velocity, -options.top_speed, options.top_speed)
        # A swarm that has all reached a bound would stay there, so strays are put back inside.
        self.position = operators.halfway_to_bounds(self.position + self.velocity, self.position)
        new = self.search.evaluate(self.position)
        won = operators.beats(new, own)
        own.data[won] = new.data[won]

    def keep(self, rows: Ints) -> None:
        self.population = self.population.take(rows)
        self.position, self.velocity = self.position[rows], self.velocity[rows]

    def add(self, members: Scores) -> None:
        self.population = self.population.joined(members)
        self.position = np.concatenate((self.position, members.x))
        self.velocity = np.concatenate((self.velocity, np.zeros_like(members.x)))


def pso(search: Search, options: PsoOptions) -> None:
    swarm = Swarm(search, search.begin(operators.uniform(search, options.population)), options)
    while True:
        swarm.step()
