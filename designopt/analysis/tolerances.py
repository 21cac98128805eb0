"""The share of manufactured parts that meet the limits, and the best design that reaches a required share."""

import math
from dataclasses import dataclass, replace

import numpy as np

from designopt.analysis import choosing
from designopt.analysis.derived import as_starts, in_original, tightened
from designopt.arrays import Floats
from designopt.engine.session import Session
from designopt.engine.settings import Settings, budget_for
from designopt.errors import InputError
from designopt.formats.problem_file.read_constants import scattering, with_inherited_scatter
from designopt.formats.problem_file.reader import read_problem
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs
from designopt.wording import percent, quantity

HIGHEST_YIELD = 0.9999
NO_SCATTER = "No variable or constant has a scatter. Give one a tolerance: plus_minus or deviation in the problem."
_Z95 = 1.959964
_ROUNDS = 6
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Share:
    count: int
    total: int

    @property
    def value(self) -> float:
        return self.count / self.total

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's, at 95%; it stays honest at shares of 0 and 1."""
        weight = _Z95**2 / self.total
        centre = self.value + weight / 2
        half = math.sqrt(weight * (self.value * (1 - self.value) + weight / 4))
        return max(0.0, (centre - half) / (1 + weight)), min(1.0, (centre + half) / (1 + weight))

    def __str__(self) -> str:
        return "{} (95% confidence: {} to {})".format(*(percent(share, 4) for share in (self.value, *self.interval)))


@dataclass(frozen=True)
class Yield:
    overall: Share
    by_limit: dict[str, Share]

    def sentences(self) -> list[str]:
        failing = sorted((item for item in self.by_limit.items() if item[1].value < 1), key=lambda item: item[1].value)
        lines = [f"Of {self.overall.total:,} simulated parts, {self.overall} meet all limits."]
        lines += [f"The limit {name} is met by {share}." for name, share in failing]
        return lines + ["Every simulated part meets the other limits."] * (0 < len(failing) < len(self.by_limit))


@dataclass(frozen=True)
class RobustDesign:
    required: float
    nominal: Designs
    design: Designs | None  # None when none was found
    confirmed: Yield | None  # on parts that the search never saw

    def sentences(self) -> list[str]:
        required = percent(self.required, 6)
        if self.design is None or self.confirmed is None:
            return [f"No design was found with a yield of {required}. Tighten the tolerances or ease the limits."]
        overall = self.confirmed.overall
        if overall.interval[0] >= self.required:
            lead = f"This design reaches the required yield of {required}, confirmed on fresh samples."
        elif overall.value >= self.required:
            lead = f"This design probably reaches a yield of {required}; the fresh samples are too few to be sure."
        else:
            lead = f"The required yield of {required} was not reached; this is the closest design found."
        costs = []
        pairs = zip(self.nominal.objectives[0].tolist(), self.design.objectives[0].tolist(), strict=True)
        for objective, (before, after) in zip(self.design.problem.objectives, pairs, strict=True):
            change = f" ({(after - before) / abs(before):+.2%})" if before else ""
            costs.append(
                f"{objective.name} goes from {quantity(before, objective.unit)} to "
                f"{quantity(after, objective.unit)}{change}."
            )
        return [lead, *costs, *self.confirmed.sentences()]


def has_scatter(problem: Problem) -> bool:
    return any(entry.scatter for entry in problem.variables) or any(entry.scatter for entry in problem.constants)


def with_scatter_of(design: Designs, edited: Problem) -> Designs:
    """The design under an edited problem's tolerances, so that trying others needs no new run."""
    problem = design.problem
    scatters = {entry.name: entry.scatter for entries in (edited.variables, edited.constants) for entry in entries}
    variables = tuple(
        replace(v, scatter=None if v.catalogue else scatters.get(v.name, v.scatter)) for v in problem.variables
    )
    constants = tuple(replace(c, scatter=scatters.get(c.name, c.scatter)) for c in problem.constants)
    return Designs(replace(problem, variables=variables, constants=constants), design.data)


def checked_yield(problem: Problem, required: float) -> float:
    if not has_scatter(problem):
        raise InputError(NO_SCATTER)
    if not 0.5 <= required <= HIGHEST_YIELD + 1e-12:
        raise InputError(f"The required yield cannot be {required * 100:g}%. Give one from 50% to {HIGHEST_YIELD:.2%}.")
    return required


