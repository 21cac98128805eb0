"""What one local search aims at: the objective, or one place on a trade-off front."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import Bools, Floats, Ints
from designopt.solvers.search import Scores

# Below this, a side's slack is only rounding, and is no room to use.
_REAL_SLACK = 1e-10
_SLACK_USED = 1 - 1e-6  # a tolerance is room to use, but a step aimed at its very edge lands outside half the time


@dataclass(frozen=True)
class Goal:
    """Minimise weights·f. Each finite cap is a further limit, or with `elastic` its worst overshoot is added.

    Results are handled as tables: the objectives, then the constraint sides.
    """

    equalities: Bools
    weights: Floats
    caps: Floats | None = None
    span: Floats | None = None  # the scale of each objective's overshoot
    elastic: bool = False
    ignores_limits: bool = False

    def rows(self, slack: Floats) -> tuple[Ints, Floats, Floats]:
        """(column, factor, bound) of each limit factor·table[column] <= bound. An equality is a thin band."""
        count = len(self.weights)
        sides = np.arange(0 if self.ignores_limits else len(slack))
        both = np.concatenate((sides, sides[self.equalities[sides]]))
        room = np.where((slack > _REAL_SLACK) | self.equalities, _SLACK_USED * slack, 0.0)
        column, factor, bound = count + both, np.where(np.arange(len(both)) < len(sides), 1.0, -1.0), room[both]
        if self.caps is None or self.span is None:
            return column, factor, bound
        capped = np.flatnonzero(np.isfinite(self.caps))
        return (
            np.concatenate((column, capped)),
            np.concatenate((factor, 1 / self.span[capped])),
            np.concatenate((bound, (self.caps / self.span)[capped])),
        )

    def judge(self, f: Floats, violation: Floats) -> tuple[Floats, Floats]:
        """Each design's value and violation with respect to this goal."""
        failed = np.isinf(f[:, 0])
        value = np.where(failed, np.inf, f @ self.weights)
        if self.ignores_limits:
            violation = np.where(failed, np.inf, 0.0)
        if self.caps is not None and self.span is not None:
            overshoot = np.where(failed, np.inf, ((f - self.caps) / self.span).max(axis=1))
            return (value + overshoot, violation) if self.elastic else (value, violation + np.maximum(overshoot, 0))
        return value, violation

    def key(self, design: Scores) -> tuple[float, float]:
        """Sorts single designs, best first."""
        value, violation = self.judge(design.f, design.violation)
        return float(violation[0]), float(value[0])

    def to_beat(self, design: Scores) -> float:
        violation, value = self.key(design)
        return np.inf if violation else value

    def best(self, scores: Scores) -> Scores:
        return scores.take(np.lexsort(self.judge(scores.f, scores.violation))[:1])


def table_of(scores: Scores) -> Floats:
    return np.concatenate((scores.f, scores.g), axis=1)
