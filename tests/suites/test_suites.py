import json

import numpy as np
import pytest
from pymoo.problems import get_problem
from pymoo.problems.multi.ctp import CTP1, CTP2, CTP3, CTP4, CTP5, CTP6, CTP7
from pymoo.problems.multi.srn import SRN

import designopt
from designopt.analysis.indicators import convergence, igd
from designopt.problem.designs import Designs
from designopt.solvers.pareto import distances
from designopt.suites.cec2017 import DATA_VARIABLE
from designopt.suites.registry import BENCHMARKS, true_front
from tests.helpers import SEED, THIRD_PARTY, needs_third_party_data, on_most_seeds

CTP = {f"ctp{n}": kind for n, kind in enumerate((CTP1, CTP2, CTP3, CTP4, CTP5, CTP6, CTP7), 1)}


def at(name, points, **constants):
    return Designs.calculate(designopt.load(name, constants), np.atleast_2d(np.array(points, dtype=float)))


@needs_third_party_data
def test_cec2017_matches_the_official_code(monkeypatch):
    monkeypatch.setenv(DATA_VARIABLE, str(THIRD_PARTY / "cec2017" / "inputData"))
    golden = json.loads((THIRD_PARTY / "cec2017" / "golden.json").read_text())
    for point in golden["cases"] + golden["extra_cases"]:
        found = at(f"cec2017-c{point['problem']:02}", point["x"], dimension=point["D"])
        expected = [point["f"], *point["g"], *point["h"]]
        assert [found.objectives[0, 0], *found.left[0]] == pytest.approx(expected, rel=1e-8, abs=1e-8), point["problem"]
        assert found.problem.equalities.sum() == len(point["h"])


def test_without_the_official_data_cec2017_says_so():
    problem = designopt.load("cec2017-c21", {"dimension": 100})
    assert "unofficial" in problem.name and "not comparable" in problem.description
    assert designopt.solve(problem, "lshade44", seed=SEED, evaluations=1500).evaluations == 1500
    with pytest.raises(designopt.InputError, match="10, 30, 50, 100"):
        designopt.load("cec2017-c01", {"dimension": 7})


@needs_third_party_data
@pytest.mark.parametrize("number", range(1, 15))
def test_our_lircmop_fronts_match_the_reference(number):
    reference = np.loadtxt(THIRD_PARTY / "lircmop" / f"LIRCMOP{number}.csv", delimiter=",")
    ours, allowed = (
        true_front(f"lircmop{number}"),
        0.006 if number < 11 else 0.025,
    )  # 11 and 12 list only isolated points
    assert igd(ours, reference) < allowed and convergence(ours, reference) < allowed


@pytest.mark.parametrize("name", ["bnh", "srn", "tnk", "zdt1", "zdt2", "zdt3", "zdt4", "zdt6", *CTP])
def test_two_objective_problems_match_pymoo(name):
    peer, problem = (CTP | {"srn": SRN}).get(name, lambda: get_problem(name))(), designopt.load(name)
    assert pytest.approx(np.array(peer.bounds())) == np.array([(v.low, v.high) for v in problem.variables]).T
    x = problem.cube.decode(np.random.default_rng(SEED).random((500, peer.n_var)))
    f, g = peer.evaluate(x, return_values_of=["F", "G"])
    ours = at(name, x)
    assert ours.objectives == pytest.approx(f)
    assert np.array_equal(ours.left <= 0, g <= 0)


# Evaluations, IGD, and the median distance to the front. Random sampling misses one of the two on each problem.
FRONT_SEARCHES = {
    **dict.fromkeys(["bnh", "srn", "constr", "ctp1", "ctp7"], (3000, 0.0025, 0.001)),
    **dict.fromkeys(["tnk", "ctp2", "ctp6"], (3000, 0.01, 0.004)),
    **dict.fromkeys(["zdt1", "zdt6"], (5000, 0.05, 0.01)),
    "zdt3": (20_000, 0.05, 0.01),
    # These fronts are needle tips, which a run often misses.
    "ctp3": (3000, 0.05, 0.045),
    "ctp4": (5000, 0.3, 0.1),
    "ctp5": (3000, 0.05, 0.02),
}


@pytest.mark.parametrize("name", FRONT_SEARCHES)
def test_a_search_neither_beats_nor_misses_the_true_front(name):
    front, (evaluations, most_igd, most_distance) = true_front(name), FRONT_SEARCHES[name]
    span = np.ptp(front, axis=0)

    def check(seed):
        found = designopt.solve(name, seed=seed, evaluations=evaluations).designs.minimised
        if (found[:, None] < front - 0.004 * span).all(axis=2).any():
            pytest.fail("no run may beat the true front")
        assert igd(found / span, front / span) < most_igd
        assert np.median(distances(found / span, front / span).min(axis=1)) < most_distance

    on_most_seeds(check, needed=1, tries=12)


@pytest.mark.parametrize(
    ("name", "x", "value"),
    [
        *((name, [0] * 30, 0) for name in ("sphere", "griewank", "ackley", "rastrigin", "schaffer2")),
        ("tablet", [1] * 30, 1e6 + 29),
        ("schwefel-2.22", [-1] * 30, 31),
        ("schwefel-1.2", [1] * 30, 9455),
        ("schwefel-2.21", [-3] + [1] * 29, 3),
        ("schwefel-2.26", [420.968746] * 30, 0),
        ("step", [0.6] * 30, 30),
        ("zakharov", [2] + [0] * 29, 6),
        ("rosenbrock", [1] * 30, 0),
        ("himmelblau", [-2.903534] * 30, -78.33233),
        ("levy-montalvo1", [-1] * 30, 0),
        ("levy-montalvo2", [1] * 30, 0),
        ("cosine-mixture", [0] * 4, -0.4),
        ("kowalik", [0.192833, 0.190836, 0.123117, 0.135766], 3.0749e-4),
        ("six-hump-camel", [0.089842, -0.712656], -1.0316285),
        ("branin", [np.pi, 2.275], 0.397887),
        ("goldstein-price", [0, -1], 3),
    ],
)
def test_classic_functions_at_known_points(name, x, value):
    assert at(name, x).objectives[0, 0] == pytest.approx(value, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("name", ["rastrigin", "griewank", "ackley", "zakharov", "rosenbrock"])
def test_classic_functions_match_pymoo(name):
    x = np.random.default_rng(SEED).uniform(-2, 2, (20, 30))
    assert at(name, x).objectives == pytest.approx(get_problem(name, n_var=30).evaluate(x))


def test_every_benchmark_runs_and_repeats():
    for name in BENCHMARKS:
        solver = "de" if len(designopt.load(name).objectives) == 1 else "nsga2"
        first, again = (designopt.solve(name, solver, seed=SEED, evaluations=150) for _ in range(2))
        assert first.failed == 0 and first.designs == again.designs, name
