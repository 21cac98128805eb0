"""Chooses how to search, from the kinds of variable and the number of objectives alone."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from designopt.solvers import operators
from designopt.solvers.auto.front import FrontSearch
from designopt.solvers.auto.scales import at_every_scale
from designopt.solvers.auto.single import SingleObjective
from designopt.solvers.options import option
from designopt.solvers.search import Search

_ENUMERATION_BATCH = 1000


@dataclass(frozen=True)
class AutoOptions:
    batch_size: int = option(1, "Fewest designs evaluated at once; set it to the number of workers", 1, 500)
    surrogate: bool = option(True, "For a costly model, pre-screen trials with a cheap approximation")


def auto(search: Search, options: AutoOptions) -> None:
    if search.levels.all() and math.prod(search.levels.tolist()) <= search.budget:
        _try_everything(search)
        return
    at_every_scale(search, partial(_steps, options=options))


def _steps(search: Search, is_focus: bool, options: AutoOptions) -> Iterator[bool]:
    size = 2 * search.dimension + 2 if search.costly else min(10 + 4 * search.dimension, 200)
    size = max(min(size, search.budget // 4), 4)
    is_later = search.used > 0
    first = search.begin(operators.latin_hypercube(search, size + -size % options.batch_size))
    known = search.known() if is_later and is_focus else first.take([])
    if search.objective_count == 1:
        yield from SingleObjective(search, first, options.batch_size, options.surrogate and search.costly).steps(known)
    else:
        yield from FrontSearch(search, first.joined(known), options.batch_size).steps()


def _try_everything(search: Search) -> None:
    total = math.prod(search.levels.tolist())
    for first in range(0, total, _ENUMERATION_BATCH):
        levels = np.unravel_index(np.arange(first, min(total, first + _ENUMERATION_BATCH)), search.levels.tolist())
        search.evaluate((np.column_stack(levels) + 0.5) / search.levels)
