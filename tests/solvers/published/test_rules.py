"""Each method's own rule, on cases small enough to work by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from designopt.solvers import operators, pareto
from designopt.solvers.published import de, dellu, gomcde, lshade, moead, moead_rules, nsga2, sadcps
from designopt.solvers.search import Scores
from tests.helpers import SEED

RNG = np.random.default_rng


def scores(violation, f=None):
    f = np.zeros((len(violation), 1)) if f is None else np.array(f, dtype=float)
    return Scores(np.column_stack((np.zeros(len(f)), f, violation)), 1, f.shape[1])


def contender(value, violation, offset=(1, 1)):
    return moead_rules.Contenders(np.array([value]), np.array([violation]), np.array(offset, dtype=float)[:, None])


@given(st.integers(6, 40), st.integers(1, 5), st.integers(0, 99))
def test_mates_differ_from_each_other_and_from_the_member(size, count, seed):
    picks = np.vstack((np.arange(size), operators.others(RNG(seed), size, count)))
    assert all(len(set(column)) == count + 1 for column in picks.T)


def test_crossovers_take_the_expected_share():
    rate = np.full(20_000, 0.5)
    assert operators.binomial_mask(RNG(SEED), (20_000, 10), rate).sum(axis=1).mean() == pytest.approx(5.5, abs=0.05)
    runs = operators.exponential_mask(RNG(SEED), (20_000, 10), rate)
    assert runs.sum(axis=1).mean() == pytest.approx(2 - 2**-9, abs=0.05)
    assert (runs != np.roll(runs, 1, axis=1)).sum(axis=1).max() == 2


def test_epsilon_lets_a_slightly_infeasible_design_win_on_value():
    pool = scores([0, 0.5, 2], [[3], [1], [0]])
    assert [operators.ranking(pool, epsilon).tolist() for epsilon in (0, 1, 2)] == [[0, 1, 2], [1, 0, 2], [2, 1, 0]]


def test_the_decaying_epsilon_starts_a_fifth_from_the_worst_and_is_tiny_by_the_end():
    first = scores(np.arange(1.0, 11))
    rule = lshade.DecayingEpsilon(first)
    assert [rule.level(progress, first, first) for progress in (0, 0.95, 1)] == pytest.approx([8, 1e-5, 0])


def test_the_improved_epsilon_tightens_then_reopens():
    few, half = scores(np.arange(1.0, 11)), scores([0, 0, 1, 1])
    rule = lshade.ImprovedEpsilon(few)
    levels = [
        rule.level(0.5, few, few),
        rule.level(0.5, few, few),
        rule.level(0.6, half, half),
        rule.level(1, half, half),
    ]
    assert levels == pytest.approx([2, 0.5, 11, 0])


def test_strategies_learn_weighted_means_and_reset_when_one_starves():
    competition = lshade.Competition(10)
    competition.learn(np.array([1, 1]), np.array([0.2, 0.8]), np.array([0.1, 0.5]), np.array([1.0, 3.0]))
    assert competition.scale_memory[1, 0] == pytest.approx((0.04 + 3 * 0.64) / (0.2 + 3 * 0.8))
    assert competition.rate_memory[:2, 0] == pytest.approx([0.5, 0.4])
    assert competition.shares == pytest.approx([0.2, 0.4, 0.2, 0.2])
    competition.learn(np.ones(31, dtype=int), *np.full((3, 31), 0.5))
    assert competition.shares == pytest.approx([0.25] * 4)


@pytest.mark.parametrize(
    ("strategy", "expected"),
    [("rand/1", 3.5), ("best/1", 99.5), ("current-to-best/1", 49.5), ("best/2", 95.5), ("rand/2", -0.5)],
)
def test_de_mutants(strategy, expected):
    x = np.array([[0.0], [1], [2], [4], [8], [16]])
    picks = np.repeat(np.arange(1, 6)[:, None], 6, axis=1)
    assert de.mutants(strategy, x, np.array([[100.0]]), picks, 0.5)[0, 0] == expected


def test_decompositions():
    offset, weights = np.array([[3.0], [1.0]]), np.array([[0.5], [0.5]])
    found = [
        moead.scalarised(offset, weights, moead.MoeadOptions(decomposition=d))[0]
        for d in ("tchebycheff", "weighted-sum", "pbi")
    ]
    assert found == pytest.approx([6, 2, 2 * 2**0.5 + 5 * 2**0.5])


@pytest.mark.parametrize(("count", "objectives"), [(300, 2), (300, 3), (50, 3), (20, 10), (5, 10)])
def test_weights_are_distinct_and_sum_to_one(count, objectives):
    weights = moead.spread_weights(RNG(SEED), count, objectives)
    assert len(np.unique(weights, axis=0)) == count
    assert weights.sum(axis=1) == pytest.approx(1)


def test_acdp_opens_its_angle_and_judges_by_it():
    population = scores(np.zeros(300))
    rule = moead_rules.Acdp(RNG(SEED), population)
    assert [rule.prepare(p, population)["θ [rad]"] for p in (0.8, 0)] == pytest.approx([math.pi / 2, math.pi / 600])
    holder = contender(2, 0)
    assert rule.replaces(contender(1, 0), holder)
    assert not rule.replaces(contender(1, 1, (2, 2)), holder)  # the same direction: violation decides
    assert rule.replaces(contender(1, 1, (2, 1)), holder)  # another direction, and everyone is feasible
    assert not rule.replaces(contender(3, 0, (2, 1)), contender(2, 1))
    rule.prepare(0, scores(np.ones(300)))
    assert not rule.replaces(contender(1, 1, (2, 1)), holder)


def test_the_other_replacement_rules():
    first, child, holder = scores(np.arange(1.0, 21)), contender(1, 4), contender(2, 0)
    assert not moead_rules.Cdp(RNG(SEED), first).replaces(child, holder)
    rule = moead_rules.Epsilon(RNG(SEED), first)
    assert rule.prepare(0.4, first) == {"ε": 19 / 4} and rule.replaces(child, holder)
    assert rule.prepare(0.8, first) == {"ε": 0} and not rule.replaces(child, holder)
    assert moead_rules.AdaptiveEpsilon(RNG(SEED), first).prepare(0, scores([0, 0, 0, 8])) == {"ε": 1.5}
    many = [moead_rules.Contenders(*(np.repeat(part, 50_000, axis=-1) for part in side)) for side in (child, holder)]
    assert moead_rules.StochasticRanking(RNG(SEED), first).replaces(*many).mean() == pytest.approx(0.01, abs=0.002)


def test_gomcde_fitness_in_each_kind_of_pool():
    f = np.array([[2.0], [6], [0], [10]])
    assert gomcde.fitness(f, np.zeros(4), 1) is f
    assert gomcde.fitness(f, np.array([4.0, 3, 2, 1]), 0).ravel().tolist() == [4, 3, 2, 1]
    assert gomcde.fitness(f, np.array([0, 0, 3.0, 1]), 0.25).ravel() == pytest.approx([0, 0.5, 3 / 8 + 1, 1])


def test_an_opposite_is_mirrored_with_one_factor_or_redrawn_inside():
    x = np.tile([0.0, 0.0, 1.0], (50, 1))
    found = gomcde.opposite(RNG(SEED), x, np.array([0.0, 0.0, 0.2]), np.array([0.5, 1.0, 0.4]))
    assert found[:, 1] == pytest.approx(2 * found[:, 0])
    assert found[:, 2].min() >= 0.2 and found[:, 2].max() <= 0.4


def test_nsga2_ranks_by_feasibility_dominance_and_crowding():
    pool = scores([0, 0, 0, 0, 0, 2, 1], [[0, 10], [1, 9], [5, 5], [10, 0], [6, 6], [0, 0], [9, 9]])
    assert nsga2.survivors(pool, 7).tolist() == [0, 3, 2, 1, 4, 6, 5]


def test_dellu_bounds():
    supports = dellu.support_vectors(np.array([[0.2], [0.8]]), np.array([1.0, 1.0]), 2)
    assert supports == pytest.approx(np.array([[0.3, -0.3], [-0.3, 0.3]]))
    assert dellu.lower_bounds(supports[None], np.array([[0.3]]), 2) == pytest.approx(np.array([[0.8, 0.0]]))
    floor, place = dellu.region_minimum(supports.min(axis=0)[None], 2)
    assert (floor[0], place[0, 0]) == pytest.approx((0.4, 0.5))


def test_sadcps_sizes_and_thinning():
    assert [sadcps.increase(size, 100) for size in (4, 50, 99)] == [4, 13, 1]
    assert [sadcps.decrease(RNG(SEED), size, 100) for size in (4, 5, 50)] == [0, 1, 13]
    assert {sadcps.decrease(RNG(seed), 100, 100) for seed in range(SEED, SEED + 200)} == {1, 2, 3, 4, 5}
    kept = sadcps.without_group_worsts(RNG(SEED), np.arange(10, 0, -1), 3)
    assert len(kept) == 7 and kept[0] == 10 and 1 not in kept


@given(st.integers(2, 6), st.integers(10, 60), st.integers(0, 9))
def test_thinning_keeps_each_objectives_best_and_repeats_nothing(objectives, count, seed):
    front = RNG(seed).dirichlet(np.ones(objectives), 400)
    rows = pareto.thinned(front, count, polish=True)
    assert 0.7 * count <= len(set(rows.tolist())) == len(rows) <= count
    assert set(front.argmin(axis=0)) <= set(rows.tolist())
