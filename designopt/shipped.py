"""Finds the files that ship with the program, in a checkout, a wheel or a frozen folder."""

from pathlib import Path


def shipped(relative: str) -> Path:
    """The path of a file or folder under `resources/` or `docs/`."""
    package = Path(__file__).resolve().parent
    installed = package / "_shipped"
    return (installed if installed.is_dir() else package.parent) / relative
