"""A cheap radial-basis model of a costly one, which picks the trials worth evaluating."""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import operators
from designopt.solvers.auto.goal import table_of
from designopt.solvers.search import Scores, Search

_FITTED = 250


class Surrogate:
    def __init__(self, search: Search) -> None:
        self.search = search
        self._known: Scores | None = None

    def learn(self, scores: Scores) -> None:
        usable = scores.take(~scores.failed)
        self._known = (self._known.joined(usable) if self._known else usable).take(slice(-4 * _FITTED, None))

    def most_promising(self, candidates: Floats, epsilon: float) -> Floats:
        """Of the shape (tries, members, axes); returns one try for each member."""
        predicted = self._predict(candidates.reshape(-1, candidates.shape[2]))
        if predicted is None or self._known is None:
            return candidates[0]
        g = predicted[:, 1:]
        excess = np.maximum(np.where(self.search.equalities, np.abs(g), g) - self._known.slack[-1], 0).sum(axis=1)
        keys = np.stack((predicted[:, 0], operators.relaxed(excess, epsilon))).reshape(2, *candidates.shape[:2])
        return candidates[np.lexsort(keys, axis=0)[0], np.arange(candidates.shape[1])]

    def _predict(self, points: Floats) -> Floats | None:
        from scipy.interpolate import RBFInterpolator

        if not self._known:
            return None
        centre, width = points.mean(axis=0), np.maximum(points.std(axis=0), 1e-9)
        x = (self._known.x - centre) / width
        # Finite-difference points lie almost on top of each other, and would make the fit singular.
        distinct = np.unique(np.round(x * 50), axis=0, return_index=True)[1]
        rows = distinct[np.argsort((x[distinct] ** 2).sum(axis=1), kind="stable")[:_FITTED]]
        try:
            model = RBFInterpolator(x[rows], table_of(self._known)[rows], kernel="cubic", smoothing=1e-6)
        except (ValueError, np.linalg.LinAlgError):  # too few points, or all in a plane
            return None
        return np.asarray(model((points - centre) / width))
