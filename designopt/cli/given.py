"""Turns the flags that several commands share into the objects that they stand for."""

from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from designopt.cli.terminal import say
from designopt.engine.loading import load_with_doubts
from designopt.engine.settings import Settings
from designopt.errors import InputError, quoted
from designopt.evaluation.model_runner import Execution
from designopt.formats.csv.cells import DECIMAL_MARKS, Sheet
from designopt.formats.csv.importing import read_starts
from designopt.formats.disk import check_writable
from designopt.problem.definition import Problem


def pairs(texts: Sequence[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not name:
            raise InputError(f"{quoted(text)} is not of the form name=value. Write it with no spaces, as in R=40.")
        if name in found:
            raise InputError(f"{quoted(name)} is given twice. Give it once.")
        found[name] = value
    return found


def problem_of(given: Namespace) -> Problem:
    has_table = bool(getattr(given, "start", None))  # --encoding may then be meant for the table alone
    problem, _ = load_with_doubts(given.problem, pairs(given.set), given.encoding or "", unless_utf8=has_table)
    for warning in problem.warnings:
        say(str(warning))
    return problem


def _starts_of(given: Namespace, problem: Problem) -> tuple[tuple[float, ...], ...]:
    sheet = Sheet.read(Path(given.start), DECIMAL_MARKS.get(given.decimal, ""), given.encoding or "")
    starts = read_starts(sheet, problem)
    for doubt in sheet.doubts:
        say(str(doubt))
    return starts


def settings_of(given: Namespace, problem: Problem, solver: str) -> Settings:
    starts = _starts_of(given, problem) if given.start else ()
    return Settings(
        solver,
        pairs(given.option),
        given.seed,
        given.effort,
        given.evaluations,
        given.max_seconds,
        given.front_size,
        starts,
    )


def execution_of(given: Namespace, journal: Path | None = None) -> Execution:
    return Execution(given.allow_code, given.workers, given.scheduler, journal)


def check_outputs(given: Namespace, *flags: str) -> None:
    """Before any work: each file to be written can be, and is not one that is being read."""
    paths = {
        flag: Path(value).resolve() for flag in ("problem", "study", *flags) if (value := getattr(given, flag, None))
    }
    for flag in flags:
        if flag in paths:
            check_writable(Path(getattr(given, flag)))
            if any(
                other != flag and path == paths[flag] and (other != "problem" or path.exists())
                for other, path in paths.items()
            ):
                raise InputError(
                    f"--{flag} {quoted(getattr(given, flag), 200)} would overwrite another of the files. "
                    "Choose another name."
                )
