"""Lets the user pick a file's encoding by seeing what each makes of it."""

from itertools import islice
from pathlib import Path

from PySide6.QtWidgets import QDialog, QDialogButtonBox, QWidget

from designopt.engine.loading import find_source
from designopt.errors import InputError
from designopt.formats import size_caps
from designopt.formats.code_pages import ENCODINGS, Decoded, UnknownEncoding, decoded, foreign_lines
from designopt.formats.disk import read_bytes
from designopt.gui.widgets import dialogs
from designopt.gui.widgets.basics import Choice, Figures, Label, column, having, row
from designopt.problem.definition import Source

_LINES_SHOWN = 200
_REMEDY = "choose the encoding above."


class EncodingChoice(Choice):
    def __init__(self) -> None:
        super().__init__("Encoding", ["Work it out", *(f"{title} ({name})" for name, title in ENCODINGS.items())])
        self.setMaxVisibleItems(self.count())

    def read(self, data: bytes, file: str) -> Decoded:
        return decoded(data, file, ["", *ENCODINGS][self.currentIndex()], how_to_name=_REMEDY)


class EncodingDialog(QDialog):
    def __init__(self, parent: QWidget, data: bytes, file: str) -> None:
        super().__init__(parent)
        having(self, windowTitle="Check the encoding")
        self._data, self._file = data, file
        self.found: Decoded | None = None
        self.encoding, self.preview, self.message = EncodingChoice(), Figures("Preview"), Label(wrap=True)
        self._buttons = dialogs.ok_and_cancel(self)
        self.setLayout(
            column(row("Encoding", self.encoding, None), self.preview, self.message, self._buttons, margin=12)
        )
        self.resize(700, 380)
        self.encoding.currentIndexChanged.connect(self._try)
        self._try()

    def _try(self) -> None:
        try:
            self.found = self.encoding.read(self._data, self._file)
        except InputError as error:
            self.found = None
            self.message.show_text(str(error), "bad")
        else:
            self.message.show_text(" ".join(doubt.advice for doubt in self.found.doubts), "chosen")
        lines = islice(foreign_lines(self.found.text if self.found else ""), _LINES_SHOWN)
        self.preview.show_rows([("line", "as it will be read"), *((number, line[:300]) for number, line in lines)])
        self._buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(self.found is not None)


def checked_source(parent: QWidget, name: str) -> Source | None:
    """A problem by its name or path; None if its encoding is in doubt and the user gives up."""
    try:
        source, doubts = find_source(name)
        if not doubts:
            return source
    except UnknownEncoding:
        pass
    path = Path(name).absolute()
    dialog = EncodingDialog(parent, read_bytes(path, size_caps.FILE_BYTES), path.name)
    return Source(dialog.found.text, str(path)) if dialogs.run_dialog(dialog) and dialog.found else None
