"""Work on a background thread, whose newest news the window picks up on a timer."""

import threading
from collections.abc import Callable
from typing import Any

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from designopt.engine.repeated_runs import Breakdown
from designopt.engine.result import STOP_REASONS
from designopt.errors import InputError
from designopt.evaluation.control import Control, Halt
from designopt.gui.widgets import dialogs

_POLL_MILLISECONDS = 25
_POLLS_PER_TICK = 4


class Job(QObject):
    """One task at a time. The task gets the job, to read `control` and to set `news`; it must touch no widget."""

    ticked = Signal()
    changed = Signal()

    def __init__(self, owner: QWidget) -> None:
        super().__init__(owner)
        self.control = Control()
        self.news: Any = None
        self._owner = owner
        self._thread: threading.Thread | None = None
        self._outcome: Any = None
        self._deliver: Callable[[Any], object] | None = None
        self._polls = 0
        self._timer = QTimer(self, interval=_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    @property
    def is_busy(self) -> bool:
        return self._thread is not None

    def start(self, task: Callable[["Job"], object], deliver: Callable[[Any], object]) -> None:
        """Drops any task that is still under way."""
        self.abandon()
        self.control, self.news, self._deliver, self._polls = Control(), None, deliver, 0
        self._thread = threading.Thread(target=self._work, args=(task,), name="designopt job")
        self._thread.start()
        self._timer.start()
        self.changed.emit()

    def stop(self) -> None:
        self.control.stop()

    def abandon(self) -> None:
        self._deliver = None
        self.finish_now()

    def finish_now(self) -> None:
        """Stops the task, waits for it, and delivers what it has."""
        if self._thread:
            self.stop()
            self._thread.join()
            self._poll()

    def _work(self, task: Callable[["Job"], object]) -> None:
        try:
            self._outcome = task(self)
        except BaseException as error:
            self._outcome = error

    def _poll(self) -> None:
        if self._thread and self._thread.is_alive():
            self._polls += 1
            if self._polls % _POLLS_PER_TICK == 1 and not self.control.stopped:
                self.ticked.emit()
            return
        self._timer.stop()
        outcome, self._outcome, self._thread = self._outcome, None, None
        if self._deliver and not isinstance(outcome, BaseException):
            self._deliver(outcome)
        self.changed.emit()
        if isinstance(outcome, Breakdown):
            outcome = InputError(outcome.advice)
        elif isinstance(outcome, Halt):
            outcome = (
                None
                if outcome.reason == "stopped"
                else InputError(f"It did not finish: {STOP_REASONS[outcome.reason]}.")
            )
        if isinstance(outcome, BaseException):
            dialogs.show_error(self._owner, outcome)
