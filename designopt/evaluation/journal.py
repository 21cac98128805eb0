"""Every result of a model, on disk as soon as it arrives. Resuming a run replays it against this."""

import hashlib
import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from designopt.errors import Diagnostic, InputError
from designopt.evaluation.worker import Answer, Inputs

FORMAT = 1


class Journal:
    """Results serve every run of the same model. A failure serves only its own run, as its cause may pass."""

    def __init__(self, path: Path | None, fingerprint: str) -> None:
        self._path, self._fingerprint = path, fingerprint
        self.run = ""
        with self._explained():
            self._database = sqlite3.connect(path or "", timeout=30)  # no name: a temporary file
            if self._database.execute("PRAGMA user_version").fetchone()[0] > FORMAT:
                raise sqlite3.DatabaseError("a newer version of designopt wrote it")
            self._database.executescript(
                f"""PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA user_version = {FORMAT};
                CREATE TABLE IF NOT EXISTS results
                    (design BLOB, failed_in TEXT, answer TEXT, PRIMARY KEY (design, failed_in)) WITHOUT ROWID"""
            )

    def key(self, inputs: Inputs) -> bytes:
        return hashlib.sha256(json.dumps([self._fingerprint, inputs], sort_keys=True).encode()).digest()

    def find(self, key: bytes) -> Answer | None:
        query = "SELECT answer FROM results WHERE design = ? AND failed_in IN ('', ?) ORDER BY failed_in DESC"
        with self._explained():
            row = self._database.execute(query, (key, f"run {self.run}")).fetchone()
            return json.loads(row[0]) if row else None

    def add(self, results: Iterable[tuple[bytes, Answer]]) -> None:
        rows = [(key, f"run {self.run}" if isinstance(a, str) else "", json.dumps(a)) for key, a in results]
        with self._explained(), self._database:
            self._database.executemany("INSERT OR IGNORE INTO results VALUES (?, ?, ?)", rows)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, json.JSONDecodeError) as error:
            remedy = "Check that the disk has room. If the file is damaged, move it away to start afresh."
            raise InputError(
                Diagnostic(f"The journal cannot be used ({error}).", remedy, file=str(self._path or ""))
            ) from None
