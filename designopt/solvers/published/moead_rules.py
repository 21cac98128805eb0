"""When a MOEA/D child replaces the holder of a subproblem. The variants differ in nothing else."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from designopt.arrays import Bools, Floats, Ints
from designopt.solvers import operators
from designopt.solvers.search import Scores

CONTROL_SHARE = 0.8  # of the run, after which ε is zero and θ a right angle


class Contenders(NamedTuple):
    """One side of many contests."""

    value: Floats  # on the subproblem at stake
    violation: Floats
    offset: Floats  # from the ideal point; a row for each objective


class Cdp:
    """Feasibility first."""

    gains_first = False  # whether a child spends its replacements first where it also has the better value

    def __init__(self, rng: Generator, first: Scores) -> None:
        self.rng = rng
        self.initial = operators.violation_from_worst(first, 0.05)
        self.epsilon = 0.0

    def prepare(self, progress: float, population: Scores) -> dict[str, float]:
        """Adapts to a new generation, and says what was adapted."""
        return {}

    def replaces(self, child: Contenders, holder: Contenders) -> Bools:
        relaxed = (operators.relaxed(side.violation, self.epsilon) for side in (child, holder))
        return operators.wins(child.value, next(relaxed), holder.value, next(relaxed))

    def precedence(self, value: Floats, violation: Floats) -> Ints:
        """Children in the order in which they take a place that several of one batch have won."""
        return np.lexsort((value, operators.relaxed(violation, self.epsilon)))


class Epsilon(Cdp):
    def prepare(self, progress: float, population: Scores) -> dict[str, float]:
        self.epsilon = self.initial * max(0.0, 1 - progress / CONTROL_SHARE) ** 2
        return {"ε": self.epsilon}


class AdaptiveEpsilon(Cdp):
    """C-MOEA/D."""

    def prepare(self, progress: float, population: Scores) -> dict[str, float]:
        violations = population.violation[np.isfinite(population.violation)]
        self.epsilon = float(violations.mean() * population.feasible.mean()) if len(violations) else 0.0
        return {"ε": self.epsilon}


class StochasticRanking(Cdp):
    chance = 0.01

    def replaces(self, child: Contenders, holder: Contenders) -> Bools:
        on_value = self.rng.random(len(child.value)) < self.chance
        return np.where(on_value, child.value < holder.value, super().replaces(child, holder))


class Acdp(Cdp):
    """Designs in a like direction compete on violation; others, by chance, on value alone."""

    # Otherwise poor but feasible children keep wiping out the designs that are crossing a band.
    gains_first = True

    def prepare(self, progress: float, population: Scores) -> dict[str, float]:
        size = len(population)
        power = math.log(size) / math.log(1 + CONTROL_SHARE)
        self.angle = min(math.pi / 2, math.pi / (2 * size) * (1 + progress) ** power)
        self.feasible_share = float(population.feasible.mean())
        return {"θ [rad]": self.angle}

    def replaces(self, child: Contenders, holder: Contenders) -> Bools:
        better = child.value < holder.value
        doubtful = (child.violation + holder.violation > 0).nonzero()[0]
        if len(doubtful):
            a, b = child.offset.take(doubtful, axis=1), holder.offset.take(doubtful, axis=1)
            # Asked this way round, a failed design's undefined angle counts as small, and violation decides.
            apart = (a * b).sum(axis=0) < math.cos(self.angle) * np.sqrt((a * a).sum(axis=0) * (b * b).sum(axis=0))
            lucky = better & (self.rng.random(len(better)) < self.feasible_share)
            better[doubtful] = np.where(apart, lucky[doubtful], (child.violation < holder.violation)[doubtful])
        return better

    def precedence(self, value: Floats, violation: Floats) -> Ints:
        # Favouring the feasible here would cut off the very lines of descent that cross a band.
        return np.argsort(value, kind="stable")
