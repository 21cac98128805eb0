"""Turns, cycles and radians: the engineer's answer or a named doubt, and never a silent 2π."""

import math
from math import pi, tau

import pytest
from hypothesis import given
from hypothesis import strategies as st

import designopt
from designopt import InputError
from designopt.formats.problem_file.reader import examine
from tests.helpers import SEED, case
from tests.language.units.quantities import text_with, worked_out

MACHINE = """n 600 rpm, nm 600 1/min, f 10 Hz, w 20 rad/s, rate 3 1/s, t 0.01 s, N 5 rev, a 30 deg, z 20, pinion 3.14,
D 100 mm, d 20 mm, r 50 mm, L 2 m, lead 5 mm, stroke 80 mm, feed 0.2 mm/rev, V 50 cm^3, Vg 50 cm^3/rev, v 3 m/s,
T 100 N*m, P 5 kW, F 2 kN, W 7 J, k 1e6 N/m, m 10 kg, J 2 kg*m^2, rho 1000 kg/m^3, p 10 MPa, mu 0.1 Pa*s,
Q 30 L/min, two_pi 6.283, Ke 0.01 V/rpm, I 2 A, EI 1e4 N*m^2, line 4 kg/m, coil 0.1 H"""
TURNS, OMEGA, NATURAL = 10, 10 * tau, math.sqrt(1e5)  # n in each way, and sqrt(k/m)


