import multiprocessing
import os
import signal
import sys
from dataclasses import replace

import pytest

import designopt
from designopt.engine import process_pool
from designopt.engine.repeated_runs import contest, run_all
from designopt.engine.session import Session
from designopt.engine.settings import Settings
from designopt.evaluation.control import Halt
from designopt.evaluation.model_runner import Execution
from tests.helpers import SEED

COMPARE = ("compare", "spring", "--solver=de", "--solver=pso", "--runs=2", "--evaluations=200", f"--seed={SEED}")


def test_the_run_of_a_worker_that_is_killed_is_made_again():
    problem, killed = designopt.load("spring"), []
    plans = contest(problem, Settings(seed=SEED, evaluations=200), ["de", "pso"], 2)

    def kill_one(done):
        if not killed and (children := multiprocessing.active_children()):
            killed.append(children[0].kill())

    found = run_all(Session(problem, Execution(workers=2)), problem, plans, kill_one)
    assert killed and [result.designs for result in found] == [Session(problem).run(problem, p).designs for p in plans]
    assert multiprocessing.active_children() == []


def test_workers_that_keep_dying_end_the_comparison_with_the_cause(cli, monkeypatch):
    start = process_pool._start

    def doomed(work, processes):
        pipe = start(work, processes)
        os.kill(processes[pipe].pid, signal.SIGKILL)
        return pipe

    monkeypatch.setattr(process_pool, "_start", doomed)
    status, output, message = cli(*COMPARE, "--workers=2")
    assert (status, output) == (1, "") and "died 3 times (signal 9)" in message and "fewer workers" in message


def test_workers_that_cannot_start_are_no_hang(cli, monkeypatch):
    def refuse(*_):
        raise OSError(12, "Cannot allocate memory")

    monkeypatch.setattr(process_pool, "_start", refuse)
    status, _, message = cli(*COMPARE, "--workers=2")
    assert status == 1 and "Cannot allocate memory" in message


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ValueError, match="invalid literal"):
        process_pool.work_through(int, ["1", "x"], 1, lambda done: None)


def test_stopping_ends_workers_in_mid_task():
    def stop_once_started(done):
        if multiprocessing.active_children():
            raise Halt("stopped")

    with pytest.raises(Halt):
        process_pool.work_through(signal.sigwait, [{signal.SIGUSR1}] * 2, 2, stop_once_started)
    assert multiprocessing.active_children() == []


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    pipes, most = [], []

    def start(work, processes):
        pipes.append(multiprocessing.Pipe())
        return pipes[-1][0]

    def wait(busy, seconds):
        most.append(len(busy))
        raise Halt("stopped")

    monkeypatch.setattr(process_pool, "_start", start)
    monkeypatch.setattr(process_pool, "wait", wait)
    for platform in ("linux", "win32"):
        with monkeypatch.context() as patch, pytest.raises(Halt):
            patch.setattr(sys, "platform", platform)
            process_pool.work_through(int, range(200), 128, lambda done: None)
    assert most == [128, 61]


def test_a_run_that_broke_down_is_not_scored_as_if_it_had_finished(cli, monkeypatch):
    run = Session.run
    monkeypatch.setattr(Session, "run", lambda *given: replace(run(*given), stop="model-changed"))
    status, output, message = cli(*COMPARE, "--workers=1")
    assert (status, output) == (1, "") and "files changed" in message
