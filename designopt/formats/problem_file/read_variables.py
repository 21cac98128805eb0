"""Reads the variables, and the catalogues that they choose from."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from designopt.errors import InputError, did_you_mean, quoted
from designopt.formats import size_caps
from designopt.formats.problem_file.toml_text import TomlText
from designopt.formats.problem_file.typed_fields import LABELS, SCATTER, Entry
from designopt.language.syntax import is_name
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
    if not 0 < len(rows) <= size_caps.CATALOGUE_ROWS:
        message = f"The catalogue has {len(rows):,} rows."
        raise table.error(message, f"Give it from 1 to the limit of {size_caps.CATALOGUE_ROWS:,} rows.")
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
    if step and (high - low) / step > size_caps.LEVELS:
        message = f"The variable has more than the limit of {size_caps.LEVELS:.0e} values."
        raise entry.error(message, "Use a larger step, or make it continuous.", "step")
    variable = Variable(entry.name, low, high, step=step, log=log and not step)
    return replace(variable, high=variable.nearest(high))
