"""A study's file, which other programs may be saving too."""

import uuid
from collections.abc import Collection
from pathlib import Path

from designopt.formats.disk import cannot_write, patiently
from designopt.study.locking import taking_turn
from designopt.study.merging import merge, snapshot
from designopt.study.storage import Saves, read_saves, read_study, save_study
from designopt.study.study import Run, Study

_PROGRAMS_REMEMBERED = 200


class StudyFile:
    """Remembers the file as this program last knew it, to tell at the next save what others have done since."""

    def __init__(self, path: Path, version: str = "") -> None:
        """`version` is that of the file from which the study in hand came, if it was not loaded here."""
        self.path, self.version = path, version
        self._program = uuid.uuid4().hex[:16]
        self._count = 0
        self._base: Study | None = None
        self._news: list[str] = []

    def load(self) -> Study:
        study, saves = patiently(lambda: read_study(self.path))
        self._base, self.version = snapshot(study), _version(saves)
        return study

    def save(
        self, study: Study, patience: float | None = None, busy: Collection[Run] = (), overwrite: bool = False
    ) -> None:
        """First adds to `study` what others have saved, even if it then fails. A file it cannot read is left alone."""

        def attempt() -> None:
            with taking_turn(self.path) as draft:
                saves = {} if overwrite or self._is_missing() else self._catch_up(study, busy)
                others = [pair for pair in saves.items() if pair[0] != self._program][-_PROGRAMS_REMEMBERED:]
                self._count += 1
                saves = dict([*others, (self._program, self._count)])
                save_study(study, self.path, saves, draft)
                self._base, self.version = snapshot(study), _version(saves)

        patiently(attempt, patience)

    def take_news(self) -> str:
        """What has come in from other programs since this was last asked."""
        news, self._news = self._news, []
        return " ".join(dict.fromkeys(news))

    def _is_missing(self) -> bool:
        """A file that is only out of reach must not be taken for none, and overwritten."""
        try:
            self.path.stat()
        except FileNotFoundError:
            return True
        except OSError as error:
            raise cannot_write(self.path, error) from None
        return False

    def _catch_up(self, study: Study, busy: Collection[Run]) -> Saves:
        saves = read_saves(self.path)
        if _version(saves) != self.version and next(reversed(saves)) != self._program:
            theirs, saves = read_study(self.path)
            program, _, count = self.version.rpartition(" ")
            # A sync client, a backup or version 1.0 may have put a file here that never knew of ours.
            follows_ours = self._base is not None and saves.get(program, 0) >= int(count)
            self._news += merge(study, theirs, self._base if follows_ours else None, busy)
            self._base, self.version = theirs, _version(saves)
        return saves


def _version(saves: Saves) -> str:
    program, count = next(reversed(saves.items()))
    return f"{program} {count}"
