"""The feasible front found so far, and new designs that are likely to fill or advance it."""

import numpy as np

from designopt.arrays import Bools, Floats, Ints
from designopt.solvers import operators, pareto
from designopt.solvers.search import Scores, Search

_NEIGHBOURS = 8
_CLOSEST_KEPT = 30


class FrontSet:
    """Until something is feasible it holds the least infeasible designs instead."""

    def __init__(self, search: Search, first: Scores) -> None:
        self.search, self.rng = search, search.rng
        self._capacity = {2: 1200, 3: 2000}.get(search.objective_count, 400)
        self._members = first
        self._waiting = [first]
        self._aims: list[Floats] = []
        self._solved = first.take([])
        usable = first.f[~first.failed]
        spread = np.ptp(usable, axis=0) if len(usable) else np.ones(search.objective_count)
        self._first_span = np.where(spread > 0, spread, 1.0)

    def __len__(self) -> int:
        return int(self.members.feasible.sum())

    def add(self, scores: Scores) -> None:
        self._waiting.append(scores)

    def add_solved(self, design: Scores) -> None:
        """The end of a local search, which unlike other members lies exactly on the front."""
        pool = self._solved.joined(design.take(design.feasible)).take(slice(-500, None))
        self._solved = pool.take(pareto.non_dominated(pool.f))

    def absorb(self, scores: Scores) -> None:
        """Nothing to do: the ledger adds every design."""

    @property
    def members(self) -> Scores:
        if self._waiting:
            pool, self._waiting = self._members.joined(*self._waiting), []
            rows = np.flatnonzero(pool.feasible)
            if len(rows) == 0:
                rows = np.argsort(pool.violation, kind="stable")[:_CLOSEST_KEPT]
            else:
                rows = rows[pareto.non_dominated(pool.f[rows])]
                if len(rows) > self._capacity:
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
        return np.where(np.isfinite(span) & (span > 1e-6 * size), span, self._first_span)

    def sample(self, count: int) -> Scores:
        return self.members.take(self.rng.integers(len(self.members), size=count))

    def best_in(self, objective: int) -> Scores:
        return self.members.take(np.lexsort((self.members.f[:, objective], self.members.violation))[:1])

    def would_gain(self, f: Floats) -> Bools:
        """Whether no member dominates these objectives."""
        members = self.members.f[self.members.feasible]
        dominated = np.ones((len(f), len(members)), dtype=bool)
        for theirs, ours in zip(members.T, f.T, strict=True):
            dominated &= theirs <= ours[:, None]
        return ~dominated.any(axis=1) & np.isfinite(f[:, 0])

    def mutated(self, points: Floats, reach: Floats | float) -> Floats:
        changed = operators.binomial_mask(self.rng, points.shape, 1 / points.shape[1])
        levels = self.search.levels
        reach = np.maximum(reach, np.where(levels > 0, 1 / np.maximum(levels, 1), 0))  # enough to change level
        return operators.clamp(points + changed * reach * self.rng.standard_normal(points.shape))

    def propose(self, count: int) -> Floats:
        members, rng = self.members, self.rng
        x = members.x
        if len(self) < 2:
            spread = 10 ** rng.uniform(-3, 0, (count, 1))
            a, b, c = x[rng.integers(len(x), size=(3, count))]
            return self.mutated(a + 0.6 * (b - c), spread)
        first, second, width = self._gaps(4 * count)
        # Wide gaps are likelier, but only up to a point: the widest are often true breaks in the front.
        capped = np.minimum(width, 6 * np.median(width))
        weight = capped * (width if len(members) < 400 else capped) + 1e-300
        gap = rng.choice(len(width), count, p=weight / weight.sum())
        swap = rng.random(count) < 0.5
        a, b = np.where(swap, first[gap], second[gap]), np.where(swap, second[gap], first[gap])
        points = x[a] + rng.uniform(0.3, 0.7, (count, 1)) * (x[b] - x[a])
        if len(self._solved) > self.search.objective_count:
            aims = members.f[a] + rng.uniform(0.3, 0.7, (count, 1)) * (members.f[b] - members.f[a])
            points = np.where(rng.random((count, 1)) < 0.5, self._between_solved(aims), points)
        kind = rng.random(count)
        explored = min(0.6, (len(members) / 800) ** 2)  # filling comes first, while the front is sparse
        # Steps of every length along the difference of two members nearby extend a piece of front and refine it.
        extended = kind < 0.1 + 0.6 * explored
        base = np.where(kind < 0.04, self._edges(first, second, width, count), a)
        other = np.clip(base + np.rint(rng.standard_normal(count) * len(x) ** rng.random(count)), 0, len(x) - 1).astype(
            np.int64
        )
        other = other if self.search.objective_count == 2 else b
        steps = (x[base] - x[other]) * 10 ** rng.uniform(-1.5, 0.3, (count, 1))
        points[extended] = (x[base] + steps)[extended]
        shaken = kind > 0.95 - 0.4 * explored
        points[shaken] = self.mutated(x[a], 10 ** rng.uniform(-3.5, -0.3, (count, 1)))[shaken]
        # Where a parent sits on a bound, so most likely does the front: 50 reads better than 49.998, and is better.
        for parent in (x[a], x[b]):
            points = np.where(
                (np.abs(parent - 0.5) == 0.5) & (np.abs(points - parent) < 0.003) & ~shaken[:, None], parent, points
            )
        return operators.clamp(points)

    def widest_unsolved_gap(self) -> tuple[Floats, Floats]:
        """A design to start from, and the objectives to aim at, as far as can be from earlier aims."""
        members, ideal, span = self.members, self.ideal, self.span
        first, second, _ = self._gaps(200)
        share = self.rng.uniform(0.3, 0.7, (len(first), 1))
        anchors = members.f[first] + share * (members.f[second] - members.f[first])
        solved = np.array([*members.f[members.f.argmin(axis=0)], *self._aims[-500:]])
        pick = int(pareto.squared_distances((anchors - ideal) / span, (solved - ideal) / span).min(axis=1).argmax())
        self._aims.append(anchors[pick])
        start = members.x[first[pick]] + share[pick] * (members.x[second[pick]] - members.x[first[pick]])
        return start[None], anchors[pick]

    def _between_solved(self, aims: Floats) -> Floats:
        """Designs for these objectives, interpolated between solved ones; other members' errors would be inherited."""
        solved = self._solved.take(np.argsort(self._solved.value))
        places, aims = ((f - self.ideal) / self.span for f in (solved.f, aims))
        if aims.shape[1] == 2:
            along = places[:, 0] - places[:, 1]
            return np.column_stack([np.interp(aims[:, 0] - aims[:, 1], along, axis) for axis in solved.x.T])
        nearest = np.argsort(pareto.squared_distances(aims, places), axis=1)[:, : aims.shape[1]]
        return np.einsum("nk,nkd->nd", self.rng.dirichlet(np.ones(aims.shape[1]), len(aims)), solved.x[nearest])

    def _edges(self, first: Ints, second: Ints, width: Floats, count: int) -> Ints:
        """Members at the ends of the front and beside its widest gaps."""
        widest = np.argsort(width)[-8:]
        return self.rng.choice(np.concatenate((self.members.f.argmin(axis=0), first[widest], second[widest])), count)

    def _gaps(self, count: int) -> tuple[Ints, Ints, Floats]:
        """Pairs of neighbouring members, and how empty the front is between them."""
        points = (self.members.f - self.ideal) / self.span
        size = len(points)
        if points.shape[1] == 2:
            return np.arange(size - 1), np.arange(1, size), np.hypot(*np.diff(points, axis=0).T)
        from scipy.spatial import KDTree

        tree, first = KDTree(points), self.rng.integers(size, size=count)
        reach = min(size, 2 * _NEIGHBOURS)
        second = tree.query(points[first], reach)[1][np.arange(count), self.rng.integers(1, reach, count)]
        far = self.rng.random(count) < 0.1
        second[far] = self.rng.integers(size, size=int(far.sum()))
        return first, second, tree.query((points[first] + points[second]) / 2)[0]
