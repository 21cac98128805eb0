import json
import shutil
import signal
import sys

import psutil
import pytest

import designopt
from designopt import InputError
from designopt.engine.session import Session
from designopt.evaluation.model_files.bundle import Bundle
from designopt.evaluation.model_runner import Execution
from designopt.evaluation.worker.answers import parse_number
from tests.helpers import SEED, lines_in, model_problem, start_python, wait_for

BOWL = "(d['x'] - 0.7)**2 + (d['y'] - 1.2)**2 + d['k']"
COUNTING = f"""
    import pathlib, time
    HERE = pathlib.Path(__file__).parent
    def analyse(d):
        with open(HERE / 'calls', 'a') as calls:
            print(d['x'], d['y'], file=calls)
        while (HERE / 'hold').exists() and len((HERE / 'calls').read_text().splitlines()) > 25:
            time.sleep(0.02)
        return {{'out': {BOWL}}}
"""
COMMAND = f'command = [{json.dumps(sys.executable)}, "-S", "model.py"]\nfiles = ["model.py"]'
SLEEPING_TREE = """
    import os, pathlib, subprocess, sys, time
    def analyse(d):
        child = subprocess.Popen([sys.executable, '-c', 'import time; time.sleep(300)'], start_new_session=True)
        with open(pathlib.Path(__file__).with_name('pids'), 'a') as pids:
            print(os.getpid(), child.pid, sep='\\n', file=pids)
        time.sleep(300)
"""


def solve(path, evaluations=120, **how):
    return designopt.solve(path, seed=SEED, evaluations=evaluations, allow_code=True, **how)


def tried_once(path):
    problem = designopt.load(path)
    with Session(problem, Execution(allow_code=True)) as session:
        return session.evaluate(problem, problem.trial[None]), "".join(session.runner.failure_logs)


def all_gone(pids):
    def is_gone(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return all(map(is_gone, pids))


def test_nothing_runs_without_consent(tmp_path, cli):
    path = model_problem(tmp_path, "open(__file__ + '.ran', 'w')")
    assert cli("check", path)[0] == 0
    for command in (["solve"], ["evaluate", "x=1", "y=1"], ["explain"], ["compare", "--solver=de", "--solver=pso"]):
        status, _, message = cli(command[0], path, *command[1:])
        assert status == 2 and "--allow-code" in message and "model.py:analyse" in message
    assert not (tmp_path / "model.py.ran").exists()


def test_the_result_is_the_same_for_any_number_of_workers_and_nothing_is_paid_twice(tmp_path):
    path = model_problem(tmp_path, COUNTING)
    one = solve(path, workers=1, options={"batch_size": 4})
    calls = lines_in(tmp_path / "calls")
    assert len(calls) == len(set(calls))
    assert one.best.objectives["f"] == pytest.approx(3)
    assert solve(path, workers=3, options={"batch_size": 4}).sample == one.sample


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("print('meshing'); 1/0", r"(?s)ZeroDivisionError.*model.py, line 2.*x = 1.0.*meshing"),
        ("import os; os._exit(7)", "crashed .status 7"),
        ("import sys; sys.exit(0)", "SystemExit"),
        ("input()", "EOFError"),
        ("return {'oot': 1}", "Did you mean 'oot'"),
        ("return {'out': float('nan')}", "not a finite number"),
        ("return {'out': (-1)**0.5}", "not a finite number"),
        ("return 5", "by name"),
        ("return (", "could not be loaded. SyntaxError"),
    ],
)
def test_a_python_models_failure_is_explained(tmp_path, body, words):
    design, log = tried_once(model_problem(tmp_path, f"def analyse(d):\n    {body}"))
    assert design.failed[0]
    with pytest.raises(InputError, match=words):
        raise InputError(log)


@pytest.mark.parametrize(
    ("code", "outputs", "words"),
    [
        ("import sys; print('diverged', file=sys.stderr); sys.exit(4)", '["out"]', "exit status 4"),
        ("pass", '["out"]', "wrote no results.json"),
        ("open('results.json', 'w').write('{')", '["out"]', "not valid JSON"),
        ("print('MAX ******')", r"{ out = { pattern = 'MAX (\S+)' } }", "'******', not a finite number"),
        ("print('other')", r"{ out = { pattern = 'MAX (\S+)' } }", "matches nothing"),
    ],
)
def test_a_commands_failure_is_explained(tmp_path, code, outputs, words):
    design, log = tried_once(model_problem(tmp_path, code, COMMAND, outputs))
    assert design.failed[0] and words in log


