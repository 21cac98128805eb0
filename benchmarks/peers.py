"""SciPy's and pymoo's solvers on our own compiled formulas, at their documented settings, behind one referee."""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize as pymoo_minimize
from scipy.optimize import NonlinearConstraint, differential_evolution, minimize

from designopt.problem.definition import Problem
from designopt.problem.designs import Designs


class Over(Exception):
    pass


class Referee:
    """Counts evaluations and keeps the best feasible value. A peer that asks twice for a point pays once."""

    def __init__(self, problem: Problem, budget: int, target: float = -np.inf) -> None:
        self.problem, self.budget, self.target = problem, budget, target
        self.dimension = len(problem.cube.axes)
        self.used, self.best = 0, np.inf
        self._known: dict[bytes, tuple[np.ndarray, np.ndarray, np.ndarray]] = {}

    def __call__(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Objectives, signed residuals, and excesses that are at most zero when met."""
        points = np.atleast_2d(points)
        key = points.tobytes()
        if key not in self._known:
            if len(self._known) > 1000:
                self._known.clear()
            self._known[key] = self._evaluate(points)
        return self._known[key]

    def _evaluate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        designs = Designs.calculate(self.problem, self.problem.cube.decode(np.nan_to_num(points)))
        counted = slice(self.budget - self.used)
        self.best = designs.minimised[counted, 0].min(initial=self.best, where=designs.feasible[counted])
        self.used += len(points)
        if self.used >= self.budget or self.best <= self.target:
            raise Over
        residuals = designs.residuals
        excess = np.where(self.problem.equalities, np.abs(residuals), residuals) - designs.allowance
        return tuple(np.nan_to_num(part, nan=1e30, posinf=1e30) for part in (designs.minimised, residuals, excess))


def scipy_de(referee: Referee, seed: int) -> None:
    """Vectorised and without polish. It asks for limits and objective separately, so both come from one call."""
    seen: dict[bytes, float] = {}

    def limits(columns: np.ndarray) -> np.ndarray:
        f, _, excess = referee(columns.T)
        seen.clear()
        seen.update(zip(map(np.ndarray.tobytes, np.atleast_2d(columns.T)), f[:, 0], strict=True))
        return excess.T if columns.ndim > 1 else excess[0]

    def objective(columns: np.ndarray) -> np.ndarray:
        keys = [row.tobytes() for row in columns.T]
        return (
            np.array([seen[key] for key in keys]) if all(key in seen for key in keys) else referee(columns.T)[0][:, 0]
        )

    constraints = [NonlinearConstraint(limits, -np.inf, 0)] if referee.problem.sides else []
    rng = np.random.default_rng(seed)
    while True:
        differential_evolution(
            objective,
            [(0, 1)] * referee.dimension,
            constraints=constraints,
            rng=rng,
            maxiter=10**9,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
        )


def _as_pymoo(referee: Referee) -> PymooProblem:
    class Wrapped(PymooProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"], _, excess = referee(x)
            if excess.shape[1]:
                out["G"] = excess

    problem = referee.problem
    return Wrapped(
        n_var=referee.dimension, n_obj=len(problem.objectives), n_ieq_constr=len(problem.sides), xl=0.0, xu=1.0
    )


def pymoo_de(referee: Referee, seed: int) -> None:
    pymoo_minimize(_as_pymoo(referee), DE(), ("n_gen", 10**9), seed=seed, copy_algorithm=False)


def pymoo_nsga2(problem: Problem, budget: int, seed: int, population: int = 100) -> np.ndarray:
    """Its final feasible front."""
    wrapped = _as_pymoo(Referee(problem, 2 * budget))
    front = pymoo_minimize(wrapped, NSGA2(population), ("n_eval", budget), seed=seed, copy_algorithm=False).F
    return np.empty((0, len(problem.objectives))) if front is None else front


def _restarted(referee: Referee, seed: int, method: str, options: dict) -> None:
    """From random points, with every function scaled by its size in a small sample. Discrete axes keep their draw."""
    rng, problem = np.random.default_rng(seed), referee.problem
    f, residuals, _ = referee(rng.random((2 * referee.dimension, referee.dimension)))
    size, sizes = np.median(np.abs(f)) or 1.0, np.maximum(np.median(np.abs(residuals), axis=0), 1e-12)
    equal = problem.equalities
    constraints = [
        {"type": "ineq", "fun": lambda x: -(referee(x)[1][0] / sizes + 1e-9)[~equal]},  # a hair inside, to end feasible
        {"type": "eq", "fun": lambda x: (referee(x)[1][0] / sizes)[equal]},
    ]
    constraints = [kind for kind, sides in zip(constraints, (~equal, equal), strict=True) if sides.any()]
    while True:
        start, bounds = rng.random(referee.dimension), [(0, 1)] * referee.dimension
        minimize(
            lambda x: referee(x)[0][0, 0] / size,
            start,
            method=method,
            bounds=bounds,
            constraints=constraints,
            options=options,
        )


def restarted_slsqp(referee: Referee, seed: int) -> None:
    _restarted(referee, seed, "SLSQP", {"maxiter": 200, "ftol": 1e-10})


def restarted_cobyqa(referee: Referee, seed: int) -> None:
    _restarted(referee, seed, "COBYQA", {"initial_tr_radius": 0.2})


def timed(peer: Callable[[Referee, int], None], referee: Referee, seed: int) -> float:
    began = time.perf_counter()
    with suppress(Over), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        peer(referee, seed)
    return time.perf_counter() - began
