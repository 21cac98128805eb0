"""The table of one section: its cell editors, underlined errors, paste and delete."""

from functools import partial

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent, QKeySequence, QPainter, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QApplication,
    QComboBox,
    QHeaderView,
    QLineEdit,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableView,
    QWidget,
)

from designopt.formats.problem_file.document import long_form
from designopt.gui.editor.fields import NAME, Section
from designopt.gui.editor.formula_edit import FormulaEdit, underline
from designopt.gui.editor.section_model import Index, SectionModel
from designopt.gui.state.workspace import Workspace
from designopt.gui.widgets import dialogs
from designopt.gui.widgets.basics import Label, View, button, column, having, row

_MOST_ROWS = 14
_TEXT_MARGIN = 4


class _Cells(QStyledItemDelegate):
    def __init__(self, table: "SectionTable") -> None:
        super().__init__(table)
        self._table, self._model = table, table.model

    def createEditor(self, parent: QWidget, option: QStyleOptionViewItem, index: Index) -> QWidget:
        field = self._model.field(index)
        self._table.advised.emit(field.hint, "muted")
        if field.choices:
            box = QComboBox(parent)
            box.addItems(field.choices)
            box.activated.connect(lambda: self.commitData.emit(box))
            return box
        if not self._model.takes_formula(index):
            return QLineEdit(parent, frame=False, placeholderText="name" * (field is NAME))
        names = self._constant_names() if field.takes_constants else self._usable_names()
        editor = FormulaEdit(
            parent, names, partial(self._model.try_out, self._model.index(index.row(), index.column()))
        )
        editor.advised.connect(self._table.advised)
        return editor

    def setEditorData(self, editor: QWidget, index: Index) -> None:
        if isinstance(editor, QComboBox):
            editor.setCurrentText(index.data(Qt.ItemDataRole.EditRole))
        elif isinstance(editor, QLineEdit) and not editor.isModified():
            editor.setText(index.data(Qt.ItemDataRole.EditRole))

    def paint(self, painter: QPainter, option: QStyleOptionViewItem, index: Index) -> None:
        super().paint(painter, option, index)
        if fault := self._model.fault(index):
            text, box, width = index.data(), option.rect, option.fontMetrics.horizontalAdvance
            left, right = (box.left() + _TEXT_MARGIN + width(text[:end]) for end in fault.span or (0, len(text)))
            right = box.right() - _TEXT_MARGIN if not text else min(right, box.right())
            underline(
                painter, min(left, box.right() - 12), right, box.bottom() - 2, "chosen" if fault.is_warning else "bad"
            )

    def _constant_names(self) -> list[str]:
        return sorted(long_form("constants", (self._model.workspace.raw or {}).get("constants")), key=str.lower)

    def _usable_names(self) -> list[str]:
        workspace = self._model.workspace
        names, draft = workspace.document().names(), workspace.reading.draft
        catalogues = {v.name: v.catalogue for v in draft.variables if v.catalogue} if draft else {}
        columns = [f"{name}.{title}" for name, catalogue in catalogues.items() for title in catalogue.columns]
        return sorted({*names, *columns} - set(catalogues), key=str.lower)


class Grid(QTableView):
    """A table that is typed into like a spreadsheet."""

    pasted = Signal(str)
    deleted = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        having(self, accessibleName=name, wordWrap=False)
        self.setEditTriggers(
            QTableView.EditTrigger.DoubleClicked
            | QTableView.EditTrigger.SelectedClicked
            | QTableView.EditTrigger.EditKeyPressed
            | QTableView.EditTrigger.AnyKeyPressed
        )
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
        self.horizontalHeader().setHighlightSections(False)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if isinstance(other := QApplication.focusWidget(), Grid) and other is not self:
            self.clearSelection()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        index, is_editing = self.currentIndex(), self.state() == QTableView.State.EditingState
        is_last = (index.row() + 1, index.column() + 1) == (self.model().rowCount(), self.model().columnCount())
        if event.matches(QKeySequence.StandardKey.Paste):
            self.pasted.emit(QApplication.clipboard().text())
        elif event.matches(QKeySequence.StandardKey.Copy):
            QApplication.clipboard().setText(index.data(Qt.ItemDataRole.EditRole) or "")
        elif event.key() == Qt.Key.Key_Delete:
            self.deleted.emit()
        elif (
            event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
            and not is_editing
            and index.flags() & Qt.ItemFlag.ItemIsEditable
        ):
            self.edit(index)
        elif event.key() == Qt.Key.Key_Tab and is_last:
            event.ignore()  # on to the next table, rather than round this one for ever
        else:
            super().keyPressEvent(event)

    def selected_rows(self) -> list[int]:
        return sorted({index.row() for index in self.selectedIndexes()})


