"""MOEA/D: one design for each of many evenly spread weightings of the objectives."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.random import Generator

from designopt.arrays import Floats, Ints
from designopt.solvers import operators, pareto
from designopt.solvers.options import option, population_option
from designopt.solvers.published.moead_rules import Cdp, Contenders
from designopt.solvers.search import Scores, Search


@dataclass(frozen=True)
class MoeadOptions:
    population: int = population_option(0, "300, or fewer on a small budget")
    neighbours: int = option(30, "Subproblems that share parents and children", 2, 5000)
    neighbour_rate: float = option(0.9, "Chance of mating among neighbours")
    replacements: int = option(2, "Most designs that one child replaces", 1, 100)
    F: float = option(0.5, "Size of the difference step", 0.01, 2)
    decomposition: str = option(
        "tchebycheff", "How objectives are combined", choices=("tchebycheff", "weighted-sum", "pbi")
    )
    pbi_penalty: float = option(5.0, "PBI's weight on the distance from the direction", 0, 1000)
    batch_size: int = option(0, "Children bred at once; 0 means a fifth of the population", 1, 5000)
    normalize: bool = option(True, "Scale the objectives to a common range")
    scale_constraints: bool = option(True, "Weigh limits by their typical size; false sums raw violations")


def spread_weights(rng: Generator, count: int, objectives: int) -> Floats:
    """Das and Dennis's lattice, topped up evenly when no lattice has exactly `count` points."""
    divisions = 1
    while math.comb(divisions + objectives, objectives - 1) <= count:
        divisions += 1
    slots = divisions + objectives - 1
    bars = np.array(list(combinations(range(slots), objectives - 1)))
    weights = (np.diff(bars, axis=1, prepend=-1, append=slots) - 1)[:count] / divisions
    spare = rng.dirichlet(np.ones(objectives), 10 * (count - len(weights)))
    return np.concatenate((weights, spare[pareto.thinned(spare, count - len(weights))]))


def scalarised(offset: Floats, weights: Floats, options: MoeadOptions) -> Floats:
    """Subproblem values. Both arrays have a row for each objective."""
    if options.decomposition == "tchebycheff":
        return (offset / weights).max(axis=0)
    if options.decomposition == "weighted-sum":
        return (offset * weights).sum(axis=0)
    direction = weights / np.sqrt((weights * weights).sum(axis=0))
    along = (offset * direction).sum(axis=0)
    return along + options.pbi_penalty * np.sqrt(((offset - along * direction) ** 2).sum(axis=0))


