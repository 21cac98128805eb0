"""Ends all that a worker has started, also programs that have detached themselves from it."""

import os
import signal
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

_SET_CHILD_SUBREAPER = 36  # from Linux's prctl.h
_ROUNDS = 10


def mark_of(scratch: Path) -> str:
    """The name of an environment variable that only this worker and its offspring have."""
    return "".join(c if c.isalnum() else "_" for c in scratch.name).upper()


def adopt_orphans() -> None:
    """In the worker. On Linux this keeps a daemon among its children, even one that has cleared its environment."""
    if sys.platform == "linux":
        with suppress(ImportError, OSError, AttributeError):
            import ctypes

            ctypes.CDLL(None).prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


def reap_orphans() -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            while os.waitpid(-1, os.WNOHANG)[0]:
                pass


def end_offspring(worker: int, mark: str) -> None:
    """Leaves the worker itself, which the caller ends."""
    import psutil

    if worker != os.getpid():
        with suppress(psutil.Error):
            psutil.Process(worker).suspend()  # or it could start another child meanwhile
    ended = {worker}
    for _ in range(_ROUNDS):  # one may fork between the search and its end
        found = [process for process in _offspring(worker, mark) if process.pid not in ended]
        if not found:
            return
        for process in found:
            ended.add(process.pid)
            with suppress(psutil.Error):
                process.kill()


def end_group(worker: int) -> None:
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(worker, signal.SIGKILL)


def _offspring(worker: int, mark: str) -> list[Any]:
    import psutil

    marked = []
    for pid in psutil.pids():
        with suppress(psutil.Error, OSError):
            process = psutil.Process(pid)
            if pid == worker or mark in process.environ():
                marked += [process, *process.children(recursive=True)]
    return marked
