"""Notices when a model's files are edited while it is in use. Consent and the journal hold for the old ones only."""

import os
import time
from pathlib import Path

from designopt.evaluation.control import Halt
from designopt.evaluation.model_files.bundle import Bundle

# Some disks keep times to two seconds, so a second edit within them can leave a file's time as it was.
_COARSEST_TIME = 2.5
_SECONDS_TO_SAVE = 0.3

_Stamp = tuple[int, int, int, int]


class EditWatch:
    def __init__(self, bundle: Bundle) -> None:
        self._folder = Path(bundle.folder)
        self._files = [(name, self._folder / name, data) for name, data in bundle.files.items()]
        self._first_seen: dict[str, tuple[_Stamp, float]] = {}
        self._settled: dict[str, _Stamp] = {}

    def check(self) -> None:
        for name, path, data in self._files:
            if self._has_changed(name, path, data):
                raise Halt(
                    "model-changed",
                    f"{name} was changed or removed while the model was in use. Results from before that are kept; "
                    "if the edit is undone, they serve again. A model must not write to its own code or listed files.",
                )

    def _has_changed(self, name: str, path: Path, data: bytes, is_patient: bool = True) -> bool:
        try:
            status, now = path.stat(), time.monotonic()
            stamp = (status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino)
            if self._settled.get(name) == stamp:
                return False
            if status.st_size == len(data) and path.read_bytes() == data:
                if self._first_seen.get(name, (None,))[0] != stamp:
                    self._first_seen[name] = stamp, now
                if now > self._first_seen[name][1] + _COARSEST_TIME:
                    self._settled[name] = stamp
                return False
            if status.st_size:
                return True
        except FileNotFoundError:
            if not os.path.isdir(self._folder):  # noqa: PTH112 - a share that is out of reach is no edit
                return False
        except OSError:  # nor is a scanner that holds the file
            return False
        if is_patient:  # an editor empties or moves a file for a moment, even to save it unchanged
            time.sleep(_SECONDS_TO_SAVE)
            return self._has_changed(name, path, data, is_patient=False)
        return True
