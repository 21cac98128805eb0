import errno
import random
import shutil
import threading
import zipfile
from dataclasses import replace
from functools import cache

import pytest

import designopt
from designopt import InputError
from designopt.formats.disk import write_bytes
from designopt.study import locking, sharing
from designopt.study.locking import lock_of, taking_turn
from designopt.study.sharing import StudyFile
from designopt.study.storage import load_study, save_study
from designopt.study.study import Study
from tests.helpers import SAMPLES, SEED, start_python, wait_for


@pytest.fixture
def path(tmp_path):
    return shutil.copy(SAMPLES / "format-1.dostudy", tmp_path / "s.dostudy")


@cache
def result():
    return designopt.solve("zdt1", "nsga2", seed=SEED, evaluations=100)


class Program:
    def __init__(self, path):
        self.file = StudyFile(path)
        self.study = self.file.load()

    def run(self):
        run = self.study.add_run(result().problem, result().settings, None)
        run.result = result()
        return run

    def edit(self, remark):
        self.study.source = replace(self.study.source, text=f"{self.study.source.text}# {remark}\n")

    def save(self):
        self.file.save(self.study, 1)
        return self.file.take_news()


def stars(run):
    return {row.tobytes() for row in run.starred.values}


def test_both_programs_runs_stars_notes_and_comparisons_are_kept(path):
    programs = Program(path), Program(path)
    for place, program in enumerate(programs):
        study, run = program.study, program.study.runs[1]
        program.run().notes = f"by {place}"
        run.toggle_star(run.result.designs[place : place + 1])
        study.notes += f"\nnote {place}"
        study.comparisons.append(study.comparisons[0])
    assert programs[0].save() == ""
    assert "It added 1 run and 1 comparison. Run 3 is now Run 4." in programs[1].save()
    study = load_study(path)
    assert [(run.name, run.notes) for run in study.runs[2:]] == [("Run 3", "by 0"), ("Run 4", "by 1")]
    assert (len(study.runs[1].starred), len(study.comparisons)) == (2, 3)
    assert study.notes == "For the review\nnote 1\nnote 0"


@pytest.mark.parametrize("order", [1, -1])
def test_what_was_removed_stays_removed_unless_the_other_worked_on_it(path, order):
    tidier, other = Program(path), Program(path)
    tidier.study.runs[0].toggle_star(tidier.study.runs[0].starred)
    tidier.study.notes = ""
    del tidier.study.runs[1]
    other.run()
    for program in [tidier, other][::order] * 2:
        program.save()
    study = load_study(path)
    assert ([run.name for run in study.runs], study.notes, stars(study.runs[0])) == (["Run 1", "Run 3"], "", set())
    del tidier.study.runs[0]
    other.study.runs[0].notes = "Keep this"
    for program in [tidier, other][::order]:
        program.save()
    assert "Keep this" in [run.notes for run in load_study(path).runs]


def test_a_file_that_never_knew_of_our_work_does_not_delete_it(path):
    """As when a sync client, or a version that does not merge, overwrites it."""
    ours, unaware = Program(path), Program(path)
    ours.run().notes = "ours"
    ours.save()
    unaware.run().notes = "theirs"
    save_study(unaware.study, path)
    ours.save()
    assert [run.notes for run in load_study(path).runs[2:]] == ["theirs", "ours"]


@pytest.mark.parametrize("order", [1, -1])
def test_of_two_that_resume_one_run_the_further_is_kept_and_other_models_stay_apart(path, order):
    programs = Program(path), Program(path)
    for program, count in zip(programs, (500, 400), strict=True):
        for run in program.study.runs:
            run.result = replace(run.result, evaluations=count, stop="stopped")
        program.study.runs[1].model_fingerprint = str(count)
    for program in programs[::order]:
        program.save()
    first, *rest = load_study(path).runs
    assert first.result.evaluations == 500 and sorted(run.model_fingerprint for run in rest) == ["400", "500"]


def test_no_edit_of_the_problem_is_lost(path):
    first, second, reader = Program(path), Program(path), Program(path)
    first.edit("first")
    second.edit("second")
    first.save()
    assert "in the notes" in second.save() and "as that program left it" in reader.save()
    study = load_study(path)
    assert study.source.text.endswith("# second\n") and study.notes.endswith("# first\n")


