"""Problems of one formula over named quantities, with their units converted."""

import designopt
from designopt.formats.problem_file.reader import read_problem
from tests.helpers import problem_text


def text_with(quantities, formula="1", unit="", limit="x >= 0", formulas=None):
    """`quantities` is like "n 1000 rpm, D 100 mm"; `formulas` gives each name's formula and unit."""
    stated = (item.split() for item in quantities.split(","))
    lines = ["[constants]", *(f'{n} = {{ value = {v}, unit = "{"".join(u)}" }}' for n, v, *u in stated), "[formulas]"]
    for name, (text, in_unit) in ((formulas or {}) | {"result": (formula, unit)}).items():
        lines.append(f'{name} = {{ formula = "{text}", unit = "{in_unit}" }}')
    return problem_text("x", limit, top='units = "convert"', more="\n".join(lines)).replace(
        "\nf = { min", "\naim = { min"
    )


def worked_out(*arguments, **parts):
    """The result, its unit, the limit's margin, and the warnings."""
    problem = read_problem(text_with(*arguments, **parts))
    design = designopt.evaluate(problem, {"x": 1})
    return design.formulas["result"], problem.formulas[-1].unit, design.margins["c1"], problem.warnings
