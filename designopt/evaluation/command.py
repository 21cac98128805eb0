"""Runs an external program for one design, in a fresh folder, and reads its outputs. Lives in the worker process."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from designopt.errors import did_you_mean, quoted
from designopt.files import MEGABYTE, decode, read_bytes

PLACEHOLDER = re.compile(rb"\{\{\s*([^{}:\s]+)\s*(?::([^{}\n]*))?\}\}")
SCRIPTS = {".py", ".sh", ".bat", ".cmd", ".ps1", ".m", ".js", ".pl", ".jl", ".r"}
STDOUT, STDERR = "stdout.log", "stderr.log"
_MOST_OUTPUT_BYTES = 500 * MEGABYTE
# Fortran writes 1.5D+03, and drops the letter from a three-digit exponent: 1.5-103.
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[EeDdQq]([-+]?\d+)|([-+]\d{3}))?")
_JSON_FORTRAN = re.compile(r'("(?:\\.|[^"\\])*")|(?<=[\d.])[Dd](?=[-+]?\d)')


class ModelFailure(Exception):
    """This design has no result, for the reason given."""


def filled(template: bytes, inputs: Mapping[str, Any]) -> bytes:
    """Works on bytes, so the rest of the file stays exactly as it is."""

    def value(match: re.Match[bytes]) -> bytes:
        spec = (match[2] or b"").decode()
        if re.search(r"\d{4}", spec):
            raise ValueError("too wide")
        return format(inputs[match[1].decode()], spec).encode()

    return PLACEHOLDER.sub(value, template)


def parse_number(given: object, name: str) -> float:
    value = math.nan
    if isinstance(given, str):
        if match := _NUMBER.fullmatch(given.strip()):
            value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    elif hasattr(given, "__float__") and getattr(given, "size", 1) == 1:
        plain = given.item() if hasattr(given, "item") else given
        value = math.nan if isinstance(plain, complex) else float(plain)
    if not math.isfinite(value):
        raise ModelFailure(f"The output {name} is {quoted(given)}, not a finite number.")
    return value


def by_key(results: object, name: str, origin: str) -> Any:
    if not isinstance(results, Mapping):
        raise ModelFailure(f"{origin} must give its outputs by name, as in {{'{name}': 1.5}}.")
    if name not in results:
        remedy = did_you_mean(name, map(str, results), f"It has {', '.join(map(str, list(results)[:20])) or 'none'}.")
        raise ModelFailure(f"{origin} has no output called {quoted(name)}. {remedy}")
    return results[name]


def run_command(orders: Mapping[str, Any], inputs: Mapping[str, Any], scratch: Path, number: int) -> list[float]:
    source, work = Path(orders["folder"]), scratch / f"design-{number}"
    work.mkdir()
    try:
        for name in (*orders["files"], *orders["templates"]):
            (work / name).parent.mkdir(parents=True, exist_ok=True)
        for name in orders["files"]:
            shutil.copy(source / name, work / name)
        for name, template in orders["templates"].items():
            (work / name).write_bytes(filled((source / template).read_bytes(), inputs))
        (work / "design.json").write_text(json.dumps(inputs, indent=1))
        _execute(list(orders["command"]), source, work)
        return [_read_output(name, file, pattern, work) for name, file, pattern in orders["outputs"]]
    finally:
        shutil.rmtree(work, ignore_errors=True)


def _execute(command: list[str], source: Path, work: Path) -> None:
    def located(part: str) -> str:
        return next((str(folder / part) for folder in (work, source) if os.path.isfile(folder / part)), part)  # noqa: PTH113

    # Only code is looked for beside the problem: another argument might name last week's output.
    program = located(command[0])
    rest = [located(part) if Path(part).suffix.lower() in SCRIPTS else part for part in command[1:]]
    environment = dict(os.environ)
    if getattr(sys, "frozen", False):  # the frozen program's own libraries must not leak into the user's
        environment["LD_LIBRARY_PATH"] = environment.get("LD_LIBRARY_PATH_ORIG", "")
    try:
        arguments = [shutil.which(program) or program, *rest]
        status = subprocess.call(arguments, cwd=work, stdin=subprocess.DEVNULL, stdout=1, stderr=2, env=environment)
    except OSError as error:
        remedy = "Check that it is installed and may be run, or give its full path."
        raise ModelFailure(f"{quoted(command[0])} could not be started ({error.strerror}). {remedy}") from None
    if status:
        raise ModelFailure(f"The command ended with exit status {status}.")


def _read_output(name: str, file: str, pattern: str, work: Path) -> float:
    shown = file or ("standard output" if pattern else "results.json")
    path = work.parent / STDOUT if pattern and not file else work / shown
    if not path.is_file():
        raise ModelFailure(f"The command wrote no {shown}.")
    data = read_bytes(path, _MOST_OUTPUT_BYTES)
    try:
        text = decode(data)
    except ValueError:  # solver logs often hold stray bytes
        text = data.decode("latin-1")
    if pattern:
        # An iterating solver prints a value many times, and the last is the converged one.
        matches = re.findall(pattern, text, re.MULTILINE)
        if not matches:
            raise ModelFailure(f"The pattern for {name} matches nothing in {shown}, which ends:\n{text[-600:]}")
        return parse_number(matches[-1], name)
    try:
        results = json.loads(_JSON_FORTRAN.sub(lambda match: match[1] or "e", text))
    except ValueError as error:
        raise ModelFailure(f"results.json is not valid JSON: {error}.") from None
    return parse_number(by_key(results, name, "results.json"), name)
