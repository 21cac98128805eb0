"""Three ways to pick from a front: the knee, importance sliders, and the best under a cap."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSlider

from designopt.analysis import choosing
from designopt.errors import InputError
from designopt.gui.state.workspace import Workspace
from designopt.gui.widgets.basics import (
    Choice,
    Label,
    View,
    button,
    clear,
    column,
    entry,
    having,
    panel,
    row,
    scrolling,
)
from designopt.problem.definition import Objective
from designopt.problem.designs import Designs
from designopt.problem.variables import as_number


class Chooser(View):
    """Picks among the feasible designs that pass the filters."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._objectives: tuple[Objective, ...] = ()
        self.sliders: list[QSlider] = []
        self._slider_rows = column()
        self._slider_rows.setSpacing(0)
        self.knee = button(
            "Pick the knee", self._pick_knee, "Where gaining more of one objective starts to cost much of another"
        )
        self.best, self.limited = Choice("Best in", characters=6), Choice("With a cap on", characters=6)
        self.cap, self._cap_words, self.message = entry("Cap", "value"), Label(), Label(wrap=True)
        layout = column(
            self.knee,
            Label("Importance", bold=True),
            self._slider_rows,
            row(Label("Best", bold=True), self.best, grow=self.best),
            row("with", self.limited, grow=self.limited),
            row(self._cap_words, self.cap),
            self.message,
            None,
        )
        layout.setSpacing(4)
        self.setLayout(column(scrolling(panel(layout))))
        self.setFixedWidth(180)
        self.cap.textEdited.connect(self._pick_capped)
        for choice in (self.best, self.limited):
            choice.activated.connect(self._pick_capped)
        workspace.result_changed.connect(self.invalidate)

    def refresh(self) -> None:
        result = self._workspace.result
        if result is None or result.problem.objectives == self._objectives:
            return
        self._objectives = result.problem.objectives
        names = [objective.name for objective in self._objectives]
        clear(self._slider_rows)
        self.sliders = [
            having(QSlider(Qt.Orientation.Horizontal), maximum=100, value=50, accessibleName=f"Importance of {n}")
            for n in names
        ]
        for name, slider in zip(names, self.sliders, strict=True):
            slider.valueChanged.connect(self._pick_by_importance)
            self._slider_rows.addWidget(Label(self.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 150)))
            self._slider_rows.addWidget(slider)
        self.best.offer(names)
        self.limited.offer(names, default=1)
        self._word_the_cap()

    def _candidates(self) -> Designs | None:
        pool = self._workspace.pool
        candidates = pool.take(self._workspace.visible & pool.feasible) if pool else None
        self.message.show_text("" if candidates else "No feasible design passes the filters.", "bad")
        return candidates

    def _pick_knee(self) -> None:
        if designs := self._candidates():
            self._workspace.select(designs.take([choosing.knee(designs.minimised)]), "Knee of the trade-off")

    def _pick_by_importance(self) -> None:
        if designs := self._candidates():
            importance = np.array([slider.value() for slider in self.sliders], dtype=float)
            self._workspace.select(designs.take([choosing.by_importance(designs.minimised, importance)]))

    def _word_the_cap(self) -> None:
        limited = self._objectives[self.limited.currentIndex()]
        self._cap_words.setText("at least" if limited.maximize else "at most")
        self.cap.setPlaceholderText(limited.unit or "value")

    def _pick_capped(self) -> None:
        self._word_the_cap()
        designs, limited = self._candidates(), self.limited.currentIndex()
        if designs and self.cap.text().strip():
            try:
                cap = as_number(self.cap.text(), "This") * designs.problem.signs[limited]
            except InputError as error:
                self.message.show_text(str(error), "bad")
                return
            found = choosing.best_within(designs.minimised, self.best.currentIndex(), limited, cap)
            if found is None:
                self.message.show_text("No design found reaches that.", "bad")
            else:
                self._workspace.select(designs.take([found]))
