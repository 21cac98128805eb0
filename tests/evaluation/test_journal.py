import shutil
import sqlite3
from contextlib import closing
from functools import partial

import pytest

import designopt
from designopt import InputError
from designopt.engine.session import Session
from designopt.engine.settings import Settings
from designopt.evaluation import journal as journal_module
from designopt.evaluation.journal import Journal
from designopt.evaluation.model_runner import Execution
from tests.evaluation.test_models import BOWL, solve
from tests.helpers import SEED, model_problem, start_python

KEYS = [bytes([n]) * 32 for n in range(4)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "s.journal"


def opened(path, notify=pytest.fail):
    return closing(Journal(path, notify))


def is_wal(path):
    return path.read_bytes()[18:20] == b"\2\2"


def as_version_1_has_it(path):
    database = sqlite3.connect(path)
    database.executescript(
        """PRAGMA journal_mode = WAL; PRAGMA user_version = 1;
        CREATE TABLE results
            (design BLOB, failed_in TEXT, answer TEXT, PRIMARY KEY (design, failed_in)) WITHOUT ROWID"""
    )
    with database:
        database.execute("INSERT INTO results VALUES (?, '', '[1.5]')", KEYS[:1])
    return closing(database)


def test_a_journal_is_one_file_without_wal_and_a_failure_serves_only_its_run(path):
    with opened(path) as journal:
        journal.run = "a"
        journal.add([(KEYS[0], [1.5]), (KEYS[1], "diverged")])
        assert journal.find(KEYS) == {KEYS[0]: [1.5], KEYS[1]: "diverged"}
        journal.run = "b"
        assert journal.find(KEYS) == {KEYS[0]: [1.5]}
        assert [file.name for file in path.parent.iterdir()] == [path.name] and not is_wal(path)


@pytest.mark.parametrize("has_shared_memory", [True, False])
def test_results_that_version_1_left_in_a_wal_file_are_kept(path, tmp_path, monkeypatch, has_shared_memory):
    with as_version_1_has_it(tmp_path / "live"):
        for suffix in ("", "-wal"):
            shutil.copy(tmp_path / f"live{suffix}", f"{path}{suffix}")
    if not has_shared_memory:  # as on a network share
        connect = sqlite3.connect
        monkeypatch.setattr(
            sqlite3, "connect", lambda file, **how: connect(f"file:{file}?vfs=unix-dotfile", uri=True, **how)
        )
    with opened(path) as journal:
        assert journal.find(KEYS) == {KEYS[0]: [1.5]}
    assert not is_wal(path) and not list(tmp_path.glob("s.journal-*"))


def test_a_journal_that_version_1_has_open_is_shared_with_it(path):
    with as_version_1_has_it(path) as other, opened(path) as journal:
        journal.add([(KEYS[1], [2.5])])
        assert len(journal.find(KEYS)) == other.execute("SELECT count(*) FROM results").fetchone()[0] == 2


def test_programs_that_share_a_journal_lose_nothing(path):
    code = f"""if True:
        import pathlib, sys
        from designopt.evaluation.journal import Journal
        print(flush=True); sys.stdin.readline()
        journal = Journal(pathlib.Path({str(path)!r}), print)
        for n in range(60):
            journal.find([b'%d' % n])
            journal.add([(b'%d' % n, [n]), (sys.argv[1].encode() + b'%d' % n, [n])])
        journal.close()
    """
    programs = [start_python("-c", code, name, stdin=-1) for name in "abc"]
    for program in programs:
        program.stdout.readline()
    for program in programs:
        print(file=program.stdin, flush=True)
    assert [(program.communicate()[1], program.returncode) for program in programs] == [("", 0)] * 3
    with opened(path) as journal:
        assert len(journal.find([f"{name}{n}".encode() for name in ("", *"abc") for n in range(60)])) == 240


@pytest.mark.parametrize("content", ["damaged", "newer"])
def test_a_journal_that_cannot_be_understood_is_left_untouched(path, content):
    if content == "newer":
        with as_version_1_has_it(path) as database:
            database.execute("PRAGMA user_version = 2")
    else:
        path.write_bytes(b"not a database" * 100)
    before = path.read_bytes()
    with pytest.raises(InputError, match=r"s\.journal.*cannot be used"):
        Journal(path, pytest.fail)
    assert path.read_bytes() == before


class Disk:
    """Makes SQLite itself find the disk full, or the file out of reach."""

    def __init__(self, monkeypatch):
        self.fault, self._connections = "", []
        monkeypatch.setattr(sqlite3, "connect", partial(self._connect, sqlite3.connect))

    def _connect(self, connect, file, **how):
        if self.fault == "denied":
            raise PermissionError(13, "Permission denied")
        self._connections.append(connect(file, **how))
        if self.fault == "full":
            self._connections[-1].execute("PRAGMA max_page_count = 1")
        return self._connections[-1]

    def fail(self, fault):
        self.fault = fault
        self._connections[-1].execute("PRAGMA max_page_count = 1" if fault == "full" else "PRAGMA query_only = 1")


@pytest.mark.parametrize("fault", ["full", "denied"])
@pytest.mark.parametrize("passes", [True, False])
def test_a_run_outlasts_a_journal_that_cannot_be_written(tmp_path, path, monkeypatch, fault, passes):
    file, notices = model_problem(tmp_path, f"def analyse(d): return {{'out': {BOWL}}}"), []
    problem, disk = designopt.load(file), Disk(monkeypatch)
    with Session(problem, Execution(True, 1, journal=path, notify=notices.append)) as session:
        disk.fail(fault)
        result = session.run(problem, Settings("de", seed=SEED, evaluations=150))
        disk.fault = "" if passes else fault
    disk.fault = ""
    assert result.sample == solve(file, 150, solver="de", workers=1).sample
    assert len(notices) == 2 and "kept in memory" in notices[0] and str(path) in notices[0]
    assert ("holds every result" if passes else "Resume would run those designs again") in notices[1]
    with Session(problem, Execution(True, 1, journal=path)) as session:
        session.evaluate(problem, result.sample.values)
        assert (session.runner.finished == 0) == passes


def test_a_lock_that_stays_is_outlasted(path, monkeypatch):
    monkeypatch.setattr(journal_module, "_SECONDS_FOR_LOCK", 0.01)
    notices = []
    with opened(path, notices.append) as journal, closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN EXCLUSIVE")
        journal.add([(KEYS[0], [1.5])])
        assert journal.find(KEYS) == {KEYS[0]: [1.5]} and "locked" in notices[0]
    with opened(path) as journal:
        assert journal.find(KEYS) == {KEYS[0]: [1.5]}
