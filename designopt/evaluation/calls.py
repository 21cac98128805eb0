"""Keeps a pool busy with calls of the model, and passes on only replies that come from its unedited files."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import NamedTuple

from designopt.errors import InputError
from designopt.evaluation.control import Control, Halt
from designopt.evaluation.model_files.bundle import Bundle
from designopt.evaluation.model_files.edits import EditWatch
from designopt.evaluation.pool import LocalPool, Pool, Reply
from designopt.evaluation.worker.answers import Inputs

_POLL_SECONDS = 0.03
_WATCH_SECONDS = 0.3

Batch = dict[bytes, Inputs]  # the designs of one call, by their keys


class Call(NamedTuple):
    designs: Batch
    reply: Reply
    began: float


class Caller:
    def __init__(
        self, bundle: Bundle, workers: int, scheduler: str | None, control: Control, notify: Callable[[str], None]
    ) -> None:
        self._bundle, self._workers, self._scheduler = bundle, workers, scheduler
        self._control, self._notify = control, notify
        self._edits = EditWatch(bundle)
        self._pool: Pool | None = None
        self.running = 0
        self.lacks_workers = False

    def calls(self, waiting: deque[Batch], may_start: Callable[[], bool] = lambda: True) -> Iterator[Call | None]:
        """Each call as it ends, and None now and then meanwhile. More may be added to `waiting` on the way."""
        flying: dict[Future[Reply], tuple[Batch, float]] = {}
        watched_at = 0.0
        while flying or (waiting and may_start()):
            self._control.checkpoint(wait=not flying)  # a pause lets what is running finish
            if not flying:
                self._edits.check()
                watched_at = time.perf_counter()
            pool = self._pool = self._pool or self._open_pool()
            capacity = self._capacity_of(pool)
            while waiting and len(flying) < capacity and may_start() and not self._control.paused:
                designs, began = waiting.popleft(), time.perf_counter()
                flying[self._submit(pool, designs)] = designs, began
            self.running = 0 if self.lacks_workers else sum(len(designs) for designs, _ in flying.values())
            done = wait(flying, _POLL_SECONDS, FIRST_COMPLETED).done
            if done or time.perf_counter() > watched_at + _WATCH_SECONDS:
                self._edits.check()
                watched_at = time.perf_counter()
            for future in [future for future in flying if future in done]:
                designs, began = flying.pop(future)
                yield Call(designs, _reply(future), began)
            if not done:
                yield None
        self.running = 0

    def close(self) -> None:
        """Ends whatever is running. The next call starts new workers."""
        pool, self._pool, self.running, self.lacks_workers = self._pool, None, 0, False
        if pool:
            pool.close()

    def _capacity_of(self, pool: Pool) -> int:
        capacity = pool.capacity
        if self.lacks_workers == bool(capacity):
            self.lacks_workers = not capacity
            waiting = (
                f"The scheduler at {self._scheduler} has no workers, so the model cannot run until one joins. "
                f"Start one with: dask worker {self._scheduler}"
            )
            self._notify("A worker has joined the scheduler." if capacity else waiting)
        return max(1, capacity)  # a cluster that grows on demand must see some

    def _submit(self, pool: Pool, designs: Batch) -> Future[Reply]:
        try:
            return pool.submit(list(designs.values()))
        except Exception as error:
            raise _workers_lost(error) from None

    def _open_pool(self) -> Pool:
        if not self._scheduler:
            return LocalPool(self._bundle, self._workers)
        try:
            from designopt.evaluation.cluster import ClusterPool
        except ImportError:
            raise InputError("A scheduler needs Dask. Install it with: pip install 'designopt[cluster]'") from None
        return ClusterPool(self._bundle, self._scheduler)


def _reply(future: Future[Reply]) -> Reply:
    try:
        return future.result()
    except Halt:
        raise
    except Exception as error:  # no fault of the design's, so it must not be journalled as a failure
        raise _workers_lost(error) from None


def _workers_lost(error: Exception) -> Halt:
    return Halt("workers-lost", f"The workers could not be used: {type(error).__name__} {error}")
