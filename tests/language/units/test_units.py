import math
import re

import numpy as np
import pytest

import designopt
from designopt import InputError
from designopt.formats.problem_file.reader import read_problem
from designopt.problem.designs import Designs
from tests.helpers import SEED

CONSTANTS = """
F = { value = 2, unit = "kN" }
E = { value = 200, unit = "GPa" }
a = { value = 30, unit = "deg" }
hot = { value = 100, unit = "°C" }
cold = { value = 68, unit = "degF" }
rise = { value = 10, unit = "K" }
alpha = { value = 1e-5, unit = "1/degC" }
speed = { value = 60, unit = "rpm" }
share = { value = 50, unit = "%" }
n = 3
"""


def converted(formula, unit="", limit="x >= 0"):
    text = f'units = "convert"\n[constants]{CONSTANTS}[variables]\nx = {{ min = 1, max = 50, unit = "mm" }}\n'
    text += f'[objectives]\nf = {{ minimize = "{formula}", unit = "{unit}" }}\n[constraints]\nc = "{limit}"'
    return designopt.evaluate(read_problem(text), {"x": 10})


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        ("F/x^2", "MPa", 20),
        ("F/x^2", "N/mm²", 20),
        ("F/(E*x^2)", "", 1e-4),
        ("F/(E*x)", "µm", 1),
        ("x + 1 [in]", "cm", 3.54),
        ("F*x", "Nm", 20),
        ("sqrt(x*4 [cm])", "mm", 20),
        ("x^n", "cm^3", 1),
        ("(x^3)^(1/3)", "m", 0.01),
        ("max(x, 2 [cm], 0)", "mm", 20),
        ("if(x > 0.5 [cm], F, 1 [N])", "N", 2000),
        ("sin(a)", "", 0.5),
        ("atan2(x, 1 [cm])", "deg", 45),
        ("a*x", "mm", math.pi / 6 * 10),
        ("speed*x", "mm/s", 20 * math.pi),
        ("hot", "K", 373.15),
        ("cold", "degC", 20),
        ("hot - cold", "K", 80),
        ("hot + 9 [delta_degF]", "degC", 105),
        ("alpha*(hot - cold)*x", "mm", 0.008),
        ("share*x", "mm", 5),
        ("1 - share", "", 0.5),
        ("share", "", 50),
        ("3 [W/(m*K)]*x*rise", "W", 0.3),
        ("if(share < 60%, 1, 2) + if(n > 50%, 1, 2)", "", 2),
        ("F*x", "Nmm", 20_000),
        ("x^4", "mm4", 10_000),
        ("x^4", "cm⁴", 1),
        ("F/x^2", "N/mm2", 20),
        ("F/x^2", "N mm-2", 20),
        ("1 [lbm]", "kg", 0.45359237),
        ("60 [RPM]", "min⁻¹", 60),
        ("hot", "℉", 212),
        ("2 [$/kg]*500 [g]", "$", 1),
    ],
)
def test_conversions(formula, unit, expected):
    assert converted(formula, unit).objectives["f"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "unit", "words"),
    [
        ("F + x", "", "Cannot add kN and mm"),
        ("x + 1", "", "plain number"),
        ("F", "mm", "cannot be given in mm"),
        ("sin(x)", "", "plain number"),
        ("2^x", "", "exponent"),
        ("sin(radians(a))", "", "second time"),
        ("if(a < 45, 1, 2)", "", "ambiguous"),
        ("if(share < 60, 1, 2)", "", "ambiguous"),
        ("2*hot", "", "can only be compared"),
        ("hot + cold", "", "ambiguous"),
        ("hot - rise", "", "ambiguous"),
        ("hot", "delta_degC", "delta_degC"),
        ("speed", "1/s", "turns or radians"),
        ("round(x)", "", "depends on its unit"),
        ("x", "mmm", "not a unit"),
        ("x", "9**9**9**9", "cannot be read"),
    ],
)
def test_what_would_mislead_is_refused(formula, unit, words):
    with pytest.raises(InputError, match=words):
        converted(formula, unit)


@pytest.mark.parametrize(
    ("limit", "margin"),
    [("x <= 1 [in]", 15.4), ("F/x^2 <= 25 [MPa]", 5), ("hot <= 400 [K]", 26.85), ("cold >= -40 [degC]", 108)],
)
def test_margins_are_in_the_limits_own_unit(limit, margin):
    assert converted("x", limit=limit).margins["c"] == pytest.approx(margin)


@pytest.mark.parametrize(
    ("unit", "hint"),
    [
        ("Mpa", "'MPa'"),
        ("KN", "'kN'"),
        ("psig", "gauge"),
        *((unit, "as N*mm") for unit in ("lbft", "kgs2", "degX", "mm7")),
    ],
)
def test_a_hint_never_offers_a_unit_that_measures_something_else(unit, hint):
    with pytest.raises(InputError, match=re.escape(hint)):
        converted("x", unit)


def test_the_i_beam_in_mixed_units_has_the_same_front():
    plain, mixed = designopt.load("i-beam"), designopt.solve("i-beam-mixed-units", seed=SEED, evaluations=3000).designs
    same = Designs.calculate(plain, mixed.values / 10)
    assert mixed.objectives == pytest.approx(same.objectives * [1, 10], rel=1e-12)
    assert mixed.margins == pytest.approx(same.margins * 10, abs=1e-9)
    assert same.objectives[[0, -1]] == pytest.approx(np.array([[127.412362, 0.061459], [850, 0.00590261]]), rel=1e-3)
