"""What decides a run's designs: the solver, its options, the seed and the budget."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

from designopt.errors import InputError, did_you_mean, quoted
from designopt.problem.definition import Problem
from designopt.solvers.registry import find_solver

EFFORTS = {"quick": 0.25, "normal": 1.0, "thorough": 8.0}
MOST_EVALUATIONS = 10**10
MOST_FRONT_DESIGNS = 10_000
MOST_STARTS = 10_000
LARGEST_SEED = 2**63 - 1


@dataclass(frozen=True)
class Settings:
    solver: str = "auto"
    options: Mapping[str, object] = field(default_factory=dict)
    seed: int | None = None
    effort: str = "normal"
    evaluations: int | None = None  # overrides the effort
    max_seconds: float | None = None
    front_size: int = 300
    starts: tuple[tuple[float, ...], ...] = ()  # variable values of the user's starting designs

    def resolved(self, problem: Problem) -> "Settings":
        """Checked, with the seed drawn and the budget set, so that it repeats the run exactly."""
        solver = find_solver(self.solver, len(problem.objectives))
        if self.effort not in EFFORTS:
            remedy = did_you_mean(str(self.effort), EFFORTS, f"Choose from {', '.join(EFFORTS)}.")
            raise InputError(f"There is no effort called {quoted(self.effort)}. {remedy}")
        seconds = self.max_seconds
        if seconds is not None and not (isinstance(seconds, Real) and 0 < seconds < 1e12):
            raise InputError(f"The time limit cannot be {quoted(seconds)}. Give a number of seconds above zero.")
        if len(self.starts) > MOST_STARTS:
            raise InputError(f"There are {len(self.starts):,} starting designs. Keep to the limit of {MOST_STARTS:,}.")
        seed = secrets.randbelow(1_000_000) if self.seed is None else self.seed
        budget = budget_for(problem, self.effort) if self.evaluations is None else self.evaluations
        return replace(
            self,
            options=solver.checked_options(self.options),
            seed=whole_number(seed, "The seed", 0, LARGEST_SEED),
            evaluations=whole_number(budget, "The number of evaluations", 1, MOST_EVALUATIONS),
            front_size=whole_number(self.front_size, "The front size", len(problem.objectives), MOST_FRONT_DESIGNS),
        )


def budget_for(problem: Problem, effort: str) -> int:
    dimension = max(1, len(problem.cube.axes))
    several = len(problem.objectives) > 1
    if problem.is_costly:
        normal = (250 if several else 100) * max(2, dimension)
    else:
        normal = max(10_000 if len(problem.objectives) < 2 else 12_000, 1000 * dimension) * max(
            1, len(problem.objectives) // 2
        )
    return round(normal * EFFORTS[effort])


def whole_number(value: object, what: str, low: int, high: int) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{what} cannot be {quoted(value)}. Give a whole number from {low:,} to {high:,}.")
    return int(value)
