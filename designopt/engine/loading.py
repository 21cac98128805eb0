"""Finds a problem by name or path, and builds one again from its source."""

import os
from collections.abc import Mapping
from pathlib import Path

from designopt.errors import Diagnostic, InputError, did_you_mean, quoted
from designopt.files import read_text
from designopt.problem import limits
from designopt.problem.definition import Problem, Source
from designopt.problem.library import example_files, library_files
from designopt.problem.reader import read_problem
from designopt.problem.variables import as_number
from designopt.suites.registry import BENCHMARKS, benchmark_problem


def find_source(name: str | os.PathLike[str]) -> Source:
    """A file if there is one of that name; otherwise a library problem or a benchmark."""
    text, library = os.fspath(name), library_files() | example_files()
    path = Path(text) if os.path.isfile(text) else library.get(text)  # noqa: PTH113 - Path raises on odd names
    if path:
        return Source(read_text(path, limits.FILE_BYTES), str(path.absolute()))
    if text in BENCHMARKS:
        return Source(suite=text, dimension=BENCHMARKS[text].dimension)
    remedy = did_you_mean(text, [*library, *BENCHMARKS], "Check the path, or run 'designopt list'.")
    raise InputError(Diagnostic(f"There is no file or library problem called {quoted(text, 200)}.", remedy))


def build(source: Source) -> Problem:
    return benchmark_problem(source.suite, source.dimension) if source.suite else read_problem(source.text, source.path)


def with_constants(problem: Problem, values: Mapping[str, object]) -> Problem:
    """The changes go into the source, so that a study keeps the exact problem that was solved."""
    from designopt.problem.document import Document

    source = problem.source
    if not values:
        return problem
    if source.suite:
        if list(values) != ["dimension"]:
            raise InputError(f"{source.suite} is a benchmark; only its dimension can be set, as dimension=30.")
        return benchmark_problem(source.suite, as_number(values["dimension"], "dimension"))
    document = Document(source.text)
    document.set_constants(values)
    return read_problem(document.text, source.path)


def load(name: str | os.PathLike[str], constants: Mapping[str, object] | None = None) -> Problem:
    """A library problem or benchmark by name, or a problem file by path. It never runs a model."""
    return with_constants(build(find_source(name)), constants or {})
