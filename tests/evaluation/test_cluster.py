import json
import threading

import pytest

import designopt
from tests.helpers import SEED, lines_in, model_problem, start_python, wait_for

MODEL = """
    import os, time
    from helper import CENTRE
    def analyse(d):
        with open(os.environ['CALLS'], 'a') as calls:
            print(os.getppid(), __file__, file=calls)
        time.sleep(0.03)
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
            processes += [
                start_python("-m", "dask", "worker", address, *local, "--nthreads=1", "--no-nanny", **how) for _ in "ab"
            ]
            wait_for(lambda: (tmp_path / "dask.log").read_text().count("Registered to") == 2)
            yield address, processes[1:]
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(tmp_path, cluster):
    address, workers = cluster
    (tmp_path / "helper.py").write_text("CENTRE = 0.4")
    path = model_problem(tmp_path, MODEL)
    how = {"seed": SEED, "evaluations": 80, "allow_code": True, "options": {"batch_size": 4}}

    def kill_one():
        wait_for(lambda: len({line.split()[0] for line in lines_in(tmp_path / "calls")}) == 2)
        workers[0].kill()

    killer = threading.Thread(target=kill_one)
    killer.start()
    result = designopt.solve(path, scheduler=address, **how)
    killer.join()
    calls = [line.split() for line in lines_in(tmp_path / "calls")]
    assert {int(pid) for pid, _ in calls} == {worker.pid for worker in workers} and workers[0].poll() is not None
    assert all(file != str(tmp_path / "model.py") for _, file in calls)  # they ran the shipped copy
    assert (result.stop, result.failed) == ("budget", 0)
    assert result.sample == designopt.solve(path, workers=1, **how).sample
