"""The one way in which the parts of the automatic solver evaluate, so that each sees what the others found."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import operators
from designopt.solvers.auto.goal import table_of
from designopt.solvers.search import Scores, Search

_REMEMBERED = 20_000
_PROBE_SPACING = 1e-6
_FREE_PER_PAID = 5  # repeats cost no evaluation, but they do cost time
_FRESH_BATCH = 200


class Filler(Protocol):
    """Has other work for the workers that a small batch would leave idle."""

    def propose(self, count: int) -> Floats: ...
    def absorb(self, scores: Scores) -> None: ...


class Ledger:
    def __init__(self, search: Search, first: Scores, batch_size: int, observe: Callable[[Scores], None]) -> None:
        self.search, self.batch_size, self.observe = search, batch_size, observe
        self.continuous = np.flatnonzero(search.levels == 0)
        self.discrete = np.flatnonzero(search.levels)
        self.filler: Filler | None = None
        # Per axis, whether a value of zero fails, as a divisor does; NaN until a step to zero has failed.
        self.fails_at_zero = np.where(search.zero_below == 0, np.nan, 0.0)
        self.spent = 0  # by this search; the run may have another, at another scale
        self.jitter = np.zeros(table_of(first).shape[1])  # absolute noise in each result
        usable = table_of(first)[~first.failed]
        self.spread = np.ones_like(self.jitter)
        if len(usable) > 1:
            low, quarter, three_quarters, high = np.sort(usable, axis=0)[
                [0, len(usable) // 4, len(usable) * 3 // 4, -1]
            ]
            self.spread = np.where(
                three_quarters > quarter, three_quarters - quarter, np.where(high > low, high - low, 1)
            )
        self._seen: dict[bytes, Floats] = {}
        self._repeats_allowed = _FREE_PER_PAID * _FRESH_BATCH
        observe(first)

    @property
    def remaining(self) -> int:
        return self.search.budget - self.search.used

    def evaluate(self, points: Floats) -> Scores:
        spare = min(-len(points) % self.batch_size, self.remaining - len(points))
        if spare <= 0 or self.filler is None:
            return self.evaluate_alone(points)
        scores = self.evaluate_alone(np.concatenate((points, self.filler.propose(spare))))
        self.filler.absorb(scores.take(slice(len(points), None)))
        return scores.take(slice(len(points)))

    def levels_of(self, points: Floats) -> Floats:
        levels = self.search.levels[self.discrete]
        return np.minimum(np.floor(points[..., self.discrete] * levels), levels - 1)

    def at_levels(self, point: Floats, levels: Floats) -> Floats:
        points = np.tile(point, (len(levels), 1))
        points[:, self.discrete] = (levels + 0.5) / self.search.levels[self.discrete]
        return points

    def noise(self, table: Floats) -> float:
        """The error of the results near a design, relative to how much they vary."""
        count = self.search.objective_count
        rounding = np.finfo(float).eps * np.abs(table[:count]) / self.spread[:count]
        return float(min(1e-2, max(self.search.precision, rounding.max(), (self.jitter / self.spread).max())))

    def measure_noise(self, design: Scores) -> None:
        """Third differences along a very short line cancel a smooth function and leave the noise (Moré and Wild)."""
        if len(self.continuous) == 0 or design.failed[0]:
            return
        step = np.zeros(self.search.dimension)
        inward = np.where(design.x[0, self.continuous] > 0.5, -_PROBE_SPACING, _PROBE_SPACING)
        step[self.continuous] = inward * self.search.rng.uniform(0.5, 1, len(inward))
        line = design.joined(self.evaluate(design.x + step * np.arange(1, 5)[:, None]))
        third = np.abs(np.diff(table_of(line), 3, axis=0)).max(axis=0)
        self.jitter = np.where(np.isfinite(third), third / 4, 0.0)

    def evaluate_alone(self, points: Floats) -> Scores:
        before = self.search.used
        scores = self.search.evaluate(points) if len(self.continuous) else self._evaluate_new(operators.clamp(points))
        self.spent += self.search.used - before
        self.observe(scores)
        return scores

    def _evaluate_new(self, points: Floats) -> Scores:
        """With only discrete variables the same design comes up again and again, and is paid for once."""
        self.search.checkpoint()
        if len(self._seen) > _REMEMBERED:
            self._seen.clear()
        if self._repeats_allowed < 0:
            self._pay_for_fresh_designs()
        keys = self._keys(points)
        new = {key: row for row, key in enumerate(keys) if key not in self._seen}
        self._repeats_allowed -= len(keys) - len(new)
        if new:
            self._pay_for(points[list(new.values())])
        scores = Scores(np.array([self._seen[key] for key in keys]), points.shape[1], self.search.objective_count)
        scores.x[:] = points
        return scores

    def _pay_for_fresh_designs(self) -> None:
        """A search that only repeats itself would never end."""
        points = operators.uniform(self.search, _FRESH_BATCH)
        new = {key: row for row, key in enumerate(self._keys(points)) if key not in self._seen}
        self.observe(self._pay_for(points[list(new.values())] if len(new) > _FRESH_BATCH / 10 else points))

    def _pay_for(self, points: Floats) -> Scores:
        scores = self.search.evaluate(points)
        self._seen.update(zip(self._keys(points), scores.data.copy(), strict=True))
        self._repeats_allowed += _FREE_PER_PAID * len(points)
        return scores

    def _keys(self, points: Floats) -> list[bytes]:
        return [row.tobytes() for row in self.levels_of(points)]
