"""LSHADE44: differential evolution with four competing strategies and a shrinking population."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from designopt.arrays import Floats, Ints
from designopt.solvers import operators
from designopt.solvers.options import option, population_option
from designopt.solvers.search import Scores, Search

STRATEGIES = ("pbest/bin", "pbest/exp", "randrl/bin", "randrl/exp")
_ADAPTED = ("ε", "population size", *(f"strategy shares: {name}" for name in STRATEGIES))
SMALLEST_POPULATION = 5
CONTROL_SHARE = 0.8  # of the budget, after which ε is zero


@dataclass(frozen=True)
class LshadeOptions:
    population: int = population_option(0, "10 per variable")
    memory: int = option(10, "Slots that remember successful F and CR", 1, 1000)
    elite_share: float = option(0.2, "Share of the population that counts as best", 0.01, 1)
    scale_constraints: bool = option(True, "Weigh limits by their typical size; false sums raw violations")


class NoEpsilon:
    """Feasibility first."""

    def __init__(self, first: Scores) -> None:
        self.initial = operators.violation_from_worst(first, 0.2)

    def level(self, progress: float, population: Scores, trials: Scores) -> float:
        """ε for the next generation; progress reaches 1 when control ends."""
        return 0.0


class DecayingEpsilon(NoEpsilon):
    """Takahama and Sakai's schedule, which has ε at 1e-5 when 95% of the control period is gone."""

    def level(self, progress: float, population: Scores, trials: Scores) -> float:
        if progress >= 1 or self.initial == 0:
            return 0.0
        power = max(3.0, (-5 - math.log10(self.initial)) / math.log10(0.05))
        return float(self.initial * (1 - progress) ** power)


class ImprovedEpsilon(NoEpsilon):
    """Tightens while few members are feasible, and opens wide again once half are."""

    def __init__(self, first: Scores) -> None:
        super().__init__(first)
        self.epsilon = self.initial
        self.largest = 0.0

    def level(self, progress: float, population: Scores, trials: Scores) -> float:
        self.largest = max([self.largest, *filter(math.isfinite, trials.violation.tolist())])
        if progress >= 1:
            self.epsilon = 0.0
        elif np.count_nonzero(population.violation) > len(population) / 2:
            self.epsilon *= (1 - progress) ** 2
        else:
            self.epsilon = 1.1 * self.largest
        return self.epsilon


class Competition:
    """Draws each member's strategy, F and CR, and learns from those that succeed."""

    def __init__(self, slots: int) -> None:
        self.successes = np.zeros(len(STRATEGIES))
        self.scale_memory = np.full((len(STRATEGIES), slots), 0.5)
        self.rate_memory = self.scale_memory.copy()
        self.next_slot = np.zeros(len(STRATEGIES), dtype=np.int64)
        self._set_shares()

    def _set_shares(self) -> None:
        counts = self.successes + 2
        self.shares = counts / sum(counts.tolist())
        self._thresholds = self.shares.cumsum()[:-1]

    def draw(self, rng: Generator, count: int) -> tuple[Ints, Floats, Floats]:
        u = rng.random((3, count))
        strategy = self._thresholds.searchsorted(u[0], "right")
        slot = (u[1] * self.scale_memory.shape[1]).astype(np.int64)
        centre = self.scale_memory[strategy, slot]
        # Inverting the Cauchy distribution between 0 and 1 equals redrawing until inside, with no loop.
        low, high = np.arctan(-10 * centre), np.arctan(10 - 10 * centre)
        scale = centre + 0.1 * np.tan(low + u[2] * (high - low))
        # At least half of all draws lie inside, so the first inside of 12 is all but certain to exist.
        rates = self.rate_memory[strategy, slot] + 0.1 * rng.standard_normal((12, count))
        rate = rates[(np.abs(rates - 0.5) <= 0.5).argmax(axis=0), np.arange(count)]
        return strategy, scale, operators.clamp(rate)

    def learn(self, strategy: Ints, scale: Floats, rate: Floats, gain: Floats) -> None:
        """Takes the successful trials only."""
        if len(strategy) == 0:
            return
        largest = max(gain.tolist())
        if largest < math.inf:
            weight = gain / max(largest, 1e-300)
        else:  # replacing a failed design is an infinite gain
            weight = np.where(gain < largest, gain / gain.max(initial=1e-300, where=gain < largest), 1.0)
        count, total, rates, scales, squares = (
            np.bincount(strategy, weights, len(STRATEGIES))
            for weights in (None, weight, weight * rate, weight * scale, weight * scale * scale)
        )
        learned = (scales > 0).nonzero()[0]
        slot = self.next_slot[learned]
        self.scale_memory[learned, slot] = squares[learned] / scales[learned]
        self.rate_memory[learned, slot] = rates[learned] / total[learned]
        self.next_slot[learned] = (slot + 1) % self.scale_memory.shape[1]
        self.successes += count
        self._set_shares()
        if min(self.shares.tolist()) < 0.05:
            self.successes[:] = 0
            self._set_shares()


