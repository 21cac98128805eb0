"""Reads what goes into the formulas: catalogues, variables and the model."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import PureWindowsPath

from designopt.errors import InputError, did_you_mean, quoted
from designopt.problem import limits
from designopt.problem.definition import Model, Output
from designopt.problem.entry import LABELS, SCATTER, Entry
from designopt.problem.syntax import is_name
from designopt.problem.toml_text import TomlText
from designopt.problem.variables import Catalogue, Variable

NAME_RULE = "Use letters, digits and _ with no spaces, starting with a letter."

ReadNumber = Callable[[Entry, str, object], float]  # a field's value, which may be a formula of constants


def read_catalogue(name: str, raw: object) -> Catalogue:
    example = '"Steel" = { E = 210000, density = 7850 }'
    table = Entry(("tables", name), raw, example)
    rows = [
        Entry((*table.key, row), cells, example)
        for row, cells in table.fields.items()
        if not (row in LABELS and isinstance(cells, str))
    ]
    if not 0 < len(rows) <= limits.CATALOGUE_ROWS:
        message = f"The catalogue has {len(rows):,} rows."
        raise table.error(message, f"Give it from 1 to the limit of {limits.CATALOGUE_ROWS:,} rows.")
    columns: dict[str, list[float]] = {c: [] for row in rows for c in row.fields if c not in LABELS}
    units: dict[str, str] = {}
    for row in rows:
        for column, numbers in columns.items():
            if not is_name(column):
                raise row.error(f"{quoted(column)} cannot be used in formulas.", NAME_RULE, column)
            if column not in row:
                raise row.error(f"Row {quoted(row.name)} has no {column}.", "Give every row every column.", column)
            cell = Entry(row.key_of(column), row.fields[column], example, short="value")
            cell.allow("value", *LABELS)
            numbers.append(row.checked_number(cell.required("value"), column))
            unit = cell.labels()["unit"]
            if unit and units.setdefault(column, unit) != unit:
                raise cell.error(f"{column} is in both {units[column]} and {unit}.", "Use one unit for a column.")
    return Catalogue(name, tuple(row.name for row in rows), {c: tuple(n) for c, n in columns.items()}, units)


def read_variable(
    name: str, raw: object, catalogues: Mapping[str, Catalogue], toml: TomlText, number: ReadNumber
) -> Variable:
    entry = Entry(("variables", name), raw, f"{name[:30]} = {{ min = 10, max = 200 }}")
    entry.allow("min", "max", "step", "integer", "scale", "values", "table", "start", *LABELS, *SCATTER)
    kinds = [kind for kind in ("table", "values") if kind in entry]
    clashing = kinds[1:] + [field for field in ("min", "max", "step", "scale") if field in entry]
    if kinds and clashing:
        raise entry.error(f"'{clashing[0]}' cannot go with '{kinds[0]}'.", "Remove one of them.", clashing[0])
    if "table" in entry:
        variable = _catalogue_variable(entry, catalogues)
    else:
        variable = _listed_variable(entry, toml, number) if kinds else _range_variable(entry, number)
    variable = replace(variable, scatter=entry.scatter(), **entry.labels())
    if "start" not in entry:
        return variable
    start = entry.text("start") if variable.catalogue else number(entry, "start", entry.fields["start"])
    try:
        return replace(variable, start=variable.accept(start))
    except InputError as error:
        raise entry.error(str(error), "Change start, or leave it out.", "start") from None


def _catalogue_variable(entry: Entry, catalogues: Mapping[str, Catalogue]) -> Variable:
    table = entry.text("table")
    if table not in catalogues:
        remedy = did_you_mean(table, catalogues, "Add or mend the catalogue, under [tables].")
        raise entry.error(f"There is no usable catalogue called {quoted(table)}.", remedy, "table")
    if entry.scatter():
        raise entry.error("A catalogue row cannot have scatter.", "Multiply its column by a constant that has.")
    return Variable(entry.name, 0.0, len(catalogues[table].rows) - 1.0, step=1.0, catalogue=catalogues[table])


def _listed_variable(entry: Entry, toml: TomlText, number: ReadNumber) -> Variable:
    listed = entry.fields["values"]
    if not isinstance(listed, list) or not listed:
        raise entry.error("values needs a list of numbers.", "Write it like 1.5, 2, 3 in square brackets.", "values")
    choices = tuple(sorted({number(entry, "values", value) for value in listed}))
    typed = toml.list_text(entry.key_of("values"))
    if "." not in typed and re.search(r"\d,\d", typed) and re.search(r", +[-+]?\d", typed):
        remedy = "Write decimal points, and a space after every comma."
        raise entry.error("The list looks as if it has a decimal comma.", remedy, "values")
    if entry.switch("integer") and not all(choice.is_integer() for choice in choices):
        raise entry.error("Not all the values are whole numbers.", "Remove integer = true.", "values")
    return Variable(entry.name, choices[0], choices[-1], choices=choices)


def _range_variable(entry: Entry, number: ReadNumber) -> Variable:
    low, high = (number(entry, field, entry.required(field)) for field in ("min", "max"))
    step = number(entry, "step", entry.fields["step"]) if "step" in entry else None
    if step is not None and step <= 0:
        raise entry.error(f"step is {step:g}.", "Make it greater than zero, or leave it out.", "step")
    if low > high:
        raise entry.error(f"min ({low:g}) is above max ({high:g}).", "Swap them.", "min")
    log = entry.choice("scale", "linear", "log") == "log"
    if log and low <= 0:
        raise entry.error("A log scale needs a min above zero.", "Raise min, or use a linear scale.", "min")
    if entry.switch("integer"):
        low, high, step = float(math.ceil(low)), float(math.floor(high)), step or 1.0
        if low > high or not step.is_integer():
            remedy = "Put a whole number between min and max, and keep any step whole."
            raise entry.error("The range does not give whole numbers.", remedy, "min")
    if step and (high - low) / step > limits.LEVELS:
        message = f"The variable has more than the limit of {limits.LEVELS:.0e} values."
        raise entry.error(message, "Use a larger step, or make it continuous.", "step")
    variable = Variable(entry.name, low, high, step=step, log=log and not step)
    return replace(variable, high=variable.nearest(high))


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
