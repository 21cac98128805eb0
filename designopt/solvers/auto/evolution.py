"""The global part of the search for one objective: LSHADE44, restarted whenever it has converged."""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import operators
from designopt.solvers.auto.oracle import Oracle
from designopt.solvers.auto.surrogate import Surrogate
from designopt.solvers.published.lshade import DecayingEpsilon, ImprovedEpsilon, Lshade, LshadeOptions
from designopt.solvers.search import Scores

_CANDIDATES = 12  # trials for each member, of which the surrogate picks one
_PATIENCE = 10  # generations
_COLLAPSED = 1e-14  # in the cube: rounding
_SIZE_DIVISOR = 8  # of √(evaluations · variables), which balances members against generations
_FEWEST_MEMBERS, _MOST_PER_VARIABLE, _MOST_MEMBERS = 10, 18, 600  # 18 is L-SHADE's own, for its long runs
_FINAL_MEMBERS = 6  # the strategies draw up to four different ones
# A small population on a lattice mostly repeats itself, and a generation takes as long as a large one's.
_FINAL_ON_LATTICE, _FEWEST_GENERATIONS = 40, 10
_ROW_JUMPS = 0.05  # chance for each catalogue variable


class Evolution:
    """One episode, paced by the run's evaluations so that it ends on time whatever share local search takes."""

    def __init__(self, oracle: Oracle, seeds: Scores | None, length: int, number: int, surrogate: Surrogate | None):
        search = oracle.search
        self.oracle, self.surrogate, self.began, self.length = oracle, surrogate, search.used, max(1, length)
        balanced = np.sqrt(length * search.dimension) / _SIZE_DIVISOR
        size = max(int(np.clip(balanced, _FEWEST_MEMBERS, _MOST_PER_VARIABLE * search.dimension)), oracle.batch_size)
        is_lattice = not (search.costly or len(oracle.continuous))
        fewest = min(_FINAL_ON_LATTICE, length // _FEWEST_GENERATIONS) if is_lattice else 0
        size = min(max(size, 2 * fewest), _MOST_MEMBERS)
        if seeds is None or len(seeds) < size:
            fresh = oracle.evaluate(operators.latin_hypercube(search, size - (len(seeds) if seeds else 0)))
            seeds = seeds.joined(fresh) if seeds else fresh
        self.best = operators.best_of(seeds)
        # Each rule copes with limits that defeat the other, so episodes take them in turn.
        rule = (ImprovedEpsilon, DecayingEpsilon)[number % 2]
        final = max(_FINAL_MEMBERS, fewest, min(size, oracle.batch_size))
        self.method = Lshade(search, seeds, self.length, rule, LshadeOptions(), final)
        self._stalled = self._idle = 0  # generations with no gain, and with no design that was new
        self._has_gained = False

    @property
    def progress(self) -> float:
        return (self.oracle.search.used - self.began) / self.length

    @property
    def is_over(self) -> bool:
        return self.progress >= 1 or self._is_uniform or self._idle > _PATIENCE

    @property
    def has_converged(self) -> bool:
        """On a plateau the members are alike from the start, which confirms nothing."""
        return self._has_gained and self._is_uniform

    @property
    def _is_uniform(self) -> bool:
        population = self.method.population
        flat = np.array_equal(population.data[0, population.x.shape[1] :], population.data[-1, population.x.shape[1] :])
        collapsed = np.ptp(population.x, axis=0).max() < _COLLAPSED
        return bool(collapsed or (flat and self._stalled > _PATIENCE))

    def step(self) -> None:
        size, before = len(self.method.population), self.oracle.remaining
        self.absorb(self.oracle.evaluate_unfilled(self.propose(size - size % self.oracle.batch_size)))
        self._idle = self._idle + 1 if self.oracle.remaining == before else 0

    def propose(self, count: int) -> Floats:
        method, rng = self.method, self.oracle.search.rng
        size = len(method.population)
        self._rows = np.arange(size) if count >= size else np.sort(rng.permutation(size)[:count])
        candidates = [self._trials() for _ in range(_CANDIDATES if self.surrogate else 1)]
        return self.surrogate.most_promising(np.array(candidates), method.epsilon) if self.surrogate else candidates[0]

    def absorb(self, scores: Scores) -> None:
        self.method.spent = self.oracle.search.used - self.began - len(scores)
        self.method.select(scores, self._rows, accept_ties=True)
        best = operators.best_of(scores)
        self._stalled += 1
        if operators.beats(best, self.best)[0]:
            self.best, self._stalled, self._has_gained = best, 0, True

    def _trials(self) -> Floats:
        search, parents = self.oracle.search, self.method.population.x
        trials = operators.halfway_to_bounds(self.method.trials(), parents)
        if not search.ordered.all():  # differences between catalogue rows mean nothing, so rows also jump
            jumps = ~search.ordered & (search.rng.random(trials.shape) < _ROW_JUMPS)
            trials = np.where(jumps, search.rng.random(trials.shape), trials)
        return trials[self._rows]
