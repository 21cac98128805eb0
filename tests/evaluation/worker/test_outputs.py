import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from designopt.evaluation.worker.answers import ModelFailure, parse_number
from designopt.evaluation.worker.command import output_text
from designopt.evaluation.worker.patterns import OutputPattern

GROUPS = [r"(\S+)", r"([\d.]+)", r"([-+0-9.eE]+)", r"(\d+\.\d+)", r"(-?\d+\.\d+(?:E[-+]\d+)?)", r"(?P<v>[-\d.]+)"]


def read(pattern, text):
    return OutputPattern("out", pattern).read(text, "job.dat")


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        (r"MAX\s+([-+0-9.eE]+)", "MAX 1.5D+03", 1500),
        (r"MAX\s+([\d.]+)", "MAX 1.5e-03.", 0.0015),
        (r"MAX\s+([\d.E]+)", "MAX 1.5E+03", 1500),
        (r"MAX\s+([\d.]+)", "MAX 0.15-103", 1.5e-104),
        (r"MAX\s+(\d+)", "MAX 12.75", 12.75),
        (r"MAX\s+(\d+\.\d{2})", "MAX 1.2345E+03", 1234.5),
        (r"MAX\s+([\d.E+-]+) MPa", "MAX 1.5D+03 MPa", 1500),
        (r"([\d.E+-]+) MPa", "MAX 1.5D+03 MPa", 1500),
        (r"([\d.]+) MPa", "MAX -1.5E+03 MPa", -1500),
        (r"MAX.*(\d+\.\d+)", "MAX 123.45", 123.45),
        (r"MAX.*?([\d.]+)", "MAX = -2.5", -2.5),
        (r"MAX\s+([\d.]+)", "MAX 2.5\nlast MAX -1.5", -1.5),
        (r"MAX\s+(\d+\.\d+)$", "MAX 2.5\nMAX 1e-05", 1e-5),
        (r"MAX\s+(\d+\.\d+)", "1 MAX 2.5\n2 MAX 2", 2),
        (r"^(\d\.\d+E[-+]\d+)$", "2.50E+00\n1.50-103", 1.5e-103),
        (r"MAX ([\d.]+)", "MAX 2.5; MAX -1.5", -1.5),
        (r"(\d+\.\d+)", "MAX 2.5 at node 12\nMAX 3 at node 13", 3),
        (r"MAX = (\S+)", "MAX = 100.5\nMAX =  99.5", 99.5),
        (r"MAX=([\d.]+)", "MAX=100.5\nMAX= 99.5", 99.5),
        (r"MAX =\s+(\S+)", "MAX = 2.5\nMAX =-1.5", -1.5),
        (r"MAX (\S+)$", "MAX 2.5\nMAX 1.5  ", 1.5),
        (r"^\d [\d.]+ ([\d.]+)$", "1 0.1 2.5\n2 NaN 3.5", 3.5),
    ],
)
def test_the_whole_of_the_last_number_is_read(pattern, text, value):
    assert read(pattern, text) == value


@pytest.mark.parametrize(
    ("pattern", "text", "value"),
    [
        (r"MAX\s+-?([\d.]+)", "MAX -2.5", 2.5),
        (r"MAX\s+([\d.]+)", "MAX NaN\nMAX 2.5", 2.5),
        (r"MAX\s+([\d.]+)", "MAX 2.5 (residual NaN)\nMIN NaN\nMAX information\nMAX inf-norm", 2.5),
        (r"MAX\s+([\d.]+)", "MAX 2.5\n***** MAX *****\n*******************", 2.5),
        (r"^\s*([\d.]+)$", "  2.5\n********************\n", 2.5),
        (r"^\s*(\d\.\d+E[-+]\d+)$", " 2.5E+00\n 42\n 0.25\n", 2.5),
        (r"MAX\s+(\d+\.\d+)", "MAX 2.5\nMAX 3 warnings are shown", 2.5),
        (r"MAX\s+([\d.]+)", "MAX 2.5deg", 2.5),
        (r"MAX\s+(\d+)", "MAX 100-200", 100),
        (r"^.{6}(.{6})", "12.34567.89012.345", 67.89),
        (r"^(\d{5})", "1234567890", 12345),
        (r"(\d\.\d{5}E[-+]\d\d)-", " 1.00000E+00-2.00000E-01", 1),
        (r"^1,(\d+),", "1,12,34", 12),
        (r"([\d.]+)$", "3,12.5", 12.5),
        (r"^\s*21\s+(\S+)", " 21 2.5\n 215.5\n 210 7.5", 2.5),
        (r"^ ([\d.]+)$", " 2.5\n    7.5", 2.5),
        (r"^UY \S+\s+(\S+) \S+$", "UY 1.0E+00 2.5 3.0\nUY 1.0E+00 7.5", 2.5),
        (r"(\d+\.\d+)", "MAX 2.5 at node 12", 2.5),
        (r"S11\s*([\d.]+)", "S112.5", 2.5),
        (r"([\d.]+)$", "run-5", 5),
        (r"(?x) MAX \s+ ([\d.]+)  # the peak (MPa", "MAX 2.5", 2.5),
        (r"(?i)max[(]x[)]\s+([\d.]+)", "MAX(x) 2.5", 2.5),
    ],
)
def test_what_a_pattern_leaves_out_on_purpose_stays_out(pattern, text, value):
    assert read(pattern, text) == value


