"""Every benchmark by name."""

from dataclasses import replace
from functools import cache

from designopt.arrays import Floats
from designopt.errors import InputError, quoted
from designopt.problem.definition import Problem, Source
from designopt.suites import cec2017, classic, constrained, lircmop, zdt
from designopt.suites.benchmark import as_problem

BENCHMARKS = {b.name: b for suite in (lircmop, cec2017, constrained, zdt, classic) for b in suite.BENCHMARKS}


def benchmark_problem(name: str, dimension: float | None = None) -> Problem:
    if name not in BENCHMARKS:
        raise InputError(f"There is no benchmark called {quoted(name)}. Run 'designopt list' to see them.")
    benchmark = BENCHMARKS[name]
    allowed = benchmark.dimensions or (benchmark.dimension,)
    size = benchmark.dimension if dimension is None else dimension
    if size not in allowed:
        choices = f"{allowed[0]} to {allowed[-1]}" if len(allowed) > 4 else ", ".join(map(str, allowed))
        raise InputError(f"{name} cannot have dimension {size:g}. It takes {choices}.")
    instance = benchmark.build(int(size))
    title = f"{name} (unofficial instance)" if instance.note else name
    problem = as_problem(title, instance, Source(suite=name, dimension=int(size)))
    return replace(problem, description=f"A benchmark of the {benchmark.family} family. {instance.note}".strip())


@cache
def true_front(name: str) -> Floats | None:
    front = BENCHMARKS[name].front if name in BENCHMARKS else None
    return front() if front else None
