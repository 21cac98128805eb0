"""A design's own scale, for analyses whose steps must not follow a range that was typed for "no limit"."""

from functools import partial

from designopt.arrays import Floats
from designopt.engine.examination.neighbourhood import Neighbourhood, reach_for
from designopt.engine.session import Session
from designopt.problem.cube import Cube
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs


def lengths_at(session: Session, design: Designs) -> Floats:
    return Neighbourhood(partial(session.evaluate, design.problem), design[:1]).lengths


def fitted_cube(problem: Problem, lengths: Floats) -> Cube:
    return Cube(problem.variables, reach_for(problem, lengths))
