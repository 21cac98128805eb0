"""Sets our figures beside the published ones in docs/validation.md. Finished runs are kept, so it resumes."""

import numpy as np

from benchmarks import pages, published
from benchmarks.pages import check, figure, table
from benchmarks.runs import Job, Outcome, grid, outcomes
from designopt.analysis import indicators
from designopt.suites.registry import true_front

SEEDS = 5
LSHADES = ("lshade44-iepsilon", "lshade44", "lshade44-epsilon")
MOEADS = ("moead-acdp", "moead-cdp", "moead-epsilon", "moead-sr", "c-moead")
ZERO = 1e-8  # the CEC convention: smaller errors count as none


def values(runs: list[Outcome]) -> np.ndarray:
    return np.array([run.value if run.feasible else np.inf for run in runs])


def engineering() -> str:
    thesis = {
        "side-impact": ("23.56 / 23.58 / 23.62", "23.56 / 23.59 / 23.70", "23.57 / 23.63 / 23.89", ""),
        "pressure-vessel": ("5795 / 5799 / 5898", "5795 / 5829 / 6009", "5795 / 5900 / 6192", ""),
    }
    cases = (("side-impact", 2750), ("pressure-vessel", 1000), ("pressure-vessel", 10_000))
    rows = []
    for (name, budget), found in grid(cases, (*LSHADES, "auto"), lambda c, s: Job(c[0], s, c[1], 25)).items():
        for (solver, runs), quoted in zip(found.items(), thesis[name], strict=True):
            ours = " / ".join(figure(float(measure(values(runs))), 6) for measure in (np.min, np.median, np.mean))
            feasible = f"{sum(run.feasible for run in runs)} of 25"
            rows.append([name, budget, f"`{solver}`", feasible, ours, quoted if budget < 10_000 else ""])
    return table(["problem", "evaluations", "solver", "feasible", "best / median / mean", "published"], rows)


def _cec_job(number: int, solver: str, dimension: int, seeds: int = SEEDS, per_variable: int = 20_000) -> Job:
    published.data_folder()
    options = {} if solver == "auto" else {"scale_constraints": False}
    return Job(f"cec2017-c{number:02}", solver, per_variable * dimension, seeds, options, {"dimension": dimension})


def _as_printed(violation: float, value: float) -> tuple[float, float]:
    return float(f"{violation:.4g}"), 0.0 if abs(value) < ZERO else float(f"{value:.4g}")


