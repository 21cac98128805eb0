"""A cheap radial-basis model of a costly one, which picks the trials worth evaluating."""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import operators
from designopt.solvers.search import Scores, Search, excess

_FITTED = 250  # points; the fit takes the cube of their number
_REMEMBERED = 4 * _FITTED
_DISTINCT = 50  # cells to a deviation of the trials; points in one cell count once
_LEAST_WIDTH = 1e-9  # of a population that has collapsed along an axis
_SMOOTHING = 1e-6  # only enough to keep the system well-conditioned


class Surrogate:
    def __init__(self, search: Search) -> None:
        self.search = search
        self._known: Scores | None = None

    def learn(self, scores: Scores) -> None:
        usable = scores.take(~scores.failed)
        self._known = (self._known.joined(usable) if self._known else usable).take(slice(-_REMEMBERED, None))

    def most_promising(self, candidates: Floats, epsilon: float) -> Floats:
        """Of the shape (tries, members, axes); returns one try for each member."""
        predicted = self._predict(candidates.reshape(-1, candidates.shape[2]))
        if predicted is None or self._known is None:
            return candidates[0]
        violation = excess(predicted[:, 1:], self._known.slack[-1], self.search.equalities).sum(axis=1)
        keys = np.stack((predicted[:, 0], operators.relaxed(violation, epsilon))).reshape(2, *candidates.shape[:2])
        return candidates[np.lexsort(keys, axis=0)[0], np.arange(candidates.shape[1])]

    def _predict(self, points: Floats) -> Floats | None:
        from scipy.interpolate import RBFInterpolator

        if not self._known:
            return None
        centre, width = points.mean(axis=0), np.maximum(points.std(axis=0), _LEAST_WIDTH)
        x = (self._known.x - centre) / width
        # Finite-difference points lie almost on top of each other, and would make the fit singular.
        distinct = np.unique(np.round(x * _DISTINCT), axis=0, return_index=True)[1]
        rows = distinct[np.argsort((x[distinct] ** 2).sum(axis=1), kind="stable")[:_FITTED]]
        try:
            model = RBFInterpolator(x[rows], self._known.responses[rows], kernel="cubic", smoothing=_SMOOTHING)
        except (ValueError, np.linalg.LinAlgError):  # too few points, or all in a plane
            return None
        return np.asarray(model((points - centre) / width))
