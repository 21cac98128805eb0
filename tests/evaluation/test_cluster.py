import json
import threading

import pytest

import designopt
from designopt.engine.session import Session
from designopt.engine.settings import Settings
from designopt.evaluation.model_runner import Execution
from tests.helpers import SEED, lines_in, model_problem, start_python, wait_for

MODEL = """
    import os, time
    from helper import CENTRE
    def analyse(d):
        with open(os.environ['CALLS'], 'a') as calls:
            print(os.getppid(), __file__, file=calls)
        while not os.path.exists(os.environ['CALLS'] + '.killed'):
            time.sleep(0.02)
        return {'out': (d['x'] - CENTRE)**2 + (d['y'] - 1)**2}
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setenv("CALLS", str(tmp_path / "calls"))
    monkeypatch.setenv("DASK_TEMPORARY_DIRECTORY", str(tmp_path))
    file, local = tmp_path / "scheduler.json", ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    with (tmp_path / "dask.log").open("w") as log:
        how = {"stdout": log, "stderr": log}
        processes = [start_python("-m", "dask", "scheduler", *local, "--port=0", f"--scheduler-file={file}", **how)]
        try:
            wait_for(lambda: "".join(lines_in(file)).endswith("}"))
            address = json.loads(file.read_text())["address"]

            def add_worker():
                processes.append(
                    start_python("-m", "dask", "worker", address, *local, "--nthreads=1", "--no-nanny", **how)
                )
                return processes[-1]

            yield address, add_worker
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_cluster_without_workers_says_so_and_one_that_loses_a_worker_gives_the_serial_result(tmp_path, cluster):
    address, add_worker = cluster
    (tmp_path / "helper.py").write_text("CENTRE = 0.4")
    path, notices, workers = model_problem(tmp_path, MODEL), [], []
    problem = designopt.load(path)

    def callers():
        return {int(line.split()[0]) for line in lines_in(tmp_path / "calls")}

    def add_two_and_kill_one():
        wait_for(lambda: notices)
        workers.extend(add_worker() for _ in "ab")
        wait_for(lambda: len(callers()) == 2)
        workers[0].kill()
        (tmp_path / "calls.killed").touch()

    steering = threading.Thread(target=add_two_and_kill_one)
    steering.start()
    with Session(problem, Execution(True, scheduler=address, notify=notices.append)) as session:
        result = session.run(problem, Settings("de", seed=SEED, evaluations=40))
    steering.join()
    assert f"{address} has no workers" in notices[0] and "has joined" in notices[1]
    assert callers() == {worker.pid for worker in workers} and workers[0].poll() is not None
    assert str(tmp_path / "model.py") not in (tmp_path / "calls").read_text()  # they ran the shipped copy
    assert (result.stop, result.failed) == ("budget", 0)
    assert result.sample == designopt.solve(path, "de", seed=SEED, evaluations=40, allow_code=True, workers=1).sample
