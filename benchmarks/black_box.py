"""Hides a formula problem's results inside a Python model, so that it runs as a costly one does."""

from pathlib import Path

from designopt.engine.loading import load
from designopt.formats.problem_file.document import Document
from designopt.problem.definition import Problem

_MODEL = """import time
from pathlib import Path
from designopt.problem.designs import Designs
from designopt.formats.problem_file.reader import read_problem

PROBLEM = read_problem(Path(__file__).with_name("hidden.toml").read_text("utf-8"))

def analyse(design):
    time.sleep({seconds})
    values = PROBLEM.values_of({{v.name: design[v.name] for v in PROBLEM.variables}})
    found = Designs.calculate(PROBLEM, values[None])
    numbers = [*found.objectives[0], *found.left[0], *found.right[0]]
    return {{f"out{{i}}": f"{{number:.{digits}g}}" for i, number in enumerate(numbers)}}
"""


def as_black_box(problem: Problem, folder: Path, digits: int = 17, seconds: float = 0.0) -> Problem:
    (folder / "hidden.toml").write_text(problem.source.text, "utf-8")
    (folder / "model.py").write_text(_MODEL.format(digits=digits, seconds=seconds))
    document, sides = Document(problem.source.text), len(problem.sides)
    for section in ("formulas", "objectives", "constraints"):
        document.set((section,), None)
    document.set(("model",), {"python": "model.py:analyse", "outputs": [f"out{i}" for i in range(1 + 2 * sides)]})
    document.set(("objectives", "aim"), {"minimize": "out0"})
    for side, (_, relation) in enumerate(problem.sides, 1):
        document.set(("constraints", f"side{side}"), f"out{side} {relation} out{side + sides}")
    (folder / "box.toml").write_text(document.text, "utf-8")
    return load(folder / "box.toml")
