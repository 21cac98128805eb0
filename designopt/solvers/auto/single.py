"""One objective: local searches and evolution take turns, and the one that pays gets more of the budget."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np

from designopt.solvers import operators
from designopt.solvers.auto.discrete import local_search
from designopt.solvers.auto.evolution import Evolution
from designopt.solvers.auto.goal import Goal
from designopt.solvers.auto.ledger import Ledger
from designopt.solvers.auto.local import Descent, Manner, descend
from designopt.solvers.auto.surrogate import Surrogate
from designopt.solvers.search import Scores, Search

_MULTISTART_PHASE = 500  # evaluations per variable, after which further starts seldom find anything new
_FIRST_STEPS = (2.0, 0.2, 5.0, 0.1, 1.0)  # long steps are quick; short ones stay in their own valley
_POLISH_AT = (0.35, 0.65, 0.9)  # of an episode
_MOST_POLISHES = 8


class SingleObjective:
    def __init__(self, search: Search, first: Scores, batch_size: int, use_surrogate: bool) -> None:
        self.search, self.first = search, first
        self.goal = Goal(search.equalities, np.ones(1))
        self.best = self.best_of_starts = operators.best_of(first)
        self.surrogate = Surrogate(search) if use_surrogate else None
        self.ledger = Ledger(search, first, batch_size, self._observe)
        self.searches = self.converged = self.episodes = 0
        self.credit = 0.0  # evaluations that local search may spend

    def steps(self, known: Scores) -> Iterator[bool]:
        """`known` is the best design from another scale, if there is one. A step says whether it set a record."""
        search, ledger = self.search, self.ledger
        evolution = self._new_episode(self.first) if ledger.batch_size > 1 else None
        if known:
            self._observe(known)
        ledger.measure_noise(self.best)
        yield from self._independent_start(self.best)
        while True:
            evolution = evolution or self._new_episode(None if self.episodes else self.first)
            polished, stages = None, list(_POLISH_AT)
            while not evolution.is_over:
                before = search.used
                search.report({"population size": len(evolution.method.population), "ε": evolution.method.epsilon})
                evolution.step()
                self.credit += self._local_rate(evolution) * (search.used - before)
                if stages and evolution.progress > stages[0]:
                    del stages[0]
                    polished = yield from self._improve(evolution.best)
                yield False
                while self.credit > 0:
                    yield from self._next_start()
                    yield False
            ledger.filler = None
            if end := (yield from self._improve(evolution.best)):
                end = polished if polished and self.goal.key(polished.best) < self.goal.key(end.best) else end
                search.report_start(end.best, end.is_settled or evolution.has_converged)
            evolution = None
            yield False

    def _observe(self, scores: Scores) -> None:
        row = int(operators.ranking(scores)[0])
        if (scores.violation[row], scores.value[row]) < (self.best.violation[0], self.best.value[0]):
            self.best = scores.take([row])
        if self.surrogate:
            self.surrogate.learn(scores)

    def _new_episode(self, seeds: Scores | None) -> Evolution:
        remaining, dimension = self.ledger.remaining, self.search.dimension
        # One long episode does best, until it is so long that two would both converge.
        length = remaining if remaining < 8000 * dimension else min(remaining * 0.6, 20_000 * dimension)
        if len(self.ledger.continuous) == 0:
            length = min(length, 400 * dimension * 1.1**self.episodes)
        self.ledger.filler = None
        evolution = Evolution(self.ledger, seeds, int(length), self.episodes, self.surrogate)
        self.ledger.filler = evolution
        self.episodes += 1
        return evolution

    def _local_rate(self, evolution: Evolution) -> float:
        """Local evaluations allowed for each of evolution's."""
        if self._clearly_beats(evolution.best, self.best_of_starts) or len(self.ledger.continuous) == 0:
            rate = 0.2
        else:
            rate = 4.0 if self.converged >= 0.2 * self.searches else 0.5
        phase = _MULTISTART_PHASE * self.search.dimension / self.search.used
        return max(0.08, rate * min(1.0, phase**3))

    def _next_start(self) -> Iterator[bool]:
        search, before = self.search, self.ledger.spent
        if self.searches % 3 == 2:
            # A hop from the best: where local optima lie in a funnel, better ones are near good ones.
            changed = operators.binomial_mask(search.rng, self.best.x.shape, 1.5 / search.dimension)
            hop = np.where(changed, operators.uniform(search, 1), self.best.x)
            yield from self._improve(self.ledger.evaluate(hop))
        else:
            sample = operators.uniform(search, 1 if self.searches % 3 else search.dimension + 1)
            yield from self._independent_start(operators.best_of(self.ledger.evaluate(sample)))
        self.credit -= max(1, self.ledger.spent - before)

    def _independent_start(self, start: Scores) -> Iterator[bool]:
        if end := (yield from self._improve(start)):
            self.search.report_start(end.best, end.is_settled)
            self.best_of_starts = self.goal.best(self.best_of_starts.joined(end.best))

    def _improve(self, start: Scores) -> Generator[bool, None, Descent | None]:
        """A local search, finished with ever finer rounds if it has found something new.

        None if that turned out to lie on another scale, whose search then carries on from it.
        """
        ledger, goal, record, focus = self.ledger, self.goal, self.best, self.search.focus()
        from_record = goal.key(start) <= goal.key(record)
        step = _FIRST_STEPS[self.searches % len(_FIRST_STEPS)]
        manner = Manner(logarithmic=self.searches % 2 == 0, first_step=step, to_beat=goal.to_beat(record))
        end = local_search(ledger, goal, start, manner, relax=self.searches == 0 or not from_record)
        self.searches += 1
        self.converged += end.converged
        if from_record or self._clearly_beats(end.best, record):
            for number in range(_MOST_POLISHES):
                yield True
                if self.search.focus() is not focus:
                    return None
                if not end.best.feasible[0]:
                    break
                manner = Manner(1e-12, 200, logarithmic=number % 2 == 0, central=number > 0, first_step=0.1)
                previous, end = end, self._again(end, manner)
                if number > 0 and not self._clearly_beats(end.best, previous.best):
                    break
        elif end.best.feasible[0] and not end.outclassed and self._clearly_beats(record, end.best, 1e-5):
            # The first round's scaling may have been too coarse to tell whether this start agrees.
            end = self._again(end, Manner(iterations=60, first_step=0.1, to_beat=manner.to_beat))
        return end

    def _again(self, earlier: Descent, manner: Manner) -> Descent:
        later = descend(self.ledger, self.goal, earlier.best, manner)
        return replace(later, is_settled=later.is_settled or earlier.is_settled)

    def _clearly_beats(self, new: Scores, held: Scores, margin: float = 1e-7) -> bool:
        if not held.feasible[0]:
            return bool(new.violation[0] < 0.99 * held.violation[0])
        size = abs(held.value[0])
        least_gain = max(margin * min(size, self.ledger.spread[0]), self.search.precision * size)
        return bool(new.feasible[0] and new.value[0] < held.value[0] - least_gain)
