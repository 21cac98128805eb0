"""Shows how a spreadsheet's table will be read, before anything is taken from it."""

from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from designopt.errors import InputError
from designopt.files import read_text
from designopt.gui import dialogs
from designopt.gui.widgets import Choice, Figures, Label, column, having, row
from designopt.problem import sheet
from designopt.problem.csv_export import Cell
from designopt.problem.csv_import import read_catalogue, read_starts
from designopt.problem.definition import Problem, label
from designopt.problem.variables import Catalogue
from designopt.wording import counted

T = TypeVar("T")
Reader = Callable[[sheet.Sheet], tuple[T, list[list[Cell]], tuple[str, ...]]]  # the result, its preview, and notes

CSV_KINDS = "Tables (*.csv *.tsv *.txt);;All files (*)"
_MARKS = {"Work it out": "", "Point: 1,234.5": ".", "Comma: 1.234,5": ","}
_ROWS_SHOWN = 200


class ImportDialog(QDialog, Generic[T]):
    def __init__(self, parent: QWidget, text: str, file: str, read: Reader[T]) -> None:
        super().__init__(parent)
        having(self, windowTitle="Check the import")
        self._text, self._file, self._read = text, file, read
        self.found: T | None = None
        self.decimal, self.preview, self.message = Choice("Decimal mark", _MARKS), Figures("Preview"), Label(wrap=True)
        self._buttons = dialogs.ok_and_cancel(self)
        self.setLayout(
            column(row("Decimal mark", self.decimal, None), self.preview, self.message, self._buttons, margin=12)
        )
        self.resize(700, 440)
        self.decimal.currentTextChanged.connect(self._try)
        self._try()

    def _try(self) -> None:
        try:
            self.found, rows, notes = self._read(
                sheet.Sheet(self._text, self._file, _MARKS[self.decimal.currentText()])
            )
        except InputError as error:
            self.found, rows = None, []
            self.message.show_text(str(error), "bad")
        else:
            self.message.show_text(" ".join((f"{counted(len(rows) - 1, 'row')} read.", *notes)))
        # With no thousands separators, the preview cannot itself be misread.
        self.preview.show_rows(
            [[c if isinstance(c, str) else f"{c:.12g}" for c in cells] for cells in rows[: _ROWS_SHOWN + 1]]
        )
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(self.found is not None)


def _imported(parent: QWidget, read: Reader[T], pasted: str | None = None) -> T | None:
    path = dialogs.file_to_open(parent, "Import", CSV_KINDS) if pasted is None else None
    if path or pasted is not None:
        with dialogs.reporting(parent):
            dialog = ImportDialog(
                parent, read_text(path, sheet.MOST_BYTES) if path else pasted or "", path.name if path else "", read
            )
            return dialog.found if dialogs.run_dialog(dialog) else None
    return None


def import_catalogue(parent: QWidget, name: str, pasted: str | None = None) -> Catalogue | None:
    def read(table: sheet.Sheet) -> tuple[Catalogue, list[list[Cell]], tuple[str, ...]]:
        imported = read_catalogue(table, name)
        found = imported.catalogue
        header: list[Cell] = ["name", *(label(title, found.units.get(title, "")) for title in found.columns)]
        return found, [header, *map(list, zip(found.rows, *found.columns.values(), strict=True))], imported.notes

    return _imported(parent, read, pasted)


def import_starts(parent: QWidget, problem: Problem) -> tuple[tuple[float, ...], ...] | None:
    def read(table: sheet.Sheet) -> tuple[tuple[tuple[float, ...], ...], list[list[Cell]], tuple[str, ...]]:
        starts, variables = read_starts(table, problem), problem.variables
        rows: list[list[Cell]] = [[v.shown(x) for v, x in zip(variables, start, strict=True)] for start in starts]
        return starts, [[label(v.name, v.unit) for v in variables], *rows], ()

    return _imported(parent, read)
