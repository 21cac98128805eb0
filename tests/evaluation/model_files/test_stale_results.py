"""No result of one version of a model is ever taken for another's."""

import json
import os
import sys
import textwrap

import numpy as np
import pytest

import designopt
from designopt.engine.session import Session
from designopt.evaluation.control import Halt
from designopt.evaluation.model_files.bundle import Bundle
from designopt.evaluation.model_files.edits import EditWatch
from designopt.evaluation.model_runner import Execution
from tests.evaluation.test_models import BOWL, COMMAND, solve
from tests.helpers import SEED, model_problem

PYTHON = 'python = "model.py:analyse"'
SCRIPT = 'command = ["python3", "model.py"]'


def bundle_of(folder, model, files):
    path = model_problem(folder, "", model)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(textwrap.dedent(text))
    return Bundle.of(designopt.load(path))


@pytest.mark.parametrize(
    ("model", "files"),
    [
        (SCRIPT, {"model.py": "import a", "a.py": "def f():\n from b import c", "b.py": "import a"}),
        (SCRIPT, {"model.py": "from pack.sub import x", "pack/__init__.py": "", "pack/sub.py": "import a", "a.py": ""}),
        (SCRIPT, {"model.py": "import a, b\nprint 'Python 2'", "a.py": "", "b.py": ""}),
        (SCRIPT, {"model.py": "import fast", "fast.cpython-311-x86_64-linux-gnu.so": ""}),
        ('command = ["python3", "sim/run.py"]', {"sim/run.py": "import a", "sim/a.py": ""}),
        ('command = ["./sim"]', {"sim": "#!/usr/bin/env python3\nimport a", "a.py": ""}),
        ('command = ["python3", "-m", "sim"]', {"sim/__main__.py": "import a", "a.py": ""}),
        (PYTHON, {"model.py": "import importlib\nimportlib.import_module('a')", "a.py": ""}),
        (PYTHON, {"model.py": "import sys\nsys.path.append(os.path.join(HERE, 'x', 'y'))\nimport a", "x/y/a.py": ""}),
        (PYTHON, {"model.py": "import sys\nLIB = HERE / 'lib'\nsys.path.append(LIB)\nimport a", "lib/a.py": ""}),
        (
            'python = "sim/run.py:f"',
            {"sim/run.py": "sys.path.append(str(Path(__file__).parent.parent))\nimport a", "a.py": ""},
        ),
        (
            PYTHON,
            {
                "model.py": "run(['python3', 'post.py'])\nCDLL('./fe.so')",
                "post.py": "import a",
                "a.py": "",
                "fe.so": "",
            },
        ),
        (PYTHON, {"model.py": "import paths, a", "paths.py": "sys.path.append('lib')", "lib/a.py": ""}),
        (PYTHON, {"model.py": "shutil.copy('a.py', work / 'a.py')", "a.py": ""}),
        (PYTHON, {"model.py": "out = os.system('python a.py > out.txt')", "a.py": ""}),
        (PYTHON, {"model.py": "os.system('./solver < in')", "solver": "\x7fELF"}),
        (
            'command = ["sh", "run.sh"]',
            {
                "run.sh": '. "$HERE/env.sh"\npython3 "$(dirname "$0")/a.py" > out',
                "env.sh": "",
                "a.py": "import b",
                "b.py": "",
            },
        ),
        ('command = ["run.bat"]', {"run.bat": "python %~dp0a.py", "a.py": ""}),
        ('command = ["octave", "main.m"]', {"main.m": "y = stiffness(2);", "stiffness.m": ""}),
        ('command = ["julia", "main.jl"]', {"main.jl": 'include("src/beam.jl")', "src/beam.jl": ""}),
    ],
)
def test_all_the_code_that_a_model_draws_on_is_in_its_bundle(tmp_path, model, files):
    found = bundle_of(tmp_path, model, files | {"unrelated.py": ""}).files
    assert sorted(name.removeprefix("./") for name in found) == sorted(files)


@pytest.mark.parametrize(
    "code",
    [
        "'''See job.py.'''\n# job.py plots it\nopen('calls.txt', 'a')",
        "open('job.py', 'w').write(text)\nrun(['abaqus', 'job.py'])",
        "script = HERE / 'job.py'\nscript.write_text(text)",
        "import os, json",
    ],
)
def test_a_models_logs_and_products_are_not(tmp_path, code):
    assert set(bundle_of(tmp_path, PYTHON, {"model.py": code, "job.py": "", "calls.txt": ""}).files) == {"model.py"}


def test_a_file_that_is_reached_in_two_ways_counts_once(tmp_path):
    code = f"import sys\nsys.path.insert(0, {str(tmp_path)!r})\nimport a"
    assert list(bundle_of(tmp_path, PYTHON, {"model.py": code, "a.py": ""}).files) == ["model.py", "a.py"]


