"""Non-dominated sets: finding them, ranking by them, and thinning them evenly. All objectives are minimised."""

import numpy as np

from designopt.arrays import Floats, Ints


def non_dominated(f: Floats) -> Ints:
    """Rows that nothing dominates, one of each duplicate."""
    import moocore

    return np.flatnonzero(moocore.is_nondominated(f)) if len(f) else np.empty(0, dtype=np.int64)


def ranks(f: Floats) -> Ints:
    import moocore

    return np.asarray(moocore.pareto_rank(np.nan_to_num(f)), dtype=np.int64)


def crowding(f: Floats) -> Floats:
    """Deb's crowding distance within one front."""
    distance = np.zeros(len(f))
    for column in normalised(np.nan_to_num(f, posinf=1e300)).T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += column[order[2:]] - column[order[:-2]]
        distance[order[[0, -1]]] = np.inf
    return distance


def best_first(f: Floats, rank: Ints, count: int) -> Ints:
    """The best `count` rows, in order of rank and then of crowding distance."""
    distance = np.zeros(len(f))
    sizes = np.bincount(rank)
    for level in np.flatnonzero((sizes > 2) & (sizes.cumsum() - sizes < count)):
        distance[rank == level] = crowding(f[rank == level])
    return np.lexsort((-distance, rank))[:count]


def normalised(f: Floats) -> Floats:
    low = f.min(axis=0)
    span = f.max(axis=0) - low
    return (f - low) / np.where(span > 0, span, 1.0)


def squared_distances(a: Floats, b: Floats) -> Floats:
    return np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0.0)


def distances(a: Floats, b: Floats) -> Floats:
    """Centred first, which keeps the digits of points that lie close together."""
    return np.sqrt(squared_distances(a - b[0], b - b[0]))


def thinned(front: Floats, count: int, polish: bool = False) -> Ints:
    """At most `count` rows of a non-dominated set, evenly spread, with each objective's best kept."""
    if len(front) <= count:
        return np.arange(len(front))
    points = normalised(front)
    if points.shape[1] == 2:
        return _along_curve(points, count)
    # Among designs that tie in one objective but for rounding, the one that is best in the rest.
    extremes = np.unique((points + 1e-9 * points.sum(axis=1, keepdims=True)).argmin(axis=0))[:count]
    if points.shape[1] > 3:
        return np.sort(_most_gain_first(points, extremes, count))
    chosen = _farthest_first(points, extremes, count)
    return np.sort(_centred(points, chosen, len(extremes)) if polish else chosen)


def _along_curve(points: Floats, count: int) -> Ints:
    order = np.argsort(points[:, 0], kind="stable")
    steps = np.hypot(*np.diff(points[order], axis=0).T)
    # A gap in the front should use up one spacing, not many: find the spacing at which that adds up.
    spacing = steps.sum() / max(1, count - 1)
    for _ in range(60):
        previous, spacing = spacing, np.minimum(steps, spacing).sum() / max(1, count - 1)
        if spacing >= previous * (1 - 1e-9):
            break
    along = np.concatenate(([0.0], np.minimum(steps, spacing).cumsum()))
    nearest = np.searchsorted((along[1:] + along[:-1]) / 2, np.linspace(0, along[-1], count))
    nearest[-1], nearest[0] = len(order) - 1, 0
    return order[np.unique(nearest)]


def _farthest_first(points: Floats, first: Ints, count: int) -> Ints:
    chosen = first.tolist()
    lengths = (points * points).sum(axis=1)
    distance = squared_distances(points, points[first]).min(axis=1)
    distance[first] = -np.inf
    while len(chosen) < count:
        row = int(distance.argmax())
        chosen.append(row)
        np.minimum(distance, lengths - points @ (2 * points[row]) + lengths[row], out=distance)
        distance[row] = -np.inf
    return np.array(chosen)


def _most_gain_first(points: Floats, first: Ints, count: int) -> Ints:
    """With many objectives even poor designs are non-dominated, and they lie farthest out.

    So distance counts only where a design is better than one already chosen (shift-based density, Li et al.).
    """
    columns, chosen = points.T.copy(), first.tolist()
    gain = np.full(len(points), np.inf)
    for place in range(count):
        if place == len(chosen):
            chosen.append(int(gain.argmax()))
        better_by = np.maximum(columns[:, chosen[place], None] - columns, 0)
        np.minimum(gain, np.einsum("mn,mn->n", better_by, better_by), out=gain)
        gain[chosen[place]] = -np.inf
    return np.array(chosen)


def _centred(points: Floats, chosen: Ints, pinned: int) -> Ints:
    """Lloyd's iteration: farthest-first crowds the rim, so each pick moves to the middle of its cell."""
    from scipy.spatial import KDTree

    centres = points[chosen]
    for _ in range(15):
        cell = KDTree(centres).query(points)[1]
        sizes = np.bincount(cell, minlength=len(centres))[:, None]
        sums = np.column_stack([np.bincount(cell, column, len(centres)) for column in points.T])
        centres[pinned:] = np.where(sizes > 0, sums / np.maximum(sizes, 1), centres)[pinned:]
    return np.unique(np.concatenate((chosen[:pinned], KDTree(points).query(centres[pinned:])[1])))
