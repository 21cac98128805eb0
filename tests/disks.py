"""A disk that refuses some writes."""

import errno
import os
import tempfile
from pathlib import Path

from designopt.cli import saving
from designopt.formats import disk


class Disk:
    """Pauses between attempts are cut short, and temporary files stay in the test's folder."""

    def __init__(self, monkeypatch, folder):
        self.refusals = 0
        self._is_refused, self._number, self._replace = lambda path: False, 0, os.replace
        (folder / "temporary").mkdir()
        monkeypatch.setattr(tempfile, "tempdir", str(folder / "temporary"))
        monkeypatch.setattr(os, "replace", self._replacing)
        for module, name in ((disk, "PATIENCE"), (saving, "PATIENCE"), (saving, "LAST_PATIENCE")):
            monkeypatch.setattr(module, name, 0.05)

    def refuse(self, is_refused, number=errno.EACCES):
        self._is_refused, self._number = is_refused, number

    def _replacing(self, draft, target):
        if self._is_refused(Path(target)):
            self.refusals += 1
            raise OSError(self._number, os.strerror(self._number))
        self._replace(draft, target)
