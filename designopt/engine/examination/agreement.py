"""Counts the independent starts that converged to the best design's value."""

import numpy as np

from designopt.arrays import Floats
from designopt.problem.designs import Designs

SAME = 1e-4  # relative
_ROUNDINGS = 100
_MOST_STARTS = 10_000


def size_of(value: float, spread: float) -> float:
    """An offset makes a value larger than its variation. A sample's spread may narrow the scale, but never widen it."""
    return min(abs(value), spread)


class Starts:
    def __init__(self) -> None:
        self.count = 0
        self._values: list[float] = []
        self._designs: list[Floats] = []

    def add(self, value: float, design: Floats, converged: bool) -> None:
        """Only a feasible end has converged."""
        if self.count < _MOST_STARTS:
            self.count += 1
            self._values += [value] * converged
            self._designs += [design] * converged

    def agreeing(self, best: Designs, lengths: Floats, spread: float, precision: float) -> int:
        """A value of zero has no scale, but ends at the very same design are the same optimum too."""
        if not self._values or not best.feasible.any():
            return 0
        value, design = float(best.minimised[0, 0]), best.values[0]
        tolerance = max(SAME * size_of(value, spread), min(_ROUNDINGS * precision, 0.01) * abs(value))
        is_stepped = np.array([variable.levels > 0 for variable in best.problem.variables])
        reach = np.where(is_stepped, 0.0, SAME * np.maximum(np.abs(design), lengths))
        reach = np.minimum(reach, [SAME * (variable.high - variable.low) for variable in best.problem.variables])
        same_design = (np.abs(np.array(self._designs) - design) <= reach).all(axis=1)
        return int(((np.abs(np.array(self._values) - value) <= tolerance) | same_design).sum())
