"""Runs an external program for one design, in a fresh folder, and reads its outputs. Lives in the worker process."""

import base64
import codecs
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from designopt.errors import quoted
from designopt.evaluation.worker.answers import Inputs, ModelFailure, by_key, parse_number
from designopt.evaluation.worker.logs import STDERR, STDOUT, complaints_in, log_of_call
from designopt.evaluation.worker.patterns import OutputPattern
from designopt.evaluation.worker.templates import Template
from designopt.evaluation.worker.whole_constants import with_whole_numbers
from designopt.formats.disk import MEGABYTE, read_bytes
from designopt.formats.text import decode, tidy

SCRIPTS = {".py", ".sh", ".bat", ".cmd", ".ps1", ".m", ".js", ".pl", ".jl", ".r"}
_MOST_OUTPUT_BYTES = 500 * MEGABYTE
_JSON_FORTRAN = re.compile(r'("(?:\\.|[^"\\])*")|(?<=[\d.])[Dd](?=[-+]?\d)')
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


class Command:
    def __init__(self, orders: Mapping[str, Any], scratch: Path) -> None:
        self._orders, self._scratch, self._source = orders, scratch, Path(orders["folder"])
        self._templates = {name: Template(base64.b64decode(data)) for name, data in orders["template_data"].items()}
        self._patterns = {name: OutputPattern(name, pattern) for name, _, pattern in orders["outputs"] if pattern}

    def run(self, inputs: Inputs, call: int) -> list[float]:
        work, inputs = self._scratch / f"design-{call}", with_whole_numbers(inputs, self._orders["whole"])
        given = (*self._orders["files"], *self._templates)
        work.mkdir()
        try:
            for name in given:
                (work / name).parent.mkdir(parents=True, exist_ok=True)
            for name in self._orders["files"]:
                shutil.copy(self._source / name, work / name)
            for name, template in self._templates.items():
                (work / name).write_bytes(template.filled(inputs))
            (work / "design.json").write_text(json.dumps(inputs, indent=1))
            self._execute(work, call)
            return self._read_outputs(work, call)
        except ModelFailure as failure:
            raise ModelFailure("\n".join([str(failure), *complaints_in(work, given)])) from None
        finally:
            shutil.rmtree(work, ignore_errors=True)

    def _execute(self, work: Path, call: int) -> None:
        def located(part: str) -> str:
            places = (folder / part for folder in (work, self._source))
            return next((str(place) for place in places if os.path.isfile(place)), part)  # noqa: PTH113 - never raises

        # Only code is looked for beside the problem: another argument might name last week's output.
        first, *others = self._orders["command"]
        program = located(first)
        rest = [located(part) if Path(part).suffix.lower() in SCRIPTS else part for part in others]
        # Python's cached bytecode can outlive a quick edit of a module.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        if getattr(sys, "frozen", False):  # the frozen program's own libraries must not leak into the user's
            environment["LD_LIBRARY_PATH"] = environment.get("LD_LIBRARY_PATH_ORIG", "")
        # Each design prints to new files, which nothing left over from an earlier design can write to.
        with (
            log_of_call(self._scratch, STDOUT, call).open("ab") as stdout,
            log_of_call(self._scratch, STDERR, call).open("ab") as stderr,
        ):
            try:
                arguments = [shutil.which(program) or program, *rest]
                status = subprocess.call(
                    arguments, cwd=work, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, env=environment
                )
            except OSError as error:
                remedy = "Check that it is installed and may be run, or give its full path."
                raise ModelFailure(f"{quoted(first)} could not be started ({error.strerror}). {remedy}") from None
        if status:
            raise ModelFailure(f"The command ended with exit status {status}.")

    def _read_outputs(self, work: Path, call: int) -> list[float]:
        @cache
        def text_of(file: str) -> str:
            path = work / file if file else log_of_call(self._scratch, STDOUT, call)
            if not path.is_file():
                raise ModelFailure(f"The command wrote no {file or 'standard output'}.")
            return output_text(read_bytes(path, _MOST_OUTPUT_BYTES))

        return [
            self._patterns[name].read(text_of(file), file or "standard output")
            if pattern
            else parse_number(by_key(_results(text_of("results.json")), name, "results.json"), name)
            for name, file, pattern in self._orders["outputs"]
        ]


def output_text(data: bytes) -> str:
    """Solvers' logs often hold stray bytes, which must not change how the rest is read."""
    if b"\0" in data:
        with suppress(ValueError):
            if re.search("[0-9]", text := decode(data)):  # or else the zeros are padding, and this is not UTF-16
                return text
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", "replace")
    else:
        text = data.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES)
    return tidy(text.replace("\0", " "))


def _results(text: str) -> object:
    try:
        return json.loads(_JSON_FORTRAN.sub(lambda match: match[1] or "e", text))
    except ValueError as error:
        raise ModelFailure(f"results.json is not valid JSON: {error}.") from None
