"""Pause, stop and time limit, shared between the thread that works and the one that steers."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_LONGEST_COURTESY = 0.2


class Halt(Exception):
    """Ends a run; `reason` is one of the named stop reasons, and `detail` what the model or its workers said."""

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(reason)
        self.reason, self.detail = reason, detail


class Control:
    def __init__(self) -> None:
        self.stopped = False
        self._may_go_on = threading.Event()
        self._may_go_on.set()
        # The window clears this while it draws: two threads that fight over Python's lock are both slow.
        self.has_the_floor = threading.Event()
        self.has_the_floor.set()
        self._seconds_paused = 0.0
        self._deadline = math.inf

    @property
    def paused(self) -> bool:
        return not self._may_go_on.is_set()

    def pause(self) -> None:
        self._may_go_on.clear()

    def resume(self) -> None:
        self._may_go_on.set()

    def stop(self) -> None:
        self.stopped = True
        self.has_the_floor.set()
        self._may_go_on.set()

    def clock(self) -> float:
        """Seconds from some fixed moment, leaving out pauses."""
        return time.perf_counter() - self._seconds_paused

    @contextmanager
    def time_limit(self, seconds: float | None) -> Iterator[None]:
        self._deadline = math.inf if seconds is None else self.clock() + seconds
        try:
            yield
        finally:
            self._deadline = math.inf

    def checkpoint(self, wait: bool = True) -> None:
        """Called by the working thread: waits while paused, and raises Halt when it should end."""
        if wait and self.paused and not self.stopped:
            began = time.perf_counter()
            self._may_go_on.wait()
            self._seconds_paused += time.perf_counter() - began
        if not self.has_the_floor.is_set() and not self.stopped:
            self.has_the_floor.wait(_LONGEST_COURTESY)
        if self.stopped:
            raise Halt("stopped")
        if self.clock() >= self._deadline and not self.paused:
            raise Halt("time")
