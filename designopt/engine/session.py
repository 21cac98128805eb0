"""Runs and evaluations that share one set of model workers, one journal and one Stop button."""

import uuid
from typing import Self

from designopt.arrays import Floats
from designopt.engine.result import Result
from designopt.engine.run import Watcher, run
from designopt.engine.settings import Settings
from designopt.evaluation.bundle import Bundle
from designopt.evaluation.control import Control, Halt
from designopt.evaluation.evaluator import Evaluator
from designopt.evaluation.models import Execution, ModelRunner
from designopt.problem.definition import Problem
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
        self.evaluations += result.evaluations
        return result

    def complete(self, problem: Problem, settings: Settings) -> Result:
        """As `run`, for an analysis: a search that was cut short raises Halt, as no conclusion may rest on it."""
        result = self.run(problem, settings)
        if not result.is_complete:
            raise Halt(result.stop)
        return result

    def evaluate(self, problem: Problem, values: Floats) -> Designs:
        self.control.checkpoint()
        self.evaluations += len(values)
        return Evaluator(problem, self.runner).evaluate(values)
