"""Measures of how good a trade-off front is. All objectives are minimised."""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import pareto

REFERENCE = 1.1  # the hypervolume's corner, with objectives scaled to the front's range
_MOST_EXACT_OBJECTIVES = 4


def _nearest(points: Floats, among: Floats) -> Floats:
    from scipy.spatial import KDTree

    return np.asarray(KDTree(among).query(points)[0]) if len(among) and len(points) else np.full(1, np.inf)


def igd(found: Floats, reference: Floats) -> float:
    return float(_nearest(reference, found).mean())


def gd(found: Floats, reference: Floats) -> float:
    distances = _nearest(found, reference)
    return float(np.sqrt((distances**2).sum()) / len(distances))


def convergence(found: Floats, reference: Floats) -> float:
    """Deb's Υ."""
    return float(_nearest(found, reference).mean())


def spread(found: Floats, reference: Floats) -> float:
    """Deb's Δ, for two objectives."""
    if len(found) < 2:
        return 1.0
    found, reference = (front[np.lexsort(front.T[::-1])] for front in (found, reference))
    gaps = np.linalg.norm(np.diff(found, axis=0), axis=1)
    ends = np.linalg.norm(found[[0, -1]] - reference[[0, -1]], axis=1).sum()
    return float((ends + np.abs(gaps - gaps.mean()).sum()) / (ends + gaps.sum()))


def additive_epsilon(found: Floats, reference: Floats) -> float:
    import moocore

    return float(moocore.epsilon_additive(found, reference)) if len(found) else np.inf


def hypervolume(found: Floats, corner: Floats) -> float:
    """Exact for up to four objectives. Beyond that exact is too slow, and it is a deterministic estimate."""
    import moocore

    inside = found[(found < corner).all(axis=1)]
    if len(inside) == 0:
        return 0.0
    if len(corner) <= _MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(inside, ref=corner))
    return float(moocore.hv_approx(inside, ref=corner, nsamples=2000, method="DZ2019-HW"))


class Scale:
    """A common scale for several fronts: the range of the best front that they make together."""

    def __init__(self, *fronts: Floats) -> None:
        pooled = np.concatenate(fronts)
        best = pooled[pareto.non_dominated(pooled)] if len(pooled) else np.zeros((1, pooled.shape[1]))
        self.low, span = best.min(axis=0), np.ptp(best, axis=0)
        self.span = np.where(span > 0, span, np.maximum(np.abs(self.low), 1e-300))
        self.reference = self.scaled(best)

    def scaled(self, front: Floats) -> Floats:
        return (front - self.low) / self.span

    def hypervolume(self, front: Floats) -> float:
        return hypervolume(self.scaled(front), np.full(len(self.low), REFERENCE))

    def igd(self, front: Floats) -> float:
        return igd(self.scaled(front), self.reference)
