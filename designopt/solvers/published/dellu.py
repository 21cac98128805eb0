"""DELLU: differential evolution that skips trials which a Lipschitz lower bound says cannot help."""

from dataclasses import dataclass

import numpy as np

from designopt.arrays import Bools, Floats, Ints
from designopt.solvers import operators, pareto
from designopt.solvers.options import option, population_option
from designopt.solvers.published import de
from designopt.solvers.search import Scores, Search

REGIONS_KEPT = 200
# With too small an M the bound is no bound, and could skip every trial for ever.
MOST_SKIPPED_GENERATIONS = 20


@dataclass(frozen=True)
class DelluOptions:
    population: int = population_option(50)
    F: float = option(0.5, "Size of the difference step", 0.01, 2)
    CR: float = option(0.5, "Share of variables taken from the mutant")
    slope_factor: float = option(0.1, "M, as a multiple of the steepest slope in the population", 0.0001, 100)
    skip_target: bool = option(True, "Skip a trial whose bound is worse than its target")
    skip_best: bool = option(False, "Skip a trial whose bound is worse than the best design")
    skip_regions: bool = option(False, "Remember hopeless regions and skip trials in them")
    neighbour_step: bool = option(True, "After a win, also step from the worse neighbour to the better")
    bound_step: bool = option(False, "After a win, also step towards the bound's minimum")


def lifted(x: Floats) -> Floats:
    return np.column_stack((x, 1 - x.sum(axis=1)))


def support_vectors(x: Floats, value: Floats, slope: float) -> Floats:
    return value[:, None] / slope - lifted(x)


def lower_bounds(supports: Floats, points: Floats, slope: float) -> Floats:
    """Each point's bound from each of its supports, which have the shape (points, neighbours, n + 1)."""
    return slope * (supports + lifted(points)[:, None]).min(axis=2)


def region_minimum(corner: Floats, slope: float) -> tuple[Floats, Floats]:
    """The least of the bound within each region, and where it lies."""
    level = (corner.sum(axis=1) + 1) / corner.shape[1]
    return slope * level, (level[:, None] - corner)[:, :-1]


def steepest_slope(members: Scores) -> float:
    distance = pareto.distances(members.x, members.x)
    apart = distance > 1e-6 * distance.max()
    return float((np.abs(members.value[:, None] - members.value)[apart] / distance[apart]).max(initial=0.0))


class _Screen:
    """What the population's bounds say about one generation of trials."""

    def __init__(self, members: Scores, points: Floats, slope: float) -> None:
        nearest: Ints = np.argpartition(pareto.distances(points, members.x), 1, axis=1)[:, :2]
        supports = support_vectors(members.x, members.value, slope)[nearest]
        bounds = lower_bounds(supports, points, slope)
        rows = np.arange(len(points))
        self.estimate = bounds.max(axis=1)
        self.floor, lowest = region_minimum(supports.min(axis=1), slope)
        self.bound_step = lowest - members.x[nearest[rows, bounds.argmax(axis=1)]]
        better = members.value[nearest].argmin(axis=1)
        self.neighbour_step = members.x[nearest[rows, better]] - members.x[nearest[rows, 1 - better]]
        # A region is remembered as the box that its two neighbours span, widened to hold the trial.
        corners = np.concatenate((members.x[nearest], points[:, None]), axis=1)
        self.boxes = np.stack((corners.min(axis=1), corners.max(axis=1)), axis=1)


def dellu(search: Search, options: DelluOptions) -> None:
    population = search.begin(operators.uniform(search, options.population))
    regions = np.empty((0, 2, search.dimension))
    skipped_total = idle = 0
    while True:
        search.checkpoint()
        points = operators.redraw_outside(search.rng, de.trials(search.rng, population, options.F, options.CR))
        members = population.take(~population.failed)
        slope = options.slope_factor * steepest_slope(members) if len(members) > 1 else 0.0
        screen = _Screen(members, points, slope) if 0 < slope < np.inf else None
        skipped: Bools = np.zeros(len(points), dtype=bool)
        if screen and idle < MOST_SKIPPED_GENERATIONS:
            best = operators.best_of(population).value[0]
            skipped |= options.skip_target & (screen.estimate > population.value)
            skipped |= options.skip_best & (screen.estimate > best)
            if options.skip_regions:
                hopeless = screen.boxes[skipped & population.feasible & (screen.floor > best)]
                inside = (regions[:, 0] <= points[:, None]) & (points[:, None] <= regions[:, 1])
                skipped |= np.any(inside.all(axis=2), axis=1)
                regions = np.concatenate((regions, hopeless))[-REGIONS_KEPT:]
            skipped &= population.feasible
        skipped_total += int(skipped.sum())
        search.report({"evaluations skipped": skipped_total})
        idle = idle + 1 if skipped.all() else 0
        winners = _challenge(search, population, np.flatnonzero(~skipped), points)
        if screen and (options.neighbour_step or options.bound_step):
            step = options.neighbour_step * screen.neighbour_step + options.bound_step * screen.bound_step
            _challenge(search, population, winners, operators.redraw_outside(search.rng, points + options.F * step))


def _challenge(search: Search, population: Scores, rows: Ints, points: Floats) -> Ints:
    """Tries the points of these rows against their members; returns the rows replaced."""
    if len(rows) == 0:
        return rows
    new = search.evaluate(points[rows])
    won = ~operators.beats(population.take(rows), new)
    population.put(rows[won], new.take(won))
    return rows[won]
