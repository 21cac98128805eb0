"""New designs that are likely to fill or advance a front: interpolation, extrapolation and mutation."""

import numpy as np

from designopt.arrays import Floats, Ints
from designopt.solvers import operators, pareto
from designopt.solvers.auto.front.archive import Archive
from designopt.solvers.search import Scores, Search

_MIDDLE = (0.3, 0.7)  # of a gap; not its very centre, so that a second try differs from the first
_PAIRS_PER_CHILD = 4
_WIDEST_GAP = 6  # times the median; wider ones are often true breaks in the front, and count for no more
_DENSE = 400  # members, from which the wide gaps are favoured by their square
_FROM_SOLVED = 0.5  # share of the interpolations that use only solved designs

# Filling comes first, while the front is sparse. Exploration grows with the square of its size.
_FULL_FRONT, _MOST_EXPLORATION = 800, 0.6
_EXTRAPOLATED, _EXTRAPOLATED_LATER = 0.1, 0.6  # share of the children, and its rise with exploration
_MUTATED, _MUTATED_LATER = 0.05, 0.4
# Powers of ten. Steps of every length both extend a piece of front and refine it.
_EXTRAPOLATION_DECADES, _MUTATION_DECADES, _INFEASIBLE_DECADES = (-1.5, 0.3), (-3.5, -0.3), (-3, 0)
_DIFFERENTIAL_WEIGHT = 0.6  # DE's F, while there is no front yet
_NEAR_BOUND = 0.003  # in the cube

_GAPS_CONSIDERED, _AIMS_REMEMBERED = 200, 500  # bound the time that choosing a gap takes


class Variation:
    """It is also the oracle's filler."""

    def __init__(self, search: Search, archive: Archive) -> None:
        self.search, self.rng, self.archive = search, search.rng, archive
        self._aims: list[Floats] = []

    def absorb(self, scores: Scores) -> None:
        """Nothing to do: the oracle shows every design to the archive."""

    def mutated(self, points: Floats, reach: Floats | float) -> Floats:
        changed = operators.binomial_mask(self.rng, points.shape, 1 / points.shape[1])
        levels = self.search.levels
        reach = np.maximum(reach, np.where(levels > 0, 1 / np.maximum(levels, 1), 0))  # enough to change level
        return operators.clamp(points + changed * reach * self.rng.standard_normal(points.shape))

    def propose(self, count: int) -> Floats:
        members, rng = self.archive.members, self.rng
        x = members.x
        if len(self.archive) < 2:
            reach = self._lengths(_INFEASIBLE_DECADES, count)
            a, b, c = x[rng.integers(len(x), size=(3, count))]
            return self.mutated(a + _DIFFERENTIAL_WEIGHT * (b - c), reach)
        first, second, width = self.archive.gaps(_PAIRS_PER_CHILD * count)
        capped = np.minimum(width, _WIDEST_GAP * np.median(width))
        weight = capped * (width if len(members) < _DENSE else capped) + 1e-300
        gap = rng.choice(len(width), count, p=weight / weight.sum())
        swap = rng.random(count) < 0.5
        a, b = np.where(swap, first[gap], second[gap]), np.where(swap, second[gap], first[gap])
        points = self._between(x[a], x[b])
        if len(self.archive.solved) > self.search.objective_count:
            aims = self._between(members.f[a], members.f[b])
            points = np.where(rng.random((count, 1)) < _FROM_SOLVED, self._between_solved(aims), points)
        kind, exploration = rng.random(count), min(_MOST_EXPLORATION, (len(members) / _FULL_FRONT) ** 2)
        extrapolated = kind < _EXTRAPOLATED + _EXTRAPOLATED_LATER * exploration
        points[extrapolated] = self._extrapolated(a, b)[extrapolated]
        mutated = kind > 1 - _MUTATED - _MUTATED_LATER * exploration
        points[mutated] = self.mutated(x[a], self._lengths(_MUTATION_DECADES, count))[mutated]
        # Where a parent sits on a bound, so most likely does the front: 50 reads better than 49.998, and is better.
        for parent in (x[a], x[b]):
            is_near = (np.abs(parent - 0.5) == 0.5) & (np.abs(points - parent) < _NEAR_BOUND)
            points = np.where(is_near & ~mutated[:, None], parent, points)
        return operators.clamp(points)

    def widest_unsolved_gap(self) -> tuple[Floats, Floats]:
        """A design to start from, and a reference point to aim at, as far as can be from earlier ones."""
        archive, members = self.archive, self.archive.members
        first, second, _ = archive.gaps(_GAPS_CONSIDERED)
        share = self.rng.uniform(*_MIDDLE, (len(first), 1))
        aims = members.f[first] + share * (members.f[second] - members.f[first])
        earlier = np.array([*members.f[members.f.argmin(axis=0)], *self._aims[-_AIMS_REMEMBERED:]])
        pick = int(pareto.squared_distances(archive.normalised(aims), archive.normalised(earlier)).min(axis=1).argmax())
        self._aims.append(aims[pick])
        start = members.x[first[pick]] + share[pick] * (members.x[second[pick]] - members.x[first[pick]])
        return start[None], aims[pick]

    def _lengths(self, decades: tuple[float, float], count: int) -> Floats:
        return 10 ** self.rng.uniform(*decades, (count, 1))

    def _between(self, a: Floats, b: Floats) -> Floats:
        return a + self.rng.uniform(*_MIDDLE, (len(a), 1)) * (b - a)

    def _extrapolated(self, base: Ints, neighbour: Ints) -> Floats:
        """Along the difference from a neighbour or, where members lie in order on a curve, from one further off."""
        x, count = self.archive.members.x, len(base)
        offsets = np.rint(self.rng.standard_normal(count) * len(x) ** self.rng.random(count))
        along_curve = np.clip(base + offsets, 0, len(x) - 1).astype(np.int64)
        other = along_curve if self.search.objective_count == 2 else neighbour
        return x[base] + (x[base] - x[other]) * self._lengths(_EXTRAPOLATION_DECADES, count)

    def _between_solved(self, aims: Floats) -> Floats:
        """Designs for these objectives, interpolated between solved ones; other members' errors would be inherited."""
        solved = self.archive.solved.take(np.argsort(self.archive.solved.value))
        places, aims = self.archive.normalised(solved.f), self.archive.normalised(aims)
        if aims.shape[1] == 2:
            along = places[:, 0] - places[:, 1]
            return np.column_stack([np.interp(aims[:, 0] - aims[:, 1], along, axis) for axis in solved.x.T])
        nearest = np.argsort(pareto.squared_distances(aims, places), axis=1)[:, : aims.shape[1]]
        return np.einsum("nk,nkd->nd", self.rng.dirichlet(np.ones(aims.shape[1]), len(aims)), solved.x[nearest])
