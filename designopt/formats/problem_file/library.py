"""The ready-made engineering problems, and the examples that come with a model."""

from pathlib import Path

from designopt.shipped import shipped

# These lead the list, as the ones a newcomer is most likely to recognise.
_FIRST = ("pressure-vessel", "side-impact", "i-beam", "welded-beam", "tube-cantilever")


def library_files() -> dict[str, Path]:
    files = {path.stem: path for path in sorted(shipped("resources/library").glob("*.toml"))}
    return {name: files[name] for name in _FIRST} | files


def example_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(shipped("resources/examples").glob("*/*.toml"))}


def is_shipped(path: str) -> bool:
    return bool(path) and Path(path).is_relative_to(shipped("resources"))
