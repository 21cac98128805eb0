"""Puts measured tables into the marked places of a page under docs/, leaving its prose alone."""

import argparse
import os
import platform
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parent.parent / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(figure(cell) for cell in line) + " |" for line in lines) + "\n"


def figure(value: object, digits: int = 4) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
    return f"{value:,}" if type(value) is int else str(value)


def check(target: str, met: bool) -> None:
    """Targets are for developers: they are printed, and never written into the manual."""
    print(f"{'met' if met else 'MISSED'}: {target}", file=sys.stderr, flush=True)


def machine() -> str:
    import numpy
    import pymoo
    import scipy

    versions = f"NumPy {numpy.__version__}, SciPy {scipy.__version__}, pymoo {pymoo.__version__}"
    system = f"{os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    return f"Measured on {system}, with Python {platform.python_version()}, {versions}.\n"


def update(page: str, name: str, content: str) -> None:
    path = DOCS / page
    block = f"<!-- {name} -->\n\n{content}\n<!-- end -->"
    text = path.read_text("utf-8") if path.exists() else ""
    text, found = re.subn(rf"<!-- {name} -->.*?<!-- end -->", lambda _: block, text, flags=re.DOTALL)
    path.write_text(text if found else f"{text}\n{block}\n", "utf-8")


def main(page: str, sections: Sequence[Callable[[], str]], description: str) -> None:
    by_name = {section.__name__.replace("_", "-"): section for section in sections}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("sections", nargs="*", help=f"all if none is named: {', '.join(by_name)}")
    names = parser.parse_args().sections or list(by_name)
    if unknown := set(names) - set(by_name):
        parser.error(f"unknown sections: {', '.join(sorted(unknown))}")
    for name in names:
        content = by_name[name]()
        print(f"## {name}\n{content}", flush=True)
        update(page, name, content)
    update(page, "machine", machine())
