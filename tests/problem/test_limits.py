"""What it takes to meet a limit."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import designopt
from designopt import InputError
from designopt.analysis.usage import limit_usage
from designopt.problem.designs import Designs
from tests.helpers import case, make

XY = "x = { min = 0, max = 10 }\ny = { min = 0, max = 10 }"
WHOLE = "n = { min = 0, max = 9, integer = true }\nm = { values = [0, 2, 3] }\nx = { min = 0, max = 9 }"


def at(problem, *values):
    return Designs.calculate(problem, np.array([values], dtype=float))


@pytest.mark.parametrize("size", [1e-15, 1e-9, 1e-6, 1e-3, 1, 1e9])
@pytest.mark.parametrize(
    ("limit", "more"),
    [
        ("S*x == 5*S", ""),
        ("S*x == S*y", ""),
        ("S*x - 5*S == 0", ""),
        ("0 == (x - y)*S", ""),
        ("abs(S*x - S*y) == 0", ""),
        ("gap/2 == 0", '[formulas]\nvolume = "S*x"\ngap = "volume - S*y"'),
        ("sum(S*x, -S*y) == 0", ""),
    ],
)
def test_an_equality_is_as_strict_at_every_size(limit, more, size):
    problem = make("x", limit, variables=XY, more=f"{more}\n[constants]\nS = {size}")
    assert not at(problem, 4, 5).feasible[0] and not at(problem, 5.0001, 5).feasible[0]
    assert at(problem, 5, 5).feasible[0] and at(problem, 5 + (5e-7 if size <= 1 else 1e-15), 5).feasible[0]


def test_the_small_volume_is_not_met_by_a_smaller_one():
    design = designopt.evaluate(case("small-equality"), {"r": 0.01, "h": 4e-6 / (np.pi * 1e-4)})
    assert design.broken == ("volume",)


def test_a_small_gap_between_large_terms_is_held_to_its_own_size():
    problem = make("x", "x - y == 5e-6", variables=XY)
    assert at(problem, 1 + 5e-6, 1).feasible[0] and not at(problem, 1 + 4.5e-6, 1).feasible[0]


def test_where_nothing_cancels_the_floor_is_the_typical_size_and_never_above_one():
    for factor in (1e-9, 1.0):
        problem = make("x", f"{factor}*sin(x) == 0")
        assert at(problem, np.pi + 1e-7).feasible[0] and not at(problem, np.pi + 1e-5).feasible[0]
    assert not at(make("x", "1e6*sin(x) == 0"), np.pi + 1e-11).feasible[0]
    assert not at(make("x", "1e6*x - 1e6 == 0"), 1 + 1e-11).feasible[0]


@pytest.mark.parametrize(
    "limit",
    [
        "n > m",
        "m < n",
        "2*n > 2*m",
        "n^3 - abs(m)^3 > 0",
        "max(n, 0) > floor(x)",
        "if(x > 99, 7, n) > round(x)",
        "m < n < 99",
        "not n <= m",
    ],
)
def test_whole_numbers_compare_strictly_and_without_a_warning(limit):
    problem = make("x", limit, variables=WHOLE)
    assert problem.warnings == ()
    assert not at(problem, 2, 2, 2).feasible[0] and at(problem, 3, 2, 2).feasible[0]


@pytest.mark.parametrize("limit", ["n > x", "n/2 > m/2", "n + 0.5 > m + 0.5", "sqrt(n) > sqrt(m)", "n^-1 < m^-1"])
def test_other_numbers_may_sit_on_the_limit_with_a_warning(limit):
    problem = make("x", limit, variables=WHOLE)
    assert "may sit exactly on this limit" in str(problem.warnings[0])
    assert at(problem, 2, 2, 2).feasible[0]


def test_a_catalogue_column_is_whole_only_if_every_cell_is():
    table = "[tables.t]\na = { teeth = 12, mass = 1 }\nb = { teeth = 20, mass = 1.5 }"
    problem = make("g.mass", "g.teeth > 12", "g.mass > 1", variables='g = { table = "t" }', more=table)
    assert at(problem, 0)[0].broken == ("c1",)


def test_a_strict_limit_reads_as_it_was_typed():
    broken, tight = (limit_usage(at(case("strict-whole"), n, 1))[1] for n in (1, 2))
    assert (broken.comparison, broken.margin) == ("1, needs > 1", -1)
    assert (tight.comparison, tight.margin, tight.state, tight.share) == ("2 > 1", 0, "active", 1)


@pytest.mark.parametrize(
    ("limit", "x", "y", "margin", "is_met"),
    [
        ("x <= 1 or x >= 3", 2.2, 0, -0.8, False),
        ("x <= 1 OR x >= 3", 0.25, 0, 0.75, True),
        ("or(x <= 1, x >= 3)", 7, 0, 4, True),
        ("x >= 1 and y <= 4", 3, 5, -1, False),
        ("x == 0 or 3 <= x <= 5", 0, 0, 0, True),
        ("x == 0 or 3 <= x <= 5", 6, 0, -1, False),
        ("x <= 1 or x >= 3 and y >= 2", 4, 1.5, -0.5, False),
        ("(x <= 1 or x >= 3) and y >= 2", 0, 1.5, -0.5, False),
        ("not (1 <= x <= 3)", 2.5, 0, -0.5, False),
        ("x <= 1 or ln(x - 1) >= 1", 0.5, 0, 0.5, True),
        ("x == 5 or y >= 1e-9", 5.000001, 0, -1e-6, True),
    ],
)
def test_and_takes_the_least_margin_and_or_the_greatest(limit, x, y, margin, is_met):
    design = at(make("x", limit, variables=XY), x, y)[0]
    assert (design.margins["c1"], design.feasible, not design.broken) == (pytest.approx(margin), is_met, is_met)


def test_a_choice_fails_only_when_no_alternative_has_a_value():
    problem = make("x", "sqrt(x - 5) >= 1 or sqrt(y - 5) >= 1", variables=XY)
    assert [bool(at(problem, x, 0).failed[0]) for x in (0, 9)] == [True, False]


def test_alternatives_keep_their_own_units():
    variables = 'x = { min = 0, max = 10, unit = "m" }\ny = { min = 0, max = 10, unit = "kg" }'
    problem = make("x", "x <= 500 [mm] or y >= 3000 [g]", variables=variables, top='units = "convert"')
    assert [limit_usage(at(problem, *values))[0].comparison for values in ((0.1, 0), (9, 4))] == [
        "0.1 ≤ 0.5 m",
        "4 ≥ 3 kg",
    ]


@pytest.mark.parametrize("limit", ["x <= 1 or y", "x and y", "not x == 1", "x <= 1 or 1 <= y >= 0"])
def test_what_is_no_comparison_is_refused(limit):
    with pytest.raises(InputError):
        make("x", limit, variables=XY)


COMPARISONS = st.builds(
    "{} {} {}".format,
    st.sampled_from(["n", "m", "n + m", "n*m"]),
    st.sampled_from(["<", "<=", ">", ">="]),
    st.integers(0, 4),
)
CONDITIONS = st.recursive(
    COMPARISONS,
    lambda part: (
        st.builds("({} {} {})".format, part, st.sampled_from(["and", "or"]), part) | st.builds("(not {})".format, part)
    ),
    max_leaves=6,
)


@given(CONDITIONS)
def test_a_limit_on_whole_numbers_holds_exactly_when_python_says_so(condition):
    variables = "n = { min = 0, max = 3, integer = true }\nm = { min = 0, max = 3, integer = true }"
    pairs = list(itertools.product(range(4), repeat=2))
    designs = Designs.calculate(make("n", condition, variables=variables), np.array(pairs, dtype=float))
    expected = [eval(condition, {"n": n, "m": m}) for n, m in pairs]
    assert designs.feasible.tolist() == (designs.margins[:, 0] >= 0).tolist() == expected