@pytest.mark.parametrize("group", GROUPS)
@pytest.mark.parametrize(
    "last", ["NaN", "-nan", "nan(ind)", "NaNQ", "+Infinity", "-inf", "********", "1.#QNAN0", "-1.#IND", "∞", "null"]
)
def test_a_last_iterate_that_is_no_number_fails_the_design(group, last):
    for unit in ("", " MPa"):
        with pytest.raises(ModelFailure, match="not a finite number"):
            read(rf"stress =\s*{group}{unit}", f"1 stress = 2.5{unit}\n2 stress = {last}{unit}\nDone.\n")


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"^\s*\d+\s+[\d.E+-]+\s+([\d.E+-]+)", " 1 1.0E-01 2.5E+00\n 2 NaN NaN\n"),
        (r"stress.*?([\d.]+)", "stress 2.5 at node 7\nstress NaN at node 12"),
        (r"(?s).*stress\s+([\d.]+)", "stress 2.5\nstress NaN"),
        (r"MAX = ([\d.]+)", "MAX = 100.5\nMAX =   NaN"),
        (r"MAX =\s+([\d.]+)", "MAX = 100.5\nMAX =******"),
        (r"(?s)RESULT.*?([\d.]+)", "RESULT NaN\ntime 0.3"),
        (r"^\s*([\d.]+)$", "  12.500\n********\n"),
    ],
)
def test_no_other_number_stands_in_for_a_nan(pattern, text):
    with pytest.raises(ModelFailure, match="not a finite number"):
        read(pattern, text)


@pytest.mark.parametrize("pattern", [r"MAX (\S+)", r"MAX ([\d.]+)", r"([\d.]+) MPa"])
@pytest.mark.parametrize("number", ["1,5", "1,234.5", "1.234,5", "1,5E+03"])
def test_a_number_with_a_comma_is_refused_rather_than_cut(pattern, number):
    with pytest.raises(ModelFailure, match="has a comma in it"):
        read(pattern, f"MAX {number} MPa")


def test_a_range_is_no_fortran_number():
    with pytest.raises(ModelFailure):
        parse_number("100-200", "out")


@settings(max_examples=200)
@given(
    st.lists(
        st.tuples(st.floats(-1e30, 1e30), st.sampled_from([".4f", ".6E", ".3e", ".8g"]), st.booleans()), min_size=1
    ),
    st.sampled_from(GROUPS),
    st.sampled_from(["", " MPa"]),
)
def test_any_usual_pattern_gives_the_last_iterate_however_it_is_printed(iterates, group, unit):
    printed = [format(value, form) for value, form, _ in iterates]
    spelt = [
        text.replace("E", "D") if is_fortran else text for text, (*_, is_fortran) in zip(printed, iterates, strict=True)
    ]
    text = "".join(f"step {n}: stress = {number}{unit}\n" for n, number in enumerate(["1.0", *spelt]))
    assert read(rf"stress = {group}{unit}", text) == float(printed[-1])


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "before", "after"),
    [
        ("utf-8", b"", b""),
        ("utf-8", b"\x81\x82\x83 ", b"\0\0"),
        ("utf-8", b"\0" * 500, b""),
        ("cp1252", b"\xc4\xd6\xdc\xdf\x81 ", b""),
        ("utf-16", b"", b""),
        ("utf-16", b"", b"\0"),
        ("utf-16-be", b"", b""),
    ],
)
def test_stray_bytes_and_line_ends_do_not_change_what_is_read(encoding, before, after, line_end):
    data = before + "start\nT [°C] 1.5\nT [°C] 2.5\nend".replace("\n", line_end).encode(encoding) + after
    assert read(r"^T \[°C\] ([\d.]+)$", output_text(data)) == 2.5
