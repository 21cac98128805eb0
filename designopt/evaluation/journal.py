"""Every result of a model, on disk as soon as it arrives. Resuming a run replays it against this."""

import json
import sqlite3
import time
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from designopt.errors import Diagnostic, InputError
from designopt.evaluation.worker.answers import Answer
from designopt.wording import counted

FORMAT = 1

_SECONDS_FOR_LOCK = 10.0
_KEYS_AT_ONCE = 500
_PAUSES_AT_CLOSE = (0, 0.1, 0.5)
# Each write waits for the disk. Where that would slow a fast model down, results are written in groups.
_FREE_SECONDS, _SHARE_OF_TIME = 3.0, 0.1
_SCHEMA = f"""BEGIN IMMEDIATE;
    CREATE TABLE IF NOT EXISTS results
        (design BLOB, failed_in TEXT, answer TEXT, PRIMARY KEY (design, failed_in)) WITHOUT ROWID;
    PRAGMA user_version = {FORMAT};
    COMMIT"""


class Journal:
    """Results serve every run of the same model. A failure serves only its own run, as its cause may pass.

    Several programs may use one file. What cannot be written is kept in memory, and offered to the disk again.
    """

    def __init__(self, path: Path | None, notify: Callable[[str], None]) -> None:
        self._path, self._notify = path, notify
        self.run = ""
        self.trouble = ""  # why the file cannot be used just now
        self.missed_reads = 0
        self._database: sqlite3.Connection | None = None
        self._unwritten: dict[tuple[bytes, str], Answer] = {}
        self._next_write = self._next_read = 0.0
        self._credit, self._credited_at = _FREE_SECONDS, time.monotonic()
        try:
            with self._using():
                self._connected()
        except sqlite3.Error as error:
            remedy = "If the file is damaged, move it away to start afresh."
            raise InputError(Diagnostic(f"The journal cannot be used ({error}).", remedy, file=str(path))) from None

    def find(self, keys: list[bytes]) -> dict[bytes, Answer]:
        """Those that are known. This run's failure comes first, so that a replay gets the answers that the run got."""
        owners, stored = ("", f"run {self.run}"), None
        if time.monotonic() >= self._next_read:
            with suppress(sqlite3.Error), self._using():
                stored = self._read(keys, owners)
        self.missed_reads += stored is None
        rows = ChainMap(self._unwritten, stored or {})
        return {key: rows[key, owner] for owner in owners for key in keys if (key, owner) in rows}

    def add(self, results: Iterable[tuple[bytes, Answer]]) -> None:
        self._unwritten |= {(key, f"run {self.run}" if isinstance(a, str) else ""): a for key, a in results}
        self.write_if_due()

    def write_if_due(self) -> None:
        if self._unwritten and time.monotonic() >= self._next_write:
            self._write()

    def close(self) -> None:
        give_up_at = time.monotonic() + _SECONDS_FOR_LOCK
        for pause in _PAUSES_AT_CLOSE:
            if self._unwritten and self._path and time.monotonic() < give_up_at:
                time.sleep(pause)
                self._write()
        if self._unwritten and self._path:
            self._notify(
                f"{counted(len(self._unwritten), 'result')} of the model could not be written to {self._path} "
                f"({self.trouble}). What was found is not affected, but Resume would run those designs again."
            )
        self._disconnect()

    def _read(self, keys: list[bytes], owners: tuple[str, str]) -> dict[tuple[bytes, str], Answer]:
        found = {}
        for first in range(0, len(keys), _KEYS_AT_ONCE):
            some = keys[first : first + _KEYS_AT_ONCE]
            query = f"SELECT * FROM results WHERE design IN ({','.join('?' * len(some))}) AND failed_in IN (?, ?)"
            for key, owner, answer in self._connected().execute(query, (*some, *owners)).fetchall():
                with suppress(ValueError, TypeError):  # a damaged row only means that its design is run again
                    found[key, owner] = json.loads(answer)
        return found

    def _write(self) -> None:
        began = time.monotonic()
        with suppress(sqlite3.Error), self._using():
            with (database := self._connected()):
                rows = ((*row, json.dumps(answer)) for row, answer in self._unwritten.items())
                database.executemany("INSERT OR IGNORE INTO results VALUES (?, ?, ?)", rows)
            self._unwritten.clear()
            if self.trouble:
                self.trouble = ""
                self._notify("The journal can be written again, and holds every result.")
        ended = time.monotonic()
        earned = (ended - self._credited_at) * _SHARE_OF_TIME
        self._credit, self._credited_at = min(_FREE_SECONDS, self._credit + earned) - (ended - began), ended
        self._next_write = ended + max(0.0, -self._credit) / _SHARE_OF_TIME

    @contextmanager
    def _using(self) -> Iterator[None]:
        """Notes any trouble. A full disk, a lock or a missing share may pass; a damaged file also raises."""
        began = time.monotonic()
        try:
            yield
        except (sqlite3.Error, OSError) as error:
            if self._path:  # a temporary journal would go with its connection
                self._disconnect()
            if (lost := time.monotonic() - began) > 1:  # so that a lock that stays does not hold up every batch
                self._next_read = time.monotonic() + 3 * lost
            may_pass = isinstance(error, sqlite3.OperationalError | OSError)
            if not self.trouble and (may_pass or self._unwritten):
                self.trouble = str(error)
                self._notify(
                    f"The journal {self._path or 'in the temporary folder'} cannot be used just now ({error}). The "
                    "model's results are kept in memory until it can. Check the disk's room and the file's permissions."
                )
            if not may_pass:
                raise

    def _connected(self) -> sqlite3.Connection:
        if self._database is None:
            try:
                self._database = _open(self._path)
            except sqlite3.OperationalError as error:
                if self._path is None or _is_busy(error):
                    raise
                _fold_in_wal(self._path)
                self._database = _open(self._path)
        return self._database

    def _disconnect(self) -> None:
        database, self._database = self._database, None
        if database:
            with suppress(sqlite3.Error):
                database.close()


def _open(path: Path | None) -> sqlite3.Connection:
    database = sqlite3.connect(path or "", timeout=_SECONDS_FOR_LOCK)  # no name: a temporary file
    try:
        version = _version_of(database)
        # Version 1.0.0 used WAL, which SQLite does not support on network shares. If that version has the file open,
        # or it is read-only, it stays as it is.
        with suppress(sqlite3.OperationalError):
            database.execute("PRAGMA journal_mode = DELETE").fetchall()
        if version < FORMAT or not database.execute("PRAGMA table_info(results)").fetchall():
            database.executescript(_SCHEMA)
    except BaseException:
        database.close()
        raise
    return database


def _fold_in_wal(path: Path) -> None:
    """With an exclusive lock, SQLite reads a WAL without the shared memory that a network share cannot give."""
    with closing(sqlite3.connect(path, timeout=_SECONDS_FOR_LOCK)) as database:
        database.execute("PRAGMA locking_mode = EXCLUSIVE").fetchall()
        _version_of(database)
        database.execute("PRAGMA journal_mode = DELETE").fetchall()


def _version_of(database: sqlite3.Connection) -> int:
    version = database.execute("PRAGMA user_version").fetchall()[0][0]
    if version > FORMAT:
        raise sqlite3.DatabaseError("a newer version of designopt wrote it")
    return version


def _is_busy(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
