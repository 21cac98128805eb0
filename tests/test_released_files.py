"""What a released version wrote must open whole."""

import shutil

import pytest

import designopt
from designopt.analysis import verdict
from designopt.analysis.verdict import remarks
from designopt.engine.session import Session
from designopt.evaluation.model_runner import Execution
from designopt.study.storage import load_study, save_study
from tests.helpers import SAMPLES


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(SAMPLES / "1.0.0", tmp_path / "released")


def test_problem_file_1_means_what_it_meant(released):
    design = designopt.evaluate(released / "strut.toml", {})
    assert design.variables == {"D": 60, "t": 2, "n": 4, "s": 0.5, "k": 0.1, "material": "Steel"}
    assert design.objectives == pytest.approx({"mass": 5.721468541})
    assert design.formulas == pytest.approx({"I": 153422.8188, "area": 364.4247478, "σ": 41.16076114})
    assert design.margins == pytest.approx({"buckling": 49.4967, "strength": 78.8392, "slender": 10, "length": 0}, 1e-5)
    assert design.feasible


def test_study_1_opens_whole_and_survives_saving(released):
    save_study(load_study(released / "strut.dostudy"), released / "again.dostudy")
    for name in ("strut.dostudy", "again.dostudy"):
        study = load_study(released / name)
        strut, equality = (run.result for run in study.runs)
        assert strut.feasible and strut.best.objectives == pytest.approx({"mass": 2.051066704})
        assert equality.feasible and equality.best.objectives == pytest.approx({"f": 0.49999901}, abs=1e-8)
        assert (equality.evaluations, equality.starts, equality.starts_agreeing) == (200, 3, 3)
        assert "Run again to confirm" in verdict.remarks(equality)[1]
        assert (len(strut.sample), strut.history.evaluations[-1]) == (300, 300)
        assert study.comparisons[0].scores[1] == pytest.approx([5.721469] * 2)


def test_journal_1_answers_without_the_model_being_run(released):
    finished = load_study(released / "bracket.dostudy").runs[0].result
    known = finished.sample.take(~finished.sample.failed)
    with Session(finished.problem, Execution(True, journal=released / "bracket.dostudy.journal")) as session:
        assert session.evaluate(finished.problem, known.values) == known
        assert (session.runner.reused, session.runner.finished) == (59, 0)


def test_a_run_that_version_1_left_unfinished_resumes(released, cli):
    assert cli("resume", released / "bracket.dostudy", "--allow-code")[0] == 0
    resumed = load_study(released / "bracket.dostudy").runs[1].result
    assert resumed.is_complete and resumed.evaluations <= 120
    assert resumed.best.objectives == pytest.approx({"area": 432.674871})


def test_a_study_with_misread_units_opens_corrected_and_says_so(released):
    result = load_study(released / "drive.dostudy").runs[0].result
    (design,) = result.designs
    assert (design.variables["Q"], design.feasible) == (pytest.approx(166.575), False)
    assert design.margins["cool"] == pytest.approx(-273.15)
    assert "read this run's units differently" in " ".join(remarks(result))
