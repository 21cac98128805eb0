"""Many independent runs of one problem, on all cores."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from designopt.engine.loading import build
from designopt.engine.result import Result
from designopt.engine.run import run
from designopt.engine.session import Session
from designopt.engine.settings import LARGEST_SEED, Settings, whole_number
from designopt.errors import InputError
from designopt.problem.definition import Problem, Source
from designopt.problem.designs import Designs

MOST_RUNS = 1000
_POLL_SECONDS = 0.05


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
            results.append(session.run(problem, settings))
            session.control.checkpoint()
            progress(len(results))
        return results
    # Forking a process that has threads, as the window does, is unsafe.
    with multiprocessing.get_context("spawn").Pool(workers, _prepare_worker) as pool:
        pending = [pool.apply_async(_run_elsewhere, (problem.source, settings)) for settings in plans]
        while waiting := [task for task in pending if not task.ready()]:
            session.control.checkpoint()
            progress(len(plans) - len(waiting))
            waiting[0].wait(_POLL_SECONDS)
        for task in pending:
            fields = task.get()
            fields |= {name: Designs(problem, fields[name]) for name in ("designs", "sample")}
            results.append(Result(**fields))
    progress(len(plans))
    return results


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and ends the pool

    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _run_elsewhere(source: Source, settings: Settings) -> dict[str, Any]:
    """A compiled problem cannot cross between processes, so only its arrays come back."""
    result = run(build(source), settings)
    return vars(result) | {
        "designs": result.designs.data,
        "sample": result.sample.data[:0],
        "sample_numbers": result.sample_numbers[:0],
    }
