"""Turns variable values into evaluated designs."""

from decimal import Decimal

import numpy as np

from designopt.arrays import Floats
from designopt.errors import InputError
from designopt.evaluation.control import Halt
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs

NEEDS_CONSENT = (
    "This problem runs a model, which is a program and can do anything that you can. "
    "If you trust it, pass --allow-code (in Python, allow_code=True)."
)


class Interrupted(Halt):
    """A halt in mid-batch, with the designs that did finish."""

    def __init__(self, reason: str, finished: Designs) -> None:
        super().__init__(reason)
        self.finished = finished


class Evaluator:
    """Works out formulas. Its subclass runs a model first; the counts are of that model's calls."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.running = self.calls = self.failures = 0
        self.failure_logs: list[str] = []

    def evaluate(self, values: Floats) -> Designs:
        if self.problem.model:
            raise InputError(NEEDS_CONSENT)
        return Designs.calculate(self.problem, values)


def relative_precision(designs: Designs) -> float:
    """How finely results are resolved. A model's outputs show it in the digits that they were printed with."""
    finest = float(np.finfo(float).eps)
    model = designs.problem.model
    if model is None:
        return finest
    if model.digits:
        return max(finest, 10.0 ** (1 - model.digits) / 2)
    precision = finest
    for column in designs.outputs[~designs.failed].T:
        digits = max((len(Decimal(repr(v)).normalize().as_tuple().digits) for v in column[:50].tolist()), default=0)
        # Counts and constants are short too, but exact.
        if digits >= 3 and len(set(column.tolist())) > 1:
            single = np.array_equal(column, column.astype(np.float32))
            precision = max(precision, 10.0 ** (1 - digits) / 2, float(np.finfo(np.float32).eps) * single)
    return precision
