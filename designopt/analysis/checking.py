"""Warnings that only show when a problem's formulas are tried on random designs."""

import numpy as np

from designopt.errors import Diagnostic
from designopt.formats.problem_file.toml_text import TomlText
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs
from designopt.wording import listed

_TRIED = 400


def warnings_of(problem: Problem) -> list[Diagnostic]:
    """The reader's warnings and these. No model runs."""
    if problem.source.suite:
        return []
    points = np.random.default_rng(0).random((_TRIED, len(problem.cube.axes)))
    designs = Designs.calculate(problem, problem.cube.decode(points))
    toml = TomlText(problem.source.text, problem.source.path)
    found = [*_loose_equalities(designs), *_undefined(designs), *_unused(problem)]
    return [*problem.warnings, *map(toml.placed, found)]


def _loose_equalities(designs: Designs) -> list[Diagnostic]:
    off = np.abs(designs.residuals)
    # Discrete variables can meet an equality exactly, and that is no looseness.
    by_tolerance = (off <= designs.allowance) & (off > 1e-12 * np.maximum(np.abs(designs.left), np.abs(designs.right)))
    remedy = "Set a smaller tolerance, to suit the size of its two sides."
    return [
        Diagnostic(
            f"The tolerance is so loose that {share:.0%} of random designs meet this equality.",
            remedy,
            True,
            ("constraints", c.name),
        )
        for (c, relation), share in zip(designs.problem.sides, by_tolerance.mean(axis=0), strict=True)
        if relation == "==" and share > 0.01
    ]


def _undefined(designs: Designs) -> list[Diagnostic]:
    if designs.problem.model or designs.failed.mean() < 0.95:
        return []
    name = designs.faults().most_common(1)[0][0]
    key = next((key for key in designs.problem.uses if key[1] == name), ())
    remedy = "Look for a division by zero, or the root or logarithm of a negative number."
    return [Diagnostic(f"It has no value for {designs.failed.mean():.0%} of random designs.", remedy, True, key)]


def _unused(problem: Problem) -> list[Diagnostic]:
    used = {name.partition(".")[0] for names in problem.uses.values() for name in names}
    names = [] if problem.model else [v.name for v in problem.cube.axes if v.name not in used]
    message = f"No formula uses {listed(names)}, so the value reported for it will mean nothing."
    return [Diagnostic(message, "Use it or remove it.", True, ("variables", names[0]))] if names else []
