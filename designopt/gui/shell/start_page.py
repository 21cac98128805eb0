"""The first page: library cards, recent studies, and anything left by a crash."""

import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QGridLayout, QMenu, QPushButton, QSizePolicy

from designopt.formats.problem_file.library import example_files, library_files
from designopt.gui.shell.file_commands import FileCommands
from designopt.gui.state.recovery import Autosave, abandoned
from designopt.gui.widgets import dialogs
from designopt.gui.widgets.basics import Label, Picture, View, button, clear, column, panel, row, scrolling, tip
from designopt.gui.widgets.preferences import remembered
from designopt.shipped import shipped

_CARD_WIDTH, _SIDE_WIDTH = 255, 230


class Card(QPushButton):
    def __init__(self, path: Path, action: Callable[[], None]) -> None:
        super().__init__()
        problem = tomllib.loads(path.read_text("utf-8"))
        picture = Picture(shipped(f"resources/drawings/{problem['drawing']}.svg").read_text("utf-8"))
        title = Label(problem["name"], wrap=True, bold=True)
        line = Label(problem["description"].partition(". ")[0].rstrip(".") + ".", "muted", wrap=True)
        picture.setFixedHeight(118)
        self.setLayout(column(picture, title, line, None, margin=10))
        self.setFixedHeight(150 + 4 * self.fontMetrics().height())
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setAccessibleName(problem["name"])
        self.setToolTip(tip(problem["description"]))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.clicked.connect(lambda: action())


class StartPage(View):
    def __init__(self, files: FileCommands, go_back: Callable[[], None]) -> None:
        super().__init__()
        self._files = files
        self.cards = {name: Card(path, partial(files.open, str(path))) for name, path in library_files().items()}
        self._grid, self._columns = QGridLayout(), 0
        self._grid.setSpacing(12)
        self.back = button("← Back to the open study", go_back)
        self.back.hide()
        self.new = button("New problem", files.new, "State your own variables, formulas and limits")
        self.more = QPushButton("More examples")
        self.more.setMenu(QMenu(self.more))
        self.more.menu().aboutToShow.connect(self._list_more)
        self.recent, self.recovered = column(), column()
        side = panel(
            column(
                Label("designopt", "accent", bold=True, larger=12),
                Label("Find the best design that meets your limits.", "muted", wrap=True),
                *(self.back, self.new, button("Open…", files.choose_and_open), self.more),
                self.recovered,
                self.recent,
                None,
                Label("F1 opens the manual.", "muted"),
            )
        )
        side.setFixedWidth(_SIDE_WIDTH)
        library = scrolling(
            panel(
                column(
                    Label("Library: pick a problem, then press Run", bold=True, larger=3), self._grid, None, margin=6
                )
            )
        )
        self.setLayout(row(side, library, margin=16, grow=library))
        self._arrange(4)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange(max(1, (self.width() - _SIDE_WIDTH - 70) // _CARD_WIDTH))

    def _arrange(self, columns: int) -> None:
        if columns != self._columns:
            for index in range(max(columns, self._columns)):
                self._grid.setColumnStretch(index, int(index < columns))
            self._columns = columns
            for index, card in enumerate(self.cards.values()):
                self._grid.addWidget(card, *divmod(index, columns))

    def refresh(self) -> None:
        clear(self.recent)
        clear(self.recovered)
        for autosave in abandoned()[:3]:
            self.recovered.addWidget(
                Label(f"\nUnsaved work was found:\n{autosave.title}", "chosen", wrap=True, bold=True)
            )
            buttons = (
                button("Recover", partial(self._files.recover, autosave)),
                button("Discard", partial(self._discard, autosave)),
            )
            self.recovered.addLayout(row(*buttons))
        paths = [path for path in map(Path, remembered("recent")) if path.is_file()]
        self.recent.addWidget(Label("\nRecent", bold=True))
        for path in paths:
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, _SIDE_WIDTH - 20)
            self.recent.addWidget(button(name, partial(self._files.open, str(path)), str(path)))
        if not paths:
            self.recent.addWidget(Label("Studies that you save appear here.", "muted", wrap=True))

    def _discard(self, autosave: Autosave) -> None:
        if (
            dialogs.ask(self, "Discard", f"Discard “{autosave.title}” for good?", "Discard", "Cancel", default=1)
            == "Discard"
        ):
            autosave.discard()
            self.refresh()

    def _list_more(self) -> None:
        from designopt.suites.registry import BENCHMARKS

        menu = self.more.menu()
        if menu.isEmpty():
            for path in example_files().values():
                menu.addAction(tomllib.loads(path.read_text("utf-8"))["name"], partial(self._files.open, str(path)))
            benchmarks = menu.addMenu("Benchmarks")
            families = {
                family: benchmarks.addMenu(family) for family in dict.fromkeys(b.family for b in BENCHMARKS.values())
            }
            for name, benchmark in BENCHMARKS.items():
                families[benchmark.family].addAction(name, partial(self._files.open, name))
