"""News about the study's file, which stays until it is read and interrupts nothing."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame

from designopt.gui.widgets.basics import Label, button, row


class Notice(QFrame):
    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.label = Label("", "chosen", wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setLayout(row(self.label, button("Dismiss", self.hide), margin=4, grow=self.label))
        self.hide()

    def show_text(self, text: str) -> None:
        self.label.setText(text)
        self.setVisible(bool(text))