def test_the_case_of_turns():
    problem = case("turns")
    found = designopt.evaluate(problem, {"n": 1000}).formulas
    expected = {"belt": 5.236, "P": 10.47, "f_Hz": 50.33, "f_rps": 50.33, "f_rpm": 3020, "turns": 1000}
    assert (found, problem.warnings) == (pytest.approx(expected, rel=3e-4), ())
    assert designopt.solve(problem, seed=SEED, evaluations=300).best.variables["n"] == pytest.approx(3000)


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        # One speed in another's unit.
        *((speed, "Hz", 10) for speed in ("n", "nm", "f")),
        *((speed, "1/min", 600) for speed in ("n", "nm", "f")),
        *((speed, "rpm", 600) for speed in ("n", "nm", "f")),
        *((speed, "rad/s", OMEGA) for speed in ("n", "nm", "f", "2*pi*n", "2*pi*nm", "2*PI()*f", "n*np.pi*2")),
        *((speed, "Hz", 20 / tau) for speed in ("w", "w/(2*pi)", "w/2/pi", "0.5/pi*w")),
        ("w", "rpm", 20 * 60 / tau),
        ("w/(2*pi)", "rpm", 20 * 60 / tau),
        ("n/(2*pi)", "Hz", 10),
        ("2*pi*n", "1/s", OMEGA),
        ("w", "1/s", 20),
        ("n", "min^-1", 600),
        ("n", "rev/s", 10),
        ("z*n", "Hz", 200),
        ("n*D/d", "rpm", 3000),
        ("n/60", "rpm", 10),
        ("pi/2*f", "Hz", 5 * pi),
        ("a*f", "deg/s", 300),
        ("n + f + nm", "rpm", 1800),
        # Power and torque.
        *((power, "W", 100 * OMEGA) for power in ("T*n", "2*pi*n*T", "T*(2*pi*n)", "2*pi*nm*T", "2*pi*f*T")),
        ("two_pi*n*T", "W", 6283),
        ("6.28*n*T", "W", 6280),
        ("pinion*n*T", "W", 314 * OMEGA),
        ("T*w", "W", 2000),
        *((torque, "N*m", 5000 / OMEGA) for torque in ("P/n", "P/(2*pi*n)", "P/2/pi/n")),
        *((speed, "rpm", 50 * 60 / tau) for speed in ("P/T", "P/(2*pi*T)")),
        ("F*r*n", "W", 100 * OMEGA),
        ("F*pi*D*n", "W", 100 * OMEGA),
        *((s, "Pa", 16 * 5000 / OMEGA / pi / 0.02**3) for s in ("16*P/(pi*d^3*n)", "16*P/(2*pi*n*pi*d^3)")),
        ("W*f", "W", 70),
        ("Ke*n", "V", 6),
        ("Ke*I", "N*m", 0.02 * 60 / tau),
        # Rims, screws and pumps.
        *((rim, "m/s", pi) for rim in ("pi*D*n", "n*r", "n*D/2", "2*pi*r*n", "pi*D*nm", "pi*D*f", "pi*(D*n)")),
        ("w*r", "m/s", 1),
        ("pi*(D + d)*n + r*n", "m/s", 2.2 * pi),
        *((speed, "rpm", 1800 / pi) for speed in ("v/r", "v/(pi*D)", "2*v/D")),
        ("v/(pi*D)", "1/min", 1800 / pi),
        ("v/r", "rad/s", 60),
        ("v/L", "Hz", 1.5),
        ("f*L", "m/s", 20),
        ("pi*D*n/r", "rad/s", OMEGA),
        *((f"feed*{speed}", "mm/min", 120) for speed in ("n", "nm", "f")),
        *((rate, "mm/s", 4 / tau) for rate in ("feed*w", "feed*w/(2*pi)")),
        ("lead*n/1 [rev]", "mm/min", 3000),
        ("L*n/1 [rad]", "m/s", 2 * OMEGA),
        ("pi*D*d*feed*n", "mm^3/min", pi * 2000 * 120),
        ("feed/(pi*d)", "", 0.01 / pi),
        ("z*feed", "mm", 4),
        ("L/feed", "rev", 10_000),
        ("v/n", "mm/rev", 300),
        *((flow, "L/min", 30) for flow in ("V*n", "Vg*n", "V*nm")),
        *((speed, "rpm", 600) for speed in ("Q/V", "Q/Vg")),
        *((torque, "N*m", 500 / tau) for torque in ("Vg*p", "Vg*p/(2*pi)")),
        ("4*pi^2*mu*n*r^3*L/d", "N*m", 4 * pi**2 * 0.05**3 * 100),
        # Inertia.
        *((force, "N", 0.5 * OMEGA**2) for force in ("m*r*n^2", "m*r*(2*pi*n)^2", "4*pi^2*m*r*f^2", "m*D/2*n^2")),
        *((energy, "J", OMEGA**2) for energy in ("J*n^2/2", "0.5*J*(2*pi*n)^2")),
        ("rho*pi*D^4/32*L*n^2/2", "J", 0.1 * pi / 32 * OMEGA**2),
        ("rho*r^2*n^2", "Pa", 2.5 * OMEGA**2),
        ("J*n/T", "s", OMEGA / 50),
        # Vibration.
        ("sqrt(k/m)", "rad/s", NATURAL),
        ("sqrt(k/m)", "rpm", NATURAL * 60 / tau),
        *((hertz, "Hz", NATURAL / tau) for hertz in ("1/(2*pi)*sqrt(k/m)", "sqrt(k/m)*1 [rad]")),
        *((speed, "rps", NATURAL / tau) for speed in ("1/(2*pi*sqrt(m/k))", "(k/m)^0.5/2/pi", "sqrt(k/(4*pi^2*m))")),
        ("0.159*sqrt(k/m)", "rps", 0.159 * NATURAL),
        ("0.5*sqrt(k/m)", "Hz", NATURAL / 2),
        ("pi/2*sqrt(EI/line)/L^2", "Hz", pi * 50 / 8),
        ("3.516/(2*pi*L^2)*sqrt(EI/line)", "rps", 3.516 * 50 / 4 / tau),
        ("1 - (n/sqrt(k/m))^2", "", 1 - (OMEGA / NATURAL) ** 2),
        *((ratio, "1", 1) for ratio in ("n/f", "f/n", "nm/n", "2*pi*f/n")),
        *((ratio, "1", OMEGA / 20) for ratio in ("n/w", "f/w", "2*pi*f/w", "2*pi*n/w")),
        ("2*pi*f*coil", "ohm", 0.1 * OMEGA),
        # Phases, periods and counts.
        *((f"sin({phase})", "", math.sin(0.1 * tau)) for phase in ("n*t", "2*pi*n*t", "2*pi*f*t")),
        *((f"cos({phase} + 0.5)", "", math.cos(0.1 * tau + 0.5)) for phase in ("n*t", "2*pi*n*t", "2*pi*f*t")),
        ("sin(w*t + a)", "", math.sin(0.2 + pi / 6)),
        ("sin(2*pi*(f*t + 0.25))", "", math.cos(0.1 * tau)),
        ("sin(360 [deg]*f*t)", "", math.sin(0.1 * tau)),
        *((period, "s", 0.1) for period in ("1/n", "1/f", "2*pi/n")),
        ("2*pi/w", "s", tau / 20),
        ("1/t", "rpm", 6000),
        ("2*pi/t", "rpm", 6000),
        ("1e6/n", "h", 1e6 / 36_000),
        ("N/f", "s", 0.5),
        ("a/n", "s", 1 / 120),
        ("n*t", "deg", 36),
        ("n*t", "1", 0.1),
        ("floor(n*2.55 [s])", "", 25),
        ("a*r", "mm", 50 * pi / 6),
        ("if(atan(1)*180/pi > 44, 1, 2)", "", 1),
    ],
)
def test_the_engineers_answer(formula, unit, expected):
    value, _, _, warnings = worked_out(MACHINE, formula, unit)
    assert (value, warnings) == (pytest.approx(expected), ())


