"""Finds where a response jumps or becomes undefined along one variable, as at a price break or a square root.

Gradient steps only bounce off such a place. As a bound, it is something that they can slide along.
"""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers.auto.local.subproblem import Subproblem

_SURPRISE = 3.0  # how many times the linear change an unforeseen one must be; curvature alone seldom gives that
_NOISE_MARGIN, _LEAST_JUMP = 100, 1e-9  # times the noise, and of the response's spread
_BISECTIONS = 22  # to 2e-7 of the step, about what the other bounds are resolved to
_NONE_OF_JUMP, _ALL_OF_JUMP = 0.15, 0.6  # a curve passes through the shares between; a jump does not


def bound_at_discontinuity(
    problem: Subproblem, here: Floats, responses: Floats, jacobian: Floats, rejected: Floats, found: Floats
) -> bool | None:
    """Narrows the bounds if there is one between here and a rejected point, whose responses were `found`.

    Returns None when nothing looked like one, so that no evaluation was spent.
    """
    noise, step = problem.oracle.noise, rejected - here
    expected = np.abs(jacobian) @ np.abs(step)
    expected += (_NOISE_MARGIN * noise.relative(responses) + _LEAST_JUMP) * noise.spread
    surprises = _sizes(found - responses - jacobian @ step) / expected
    column = int(surprises.argmax())
    can_afford = problem.oracle.remaining >= len(here) + 4 * _BISECTIONS  # and then to use what was found
    if surprises[column] < _SURPRISE or not can_afford:
        return None

    def surprise(moves: Floats) -> Floats:
        moved = problem.evaluate(here + moves).responses[:, column]
        return _sizes(moved - responses[column] - moves @ jacobian[column])

    by_axis = surprise(np.diag(step))
    axis = int(by_axis.argmax())
    jump, near, far = by_axis[axis], 0.0, step[axis]
    if jump < _SURPRISE * expected[column] / 2:
        return False
    for _ in range(_BISECTIONS):
        middle = (near + far) / 2
        size = surprise(np.eye(1, len(here), axis) * middle)[0]
        if _NONE_OF_JUMP * jump < size < _ALL_OF_JUMP * jump:
            return False
        near, far = (near, middle) if size >= _ALL_OF_JUMP * jump else (middle, far)
    narrowed, other = (problem.high, problem.low) if far > 0 else (problem.low, problem.high)
    if abs(here[axis] + near - other[axis]) < abs(far - near):  # jumps on both sides of a point are noise
        return False
    narrowed[axis] = here[axis] + near
    return True


def finds_failing_zero(problem: Subproblem, here: Floats, failed: Floats) -> bool:
    """Whether a design failed because one of its variables was zero. Each is tried once in a run."""
    fails_at_zero = problem.oracle.fails_at_zero
    columns = np.flatnonzero((failed == 0) & (here > 0) & np.isnan(fails_at_zero[problem.axes]))
    if len(columns) == 0:
        return False
    fails = problem.evaluate(here * (1 - np.eye(len(here))[columns])).failed
    fails_at_zero[problem.axes[columns]] = fails
    return bool(fails.any())


def _sizes(errors: Floats) -> Floats:
    return np.where(np.isfinite(errors), np.abs(errors), np.inf)
