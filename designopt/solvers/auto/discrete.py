"""Local search with discrete variables: moves to neighbouring levels, with the continuous ones re-solved."""

from dataclasses import replace

import numpy as np

from designopt.arrays import Floats, Ints
from designopt.solvers.auto.goal import Goal, table_of
from designopt.solvers.auto.ledger import Ledger
from designopt.solvers.auto.local import Descent, Manner, descend
from designopt.solvers.search import Scores

_FEWEST_LEVELS_TO_RELAX = 6
_CATALOGUE_MOVES = 24
_COMBINATIONS = 600
_RESOLVES = 6
_MOST_MOVES = 60


def local_search(ledger: Ledger, goal: Goal, start: Scores, manner: Manner, relax: bool = True) -> Descent:
    """With `relax`, finely stepped variables first move as if they were continuous."""
    search = ledger.search
    if len(ledger.discrete) == 0 or start.failed[0]:
        return descend(ledger, goal, start, manner)
    manner = replace(manner, to_beat=np.inf)  # discrete moves may yet close the gap
    fine = np.flatnonzero(search.ordered & (search.levels >= _FEWEST_LEVELS_TO_RELAX))
    rough = None
    if relax and len(fine):
        rough = descend(ledger, goal, start, replace(manner, tolerance=1e-4, iterations=25, relaxed=fine))
        start = rough.last or start
    current = descend(ledger, goal, start, manner)
    tried = {ledger.levels_of(start.x).tobytes()}
    for _ in range(_MOST_MOVES):
        better = _better_neighbour(ledger, goal, current, tried)
        if better is None:
            break
        current = better
    return Descent(rough.best) if rough and goal.key(rough.best) < goal.key(current.best) else current


def _single_moves(ledger: Ledger, levels: Floats) -> tuple[Ints, Floats]:
    """The place among the discrete axes that each move changes, and the level that it changes it to."""
    search, places, targets = ledger.search, [], []
    for place, axis in enumerate(ledger.discrete):
        count, level = int(search.levels[axis]), int(levels[place])
        if search.ordered[axis]:
            reach = [1] if len(ledger.continuous) else [1, 2]
            leap = [int((count / 4) ** search.rng.random()) + 1] if count > 20 else []
            options = {level + sign * step for step in reach + leap for sign in (-1, 1)}
        else:
            options = set(search.rng.choice(count, min(count, _CATALOGUE_MOVES), replace=False).tolist())
        allowed = sorted(option for option in options if 0 <= option < count and option != level)
        places += [place] * len(allowed)
        targets += allowed
    return np.array(places), np.array(targets, dtype=float)


def _better_neighbour(ledger: Ledger, goal: Goal, current: Descent, tried: set[bytes]) -> Descent | None:
    here = current.best
    levels = ledger.levels_of(here.x[0])
    places, targets = _single_moves(ledger, levels)
    moved = np.where(places[:, None] == np.arange(len(levels)), targets[:, None], levels)
    neighbours = ledger.evaluate(ledger.at_levels(here.x[0], moved))
    combined = _promising_combinations(ledger, goal, here, neighbours, places)
    if len(combined):
        neighbours = neighbours.joined(ledger.evaluate(ledger.at_levels(here.x[0], combined)))
    best = goal.best(neighbours)
    if goal.key(best) < goal.key(here):
        tried.add(ledger.levels_of(best.x).tobytes())
        return descend(ledger, goal, best, Manner(first_step=0.5))
    if len(ledger.continuous) == 0:
        return None
    if current.prices is None or goal.key(here)[0] > 0:
        outlook = goal.judge(neighbours.f, neighbours.violation)[1]
    else:
        # The Lagrangian foretells what is left of a move once the continuous variables have made up for it.
        outlook = (table_of(neighbours) - table_of(here)) @ current.prices
        is_catalogue = np.zeros(len(neighbours), dtype=bool)
        is_catalogue[: len(places)] = ~ledger.search.ordered[ledger.discrete[places]]
        outlook[(outlook >= 0) & ~is_catalogue] = np.inf
    hopeful = (neighbours.take([row]) for row in np.argsort(outlook) if np.isfinite(outlook[row]))
    untried = [start for start in hopeful if ledger.levels_of(start.x).tobytes() not in tried]
    for start in untried[:_RESOLVES]:
        tried.add(ledger.levels_of(start.x).tobytes())
        descent = descend(ledger, goal, start, Manner(iterations=25, first_step=0.5, to_beat=goal.to_beat(here)))
        if goal.key(descent.best) < goal.key(here):
            return descent
    return None


def _promising_combinations(ledger: Ledger, goal: Goal, here: Scores, singles: Scores, places: Ints) -> Floats:
    """Levels of the sets of moves that look best if their effects simply add up."""
    rng, levels = ledger.search.rng, ledger.levels_of(here.x[0])
    if len(levels) < 2:
        return np.empty((0, len(levels)))
    counts = np.bincount(places, minlength=len(levels))
    picks = counts.cumsum() - counts + (rng.random((_COMBINATIONS, len(levels))) * counts).astype(np.int64)
    used = rng.random(picks.shape) < rng.uniform(2, 5, (_COMBINATIONS, 1)) / len(levels) * min(1, len(levels) / 5)
    chosen = np.zeros((_COMBINATIONS, len(places)))
    np.put_along_axis(chosen, picks, used & ~singles.failed[picks], axis=1)
    chosen = chosen[chosen.sum(axis=1) > 1]
    predicted = table_of(here) + chosen @ np.where(singles.failed[:, None], 0.0, table_of(singles) - table_of(here))
    f, g = np.hsplit(predicted, [len(goal.weights)])
    excess = np.maximum(np.where(goal.equalities, np.abs(g), g) - here.slack, 0).sum(axis=1)
    value, violation = goal.judge(f, excess)
    held_violation, held_value = goal.key(here)
    order = np.lexsort((value, violation))
    order = order[((violation < held_violation) | ((violation == held_violation) & (value < held_value)))[order]]
    new_levels = levels + chosen[order[: 4 * len(levels)]] @ (ledger.levels_of(singles.x) - levels)
    return np.unique(new_levels, axis=0)
