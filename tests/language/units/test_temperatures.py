"""Temperatures and rises in temperature: never silently off by 273.15."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import designopt
from designopt import InputError
from designopt.formats.problem_file.reader import examine
from tests.helpers import SEED, case
from tests.language.units.quantities import text_with, worked_out

HEATER = """hot 100 degC, cold 68 degF, Ta 300 K, Tb 350 K, Tr 540 degR, small 10 K, dT 250 K, dT_max 70 degC,
Q 20 W, R 2 K/W, Rc 2 degC/W, h 10 W/(m^2*K), A 0.05 m^2, E 8 kJ, m 2 kg, cp 500 J/(kg*K), slope 5 K/m, L 2 m,
cryo 77 K, p 1e5 Pa, rho 1 kg/m^3, Rg 250 J/(kg*K), sigma 4e-8 W/(m^2*K^4)"""


def test_the_case_of_a_temperature_rise():
    best = designopt.solve(case("temperature-rise"), seed=SEED, evaluations=300).best
    assert (best.variables["Q"], best.formulas["rise"]) == pytest.approx((30, 60))


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        *((rise, unit, 40) for rise in ("Q*R", "Q*Rc", "Q/(h*A)") for unit in ("degC", "K", "delta_degC")),
        ("Q*R", "degF", 72),
        ("Q*R", "degR", 72),
        ("slope*L", "degC", 10),
        ("hot - cold", "degC", 80),
        ("hot - cold", "degF", 144),
        ("hot + Q*R", "degC", 140),
        ("cold + Q*R", "degF", 140),
        ("hot - Q/(h*A)", "K", 333.15),
        ("hot + E/(m*cp)", "degC", 108),
        ("hot + small", "degC", 110),
        ("hot + (Tb - Ta)", "degC", 150),
        ("Ta + Q*R", "degC", 66.85),
        ("Ta + small", "degC", 36.85),
        ("Ta - E/(m*cp)", "degC", 18.85),
        ("(Ta + Tb)/2", "degC", 51.85),
        ("Ta + (Tb - Ta)*0.5", "degC", 51.85),
        ("(Q + h*A*Ta)/(h*A)", "degC", 66.85),
        ("Ta*2^0.5", "degC", 300 * 2**0.5 - 273.15),
        ("(Q/(sigma*A))^0.25", "degC", 1e10**0.25 - 273.15),
        ("Tr", "degF", 80.33),
        ("Tb - Ta", "K", 50),
        ("p/(rho*Rg)", "K", 400),
        ("max(Ta, hot)", "degC", 100),
    ],
)
def test_the_engineers_answer(formula, unit, expected):
    value, label, _, warnings = worked_out(HEATER, formula, unit)
    assert (value, label, warnings) == (pytest.approx(expected), unit, ())


@pytest.mark.parametrize(
    ("limit", "margin"),
    [
        ("Q*R <= 60 [degC]", 20),
        ("60 [degC] >= Q/(h*A)", 20),
        ("Q*R <= 108 [degF]", 20),
        ("30 [degC] <= Q*R <= 60 [degC]", 10),
        ("Q*R <= 60 [degC] + 5 [delta_degC]", 25),
        ("Q*R <= dT_max", 30),
        ("hot - cold <= 90 [degC]", 10),
        ("hot + Q*R <= 150 [degC]", 10),
        ("Ta + Q*R <= 100 [degC]", 33.15),
        ("cryo <= -190 [degC]", 6.15),
    ],
)
def test_limits(limit, margin):
    assert worked_out(HEATER, limit=limit)[2:] == (pytest.approx(margin), ())


@pytest.mark.parametrize(
    "parts",
    [
        *({"formula": formula, "unit": "degC"} for formula in ("Tb - Ta", "E/(m*cp)", "dT", "hot - dT_max")),
        {"formula": "hot - 10 [degC]", "unit": "degF"},
        {"formula": "Q*R + small", "unit": "degC"},
        {"formula": "dT_max", "unit": "K"},
        {"formula": "dT_max", "unit": "degF"},
        {"formula": "max(Q*R, hot)"},
        *({"limit": f"{rise} <= 60 [degC]"} for rise in ("Tb - Ta", "abs(Tb - Ta)", "E/(m*cp)", "dT", "small")),
        {"limit": "Q*R + small <= 60 [degC]"},
        {"limit": "Q*R <= hot"},
        {"limit": "hot <= 40 [K]"},
        {"limit": "gap <= 60 [degC]", "formulas": {"gap": ("Tb - Ta", "K")}},
    ],
)
def test_a_doubt_is_named_and_a_saved_study_still_reads(parts):
    with pytest.raises(InputError, match=r"delta_deg[CF]"):
        worked_out(HEATER, **parts)
    saved = examine(text_with(HEATER, **parts), lenient=True).problem()
    assert (len(saved.constraints), saved.formulas[-1].name) == (1, "result")
    assert "may be wrong" in saved.warnings[0].message


@pytest.mark.parametrize("formula", ["hot + Ta", "hot - small", "hot + 273.15 [K]", "hot + 10 [degC]"])
def test_an_ambiguous_sum_is_refused(formula):
    with pytest.raises(InputError, match=r"ambiguous.*delta_degC"):
        worked_out(HEATER, formula)


def test_a_few_kelvins_shown_in_celsius_get_a_warning():
    value, _, _, (warning,) = worked_out(HEATER, "cryo", "degC")
    assert value == pytest.approx(-196.15)
    assert "meant as a rise" in warning.message


def test_a_result_called_t_and_given_in_kelvins_is_a_temperature():
    found = worked_out(HEATER, limit="T_gas <= 200 [degC]", formulas={"T_gas": ("p/(rho*Rg)", "K")})
    assert found[2] == pytest.approx(73.15)


def test_a_rise_cannot_become_a_constant_in_celsius():
    entry = 'gap = { value = "hot - cold", unit = "degC" }\n[formulas]'
    assert "delta_degC" in examine(text_with(HEATER).replace("[formulas]", entry)).errors[0].remedy


_DEGREE = {"K": 1, "degC": 1, "delta_degC": 1, "degF": 1.8, "delta_degF": 1.8, "degR": 1.8}
_UNITS = st.sampled_from(sorted(_DEGREE))


@given(st.sampled_from([("Q*R", 40), ("Q/(h*A)", 40), ("hot - cold", 80)]), _UNITS, _UNITS, _UNITS)
def test_a_rise_stays_a_rise_through_any_units(rise, first, second, third):
    steps = {"one": (rise[0], first), "two": ("one", second)}
    limit = f"two <= {100 * _DEGREE[third]} [{third}]"
    value, _, margin, _ = worked_out(HEATER, "cold + two", "degC", limit, steps)
    assert (value, margin) == pytest.approx((20 + rise[1], (100 - rise[1]) * _DEGREE[second]))
