"""Problems made from the user's for an analysis: with fewer limits, shifted limits, or another objective."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from designopt.arrays import Floats
from designopt.problem.definition import Objective, Problem
from designopt.problem.designs import Designs


def sides_of(problem: Problem, constraints: Sequence[int]) -> list[int]:
    first = problem.first_sides.tolist()
    return [first[c] + side for c in constraints for side in range(len(problem.constraints[c].relations))]


def with_aim(problem: Problem, constraints: Sequence[int], aim: Callable[[Designs], Floats]) -> Problem:
    """Only these constraints, and one objective to minimise that is worked out from the original's designs."""
    sides = sides_of(problem, constraints)

    def calculate(values: Floats, outputs: Floats) -> Floats:
        designs = Designs.calculate(problem, values, outputs)
        objective = np.where(designs.failed, np.nan, aim(designs))
        return np.column_stack((objective, designs.left[:, sides], designs.right[:, sides]))

    kept = tuple(problem.constraints[c] for c in constraints)
    return replace(
        problem,
        objectives=(Objective("aim"),),
        formulas=(),
        constraints=kept,
        calculate=calculate,
        uses={},
        terms=lambda values, outputs: problem.term_sizes(values, outputs)[:, sides],
        measured_floors=problem.floors.inherited(sides),
    )


def tightened(problem: Problem, back_offs: Floats) -> Problem:
    """Each side's bound moved inwards by its back-off."""

    def calculate(values: Floats, outputs: Floats) -> Floats:
        results = problem.calculate(values, outputs).copy()
        results[:, results.shape[1] - len(back_offs) :] -= back_offs * problem.side_signs
        return results

    return replace(problem, calculate=calculate, measured_floors=problem.floors.inherited())


def in_original(problem: Problem, designs: Designs) -> Designs:
    """The same designs as the original problem sees them; no model runs again."""
    return Designs.calculate(problem, designs.values, designs.outputs)


def as_starts(designs: Designs) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, designs.values.tolist()))
