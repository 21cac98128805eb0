"""Autosaves, and finding those that a crash has left behind."""

import os
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal

from designopt.errors import InputError
from designopt.formats.disk import patiently, write_bytes
from designopt.log import home, spare_home

if TYPE_CHECKING:
    from designopt.gui.state.workspace import Workspace
    from designopt.study.spare_copy import SpareCopy
    from designopt.study.study import Study

AUTOSAVE_SECONDS = 20
_STALE_SECONDS = 15 * AUTOSAVE_SECONDS


@dataclass(frozen=True)
class Autosave:
    """Beside the study are a note of its title and home, and a lock that shows whether its window still lives."""

    path: Path

    def _note(self) -> list[str]:
        with suppress(OSError, ValueError):
            return [*self.path.with_suffix(".txt").read_text("utf-8").split("\0"), "", ""]
        return ["Untitled", "", ""]

    @property
    def time(self) -> float:
        with suppress(OSError):  # another window may have just removed it
            return self.path.stat().st_mtime
        return 0.0

    @property
    def title(self) -> str:
        return f"{self._note()[0]}, {datetime.fromtimestamp(self.time):%Y-%m-%d %H:%M}"

    @property
    def origin(self) -> Path | None:
        return Path(self._note()[1]) if self._note()[1] else None

    @property
    def version(self) -> str:
        """That of the study's own file, as the window last knew it."""
        return self._note()[2]

    @property
    def is_abandoned(self) -> bool:
        lock = self.lock()  # on a full disk none can be made, but then nobody holds one either
        return lock.tryLock(0) or lock.error() != QLockFile.LockError.LockFailedError

    def lock(self) -> QLockFile:
        lock = QLockFile(str(self.path.with_suffix(".lock")))
        # Stale at once if its process has gone. Only its age can tell if it is empty, or another computer's.
        lock.setStaleLockTime(1000 * _STALE_SECONDS)
        return lock

    def write(self, study: "Study", note: str) -> None:
        from designopt.study.storage import save_study

        # The study first: under a note that is newer than it, it would pass for knowing all that the file holds.
        patiently(partial(save_study, study, self.path))
        write_bytes(self.path.with_suffix(".txt"), note.encode(errors="replace"))

    def discard(self) -> None:
        for path in (self.path, self.path.with_suffix(".txt")):
            with suppress(OSError):
                path.unlink()


def abandoned() -> list[Autosave]:
    folders = filter(None, (home(), spare_home()))
    found = [Autosave(path) for folder in folders for path in folder.glob("autosave-*.dostudy")]
    return sorted((autosave for autosave in found if autosave.is_abandoned), key=lambda autosave: -autosave.time)


class Autosaver(QObject):
    """Writes on a thread of its own, which alone uses the locks and the copy."""

    trouble_changed = Signal(str)  # empty once all is well again

    def __init__(self, workspace: "Workspace") -> None:
        super().__init__(workspace)
        self._workspace, self._revision = workspace, workspace.revision
        self._name = f"autosave-{workspace.identifier}.dostudy"
        self._locks: dict[Autosave, QLockFile] = {}
        self._spare: SpareCopy | None = None
        self._trouble = ""
        self._writer = ThreadPoolExecutor(1, "designopt autosave")
        self._timer = QTimer(self, interval=1000 * AUTOSAVE_SECONDS)
        self._timer.timeout.connect(self.save)
        self._timer.start()
        workspace.saved_changed.connect(self._forget_if_saved)

    def save(self) -> Future[bool] | None:
        from designopt.study.merging import snapshot

        workspace = self._workspace
        self._writer.submit(self._refresh_locks)
        if not workspace.is_modified or (workspace.revision == self._revision and not self._trouble):
            return None
        self._revision = workspace.revision
        note = "\0".join((workspace.title, str(workspace.path or ""), workspace.file.version if workspace.file else ""))
        return self._writer.submit(self._write, snapshot(workspace.study), note, workspace.path)

    def close(self, keep: bool = False) -> None:
        self._timer.stop()
        self.save() if keep else self._writer.submit(self._discard)
        self._writer.shutdown()
        for lock in self._locks.values():
            lock.unlock()

    def _write(self, study: "Study", note: str, origin: Path | None) -> bool:
        from designopt.study.spare_copy import SpareCopy, whereabouts
        from designopt.study.storage import save_study

        try:
            self._write_in(home(), study, note)
            self._report("")
            return True
        except InputError as error:
            cause = f"Autosave cannot write in {home()}. {error.diagnostics[0].advice}"
        with suppress(InputError):
            if folder := spare_home(make=True):
                self._write_in(folder, study, note)
                self._report(f"{cause} Meanwhile it uses {folder}")
                return True
        self._spare = self._spare or SpareCopy(origin or Path.home() / "study.dostudy")
        copy = self._spare.write(partial(save_study, study))
        self._report(f"{cause} {whereabouts('study', copy)}")
        return False

    def _write_in(self, folder: Path, study: "Study", note: str) -> None:
        autosave = Autosave(folder / self._name)
        lock = self._locks.setdefault(autosave, autosave.lock())
        if not lock.isLocked():
            lock.tryLock(0)
        autosave.write(study, note)
        self._discard(but=autosave)

    def _refresh_locks(self) -> None:
        for lock in self._locks.values():
            with suppress(OSError):
                os.utime(lock.fileName())

    def _discard(self, but: Autosave | None = None) -> None:
        for autosave in self._locks.keys() - {but}:
            autosave.discard()
        if self._spare:
            self._spare.discard()

    def _report(self, trouble: str) -> None:
        if trouble != self._trouble:
            self._trouble = trouble
            self.trouble_changed.emit(trouble)

    def _forget_if_saved(self) -> None:
        if not self._workspace.is_modified:
            self._writer.submit(self._discard)
            self._writer.submit(self._report, "")