@pytest.mark.parametrize(
    ("formula", "unit", "words"),
    [
        *(
            (formula, unit, "turns or radians")
            for formula, unit in (
                ("n", "1/s"),
                ("rate", "rpm"),
                ("lead*n", "m/s"),
                ("2*stroke*n", "m/s"),
                ("L*n", "mm/min"),
                ("D*n", "m/s"),
                ("v/lead", "rpm"),
                ("v/(n*D)", ""),
                ("(pi*D + L)*n", "m/s"),
                ("n*r/lead", "rpm"),
                ("n*r/(pi*D)", "rpm"),
                ("w*r/L", "Hz"),
                ("p*V*n", "kW"),
                ("pi/4*D^2*L*n", "L/min"),
                ("W*n", "W"),
                ("rho*n^2*D^4", "N"),
                ("rho*n^3*D^5", "W"),
                ("mu*n/p", ""),
                ("T*nm", "kW"),
                ("T*f", "kW"),
                ("m*r*f^2", "N"),
                ("pi*D*w", "m/s"),
                ("2*pi*w*T", "W"),
                ("v/(pi*D)", "rad/s"),
                ("sqrt(k/m)", "Hz"),
                ("sqrt(k/m)", "1/min"),
                ("sqrt(k/m)/(2*pi)", "rad/s"),
                ("pi/2*sqrt(EI/line)/L^2", "rpm"),
                ("sin(f*t)", ""),
                ("sin(f*t + 1)", ""),
                ("sin(2*pi*(n*t + 0.25))", ""),
                ("exp(-n*t)", ""),
                ("w/f", ""),
            )
        ),
        ("2*pi*f", "Hz", "converts it to radians"),
        ("2*pi*n", "rpm", "converts it to radians"),
        ("w/(2*pi)", "rad/s", "converts it to turns"),
        *((speed, "rad/s", "speed a second time") for speed in ("2*pi*n/60", "pi*n/30", "2*pi*nm/60")),
        *((speed, "rpm", "speed a second time") for speed in ("60*f", "120*f/4", "w*30/pi", "60*v/(pi*D)")),
        ("n/60", "Hz", "speed a second time"),
        ("T*n/9550", "kW", "speed a second time"),
        ("1e6/(60*n)", "h", "speed a second time"),
        ("sin(a*pi/180)", "", "angle a second time"),
        ("pi*r^2*a/360", "mm^2", "angle a second time"),
        *((angle, "deg", "angle a second time") for angle in ("atan(1)*180/pi", "360/z")),
    ],
)
def test_a_doubt_is_named_and_a_saved_study_still_reads(formula, unit, words):
    with pytest.raises(InputError, match=words):
        worked_out(MACHINE, formula, unit)
    saved = examine(text_with(MACHINE, formula, unit), lenient=True).problem()
    assert [entry.name for entry in saved.formulas] == ["result"]
    assert words in saved.warnings[0].message


@pytest.mark.parametrize(("formula", "unit", "expected"), [("L*n", "m/s", 2 * OMEGA), ("n*coil", "ohm", 0.1 * OMEGA)])
def test_what_probably_counts_radians_does_so_with_a_warning(formula, unit, expected):
    value, _, _, (warning,) = worked_out(MACHINE, formula, unit)
    assert value == pytest.approx(expected)
    assert "n/1 [rev]" in warning.remedy


@pytest.mark.parametrize(
    ("step", "formula", "unit", "expected"),
    [
        *((("pi*D", unit), "step*n", "m/s", pi) for unit in ("", "m")),
        *((("D/2", unit), "step*n", "m/s", pi) for unit in ("", "m")),
        (("2*pi", ""), "step*n*T", "W", 100 * OMEGA),
        *((("2*pi*n", unit), "step*T", "W", 100 * OMEGA) for unit in ("", "rad/s", "1/s")),
        *((("2*pi*f", unit), "step", "rpm", 600) for unit in ("", "rad/s", "1/s")),
        *((("sqrt(k/m)", unit), "step/(2*pi)", "rps", NATURAL / tau) for unit in ("", "rad/s", "1/s", "rpm")),
        *((("sqrt(k/m)/(2*pi)", unit), "n/step", "1", OMEGA / NATURAL) for unit in ("", "Hz", "1/s", "rpm")),
        *((("pi*D*n", unit), "step/(pi*d)", "rpm", 3000) for unit in ("", "m/s")),
        *((("P/n", unit), "16*step/(pi*d^3)", "Pa", 16 * 5000 / OMEGA / pi / 0.02**3) for unit in ("", "N*m")),
        (("pi/4*d^2", ""), "step*r*n", "m^3/s", pi * 1e-4 * pi),
        (("pi/4*D^2*L", ""), "step*n", "m^3/s", pi / 200 * TURNS),
        (("n*t", ""), "sin(step)", "", math.sin(0.1 * tau)),
        (("L/v", "s"), "n*step", "1", 20 / 3),
    ],
)
def test_naming_a_step_changes_nothing(step, formula, unit, expected):
    value, _, _, warnings = worked_out(MACHINE, formula, unit, formulas={"step": step})
    assert (value, warnings) == (pytest.approx(expected), ())


