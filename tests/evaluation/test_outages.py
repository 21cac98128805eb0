"""A failing region is searched around; a failing simulator stops the run, and leaves no trace in it."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest

import designopt
from designopt.engine.session import Session
from designopt.evaluation.control import Halt
from designopt.evaluation.model_runner import Execution
from designopt.study.storage import load_study
from tests.evaluation.test_models import BOWL, COMMAND, solve
from tests.helpers import SEED, lines_in, model_problem

VECTORIZED = 'python = "model.py:analyse"\nvectorized = true'
NO_LICENCE = "raise RuntimeError('no licence')"


def faulty(folder, outage=NO_LICENCE, region="False", model='python = "model.py:analyse"', failure="1/0"):
    """A model that is out of order for the calls that `outage_of` names, and always fails in the region."""
    code = f"""
        import os, pathlib
        HERE = pathlib.Path(__file__).parent
        def analyse(d):
            with open(HERE / 'calls', 'a') as calls:
                print(file=calls)
            first, last = map(int, (HERE / 'outage').read_text().split())
            if first <= (HERE / 'calls').read_text().count('\\n') <= last:
                {outage}
            if {region}:
                {failure}
            return {{'out': {BOWL}}}
    """
    outage_of(folder, 0, 0)
    return model_problem(folder, code, model)


def outage_of(folder, first, last=10**9):
    (folder / "outage").write_text(f"{first} {last}")


def calls(folder):
    return len(lines_in(folder / "calls"))


def journalled_failures(study):
    with closing(sqlite3.connect(f"{study}.journal")) as journal:
        return journal.execute("SELECT count(*) FROM results WHERE failed_in != ''").fetchone()[0]


def row_of(*xs):
    return np.array([[x, 1.0] for x in xs])


@pytest.mark.parametrize(
    ("outage", "words", "workers"),
    [
        (NO_LICENCE, "no licence", 1),
        (NO_LICENCE, "no licence", 3),
        ("print('no licence', flush=True); os._exit(3)", "no licence", 1),
        ("return {'out': float('nan')}", "not a finite number", 1),
    ],
)
def test_an_outage_stops_the_run_and_resume_gives_the_undisturbed_result(tmp_path, cli, outage, words, workers):
    path, study = faulty(tmp_path, outage), tmp_path / "s.dostudy"
    outage_of(tmp_path, 13)
    flags = ["--allow-code", "--json", f"--workers={workers}"]
    status, output, message = cli(
        "solve", path, *flags, f"--seed={SEED}", "--evaluations=60", "--option=batch_size=3", "--study", study
    )
    (run,) = json.loads(output)["runs"]
    assert (status, run["stop"], run["failed"]) == (1, "model-down", 0) and run["evaluations"] >= 13 - workers
    assert words in message and words in load_study(study).runs[0].result.failure_logs[0]
    assert calls(tmp_path) - 12 <= 6 + workers and journalled_failures(study) == 0
    assert cli("resume", study, *flags)[0] == 1
    outage_of(tmp_path, 0, 0)
    status, output, _ = cli("resume", study, *flags)
    undisturbed = solve(path, 60, options={"batch_size": 3}, workers=1).as_json()
    assert status == 0 and json.loads(output)["runs"][0] | {"seconds": 0} == undisturbed | {"seconds": 0}


def test_a_simulators_message_is_fetched_from_its_own_log_file(tmp_path):
    code = f"""
        import json, os
        if os.path.exists({str(tmp_path / "down")!r}):
            open('job.msg', 'w').write('reading the mesh\\n***ERROR: licence server is not responding\\n')
        else:
            json.dump({{'out': 1}}, open('results.json', 'w'))
    """
    problem = designopt.load(model_problem(tmp_path, code, COMMAND))
    with Session(problem, Execution(allow_code=True, workers=1)) as session:
        session.evaluate(problem, row_of(0.5))
        (tmp_path / "down").touch()
        with pytest.raises(Halt, match="model-down") as halt:
            session.evaluate(problem, row_of(0.6))
    assert "job.msg: ***ERROR: licence server is not responding" in halt.value.detail


def test_a_vectorised_outage_is_not_halved_down_to_every_design(tmp_path):
    path = faulty(tmp_path, model=VECTORIZED)
    outage_of(tmp_path, 3)
    result = designopt.solve(path, "de", seed=SEED, evaluations=2000, allow_code=True, workers=1)
    assert (result.stop, result.failed) == ("model-down", 0) and "no licence" in result.failure_logs[0]
    assert calls(tmp_path) - 2 <= 14


@pytest.mark.parametrize("calls_left", [25, 2])
def test_an_outage_that_looks_like_the_failing_region_is_taken_out_of_the_result(tmp_path, cli, calls_left):
    """Also when the budget runs out before the streak is long."""
    path = faulty(tmp_path, "raise SystemExit", "1.2 < d['x'] < 1.9", failure="raise SystemExit")
    (tmp_path / "start.csv").write_text("x,y\n0.5,1\n1.5,1\n")
    search = ["--solver=de", "--option=population=6", f"--seed={SEED}", "--evaluations=60", "--start=start.csv"]
    command, study = ["solve", path, "--allow-code", "--workers=1", *search], tmp_path / "s.dostudy"
    assert cli(*command)[0] == 0
    first = 2 * calls(tmp_path) - calls_left
    outage_of(tmp_path, first)
    assert cli(*command, "--study", study)[0] == 1
    result = load_study(study).runs[0].result
    failed = np.unique(result.sample.values[result.sample.failed], axis=0)
    assert result.stop == "model-down" and ((failed[:, 0] > 1.2) & (failed[:, 0] < 1.9)).all()
    assert journalled_failures(study) == len(failed) > 0 and calls(tmp_path) - first < 13


@pytest.mark.parametrize("length", [1, 2, 4])
def test_an_outage_that_passes_fails_no_design(tmp_path, length):
    problem = designopt.load(faulty(tmp_path))
    outage_of(tmp_path, 3, 2 + length)
    with Session(problem, Execution(allow_code=True, workers=1)) as session:
        designs = session.evaluate(problem, row_of(*np.linspace(0, 2, 9)))
    assert designs.objectives[:, 0] == pytest.approx((np.linspace(0, 2, 9) - 0.7) ** 2 + 3.04)


def test_a_worker_that_has_lost_its_licence_is_started_again(tmp_path):
    code = """
        CALLS = []
        def analyse(d):
            CALLS.append(d)
            assert len(CALLS) <= 6, 'the connection was closed'
            return {'out': d['x']}
    """
    problem = designopt.load(model_problem(tmp_path, code))
    with Session(problem, Execution(allow_code=True, workers=1)) as session:
        assert not session.evaluate(problem, row_of(*np.linspace(0, 2, 10))).failed.any()


def test_a_long_streak_in_a_failing_region_stops_nothing_and_costs_few_checks(tmp_path):
    problem = designopt.load(faulty(tmp_path, region="d['x'] > 0.1", failure="raise ValueError(f'no mesh at {d}')"))
    with Session(problem, Execution(allow_code=True, workers=1)) as session:
        designs = [session.evaluate(problem, row_of(0.0)), session.evaluate(problem, row_of(*np.linspace(1, 2, 100)))]
    assert [part.failed.sum() for part in designs] == [0, 100] and calls(tmp_path) - 101 <= 12


def test_a_large_failing_region_gives_the_same_designs_for_any_number_of_workers(tmp_path):
    path = faulty(tmp_path, region="d['x'] + d['y'] > 1.2")
    how = {"seed": SEED, "evaluations": 150, "allow_code": True, "start": [{"x": 0.1, "y": 0.1}]}
    one, three = (designopt.solve(path, "de", workers=workers, **how) for workers in (1, 3))
    assert one.stop == three.stop == "budget" and one.failed == three.failed > 10
    assert np.array_equal(one.sample.data, three.sample.data, equal_nan=True)


@pytest.mark.parametrize("solver", ["auto", "de"])
def test_the_checks_of_a_failing_region_come_out_of_the_budget(tmp_path, solver):
    path = faulty(tmp_path, region="d['x'] + d['y'] > 1.2")
    how = {"options": {"population": 10} if solver == "de" else {}, "start": [{"x": 0.1, "y": 0.1}]}
    result = designopt.solve(path, solver, seed=SEED, evaluations=150, allow_code=True, workers=1, **how)
    assert result.stop == "budget" and result.failed > 0 and result.evaluations >= 130 and calls(tmp_path) <= 150


def test_an_explanation_is_not_drawn_from_an_outage(tmp_path, cli):
    path, study = faulty(tmp_path), tmp_path / "s.dostudy"
    path.write_text(path.read_text().replace("k = 3", "k = { value = 3, plus_minus = 0.1 }"))
    assert cli("solve", path, "--allow-code", f"--seed={SEED}", "--evaluations=20", "--study", study)[0] == 0
    outage_of(tmp_path, 1)
    for command in (["explain", study], ["report", study, "--html=r.html"]):
        status, output, message = cli(*command, "--allow-code", "--workers=1")
        assert (status, output) == (1, "") and "no licence" in message
    outage_of(tmp_path, calls(tmp_path) + 10)
    status, output, message = cli("explain", path, "--allow-code", "--workers=1")
    assert (status, output) == (1, "") and "no licence" in message
