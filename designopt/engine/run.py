"""Runs one solver on one problem. Everything that solvers have in common sits behind `evaluate`."""

import time
from collections.abc import Callable
from importlib import import_module

import numpy as np

from designopt.arrays import Floats
from designopt.engine.record import Record
from designopt.engine.result import Result
from designopt.engine.settings import Settings
from designopt.engine.threads import single_threaded
from designopt.evaluation.control import Control, Halt
from designopt.evaluation.evaluator import Evaluator, Interrupted, relative_precision
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs
from designopt.solvers.registry import SOLVERS
from designopt.solvers.search import Scores

Watcher = Callable[[Result], None]

_SNAPSHOT_SECONDS = 0.05
_AGREEMENT = 1e-4
_STARTS_KEPT = 10_000


def run(
    problem: Problem,
    settings: Settings,
    evaluator: Evaluator | None = None,
    control: Control | None = None,
    watcher: Watcher | None = None,
) -> Result:
    """`watcher` gets snapshots, on the calling thread. Without an evaluator, no model is run."""
    settings = settings.resolved(problem)
    solver = SOLVERS[settings.solver]
    for library in solver.libraries:  # now, so that they are under the limit on threads and outside the timing
        import_module(library)
    search = _Run(problem, settings, evaluator or Evaluator(problem), control or Control(), watcher)
    # Failed designs carry infinities through the solvers' arithmetic on purpose.
    with np.errstate(all="ignore"), single_threaded():
        try:
            with search.control.time_limit(settings.max_seconds):
                if search.dimension:
                    solver.run(search, solver.options_type(**search.settings.options))
                else:
                    search.begin(np.empty((1, 0)))
            stop = "exhausted"
        except Halt as halt:
            stop = halt.reason
        return search.result(stop)


class _Run:
    """The `Search` that a solver is given."""

    def __init__(
        self, problem: Problem, settings: Settings, evaluator: Evaluator, control: Control, watcher: Watcher | None
    ) -> None:
        self.settings, self.control = settings, control
        self.dimension, self.objective_count = len(problem.cube.axes), len(problem.objectives)
        self.levels, self.ordered, self.equalities = problem.cube.levels, problem.cube.ordered, problem.equalities
        self.zero_below = problem.cube.zero_below
        self.costly = problem.is_costly
        self.precision = float(np.finfo(float).eps)
        self.rng = np.random.default_rng(settings.seed)
        self.budget, self.used = settings.evaluations or 0, 0
        self._problem, self._evaluator, self._watcher = problem, evaluator, watcher
        self._record = Record(problem, settings.front_size)
        self._scales: Floats | None = None
        self._ends: list[float] = []
        self._spread = 0.0
        self._began = control.clock()
        self._next_snapshot = 0.0

    def begin(self, points: Floats, scale_constraints: bool = True) -> Scores:
        cube, today = self._problem.cube, self._problem.today
        if not scale_constraints:
            self._scales = np.ones(len(self.equalities))
        starts = np.array([*([] if today is None else [today]), *self.settings.starts])
        starts = starts.reshape(-1, len(self._problem.variables))
        # At least half stay random: the sample also sets the scales, and keeps the search broad.
        replaced = min(len(starts), len(points) // 2)
        points = np.clip(points[replaced:], 0, 1)
        scores = self._score(
            np.concatenate((cube.encode(starts), points)), np.concatenate((starts, cube.decode(points)))
        )
        if not scores.failed.all():
            self._spread = float(np.subtract(*np.percentile(scores.value[~scores.failed], [75, 25])))
        if self.objective_count == 1:
            kept = np.lexsort((scores.value[: len(starts)], scores.violation[: len(starts)]))[:replaced]
        else:
            kept = np.linspace(0, len(starts) - 1, replaced).astype(np.int64)
        return scores.take(np.concatenate((kept, np.arange(len(starts), len(scores)))))

    def evaluate(self, points: Floats) -> Scores:
        # fmax also turns the NaN of a diverged step into a point within the bounds.
        points = np.minimum(np.fmax(points, 0.0), 1.0)
        return self._score(points, self._problem.cube.decode(points))

    def checkpoint(self) -> None:
        self.control.checkpoint()

    def report(self, adapted: dict[str, float]) -> None:
        self._record.adapted = adapted

    def report_start(self, end: Scores) -> None:
        if len(self._ends) < _STARTS_KEPT:
            self._ends.append(float(end.value[0]) if end.feasible[0] else np.inf)

    def _score(self, points: Floats, values: Floats) -> Scores:
        self.control.checkpoint()
        try:
            designs = self._evaluator.evaluate(values[: self.budget - self.used])
        except Interrupted as interrupted:
            self._note(interrupted.finished)
            raise
        violation, scales = self._note(designs)
        if self.used == len(designs) and self._problem.model and np.isnan(designs.outputs).all():
            raise Halt("failed")
        if len(designs) < len(points) or (self.used == self.budget and self.dimension):
            raise Halt("budget")
        if self._watcher and time.monotonic() >= self._next_snapshot:
            began = time.monotonic()
            self._watcher(self.result(""))
            ended = time.monotonic()  # watching may take a tenth of the time, and no more
            self._next_snapshot = ended + max(0.0 if self.costly else _SNAPSHOT_SECONDS, 10 * (ended - began))
        parts = (points, designs.minimised, violation[:, None], designs.residuals / scales, designs.allowance / scales)
        return Scores(np.concatenate(parts, axis=1), self.dimension, self.objective_count)

    def _note(self, designs: Designs) -> tuple[Floats, Floats]:
        if self._scales is None and not designs.failed.all():
            self._scales = typical_sizes(designs)
        if self._problem.model and self.used == 0:
            self.precision = relative_precision(designs)
        scales = np.ones(len(self.equalities)) if self._scales is None else self._scales
        violation = np.minimum((designs.excess / scales).sum(axis=1), 1e300)
        violation[designs.failed] = np.inf
        if len(designs):
            self.used += len(designs)
            self._record.add(designs, violation)
        return violation, scales

    def result(self, stop: str) -> Result:
        record = self._record.up_to_date()
        designs = record.designs(final=bool(stop))
        return Result(
            self.settings,
            designs,
            record.history(),
            record.sample,
            record.sample_numbers,
            evaluations=self.used,
            seconds=self.control.clock() - self._began,
            stop=stop,
            faults=dict(record.faults),
            failure_logs=tuple(self._evaluator.runner.failure_logs) if self._evaluator.runner else (),
            starts=len(self._ends),
            starts_agreeing=self._agreeing(designs),
        )

    def _agreeing(self, designs: Designs) -> int:
        if not designs.feasible.any():
            return 0
        best = float(designs.minimised[0, 0])
        # The sample's spread stands in for the objective's size where that is zero, or mostly an offset.
        size = np.clip(abs(best), 1e-8 * self._spread, self._spread or np.inf)
        tolerance = max(_AGREEMENT * size, 100 * self.precision * abs(best))
        return int((np.array(self._ends) <= best + tolerance).sum())


def not_started(problem: Problem, settings: Settings) -> Result:
    """What a study holds of a run until the run has something to show."""
    record = Record(problem, settings.front_size)
    return Result(settings, record.archive, record.history(), record.sample, record.sample_numbers, stop="interrupted")


def typical_sizes(designs: Designs) -> Floats:
    """Per constraint side, the usual size of its residual in a sample."""
    sizes = np.abs(designs.residuals[~designs.failed])
    median, largest = np.median(sizes, axis=0), sizes.max(axis=0)
    return np.where(median > 0, median, np.where(largest > 0, largest, 1.0))
