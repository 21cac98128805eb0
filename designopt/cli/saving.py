"""Saves a command's work. Trouble with a file never ends a search, nor hides its result."""

from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Self

from designopt.cli.terminal import say, show
from designopt.errors import InputError
from designopt.formats.csv.exporting import Cell, csv_bytes, delimited
from designopt.formats.disk import write_bytes
from designopt.problem.definition import Problem
from designopt.study.merging import is_in_a_run
from designopt.study.sharing import StudyFile
from designopt.study.spare_copy import SpareCopy, whereabouts
from designopt.study.storage import save_study
from designopt.study.study import Run, Study

# Seconds of trying again. A save in mid-search has others after it; the last has none.
PATIENCE, LAST_PATIENCE = 0.5, 6.0


class Saver:
    """However its block ends, it saves what is still unsaved and writes the `table` to --csv."""

    def __init__(self, given: Namespace, study: Study, file: StudyFile | None) -> None:
        self.study, self._given, self._file = study, given, file
        self.runs: Sequence[Run] = ()  # those that this command works on
        self.table: Sequence[Sequence[Cell]] = ()
        self.is_unsaved = False
        self.went_wrong = False  # some file is not where it was asked for
        self._spare = SpareCopy(file.path) if file else None
        self._complaint = self._news = ""  # as last said

    @classmethod
    def adding_to(cls, given: Namespace, problem: Problem) -> Self:
        """For the study that --study names, if any, which is made if need be."""
        file = StudyFile(Path(given.study)) if given.study else None
        study = file.load() if file and file.path.exists() else Study(problem.source)
        if is_in_a_run(study.source, study):
            study.source = problem.source
        return cls(given, study, file)

    @classmethod
    def resuming(cls, given: Namespace) -> Self:
        file = StudyFile(Path(given.study))
        return cls(given, file.load(), file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        is_kept = not self.is_unsaved or self.save(is_last=True)
        if self.table and self._given.csv:
            is_kept = self._write_table(Path(self._given.csv))
        if self.table and not is_kept and not self._given.json:
            show(f"\nIn full, to be copied from here:\n{delimited(self.table)}".replace("\r\n", "\n"))

    def save(self, is_last: bool = False) -> bool:
        """Whether the study is now on some disk."""
        if self._file is None or self._spare is None:
            return True
        patience = LAST_PATIENCE if is_last else 0.0 if self._complaint else PATIENCE
        try:
            self._file.save(self.study, patience, self.runs)
        except InputError as error:
            self.is_unsaved = True
            self.went_wrong |= is_last
            copy = self._spare.write(partial(save_study, self.study))
            complaint = f"{error}\n{whereabouts('study', copy)}"
            if is_last or complaint != self._complaint:
                say(complaint if is_last else f"{complaint}\nThe work goes on, and saving will be tried again.")
            self._complaint = complaint
            return copy is not None
        if self._complaint:
            say(f"{self._file.path} is saved now{', so the copy was removed' if self._spare.path else ''}.")
        self._spare.discard()
        self.is_unsaved, self._complaint = False, ""
        if (news := self._file.take_news()) and news != self._news:
            self._news = news
            say(f"{self._file.path}: {news}")
        return True

    def _write_table(self, path: Path) -> bool:
        data = csv_bytes(self.table, self._given.semicolons)
        try:
            write_bytes(path, data, LAST_PATIENCE)
        except InputError as error:
            self.went_wrong = True
            copy = SpareCopy(path).write(partial(write_bytes, data=data, patience=0.0))
            say(f"{error}\n{whereabouts('table', copy)}")
            return copy is not None
        return True
