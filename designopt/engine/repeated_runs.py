"""Many independent runs of one problem, on all cores."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from designopt.engine.loading import build
from designopt.engine.process_pool import ATTEMPTS, WorkerLost, work_through
from designopt.engine.result import STOP_REASONS, Result
from designopt.engine.run import run
from designopt.engine.session import Session
from designopt.engine.settings import LARGEST_SEED, Settings, whole_number
from designopt.errors import InputError
from designopt.evaluation.control import Halt
from designopt.problem.definition import Problem, Source
from designopt.problem.designs import Designs

MOST_RUNS = 1000


class Breakdown(Halt):
    """One of the runs could not be finished, so the rest cannot be compared with it."""

    def __init__(self, reason: str, settings: Settings, cause: str) -> None:
        super().__init__(reason)
        self.advice = f"The run of {settings.solver} with seed {settings.seed} did not finish: {cause}"


def repeated(problem: Problem, settings: Settings, runs: int) -> list[Settings]:
    """The same settings with the seeds seed, seed + 1, …"""
    first = settings.resolved(problem)
    count = whole_number(runs, "The number of runs", 1, MOST_RUNS)
    seed = whole_number(first.seed, "The seed", 0, LARGEST_SEED - count + 1)
    return [replace(first, seed=seed + step) for step in range(count)]


def contest(problem: Problem, settings: Settings, solvers: Sequence[str], runs: int) -> list[Settings]:
    """Every solver with the same seeds and budget."""
    if len(set(solvers)) < 2:
        raise InputError("A comparison needs at least two different solvers. Choose another.")
    seed = replace(settings, solver="auto", options={}).resolved(problem).seed
    return [
        s for name in dict.fromkeys(solvers) for s in repeated(problem, replace(settings, solver=name, seed=seed), runs)
    ]


def run_all(
    session: Session, problem: Problem, plans: Sequence[Settings], progress: Callable[[int], None]
) -> list[Result]:
    """Results in the order of the plans. `progress` is told how many are done. Stopping raises Halt."""
    workers = min(session.workers, len(plans))
    results: list[Result] = []
    if problem.model or workers == 1:  # a model's own pool keeps the cores busy
        for settings in plans:
            result = session.run(problem, settings)
            session.control.checkpoint()
            # A model that never worked may only have been asked for designs that it cannot solve.
            if result.broke_down and result.stop != "failed":
                cause = "\n".join([f"{STOP_REASONS[result.stop]}.", *result.failure_logs[:1]])
                raise Breakdown(result.stop, settings, cause)
            results.append(result)
            progress(len(results))
        return results

    def tick(done: int) -> None:
        session.control.checkpoint()
        progress(done)

    try:
        answers = work_through(_run_elsewhere, [(problem.source, settings) for settings in plans], workers, tick)
    except WorkerLost as lost:
        cause = f"its worker process died {ATTEMPTS} times ({lost.how}). Memory may have run out: use fewer workers."
        raise Breakdown("workers-lost", plans[lost.place], cause) from None
    for fields in answers:
        fields |= {name: Designs(problem, fields[name]) for name in ("designs", "sample")}
        results.append(Result(**fields))
    progress(len(plans))
    return results


def _run_elsewhere(task: tuple[Source, Settings]) -> dict[str, Any]:
    """A compiled problem cannot cross between processes, so only its arrays come back."""
    source, settings = task
    result = run(build(source), settings)
    return vars(result) | {
        "designs": result.designs.data,
        "sample": result.sample.data[:0],
        "sample_numbers": result.sample_numbers[:0],
    }