def sample_count(problem: Problem, required: float = 0.9) -> int:
    """Enough that a few hundred parts may fail; for a costly model, enough to confirm the yield when none do."""
    if problem.is_costly:
        return max(200, round(5 / (1 - required)))
    return min(max(round(500 / (1 - required)), 20_000), 500_000)


def robust_evaluations(problem: Problem, required: float) -> int:
    """At most."""
    return (_ROUNDS + 2) * sample_count(problem, required) + _ROUNDS * budget_for(problem, "quick")


class _Factory:
    """Simulates parts. Scattered constants become variables, as compiled formulas hold the others as numbers."""

    def __init__(self, session: Session, problem: Problem) -> None:
        if not has_scatter(problem):
            raise InputError(NO_SCATTER)
        self.session, self.problem = session, problem
        self._constants = scattering(problem.constants)
        self._scatters = [v.scatter for v in problem.variables] + [c.scatter for c in self._constants]
        self._varied = read_problem(problem.source.text, problem.source.path, varied=[c.name for c in self._constants])

    def make(self, design: Designs, count: int, seed: tuple[int, int]) -> tuple[Yield, Floats]:
        """The yield, and each part's residuals less their allowance."""
        rng = np.random.default_rng(seed)
        nominal = np.concatenate((design.values[0], [constant.value for constant in self._constants]))
        chunk = max(100, _NUMBERS_AT_ONCE // design.data.shape[1])
        good, met, excesses = 0, np.zeros(len(self.problem.constraints), dtype=int), []
        for first in range(0, count, chunk):
            values = np.tile(nominal, (min(chunk, count - first), 1))
            for column, scatter in enumerate(self._scatters):
                if scatter:
                    draw = rng.standard_normal(len(values)) if scatter.normal else rng.uniform(-1, 1, len(values))
                    values[:, column] += scatter.size * draw
            drawn = values[:, len(self.problem.variables) :]
            drawn[:] = with_inherited_scatter(self.problem.constants, drawn)
            parts = self.session.evaluate(self._varied, values)
            good, met = good + int(parts.feasible.sum()), met + (~parts.broken).sum(axis=0)
            excesses.append((parts.residuals - parts.allowance)[~parts.failed])
        shares = {c.name: Share(int(n), count) for c, n in zip(self.problem.constraints, met, strict=True)}
        return Yield(Share(good, count), shares), np.concatenate(excesses)


def find_yield(session: Session, design: Designs, seed: int = 1) -> Yield:
    return _Factory(session, design.problem).make(design, sample_count(design.problem), (seed, 0))[0]


def optimise_for_yield(session: Session, nominal: Designs, required: float, seed: int = 1) -> RobustDesign:
    """Backs each limit off by its own scatter and solves again, until the simulated yield settles on the target."""
    checked_yield(nominal.problem, required)
    problem, factory = nominal.problem, _Factory(session, nominal.problem)
    count = sample_count(problem, required)
    # Aiming a little high leaves room for the sampling error of both the search and the confirmation.
    allowed = (1 - required) * max(0.1, 1 - 6 / math.sqrt(count * (1 - required)))
    design, per_limit = nominal, allowed
    tried: list[tuple[tuple[float, float], Designs]] = []
    for number in range(_ROUNDS + 1):
        made, excess = factory.make(design, count, (seed, 1))  # the same parts each round, so that rounds compare
        failing = 1 - made.overall.value
        worth = -number if len(problem.objectives) > 1 else float(design.minimised[0, 0])
        tried.append(((max(0.0, failing - 1.02 * allowed), worth), design))
        settled = failing <= 1.02 * allowed and (number == 0 or failing >= 0.9 * allowed)
        if settled or number == _ROUNDS or len(excess) == 0:
            break
        if number > 0:
            per_limit = min(allowed, per_limit * float(np.clip(allowed / max(failing, 1e-9), 0.2, 2)))
        back_offs = np.quantile(excess, 1 - per_limit, axis=0) - (design.residuals - design.allowance)[0]
        shifted = tightened(problem, np.where(problem.equalities, 0.0, np.fmax(back_offs, 0)))
        result = session.complete(shifted, Settings(seed=seed, effort="quick", starts=as_starts(design)))
        if not result.feasible:
            break
        design = in_original(
            problem, result.designs.take([choosing.nearest(result.designs.minimised, nominal.minimised[0])])
        )
    (shortfall, _), best = min(tried, key=lambda attempt: attempt[0])
    if best is nominal and shortfall > 0:
        return RobustDesign(required, nominal, None, None)
    return RobustDesign(required, nominal, best, factory.make(best, count, (seed, 2))[0])
