"""The Explain tab."""

from PySide6.QtWidgets import QTabWidget

from designopt.gui.explain.contour import ContourPanel
from designopt.gui.explain.reasons import Reasons
from designopt.gui.explain.sweep import SweepPanel
from designopt.gui.explain.tolerances import TolerancePanel
from designopt.gui.state.running import Runner


class ExplainPage(QTabWidget):
    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.reasons, self.sweep = Reasons(runner), SweepPanel(runner)
        self.contour, self.tolerances = ContourPanel(runner), TolerancePanel(runner)
        pages = (self.reasons, self.sweep, self.contour, self.tolerances)
        for page, title in zip(
            pages, ("Reasons", "Sweep a constant", "Map of two variables", "Tolerances"), strict=True
        ):
            self.addTab(page, title)

    def show_reasons(self, tabs: QTabWidget) -> None:
        self.setCurrentWidget(self.reasons)
        tabs.setCurrentWidget(self)
