import errno
import json
import os
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import designopt
from designopt import InputError
from designopt.engine.settings import Settings
from designopt.problem.definition import Source
from designopt.study import storage
from designopt.study.storage import load_study, save_study
from designopt.study.study import Study
from tests.helpers import SAMPLES, SEED, model_problem, start_python, wait_for

SAMPLE = SAMPLES / "format-1.dostudy"


@pytest.fixture
def saved(tmp_path):
    return shutil.copy(SAMPLE, tmp_path / "s.dostudy")


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["study.json"] = json.dumps(change(json.loads(members["study.json"])))
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)


def test_the_sample_of_format_1_opens_whole():
    study = load_study(SAMPLE)
    before, after = study.runs
    assert (study.notes, before.notes, len(before.starred), before.result.seed) == ("For the review", "First try", 1, 1)
    assert (study.is_outdated(before), study.is_outdated(after)) == (True, False)
    assert before.result.designs.objectives.min(axis=0) == pytest.approx([127.412362, 0.00590261], rel=1e-5)
    assert len(before.result.designs) == 20 and before.result.history.evaluations[-1] == 300
    assert (after.result.solver, after.result.settings.options, after.result.problem.constants[-1].value) == (
        "nsga2",
        {"population": 20},
        12,
    )
    assert study.comparisons[0].solvers == ("auto", "nsga2") and study.comparisons[0].scores.shape == (2, 2)


def test_everything_survives_saving(tmp_path):
    problem = designopt.load("side-impact-tradeoff")
    study = Study(Source("[variables]\nunfinished = {"), notes="σ\n<b>")
    run = study.add_run(problem, Settings(), None)
    run.result = designopt.solve(
        problem,
        "moead-acdp",
        seed=SEED + 4,
        evaluations=900,
        start=[dict(designopt.solve(problem, evaluations=9).best.variables)],
    )
    run.toggle_star(run.result.designs[3:4])
    save_study(study, tmp_path / "s.dostudy")
    loaded = load_study(tmp_path / "s.dostudy")
    ours, theirs = run.result, loaded.runs[0].result
    assert (loaded.source, loaded.notes, loaded.runs[0].starred) == (study.source, study.notes, run.starred)
    assert (theirs.settings, theirs.as_json(), theirs.sample) == (ours.settings, ours.as_json(), ours.sample)
    assert repr(theirs.history_rows()) == repr(ours.history_rows())
    assert all(
        a == c and np.array_equal(b, d)
        for (a, b), (c, d) in zip(theirs.history.fronts, ours.history.fronts, strict=True)
    )


def test_remarks_do_not_outdate_a_run_but_numbers_do():
    study = load_study(SAMPLE)
    text, run = study.source.text, study.runs[1]
    edits = (f"# note\n{text}", text.replace("Overall height", "Depth"), text.replace("max = 80", "max = 81"))
    assert [replace(study, source=Source(edit)).is_outdated(run) for edit in edits] == [False, False, True]


def test_a_study_moved_with_its_model_finds_it(tmp_path):
    (tmp_path / "old").mkdir()
    save_study(Study(designopt.load(model_problem(tmp_path / "old", "")).source), tmp_path / "old" / "s.dostudy")
    (tmp_path / "old").rename(tmp_path / "new")
    assert load_study(tmp_path / "new" / "s.dostudy").source.folder == tmp_path / "new"


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-200]), "damaged"),
        (lambda path: path.write_bytes(b""), "damaged"),
        (lambda path: rewritten(path, lambda index: index | {"runs": [{}]}), "damaged"),
        (lambda path: rewritten(path, lambda index: index | {"format": 9, "version": "3.1"}), "designopt 3.1 or later"),
        (lambda path: os.truncate(path, 2 * storage.MOST_BYTES), "larger than the limit"),
    ],
)
def test_an_unusable_study_is_explained_and_left_untouched(saved, cli, damage, words):
    damage(saved)
    before = saved.stat()
    status, _, message = cli("solve", "spring", "--study", saved)
    assert status == 2 and words in message
    assert (saved.stat().st_size, saved.stat().st_mtime_ns) == (before.st_size, before.st_mtime_ns)


@pytest.mark.parametrize(
    ("call", "number", "words"), [("fsync", errno.ENOSPC, "disk space"), ("replace", errno.EACCES, "other programs")]
)
def test_a_full_disk_or_a_locked_file_loses_nothing(saved, monkeypatch, call, number, words):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(os, call, refuse)
    with pytest.raises(InputError, match=words):
        save_study(Study(Source("")), saved)
    assert saved.read_bytes() == SAMPLE.read_bytes() and list(saved.parent.iterdir()) == [saved]


def test_a_kill_in_the_middle_of_a_save_leaves_the_study_whole(saved):
    code = """
import sys, time, zipfile, pathlib
from designopt.study.storage import load_study, save_study
path, write = pathlib.Path(sys.argv[1]), zipfile.ZipFile.writestr
def slowly(archive, *arguments):
    write(archive, *arguments)
    archive.fp.flush()
    time.sleep(60)
study = load_study(path)
zipfile.ZipFile.writestr = slowly
save_study(study, path)
"""
    process = start_python("-c", code, saved)
    wait_for(lambda: any(part.stat().st_size for part in saved.parent.glob(".*.part")))
    process.kill()
    process.communicate()
    assert len(load_study(saved).runs) == 2
