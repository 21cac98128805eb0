"""A problem's formulas as a costly model's outputs, with no worker process, so that many runs stay quick."""

from dataclasses import replace

import numpy as np

from designopt.engine.run import run
from designopt.engine.settings import Settings
from designopt.evaluation.evaluator import Evaluator
from designopt.problem.definition import Model, Output
from designopt.problem.designs import Designs


class BlackBox(Evaluator):
    def __init__(self, hidden):
        self.hidden, self.runner, self.calls = hidden, None, 0
        outputs = tuple(Output(f"out{n}") for n in range(len(hidden.objectives) + 2 * len(hidden.sides)))
        model = Model(outputs, python="hidden.py:analyse")
        self.problem = replace(hidden, model=model, formulas=(), calculate=lambda _, out: out, terms=None, uses={})

    def evaluate(self, values):
        self.calls += len(values)
        found = Designs.calculate(self.hidden, values)
        outputs = np.hstack((found.objectives, found.left, found.right))
        outputs[~np.isfinite(outputs).all(axis=1)] = np.nan
        return Designs.calculate(self.problem, values, outputs)


def solve_black_box(problem, solver="auto", **settings):
    box = BlackBox(problem)
    result = run(box.problem, Settings(solver, **settings), box)
    assert box.calls == result.evaluations <= result.settings.evaluations
    return result
