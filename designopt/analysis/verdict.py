"""What a run amounts to, in plain sentences. It never claims a proof."""

import numpy as np

from designopt.analysis.indicators import Scale
from designopt.analysis.usage import bound_reached, limit_usage
from designopt.arrays import Floats
from designopt.engine.result import STOP_REASONS, Result
from designopt.wording import counted, duration, listed, quantity

RUNAWAY_ADVICE = (
    "The design shown is only where the search stopped; do not build it. "
    "Look for a divisor or a logarithm that nears zero, and add the limit that is missing."
)
_NO_LIMIT = 1e6  # a bound this large is often typed for "no limit"


def headline(result: Result) -> str:
    designs = result.designs
    if len(designs) == 0:
        return "No design could be evaluated." if result.evaluations else "No design has been evaluated yet."
    if not result.feasible:
        broken = [f"{u.constraint.name} ({u.comparison})" for u in limit_usage(designs) if u.state == "broken"]
        return f"No design that meets all limits was found. The closest breaks {listed(broken, 4)}."
    if result.runaway:
        return _runaway(result)
    limits = bool(result.problem.constraints)
    if len(result.problem.objectives) > 1:
        return f"{counted(len(designs), 'trade-off design')} found" + ("; each meets all limits." if limits else ".")
    objective = result.problem.objectives[0]
    value = quantity(float(designs.objectives[0, 0]), objective.unit)
    return f"Best {objective.name} found: {value}." + (" It meets all limits." if limits else "")


def _runaway(result: Result) -> str:
    problem = result.problem
    if len(problem.objectives) > 1:
        return f"The trade-off has no end: an objective improves without end along {listed(result.runaway)}."
    objective, named = problem.objectives[0], zip(problem.variables, result.designs.values[0].tolist(), strict=True)
    places = [
        f"{v.name} nears {quantity(0 if abs(x) < 1e-25 else x, v.unit)}" for v, x in named if v.name in result.runaway
    ]
    course = "rises" if objective.maximize else "falls"
    return f"There is no best design: {objective.name} {course} without end as {listed(places)}."


def design_title(result: Result) -> str:
    """For the design that a run with one objective reports."""
    return (
        "Where the search stopped" if result.runaway else "Best design found" if result.feasible else "Closest design"
    )


def status(result: Result) -> str:
    """A few words, for a status bar."""
    if not result.feasible:
        return "nothing meets all limits" + ("" if result.stop else " yet")
    if result.runaway:
        return "the objective improves without end"
    objectives = result.problem.objectives
    if len(objectives) > 1:
        return counted(len(result.designs), "trade-off design")
    return (
        f"best {objectives[0].name} {quantity(float(result.designs.objectives[0, 0]), objectives[0].unit)} · "
        "meets all limits"
    )


def remarks(result: Result) -> list[str]:
    lines = [f"{counted(result.evaluations, 'evaluation')} in {duration(result.seconds)}; {STOP_REASONS[result.stop]}."]
    if result.runaway:
        lines.append(RUNAWAY_ADVICE)
    elif result.stop and result.feasible and len(result.problem.objectives) == 1:
        lines += _vast_bounds(result) + _agreement(result) * (result.stop != "exhausted")
    lines += [warning.advice for warning in result.problem.warnings if not warning.key]  # about the run as a whole
    if result.failed:
        causes = sorted(result.faults.items(), key=lambda item: -item[1])
        lines.append(
            f"{counted(result.failed, 'design')} failed: no value from {listed(f'{n} ({c:,})' for n, c in causes)}."
        )
    return lines


def _vast_bounds(result: Result) -> list[str]:
    pairs = zip(result.problem.variables, result.designs.values[0].tolist(), strict=True)
    return [
        f"{v.name} is at its {bound}, {quantity(x, v.unit)}. If that stands for 'no limit', a real limit is missing."
        for v, x in pairs
        if (bound := bound_reached(v, x)) and abs(x) >= _NO_LIMIT and v.high - v.low >= 0.99 * abs(x) and not v.choices
    ][:3]


def _agreement(result: Result) -> list[str]:
    if result.starts_agreeing > 1 and result.version == "1.0.0":
        return ["Version 1.0.0 could count starts as agreeing when they did not. Run again to confirm this value."]
    if result.starts_agreeing > 1:
        count = f"{result.starts_agreeing} of {result.starts} independent starts"
        return [f"{count} agreed on this value, which is evidence but not proof that it is the best."]
    if result.solver == "auto":
        remedy = "Resume the run." if result.broke_down else "Try more effort."
        return [f"No second independent start confirmed this value, so a better design may exist. {remedy}"]
    return []


def hypervolume_history(result: Result) -> tuple[Floats, Floats]:
    """Evaluations and hypervolumes, all scaled to the range of the newest front."""
    signs = result.problem.signs
    frames = [*result.history.fronts, (result.evaluations, result.designs.objectives)] if result.feasible else []
    scale = Scale(result.designs.minimised[result.designs.feasible])
    return np.array([float(count) for count, _ in frames]), np.array([scale.hypervolume(f * signs) for _, f in frames])
