"""Processes that work through a list of tasks, and are replaced if they die."""

import multiprocessing
import os
import signal
import sys
import threading
import traceback
from collections import Counter, deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, TypeVar, cast

ATTEMPTS = 3
MOST_ON_WINDOWS = 61  # it waits on 64 handles at most, and Python needs a few
_POLL_SECONDS = 0.05

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class WorkerLost(Exception):
    """One task ended every process that was given it."""

    def __init__(self, place: int, how: str) -> None:
        super().__init__(place, how)
        self.place, self.how = place, how


def usable_workers(wanted: int) -> int:
    return min(wanted, MOST_ON_WINDOWS) if sys.platform == "win32" else wanted


def work_through(
    work: Callable[[Task], Answer], tasks: Sequence[Task], workers: int, tick: Callable[[int], None]
) -> list[Answer]:
    """Answers in the order of the tasks. `tick` is often told how many are done, and may raise to end it all.

    The standard pools will not do: one waits for ever on a dead worker, and the other cannot end a busy one.
    """
    answers: dict[int, Answer] = {}
    waiting, deaths = deque(range(len(tasks))), Counter[int]()
    processes: dict[Connection, BaseProcess] = {}
    busy: dict[Connection, int] = {}

    def lose(place: int, how: str) -> None:
        deaths[place] += 1
        if deaths[place] == ATTEMPTS:
            raise WorkerLost(place, how)
        waiting.appendleft(place)

    try:
        while waiting or busy:
            tick(len(answers))
            while waiting and len(busy) < usable_workers(workers):
                try:
                    pipe = next((idle for idle in processes if idle not in busy), None) or _start(work, processes)
                except OSError as error:
                    if not busy:  # otherwise those that did start can do it all
                        lose(waiting.popleft(), f"it could not start: {error.strerror}")
                    break
                busy[pipe] = waiting.popleft()
                with suppress(OSError):  # a death shows when the answer is read
                    pipe.send(tasks[busy[pipe]])
            for pipe in cast(list[Connection], wait(list(busy), _POLL_SECONDS)):
                place = busy.pop(pipe)
                try:
                    answer, failure = pipe.recv()
                except (EOFError, OSError):
                    lose(place, _end(pipe, processes.pop(pipe)))
                    continue
                if failure:
                    raise failure
                answers[place] = answer
    finally:
        for pipe, process in processes.items():
            _end(pipe, process)
    return [answers[place] for place in range(len(tasks))]


def _start(work: Callable[[Any], object], processes: dict[Connection, BaseProcess]) -> Connection:
    context = multiprocessing.get_context("spawn")  # forking a process that has threads, as the window does, is unsafe
    ours, theirs = context.Pipe()
    with theirs:  # with only the worker holding that end, its death closes the pipe
        process = context.Process(target=_serve, args=(work, theirs), daemon=True)
        process.start()
    processes[ours] = process
    return ours


def _end(pipe: Connection, process: BaseProcess) -> str:
    process.kill()
    process.join()
    pipe.close()
    code = process.exitcode or 0
    return f"signal {-code}" if code < 0 else f"exit status {code}"


def _serve(work: Callable[[Any], object], pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears it too, and ends the workers
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            task = pipe.recv()
            try:
                pipe.send((work(task), None))
            except Exception as error:
                error.add_note(f"In a worker:\n{traceback.format_exc()}")
                pipe.send((None, error))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
