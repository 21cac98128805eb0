"""The functions that scripts call."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from designopt.engine.loading import load
from designopt.engine.result import Result
from designopt.engine.session import Session
from designopt.engine.settings import Settings
from designopt.evaluation.models import Execution
from designopt.problem.csv_import import read_starts
from designopt.problem.definition import Problem
from designopt.problem.designs import Design
from designopt.problem.sheet import Sheet

__all__ = ["Design", "Problem", "Result", "evaluate", "load", "solve"]

Named = str | os.PathLike[str]


def solve(
    problem: Problem | Named,
    solver: str = "auto",
    *,
    seed: int | None = None,
    evaluations: int | None = None,
    effort: str = "normal",
    options: Mapping[str, object] | None = None,
    max_seconds: float | None = None,
    start: Named | Sequence[Mapping[str, object]] = (),
    front_size: int = 300,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_code: bool = False,
) -> Result:
    """Searches for the best designs. `start` is a CSV file, or designs by name. Bad input raises InputError."""
    problem = problem if isinstance(problem, Problem) else load(problem)
    if isinstance(start, str | os.PathLike):
        starts = read_starts(Sheet.read(Path(start)), problem)
    else:
        starts = tuple(tuple(problem.values_of(design).tolist()) for design in start)
    settings = Settings(solver, options or {}, seed, effort, evaluations, max_seconds, front_size, starts)
    with Session(problem, Execution(allow_code, workers, scheduler)) as session:
        return session.run(problem, settings)


def evaluate(problem: Problem | Named, design: Mapping[str, object], *, allow_code: bool = False) -> Design:
    """One design's objectives, formulas and margins."""
    problem = problem if isinstance(problem, Problem) else load(problem)
    with Session(problem, Execution(allow_code, workers=1)) as session:
        return session.evaluate(problem, problem.values_of(design)[None])[0]
