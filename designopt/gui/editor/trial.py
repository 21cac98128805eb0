"""What each formula comes to at the trial design, so that a slip shows before any run."""

import math

from designopt.analysis.usage import limit_usage
from designopt.formats.problem_file.read_constants import DerivedConstant
from designopt.formats.problem_file.reader import Reading
from designopt.problem.designs import Designs
from designopt.wording import number, quantity


def trial_values(reading: Reading) -> dict[tuple[str, str], tuple[str, str]]:
    """A text and its colour, by section and name."""
    problem = reading.draft
    if problem is None:
        return {}
    design = Designs.calculate(problem, problem.trial[None])
    missing = ("needs the model", "muted") if problem.model else ("undefined here", "bad")
    found = {}
    for section, entries, values in (
        ("formulas", problem.formulas, design.formulas),
        ("objectives", problem.objectives, design.objectives),
    ):
        for entry, value in zip(entries, values[0].tolist(), strict=True):
            found[section, entry.name] = (quantity(value, entry.unit), "muted") if math.isfinite(value) else missing
    for usage in limit_usage(design):
        text = f"{'✗' if usage.state == 'broken' else '✓'} {usage.comparison}"
        found["constraints", usage.constraint.name] = missing if usage.state == "undefined" else (text, "muted")
    return found


def given_values(reading: Reading) -> dict[tuple[str, str, str], str]:
    """What the constants' formulas, the bounds and the starts come to, by section, name and key."""
    problem = reading.draft
    if problem is None:
        return {}
    derived = (c for c in problem.constants if isinstance(c, DerivedConstant))
    found = {("constants", c.name, "value"): quantity(c.value, c.unit) for c in derived}
    for v in problem.variables:
        for key, value in (("min", v.low), ("max", v.high), ("start", v.start)):
            if value is not None and not v.catalogue:
                found["variables", v.name, key] = number(value)
    return found
