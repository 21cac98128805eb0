"""The discrete axes: their levels, and a cache for when there are no others."""

from collections.abc import Callable

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import operators
from designopt.solvers.search import Scores, Search

_MOST_CACHED = 20_000  # designs; bounds the memory of a long run
_HITS_PER_MISS = 5  # a hit costs no evaluation, but it does cost time
_FRESH_BATCH = 200  # large enough to outweigh the cost of a call
_FEWEST_FRESH = 20  # of a batch; with fewer the lattice is nearly used up, and repeats must spend the budget


class Lattice:
    def __init__(self, search: Search) -> None:
        self.search = search
        self.axes = np.flatnonzero(search.levels)
        self._counts = search.levels[self.axes]

    def levels_of(self, points: Floats) -> Floats:
        return np.minimum(np.floor(points[..., self.axes] * self._counts), self._counts - 1)

    def at_levels(self, point: Floats, levels: Floats) -> Floats:
        """Copies of the point, one for each row of levels."""
        points = np.tile(point, (len(levels), 1))
        points[:, self.axes] = (levels + 0.5) / self._counts
        return points

    def keys(self, points: Floats) -> list[bytes]:
        return [row.tobytes() for row in self.levels_of(points)]


class LatticeCache:
    """On a lattice the same design comes up again and again, and is paid for once."""

    def __init__(self, lattice: Lattice, observe: Callable[[Scores], None]) -> None:
        self._lattice, self._search, self._observe = lattice, lattice.search, observe
        self._seen: dict[bytes, Floats] = {}
        self._hits_allowed = _HITS_PER_MISS * _FRESH_BATCH

    def evaluate(self, points: Floats) -> Scores:
        self._search.checkpoint()
        if len(self._seen) > _MOST_CACHED:
            self._seen.clear()
        if self._hits_allowed < 0:
            self._pay_for_fresh_designs()
        keys = self._lattice.keys(points)
        misses = self._misses(keys)
        self._hits_allowed -= len(keys) - len(misses)
        if misses:
            self._pay_for(points[misses])
        scores = Scores(np.array([self._seen[key] for key in keys]), points.shape[1], self._search.objective_count)
        scores.x[:] = points
        return scores

    def _misses(self, keys: list[bytes]) -> list[int]:
        return list({key: row for row, key in enumerate(keys) if key not in self._seen}.values())

    def _pay_for_fresh_designs(self) -> None:
        """A search that only repeats itself would never end."""
        points = operators.uniform(self._search, _FRESH_BATCH)
        misses = self._misses(self._lattice.keys(points))
        self._observe(self._pay_for(points[misses] if len(misses) > _FEWEST_FRESH else points))

    def _pay_for(self, points: Floats) -> Scores:
        scores = self._search.evaluate(points)
        self._seen.update(zip(self._lattice.keys(points), scores.data.copy(), strict=True))
        self._hits_allowed += _HITS_PER_MISS * len(points)
        return scores