class SectionTable(View):
    advised = Signal(str, str)

    def __init__(self, workspace: Workspace, section: Section) -> None:
        super().__init__()
        self.model, self.grid = SectionModel(workspace, section), Grid(section.title)
        self.grid.setModel(self.model)
        cells = _Cells(self)
        self.grid.setItemDelegate(cells)
        self.grid.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.grid.horizontalHeader().setStretchLastSection(True)
        self.grid.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Interactive)
        self.remove = button(
            "Remove", lambda: self.model.remove(self.grid.selected_rows()), "Removes the selected rows"
        )
        self.remove.setFlat(True)
        layout = column(
            row(Label(section.title, bold=True), Label(f"   {section.purpose}", "muted"), None, self.remove), self.grid
        )
        layout.setSpacing(1)
        self.setLayout(layout)
        self.remove.setVisible(bool(section.noun))  # only now: shown without a parent, it would be a window
        # Later, since a dialog opened while a cell is committing would make it commit again.
        self.model.refused.connect(self._complain, Qt.ConnectionType.QueuedConnection)
        self.grid.pasted.connect(
            lambda text: self.model.paste(
                text, max(0, self.grid.currentIndex().row()), max(0, self.grid.currentIndex().column())
            )
        )
        self.grid.deleted.connect(self._delete)
        self.grid.clicked.connect(self._clicked)
        self.grid.selectionModel().selectionChanged.connect(self._offer_remove)
        cells.closeEditor.connect(self._editor_closed)
        workspace.problem_changed.connect(self.invalidate)

    def refresh(self) -> None:
        self.model.reload()
        rows = min(self.model.rowCount(), _MOST_ROWS)
        self.grid.setFixedHeight(
            self.grid.horizontalHeader().sizeHint().height()
            + rows * self.grid.verticalHeader().defaultSectionSize()
            + 3
        )
        self._offer_remove()

    def resizeEvent(self, event: QResizeEvent) -> None:
        fields = self.model.section.fields
        shares = [0 if field.width else 2 if field.style == "formula" else 1 for field in fields]
        scale = max(1.0, self.fontMetrics().horizontalAdvance("Description") / 72)
        scale = min(scale, self.width() * 0.85 / sum(field.width for field in fields))
        spare = self.width() - 20 - scale * sum(field.width for field in fields)
        for place, (field, share) in enumerate(zip(fields, shares, strict=True)):
            self.grid.setColumnWidth(place, round(scale * field.width + spare * share / sum(shares)))

    def go_to(self, name: str, place: int) -> None:
        self.grid.setFocus()
        self.grid.setCurrentIndex(self.model.index(self.model.names.index(name), place))

    def _complain(self, text: str) -> None:
        dialogs.tell(self, text)

    def _offer_remove(self) -> None:
        self.remove.setEnabled(any(place < len(self.model.names) for place in self.grid.selected_rows()))

    def _clicked(self, index: QModelIndex) -> None:
        if index.row() == len(self.model.names):
            self.grid.setCurrentIndex(index.siblingAtColumn(0))
            self.grid.edit(index.siblingAtColumn(0))

    def _editor_closed(self, _: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        if self.grid.state() != QTableView.State.EditingState:
            self.advised.emit("", "")

    def _delete(self) -> None:
        index = self.grid.currentIndex()
        if index.column() == 0 and self.model.section.noun:
            self.model.remove(self.grid.selected_rows())
        elif index.flags() & Qt.ItemFlag.ItemIsEditable and not self.model.field(index).choices:
            self.model.setData(index, "")
