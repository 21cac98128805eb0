"""Constants, bounds and starts that are formulas of constants."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import designopt
from designopt import InputError
from designopt.analysis.tolerances import find_yield
from designopt.engine.loading import with_constants
from designopt.engine.session import Session
from designopt.evaluation.model_runner import Execution
from designopt.formats.problem_file.document import Document
from designopt.formats.problem_file.read_constants import scattering, with_inherited_scatter
from designopt.formats.problem_file.reader import examine, read_problem
from designopt.problem.designs import Designs
from designopt.study.storage import load_study
from tests.helpers import SEED, make, problem_text

BEAM = """
[constants]
reach = "2*half"  # used before it is defined
half = "span/2"
span = 8
[variables]
x = { min = "span/8", max = "reach", start = "half" }
[objectives]
f = { maximize = "x" }
"""
CONVERT = 'units = "convert"'


def values_of(problem):
    return {constant.name: constant.value for constant in problem.constants}


def test_constants_bounds_and_starts_follow_from_constants():
    problem = read_problem(BEAM)
    assert list(values_of(problem).items()) == [("reach", 8), ("half", 4), ("span", 8)]
    assert [(x.low, x.high, x.start) for x in problem.variables] == [(1, 8, 4)]


def test_every_kind_of_variable_takes_formulas():
    variables = """x = { min = "-np.pi", max = "2*pi" }
    n = { min = "0.1*30", max = "0.7/0.1", integer = true }
    s = { min = 0, max = 1, step = "1/4" }
    t = { values = ["1/8", 0.5, "25%"] }"""
    x, n, s, t = make("x", variables=variables).variables
    assert (x.low, x.high, n.low, n.high, s.levels, t.choices) == (-math.pi, 2 * math.pi, 3, 7, 5, (0.125, 0.25, 0.5))


@given(st.permutations(range(6)), st.integers(-9, 9))
def test_the_order_of_constants_does_not_matter(order, first):
    lines = [f'c{n} = "2*c{n - 1} + 1"' if n else f"c0 = {first}" for n in order]
    assert values_of(make(more="\n".join(["[constants]", *lines])))["c5"] == 32 * first + 31


@pytest.mark.parametrize(
    ("constants", "bound", "words"),
    [
        ('a = "b"\nb = "a"', "a", "circle.*as a number"),
        ('a = "2*x"', "a", "only use constants, and 'x' is not one"),
        ("", "2*f", "only use constants.*add a limit"),
        ('a = "1/0"', "a", "no finite value"),
        ("span = 1", "2*spam", "Did you mean 'span'"),
        ("", "10 mm", "give its unit separately"),
        ("", "2pi", r"2\*pi"),
        ("", "10 [mm]", "only labels"),
        ("", "", "empty"),
    ],
)
def test_a_fault_is_reported_once_and_in_its_place(constants, bound, words):
    text = problem_text(variables=f'x = {{ min = 0, max = "{bound}" }}', more=f"[constants]\n{constants}")
    assert len(examine(text).errors) == 1
    with pytest.raises(InputError, match=rf"line \d+, column \d+: (constants|variables).*{words}"):
        read_problem(text)


@pytest.mark.parametrize(
    ("bound", "unit", "expected"),
    [
        ("span/4", "mm", 500),
        ("span - 1 [in]", "mm", 1974.6),
        ("2*pi", "mm", 2 * math.pi),
        ("2*45", "deg", 90),
        ("atan(1)", "deg", 45),
        ("span/1 [cm]", "", 200),
        ("5%", "%", 5),
        ("5%", "", 0.05),
        ("hot + 10 [delta_degC]", "K", 383.15),
    ],
)
def test_a_bound_is_converted_to_its_variables_unit(bound, unit, expected):
    constants = '[constants]\nspan = { value = 2, unit = "m" }\nhot = { value = 100, unit = "degC" }'
    problem = make(variables=f'x = {{ min = 0, max = "{bound}", unit = "{unit}" }}', top=CONVERT, more=constants)
    assert problem.variables[0].high == pytest.approx(expected)


@pytest.mark.parametrize("unit", ["kg", ""])
def test_a_bound_of_the_wrong_dimension_is_refused(unit):
    with pytest.raises(InputError, match="The result is in m"):
        make(variables=f'x = {{ min = 0, max = "2 [m]", unit = "{unit}" }}', top=CONVERT)


def test_a_percentage_fills_a_value_that_is_labelled_in_percent():
    problem = make(more='[constants]\na = { value = "5%", unit = "%" }\nb = { value = "a*110%", unit = "%" }')
    assert values_of(problem) == {"a": 5, "b": 5.5}


def test_setting_a_constant_moves_all_that_follows_from_it():
    problem = with_constants(read_problem(BEAM), {"span": "4*pi"})
    assert problem.variables[0].high == values_of(problem)["reach"] == 4 * math.pi
    assert values_of(with_constants(problem, {"half": 3})) == {"reach": 6, "half": 3, "span": 4 * math.pi}
    with pytest.raises(InputError, match="needs a number"):
        with_constants(problem, {"span": "long"})


def test_a_constant_that_is_set_keeps_the_unit_that_its_formula_gave():
    problem = make(top=CONVERT, more='[constants]\nb = { value = 3, unit = "mm" }\narea = "b^2"')
    for found, value in ((problem, 9), (with_constants(problem, {"area": 20}), 20)):
        assert (found.constants[1].value, found.constants[1].unit) == (value, "mm^2")


def test_a_rename_reaches_constants_and_bounds_but_not_a_catalogues_row():
    others = 'm = { table = "t", start = "span" }\nv = { values = [1, "span*np.pi"] }\n[tables.t]\nspan = { E = 1 }\n'
    text = BEAM.replace("[objectives]", f"{others}[objectives]")
    document = Document(text)
    document.rename("constants", "span", "np")
    document.rename("constants", "np", "L")
    assert document.text == text.replace("span/", "L/").replace("span*", "L*").replace("span = 8", "L = 8")


def test_solving_saving_and_sweeping_from_the_command_line(cli, tmp_path):
    (tmp_path / "p.toml").write_text(BEAM)
    status, output, _ = cli("solve", "p.toml", "--set", "span=2*3", "--seed", SEED, "--json", "--study", "s.dostudy")
    assert (status, json.loads(output)["runs"][0]["designs"][0]["variables"]["x"]) == (0, pytest.approx(6))
    assert load_study(tmp_path / "s.dostudy").runs[0].result.problem.variables[0].high == 6
    status, output, _ = cli("explain", "s.dostudy", "--sweep", "span=2:10:2", "--json")
    assert status == 0
    assert [step["designs"][0]["variables"]["x"] for step in json.loads(output)["sweep"]] == pytest.approx([2, 10])


def test_a_formula_may_follow_a_constant_that_has_the_name_of_a_built_in_one():
    assert values_of(make(more='[constants]\ntwice = "2*e"\ne = "1 + 2"')) == {"twice": 6, "e": 3}


def test_scatter_passes_to_the_constants_that_follow():
    constants = """[constants]
    c = { value = "b + 1", plus_minus = 1 }
    b = "fixed*a"
    a = { value = 3, deviation = 1 }
    fixed = "1 + 1" """
    problem = make("x + c", variables='x = { min = 0, max = "a" }', more=constants)
    names = [constant.name for constant in scattering(problem.constants)]
    parts = with_inherited_scatter(problem.constants, np.array([[7.0, 6, 3], [7.5, 6, 4]]))
    assert (names, parts.tolist()) == (["c", "b", "a"], [[7, 6, 3], [9.5, 8, 4]])
    varied = read_problem(problem.source.text, varied=names)
    assert Designs.calculate(varied, np.column_stack(([1, 1], parts))).objectives.tolist() == [[8], [10.5]]
    assert designopt.evaluate(varied, {"x": 1}).objectives == {"f": 8}


def test_a_yield_counts_inherited_scatter():
    constants = '[constants]\na = { value = 3, plus_minus = 1 }\nb = "2*a"'
    problem = make("x", "x <= b", variables='x = { min = 0, max = "3*a" }', more=constants)
    with Session(problem, Execution()) as session:
        made = find_yield(session, Designs.calculate(problem, np.array([[5.0]])), SEED)
    assert made.overall.value == pytest.approx(0.75, abs=0.02)
