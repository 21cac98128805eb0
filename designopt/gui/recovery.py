"""Autosaves, and finding those that a crash has left behind."""

import copy
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from designopt.errors import InputError
from designopt.files import write_bytes
from designopt.log import home

if TYPE_CHECKING:
    from designopt.gui.workspace import Workspace
    from designopt.study.study import Study

AUTOSAVE_SECONDS = 20


@dataclass(frozen=True)
class Autosave:
    """Beside the study are a note of its title and home, and a lock that shows whether its window still lives."""

    path: Path

    def _note(self) -> list[str]:
        with suppress(OSError, ValueError):
            return [*self.path.with_suffix(".txt").read_text("utf-8").split("\0"), ""]
        return ["Untitled", ""]

    @property
    def title(self) -> str:
        return f"{self._note()[0]}, {datetime.fromtimestamp(self.path.stat().st_mtime):%Y-%m-%d %H:%M}"

    @property
    def origin(self) -> Path | None:
        return Path(self._note()[1]) if self._note()[1] else None

    def lock(self) -> QLockFile:
        lock = QLockFile(str(self.path.with_suffix(".lock")))
        lock.setStaleLockTime(0)  # stale only once its process has gone
        return lock

    def write(self, study: "Study", title: str, origin: Path | None) -> None:
        from designopt.study.storage import save_study

        write_bytes(self.path.with_suffix(".txt"), f"{title}\0{origin or ''}".encode(errors="replace"))
        save_study(study, self.path)

    def discard(self) -> None:
        for path in (self.path, self.path.with_suffix(".txt")):
            with suppress(OSError):
                path.unlink()


def abandoned() -> list[Autosave]:
    found = [Autosave(path) for path in sorted(home().glob("autosave-*.dostudy"), key=lambda p: -p.stat().st_mtime)]
    return [autosave for autosave in found if autosave.lock().tryLock(0)]


class Autosaver(QObject):
    failed = Signal(str)

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace, self._revision = workspace, workspace.revision
        self.autosave = Autosave(home() / f"autosave-{workspace.identifier}.dostudy")
        self._lock = self.autosave.lock()
        self._lock.tryLock(0)
        self._writer = ThreadPoolExecutor(1, "designopt autosave")
        self._timer = QTimer(self, interval=1000 * AUTOSAVE_SECONDS)
        self._timer.timeout.connect(self.save)
        self._timer.start()
        workspace.saved_changed.connect(self._forget_if_saved)

    def save(self) -> Future[bool] | None:
        workspace = self._workspace
        if not workspace.is_modified or workspace.revision == self._revision:
            return None
        self._revision = workspace.revision
        study = copy.copy(workspace.study)  # results never change, so a shallow copy is a consistent one
        study.runs, study.comparisons = [copy.copy(run) for run in study.runs], list(study.comparisons)
        return self._writer.submit(self._write, study, workspace.title, workspace.path)

    def close(self, keep: bool = False) -> None:
        self._timer.stop()
        if keep:
            self.save()
        self._writer.shutdown()
        if not keep:
            self.autosave.discard()
        self._lock.unlock()

    def _write(self, study: "Study", title: str, origin: Path | None) -> bool:
        try:
            self.autosave.write(study, title, origin)
        except InputError as error:
            self.failed.emit(f"Autosave failed. {error}")
            return False
        return True

    def _forget_if_saved(self) -> None:
        if not self._workspace.is_modified:
            self._writer.submit(self.autosave.discard)
