"""Formulas in the place of numbers, and warnings about pasted ones, in the editor."""

import math

import pytest

from designopt.gui.editor.fields import SECTIONS
from tests.gui.editor.test_editor import ENTER, add, grid_of
from tests.gui.user import pixels_of
from tests.helpers import problem_text


def test_bounds_and_constants_take_formulas_show_their_values_and_follow_a_rename(user):
    user.press("New problem")
    add(user, "constants", "span", "8")
    add(user, "constants", "half", "span/2")
    add(user, "variables", "x", "-half", "2*pi")
    add(user, "objectives", "f", "", "x")
    user.click_cell(grid_of(user, "constants"), 0)
    user.keys("L", ENTER)
    constants, variables = (grid_of(user, section).model() for section in ("constants", "variables"))
    assert [constants.index(row, 1).data() for row in (0, 1)] == ["8", "L/2 = 4"]
    assert [variables.index(0, column).data()[:12] for column in (1, 2)] == ["-half = -4", "2*pi = 6.283"]
    (x,) = user.workspace.problem().variables
    assert (x.low, x.high) == (-4, 2 * math.pi)


def test_a_constants_formula_is_checked_as_it_is_typed_and_marked_in_its_own_cell(user, tmp_path):
    (tmp_path / "p.toml").write_text(problem_text(more="[constants]\nspan = 8\nhalf = 1"))
    page = user.open(tmp_path / "p.toml").problem_page
    grid = grid_of(user, "constants")
    user.click_cell(grid, 1, 1)
    user.keys("span/2")
    user.wait(lambda: page.advice.text() == "That comes to 4")
    user.keys("*x*1")
    user.wait(lambda: "only use constants" in page.advice.text())
    user.keys(ENTER)
    assert grid.model().fault(grid.model().index(1, 1)).span == (7, 8)


def test_a_formula_from_excel_is_warned_about_as_it_is_typed(user, tmp_path):
    (tmp_path / "p.toml").write_text(problem_text())
    page = user.open(tmp_path / "p.toml").problem_page
    user.click_cell(grid_of(user, "objectives"), 0, 2)
    user.keys("=EXP(-x^2)")
    user.wait(lambda: "Excel reads it as (-x)^2" in page.advice.text())
    assert pixels_of(user.window.focusWidget(), "chosen") > 5
    user.keys(ENTER)
    assert page.messages.item(0).text().startswith("⚠ f: Here -x^2")


@pytest.mark.parametrize(
    ("typed", "key", "value"),
    [
        ("pi/8", "step", "pi/8"),
        ("span - 1", "step", "span - 1"),
        ("max(a, b, 1)", "step", "max(a, b, 1)"),
        ("1/8, 0.5, 3 * gap", "values", ["1/8", 0.5, "3 * gap"]),
        ("1 2 -3", "values", [1, 2, -3]),
        ("steels (2020)", "table", "steels (2020)"),
    ],
)
def test_a_step_or_a_list_may_hold_formulas(typed, key, value):
    options = next(field for field in SECTIONS[0].fields if "step" in field.keys)
    assert options.write({}, typed)[key] == value
