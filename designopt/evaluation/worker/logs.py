"""What a model prints. Only the worker empties these files: on Windows its children do not honour O_APPEND."""

import os
import re
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from designopt.evaluation.worker.answers import Inputs

STDOUT, STDERR = "stdout.log", "stderr.log"

_TAIL_BYTES = 4000
_SEARCHED_BYTES = 100_000
_LOG_SUFFIXES = {".log", ".err", ".msg", ".out", ".sta", ".dat", ".txt", ".f06"}
_COMPLAINT = re.compile(r"^.*(?:error|fatal|licen[cs]e).*$", re.IGNORECASE | re.MULTILINE)
_MOST_COMPLAINTS = 6


def log_of_call(scratch: Path, stream: str, call: int) -> Path:
    return scratch / f"{call}-{stream}"


def capture_streams(scratch: Path) -> None:
    """In the worker, at its start."""
    for descriptor, name in ((1, STDOUT), (2, STDERR)):
        os.dup2(os.open(scratch / name, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
    sys.stdout, sys.stderr = (open(d, "w", 1, "utf-8", "replace", closefd=False) for d in (1, 2))  # noqa: SIM115


def discard_logs(scratch: Path, call: int) -> None:
    """In the worker, once that call has been read."""
    for descriptor, stream in ((1, STDOUT), (2, STDERR)):
        with suppress(OSError):
            os.ftruncate(descriptor, 0)
            os.lseek(descriptor, 0, os.SEEK_SET)  # children share this position
            log_of_call(scratch, stream, call).unlink()


def read_logs(scratch: Path, call: int) -> str:
    """The end of each stream; it is there even if the worker has died."""
    paths = (path for stream in (STDOUT, STDERR) for path in (scratch / stream, log_of_call(scratch, stream, call)))
    return "\n".join(filter(None, (_tail(path, _TAIL_BYTES) for path in paths)))


def complaints_in(work: Path, given: Collection[str]) -> list[str]:
    """Many simulators give their reason only in a log file of their own, which goes with the work folder."""
    lines = []
    with suppress(OSError):
        for path in sorted(work.iterdir()):
            if path.suffix.lower() in _LOG_SUFFIXES and path.name not in given and path.is_file():
                found = _COMPLAINT.findall(_tail(path, _SEARCHED_BYTES))[-_MOST_COMPLAINTS // 2 :]
                lines += [f"{path.name}: {line.strip()[:300]}" for line in found]
    return lines[:_MOST_COMPLAINTS]


def failure_text(reason: str, inputs: Inputs, log: str) -> str:
    listed = ", ".join(f"{name} = {value}" for name, value in list(inputs.items())[:40])
    return f"{reason}\nInputs: {listed}" + (f"\nLog:\n{log}" if log else "")


def without_inputs(failure: str) -> str:
    return re.sub(r"\nInputs: .*(?:\nLog:)?", "", failure)


def gist_of(failure: str) -> str:
    """One line: the reason, and the simulator's last complaint or else its last words."""
    lines = [line.strip() for line in without_inputs(failure).splitlines() if not line.startswith("  at ")]
    reason, *rest = [line for line in lines if line] or [""]
    return " ".join([reason, *([line for line in rest if _COMPLAINT.match(line)] or rest)[-1:]])[:400]


def _tail(path: Path, most: int) -> str:
    with suppress(OSError), path.open("rb") as log:
        skipped = log.seek(max(0, log.seek(0, os.SEEK_END) - most))
        text = log.read(most).decode(errors="replace").replace("\0", "").replace("\r\n", "\n").strip("\n")
        return text.split("\n", 1)[-1] if skipped else text
    return ""