class Moead:
    def __init__(self, search: Search, first: Scores, rule: Cdp, options: MoeadOptions) -> None:
        self.search, self.population, self.rule, self.options = search, first, rule, options
        weights = spread_weights(search.rng, len(first), search.objective_count)
        self.neighbours = np.argsort(pareto.squared_distances(weights, weights), axis=1)[:, : options.neighbours].copy()
        self.weights = np.maximum(weights, 1e-6).T.copy()
        self.ideal = first.f.min(axis=0)
        self.span = np.ones(search.objective_count)
        self._seen = [first.copy()]

    def generation(self, batch_size: int) -> Iterator[Scores]:
        """Breeds one child for each subproblem, and yields each batch once it has competed."""
        rng, x, size = self.search.rng, self.population.x, len(self.population)
        self._rescale()
        # All that does not depend on results is drawn here, since small batches are dominated by overhead.
        subproblems = rng.permutation(size)
        pools, edges = self._shuffled_pools(subproblems)
        owner = np.repeat(np.arange(size), np.diff(edges))
        mates, weights = pools[edges[:-1] + np.array([[0], [1]])], self.weights.take(pools, axis=1)
        mutation = operators.polynomial_steps(self.search, size)
        # Once most sit on a bound, differences give no scale, and the optimum may lie a millionth inside it.
        # Mutations that point outwards would be wasted, so they go inwards instead, at any scale.
        side = x[subproblems] - 0.5
        on_bound = (np.abs(side) == 0.5) & (self.search.levels == 0)
        turned = on_bound & (2 * np.count_nonzero(on_bound, axis=0) > size) & (mutation * side > 0)
        mutation[turned] *= -(10 ** rng.uniform(-8, 0, turned.sum()))
        for first in range(0, size, batch_size):
            batch = slice(first, min(size, first + batch_size))
            step = self.options.F * (x[mates[0, batch]] - x[mates[1, batch]]) + mutation[batch]
            children = self.search.evaluate(x[subproblems[batch]] + step)
            self._seen.append(children)
            contests = slice(edges[batch.start], edges[batch.stop])
            self._compete(children, owner[contests] - first, pools[contests], weights[:, contests])
            yield children

    def compete_everywhere(self, outsiders: Scores) -> None:
        holders = self.search.rng.permuted(
            np.tile(np.arange(len(self.population)), (len(outsiders), 1)), axis=1
        ).ravel()
        self._compete(
            outsiders, np.repeat(np.arange(len(outsiders)), len(self.population)), holders, self.weights[:, holders]
        )

    def _shuffled_pools(self, subproblems: Ints) -> tuple[Ints, Ints]:
        """Every child's pool in random order, end to end, and where each begins."""
        rng, size = self.search.rng, len(subproblems)
        local = rng.random(size) < self.options.neighbour_rate
        lengths = np.where(local, self.neighbours.shape[1], size)
        pools = np.empty(lengths.sum(), dtype=np.int64)
        in_local = np.repeat(local, lengths)
        pools[in_local] = rng.permuted(self.neighbours[subproblems[local]], axis=1).ravel()
        pools[~in_local] = rng.permuted(np.tile(np.arange(size), (size - local.sum(), 1)), axis=1).ravel()
        return pools, np.concatenate(([0], lengths.cumsum()))

    def _compete(self, children: Scores, child: Ints, holder: Ints, weights: Floats) -> None:
        self.ideal = np.minimum(self.ideal, children.f.T.copy().min(axis=1))
        challengers = self._contenders(children, child, weights)
        holders = self._contenders(self.population, holder, weights)
        won = self.rule.replaces(challengers, holders).nonzero()[0]
        if self.rule.gains_first:
            won = won[np.lexsort((challengers.value[won] >= holders.value[won], child[won]))]
        most = self.options.replacements
        if len(won) > most:  # contests are grouped by child, so this keeps each child's first few wins
            winner = child[won]
            won = won[np.concatenate((np.ones(most, dtype=bool), winner[most:] != winner[:-most]))]
        # Where several children win one place, the best of them takes it.
        won = won[self.rule.precedence(challengers.value[won], challengers.violation[won])]
        places, first = np.unique(holder[won], return_index=True)
        self.population.data[places] = children.data[child[won[first]]]

    def _contenders(self, scores: Scores, rows: Ints, weights: Floats) -> Contenders:
        offset = ((scores.f.T.copy() - self.ideal[:, None]) / self.span[:, None]).take(rows, axis=1)
        return Contenders(scalarised(offset, weights, self.options), scores.violation.copy().take(rows), offset)

    def _rescale(self) -> None:
        """Objectives are scaled to the feasible front, whose ends are remembered even if the population loses them."""
        population, seen = self.population, self._seen[0].joined(*self._seen[1:])
        seen = seen.take(seen.feasible)
        ends = seen.take([int(np.lexsort((seen.f.sum(axis=1), f))[0]) for f in seen.f.T] if len(seen) else [])
        self._seen = [ends]
        usable = np.vstack((ends.f, population.f[population.feasible if len(ends) else ~population.failed]))
        if self.options.normalize and len(usable):
            # An ideal set by infeasible designs that are long gone can dwarf the whole front, so it is reined in.
            # A little of it is kept, since that draws several subproblems to each end.
            nadir, near = (
                usable[pareto.non_dominated(usable)].max(axis=0),
                np.vstack((ends.f, population.f)).min(axis=0),
            )
            self.ideal = np.maximum(self.ideal, near - 0.15 * (nadir - near))
            front_span = nadir - self.ideal
            whole_span = population.f[~population.failed].max(axis=0, initial=-np.inf) - self.ideal
            span = np.where(front_span > 1e-6 * whole_span, front_span, whole_span)
            self.span = np.where(span > 0, span, self.span)


def moead(search: Search, options: MoeadOptions, rule: Callable[[Generator, Scores], Cdp]) -> None:
    size = options.population or int(np.clip(search.budget // 50, 20, 300))
    first = search.begin(operators.uniform(search, size), options.scale_constraints)
    evolution = Moead(search, first, rule(search.rng, first), options)
    while True:
        progress = search.used / search.budget
        search.report(evolution.rule.prepare(progress, evolution.population))
        for _ in evolution.generation(options.batch_size or math.ceil(size / 5)):
            pass
