"""Writes the options tables of docs/solvers.md from the registry: python -m scripts.solver_options"""

from collections import defaultdict

from benchmarks.pages import table, update
from designopt.solvers.registry import SOLVERS


def options_tables() -> str:
    families = defaultdict(list)
    for solver in SOLVERS.values():
        families[solver.options_type].append(solver)
    parts = []
    for solvers in families.values():
        options = solvers[0].options.values()
        rows = [[f"`{option.name}`", str(option.default).lower(), option.range_text, option.help] for option in options]
        parts.append("".join(f"- `{solver.name}`: {solver.advice}\n" for solver in solvers))
        parts.append(table(["option", "default", "range", "meaning"], rows))
    return "\n".join(parts)


if __name__ == "__main__":
    update("solvers.md", "options", options_tables())
