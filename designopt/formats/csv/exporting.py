"""Writes tables that spreadsheets open correctly and cannot be tricked by."""

import csv
import io
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from designopt.arrays import Floats
from designopt.formats.disk import write_bytes
from designopt.problem.definition import Problem, label
from designopt.problem.designs import Designs

Cell = str | float | int | bool
Rows = Iterable[Sequence[Cell]]

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


@dataclass(frozen=True)
class Column:
    """One column of a table of designs, on screen or in a file."""

    kind: Literal["variable", "objective", "output", "formula", "margin", "feasible"]
    index: int
    name: str
    unit: str = ""

    @property
    def title(self) -> str:
        return label(self.name, self.unit)

    def numbers(self, designs: Designs) -> Floats:
        if self.kind == "feasible":
            return designs.feasible.astype(float)
        block = {"variable": "values", "margin": "margins"}.get(self.kind, f"{self.kind}s")
        return getattr(designs, block)[:, self.index]

    def rounded(self, designs: Designs) -> Floats:
        """For the screen: a margin that is only rounding is zero."""
        numbers = self.numbers(designs)
        return (
            np.where(np.abs(numbers) <= designs.rounding[:, self.index], 0.0, numbers)
            if self.kind == "margin"
            else numbers
        )

    def cell(self, problem: Problem, value: float) -> Cell:
        if self.kind == "variable":
            return problem.variables[self.index].shown(value)
        return bool(value) if self.kind == "feasible" else float(value)


def columns_of(problem: Problem) -> list[Column]:
    objectives = {objective.name for objective in problem.objectives}  # one may be a formula under its own name
    return [
        *(Column("variable", i, v.name, v.unit) for i, v in enumerate(problem.variables)),
        *(Column("objective", i, o.name, o.unit) for i, o in enumerate(problem.objectives)),
        *(Column("output", i, o.name, o.unit) for i, o in enumerate(problem.outputs) if o.name not in objectives),
        *(Column("formula", i, f.name, f.unit) for i, f in enumerate(problem.formulas) if f.name not in objectives),
        *(Column("margin", i, f"{c.name} margin", c.unit) for i, c in enumerate(problem.constraints)),
        Column("feasible", 0, "feasible"),
    ]


def design_rows(designs: Designs) -> list[list[Cell]]:
    """The header, then a row for each design."""
    problem, columns = designs.problem, columns_of(designs.problem)
    table = np.column_stack([column.numbers(designs) for column in columns]).tolist()
    body = ([column.cell(problem, value) for column, value in zip(columns, row, strict=True)] for row in table)
    return [[column.title for column in columns], *body]


def delimited(rows: Rows, delimiter: str = ",", decimal: str = ".") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([_written(cell, decimal) for cell in row] for row in rows)
    return text.getvalue()


def csv_bytes(rows: Rows, semicolons: bool = False) -> bytes:
    """The byte-order mark is how Excel knows UTF-8. With `semicolons`, numbers have decimal commas."""
    text = delimited(rows, ";", ",") if semicolons else delimited(rows)
    return text.encode("utf-8-sig", "replace")


def write_csv(path: str | os.PathLike[str], rows: Rows, semicolons: bool = False) -> None:
    write_bytes(Path(path), csv_bytes(rows, semicolons))


def _written(cell: Cell, decimal: str) -> str:
    if isinstance(cell, str):
        # Some spreadsheets split on other separators too, so a formula could also start after one of those.
        for separator in ",;\t":
            for start in "=+@":
                cell = cell.replace(separator + start, f"{separator}'{start}")
        return f"'{cell}" if cell.lstrip(" ").startswith(FORMULA_STARTS) else cell
    if isinstance(cell, bool):
        return str(cell).lower()
    return repr(cell if isinstance(cell, int) else float(cell)).replace(".", decimal) if math.isfinite(cell) else ""
