import errno
import os
import shutil

import pytest
from PySide6.QtCore import QLockFile, Qt

from designopt.gui.state.recovery import Autosave, abandoned
from designopt.study.sharing import StudyFile
from designopt.study.storage import load_study
from tests.disks import Disk
from tests.helpers import SAMPLES, SEED, problem_text

FLAGS = ("--evaluations=100", f"--seed={SEED}", "--study=s.dostudy")


@pytest.fixture
def disk(monkeypatch, tmp_path):
    return Disk(monkeypatch, tmp_path)


@pytest.fixture
def path(tmp_path):
    return shutil.copy(SAMPLES / "format-1.dostudy", tmp_path / "s.dostudy")


def test_the_window_and_the_command_line_share_a_study(user, cli, path):
    bench = user.open(path)
    user.press("☆ Star")
    user.fill(bench.study_panel.notes, "From the window")
    assert cli("solve", "zdt1", "--solver=nsga2", *FLAGS)[0] == 0
    assert cli("compare", "zdt1", "--solver=nsga2", "--solver=moead-acdp", "--runs=2", "--workers=1", *FLAGS)[0] == 0
    user.tab("Compare")
    user.press("Save")
    study = load_study(path)
    assert (len(study.runs), len(study.comparisons), len(study.runs[1].starred)) == (3, 2, 1)
    assert study.runs[1].notes == "From the window" and not user.workspace.is_modified
    assert (bench.study_panel.list.count(), bench.compare_view.kept.count()) == (4, 2)
    assert bench.merge_notice.isVisible() and "added 1 run and 1 comparison" in bench.merge_notice.label.text()
    assert user.workspace.study.source.suite == "zdt1"
    user.workspace.undo_stack.undo()
    assert user.workspace.study.source == study.runs[1].result.problem.source


def test_a_run_that_another_program_deleted_leaves_the_window_too(user, path):
    user.open(path)
    other = StudyFile(path)
    study = other.load()
    study.runs.pop()
    other.save(study)
    user.press("Save")
    assert user.workspace.run.name == "Run 1" and len(load_study(path).runs) == 1


def test_a_failed_save_leaves_a_copy_until_one_succeeds(user, disk, path, tmp_path):
    user.fill(user.open(path).study_panel.notes, "Precious")
    disk.refuse(lambda target: target == path)
    user.will("Save", "OK")
    assert not user.window.close() and disk.refusals > 1
    (copy,) = tmp_path.glob("s-rescued-*")
    assert str(copy) in user.read[-1] and load_study(copy).runs[1].notes == "Precious"
    refusals = disk.refusals
    disk.refuse(lambda target: disk.refusals == refusals)
    user.press("Save")
    assert load_study(path).runs[1].notes == "Precious" and not copy.exists()


def test_autosave_goes_elsewhere_says_so_and_comes_back(user, disk, path, tmp_path):
    bench = user.open(path)
    user.fill(bench.study_panel.notes, "Precious")
    for full, pattern in (("home temporary", "s-rescued-*"), ("home", "temporary/*/*.dostudy"), ("", "home/*.dostudy")):
        disk.refuse(lambda target, full=full: target.relative_to(tmp_path).parts[0] in full.split(), errno.ENOSPC)
        bench.autosaver.save().result()  # with no further edit
        user.look()
        (kept,) = set(tmp_path.rglob("*.dostudy")) - {path}
        assert kept.match(pattern) and load_study(kept).runs[1].notes == "Precious"
        assert bench.autosave_notice.isVisible() == bool(full) and abandoned() == []
        assert not full or str(kept.parent) in bench.autosave_notice.label.text()


@pytest.mark.parametrize("is_shared", [False, True])
def test_recovered_work_is_saved_without_undoing_what_others_did_since(user, cli, disk, path, is_shared):
    user.fill(user.open(path).study_panel.notes, "Precious")
    user.workspace.remove_run(user.workspace.study.runs[0])
    disk.refuse(lambda target: target.parent.name == "home")
    user.window.leave_without_asking()
    disk.refuse(lambda target: False)
    if is_shared:
        cli("solve", "zdt1", "--solver=nsga2", *FLAGS)
    user.window.show()
    user.window.show_start_page()
    user.press("Recover")
    user.press("Save")
    assert [run.notes for run in load_study(path).runs] == (
        ["First try", "Precious", ""] if is_shared else ["Precious"]
    )


@pytest.mark.parametrize("text", ["", "1\ndesignopt\nanother-computer\n0123\n4567\n"])
def test_a_lock_that_cannot_be_asked_hides_an_autosave_only_for_a_while(application, path, tmp_path, text):
    (tmp_path / "home").mkdir()
    autosave = Autosave(path.rename(tmp_path / "home" / "autosave-1.dostudy"))
    lock = autosave.path.with_suffix(".lock")
    lock.write_text(text)
    assert abandoned() == []
    os.utime(lock, (1e9, 1e9))
    assert abandoned() == [autosave]
    living = QLockFile(str(lock))
    assert living.tryLock(0)
    os.utime(lock, (1e9, 1e9))  # as after the computer has slept
    assert abandoned() == []


@pytest.mark.parametrize(("name", "encoding", "title"), [("Nosník č", "cp1250", "Central"), ("钢材", "gbk", "Chinese")])
def test_a_problem_file_in_a_code_page_is_checked_before_it_opens(user, tmp_path, name, encoding, title):
    (tmp_path / "p.toml").write_bytes(problem_text(top=f'name = "{name}"').encode(encoding))

    def answer(dialog):
        assert "does not state its encoding" in dialog.message.text()
        user.choose(
            dialog.encoding, dialog.encoding.itemText(dialog.encoding.findText(title, Qt.MatchFlag.MatchStartsWith))
        )
        assert name in dialog.preview.item(0, 1).text()
        user.accept(dialog)

    user.will("Cancel", answer)
    user.window.files.open(str(tmp_path / "p.toml"))
    assert user.bench is None
    assert user.open(tmp_path / "p.toml").workspace.title == name
