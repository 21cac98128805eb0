"""Turns variable values into evaluated designs."""

from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np

from designopt.arrays import Floats
from designopt.errors import InputError
from designopt.evaluation.control import Halt
from designopt.evaluation.model_files.bundle import model_inputs
from designopt.evaluation.worker.answers import Answer
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs

if TYPE_CHECKING:
    from designopt.evaluation.model_runner import ModelRunner


class Interrupted(Halt):
    """A halt in mid-batch, with the designs that did finish."""

    def __init__(self, reason: str, finished: Designs, detail: str = "") -> None:
        super().__init__(reason, detail)
        self.finished = finished


class Evaluator:
    def __init__(self, problem: Problem, runner: "ModelRunner | None" = None) -> None:
        if problem.model and runner is None:
            raise InputError("This problem's model has not been allowed to run.")
        self.problem, self.runner = problem, runner

    def evaluate(self, values: Floats) -> Designs:
        if self.runner is None:
            return Designs.calculate(self.problem, values)
        answers: list[Answer | None] = [None] * len(values)
        try:
            self.runner.answer([model_inputs(self.problem, row) for row in values.tolist()], answers)
        except Halt as halt:
            raise Interrupted(halt.reason, self._designs(values, answers), halt.detail) from None
        return self._designs(values, answers)

    def _designs(self, values: Floats, answers: list[Answer | None]) -> Designs:
        width = len(self.problem.outputs)
        outputs = np.array([a if isinstance(a, list) else [np.nan] * width for a in answers]).reshape(-1, width)
        arrived = np.array([answer is not None for answer in answers], dtype=bool)
        return Designs.calculate(self.problem, values[arrived], outputs[arrived])


def relative_precision(designs: Designs) -> float:
    """How finely results are resolved. A model's outputs show it in the digits that they were printed with."""
    precision = float(np.finfo(float).eps)
    model = designs.problem.model
    if model and model.digits:
        return max(precision, 10.0 ** (1 - model.digits) / 2)
    for column in designs.outputs[~designs.failed].T:
        digits = max((len(Decimal(repr(v)).normalize().as_tuple().digits) for v in column[:50].tolist()), default=0)
        # Counts and constants are short too, but exact.
        if digits >= 3 and len(set(column.tolist())) > 1:
            single = np.array_equal(column, column.astype(np.float32))
            precision = max(precision, 10.0 ** (1 - digits) / 2, float(np.finfo(np.float32).eps) * single)
    return precision
