"""Formulas as they are spelt in Excel, MATLAB and NumPy."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import designopt
from designopt import InputError
from designopt.formats.problem_file.reader import examine
from designopt.language.function_spellings import EQUIVALENTS
from designopt.language.functions import FUNCTIONS
from tests.helpers import make, problem_text


def value_of(formula, x=3.0, **parts):
    return designopt.evaluate(make(formula, **parts), {"x": x}).objectives["f"]


def remedy_for(formula):
    (error,) = examine(problem_text(formula)).errors
    return error.remedy


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("POWER(x, 2) + pow(2, x)", 17),
        ("-POWER(x + 1, 2)*2", -32),
        ("POWER(x, 2)^2", 81),
        ("x.^2 + x.*x + 6./x + 2.^x;", 28),
        ("(x + 1).^2./x.*3", 16),
        ("np.sqrt(x + 1) + math.sqrt(9) + numpy.abs(-x)", 8),
        ("np.pi + math.pi + math.tau", 4 * math.pi),
        ("np.log(np.e^x) + math.log(math.e)", 4),
        ("5%", 0.05),
        ("x*(1 + 10%) - 50 %", 2.8),
        ("10% - x", -2.9),
        ("9^50%", 3),
        ("if(x > 5% and x < 500%, 1, 2)", 1),
        ("sind(30) + cosd(60) + tand(45)", 2),
        ("asind(0.5) + acosd(0.5) + atand(1) + atan2d(1, 0)", 225),
        ("sec(0) + csc(pi/6) + cot(pi/4)", 4),
        ("SUMSQ(x, 4) + SUMSQ(2)", 29),
        ("AVERAGE(x, 4, 8) + PRODUCT(x, 2 + 2)", 17),
        ("CEILING(x/2) + SQRTPI(pi)", 2 + math.pi),
        ("if(x ~= 3 || x > 2 && x < 4, 1, 2)", 1),
    ],
)
def test_a_spelling_with_one_meaning_is_accepted(formula, expected):
    assert value_of(formula) == pytest.approx(expected)


@pytest.mark.parametrize("module", [np, math], ids=["np", "math"])
@given(st.lists(st.floats(-3, 3).map(lambda value: round(value, 1)), min_size=3, max_size=3))
def test_whatever_is_accepted_from_python_gives_pythons_value(module, values):
    names = {name.rpartition(".")[2] for name in [*FUNCTIONS, *EQUIVALENTS]} - {"pi"}
    calls = {}
    for name in sorted(name for name in names if hasattr(module, name)):
        two = ("pow", "power", "atan2", "arctan2", "hypot", "mod", "remainder", "maximum", "minimum")
        arguments = values[: 3 if name in ("where", "clip") else 2 if name in two else 1]
        try:
            with np.errstate(all="raise"):
                calls[f"{module.__name__}.{name}({str(arguments)[1:-1]})"] = float(getattr(module, name)(*arguments))
        except (ValueError, ArithmeticError):
            continue
    formulas = "".join(f'g{number} = "{call}"\n' for number, call in enumerate(calls))
    accepted = examine(problem_text(more=f"[formulas]\n{formulas}")).draft
    found = designopt.evaluate(accepted, {"x": 0}).formulas
    assert len(found) >= 12
    assert {f.text: found[f.name] for f in accepted.formulas} == pytest.approx(
        {f.text: calls[f.text] for f in accepted.formulas}
    )


def test_names_of_the_users_own_are_not_taken_for_pasted_ones():
    constants = "[constants]\npi = 3\nnp = 4\npower = 5\nsec = 6"
    assert value_of("np.pi + np + POWER(power, 2) + power(2, 2)", more=constants) == pytest.approx(math.pi + 33)
    with pytest.raises(InputError, match=r"write sec\*\("):
        make("sec(1 + x)", more=constants)


def test_pasted_functions_nest_as_deeply_as_our_own():
    assert value_of("AVERAGE(1 + 1*" * 100 + "x" + ", x)" * 100, top='units = "convert"') == pytest.approx(4)


@pytest.mark.parametrize(
    ("formula", "hint", "meaning"),
    [
        ("ROUNDUP(x, 0)", "sign(x)*ceil(abs(x))", lambda x: math.copysign(math.ceil(abs(x)), x)),
        ("ROUNDDOWN(x, 0)", "sign(x)*floor(abs(x))", math.trunc),
        ("INT(x)", "floor(x)", math.floor),
        ("int(x)", "sign(x)*floor(abs(x))", int),
        ("np.trunc(x)", "sign(x)*floor(abs(x))", math.trunc),
        ("np.cbrt(x)", "sign(x)*abs(x)^(1/3)", np.cbrt),
        ("np.arcsinh(x)", "ln(x + sqrt(x^2 + 1))", np.arcsinh),
        ("np.expm1(x)", "exp(x) - 1", np.expm1),
        ("np.sinc(x)", "sin(pi*x)/(pi*x)", np.sinc),
    ],
)
def test_following_a_hint_keeps_the_meaning(formula, hint, meaning):
    assert hint in remedy_for(formula)
    assert [value_of(hint, x) for x in (-2.3, 1.7)] == pytest.approx([meaning(-2.3), meaning(1.7)])


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("FLOOR(x, 0.5)", "step*floor(x/step)"),
        ("CEILING(x,5)", "step*ceil(x/step)"),
        ("LOG(x, 2)", "ln(x)/ln(base)"),
        ("math.log(x, 2)", "ln(x)/ln(base)"),
        ("np.round(x)", "halves"),
        ("np.max(x, 0)", "no axis"),
        ("max([x, 1])", "no lists"),
        ("rem(x, 2)", "sign(a)*mod(abs(a), abs(b))"),
        ("x % 2", "mod(a, b)"),
        ("7 % x", "mod(a, b)"),
        ("7 % -2", "mod(a, b)"),
        ("x mod 2", "mod(a, b)"),
        ("x // 2", "floor(a/b)"),
        ("1 if x > 0 else 2", "if(condition, a, b)"),
        ("10 000*x", "thousands"),
        ("10_000*x", "thousands"),
        ("1.5D+03*x", "1.5e3"),
        ("x + 250 MPa", "250 [MPa]"),
        ("$A$1*x", "cell references"),
        ("sqtr(x)", "'sqrt'"),
        ("np.flor(x)", "'floor'"),
        ("PI*x", "'pi'"),
    ],
)
def test_hints(formula, words):
    assert words in remedy_for(formula)


@pytest.mark.parametrize(
    "formula",
    [f"{name}(x)" for name in ("SUMIF", "MODE", "MAXA", "erf", "acot", "cotd", "log3", "logm", "cumsum", "ODD", "expn")]
    + ["E*x", "phi*x", "p*x"],
)
def test_a_similar_name_with_another_meaning_is_never_suggested(formula):
    assert "Did you mean" not in remedy_for(formula)


def warnings_for(formula):
    return [(formula[slice(*warning.span)], warning.message) for warning in make(formula).warnings]


@pytest.mark.parametrize(
    ("formula", "place", "words"),
    [
        ("=EXP(-x^2)", "-x^2", "(-x)^2"),
        ("=2*-(x - 1)^2", "-(x - 1)^2", "(-x)^2"),
        ("=2^x^2", "2^x^2", "Excel reads it as (a^b)^c"),
        ("x.^2.^3 + 2*x.^x.^2", "x.^x.^2", "MATLAB"),
        ("=1 + atan2(x, 1)", "atan2(x, 1)", "x first"),
        ("ATAN2(x, 1)", "ATAN2(x, 1)", "x first"),
        ("=NOT(x > 1)*5", "NOT(x > 1)*5", "only to its brackets"),
        ("=IF(1 < x < 2, 1, 2)", "1 < x < 2", "range"),
    ],
)
def test_what_meant_something_else_where_it_came_from_gets_a_warning(formula, place, words):
    assert any(found == place and words in message for found, message in warnings_for(formula))


@pytest.mark.parametrize(
    "formula",
    [
        *("exp(-x^2)", "2^x^2", "atan2(x, 1)", "=1 - x^2", "=-(x^2)", "=(-x)^2", "=-x^3", "=-x*x^2", "=2^(x^2)"),
        *("=(2^x)^2", "=-POWER(x, 2)", "=POWER(2, x^2)", "=2^POWER(x, 2)", "=arctan2(x, 1)", "=(NOT(x > 1))*5"),
    ],
)
def test_what_means_the_same_gets_none(formula):
    assert warnings_for(formula) == []


def as_excel_reads(formula, x):
    """Excel binds a sign tighter than ^, and takes powers from the left."""
    total = 0.0
    for term in formula.split(" + "):
        base, *exponents = (float(part.replace("x", repr(x))) for part in re.split(r"\^", term))
        for exponent in exponents:
            base = base**exponent
        total += base
    return total


_POWERS = st.lists(st.sampled_from(["x", "-x", "2", "-2", "3", "-3"]), min_size=1, max_size=3).map("^".join)


@given(st.lists(_POWERS, min_size=1, max_size=2).map(" + ".join))
def test_a_formula_without_a_warning_has_excels_value(formula):
    assert warnings_for(f"={formula}") or value_of(f"={formula}", 4.0) == pytest.approx(as_excel_reads(formula, 4.0))


def test_a_percentage_beside_a_quantity_labelled_in_percent_is_refused():
    with pytest.raises(InputError, match=r"60% is 0\.6, but x is counted in percent"):
        make("x", "x <= 60%", variables='x = { min = 0, max = 100, unit = "%" }')
