"""How much each variable moves the objectives around one design: the numbers of a tornado plot."""

from dataclasses import dataclass

import numpy as np

from designopt.analysis.scale import fitted_cube, lengths_at
from designopt.arrays import Bools, Floats
from designopt.engine.session import Session
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs

SHARE = 0.05  # of each range
CAPTION = "Each variable alone, moved down and up by 5% of its range (less, if that is vast) or to its next value."


@dataclass(frozen=True)
class Influence:
    name: str
    changes: Floats  # a row for down and one for up, a column for each objective
    breaks: Bools  # whether each move breaks a limit


def _moved_columns(problem: Problem) -> list[int]:
    """A catalogue has no down or up."""
    return [i for i, variable in enumerate(problem.variables) if variable.levels != 1 and not variable.catalogue]


def evaluations_needed(problem: Problem) -> int:
    return 2 * len(_moved_columns(problem))


def find_influences(session: Session, design: Designs, lengths: Floats | None = None) -> list[Influence]:
    problem, columns = design.problem, _moved_columns(design.problem)
    cube = fitted_cube(problem, lengths_at(session, design) if lengths is None else lengths)
    values = np.tile(design.values[0], (len(columns), 2, 1))
    for row, column in enumerate(columns):
        axis = int(np.searchsorted(cube.free, column))
        points = np.tile(cube.encode(design.values[:1]), (2, 1))
        points[:, axis] += np.array([-1, 1]) * max(SHARE, 1 / (cube.levels[axis] or np.inf))
        values[row, :, column] = cube.decode(points)[:, column]
    moved = session.evaluate(problem, values.reshape(-1, len(problem.variables)))
    changes = (moved.objectives - design.objectives[0]).reshape(len(columns), 2, len(problem.objectives))
    breaks = ~moved.feasible.reshape(-1, 2)
    return [Influence(problem.variables[column].name, changes[row], breaks[row]) for row, column in enumerate(columns)]


def strongest(influences: list[Influence], objective: int, most: int = 12) -> list[Influence]:
    return sorted(influences, key=lambda i: -np.abs(np.nan_to_num(i.changes[:, objective])).max())[:most]
