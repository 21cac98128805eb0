import io
import json
import sys
import warnings
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import designopt
from designopt import InputError
from designopt.cli.main import main
from designopt.cli.spelling import as_printed
from designopt.formats.code_pages import ENCODINGS, decoded
from designopt.formats.text import tidy
from tests.helpers import SEED, problem_text

SHORT_TEXTS = [("Ocel č", "cp1250"), ("Stal węglowa", "windows-1250"), ("σ1", "cp1253"), ("钢", "gbk"), ("铜", "GBK")]


@pytest.fixture(params=SHORT_TEXTS, ids=lambda pair: pair[1])
def files(request, tmp_path, monkeypatch):
    """A problem in UTF-8 and in a code page, and starting designs in that code page."""
    name, encoding = request.param
    monkeypatch.chdir(tmp_path)
    text = problem_text("m.a", variables='m = { table = "t" }', more=f'[tables.t]\nA.a = 2\n"{name}".a = 1')
    Path("p.toml").write_text(text, "utf-8")
    Path("legacy.toml").write_text(text, encoding)
    Path("s.csv").write_text(f"m\n{name}\n", encoding)
    return name, encoding


def test_a_named_encoding_is_used_and_a_guess_is_said(cli, files):
    name, encoding = files
    flags = ("--start=s.csv", "--evaluations=1", "--json")
    for problem in ("p.toml", "legacy.toml"):
        status, output, message = cli("solve", problem, *flags, "--encoding", encoding)
        assert (status, message, json.loads(output)["runs"][0]["designs"][0]["variables"]) == (0, "", {"m": name})
        assert "was guessed" in cli("solve", problem, *flags)[2]
    for command in (("check", "legacy.toml"), ("evaluate", "legacy.toml", "m=A")):
        assert "line 10: warning: The file does not state its encoding" in cli(*command)[2]
        assert cli(*command, "--encoding", encoding)[::2] == (0, "")


def test_python_takes_an_encoding_and_warns_of_a_guess(files):
    name, encoding = files
    with warnings.catch_warnings():
        warnings.simplefilter("error", UnicodeWarning)
        problem = designopt.load("legacy.toml", encoding=encoding)
        assert designopt.solve(problem, start="s.csv", encoding=encoding, evaluations=1).best.variables == {"m": name}
    with pytest.warns(UnicodeWarning, match="legacy.toml, line 10.*was guessed") as caught:
        guessed = designopt.load("legacy.toml")
    with pytest.warns(UnicodeWarning, match="s.csv, line 2.*was guessed"):
        designopt.solve(guessed, start="s.csv", evaluations=1)
    assert caught[0].filename == __file__


def test_python_can_settle_the_decimal_mark(tmp_path):
    (tmp_path / "s.csv").write_text("d;D;N\n1.000;1.250;9")
    assert designopt.solve("spring", start=tmp_path / "s.csv", decimal="point", evaluations=1).best.variables["d"] == 1
    with pytest.raises(InputError, match="'point' or 'comma'"):
        designopt.solve("spring", decimal="dot")


@pytest.mark.parametrize(
    ("data", "encoding", "words"),
    [
        (b"a", "klingon", "no encoding called 'klingon'.*cp1250"),
        (b"a", "zip", "no encoding"),
        (b"a", "unicode_escape", "no encoding"),
        (b"a\n\xe4,1", "utf-8", "line 2: This is not text in utf-8"),
        ("ab".encode("utf-16-le"), "cp1250", "not text in cp1250"),
        ("Сталь".encode("cp1251"), "", "line 1.*--encoding"),
        (problem_text().encode() + b"\0", "", "line 8: The text is damaged"),
        ("a\nStähl".encode("utf-8-sig") + b"\xe4", "", "line 2: The text is damaged"),
    ],
)
def test_a_wrong_encoding_is_refused(data, encoding, words):
    with pytest.raises(InputError, match=words):
        decoded(data, "f", encoding)


def test_a_mark_outranks_a_name_and_unmarked_utf8_puts_it_in_doubt():
    assert decoded("Stähl".encode("utf-8-sig"), encoding="cp1250") == decoded("Stähl".encode())
    assert "looks like UTF-8" in decoded("Stähl".encode(), encoding="cp1250").doubts[0].message


@pytest.mark.parametrize(
    "text", ["Stähl", "µm °C m² ±", "α β", "à é", "Ocel č.3", "Dvořák", "мм", "钢材", "λmax", "ø20"]
)
def test_ordinary_utf8_raises_no_doubt(text):
    assert decoded(text.encode()).doubts == ()


@given(st.sampled_from([name for name in ENCODINGS if "utf" not in name]), st.binary(min_size=1, max_size=8))
def test_any_code_page_is_read_when_named_and_never_passes_for_western_in_silence(encoding, noise):
    text = "name\n" + noise.replace(b"\0", b"").decode(encoding, "ignore")
    data = text.encode(encoding)
    assert decoded(data, encoding=encoding).text == tidy(data.decode(encoding))
    try:
        guess = decoded(data)
    except InputError as error:
        assert "--encoding" in str(error)
    else:
        assert guess.doubts or guess.text == tidy(data.decode("utf-8"))


@pytest.mark.parametrize("encoding", ["cp1252", "cp1250", "cp850", "cp932", "gbk", "ascii", "utf-8", "utf-16"])
def test_output_in_any_code_page_is_readable(tmp_path, monkeypatch, encoding):
    variables = '"σ" = { min = 0, max = 5, unit = "mm⁴" }'
    (tmp_path / "p.toml").write_text(problem_text("σ", "σ <= -1", "σ >= 1", variables=variables), "utf-8")
    pipe = io.TextIOWrapper(io.BytesIO(), encoding, write_through=True)
    monkeypatch.setattr(sys, "stdout", pipe)
    monkeypatch.setattr(sys, "stderr", pipe)
    assert main(["solve", str(tmp_path / "p.toml"), "--solver=de", "--evaluations=60", f"--seed={SEED}"]) == 3
    with pytest.raises(SystemExit):
        main(["--help"])
    text = pipe.buffer.getvalue().decode(encoding)
    assert "\\" not in text and "U+" not in text and "?" not in text
    assert all(a in text or b in text for a, b in (("≤ -1", "<= -1"), ("σ", "sigma"), ("mm⁴", "mm^4")))
    assert len({line.index("margin") for line in text.splitlines() if line.startswith(("  c1", "  c2"))}) == 1


@pytest.mark.parametrize(
    ("text", "spelling"),
    [("10⁻⁶ m²", "10^-6 m^2"), ("Δλ ≠ 1½", "Deltalambda != 1 1/2"), ("Łódź ℃", "Lodz degC"), ("钢", "<U+94A2>")],
)
def test_spellings_keep_the_meaning(text, spelling):
    assert as_printed(text, "ascii") == spelling


@given(st.text(st.characters()), st.sampled_from(["ascii", "cp1252", "cp1251", "gbk"]))
def test_any_text_can_be_printed_and_keeps_its_plain_characters(text, encoding):
    printed = iter(as_printed(text, encoding))
    assert all(character in printed for character in text if character.isascii())
