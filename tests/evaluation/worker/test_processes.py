import json
import os
import sys
import threading

import numpy as np
import pytest

import designopt
from designopt.engine.session import Session
from designopt.evaluation.model_runner import Execution
from tests.evaluation.test_models import COMMAND, all_gone
from tests.helpers import lines_in, model_problem, wait_for

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="it forks")
DAEMON = """
    import os, pathlib, time
    def analyse(d):
        pids = pathlib.Path(__file__).with_name('pids')
        if os.fork() == 0:
            os.setsid()
            if os.fork() == 0:
                pids.with_suffix('.part').write_text(str(os.getpid()))
                pids.with_suffix('.part').rename(pids)
                {daemon}
            os._exit(0)
        os.wait()
        while not pids.exists():
            time.sleep(0.01)
        {ending}
"""


@pytest.fixture
def as_on_windows(tmp_path, monkeypatch):
    """Workers whose children do not honour O_APPEND."""
    (site := tmp_path / "site").mkdir()
    (site / "sitecustomize.py").write_text(
        "import fcntl, os, subprocess\n"
        "os.O_APPEND, appending, call = 0, os.O_APPEND, subprocess.call\n"
        "def plain(*arguments, stdout, **how):\n"
        "    fcntl.fcntl(stdout, fcntl.F_SETFL, fcntl.fcntl(stdout, fcntl.F_GETFL) & ~appending)\n"
        "    return call(*arguments, stdout=stdout, **how)\n"
        "subprocess.call = plain\n"
    )
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(site), os.environ.get("PYTHONPATH", "")]))


@posix_only
@pytest.mark.parametrize(
    ("code", "model", "outputs"),
    [
        (
            "import json; print('x', json.load(open('design.json'))['x'])",
            COMMAND,
            r"{ out = { pattern = '\Ax (\S+)' } }",
        ),
        (
            "import os\ndef analyse(d):\n os.system(f'echo x {d[\"x\"]}')\n return {'out': d['x']}",
            'python = "model.py:analyse"',
            '["out"]',
        ),
    ],
    ids=["command", "python"],
)
def test_each_design_has_its_own_log_without_append_mode(tmp_path, as_on_windows, code, model, outputs):
    problem = designopt.load(model_problem(tmp_path, code, model, outputs))
    with Session(problem, Execution(allow_code=True, workers=1)) as session:
        for x in (0.125, 0.5, 1.75):
            assert session.evaluate(problem, np.array([[x, 1.0]]))[0].objectives == {"f": x}
            assert session.runner.last_log == f"x {x}"


@posix_only
@pytest.mark.parametrize(
    ("daemon", "ending"),
    [
        ("time.sleep(300)", "time.sleep(300)"),
        (
            f"os.execve({json.dumps(sys.executable)}, ['python', '-c', 'import time; time.sleep(300)'], {{}})",
            "time.sleep(300)",
        ),
        ("time.sleep(300)", "os._exit(1)"),
    ],
    ids=["time-out", "time-out with a cleared environment", "crash"],
)
def test_a_detached_child_does_not_outlive_its_design(tmp_path, monkeypatch, daemon, ending):
    class Alarm(threading.Timer):
        """The time-out comes once the daemon is there, however slow the machine."""

        def run(self):
            wait_for(lambda: self.finished.is_set() or (tmp_path / "pids").exists())
            if not self.finished.is_set() and "sleep" in ending:
                self.function()

    monkeypatch.setattr(threading, "Timer", Alarm)
    code, model = DAEMON.format(daemon=daemon, ending=ending), 'python = "model.py:analyse"\ntimeout = 300'
    problem = designopt.load(model_problem(tmp_path, code, model))
    with Session(problem, Execution(allow_code=True, workers=1)) as session:
        session.evaluate(problem, problem.trial[None])
        assert ("time-out" if "sleep" in ending else "crashed") in session.runner.failure_logs[0]
        (daemon,) = lines_in(tmp_path / "pids")
        wait_for(lambda: all_gone([daemon]))