@pytest.mark.parametrize(
    ("formula", "unit", "expected"),
    [
        ("2*pi*n", "rad/s", OMEGA),
        ("w/(2*pi)", "Hz", 20 / tau),
        ("pi*D*n", "m/s", pi),
        ("T*n", "W", 100 * OMEGA),
        ("rho*V*n", "kg/s", 0.5),
        ("n*t", "rev", 0.1),
        ("D*n", "mm*rpm", 60_000),
        ("2*feed", "mm/rev", 0.4),
    ],
)
def test_a_result_with_no_unit_is_labelled_truly(formula, unit, expected):
    assert worked_out(MACHINE, formula)[:2] == (pytest.approx(expected), unit)


@pytest.mark.parametrize(
    ("limit", "margin"),
    [
        ("n <= 700 [1/min]", 100),
        ("n <= 20 [Hz]", 600),
        ("f >= 300 [rpm]", 5),
        ("n <= 0.8*sqrt(k/m)", 0.8 * NATURAL * 60 / tau - 600),
        ("sqrt(k/m)/(2*pi) >= 1.2*n", NATURAL * 60 / tau - 720),
        ("r*n <= 4 [m/s]", 4 - pi),
        ("pi*D*n <= 4 [m/s]", 4 - pi),
        ("r*n <= f*L", 20 - pi),
        ("n*1 [h] >= 30000", 6000),
        ("N <= 6", 1),
        ("feed <= 0.5 [mm]", 0.3),
    ],
)
def test_limits(limit, margin):
    assert worked_out(MACHINE, limit=limit)[2:] == (pytest.approx(margin), ())


@pytest.mark.parametrize("limit", ["sqrt(k/m) >= f", "sqrt(k/m)/(2*pi) >= w", "lead*n <= r*n", "n/60 <= 20 [Hz]"])
def test_a_doubt_on_either_side_of_a_limit_is_named(limit):
    with pytest.raises(InputError, match=r"turns or radians|second time"):
        worked_out(MACHINE, limit=limit)


_SPEEDS = {"rpm": 600, "rps": 10, "rev/min": 600, "1/min": 600, "Hz": 10, "kHz": 0.01, "rad/s": OMEGA, "deg/s": 3600}
_PRODUCTS = [
    ("2 pi s T", "W", 100 * OMEGA),
    ("s T", "W", 100 * OMEGA),
    ("pi D s", "m/s", pi),
    ("s r", "m/s", pi),
    ("s feed", "mm/s", 2),
    ("m r s^2", "N", 0.5 * OMEGA**2),
    *(("s", unit, value) for unit, value in _SPEEDS.items()),
]


@given(st.sampled_from(sorted(_SPEEDS)), st.sampled_from(_PRODUCTS), st.randoms())
def test_no_unit_of_speed_and_no_order_of_factors_gives_a_wrong_answer(speed, product, random):
    factors, unit, expected = product[0].split(), *product[1:]
    random.shuffle(factors)
    reading = examine(text_with(f"s {_SPEEDS[speed]} {speed}, {MACHINE}", "*".join(factors), unit))
    if reading.errors:
        assert "2π" in reading.errors[0].message
    else:
        assert designopt.evaluate(reading.problem(), {"x": 1}).formulas["result"] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("entries", "words"),
    [
        ('a = { value = "pi/2", unit = "deg" }', "looks like radians"),
        ('c = "pi*0.1 [m]"\nv = { value = "c*1 [rpm]", unit = "m/s" }', "mm/rev"),
    ],
)
def test_doubts_in_a_constants_formula(entries, words):
    text = text_with("z 1").replace("[formulas]", f"{entries}\n[formulas]")
    assert words in examine(text).errors[0].advice
