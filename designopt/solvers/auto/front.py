"""Several objectives: local solves at the ends and along the front, a helper population, and gap filling."""

from collections.abc import Iterator

import numpy as np

from designopt.arrays import Floats
from designopt.solvers import operators
from designopt.solvers.auto.discrete import local_search
from designopt.solvers.auto.front_set import FrontSet
from designopt.solvers.auto.goal import Goal
from designopt.solvers.auto.ledger import Ledger
from designopt.solvers.auto.local import Descent, Manner, descend
from designopt.solvers.auto.push_pull import IGNORING, PushPull
from designopt.solvers.auto.restore import step_inside
from designopt.solvers.moead import Moead, MoeadOptions
from designopt.solvers.search import Scores, Search

_TIE_BREAK = 1e-3  # weight on the sum of the objectives, which rules out weakly dominated answers
_LEANING = 0.05
_SLOPES_KEPT = 200
_END_STAGES = (0.0, 0.15, 0.45)  # shares of the budget at which every end is solved, the second time afresh


class FrontSearch:
    """Three kinds of work take turns, each up to its share of the evaluations."""

    def __init__(self, search: Search, first: Scores, batch_size: int) -> None:
        self.search, self.count = search, search.objective_count
        self.front = FrontSet(search, first)
        self.ledger = Ledger(search, first, batch_size, self.front.add)
        self.ledger.filler = self.front
        self.helper: Moead | None = None
        self.solves = self.converged = 0
        self.end_tries = 0
        self.sloped: list[tuple[Floats, Floats]] = []  # where slopes are known, and the slopes

    def steps(self) -> Iterator[bool]:
        """A step says whether it solved the ends of the front."""
        search = self.search
        self.ledger.measure_noise(self.front.sample(1))
        tasks = (self._solve_somewhere, self._fill, self._explore)
        spent = np.zeros(len(tasks))
        stages = list(_END_STAGES[: 1 if self.count > 3 else None])  # many ends would use up the budget
        while True:
            before = search.used
            is_at_ends = bool(stages) and before >= stages[0] * search.budget
            if is_at_ends:
                self._solve_ends(afresh=stages.pop(0) == _END_STAGES[1])
                task = 0
            else:
                task = int(np.argmin((spent + 1) / self._shares(spent[0])))
                tasks[task]()
            spent[task] += max(1, search.used - before)
            yield is_at_ends

    def _shares(self, spent_solving: float = 0.0) -> Floats:
        search = self.search
        plenty = min(1.0, search.budget / (2500 * search.dimension))
        # Solves come early, so that filling has exact designs to build on.
        local = (
            (1.5 if spent_solving < 0.55 * search.budget else 0.0) if self.converged + 2 >= 0.3 * self.solves else 0.1
        )
        # A solve takes far longer per evaluation, and after some dozens for each objective there is little left for it.
        local *= min(1.0, (20 * (self.count - 1) * search.dimension**0.5 / (1 + self.solves)) ** 6)
        return np.array([local + 1e-3, 0.4, 0.02 + 0.3 * plenty**2])

    def _solve_ends(self, afresh: bool) -> None:
        search, began = self.search, self.search.used
        for objective in search.rng.permutation(self.count).tolist():
            if search.used - began < 0.3 * search.budget:
                start = self.ledger.evaluate(operators.uniform(search, 1)) if afresh else self.front.best_in(objective)
                self._solve_end(objective, start, across_bands=afresh)
                if self.count > 2 and not afresh:  # the corner where this objective is given up for all the others
                    weights = np.where(np.arange(self.count) == objective, _TIE_BREAK, 1.0) / self.front.span
                    self._solve(
                        Goal(search.equalities, weights), self.ledger.evaluate(operators.uniform(search, 1)), 2.0
                    )

    def _solve(self, goal: Goal, start: Scores, first_step: float, tolerance: float = 1e-7) -> Descent:
        manner = Manner(tolerance, 60, logarithmic=self.solves % 2 == 0, first_step=first_step)
        descent = local_search(self.ledger, goal, start, manner, relax=first_step > 0.5)
        self.solves += 1
        self.converged += descent.converged
        self.front.add_solved(descent.best)
        if descent.slopes is not None and descent.slopes.shape[1] == len(self.ledger.continuous):
            self.sloped = [*self.sloped[-_SLOPES_KEPT:], (descent.best.x[0], descent.slopes)]
        return descent

    def _solve_end(self, objective: int, start: Scores, across_bands: bool = False) -> None:
        equalities, alone = self.search.equalities, np.arange(self.count) == objective
        if across_bands or self.count > 2 or self.search.budget > 600 * self.search.dimension:
            # A little weight on the others first, or variables that this objective ignores would stay random.
            leaning = Goal(equalities, np.where(alone, 1.0, _LEANING) / self.front.span, ignores_limits=across_bands)
            start = descend(self.ledger, leaning, start, Manner(1e-5, 25, self.solves % 2 == 0)).best
        end = self._solve(Goal(equalities, alone / self.front.span), start, 1.0, 1e-10).best
        if (
            end.feasible[0]
            and end.f[0, objective] <= self.front.best_in(objective).f[0, objective] + 1e-6 * self.front.span[objective]
        ):
            # Variables that this objective ignores are still free to improve the others.
            span = self.front.span
            caps = np.where(alone, end.f[0] + 1e-8 * span, np.inf)
            rest = descend(
                self.ledger, Goal(equalities, ~alone / span, caps, span), end, Manner(1e-8, 30, first_step=1.0)
            )
            self.front.add_solved(rest.best)

    def _aimed_at(self, anchor: Floats, ignores_limits: bool = False) -> Goal:
        span = self.front.span
        return Goal(
            self.search.equalities, _TIE_BREAK / span, anchor, span, elastic=True, ignores_limits=ignores_limits
        )

    def _solve_somewhere(self) -> None:
        search, front, turn = self.search, self.front, self.search.rng.random()
        fresh_share = 0.15 if search.budget < 1000 * search.dimension else 0.4
        if len(front) < 2 or turn < fresh_share:
            self._solve_afresh()
        elif turn < fresh_share + 0.1:
            objective = int(search.rng.integers(self.count))
            self._solve_end(objective, self.ledger.evaluate(front.mutated(front.best_in(objective).x, 0.1)))
        else:
            point, anchor = front.widest_unsolved_gap()
            self._solve(self._aimed_at(anchor), self.ledger.evaluate(point), 0.5, 1e-6)

    def _solve_afresh(self) -> None:
        """From a random design, first with the limits ignored: that crosses any infeasible band in the way."""
        search, front = self.search, self.front
        start = self.ledger.evaluate(operators.uniform(search, 1))
        if len(front) < 2 or search.rng.random() < 0.2:
            self.end_tries += 1
            self._solve_end(self.end_tries % self.count, start)
            return
        # Aims reach a little past the known ends, since the true ones may lie further out.
        direction = search.rng.dirichlet(np.ones(self.count)) * 1.4 - 0.4 / self.count
        anchor = front.ideal + direction * front.span
        if len(search.equalities) and search.rng.random() < 0.7:
            start = descend(
                self.ledger, self._aimed_at(anchor, ignores_limits=True), start, Manner(1e-4, 20, False)
            ).best
        self._solve(self._aimed_at(anchor), start, 0.6)

    def _fill(self) -> None:
        search, front = self.search, self.front
        count = int(np.clip(search.budget // 100, 4, 200))
        children = self.ledger.evaluate(front.propose(count))
        if not self.sloped:
            return
        # Between two designs on a curved limit lies one just outside it, which known slopes can bring back.
        near_misses = np.flatnonzero((children.violation > 0) & front.would_gain(children.f))[:12]
        goal, axes = Goal(search.equalities, np.zeros(self.count)), self.ledger.continuous
        places = np.array([place for place, _ in self.sloped])
        for _ in range(3):
            mended = []
            for row in near_misses:
                slopes = self.sloped[int(((places - children.x[row]) ** 2).sum(axis=1).argmin())][1]
                step = step_inside(self.ledger, goal, children.take([row]), slopes, 1e-9)
                if step is not None:
                    mended.append(children.x[row].copy())
                    mended[-1][axes] += step
            if not mended:
                return
            children = self.ledger.evaluate(np.array(mended))
            near_misses = np.flatnonzero((children.violation > 0) & front.would_gain(children.f))

    def _explore(self) -> None:
        search = self.search
        if self.helper is None:
            shares = self._shares()
            size = int(np.clip(np.sqrt(search.budget * shares[2] / shares.sum()) / 2, 10, 150))
            first = self.ledger.evaluate_alone(operators.latin_hypercube(search, max(size, self.ledger.batch_size)))
            options = MoeadOptions(neighbours=max(5, size // 6))
            self.helper = Moead(search, first, PushPull(search.rng, first), options)
        helper = self.helper
        search.report(helper.rule.prepare(search.used / search.budget, helper.population))
        if helper.rule.epsilon < IGNORING:  # once it pulls, it may build on what the other work has found
            helper.compete_everywhere(self.front.sample(3))
        for children in helper.generation(max(self.ledger.batch_size, len(helper.population) // 2)):
            self.front.add(children)
