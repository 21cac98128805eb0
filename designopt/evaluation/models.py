"""Gets a model's outputs for a batch of designs: from the journal where it can, from a pool where it must."""

import os
from collections import deque
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass
from pathlib import Path

from designopt.errors import InputError
from designopt.evaluation.bundle import Bundle
from designopt.evaluation.control import Control, Halt
from designopt.evaluation.journal import Journal
from designopt.evaluation.pool import LocalPool, Pool, Reply
from designopt.evaluation.worker import Answer, Inputs

MOST_WORKERS = 256
_POLL_SECONDS = 0.03
_LOGS_KEPT = 20


@dataclass(frozen=True)
class Execution:
    """Where and whether a model may run. None of it changes the designs found."""

    allow_code: bool = False
    workers: int | None = None  # one for each core
    scheduler: str | None = None
    journal: Path | None = None  # a temporary file

    @property
    def worker_count(self) -> int:
        workers = (os.cpu_count() or 1) if self.workers is None else self.workers
        if (
            isinstance(workers, bool)
            or not isinstance(workers, int)
            or not 1 <= workers <= max(MOST_WORKERS, os.cpu_count() or 1)
        ):
            raise InputError(f"There cannot be {workers} workers. Give a whole number from 1 to {MOST_WORKERS}.")
        return workers


class ModelRunner:
    """The counts may be read from another thread."""

    def __init__(self, bundle: Bundle, execution: Execution, control: Control) -> None:
        if not execution.allow_code:
            raise InputError(
                f"This problem runs a model, which can do anything that you can.\n{bundle.summary}\n"
                "If you trust it, pass --allow-code (in Python, allow_code=True)."
            )
        self.bundle, self._execution, self._control = bundle, execution, control
        self.journal = Journal(execution.journal, bundle.fingerprint)
        self.running = self.finished = self.failed = self.reused = 0
        self.failure_logs: list[str] = []
        self.last_log = ""
        self._pool: Pool | None = None

    def begin_run(self, identifier: str) -> None:
        self.journal.run = identifier
        self.running = self.finished = self.failed = self.reused = 0
        self.failure_logs = []

    def close(self) -> None:
        self._close_pool()
        self.journal.close()

    def answer(self, designs: list[Inputs], answers: list[Answer | None]) -> None:
        """Fills in `answers`, so that after a Halt the caller has those that did arrive."""
        keys = [self.journal.key(design) for design in designs]
        known = {key: self.journal.find(key) for key in keys}
        wanted = {key: design for key, design in zip(keys, designs, strict=True) if known[key] is None}
        self.reused += len(keys) - len(wanted)
        try:
            self._run(wanted, known)
        except BaseException:
            self._close_pool()
            raise
        finally:
            answers[:] = [known[key] for key in keys]
            failures = [answer for answer in answers if isinstance(answer, str)]
            self.failure_logs = (self.failure_logs + failures)[:_LOGS_KEPT]

    def _run(self, wanted: dict[bytes, Inputs], known: dict[bytes, Answer | None]) -> None:
        whole = self.bundle.model.vectorized and wanted
        waiting = deque([list(wanted)] if whole else [[key] for key in wanted])
        flying: dict[Future[Reply], list[bytes]] = {}
        while waiting or flying:
            self._control.checkpoint(wait=not flying)  # a pause lets what is running finish
            pool = self._pool = self._pool or self._open_pool()
            while waiting and len(flying) < pool.capacity and not self._control.paused:
                keys = waiting.popleft()
                flying[pool.submit([wanted[key] for key in keys])] = keys
            self.running = sum(map(len, flying.values()))
            for future in wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done:
                keys, reply = flying.pop(future), self._reply(future)
                if len(reply.answers) < len(keys):  # a whole batch failed: halve it, to fail only the culprits
                    waiting.extend((keys[: len(keys) // 2], keys[len(keys) // 2 :]))
                    continue
                results = {k: _with_log(a, wanted[k], reply.log) for k, a in zip(keys, reply.answers, strict=True)}
                self.journal.add(results.items())
                known.update(results)
                self.last_log = reply.log
                self.finished += len(keys)
                self.failed += sum(isinstance(answer, str) for answer in reply.answers)
        self.running = 0

    def _reply(self, future: Future[Reply]) -> Reply:
        try:
            return future.result()
        except Halt:
            raise
        except Exception as error:  # no fault of the design's, so it must not be journalled as a failure
            self.failure_logs.insert(0, f"The workers could not be used: {type(error).__name__} {error}")
            raise Halt("workers-lost") from None

    def _open_pool(self) -> Pool:
        if not self._execution.scheduler:
            return LocalPool(self.bundle, self._execution.worker_count)
        try:
            from designopt.evaluation.cluster import ClusterPool
        except ImportError:
            raise InputError("A scheduler needs Dask. Install it with: pip install 'designopt[cluster]'") from None
        return ClusterPool(self.bundle, self._execution.scheduler)

    def _close_pool(self) -> None:
        pool, self._pool, self.running = self._pool, None, 0
        if pool:
            pool.close()


def _with_log(answer: Answer, inputs: Inputs, log: str) -> Answer:
    if not isinstance(answer, str):
        return answer
    listed = ", ".join(f"{name} = {value}" for name, value in list(inputs.items())[:40])
    return f"{answer}\nInputs: {listed}" + (f"\nLog:\n{log}" if log else "")
