"""Wraps a vectorised benchmark function as a Problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from designopt.arrays import Floats
from designopt.language.comparisons import Side
from designopt.problem.definition import Constraint, Objective, Problem, Source
from designopt.problem.variables import Variable
from designopt.solvers import pareto

Columns = Sequence[Floats]


@dataclass(frozen=True)
class Instance:
    """`function` returns the objectives, then the inequalities (<= 0), then the equalities (= 0)."""

    function: Callable[[Floats], Columns]
    bounds: Sequence[tuple[float, float]]
    objectives: int = 1
    equalities: int = 0
    note: str = ""


@dataclass(frozen=True)
class Benchmark:
    name: str
    family: str
    build: Callable[[int], Instance]
    dimension: int
    dimensions: Sequence[int] = field(default=range(2, 1001))  # empty when it does not scale
    # For plots and indicators only. It is kept out of the Problem, so that no solver can see it.
    front: Callable[[], Floats] | None = None


def as_problem(
    name: str, instance: Instance, source: Source | None = None, equality_tolerance: float = 1e-4
) -> Problem:
    count = instance.objectives
    with np.errstate(all="ignore"):
        width = len(instance.function(np.array(instance.bounds, dtype=float).mean(axis=1)[None]))
    sides = width - count

    def calculate(values: Floats, _: Floats) -> Floats:
        results = np.zeros((width + sides, len(values)))
        results[:width] = instance.function(values)
        return results.T

    inequalities = [Constraint(f"g{i}", f"g{i}(x) <= 0") for i in range(1, sides - instance.equalities + 1)]
    equalities = [
        Constraint(f"h{i}", f"h{i}(x) == 0", sides=(Side("=="),), tolerance=equality_tolerance)
        for i in range(1, instance.equalities + 1)
    ]
    names = ["f"] if count == 1 else [f"f{i}" for i in range(1, count + 1)]
    return Problem(
        name,
        tuple(Variable(f"x{i}", float(low), float(high)) for i, (low, high) in enumerate(instance.bounds, 1)),
        tuple(Objective(objective, f"{objective}(x)") for objective in names),
        calculate,
        (*inequalities, *equalities),
        description=instance.note,
        source=source or Source(),
    )


def front_of(candidates: Floats, count: int = 1000, objectives: int | None = None) -> Floats:
    """An even sample of the non-dominated rows, judged on their first `objectives` columns."""
    front = candidates[pareto.non_dominated(candidates[:, :objectives])]
    return front[pareto.thinned(front[:, :objectives], count)]


def lowest_feasible(
    f1: Floats, lowest: Floats, height: float, violation: Callable[[Floats, Floats], Floats], steps: int = 1500
) -> Floats:
    """For each f1, the point with the least f2 from `lowest` up that is feasible; a scan, then bisection."""
    high = np.full(len(f1), np.nan)
    for rise in np.linspace(0, height, steps):
        waiting = np.flatnonzero(np.isnan(high))
        met = waiting[violation(f1[waiting], lowest[waiting] + rise) <= 0]
        high[met] = lowest[met] + rise
    low = np.maximum(lowest, high - height / (steps - 1))
    for _ in range(30):
        middle = (low + high) / 2
        inside = violation(f1, middle) <= 0
        low, high = np.where(inside, low, middle), np.where(inside, middle, high)
    return np.column_stack((f1, high))[np.isfinite(high)]
