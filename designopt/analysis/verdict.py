"""What a run amounts to, in plain sentences. It never claims a proof."""

import numpy as np

from designopt.analysis.indicators import Scale
from designopt.analysis.usage import limit_usage
from designopt.arrays import Floats
from designopt.engine.result import STOP_REASONS, Result
from designopt.wording import counted, duration, listed, quantity


def headline(result: Result) -> str:
    designs = result.designs
    if len(designs) == 0:
        return "No design could be evaluated." if result.evaluations else "No design has been evaluated yet."
    if not result.feasible:
        broken = [f"{u.constraint.name} ({u.comparison})" for u in limit_usage(designs) if u.state == "broken"]
        return f"No design that meets all limits was found. The closest breaks {listed(broken, 4)}."
    limits = bool(result.problem.constraints)
    if len(result.problem.objectives) > 1:
        return f"{counted(len(designs), 'trade-off design')} found" + ("; each meets all limits." if limits else ".")
    objective = result.problem.objectives[0]
    value = quantity(float(designs.objectives[0, 0]), objective.unit)
    return f"Best {objective.name} found: {value}." + (" It meets all limits." if limits else "")


def status(result: Result) -> str:
    """A few words, for a status bar."""
    if not result.feasible:
        return "nothing meets all limits" + ("" if result.stop else " yet")
    objectives = result.problem.objectives
    if len(objectives) > 1:
        return counted(len(result.designs), "trade-off design")
    return (
        f"best {objectives[0].name} {quantity(float(result.designs.objectives[0, 0]), objectives[0].unit)} · "
        "meets all limits"
    )


def remarks(result: Result) -> list[str]:
    lines = [f"{counted(result.evaluations, 'evaluation')} in {duration(result.seconds)}; {STOP_REASONS[result.stop]}."]
    if result.stop and result.feasible and len(result.problem.objectives) == 1 and result.stop != "exhausted":
        lines += _agreement(result)
    if result.failed:
        causes = sorted(result.faults.items(), key=lambda item: -item[1])
        lines.append(
            f"{counted(result.failed, 'design')} failed: no value from {listed(f'{n} ({c:,})' for n, c in causes)}."
        )
    return lines


def _agreement(result: Result) -> list[str]:
    if result.starts_agreeing > 1:
        count = f"{result.starts_agreeing} of {result.starts} independent starts"
        return [f"{count} agreed on this value, which is evidence but not proof that it is the best."]
    if result.solver == "auto":
        return ["No second independent start confirmed this value, so a better design may exist. Try more effort."]
    return []


def hypervolume_history(result: Result) -> tuple[Floats, Floats]:
    """Evaluations and hypervolumes, all scaled to the range of the newest front."""
    signs = result.problem.signs
    frames = [*result.history.fronts, (result.evaluations, result.designs.objectives)] if result.feasible else []
    scale = Scale(result.designs.minimised[result.designs.feasible])
    return np.array([float(count) for count, _ in frames]), np.array([scale.hypervolume(f * signs) for _, f in frames])
