"""Tells an optimum from a point on the way down to a pole, as of ln(x - 3) or -1/x.

Towards an optimum, each tenfold step nearer gains less than the one before. Towards a pole it does not.
"""

import numpy as np

from designopt.arrays import Floats, Ints
from designopt.engine.examination.neighbourhood import FAR, SMALL, Neighbourhood, continuous_columns
from designopt.problem.designs import Designs

_NEAR = 1e-4  # of each value
_SUSPICIOUS = 0.05  # the near move's share of the far move's loss; 0.003 where the objective is smooth
_NOTICEABLE = 1e-9  # of the objective
_UNDIMINISHED = 0.8  # each gain's share of the one before: 1 for a logarithm, more for a power
_STEEP = 10.0  # relative gain per relative move, which no optimum leaves to be had
# From a pole, relative. The last lies well above rounding; each tenth less costs a costly model five calls.
_DISTANCES = {False: np.array([1e-4, 1e-7, 1e-10]), True: np.array([1e-3, 1e-5, 1e-7])}
_TOWARDS_ZERO = np.array([1.0, 1e-10, 1e-20, 1e-30])
_GOLDEN_SECTION = 0.381966
_MOST_CHASED = 2
_OVERFLOWING = 1e305
_ABOUT_TO_OVERFLOW = 1e100  # ten decades nearer to a pole, such a value may be infinite


def runaway_columns(around: Neighbourhood, objective: int) -> list[int]:
    """The variables along which this objective of a feasible design improves without end."""
    chase = _Chase(around, objective)
    with np.errstate(all="ignore"):
        return chase.pole_at_zero() or chase.pole_nearby()


class _Chase:
    def __init__(self, around: Neighbourhood, objective: int) -> None:
        self.around, self.objective = around, objective
        self.columns = continuous_columns(around.design.problem)
        self.columns = self.columns[around.values[self.columns] != 0]
        self.sign = float(around.design.problem.signs[objective])
        self.distances = _DISTANCES[around.design.problem.is_costly]
        self.best = float(around.design.minimised[0, objective])

    def _values(self, designs: Floats, within_limits: bool = False) -> Floats:
        return self._objective(self.around.evaluate(np.clip(designs, self.around.low, self.around.high)), within_limits)

    def _objective(self, designs: Designs, within_limits: bool) -> Floats:
        """To minimise; infinite where there is no value."""
        values = self.sign * designs.objectives[:, self.objective]
        return np.where(~np.isfinite(values) | (within_limits & designs.broken.any(axis=1)), np.inf, values)

    def _scaled(self, design: Floats, columns: Ints, factors: Floats) -> Floats:
        """For each column alone, a design for each factor."""
        designs = np.tile(design, (len(columns), len(factors), 1))
        designs[np.arange(len(columns)), :, columns] *= factors
        return designs.reshape(-1, len(design))

    def pole_at_zero(self) -> list[int]:
        around, here = self.around, self.around.values
        is_small = (around.low <= 0) & (around.high >= 0) & (np.abs(here) < SMALL * (around.high - around.low))
        small = self.columns[is_small[self.columns]].tolist()
        # A limit such as x == y lets them go only together.
        groups = [[column] for column in small] + [small] * (len(small) > 1)
        if not groups:
            return []
        masks = np.array([np.isin(np.arange(len(here)), group) for group in groups])
        gains = self.best - self._values(np.where(masks, _TOWARDS_ZERO[1] * here, here), within_limits=True)
        found: list[int] = []
        for group, mask, gain in zip(groups, masks, gains, strict=True):
            is_gaining = gain > _NOTICEABLE * abs(self.best) or self.best < -_ABOUT_TO_OVERFLOW
            if is_gaining and not (found and len(group) > 1):
                start = here * max(1.0, 1e-30 / np.abs(here[mask]).max())  # room to shrink without underflow
                designs = np.where(mask, np.outer(np.append(_TOWARDS_ZERO, 0.0), start), here)
                *approach, at_zero = self._values(designs, within_limits=True)
                overflows = min(approach) < -_ABOUT_TO_OVERFLOW and approach[-1] == np.inf
                found += group * bool((overflows or _is_undiminished(np.array(approach))) and at_zero == np.inf)
        return found

    def pole_nearby(self) -> list[int]:
        around = self.around
        if len(self.columns) == 0:
            return []
        near, far = (self._objective(moved, within_limits=False) for moved in (around.scaled(_NEAR), around.far))
        if np.isfinite(near).all() and not self._is_suspicious(near, far).any():
            return []
        factors = 1 + np.array([_NEAR, -_NEAR, FAR, -FAR])
        moved = self._values(self._scaled(around.values, self.columns, factors)).reshape(-1, 2, 2)
        changes = np.nan_to_num(np.abs(moved[:, 0] - self.best), posinf=0.0).max(axis=1)
        order = np.argsort(-changes, kind="stable")
        suspects = self.columns[order[self._is_suspicious(moved[order, 0], moved[order, 1]).any(axis=1)]]
        design, value = around.values, self.best
        for column in suspects[:_MOST_CHASED].tolist():
            design, value = self._close_in(design, value, column)
            if found := self._poles_at(design, value, suspects):
                return found
        return []

    def _is_suspicious(self, near: Floats, far: Floats) -> np.ndarray:
        """Whether a near move loses much of what a far one does, as in a funnel, or adds much to a gain."""
        loss, size = near - self.best, abs(self.best)
        is_funnel = (loss > _NOTICEABLE * size) & (near < far) & (loss > _SUSPICIOUS * (far - self.best))
        return np.asarray(is_funnel | ((loss < _STEEP * _NEAR * self.best) & (self.best < 0) & (far > near)))

    def _close_in(self, design: Floats, value: float, column: int) -> tuple[Floats, float]:
        """A golden-section search along one variable, which needs neither slopes nor a value everywhere."""
        design, size = design.copy(), abs(design[column])

        def is_better(place: float) -> bool:
            nonlocal design, value
            trial = design.copy()
            trial[column] = place = min(max(place, self.around.low[column]), self.around.high[column])
            if place == design[column] or not (found := self._values(trial[None], within_limits=True)[0]) < value:
                return False
            design, value = trial, float(found)
            return True

        ends = []
        for step in (-self.distances[-1] * size, self.distances[-1] * size):
            while abs(step) < size and is_better(design[column] + step):
                step *= 10
            ends.append(design[column] + step)
        low, high = min(ends[0], design[column] - abs(step)), ends[1]
        while high - low > 0.1 * self.distances[-1] * size:
            here = design[column]
            place = here + _GOLDEN_SECTION * (low - here if here - low > high - here else high - here)
            if is_better(place):
                low, high = (here, high) if place > here else (low, here)
            else:
                low, high = (low, place) if place > here else (place, high)
        return design, value

    def _poles_at(self, design: Floats, value: float, columns: Ints) -> list[int]:
        if value < -_OVERFLOWING:
            return columns.tolist()
        factors = 1 + np.concatenate((self.distances, -self.distances))
        approaches = self._values(self._scaled(design, columns, factors)).reshape(len(columns), 2, -1)
        pairs = zip(columns.tolist(), approaches, strict=True)
        return [column for column, sides in pairs if any(value <= s[-1] and _is_undiminished(s) for s in sides)]


def _is_undiminished(approach: Floats) -> bool:
    """For values at ever smaller distances, each the same factor nearer."""
    gains = -np.diff(approach)
    is_gaining = np.isfinite(approach).all() and gains[0] > _NOTICEABLE * abs(approach[0])
    return bool(is_gaining and (gains[1:] >= _UNDIMINISHED * gains[:-1]).all())
