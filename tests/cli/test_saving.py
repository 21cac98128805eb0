import errno
import json
import re
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import pytest

from designopt.cli import solving
from designopt.engine.session import Session
from designopt.study.sharing import StudyFile
from designopt.study.storage import load_study, save_study
from tests.disks import Disk
from tests.helpers import SAMPLES, SEED, read_csv, start_python

FLAGS = (f"--seed={SEED}", "--evaluations=300", "--study=s.dostudy")
SOLVE = ("solve", "three-bar-truss", "--solver=de", *FLAGS)
COMPARE = ("compare", "three-bar-truss", "--solver=de", "--solver=pso", "--runs=2", "--workers=1", *FLAGS)
STUDY = Path("s.dostudy")


@pytest.fixture
def disk(monkeypatch, tmp_path):
    return Disk(monkeypatch, tmp_path)


def copy_named_in(message, what="study"):
    return Path(re.findall(rf"The {what} was saved instead as (.*)", message)[-1])


def interrupt_newest_run():
    study = load_study(STUDY)
    study.runs[-1].result = replace(study.runs[-1].result, stop="stopped")
    save_study(study, STUDY)


def in_mid_search(monkeypatch, action):
    """Once, just after the first snapshot."""
    run, actions = Session.run, [action]

    def watched(session, problem, settings, watcher, identifier):
        return run(session, problem, settings, lambda now: (watcher(now), actions and actions.pop()()), identifier)

    monkeypatch.setattr(Session, "run", watched)


def test_a_file_that_is_held_for_a_moment_is_no_trouble(cli, disk):
    tried = set()
    disk.refuse(lambda path: path not in tried and not tried.add(path))
    status, _, message = cli(*SOLVE, "--csv=d.csv")
    assert (status, message, disk.refusals) == (0, "", 2)
    assert load_study(STUDY).runs[0].result.is_complete and len(read_csv("d.csv")) == 1


@pytest.mark.parametrize("failing", ["first", "periodic"])
def test_the_search_goes_on_after_a_failed_save_and_the_next_makes_it_good(cli, disk, monkeypatch, tmp_path, failing):
    monkeypatch.setattr(solving, "_SAVE_SECONDS", -1)
    disk.refuse(lambda path: path.name == STUDY.name and (failing == "first" or path.exists()), errno.ENOSPC)
    rescued = []

    def mend():
        rescued.extend(load_study(path).runs[0].result.evaluations for path in tmp_path.glob("s-rescued-*"))
        disk.refuse(lambda path: False)

    in_mid_search(monkeypatch, mend)
    status, _, message = cli(*SOLVE)
    assert status == 0 and "disk space" in message and "is saved now" in message and 0 < rescued[0] < 300
    assert load_study(STUDY).runs[0].result.evaluations == 300
    assert {path.name for path in tmp_path.iterdir()} <= {STUDY.name, "home", "temporary"}


@pytest.mark.parametrize("command", [SOLVE, ("resume", STUDY), COMPARE], ids=lambda command: command[0])
def test_what_cannot_be_saved_is_shown_and_kept_elsewhere(cli, disk, tmp_path, command):
    cli(*SOLVE)
    interrupt_newest_run()
    before = STUDY.read_bytes()
    disk.refuse(lambda path: path.parent == tmp_path, errno.ENOSPC)
    status, output, message = cli(*command, "--json", "--csv=d.csv")
    assert status == 1 and json.loads(output, parse_constant=pytest.fail)["runs"] and STUDY.read_bytes() == before
    kept = load_study(copy_named_in(message))
    assert kept.comparisons if command is COMPARE else kept.runs[-1].result.is_complete
    assert len(read_csv(copy_named_in(message, "table"))) == (4 if command is COMPARE else 1)
    assert len(list((tmp_path / "home").iterdir())) == 2


def test_a_table_that_is_open_in_a_spreadsheet_gets_a_neighbour(cli, disk, tmp_path):
    disk.refuse(lambda path: path.name == "d.csv")
    status, _, message = cli(*SOLVE, "--csv=d.csv")
    assert (status, copy_named_in(message, "table").parent) == (1, tmp_path) and load_study(STUDY).runs


def test_with_every_disk_full_all_designs_are_printed(cli, disk):
    disk.refuse(lambda path: True, errno.ENOSPC)
    command = ("solve", "zdt1", "--solver=nsga2", *FLAGS)
    status, output, message = cli(*command)
    designs = json.loads(cli(*command, "--json")[1])["runs"][0]["designs"]
    assert status == 1 and "No other folder" in message
    assert all(repr(value) in output for design in designs for value in design["variables"].values())


@pytest.mark.parametrize("mishap", ["the share is gone", "it is damaged"])
def test_a_study_that_is_lost_in_mid_search_is_not_overwritten(cli, disk, monkeypatch, tmp_path, mishap):
    path = tmp_path / "share" / STUDY
    path.parent.mkdir()
    in_mid_search(monkeypatch, lambda: shutil.rmtree(path.parent) if "gone" in mishap else path.write_text("half"))
    status, _, message = cli(*SOLVE, "--study", path)
    assert status == 1 and load_study(copy_named_in(message)).runs[0].result.is_complete
    assert not path.exists() if "gone" in mishap else path.read_text() == "half"


def test_an_error_in_mid_search_leaves_a_run_to_resume(cli, monkeypatch):
    in_mid_search(monkeypatch, lambda: 1 / 0)
    assert cli(*SOLVE)[0] == 1
    (run,) = load_study(STUDY).runs
    assert run.can_resume and run.result.designs


def test_the_table_is_written_even_if_printing_fails(cli, monkeypatch):
    def full(text):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(sys.stdout, "write", full)
        patch.setattr(sys.stderr, "write", full)
        status = cli(*SOLVE, "--csv=d.csv")[0]
    assert status == 1 and len(read_csv("d.csv")) == 1


def test_edits_made_during_a_search_stay_and_so_does_its_run(cli, monkeypatch):
    shutil.copy(SAMPLES / "format-1.dostudy", STUDY)

    def edit():
        file = StudyFile(STUDY)
        study = file.load()
        study.notes, study.runs[0].notes = "Checked", "Too heavy"
        study.source = replace(study.source, text="# unfinished")
        del study.runs[1:]
        file.save(study, 0)

    in_mid_search(monkeypatch, edit)
    status, _, message = cli(*SOLVE)
    study = load_study(STUDY)
    assert status == 0 and "It deleted Run 2" in message
    assert (study.notes, study.source.text) == ("Checked", "# unfinished")
    assert [(run.notes, run.result.solver) for run in study.runs] == [("Too heavy", "auto"), ("", "de")]


def test_programs_that_start_together_all_end_up_in_the_study(tmp_path):
    commands = [(*SOLVE, "--runs=8"), (*SOLVE, "--runs=8", f"--seed={SEED + 8}"), COMPARE]
    processes = [start_python("-m", "designopt", *command, cwd=tmp_path) for command in commands]
    assert all("Unexpected" not in process.communicate()[1] and process.returncode in (0, 3) for process in processes)
    study = load_study(tmp_path / STUDY)
    assert sorted(run.result.seed for run in study.runs if run.result.is_complete) == list(range(SEED, SEED + 16))
    assert [run.name for run in study.runs] == [f"Run {n}" for n in range(1, 17)] and len(study.comparisons) == 1