@pytest.mark.parametrize("seed", range(SEED, SEED + 6))
def test_nothing_vanishes_or_doubles_in_any_order_of_work_saves_and_failures(path, monkeypatch, seed):
    rng, programs = random.Random(seed), [Program(path) for _ in range(3)]
    runs, starred, notes, comparisons = {run.identifier for run in programs[0].study.runs}, set(), [], 1

    def fail(*_):
        raise InputError("The disk is full.")

    for step in range(30):
        program, action = rng.choice(programs), rng.randrange(7)
        study, run = program.study, rng.choice(program.study.runs)
        design = run.result.designs.take([rng.randrange(len(run.result.designs))])
        if action == 0:
            runs.add(program.run().identifier)
        elif action == 1 and not run.is_starred(design).any():
            run.toggle_star(design)
            starred.add((run.identifier, design.values.tobytes()))
        elif action == 2:
            notes.append(f"<{step}>")
            rng.choice((run, study)).notes += f"\n{notes[-1]}"
        elif action == 3:
            study.comparisons.append(study.comparisons[0])
            comparisons += 1
        elif action == 4:
            with monkeypatch.context() as patch, pytest.raises(InputError):
                patch.setattr(sharing, "save_study", fail)
                program.save()
        else:
            program.save()
    for program in programs:
        program.save()
    study = load_study(path)
    assert sorted(run.identifier for run in study.runs) == sorted(runs) and len(study.comparisons) == comparisons
    assert len({run.name for run in study.runs}) == len(runs)
    assert starred <= {(run.identifier, star) for run in study.runs for star in stars(run)}
    assert all(sum(owner.notes.count(note) for owner in (study, *study.runs)) == 1 for note in notes)


def test_savers_take_turns(path):
    def work(program):
        for _ in range(4):
            program.run()
            program.save()

    result()
    threads = [threading.Thread(target=work, args=(Program(path),)) for _ in range(3)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(load_study(path).runs) == 14 and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("leftover", ["a killed program's", "an empty one", "a stray file"])
def test_a_stale_lock_is_taken_away(path, monkeypatch, leftover):
    monkeypatch.setattr(locking, "STALE_SECONDS", 0.1)
    if leftover == "an empty one":
        lock_of(path).mkdir()
    elif leftover == "a stray file":
        lock_of(path).touch()
    else:
        code = "import os, sys, pathlib\nfrom designopt.study.locking import taking_turn\n"
        code += "with taking_turn(pathlib.Path(sys.argv[1])) as draft: draft.write_text('half'); os._exit(1)"
        start_python("-c", code, path).communicate()
    assert lock_of(path).exists()
    program = Program(path)
    program.run()
    program.save()
    assert len(load_study(path).runs) == 3 and list(path.parent.iterdir()) == [path]


def test_a_holder_that_slept_and_lost_its_lock_cannot_overwrite(path, monkeypatch):
    monkeypatch.setattr(locking, "STALE_SECONDS", 0.1)
    monkeypatch.setattr(locking, "_beat", lambda *_: None)
    sleeper, other = Program(path), Program(path)
    other.run()
    with taking_turn(path) as draft:
        other.save()
        with taking_turn(path), pytest.raises(InputError, match="cannot be written"):
            save_study(sleeper.study, path, draft=draft)
    assert len(load_study(path).runs) == 3


def test_a_living_holder_is_waited_for_but_not_for_ever(path, monkeypatch):
    monkeypatch.setattr(locking, "STALE_SECONDS", 0.1)
    monkeypatch.setattr(locking, "LONGEST_WAIT_SECONDS", 0.3)
    monkeypatch.setattr(locking, "_signs_of_life", lambda lock: object())
    with taking_turn(path) as draft:
        with pytest.raises(InputError, match="another program has been saving"), taking_turn(path):
            pass
        write_bytes(draft, b"still ours")
        assert draft.read_bytes() == b"still ours"


def test_a_holder_shows_that_it_lives(path, monkeypatch):
    monkeypatch.setattr(locking, "STALE_SECONDS", 0.1)
    seen = set()
    with taking_turn(path):
        wait_for(lambda: seen.update(locking._signs_of_life(lock_of(path)).values()) or len(seen) > 2)
    assert not lock_of(path).exists()


def test_a_study_that_a_scanner_holds_is_waited_for_and_not_called_damaged(path, monkeypatch):
    opened, refusals = zipfile.ZipFile, [PermissionError(errno.EACCES, "Permission denied")] * 3

    def held(*arguments):
        if refusals:
            raise refusals.pop()
        return opened(*arguments)

    monkeypatch.setattr(zipfile, "ZipFile", held)
    with pytest.raises(InputError, match=r"cannot be read.*other programs"):
        StudyFile(path).save(Study(result().problem.source), 0)
    assert len(load_study(path).runs) == 2
