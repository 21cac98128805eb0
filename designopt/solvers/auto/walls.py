"""Finds where a result jumps or becomes undefined along one variable, as at a price break or a square root.

Gradient steps only bounce off such a wall. As a bound, it is something that they can slide along.
"""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers.auto.goal import table_of
from designopt.solvers.auto.surface import Surface

_SURPRISE = 3.0  # how many times the linear change an unforeseen one must be
_HALVINGS = 22


def fence_off(
    surface: Surface, here: Floats, table: Floats, slopes: Floats, beyond: Floats, found: Floats
) -> bool | None:
    """Narrows the surface's bounds if there is a wall between here and a rejected point, where `found` was found.

    Returns None when nothing looked like one, so that no evaluation was spent.
    """
    ledger, step = surface.ledger, beyond - here
    expected = np.abs(slopes) @ np.abs(step) + (100 * ledger.noise(table) + 1e-9) * ledger.spread
    surprises = _sizes(found - table - slopes @ step) / expected
    column = int(surprises.argmax())
    if surprises[column] < _SURPRISE or ledger.remaining < len(here) + 4 * _HALVINGS:
        return None

    def surprise(moves: Floats) -> Floats:
        return _sizes(table_of(surface.evaluate(here + moves))[:, column] - table[column] - moves @ slopes[column])

    by_axis = surprise(np.diag(step))
    axis = int(by_axis.argmax())
    jump, near, far = by_axis[axis], 0.0, step[axis]
    if jump < _SURPRISE * expected[column] / 2:
        return False
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        size = surprise(np.eye(1, len(here), axis) * middle)[0]
        if 0.15 * jump < size < 0.6 * jump:  # a curve passes through such values; a jump does not
            return False
        near, far = (near, middle) if size >= 0.6 * jump else (middle, far)
    fence, other = (surface.high, surface.low) if far > 0 else (surface.low, surface.high)
    if abs(here[axis] + near - other[axis]) < abs(far - near):  # jumps on both sides of a point are noise
        return False
    fence[axis] = here[axis] + near
    return True


def finds_failing_zero(surface: Surface, here: Floats, failed: Floats) -> bool:
    """Whether a design failed because one of its variables was zero. Each is tried once in a run."""
    ledger = surface.ledger
    columns = np.flatnonzero((failed == 0) & (here > 0) & np.isnan(ledger.fails_at_zero[surface.axes]))
    if len(columns) == 0:
        return False
    fails = surface.evaluate(here * (1 - np.eye(len(here))[columns])).failed
    ledger.fails_at_zero[surface.axes[columns]] = fails
    return bool(fails.any())


def _sizes(errors: Floats) -> Floats:
    return np.where(np.isfinite(errors), np.abs(errors), np.inf)
