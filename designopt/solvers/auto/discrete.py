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
    combined = _promising_combinations(ledger, goal, current, neighbours, places)
    if len(combined):
        neighbours = neighbours.joined(ledger.evaluate(ledger.at_levels(here.x[0], combined)))
    best = goal.best(neighbours)
    if goal.key(best) < goal.key(here):
        tried.add(ledger.levels_of(best.x).tobytes())
        return descend(ledger, goal, best, Manner(first_step=0.5))
    if len(ledger.continuous) == 0:
        return None
    gain, stuck = _outlook(goal, current, table_of(neighbours))
    is_catalogue = np.zeros(len(neighbours), dtype=bool)  # another row can differ too much to foretell
    is_catalogue[: len(places)] = ~ledger.search.ordered[ledger.discrete[places]]
    is_hopeful = ~neighbours.failed & (((stuck == 0) & ((gain < 0) | is_catalogue)) | (goal.key(here)[0] > 0))
    hopeful = (neighbours.take([row]) for row in np.lexsort((gain, stuck)) if is_hopeful[row])
    untried = [start for start in hopeful if ledger.levels_of(start.x).tobytes() not in tried]
    for start in untried[:_RESOLVES]:
        tried.add(ledger.levels_of(start.x).tobytes())
        descent = descend(ledger, goal, start, Manner(iterations=25, first_step=0.5, to_beat=goal.to_beat(here)))
        if goal.key(descent.best) < goal.key(here):
            return descent
    return None


def _outlook(goal: Goal, current: Descent, tables: Floats) -> tuple[Floats, Floats]:
    """For moves with these results: the change in value once the continuous variables have made up for them,
    which the Lagrangian foretells, and the violation that no continuous variable can mend."""
    here = current.best
    f, g = np.hsplit(tables, [len(goal.weights)])
    excess = np.maximum(np.where(goal.equalities, np.abs(g), g) - here.slack, 0)
    if current.prices is None or current.slopes is None or goal.key(here)[0] > 0:
        value, violation = goal.judge(f, excess.sum(axis=1))
        if current.slopes is not None and goal.key(here)[0] == 0:
            return value - goal.key(here)[1], np.zeros(len(f))
        return value - goal.key(here)[1], violation
    is_fixed = ~current.slopes[len(goal.weights) :].any(axis=1)
    return (tables - table_of(here)) @ current.prices, excess[:, is_fixed].sum(axis=1)


def _promising_combinations(ledger: Ledger, goal: Goal, current: Descent, singles: Scores, places: Ints) -> Floats:
    """Levels of the sets of moves that look best if their effects simply add up."""
    here = current.best
    rng, levels = ledger.search.rng, ledger.levels_of(here.x[0])
    counts = np.bincount(places, minlength=len(levels))
    picks = counts.cumsum() - counts + (rng.random((_COMBINATIONS, len(levels))) * counts).astype(np.int64)
    used = rng.random(picks.shape) < rng.uniform(2, 5, (_COMBINATIONS, 1)) / max(5, len(levels))
    chosen = np.zeros((_COMBINATIONS, len(places)))
    np.put_along_axis(chosen, picks, used & ~singles.failed[picks], axis=1)
    chosen = chosen[chosen.sum(axis=1) > 1]
    effects = np.where(singles.failed[:, None], 0.0, table_of(singles) - table_of(here))
    gain, stuck = _outlook(goal, current, table_of(here) + chosen @ effects)
    held = goal.key(here)[0]
    order = np.lexsort((gain, stuck))
    order = order[((stuck < held) | ((stuck == held) & (gain < 0)))[order]]
    order = order[np.sort(np.unique(gain[order], return_index=True)[1])]  # one of each repeated draw
    return levels + chosen[order[: 3 * len(levels)]] @ (ledger.levels_of(singles.x) - levels)
