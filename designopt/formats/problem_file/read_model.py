"""Reads the [model] table."""

import re
from pathlib import PureWindowsPath

from designopt.errors import quoted
from designopt.formats.problem_file.typed_fields import LABELS, Entry
from designopt.problem.definition import Model, Output


def read_model(raw: object) -> Model:
    entry = Entry(("model",), raw, 'python = "beam.py:analyse" with outputs = ["stress"]')
    entry.allow("python", "command", "templates", "files", "outputs", "vectorized", "timeout", "digits", *LABELS)
    if ("python" in entry) == ("command" in entry):
        raise entry.error("A model is either a Python function or a command.", "Give one of python and command.")
    for field in ("templates",) if "python" in entry else ("vectorized",):
        if field in entry and entry.fields[field]:
            raise entry.error(f"{field} does not apply to this kind of model.", "Remove it.", field)
    if "python" in entry and not re.fullmatch(r".+\.py:[^\W\d]\w*", entry.text("python")):
        raise entry.error("python needs a file and a function.", 'Write it like "beam.py:analyse".', "python")
    if "command" in entry and not any(entry.texts("command")[:1]):
        raise entry.error("The command is empty.", 'Write it like ["ccx", "-i", "job"].', "command")
    templates = Entry(entry.key_of("templates"), entry.fields.get("templates", {}), '{ "job.inp" = "job.template" }')
    for target in templates.fields:
        _check_inside(templates, target, target)
    for file in entry.texts("files"):
        _check_inside(entry, file, "files")
    digits = entry.positive("digits")
    if digits is not None and digits not in range(2, 18):
        raise entry.error(f"digits cannot be {digits:g}.", "Give a whole number from 2 to 17.", "digits")
    return Model(
        _read_outputs(entry),
        entry.text("python"),
        entry.texts("command"),
        {target: templates.text(target) for target in templates.fields},
        entry.texts("files"),
        entry.switch("vectorized"),
        entry.positive("timeout"),
        int(digits) if digits else None,
    )


def _read_outputs(model: Entry) -> tuple[Output, ...]:
    raw = model.required("outputs")
    if not raw:
        raise model.error("The model has no outputs.", 'Name them: outputs = ["stress"].', "outputs")
    if not isinstance(raw, dict):
        return tuple(Output(name) for name in model.texts("outputs"))
    outputs = []
    for name, fields in raw.items():
        entry = Entry(("model", "outputs", name), fields, r"""{ file = "job.dat", pattern = 'MAX\s+(\S+)' }""")
        entry.allow("file", "pattern", *LABELS)
        file, pattern = entry.text("file"), entry.text("pattern")
        if (file or pattern) and "python" in model:
            raise entry.error("A Python model returns its outputs by name.", "Remove file and pattern.")
        if file:
            _check_inside(entry, file, "file")
        try:
            if (file or pattern) and re.compile(pattern).groups != 1:
                raise re.error("it needs exactly one pair of round brackets, around the number")
        except (re.error, RecursionError, OverflowError) as error:
            raise entry.error(f"The pattern cannot be used: {error}.", field="pattern") from None
        outputs.append(Output(name, file, pattern, **entry.labels()))
    return tuple(outputs)


def _check_inside(entry: Entry, file: str, field: str) -> None:
    # Windows' rules are the stricter: they know both slashes, drives, and "file:stream".
    path = PureWindowsPath(file)
    if not path.parts or path.anchor or ":" in file or "\0" in file or any(not p.strip(". ") for p in path.parts):
        remedy = "Use a plain relative name, without '..'."
        raise entry.error(f"{quoted(file)} would lie outside the work folder.", remedy, field)
