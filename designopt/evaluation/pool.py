"""Worker processes on this machine, each restarted after a crash or a time-out."""

import json
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import uuid
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from designopt.evaluation.control import Halt
from designopt.evaluation.model_files.bundle import Bundle
from designopt.evaluation.worker import child, processes
from designopt.evaluation.worker.answers import Answer, Inputs
from designopt.evaluation.worker.logs import read_logs

_LEAST_SECONDS_TO_LOAD = 30.0


class Reply(NamedTuple):
    answers: list[Answer]  # one for each design, or one reason for the failure of all
    log: str


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many calls it can work on at once; none while a cluster has no workers."""

    def submit(self, designs: list[Inputs]) -> Future[Reply]: ...
    def close(self) -> None:
        """Ends whatever is running, with all that it started."""


class Slot:
    """One worker process, started on first use."""

    def __init__(self, bundle: Bundle) -> None:
        self.bundle = bundle
        self._scratch, self._calls = Path(), 0
        self._process: subprocess.Popen[str] | None = None
        self._lock = threading.Lock()
        self._closed = self._timed_out = False

    def call(self, designs: list[Inputs]) -> Reply:
        timeout, is_new = self.bundle.model.timeout, self._process is None
        process = self._process or self._start()
        self._timed_out, self._calls = False, 1 if is_new else self._calls + 1
        time_to_load = timeout and max(timeout, _LEAST_SECONDS_TO_LOAD)
        loaded = not is_new or self._ask(process, self.bundle.orders(), time_to_load) is not None
        answers = self._ask(process, designs, timeout) if loaded else None
        if answers is not None and not self._timed_out:
            return Reply(answers, read_logs(self._scratch, self._calls))
        self._kill()
        status = process.wait()
        slow = f"The model took longer than its time-out of {timeout or 0:g} s, and was ended."
        reason = slow if self._timed_out else f"The model's process crashed (status {status})."
        reply = Reply([reason], read_logs(self._scratch, self._calls))
        self.release()
        return reply

    def close(self) -> None:
        """May be called from any thread; `release` must follow once no call is under way."""
        self._closed = True
        self._kill()

    def release(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process:
            with suppress(OSError), process:
                pass
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _start(self) -> subprocess.Popen[str]:
        package_root = str(Path(__file__).resolve().parents[2])
        script = f"import sys; sys.path.append({package_root!r}); import {child.__name__} as w; w.main()"
        arguments = [child.FROZEN_FLAG] if getattr(sys, "frozen", False) else ["-P", "-c", script]
        with self._lock:
            if self._closed:
                raise Halt("stopped")
            self._scratch = Path(tempfile.mkdtemp(prefix=f"designopt-{uuid.uuid4().hex[:12]}-"))
            self._process = subprocess.Popen(
                [sys.executable, *arguments, str(self._scratch)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | {processes.mark_of(self._scratch): "1"},
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
            return self._process

    def _ask(self, process: subprocess.Popen[str], request: object, timeout: float | None) -> Any:
        """The reply, or None if the process has died."""
        assert process.stdin and process.stdout
        alarm = threading.Timer(min(timeout or 0, threading.TIMEOUT_MAX), self._time_out)
        if timeout:
            alarm.start()
        try:
            print(json.dumps(request), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())
        except (OSError, ValueError):
            return None
        finally:
            alarm.cancel()

    def _time_out(self) -> None:
        self._timed_out = True
        self._kill()

    def _kill(self) -> None:
        with self._lock:
            if self._process and self._process.returncode is None:  # once waited for, its number may be another's
                processes.end_offspring(self._process.pid, processes.mark_of(self._scratch))
                processes.end_group(self._process.pid)
                self._process.kill()


class LocalPool:
    def __init__(self, bundle: Bundle, workers: int) -> None:
        self.capacity = workers
        self._slots = [Slot(bundle) for _ in range(workers)]
        self._idle: queue.LifoQueue[Slot] = queue.LifoQueue()  # last in, first out: no process starts unneeded
        for slot in self._slots:
            self._idle.put(slot)
        self._threads = ThreadPoolExecutor(workers, "model")

    def submit(self, designs: list[Inputs]) -> Future[Reply]:
        return self._threads.submit(self.call, designs)

    def call(self, designs: list[Inputs]) -> Reply:
        slot = self._idle.get()
        try:
            return slot.call(designs)
        finally:
            self._idle.put(slot)

    def close(self) -> None:
        for slot in self._slots:
            slot.close()
        self._threads.shutdown(cancel_futures=True)
        for slot in self._slots:
            slot.release()
