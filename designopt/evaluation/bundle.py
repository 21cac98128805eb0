"""A model with the files that it needs: what is consented to, journalled against and shipped to a cluster."""

import ast
import hashlib
import json
import os
import shlex
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from designopt.errors import Diagnostic, InputError, did_you_mean, quoted
from designopt.evaluation.command import PLACEHOLDER, SCRIPTS, filled
from designopt.files import MEGABYTE, read_bytes
from designopt.problem.definition import Model, Problem

MOST_BYTES = 500 * MEGABYTE


@dataclass(frozen=True)
class Bundle:
    model: Model
    folder: str
    files: dict[str, bytes]  # by path relative to the folder, or absolute

    @classmethod
    def of(cls, problem: Problem) -> "Bundle":
        """Reads the files, and runs nothing."""
        if problem.model is None:
            raise InputError("This problem has no model.")
        bundle = cls.read(problem.model, problem.source.folder)
        bundle._check_templates(model_inputs(problem, problem.trial.tolist()))
        return bundle

    @classmethod
    def read(cls, model: Model, folder: Path) -> "Bundle":
        names = [*model.files, *model.templates.values(), *_programs(model, folder)]
        files = {name: read_bytes(folder / name, MOST_BYTES) for name in names}
        pending = [model.python.rpartition(":")[0]] if model.python else []
        while pending:
            name = pending.pop()
            files[name] = read_bytes(folder / name, MOST_BYTES)
            root = Path(model.python.rpartition(":")[0]).parent
            pending += [module for module in _local_imports(files[name], folder, root) if module not in files]
        return cls(model, str(folder.absolute()), files)

    @property
    def fingerprint(self) -> str:
        """Changes whenever what the model would compute might."""
        contents = {name: hashlib.sha256(data).hexdigest() for name, data in self.files.items()}
        return hashlib.sha256(json.dumps([self.orders(""), contents], sort_keys=True).encode()).hexdigest()

    @property
    def summary(self) -> str:
        """What would run, for the user to consent to."""
        model = self.model
        what = f"Python function: {model.python}" if model.python else f"Command: {shlex.join(model.command)}"
        return f"{what}\nFolder: {self.folder}\nFiles: {', '.join(self.files) or 'none'}"

    def orders(self, folder: str) -> dict[str, Any]:
        """What a worker process is told at its start."""
        model = self.model
        return {
            "folder": folder,
            "python": model.python,
            "vectorized": model.vectorized,
            "command": model.command,
            "templates": dict(model.templates),
            "files": model.files,
            "outputs": [(output.name, output.file, output.pattern) for output in model.outputs],
        }

    def is_current(self) -> bool:
        with suppress(InputError):
            return Bundle.read(self.model, Path(self.folder)).files == self.files
        return False

    def _check_templates(self, inputs: dict[str, Any]) -> None:
        for template in self.model.templates.values():
            content = self.files[template]
            for match in PLACEHOLDER.finditer(content):
                try:
                    filled(match[0], inputs)
                except (KeyError, ValueError):
                    name = match[1].decode(errors="replace")
                    message = f"{quoted(match[0].decode(errors='replace'))} cannot be filled in."
                    remedy = "Write {{name}} or {{name:.6g}}, with a variable or constant."
                    remedy = remedy if name in inputs else did_you_mean(name, inputs, remedy)
                    line = content.count(b"\n", 0, match.start()) + 1
                    raise InputError(Diagnostic(message, remedy, file=template, line=line)) from None


def model_inputs(problem: Problem, values: list[float]) -> dict[str, Any]:
    """Variables and constants by name. A catalogue gives its row's name, and `name.column` for each column."""
    inputs: dict[str, Any] = {constant.name: constant.value for constant in problem.constants}
    for variable, value in zip(problem.variables, values, strict=True):
        inputs[variable.name] = variable.shown(value)
        if variable.catalogue:
            inputs |= {
                f"{variable.name}.{name}": cells[int(value)] for name, cells in variable.catalogue.columns.items()
            }
    return inputs


def _programs(model: Model, folder: Path) -> list[str]:
    """The parts of a command that are the user's own code."""
    scripts = [part for part in model.command[1:] if Path(part).suffix.lower() in SCRIPTS]
    beside = [part for part in model.command[:1] if not Path(part).is_absolute() or Path(part).suffix in SCRIPTS]
    return [part for part in beside + scripts if os.path.isfile(folder / part)]  # noqa: PTH113 - never raises


def _local_imports(source: bytes, folder: Path, root: Path) -> list[str]:
    """Modules and packages beside the model's file that this source imports."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return []  # running it will show the error
    modules = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    modules += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    found = []
    for top in sorted({module.partition(".")[0] for module in modules}):
        base = folder / root
        paths = [base / f"{top}.py", *sorted((base / top).rglob("*.py"))]
        found += [(root / path.relative_to(base)).as_posix() for path in paths if path.is_file()]
    return found
