"""How much the responses vary, and how much of that is noise. It sizes finite differences and tolerances."""

from collections.abc import Callable

import numpy as np

from designopt.arrays import Floats
from designopt.solvers.search import Scores, Search

_PROBE_SPACING = 1e-6  # in the cube; a smooth function's third difference is then below rounding
_PROBES = 4  # with the design itself, two third differences
_THIRD_DIFFERENCE_GAIN = 4.0  # about √20, by which it multiplies independent errors
_MOST_NOISE = 1e-2  # beyond this, steps sized to it would span the features that they should measure


class Noise:
    def __init__(self, search: Search, first: Scores) -> None:
        self._search = search
        usable = first.responses[~first.failed]
        self.absolute = np.zeros(usable.shape[1])
        self.spread = np.ones(usable.shape[1])  # interquartile range in the first sample
        if (count := len(usable)) > 1:
            low, lower, upper, high = np.sort(usable, axis=0)[[0, count // 4, count * 3 // 4, -1]]
            self.spread = np.where(upper > lower, upper - lower, np.where(high > low, high - low, 1))

    def relative(self, responses: Floats) -> float:
        """The error near a design with these responses, as a share of their spread."""
        count = self._search.objective_count
        rounding = np.finfo(float).eps * np.abs(responses[:count]) / self.spread[:count]
        return float(min(_MOST_NOISE, max(self._search.precision, rounding.max(), (self.absolute / self.spread).max())))

    def measure(self, design: Scores, evaluate: Callable[[Floats], Scores]) -> None:
        """Third differences along a very short line cancel a smooth function and leave the noise (Moré and Wild)."""
        continuous = np.flatnonzero(self._search.levels == 0)
        if len(continuous) == 0 or design.failed[0]:
            return
        step = np.zeros(self._search.dimension)
        inward = np.where(design.x[0, continuous] > 0.5, -_PROBE_SPACING, _PROBE_SPACING)
        step[continuous] = inward * self._search.rng.uniform(0.5, 1, len(inward))
        line = design.joined(evaluate(design.x + step * np.arange(1, _PROBES + 1)[:, None]))
        third = np.abs(np.diff(line.responses, 3, axis=0)).max(axis=0)
        self.absolute = np.where(np.isfinite(third), third / _THIRD_DIFFERENCE_GAIN, 0.0)
