"""The ready-made engineering problems."""

from pathlib import Path

from designopt.shipped import shipped

# These lead the list, as the ones a newcomer is most likely to recognise.
_FIRST = ("pressure-vessel", "side-impact", "i-beam", "welded-beam", "tube-cantilever")


def library_files() -> dict[str, Path]:
    files = {path.stem: path for path in sorted(shipped("resources/library").glob("*.toml"))}
    return {name: files[name] for name in _FIRST} | files