def test_a_command_gets_a_fresh_folder_its_template_and_no_shell(tmp_path):
    code = """
        import json, os, sys
        assert sorted(os.listdir()) == ['design.json', 'job.inp', 'model.py'] and sys.argv[1:] == ['$HOME;*']
        assert open('job.inp', 'rb').read() == b'x=1.00 \\xe4 k=3\\r\\n'
        json.dump({'plain': json.load(open('design.json'))['y']}, open('results.json', 'w'))
        open('job.dat', 'w').write('MAX 9\\nMAX  1.5D+03\\n')
    """
    (tmp_path / "job.template").write_bytes(b"x={{x:.2f}} \xe4 k={{ k }}\r\n")
    model = (
        COMMAND.replace('"model.py"]\n', '"model.py", "$HOME;*"]\n') + '\ntemplates = { "job.inp" = "job.template" }'
    )
    outputs = r"""{ out = { file = "job.dat", pattern = 'MAX\s+(\S+)' }, plain = {} }"""
    design, log = tried_once(model_problem(tmp_path, code, model, outputs))
    assert (log, design[0].formulas) == ("", {"out": 1500, "plain": 1})


def test_a_script_beside_the_problem_is_found_without_being_listed(tmp_path):
    path = model_problem(tmp_path, "print('MAX 4')", COMMAND.splitlines()[0], r"{ out = { pattern = 'MAX (\S+)' } }")
    assert tried_once(path)[0][0].objectives == {"f": 4}


@pytest.mark.parametrize(("text", "value"), [("1.5D+03", 1500), ("-.5d-1", -0.05), ("1.5-103", 1.5e-103), (" 7 ", 7)])
def test_fortran_numbers(text, value):
    assert parse_number(text, "out") == value


@pytest.mark.parametrize("name", ["../x", "/tmp/x", "a/../../x", "..\\\\x", "C:x"])
@pytest.mark.parametrize("entry", ['templates = {{ "{}" = "model.py" }}', 'files = ["{}"]'])
def test_files_cannot_be_written_outside_the_work_folder(tmp_path, name, entry):
    with pytest.raises(InputError, match="outside the work folder"):
        designopt.load(model_problem(tmp_path, "", f'command = ["x"]\n{entry.format(name)}'))


def test_a_templates_unknown_name_is_caught_before_any_run(tmp_path):
    path = model_problem(tmp_path, "\n{{xx}}", 'command = ["x"]\ntemplates = { a = "model.py" }')
    with pytest.raises(InputError, match=r"line 2.*Did you mean 'x'"):
        Bundle.of(designopt.load(path))


def test_the_fingerprint_covers_modules_that_the_model_imports(tmp_path):
    problem, prints = designopt.load(model_problem(tmp_path, "import helper")), set()
    for text in ("a = 1", "a = 2"):
        (tmp_path / "helper.py").write_text(text)
        prints.add(Bundle.of(problem).fingerprint)
    assert len(prints) == 2


def test_when_the_first_batch_fails_the_run_stops_and_says_why(tmp_path, cli):
    path = model_problem(tmp_path, "def analyse(d): raise RuntimeError('no licence')")
    status, output, message = cli("solve", path, "--allow-code", "--json")
    (run,) = json.loads(output)["runs"]
    assert (status, run["stop"], run["designs"]) == (3, "failed", []) and run["evaluations"] < 10
    assert "no licence" in message


def test_a_model_that_fails_on_a_fifth_of_its_calls_still_reaches_the_optimum(tmp_path):
    code = f"""
        import zlib
        def analyse(d):
            assert zlib.crc32(repr(d).encode()) % 5
            return {{'out': {BOWL}}}
    """
    result = solve(model_problem(tmp_path, code, limits=["x + y <= 1.5"]), 400)
    assert 50 < result.failed < 120
    assert result.best.objectives["f"] == pytest.approx(3.08, rel=1e-4)


