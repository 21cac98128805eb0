"""The results around a design as a smooth function, with its slopes by finite differences."""

import numpy as np

from designopt.arrays import Bools, Floats, Ints
from designopt.solvers.auto.goal import Goal, table_of
from designopt.solvers.auto.ledger import Ledger
from designopt.solvers.search import Scores

_SHIFT_AT_ZERO = 0.01
_DEEPEST = 1e-6  # how far one search takes a variable towards a zero that fails
_LINEAR = 1e3  # a shift this large makes the logarithm a straight line


class Chart:
    """Coordinates for a local search.

    Sizes, loads and thicknesses act through their ratios, so a positive variable is searched by its logarithm:
    power laws become near-linear, and an optimum at a thousandth of the range is as easy as any other.
    """

    def __init__(self, zero_below: Floats, start: Floats, logarithmic: bool, lowest: Floats) -> None:
        floor = np.where(start > 0, np.clip(start, 1e-9, _SHIFT_AT_ZERO), _SHIFT_AT_ZERO)
        floor = np.where(lowest > 0, lowest, floor)
        self._natural_shift = np.clip(zero_below, floor, _LINEAR)
        self._shift = self._natural_shift if logarithmic else np.full(len(start), _LINEAR)

    def to_chart(self, u: Floats) -> Floats:
        return (self._shift + 0.5) * np.sign(u) * np.log1p(np.abs(u) / self._shift)

    def to_cube(self, z: Floats) -> Floats:
        return self._shift * np.sign(z) * np.expm1(np.abs(z) / (self._shift + 0.5))

    def stretch(self, u: Floats) -> Floats:
        """du/dz."""
        return (np.abs(u) + self._shift) / (self._shift + 0.5)

    def natural_length(self, u: Floats) -> Floats:
        return np.maximum((np.abs(u) + self._natural_shift) / (self._natural_shift + 0.5), np.abs(u))


