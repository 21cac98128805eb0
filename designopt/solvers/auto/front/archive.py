"""The feasible non-dominated designs found so far, and the gaps between them."""

import numpy as np

from designopt.arrays import Bools, Floats, Ints
from designopt.solvers import pareto
from designopt.solvers.search import Scores, Search

_CAPACITY = {2: 1200, 3: 2000}  # by the number of objectives; several times what is reported
_CAPACITY_BEYOND = 400  # dominance is slow to work out for many objectives, and more adds little there
_CLOSEST_KEPT = 30  # a small population's worth
_SOLVED_KEPT = 500
_NO_SPAN = 1e-6  # of an objective's size; a front this short is one point, and cannot give a scale
_NEIGHBOURS = 16  # enough to reach across a gap on a surface
_DISTANT_SHARE = 0.1  # of the pairs, for gaps between separate pieces


class Archive:
    """Until something is feasible it holds the least infeasible designs instead."""

    def __init__(self, search: Search, first: Scores) -> None:
        self._rng = search.rng
        self._capacity = _CAPACITY.get(search.objective_count, _CAPACITY_BEYOND)
        self._members = first
        self._waiting = [first]
        self.solved = first.take([])  # the ends of local searches, which unlike other members lie exactly on the front
        usable = first.f[~first.failed]
        spread = np.ptp(usable, axis=0) if len(usable) else np.ones(search.objective_count)
        self._first_span = np.where(spread > 0, spread, 1.0)

    def __len__(self) -> int:
        return int(self.members.feasible.sum())

    def add(self, scores: Scores) -> None:
        self._waiting.append(scores)

    def add_solved(self, design: Scores) -> None:
        pool = self.solved.joined(design.take(design.feasible)).take(slice(-_SOLVED_KEPT, None))
        self.solved = pool.take(pareto.non_dominated(pool.f))

    @property
    def members(self) -> Scores:
        """In order of the first objective."""
        if self._waiting:
            pool, self._waiting = self._members.joined(*self._waiting), []
            rows = np.flatnonzero(pool.feasible)
            if len(rows) == 0:
                rows = np.argsort(pool.violation, kind="stable")[:_CLOSEST_KEPT]
            else:
                rows = rows[pareto.non_dominated(pool.f[rows])]
                if len(rows) > self._capacity:  # with room to spare, so that thinning is rare
                    rows = rows[pareto.thinned(pool.f[rows], self._capacity * 3 // 4)]
            self._members = pool.take(rows[np.argsort(pool.value[rows], kind="stable")])
        return self._members

    @property
    def ideal(self) -> Floats:
        return self.members.f.min(axis=0)

    @property
    def span(self) -> Floats:
        span = np.ptp(self.members.f, axis=0)
        size = np.minimum(np.abs(self.ideal), self._first_span)
        return np.where(np.isfinite(span) & (span > _NO_SPAN * size), span, self._first_span)

    def normalised(self, f: Floats) -> Floats:
        return (f - self.ideal) / self.span

    def sample(self, count: int) -> Scores:
        return self.members.take(self._rng.integers(len(self.members), size=count))

    def best_in(self, objective: int) -> Scores:
        return self.members.take(np.lexsort((self.members.f[:, objective], self.members.violation))[:1])

    def is_non_dominated(self, f: Floats) -> Bools:
        members = self.members.f[self.members.feasible]
        dominated = np.ones((len(f), len(members)), dtype=bool)
        for theirs, ours in zip(members.T, f.T, strict=True):
            dominated &= theirs <= ours[:, None]
        return ~dominated.any(axis=1) & np.isfinite(f[:, 0])

    def gaps(self, count: int) -> tuple[Ints, Ints, Floats]:
        """Pairs of neighbouring members, and how empty the front is between them. All of them, for two objectives."""
        points, rng = self.normalised(self.members.f), self._rng
        size = len(points)
        if points.shape[1] == 2:
            return np.arange(size - 1), np.arange(1, size), np.hypot(*np.diff(points, axis=0).T)
        from scipy.spatial import KDTree

        tree, first = KDTree(points), rng.integers(size, size=count)
        reach = min(size, _NEIGHBOURS)
        second = tree.query(points[first], reach)[1][np.arange(count), rng.integers(1, reach, count)]
        far = rng.random(count) < _DISTANT_SHARE
        second[far] = rng.integers(size, size=int(far.sum()))
        return first, second, tree.query((points[first] + points[second]) / 2)[0]