def test_a_commands_fingerprint_is_the_one_that_version_1_gave(tmp_path):
    model = SCRIPT + '\ntemplates = { "job.inp" = "job.template" }\nfiles = ["mesh.inc"]'
    bundle = bundle_of(tmp_path, model, {"model.py": "import json", "job.template": "{{x}} {{k}}", "mesh.inc": "1"})
    assert bundle.fingerprint == "6a08ab8d0e5c44fb1b77b5500cbed90571ce7bdd7b0caca227eefbde88131006"


def test_an_edit_to_a_module_of_a_commands_script_gives_new_results(tmp_path):
    command = f'command = [{json.dumps(sys.executable)}, "-S", "model.py"]'
    path = model_problem(tmp_path, "import helper; print(helper.A)", command, r"{ out = { pattern = '(\S+)' } }")
    problem = designopt.load(path)
    for value in (1, 2):
        (tmp_path / "helper.py").write_text(f"A = {value}")
        os.utime(tmp_path / "helper.py", (10**9, 10**9))  # as two edits within a second look to Python's cache
        with Session(problem, Execution(True, journal=tmp_path / "j.journal")) as session:
            assert session.evaluate(problem, problem.trial[None])[0].objectives == {"f": value}


@pytest.mark.parametrize("edited", ["job.template", "mesh.inc", "model.py"])
def test_an_edit_during_a_run_stops_it_and_spoils_no_result(tmp_path, edited):
    code = "print(float(open('job.inp').read()) * float(open('mesh.inc').read()) * 1)"
    model = COMMAND.replace("files = [", 'templates = { "job.inp" = "job.template" }\nfiles = ["mesh.inc", ')
    (tmp_path / "job.template").write_text("{{x}}e1")
    (tmp_path / "mesh.inc").write_text("1")
    problem = designopt.load(model_problem(tmp_path, code, model, r"{ out = { pattern = '(\S+)' } }"))
    execution, file = Execution(True, 1, journal=tmp_path / "j.journal"), tmp_path / edited
    values, original = np.array([[0.5, 1], [1.5, 1]]), file.read_text()
    with Session(problem, execution) as session:
        session.evaluate(problem, values[:1])
        file.write_text(original.replace("1", "2"))
        with pytest.raises(Halt, match="model-changed") as halt:
            session.evaluate(problem, values)
    assert edited in halt.value.detail
    file.write_text(original)
    with Session(problem, execution) as session:
        assert session.evaluate(problem, values).objectives[:, 0].tolist() == [5, 15]
        assert session.runner.reused == 1


def test_a_result_that_was_under_way_at_the_edit_is_dropped(tmp_path):
    (tmp_path / "factor.txt").write_text("1")
    code = """
        CALLS = []
        def analyse(d):
            CALLS.append(d)
            if len(CALLS) == 12:
                open('factor.txt', 'w').write('0')
            return {'out': float(open('factor.txt').read()) + d['x'] + d['y']}
    """
    result = solve(model_problem(tmp_path, code, PYTHON + '\nfiles = ["factor.txt"]'), workers=1)
    assert (result.stop, result.evaluations) == ("model-changed", 11) and result.best.objectives["f"] >= 1


def test_saving_a_file_unchanged_or_losing_sight_of_it_is_no_edit(tmp_path):
    (folder := tmp_path / "share").mkdir()
    watch = EditWatch(bundle_of(folder, PYTHON, {"model.py": "a = 1"}))
    (folder / "model.py").write_text("a = 1")
    watch.check()
    folder.rename(tmp_path / "away")
    watch.check()
    (tmp_path / "away").rename(folder)
    (folder / "model.py").unlink()
    with pytest.raises(Halt, match="model-changed"):
        watch.check()


def test_explain_and_report_do_not_mix_a_run_with_a_changed_model(tmp_path, cli):
    code, study = f"def analyse(d): return {{'out': {BOWL}}}", tmp_path / "s.dostudy"
    path = model_problem(tmp_path, code)
    cli("solve", path, "--allow-code", f"--seed={SEED}", "--evaluations=20", "--study", study)
    (tmp_path / "model.py").write_text("open(__file__ + '.ran', 'w')\n" + code)
    for more in ([], ["--sweep=k=1:2:2"]):
        status, output, message = cli("explain", study, "--allow-code", *more)
        assert (status, output) == (2, "") and "changed since Run 1" in message
    for consent in ([], ["--allow-code"]):
        status, _, message = cli("report", study, "--html=r.html", *consent)
        html = (tmp_path / "r.html").read_text()
        assert status == 0 and "files have changed" in message and "files have changed" in html
        assert "Influence of each" not in html
    assert not (tmp_path / "model.py.ran").exists()
    (tmp_path / "model.py").write_text(code)
    assert cli("report", study, "--html=r.html", "--allow-code")[0] == 0
    html = (tmp_path / "r.html").read_text()
    assert "Influence of each" in html and "files have changed" not in html