class Surface:
    """Varies the continuous axes and the `relaxed` discrete ones, and remembers the best design that it meets.

    Only allowed values are ever evaluated: between levels, results are interpolated over a simplex of them.
    """

    def __init__(
        self, ledger: Ledger, goal: Goal, start: Scores, relaxed: Ints, logarithmic: bool, central: bool
    ) -> None:
        self.ledger, self.goal, self.relaxed = ledger, goal, relaxed
        self.axes = np.concatenate((ledger.continuous, relaxed))
        self.central = central
        self.latest = self.best = start
        self._best_key = goal.key(start)
        self._levels = ledger.search.levels[relaxed]
        self._base = start.x[0].copy()
        self._base[relaxed] = (
            np.minimum(np.floor(self._base[relaxed] * self._levels), self._levels - 1) + 0.5
        ) / self._levels
        self.low = np.concatenate((ledger.search.lower[ledger.continuous], 0.5 / self._levels))
        self.high = np.concatenate((ledger.search.upper[ledger.continuous], 1 - 0.5 / self._levels))
        self.start = np.clip(self._base[self.axes], self.low, self.high)
        self._logarithmic = logarithmic
        self.keep_off_zero()
        self._level_slopes = np.empty((len(ledger.jitter), 0))
        self._at = b"" if len(relaxed) else self.start.tobytes()
        self._table = table_of(start)[0]

    def keep_off_zero(self, also: Bools | bool = False) -> None:
        """Where zero fails, a step to the bound would only be cut back. A true logarithm crosses decades instead."""
        ledger = self.ledger
        fails = ((ledger.fails_at_zero[self.axes] == 1) | also) & (ledger.search.levels[self.axes] == 0)
        lowest = np.where(fails, self.start * (_DEEPEST if self._logarithmic else _DEEPEST**0.5), 0.0)
        self.low = np.where(fails, np.maximum(self.low, lowest), self.low)
        self.chart = Chart(ledger.search.zero_below[self.axes], self.start, self._logarithmic, lowest)

    def evaluate(self, u: Floats) -> Scores:
        """Rows of values for the varied axes."""
        points = np.repeat(self._base[None], len(u), axis=0)
        points[:, self.axes] = u
        scores = self.ledger.evaluate(points)
        value, violation = self.goal.judge(scores.f, scores.violation)
        row = int(np.lexsort((value, violation))[0])
        if (violation[row], value[row]) < self._best_key:
            self.best, self._best_key = scores.take([row]), (float(violation[row]), float(value[row]))
        return scores

    def table(self, u: Floats) -> Floats:
        """The objectives and constraint sides; not finite where the evaluation failed."""
        if u.tobytes() != self._at:
            self._at = u.tobytes()
            if len(self.relaxed):
                self._table = self._interpolated(u)
            else:
                self.latest = self.evaluate(u[None])
                self._table = table_of(self.latest)[0]
        return self._table

    def slopes(self, u: Floats) -> Floats:
        """The table's derivatives in the cube, a column for each varied axis."""
        self.table(u)
        count = len(self.ledger.continuous)
        if count == 0:
            return self._level_slopes
        here, table = self.latest.x[0, self.axes], table_of(self.latest)[0]
        noise = self.ledger.noise(table)
        # These powers balance truncation against noise. The floor keeps a tiny variable's step above rounding.
        best_step = 0.3 * noise ** (1 / 3 if self.central else 1 / 2)
        floor = np.where(self.ledger.fails_at_zero[self.ledger.continuous] == 1, 0.0, 0.01)
        step = best_step * np.maximum(self.chart.natural_length(here)[:count], floor)
        step = np.where(here[:count] + step > self.high[:count], -step, step)
        slopes = self._differences(here, table, np.arange(count), step)
        if self.central:
            behind = here[:count] - step
            inside = np.flatnonzero((self.low[:count] <= behind) & (behind <= self.high[:count]))
            slopes[inside] = (slopes[inside] + self._differences(here, table, inside, -step[inside])) / 2
        for factor in (-1.0, 0.7, -0.6):  # a failed neighbour is tried on the other side, then nearer
            missing = np.flatnonzero(~np.isfinite(slopes).all(axis=1))
            if len(missing) == 0:
                break
            slopes[missing] = self._differences(here, table, missing, factor * step[missing])
        return np.concatenate((np.where(np.isfinite(slopes), slopes, 0.0).T, self._level_slopes), axis=1)

    def _differences(self, here: Floats, table: Floats, columns: Ints, step: Floats) -> Floats:
        if len(columns) == 0:
            return np.empty((0, len(table)))
        rows = np.arange(len(columns))
        points = np.repeat(here[None], len(columns), axis=0)
        search, axes = self.ledger.search, self.axes[columns]
        points[rows, columns] = np.minimum(np.maximum(here[columns] + step, search.lower[axes]), search.upper[axes])
        return (table_of(self.evaluate(points)) - table) / (points[rows, columns] - here[columns])[:, None]

    def _interpolated(self, u: Floats) -> Floats:
        count, first = len(self.relaxed), len(self.ledger.continuous)
        position = u[first:] * self._levels - 0.5
        corner = np.clip(np.floor(position), 0, self._levels - 2)
        fraction = position - corner
        order = np.argsort(-fraction, kind="stable")
        raised = np.arange(count + 1)[:, None] > np.argsort(order)  # Kuhn's simplex: one more axis at each vertex
        points = np.repeat(u[None], count + 1, axis=0)
        points[:, first:] = (corner + raised + 0.5) / self._levels
        vertices = self.evaluate(points)
        tables = table_of(vertices)
        rises = np.diff(tables, axis=0)[np.argsort(order)]
        self._level_slopes = rises.T * self._levels
        self.latest = vertices.take([int((fraction > 0.5).sum())])
        return tables[0] + fraction @ rises
