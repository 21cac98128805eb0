"""Steps a design that lies just outside its limits onto their feasible side."""

import numpy as np

from designopt.arrays import Floats
from designopt.solvers.auto.goal import Goal, table_of
from designopt.solvers.auto.ledger import Ledger
from designopt.solvers.auto.surface import Surface
from designopt.solvers.search import Scores


def restore(surface: Surface, design: Scores, slopes: Floats, attempts: int = 4) -> None:
    """SLSQP ends a hair outside its limits as often as inside. Newton steps, aimed ever further in, mend that."""
    goal = surface.goal
    for attempt in range(attempts):
        violation = goal.key(design)[0]
        if violation == 0 or not np.isfinite(violation):
            return
        depth = 3 * surface.ledger.noise(table_of(design)[0]) * 4**attempt
        step = step_inside(surface.ledger, goal, design, slopes, depth)
        if step is None:
            return
        design = surface.evaluate(np.clip(design.x[0, surface.axes] + step, surface.low, surface.high)[None])
        if goal.key(design)[0] > 2 * violation + 1e-9:
            return


def step_inside(ledger: Ledger, goal: Goal, design: Scores, slopes: Floats, depth: float) -> Floats | None:
    """The shortest step that meets the linearised limits with some `depth` to spare, if there is one."""
    from scipy.optimize import nnls

    column, factor, bound = goal.rows(design.slack[0])
    if goal.elastic:
        firm = column >= len(goal.weights)
        column, factor, bound = column[firm], factor[firm], bound[firm]
    normals = factor[:, None] * slopes[column]
    sizes = np.maximum(np.linalg.norm(normals, axis=1), 1e-300)
    past = np.where(sizes > 1e-300, (factor * table_of(design)[0, column] - bound) / sizes, -np.inf)
    worst = past.max(initial=0.0)
    if not 0 < worst < 1:
        return None
    near = past > -100 * worst - depth
    # An equality's band has no room to aim into beyond its own middle.
    room = np.where(np.bincount(column)[column] > 1, bound / sizes, np.inf)
    needed = (past + np.minimum(depth + 0.05 * worst, room))[near]
    axes, identity = ledger.continuous, np.eye(len(ledger.continuous))
    below, above = (design.x[0] - ledger.search.lower)[axes], (ledger.search.upper - design.x[0])[axes]
    at_low, at_high = below < 100 * worst, above < 100 * worst
    # Lawson and Hanson: the least-distance problem "rows·step >= needs" is a non-negative least squares one.
    rows = np.concatenate((-normals[near] / sizes[near, None], identity[at_low], -identity[at_high]))
    system = np.column_stack((rows, np.concatenate((needed, -below[at_low], -above[at_high])) / needed.max())).T
    target = np.append(np.zeros(len(axes)), 1.0)
    try:
        residual = system @ nnls(system, target)[0] - target
    except (RuntimeError, ValueError):
        return None
    return -needed.max() * residual[:-1] / residual[-1] if residual[-1] < -1e-12 else None
