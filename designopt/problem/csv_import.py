"""Catalogues and starting designs from a spreadsheet's table."""

import re
from dataclasses import dataclass

from designopt.errors import InputError, did_you_mean, quoted
from designopt.problem import limits
from designopt.problem.definition import Problem
from designopt.problem.sheet import Row, Sheet, is_numeric, is_units_row, split_heading
from designopt.problem.syntax import is_name
from designopt.problem.variables import Catalogue, Variable

_SUMMARIES = ("total", "totals", "sum", "average", "mean")


@dataclass(frozen=True)
class ImportedCatalogue:
    catalogue: Catalogue
    notes: tuple[str, ...]  # what was skipped or renamed


def read_catalogue(sheet: Sheet, name: str) -> ImportedCatalogue:
    """Row names in the first column that is in use, and a heading over each column of numbers."""
    first = min(next(i for i, cell in enumerate(row.cells) if cell) for row in sheet.rows[-2:])
    place = _catalogue_header(sheet, first)
    header, (headings, body) = sheet.rows[place], _headings_and_body(sheet, place)
    if len(body) > limits.CATALOGUE_ROWS:
        raise sheet.error(f"There are {len(body):,} rows.", f"Keep to the limit of {limits.CATALOGUE_ROWS:,}.")
    notes = [f"Skipped {place} line(s) above the headings."] if place else []
    if len(body) > 1 and body[-1].cell(first).lower() in _SUMMARIES:
        notes.append(f"Left out the row {quoted(body.pop().cell(first))}.")
    used = [c for c in range(len(headings)) if any(row.cell(c) for row in body)]
    # With no column of text, as for bolt sizes, the first both names the rows and is a number.
    texts = [c for c in used if not any(is_numeric(row.cell(c)) for row in body)]
    is_numbers = all(is_numeric(row.cell(first)) for row in body)
    named_by = texts[0] if is_numbers and texts else first
    is_name_only = bool(texts) or not is_numbers or not headings[named_by][0]
    rest = [c for c in used if c != named_by or not is_name_only]
    numeric = [c for c in rest if any(is_numeric(row.cell(c)) for row in body)]
    others = [headings[c][0] for c in rest if c not in numeric]
    notes += [f"Left out the column {quoted(heading)}, which holds no plain numbers." for heading in others]
    sheet.settle_decimal((row, column) for row in body for column in numeric)
    columns: dict[str, tuple[float, ...]] = {}
    units: dict[str, str] = {}
    for column in numeric:
        heading, unit = headings[column]
        usable = as_name(heading)
        if not usable or usable in columns:
            message = f"Two columns are headed {quoted(usable)}." if usable else "This column has no heading."
            raise sheet.error(message, "Give each column a heading of its own.", header, column)
        notes += [f"The column {quoted(heading)} is called {usable} in formulas."] if usable != heading else []
        columns[usable] = tuple(sheet.number(row, column, heading) for row in body)
        units |= {usable: unit} if unit else {}
    names: dict[str, None] = {}
    for row in body:
        if not row.cell(named_by) or row.cell(named_by) in names:
            message = (
                f"Two rows are called {quoted(row.cell(named_by))}." if row.cell(named_by) else "This row has no name."
            )
            raise sheet.error(message, "Give each row a name of its own, in the first column.", row, named_by)
        names[row.cell(named_by)] = None
    return ImportedCatalogue(Catalogue(name, tuple(names), columns, units), tuple(notes))


def as_name(heading: str) -> str:
    """The nearest thing to a heading that a formula can use."""
    name = re.sub(r"[\W²³]+", "_", heading).strip("_")
    return name if not name or (is_name(name) and name not in ("unit", "description")) else f"_{name}"


def _catalogue_header(sheet: Sheet, first: int) -> int:
    rows = sheet.rows
    width = len(rows[len(rows) // 2].cells)
    for place, row in enumerate(rows[:-1]):
        cells = row.cells[first + 1 :]
        is_text = len(row.cells) > width / 2 and any(cells) and not any(map(is_numeric, cells))
        below = rows[place + 1]
        if is_text and len(row.cells) >= min(width, len(below.cells)) - 1:
            data = rows[place + 2] if is_units_row(below) and place + 2 < len(rows) else below
            if any(map(is_numeric, data.cells[first + 1 :])):
                return place
    remedy = "Put headings in one row, with a name and then numbers in each row below: Steel, 210000, 7850."
    raise sheet.error("No row of headings with numbers below it was found.", remedy)


def _headings_and_body(sheet: Sheet, place: int) -> tuple[list[tuple[str, str]], list[Row]]:
    header, body = sheet.rows[place], sheet.rows[place + 1 :]
    headings = [split_heading(cell) for cell in header.cells]
    if body and is_units_row(body[0]):
        units = [split_heading(cell)[1] or cell for cell in map(body.pop(0).cell, range(len(headings)))]
        headings = [(name, unit or below.strip("-")) for (name, unit), below in zip(headings, units, strict=True)]
    if not body:
        raise sheet.error("There are no rows below the headings.", "Add at least one.", header)
    sheet.check_width(header, body)
    return headings, body


def read_starts(sheet: Sheet, problem: Problem) -> tuple[tuple[float, ...], ...]:
    """Variable values, a row for each design. Other columns, as in our own exports, are ignored."""
    names = {variable.name.lower() for variable in problem.variables}
    matches = [sum(split_heading(cell)[0].lower() in names for cell in row.cells) for row in sheet.rows[:100]]
    place = matches.index(max(matches))
    headings, body = _headings_and_body(sheet, place)
    columns = [_column_of(variable, headings, sheet, sheet.rows[place], problem) for variable in problem.variables]
    # Every column helps to settle the decimal mark, not only the variables'.
    sheet.settle_decimal((row, c) for row in body for c in range(len(headings)) if not _names_rows(c, columns, problem))
    return tuple(
        tuple(v.low if c is None else _value(v, sheet, row, c) for v, c in zip(problem.variables, columns, strict=True))
        for row in body
    )


def _names_rows(column: int, columns: list[int | None], problem: Problem) -> bool:
    return column in columns and problem.variables[columns.index(column)].catalogue is not None


def _column_of(
    variable: Variable, headings: list[tuple[str, str]], sheet: Sheet, header: Row, problem: Problem
) -> int | None:
    taken = {other.name for other in problem.variables}
    found = [c for c, (name, _) in enumerate(headings) if name == variable.name]
    found = found or [c for c, (n, _) in enumerate(headings) if n.lower() == variable.name.lower() and n not in taken]
    if not found:
        if variable.levels == 1:
            return None
        spare = [name for name, _ in headings if name not in taken]
        remedy = did_you_mean(variable.name, spare, "Head one column with each variable's name.")
        raise sheet.error(f"There is no column for the variable {variable.name}.", remedy, header)
    if len(found) > 1 and all(objective.name != variable.name for objective in problem.objectives):
        raise sheet.error(f"Two columns are headed {variable.name}.", "Remove one.", header, found[1])
    unit = headings[found[0]][1]
    if unit and variable.unit and unit != variable.unit:
        message = f"{variable.name} is in {unit} here, and in {variable.unit} in the problem."
        raise sheet.error(message, f"Convert the column to {variable.unit}.", header, found[0])
    return found[0]


def _value(variable: Variable, sheet: Sheet, row: Row, column: int) -> float:
    given = row.cell(column) if variable.catalogue else sheet.number(row, column, variable.name)
    try:
        return variable.accept(given)
    except InputError as error:
        raise sheet.error(str(error), "", row, column) from None
