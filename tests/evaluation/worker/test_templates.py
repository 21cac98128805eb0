import hashlib
import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import designopt
from designopt import InputError
from designopt.evaluation.model_files.bundle import Bundle, model_inputs
from designopt.evaluation.worker.answers import ModelFailure
from designopt.evaluation.worker.templates import Template
from designopt.evaluation.worker.whole_constants import Whole
from tests.evaluation.test_models import COMMAND, tried_once
from tests.helpers import ROOT, model_problem

TEMPLATED = COMMAND + '\ntemplates = { "job.inp" = "job.template" }'


def filled(text, **inputs):
    return Template(text.encode()).filled(inputs).decode()


def templated(folder, template, code=""):
    (folder / "job.template").write_text(template)
    return model_problem(folder, code, TEMPLATED)


@pytest.mark.parametrize(
    ("template", "value", "text"),
    [
        ("{{F}}", 5.123456789012345e-05, "5.12345678901234e-05"),
        ("{{F}}", -1.2345678901234567e-100, "-1.234567890123e-100"),
        ("{{F}}", 0.00012345678901234567, "0.000123456789012346"),
        ("{{F}}", 0.1 + 0.2, "0.30000000000000004"),
        ("{{F}}", 10**22, "1e+22"),
        ("{{F}}", 20.0, "20.0"),
        ("{{F}}", 20, "20"),
        ("{{F:d}}", 20.0, "20"),
        ("{{ F:5d }}", 20, "   20"),
        ("{{F:.6}}", 20, "20.0"),
        ("{{F:08.3f}}", 1.5, "0001.500"),
        ("{{F:>22}}", 5.123456789012345e-05, "  5.12345678901234e-05"),
        ("{{F:.17e}}", 0.5, "5.00000000000000000e-01"),
        ("{{F:<7}}|", "Steel", "Steel  |"),
    ],
)
def test_values_as_written(template, value, text):
    assert filled(template, F=value) == text


@settings(max_examples=200)
@given(st.floats(-1e300, 1e300, allow_subnormal=False))
def test_a_bare_value_fits_twenty_characters_and_keeps_thirteen_digits(value):
    text = filled("{{F}}", F=value)
    assert len(text) <= 20 and float(text) == pytest.approx(value, rel=1e-12, abs=0)
    assert text == repr(value) or len(repr(value)) > 20


@pytest.mark.parametrize(
    ("template", "value"),
    [("{{F:8.3f}}", 123456.789), ("{{F:9.3e}}", -1.0), ("{{F:3d}}", 1000), ("{{F:8}}", 1 / 3), ("{{F:4}}", "Steel")],
)
def test_a_value_past_its_stated_width_fails(template, value):
    with pytest.raises(ModelFailure, match="has room for"):
        filled(template, F=value)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_a_template_is_filled_in_its_own_encoding(encoding, mark):
    template = Template(f"{mark}{{{{σ}}}}, µm\r\n{{{{row}}}}\r\n".encode(encoding))
    assert template.filled({"σ": 1.5, "row": "Stål"}) == f"{mark}1.5, µm\r\nStål\r\n".encode(encoding)
    assert [each.line for each in template.placeholders] == [1, 2]


def test_a_name_is_found_in_windows_1252_and_with_its_accent_apart():
    assert Template("ä {{Länge}}".encode("cp1252")).filled({"Länge": 2.5}) == b"\xe4 2.5"
    assert filled("{{La\u0308nge}}", Länge=2.5) == "2.5"


@settings(max_examples=100)
@given(*[st.binary(max_size=40).filter(lambda data: not set(data) & set(b"{}"))] * 2)
def test_every_other_byte_stays_as_it_is(before, after):
    assert Template(before + b"{{x}}" + after).filled({"x": 1.5}) == before + b"1.5" + after


