"""Shows how a spreadsheet's table will be read, before anything is taken from it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDialog, QDialogButtonBox, QSpinBox, QWidget

from designopt.errors import InputError
from designopt.formats.code_pages import Decoded
from designopt.formats.csv import cells
from designopt.formats.csv.exporting import Cell
from designopt.formats.csv.importing import catalogue_headings, read_catalogue, read_starts
from designopt.formats.disk import read_bytes
from designopt.gui.widgets import dialogs
from designopt.gui.widgets.basics import Choice, Figures, Label, column, having, row
from designopt.gui.widgets.encoding_dialog import EncodingChoice
from designopt.problem.definition import Problem, label
from designopt.problem.variables import Catalogue
from designopt.wording import counted

T = TypeVar("T")
Starts = tuple[tuple[float, ...], ...]

CSV_KINDS = "Tables (*.csv *.tsv *.txt);;All files (*)"
_AUTOMATIC = "Work it out"
_MARKS = {_AUTOMATIC: "", "Point: 1,234.5": ".", "Comma: 1.234,5": ","}
_ROWS_SHOWN = 200


@dataclass(frozen=True)
class Preview(Generic[T]):
    found: T
    rows: list[list[Cell]]
    notes: tuple[str, ...] = ()


class ImportDialog(QDialog, Generic[T]):
    """For a file's bytes, or pasted text. `read` may use the dialog's further `choices`."""

    def __init__(
        self,
        parent: QWidget,
        content: bytes | str,
        file: str,
        read: Callable[[cells.Sheet], Preview[T]],
        choices: "CatalogueChoices | None",
    ) -> None:
        super().__init__(parent)
        having(self, windowTitle="Check the import")
        self._content, self._file, self._read, self.choices = content, file, read, choices
        self.found: T | None = None
        self.decimal, self.encoding = Choice("Decimal mark", _MARKS), EncodingChoice()
        self.preview, self.message, self.doubts = Figures("Preview"), Label(wrap=True), Label("", "chosen", wrap=True)
        self._buttons = dialogs.ok_and_cancel(self)
        encoding = ("Encoding", self.encoding) if isinstance(content, bytes) else ()
        top = column(row("Decimal mark", self.decimal, *encoding, None), *filter(None, [choices]))
        self.setLayout(
            column(top, self.preview, self.message, self.doubts, self._buttons, margin=12, grow=self.preview)
        )
        self.resize(700, 480)
        for choice in (self.decimal, self.encoding):
            choice.currentIndexChanged.connect(self._try)
        if choices:
            choices.changed.connect(self._try)
        self._try()

    def _try(self) -> None:
        content, text = self._content, Decoded("")
        try:
            text = Decoded(content) if isinstance(content, str) else self.encoding.read(content, self._file)
            preview = self._read(cells.Sheet(text.text, self._file, _MARKS[self.decimal.currentText()]))
        except InputError as error:
            self.found, rows = None, []
            self.message.show_text(str(error), "bad")
        else:
            self.found, rows = preview.found, preview.rows
            self.message.show_text(" ".join((f"{counted(len(rows) - 1, 'row')} read.", *preview.notes)))
        self.doubts.setText(" ".join(doubt.advice for doubt in text.doubts))
        self.doubts.setVisible(bool(text.doubts))
        # With no thousands separators, the preview cannot itself be misread.
        self.preview.show_rows(
            [[c if isinstance(c, str) else f"{c:.12g}" for c in cells] for cells in rows[: _ROWS_SHOWN + 1]]
        )
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(self.found is not None)


class CatalogueChoices(QWidget):
    changed = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self._name = name
        self.line = having(QSpinBox(), accessibleName="Headings on line", maximum=9999, specialValueText=_AUTOMATIC)
        self.names = Choice("Names in column", [_AUTOMATIC], characters=16)
        self.setLayout(row("Headings on line", self.line, "Names in column", self.names, None))
        self.line.valueChanged.connect(self.changed)
        self.names.currentIndexChanged.connect(self.changed)

    def read(self, table: cells.Sheet) -> Preview[Catalogue]:
        headings = catalogue_headings(table, self.line.value())
        titles = [f"{number}: {heading[:40]}" for number, heading in enumerate(headings, 1)]
        self.names.offer([_AUTOMATIC, *titles])
        chosen = self.names.currentIndex()
        imported = read_catalogue(table, self._name, self.line.value(), chosen - 1 if chosen else None)
        found = imported.catalogue
        header: list[Cell] = ["name", *(label(title, found.units.get(title, "")) for title in found.columns)]
        rows = [header, *map(list, zip(found.rows, *found.columns.values(), strict=True))]
        return Preview(found, rows, imported.notes)


def _imported(
    parent: QWidget,
    read: Callable[[cells.Sheet], Preview[T]],
    pasted: str | None = None,
    choices: CatalogueChoices | None = None,
) -> T | None:
    path = dialogs.file_to_open(parent, "Import", CSV_KINDS) if pasted is None else None
    if path or pasted is not None:
        with dialogs.reporting(parent):
            content = read_bytes(path, cells.MOST_BYTES) if path else pasted or ""
            dialog = ImportDialog(parent, content, path.name if path else "", read, choices)
            return dialog.found if dialogs.run_dialog(dialog) else None
    return None


def import_catalogue(parent: QWidget, name: str, pasted: str | None = None) -> Catalogue | None:
    choices = CatalogueChoices(name)
    return _imported(parent, choices.read, pasted, choices)


def import_starts(parent: QWidget, problem: Problem) -> Starts | None:
    def read(table: cells.Sheet) -> Preview[Starts]:
        starts, variables = read_starts(table, problem), problem.variables
        rows: list[list[Cell]] = [[v.shown(x) for v, x in zip(variables, start, strict=True)] for start in starts]
        return Preview(starts, [[label(v.name, v.unit) for v in variables], *rows])

    return _imported(parent, read)
