"""Runs and evaluations that share one set of model workers, one journal and one Stop button."""

import uuid
from dataclasses import replace
from functools import partial
from typing import Self

import numpy as np

from designopt.arrays import Floats
from designopt.engine.examination.neighbourhood import Neighbourhood
from designopt.engine.result import Result
from designopt.engine.run import Watcher, run
from designopt.engine.settings import Settings
from designopt.evaluation.control import Control, Halt
from designopt.evaluation.evaluator import Evaluator
from designopt.evaluation.model_files.bundle import Bundle, model_inputs
from designopt.evaluation.model_runner import Execution, ModelRunner
from designopt.problem.definition import EQUALITY_TOLERANCE, Problem
from designopt.problem.designs import Designs


class Session:
    """Serves the given problem, and any made from it that has the same model. Use it on one thread."""

    def __init__(self, problem: Problem, execution: Execution | None = None, control: Control | None = None) -> None:
        self.control = control or Control()
        self.execution = execution or Execution()
        self.workers = self.execution.worker_count
        self.runner = ModelRunner(Bundle.of(problem), self.execution, self.control) if problem.model else None
        self.evaluations = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.runner:
            self.runner.close()

    def run(self, problem: Problem, settings: Settings, watcher: Watcher | None = None, identifier: str = "") -> Result:
        """A run with an earlier one's identifier replays it."""
        if self.runner:
            self.runner.begin_run(identifier or uuid.uuid4().hex)
        result = run(problem, settings, Evaluator(problem, self.runner), self.control, watcher)
        if self.runner:
            result = self._without_outage(self.runner, result)
        self.evaluations += result.evaluations
        return result

    def _without_outage(self, runner: ModelRunner, result: Result) -> Result:
        """An outage's failures say nothing of their designs, so the result must neither count nor rest on them."""
        if result.is_complete:
            try:
                runner.settle()
            except Halt as halt:
                result = replace(result, stop=halt.reason, failure_logs=tuple(runner.failure_logs))
        if result.stop != "model-down" or not runner.has_misled:
            return result
        missed = runner.journal.missed_reads
        with runner.journal_only():
            replayed = run(result.problem, result.settings, Evaluator(result.problem, runner), self.control)
        is_whole = replayed.stop == result.stop and runner.journal.missed_reads == missed
        return replace(replayed, seconds=result.seconds) if is_whole else result

    def build_on(self, designs: Designs) -> None:
        """Tells of an earlier run's designs, so that an analysis of them does not take an outage for failed designs."""
        if self.runner:
            solved = designs.values[~designs.failed]
            self.runner.note_solved([model_inputs(designs.problem, row) for row in solved.tolist()])

    def complete(self, problem: Problem, settings: Settings) -> Result:
        """As `run`, for an analysis: a search that was cut short raises Halt, as no conclusion may rest on it."""
        result = self.run(problem, settings)
        if not result.is_complete:
            raise Halt(result.stop, "".join(result.failure_logs[:1]) if result.broke_down else "")
        return result

    def evaluate(self, problem: Problem, values: Floats) -> Designs:
        self.control.checkpoint()
        self.evaluations += len(values)
        designs = Evaluator(problem, self.runner).evaluate(values)
        if self.runner:
            self.runner.settle()
        return designs

    def evaluate_alone(self, problem: Problem, values: Floats) -> Designs:
        """One design, with no run to show a model's sizes. Where its verdict hangs on them, two more calls do."""
        design = self.evaluate(problem, values[None])
        by_floor = np.abs(design.residuals) > EQUALITY_TOLERANCE * np.maximum(abs(design.left), abs(design.right))
        if not problem.model or not (by_floor & (design.excess == 0))[0, problem.floored].any():
            return design
        terms = Neighbourhood(partial(self.evaluate, problem), design).terms[len(problem.objectives) :]
        return Designs(replace(problem, measured_floors=problem.floors.lowered_to(terms)), design.data)
