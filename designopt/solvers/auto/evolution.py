"""The global part of the search for one objective: LSHADE44, restarted whenever it has converged."""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import operators
from designopt.solvers.auto.ledger import Ledger
from designopt.solvers.auto.surrogate import Surrogate
from designopt.solvers.lshade import DecayingEpsilon, ImprovedEpsilon, Lshade, LshadeOptions
from designopt.solvers.search import Scores

_CANDIDATES = 12
_PATIENCE = 10  # generations


class Evolution:
    """One episode, paced by the run's evaluations so that it ends on time whatever share local search takes."""

    def __init__(self, ledger: Ledger, seeds: Scores | None, length: int, number: int, surrogate: Surrogate | None):
        search = ledger.search
        self.ledger, self.surrogate, self.began, self.length = ledger, surrogate, search.used, max(1, length)
        size = max(int(np.clip(np.sqrt(length * search.dimension) / 8, 10, 18 * search.dimension)), ledger.batch_size)
        # A small population on a lattice mostly repeats itself, and a generation takes as long as a large one's.
        fewest = 0 if search.costly or len(ledger.continuous) else min(40, length // 10)
        size = min(max(size, 2 * fewest), 600)
        if seeds is None or len(seeds) < size:
            fresh = ledger.evaluate(operators.latin_hypercube(search, size - (len(seeds) if seeds else 0)))
            seeds = seeds.joined(fresh) if seeds else fresh
        self.best = operators.best_of(seeds)
        # Each rule copes with limits that defeat the other, so episodes take them in turn.
        rule = (ImprovedEpsilon, DecayingEpsilon)[number % 2]
        self.method = Lshade(
            search, seeds, self.length, rule, LshadeOptions(), max(6, fewest, min(size, ledger.batch_size))
        )
        self._stalled = self._idle = 0  # generations with no gain, and with no design that was new
        self._has_gained = False

    @property
    def progress(self) -> float:
        return (self.ledger.search.used - self.began) / self.length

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
        collapsed = np.ptp(population.x, axis=0).max() < 1e-14
        return bool(collapsed or (flat and self._stalled > _PATIENCE))

    def step(self) -> None:
        size, before = len(self.method.population), self.ledger.remaining
        self.absorb(self.ledger.evaluate_alone(self.propose(size - size % self.ledger.batch_size)))
        self._idle = self._idle + 1 if self.ledger.remaining == before else 0

    def propose(self, count: int) -> Floats:
        method, rng = self.method, self.ledger.search.rng
        size = len(method.population)
        self._rows = np.arange(size) if count >= size else np.sort(rng.permutation(size)[:count])
        candidates = [self._trials() for _ in range(_CANDIDATES if self.surrogate else 1)]
        return self.surrogate.most_promising(np.array(candidates), method.epsilon) if self.surrogate else candidates[0]

    def absorb(self, scores: Scores) -> None:
        self.method.spent = self.ledger.search.used - self.began - len(scores)
        self.method.select(scores, self._rows, accept_ties=True)
        best = operators.best_of(scores)
        self._stalled += 1
        if operators.beats(best, self.best)[0]:
            self.best, self._stalled, self._has_gained = best, 0, True

    def _trials(self) -> Floats:
        search, parents = self.ledger.search, self.method.population.x
        trials = operators.halfway_to_bounds(self.method.trials(), parents)
        if not search.ordered.all():  # differences between catalogue rows mean nothing, so rows also jump
            jumps = ~search.ordered & (search.rng.random(trials.shape) < 0.05)
            trials = np.where(jumps, search.rng.random(trials.shape), trials)
        return trials[self._rows]
