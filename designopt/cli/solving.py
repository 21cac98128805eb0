"""The commands that search: solve, resume and compare."""

import time
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from designopt.analysis import verdict
from designopt.analysis.comparison import compare
from designopt.analysis.explanation import suggested
from designopt.cli.given import check_outputs, execution_of, problem_of, settings_of
from designopt.cli.main import FAILURE, INFEASIBLE, INTERRUPTED, SUCCESS
from designopt.cli.terminal import ProgressBar, say, show, show_design, show_json, show_table, stopping_on_interrupt
from designopt.engine.many import contest, repeated, run_all
from designopt.engine.result import STOP_REASONS, Result
from designopt.engine.session import Session
from designopt.evaluation.control import Halt
from designopt.problem.csv_export import design_rows, write_csv
from designopt.problem.definition import Problem
from designopt.study.storage import load_study, save_study
from designopt.study.study import Run, Study, journal_beside, journal_of

_SAVE_SECONDS = 30
_ROWS_SHOWN = 12


def run_solve(given: Namespace) -> int:
    problem = problem_of(given)
    plans = repeated(problem, settings_of(given, problem, given.solver), given.runs)
    check_outputs(given, "csv", "study")
    path = Path(given.study) if given.study else None
    study, journal = _study_for(problem, path), journal_beside(path) if path else None
    with stopping_on_interrupt() as control, Session(problem, execution_of(given, journal), control) as session:
        runs = [study.add_run(problem, settings, journal) for settings in plans]
        _save(study, path)
        started: list[Run] = []
        for run in runs:
            if not started or not (control.stopped or started[-1].result.broke_down):
                _carry_out(session, run, study, path)
                started.append(run)
        return _present(given, [run.result for run in started], control.stopped)


def run_resume(given: Namespace) -> int:
    path = Path(given.study)
    study = load_study(path)
    check_outputs(given, "csv")
    runs = [run for run in study.runs if run.can_resume]
    if not runs:
        newest = study.pick(None)
        say("Every run in this study is complete; showing the newest.")
        return _present(given, [newest.result], False)
    with stopping_on_interrupt() as control:
        for run in runs:
            if not control.stopped:
                with Session(
                    run.result.problem, execution_of(given, journal_of(run, journal_beside(path))), control
                ) as session:
                    if notice := run.restart_if_needed():
                        say(notice)
                    _carry_out(session, run, study, path)
        # Runs that were asked for together are reported together, as `solve` would have.
        batch = [run for run in study.runs if run in runs or _same_request(run, runs[-1])]
        return _present(given, [run.result for run in batch], control.stopped)


def _same_request(run: Run, other: Run) -> bool:
    first, second = (vars(each.result.settings) | {"seed": each.result.problem.source} for each in (run, other))
    return first == second and run.result.seed != other.result.seed


def run_compare(given: Namespace) -> int:
    problem = problem_of(given)
    plans = contest(problem, settings_of(given, problem, "auto"), given.solvers, given.runs)
    check_outputs(given, "csv", "study")
    path = Path(given.study) if given.study else None
    study = _study_for(problem, path)
    execution = execution_of(given, journal_beside(path) if path else None)
    try:
        with stopping_on_interrupt() as control, Session(problem, execution, control) as session, ProgressBar() as bar:
            comparison = compare(run_all(session, problem, plans, lambda done: bar.update(done, len(plans), "runs")))
    except Halt:
        say("The comparison was interrupted. Unequal numbers of runs would mislead, so none is shown.")
        return INTERRUPTED
    header, *rows = comparison.summary_rows()
    if given.json:
        runs = comparison.run_rows()
        tables = {"solvers": (header, rows), "runs": (runs[0], runs[1:])}
        records = {name: [dict(zip(keys, row, strict=True)) for row in body] for name, (keys, body) in tables.items()}
        show_json(
            {
                "problem": problem.name,
                "measure": comparison.measure,
                **records,
                "tests": [vars(t) for t in comparison.tests()],
            }
        )
    else:
        seeds = f"seeds {comparison.seeds[0]} to {comparison.seeds[-1]}"
        show(f"{problem.name}: {comparison.measure} after {plans[0].evaluations:,} evaluations, {seeds}")
        show_table([header, *rows])
        show("Rank-sum tests, with Holm's correction")
        show_table([str(test)] for test in comparison.tests())
    study.comparisons.append(comparison)
    _save(study, path)
    if given.csv:
        write_csv(given.csv, comparison.run_rows(), given.semicolons)
    return SUCCESS if np.isfinite(comparison.scores).all() else INFEASIBLE


def _study_for(problem: Problem, path: Path | None) -> Study:
    if path is None or not path.exists():
        return Study(problem.source)
    study = load_study(path)
    # A problem that was edited and never run exists nowhere else, so it stays.
    if any(not study.is_outdated(run) for run in study.runs):
        study.source = problem.source
    return study


def _save(study: Study, path: Path | None) -> None:
    if path:
        save_study(study, path)


def _carry_out(session: Session, run: Run, study: Study, path: Path | None) -> None:
    saved_at = time.monotonic()

    def watch(snapshot: Result) -> None:
        nonlocal saved_at
        bar.update(snapshot.evaluations, snapshot.settings.evaluations or 0, f"· {verdict.status(snapshot)}")
        if time.monotonic() - saved_at > _SAVE_SECONDS:
            run.result = run.further_of(snapshot)
            _save(study, path)
            saved_at = time.monotonic()

    with ProgressBar() as bar:
        run.result = run.further_of(session.run(run.result.problem, run.result.settings, watch, run.identifier))
    _save(study, path)


def _present(given: Namespace, results: Sequence[Result], interrupted: bool) -> int:
    problem = results[-1].problem
    for result in results:
        if result.broke_down:
            say(f"The run ended early: {STOP_REASONS[result.stop]}.")
        if result.failure_logs:
            say(f"The first failure of the model:\n{result.failure_logs[0]}")
    if given.json:
        show_json({"problem": problem.name, "solver": results[-1].solver, "runs": [r.as_json() for r in results]})
        for result in results:
            if result.failed or not result.feasible:
                say(" ".join([verdict.headline(result), *verdict.remarks(result)[1:]]))
    else:
        for result in results:
            _show_result(result, in_full=len(results) == 1)
    if given.csv:
        alike = [result.designs for result in results if result.problem.source == problem.source]
        write_csv(given.csv, design_rows(alike[0].joined(*alike[1:])), given.semicolons)
    if interrupted:
        return INTERRUPTED
    # A model that never worked may only have been asked for designs that it cannot solve.
    if any(result.broke_down and result.stop != "failed" for result in results):
        return FAILURE
    return SUCCESS if all(result.feasible for result in results) else INFEASIBLE


def _show_result(result: Result, in_full: bool) -> None:
    designs = result.designs
    show(f"{result.problem.name}, solver {result.solver}, seed {result.seed}: {verdict.headline(result)}")
    if not in_full:
        return
    if len(designs) > 1:
        rows = np.unique(np.linspace(0, len(designs) - 1, _ROWS_SHOWN).astype(np.int64))
        first, last = len(result.problem.variables), len(result.problem.variables) + len(result.problem.objectives)
        show_table(row[first if first > 8 else 0 : last] for row in design_rows(designs.take(rows)))
        show("The knee, a balanced choice (--csv writes them all):")
    if designs:
        show_design(suggested(result))
    show("\n".join(verdict.remarks(result)))
    if designs and not result.feasible:
        show("'designopt explain' looks for the limits that conflict.")
