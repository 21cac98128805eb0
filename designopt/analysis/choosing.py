"""Help in picking one design from a front. Objectives are minimised; each function returns a row."""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers.pareto import normalised


def knee(front: Floats) -> int:
    """Where the front bulges furthest towards the ideal; on one that does not bulge, the most even compromise."""
    points = normalised(front)
    totals = points.sum(axis=1)
    bulge = totals[points.argmin(axis=0)].min() - totals.min()
    return int(totals.argmin()) if bulge > 1e-3 else by_importance(front, np.ones(front.shape[1]))


def by_importance(front: Floats, importance: Floats) -> int:
    """The least worst weighted shortfall, which unlike a weighted sum can reach every part of a front."""
    weights = importance / importance.max() if importance.any() else np.ones_like(importance)
    shortfalls = normalised(front) * np.maximum(weights, 1e-9)
    return int((shortfalls.max(axis=1) + 1e-6 * shortfalls.sum(axis=1)).argmin())


def best_within(front: Floats, objective: int, limited: int, at_most: float) -> int | None:
    allowed = np.flatnonzero(front[:, limited] <= at_most)
    return int(allowed[front[allowed, objective].argmin()]) if len(allowed) else None


def nearest(front: Floats, point: Floats) -> int:
    points = normalised(np.vstack((front, point)))
    return int(((points[:-1] - points[-1]) ** 2).sum(axis=1).argmin())