def _median_run(runs: list[Outcome]) -> tuple[float, float]:
    return sorted(_as_printed(run.mean_violation, run.value) for run in runs)[len(runs) // 2]


def _cec_cell(violation: float, value: float) -> str:
    return figure(value) + (f" (v {figure(violation)})" if violation else "")


def _cec_table(dimension: int, solvers: tuple[str, ...]) -> tuple[str, dict[str, int]]:
    theirs = published.cec2017_medians(dimension)
    rows, as_good = [], dict.fromkeys(solvers, 0)
    for number, found in grid(range(1, 29), solvers, lambda n, s: _cec_job(n, s, dimension)).items():
        rows.append([f"C{number:02}"])
        for solver, runs in found.items():
            ours, quoted = _median_run(runs), _as_printed(*theirs[number, LSHADES[0] if solver == "auto" else solver])
            as_good[solver] += ours <= quoted
            rows[-1] += [
                _cec_cell(*ours) + ("" if ours <= quoted else " ↓"),
                *([] if solver == "auto" else [_cec_cell(*quoted)]),
            ]
    header = [title for solver in solvers for title in (f"`{solver}`", "published")][: len(rows[0]) - 1]
    counts = ", ".join(f"`{solver}` on {count}" for solver, count in as_good.items())
    return table(["", *header], rows) + f"\nAs good as published or better, of 28: {counts}.\n", as_good


def cec2017_10() -> str:
    text, as_good = _cec_table(10, (*LSHADES, "auto"))
    check("`auto` as good as the published LSHADE44-IEpsilon on 24 of 28", as_good["auto"] >= 24)
    return text


def cec2017_30() -> str:
    return _cec_table(30, LSHADES[:1])[0]


def cec2017_large() -> str:
    found = grid((50, 100), range(1, 29), lambda d, n: _cec_job(n, LSHADES[0], d, seeds=1, per_variable=500))
    rows = [
        [d, 500 * d, sum(r[0].evaluations == 500 * d for r in runs.values()), sum(r[0].feasible for r in runs.values())]
        for d, runs in found.items()
    ]
    return table(["D", "evaluations", "problems run to the end, of 28", "feasible"], rows)


def mean_igd(number: int, runs: list[Outcome]) -> float:
    reference = published.lircmop_front(number)
    return float(np.mean([indicators.igd(run.front, reference) for run in runs]))


def lircmop() -> str:
    theirs = published.lircmop_igd()
    found = grid(range(1, 15), MOEADS, lambda n, s: Job(f"lircmop{n}", s, 150_000, SEEDS))
    ours = {n: {solver: mean_igd(n, runs) for solver, runs in row.items()} for n, row in found.items()}
    rows = [[n, *(f"{row[s]:.3g} ({theirs[n, s][0]:.3g})" for s in MOEADS)] for n, row in ours.items()]
    within = sum(row[MOEADS[0]] <= np.dot(theirs[n, MOEADS[0]], (1, 2)) for n, row in ours.items())
    ahead = sum(row["moead-acdp"] < row["moead-cdp"] for row in ours.values())
    check("ACDP within two deviations of the published mean on 12 of 14", within >= 12)
    check("ACDP ahead of CDP on all 14", ahead == 14)
    return table(["LIR-CMOP", *(f"`{solver}`" for solver in MOEADS)], rows) + (
        f"\nACDP is within the published mean plus two deviations on {within} of 14, and beats CDP on {ahead}.\n"
    )


def best_known_front(name: str) -> np.ndarray:
    """Ends exact, and 300 designs between; where the true front is needed more finely, see `performance`."""
    return outcomes([Job(name, "auto", 200_000, 1)])[0][0].front


def i_beam() -> str:
    best = best_known_front("i-beam")
    scale, rows = indicators.Scale(best), []
    for solver, runs in grid(["i-beam"], (*MOEADS, "auto"), lambda n, s: Job(n, s, 30_000, 10))["i-beam"].items():
        ends = max(float((run.front.min(axis=0) / best.min(axis=0) - 1).max()) for run in runs)
        gap = max(np.hypot(*np.diff(scale.scaled(run.front), axis=0).T).max() for run in runs)
        volume = float(np.mean([scale.hypervolume(run.front) for run in runs]))
        rows.append([f"`{solver}`", volume, f"{max(0, ends):.2%}", f"{gap:.1%}"])
    return table(["solver", "mean hypervolume", "worst end, off by", "widest gap, of the range"], rows)


def sadcps() -> str:
    paper = {
        "sphere": ("9.0e-14", "8.1e-23", "3.0e-36", "6.6e-43"),
        "rastrigin": ("177", "9.5", "33.4", "15.2"),
        "ackley": ("8.3e-8", "2.7e-12"),
        "schwefel-2.26": ("7190", "821"),
    }
    solvers = ("de", "sadcps-de", "pso", "sadcps-pso", "auto")
    found = grid(paper, solvers, lambda name, solver: Job(name, solver, 150_000, SEEDS if solver == "auto" else 15))
    means = {name: [float(values(runs).mean()) for runs in row.values()] for name, row in found.items()}
    rows = [
        [name, *(f"{mean:.3g}" + "".join(f" ({q})" for q in paper[name][i : i + 1]) for i, mean in enumerate(row))]
        for name, row in means.items()
    ]
    orders, factor = np.log10(means["sphere"][0] / means["sphere"][1]), means["rastrigin"][0] / means["rastrigin"][1]
    check("the controller gains DE 6 orders on the sphere, and 5× on Rastrigin", orders >= 6 and factor >= 5)
    return table(["", *(f"`{solver}`" for solver in solvers)], rows)


def dellu() -> str:
    off = {"skip_target": False, "neighbour_step": False}
    settings = {
        "plain DE": ("de", {"population": 50, "CR": 0.5}),
        "skip against the target only": ("dellu", off | {"skip_target": True}),
        "skip against the best only": ("dellu", off | {"skip_best": True}),
        "neighbour step only": ("dellu", off | {"neighbour_step": True}),
        "bound step only": ("dellu", off | {"bound_step": True}),
        "default, and regions": ("dellu", {"skip_regions": True}),
        "every step": ("dellu", {"skip_best": True, "skip_regions": True, "bound_step": True}),
        **{f"default steps, M × {m:g}": ("dellu", {"slope_factor": m}) for m in (1.0, 0.3, 0.1, 0.03, 0.01, 0.001)},
        "`auto`": ("auto", {}),
    }
    names = ("sphere", "ackley", "griewank", "rastrigin")
    # Skipping against the best leaves almost no trial standing, so those runs take long; one function shows it.
    wanted = [(label, n) for label, (_, o) in settings.items() for n in names[: 1 if o.get("skip_best") else None]]
    jobs = (Job(name, settings[label][0], 60_000, 3, settings[label][1], stop_at=1e-4) for label, name in wanted)
    needed = {
        key: np.median([run.evaluations if run.value <= 1e-4 else np.inf for run in runs])
        for key, runs in zip(wanted, outcomes(jobs), strict=True)
    }
    shown = {key: f"{count:,.0f}" if np.isfinite(count) else "never" for key, count in needed.items()}
    rows = [[label, *(shown.get((label, name), "not run") for name in names)] for label in settings]
    rows += [
        ["published DE", "30,100", "40,300", "32,900", "never"],
        ["published DELLU", "12,000", "28,400", "20,000", "17,400"],
    ]
    return table(["", *names], rows)


def gomcde_zdt() -> str:
    paper = {"zdt1": (2.51e-4, 0.224), "zdt2": (1.04e-5, 0.139), "zdt3": (1.02e-3, 0.284)}
    paper |= {"zdt4": (3.94e-3, 0.198), "zdt6": (3.94e-3, 0.224)}
    rows = []
    for name, found in grid(
        paper, ("gomcde", "nsga2", "auto"), lambda n, s: Job(n, s, 25_000, 3 if s == "auto" else 10)
    ).items():
        measures = (indicators.convergence, indicators.spread)
        ours = [
            [np.mean([m(run.front, true_front(name)) for run in runs]) for m in measures] for runs in found.values()
        ]
        rows.append([name, *(f"{a:.3g} / {b:.3g}" for a, b in (paper[name], *ours))])
    return table(["Υ / Δ", "published GOMCDE", "`gomcde`", "`nsga2`", "`auto`"], rows)


def gomcde_constrained() -> str:
    names = ("bnh", "srn", "tnk", "constr", *(f"ctp{n}" for n in range(1, 8)), "welded-beam-tradeoff")
    rows, ahead = [], np.zeros(2, dtype=int)
    for name, found in grid(
        names, ("gomcde", "nsga2", "auto"), lambda n, s: Job(n, s, 25_000, 3 if s == "auto" else 10)
    ).items():
        scale = indicators.Scale(best_known_front(name) if true_front(name) is None else true_front(name))

        def scores(front: np.ndarray, scale: indicators.Scale = scale) -> tuple[float, float]:
            return scale.hypervolume(front), indicators.additive_epsilon(scale.scaled(front), scale.reference)

        ours = [np.mean([scores(run.front) for run in runs], axis=0) for runs in found.values()]
        ahead += (ours[0] - ours[1]) * (1, -1) > 0
        rows.append([name, *(f"{a:.4f} / {b:.4f}" for a, b in ours)])
    summary = f"\nGOMCDE is ahead of NSGA-II in hypervolume on {ahead[0]} of 12, and in ε on {ahead[1]}.\n"
    return table(["hypervolume / ε", "`gomcde`", "`nsga2`", "`auto`"], rows) + summary


SECTIONS = (
    engineering,
    cec2017_10,
    cec2017_30,
    cec2017_large,
    lircmop,
    i_beam,
    sadcps,
    dellu,
    gomcde_zdt,
    gomcde_constrained,
)

if __name__ == "__main__":
    pages.main("validation.md", SECTIONS, __doc__)
