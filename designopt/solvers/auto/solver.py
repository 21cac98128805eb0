"""`auto` chooses how to search from the kinds of variable and the number of objectives alone.

    a lattice no larger than the budget     every design is tried
    anything else                           `scales` fits the cube to the best designs, and in each cube:
        one objective                       `single_objective`: multistart local search in turns with `evolution`
        several                             `front.search`: scalarised local solves, interpolation and MOEA/D

Both use `local.discrete.local_search`, which moves the discrete variables and calls `local.sqp.minimise` for the
continuous ones. Both evaluate through one `oracle`. Each constant's comment gives its purpose; where it gives no
derivation, the value was tuned on the problems in `benchmarks/`.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from designopt.solvers import operators
from designopt.solvers.auto.front.search import FrontSearch
from designopt.solvers.auto.scales import at_every_scale
from designopt.solvers.auto.single_objective import SingleObjective
from designopt.solvers.options import option
from designopt.solvers.search import Search

_ENUMERATION_BATCH = 1000  # small enough that Stop answers at once
# The first sample sets the scale of each limit and picks the first start, and needs no more than these.
_SAMPLE_BASE, _SAMPLE_PER_VARIABLE, _LARGEST_SAMPLE = 10, 4, 200
_SMALLEST_SAMPLE = 4  # for quartiles
_SAMPLE_PARTS = 4  # it takes at most one part in this many of the budget


@dataclass(frozen=True)
class AutoOptions:
    batch_size: int = option(1, "Fewest designs evaluated at once; set it to the number of workers", 1, 500)
    surrogate: bool = option(True, "For a costly model, pre-screen trials with a cheap approximation")


def auto(search: Search, options: AutoOptions) -> None:
    if search.levels.all() and math.prod(search.levels.tolist()) <= search.budget:
        _enumerate(search)
    else:
        at_every_scale(search, partial(_steps, options=options))


def _steps(search: Search, is_focus: bool, options: AutoOptions) -> Iterator[bool]:
    """The search within one cube. A later focus takes up the best designs that were found before it."""
    is_later = search.used > 0
    size = _sample_size(search)
    first = search.begin(operators.latin_hypercube(search, size + -size % options.batch_size))
    known = search.known() if is_later and is_focus else first.take([])
    if search.objective_count == 1:
        yield from SingleObjective(search, first, options.batch_size, options.surrogate and search.costly).steps(known)
    else:
        yield from FrontSearch(search, first.joined(known), options.batch_size).steps()


def _sample_size(search: Search) -> int:
    if search.costly:
        size = 2 * (search.dimension + 1)  # the usual least design for a radial-basis model
    else:
        size = min(_SAMPLE_BASE + _SAMPLE_PER_VARIABLE * search.dimension, _LARGEST_SAMPLE)
    return max(min(size, search.budget // _SAMPLE_PARTS), _SMALLEST_SAMPLE)


def _enumerate(search: Search) -> None:
    total = math.prod(search.levels.tolist())
    for first in range(0, total, _ENUMERATION_BATCH):
        levels = np.unravel_index(np.arange(first, min(total, first + _ENUMERATION_BATCH)), search.levels.tolist())
        search.evaluate((np.column_stack(levels) + 0.5) / search.levels)