def test_outputs_printed_to_six_digits_still_converge(tmp_path):
    result = solve(model_problem(tmp_path, f"def analyse(d): return {{'out': '%.6g' % ({BOWL})}}"), 60)
    assert result.best.variables == pytest.approx({"x": 0.7, "y": 1.2}, abs=0.01)


def test_a_vectorised_model_fails_only_the_designs_at_fault(tmp_path):
    code = f"""
        def analyse(d):
            assert d['x'].shape == d['k'].shape and d['x'].max() < 1.5
            return {{'out': {BOWL}}}
    """
    result = solve(model_problem(tmp_path, code, 'python = "model.py:analyse"\nvectorized = true'), 300)
    assert result.sample.failed.tolist() == (result.sample.values[:, 0] >= 1.5).tolist()
    assert result.failed > 0 and result.best.objectives["f"] == pytest.approx(3)


def test_a_time_out_fails_the_design(tmp_path):
    design, log = tried_once(model_problem(tmp_path, SLEEPING_TREE, 'python = "model.py:analyse"\ntimeout = 0.2'))
    assert design.failed[0] and "time-out of 0.2 s" in log


@pytest.mark.parametrize(("ending", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_stopping_or_killing_the_program_ends_the_whole_process_tree(tmp_path, ending, status):
    process = start_python(
        "-m", "designopt", "solve", model_problem(tmp_path, SLEEPING_TREE), "--allow-code", "--workers=2"
    )
    wait_for(lambda: len(lines_in(tmp_path / "pids")) == 4)
    process.send_signal(ending)
    assert "Traceback" not in process.communicate()[1] and process.returncode == status
    wait_for(lambda: all_gone(lines_in(tmp_path / "pids")))


@pytest.fixture
def killed_run(tmp_path):
    path, study = model_problem(tmp_path, COUNTING), tmp_path / "s.dostudy"
    (tmp_path / "hold").touch()
    flags = ["--allow-code", f"--seed={SEED}", "--evaluations=120", "--workers=2", "--study", study]
    process = start_python("-m", "designopt", "solve", path, *flags)
    wait_for(lambda: len(lines_in(tmp_path / "calls")) > 25)
    process.kill()
    process.communicate()
    (tmp_path / "hold").unlink()
    return path, study


def test_resume_after_a_kill_gives_the_uninterrupted_result_and_repeats_only_what_was_in_flight(
    killed_run, tmp_path, cli
):
    path, study = killed_run
    assert cli("resume", study)[0] == 2
    status, output, _ = cli("resume", study, "--allow-code", "--json")
    calls = lines_in(tmp_path / "calls")
    assert status == 0 and len(calls) - len(set(calls)) <= 2
    assert json.loads(output)["runs"][0] | {"seconds": 0} == solve(path).as_json() | {"seconds": 0}


def test_a_changed_model_voids_the_journal(killed_run, tmp_path, cli):
    model = tmp_path / "model.py"
    model.write_text(model.read_text().replace("d['k']", "d['k'] + 10"))
    _, output, message = cli("resume", killed_run[1], "--allow-code", "--json")
    assert "model has changed" in message
    assert json.loads(output)["runs"][0]["designs"][0]["objectives"]["f"] == pytest.approx(13)


def test_the_python_example():
    result = solve("python-model", 300)
    assert result.feasible and result.starts_agreeing >= 2
    assert result.best.margins["stiffness"] == pytest.approx(0, abs=1e-6)
    assert (
        result.best.objectives["mass"] < 7850e-9 * 4 * (4 * 2000 * 1000**3 / (210_000 * 5 * 64)) ** 0.5 * 1000
    )  # untapered


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_calculix_example_agrees_with_beam_theory():
    best = solve("calculix-model", 80).best
    width = (4 * 2000 * 1000**3 / (210_000 * 5 * 27)) ** 0.25  # deflection on its limit, with h = 3b
    assert best.variables == pytest.approx({"b": width, "h": 3 * width}, rel=0.005)
    assert best.formulas["stress"] == pytest.approx(6 * 2000 * 1000 / (9 * width**3), rel=0.01)
