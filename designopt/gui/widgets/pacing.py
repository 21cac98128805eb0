"""Spreads a live update over several turns of the event loop, so that no one turn holds up the mouse."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from PySide6.QtCore import QObject, QTimer

_GAP_MILLISECONDS = 6  # lets what one step changed be painted before the next


class Pacer(QObject):
    _collecting: "Pacer | None" = None

    def __init__(self, parent: QObject, on_idle: Callable[[], None]) -> None:
        super().__init__(parent)
        self._steps: list[Callable[[], object]] = []
        self._on_idle = on_idle
        self._timer = QTimer(self, singleShot=True, interval=_GAP_MILLISECONDS)
        self._timer.timeout.connect(self._take_step)

    @property
    def is_busy(self) -> bool:
        return self._timer.isActive()

    @classmethod
    def do(cls, step: Callable[[], object]) -> None:
        """At once, or in its own turn while a live update is being collected."""
        if cls._collecting is None:
            step()
        elif step not in cls._collecting._steps:
            cls._collecting._steps.append(step)

    @contextmanager
    def collecting(self) -> Iterator[None]:
        Pacer._collecting = self
        try:
            yield
        finally:
            Pacer._collecting = None
            self._timer.start()

    def drop(self) -> None:
        self._steps.clear()

    def _take_step(self) -> None:
        if self._steps:
            with self.collecting():  # a step may add further ones
                self._steps.pop(0)()
        else:
            self._on_idle()
