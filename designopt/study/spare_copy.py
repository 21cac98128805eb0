"""Somewhere else to keep work that cannot be saved where it belongs."""

import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from designopt.errors import InputError
from designopt.log import home, spare_home


class SpareCopy:
    """At most one file, under a name of its own, which each write brings up to date."""

    def __init__(self, original: Path) -> None:
        self.original = original.absolute()
        self.path: Path | None = None
        self._name = (
            f"{original.stem[:40]}-rescued-{datetime.now():%Y%m%d-%H%M}-{uuid.uuid4().hex[:4]}{original.suffix}"
        )

    def write(self, save: Callable[[Path], object]) -> Path | None:
        """Where it went. If nowhere would take it, any earlier copy stays."""
        for folder in self._folders():
            with suppress(InputError):
                save(folder / self._name)
                if self.path != folder / self._name:
                    self.discard()
                self.path = folder / self._name
                return self.path
        return None

    def discard(self) -> None:
        if self.path:
            with suppress(OSError):
                self.path.unlink()
        self.path = None

    def _folders(self) -> Iterator[Path]:
        if self.path:
            yield self.path.parent
        yield self.original.parent  # often only the one file is held, as by a spreadsheet
        yield home().absolute()
        with suppress(OSError):
            yield Path.cwd()
        if folder := spare_home(make=True):  # last, as the system may clear it
            yield folder


def whereabouts(what: str, copy: Path | None) -> str:
    return f"The {what} was saved instead as {copy}" if copy else f"No other folder would take the {what} either."