@pytest.mark.parametrize(
    ("template", "words"),
    [
        ("{{x:d}}", "x is not always a whole number"),
        ("{{k:4.3f}}", "room for 4 characters, and '3.000' needs 5"),
        ("{{x:6.2q}}", "cannot be filled in"),
        ("{{x:99999}}", "cannot be filled in"),
    ],
)
def test_what_could_never_be_filled_is_refused_before_any_run(tmp_path, template, words):
    with pytest.raises(InputError, match=f"job.template, line 2.*{words}"):
        Bundle.of(designopt.load(templated(tmp_path, f"\n{template}")))


def test_a_design_that_overflows_its_field_fails_without_the_program_being_run(tmp_path):
    design, log = tried_once(templated(tmp_path, "{{x:4.3f}}", f"open({str(tmp_path / 'ran')!r}, 'w')"))
    assert design.failed[0] and "'1.000' needs 5" in log and not (tmp_path / "ran").exists()


def test_numbers_arrive_whole_or_not_as_they_were_typed(tmp_path):
    code = f"import shutil; [shutil.copy(name, {str(tmp_path)!r}) for name in ('job.inp', 'design.json')]"
    path = templated(tmp_path, "{{k}} {{M}} {{N}} {{E}} {{E:d}} {{x}} {{gear.z}} {{gear.m}}", code)
    more = 'N = { value = 20, unit = "mm" }\nM = "2*k"\nE = 7.0\n[tables.gears]\nA = { z = 17, m = 2.0 }\n[model]'
    path.write_text(path.read_text().replace("[model]", more).replace("[obj", 'gear = { table = "gears" }\n[obj'))
    tried_once(path)
    assert (tmp_path / "job.inp").read_text() == "3 6 20 7.0 7 1.0 17 2.0"
    sent = json.loads((tmp_path / "design.json").read_text())
    assert [type(sent[name]) for name in ("N", "E", "x", "gear.z")] == [int, float, float, int]


def test_a_python_function_can_count_with_a_whole_constant(tmp_path):
    design, log = tried_once(model_problem(tmp_path, "def analyse(d): return {'out': sum(range(d['k'] + 1)) / 4}"))
    assert (log, design[0].objectives) == ("", {"f": 1.5})


def test_a_whole_constant_is_still_a_float_in_arithmetic():
    n = Whole(4)
    assert (list(range(2 * n - 5)), [0] * (n // 2), np.arange(9)[n], f"{n} {n:d} {n:.1f}") == (
        [0, 1, 2],
        [0, 0],
        4,
        "4 4 4.0",
    )
    assert np.full(n, n).dtype == np.array([n, 0]).dtype == float and (n * np.ones(2) + n).tolist() == [8, 8]
    assert type(n * 0.5) is float and n / 8 == 0.5


def test_a_result_that_version_1_got_from_an_overlong_value_is_not_found(tmp_path):
    problem = designopt.load(templated(tmp_path, "{{x}}"))
    bundle = Bundle.of(problem)
    for x, is_found in ((0.1 + 0.2, True), (5.123456789012345e-05, False)):
        inputs = model_inputs(problem, [x, 1.0])
        released = hashlib.sha256(json.dumps([bundle.fingerprint, inputs], sort_keys=True).encode()).digest()
        assert (bundle.key(inputs) == released) == is_found


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_calculix_reads_a_small_load_with_its_exponent(tmp_path):
    folder = shutil.copytree(ROOT / "resources" / "examples" / "calculix-model", tmp_path / "model")
    (folder / "job.template").write_text((folder / "job.template").read_text().replace("{{F:.10g}}", "{{F}}"))
    problem = designopt.load(folder / "calculix-model.toml", {"F": 5.123456789012345e-05})
    design = designopt.evaluate(problem, {"b": 20, "h": 60}, allow_code=True)
    assert design.formulas["stress"] == pytest.approx(6 * 5.123456789e-05 * 1000 / (20 * 60**2), rel=0.01)