class Lshade:
    """One run over `planned` evaluations: take `trials`, evaluate them, and hand them to `select`."""

    def __init__(
        self,
        search: Search,
        first: Scores,
        planned: int,
        rule: Callable[[Scores], NoEpsilon],
        options: LshadeOptions,
        smallest: int = SMALLEST_POPULATION,
    ) -> None:
        self.rng, self.options, self.planned, self.smallest = search.rng, options, planned, smallest
        self.first_size = self.spent = len(first)
        self.rule = rule(first)
        self.epsilon = self.rule.level(0.0, first, first)
        self.population = first.take(operators.ranking(first, self.epsilon))  # kept sorted, best first
        self.competition = Competition(options.memory)

    def trials(self) -> Floats:
        """One for each member; they may lie outside the cube."""
        rng, x = self.rng, self.population.x.copy()  # contiguous, which halves the time of what follows
        size = len(x)
        strategy, scale, rate = self._drawn = self.competition.draw(rng, size)
        a, b, c = operators.others(rng, size, 3)
        elite = (rng.random(size) * max(1, round(self.options.elite_share * size))).astype(np.int64)
        # The population is sorted, so the best of three is the one with the lowest row.
        base = np.minimum(np.minimum(a, b), c)
        to_elite = strategy < 2
        plus = np.where(to_elite | (a != base), a, c)
        minus = np.where(to_elite | (b != base), b, c)
        step = scale[:, None]
        mutant = np.where(to_elite[:, None], x + step * (x.take(elite, 0) - x), x.take(base, 0))
        mutant += step * (x.take(plus, 0) - x.take(minus, 0))
        crossed = np.where(
            (strategy % 2 == 0)[:, None],
            operators.binomial_mask(rng, x.shape, rate),
            operators.exponential_mask(rng, x.shape, rate),
        )
        return np.where(crossed, mutant, x)

    def select(self, trials: Scores, rows: Ints | None = None, accept_ties: bool = False) -> None:
        """`rows` are the members whose trials were evaluated, when not all were."""
        population = self.population
        rows = np.arange(len(trials)) if rows is None else rows
        held_value, held = population.value[rows], operators.relaxed(population.violation[rows], self.epsilon)
        new = operators.relaxed(trials.violation, self.epsilon)
        won = operators.wins(trials.value, new, held_value, held)
        gain = np.where(new < held, held - new, held_value - trials.value)
        (strategy, scale, rate), winners = self._drawn, rows[won]
        self.competition.learn(strategy[winners], scale[winners], rate[winners], gain[won])
        if accept_ties:
            won = ~operators.wins(held_value, held, trials.value, new)
        population.data[rows[won]] = trials.data.compress(won, 0)
        self.spent += len(trials)
        progress = min(1.0, self.spent / self.planned)
        self.epsilon = self.rule.level(progress / CONTROL_SHARE, population, trials)
        size = round(self.first_size + (self.smallest - self.first_size) * progress)
        self.population = population.take(operators.ranking(population, self.epsilon)[:size])

    def adapted(self) -> dict[str, float]:
        return dict(zip(_ADAPTED, (self.epsilon, len(self.population), *self.competition.shares.tolist()), strict=True))


def lshade44(search: Search, options: LshadeOptions, rule: Callable[[Scores], NoEpsilon]) -> None:
    size = options.population or min(10 * search.dimension, 5000)
    first = search.begin(operators.uniform(search, size), options.scale_constraints)
    evolution = Lshade(search, first, search.budget, rule, options)
    while True:
        search.report(evolution.adapted())
        evolution.select(search.evaluate(evolution.trials()))
