"""What the Explain panels share."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from PySide6.QtWidgets import QPlainTextEdit, QProgressBar

from designopt.engine.session import Session
from designopt.gui.state.jobs import Job
from designopt.gui.state.running import Runner
from designopt.gui.widgets.basics import View, button, having, panel, row
from designopt.problem.designs import Designs

NO_DESIGN = "Run the problem first, and let the run end."

T = TypeVar("T")


class AnalysisPanel(View):
    def __init__(self, runner: Runner) -> None:
        super().__init__()
        self.runner, self.workspace, self.job = runner, runner.workspace, Job(self)
        self.busy = panel(
            row(having(QProgressBar(), maximum=0, maximumWidth=90, maximumHeight=14), button("Cancel", self.job.stop))
        )
        self.busy.hide()
        self.job.changed.connect(lambda: self.busy.setVisible(self.job.is_busy))
        self.workspace.selection_changed.connect(self.invalidate)

    @property
    def design(self) -> Designs | None:
        """The selected one, once its run has ended."""
        result = self.workspace.result
        return self.workspace.selected if result and result.stop else None

    def analyse(self, task: Callable[[Session], T], deliver: Callable[[T], object], evaluations: int) -> None:
        """Always with the model that the run was made with."""
        if run := self.workspace.run:
            self.runner.analyse(self.job, run.result.problem, task, deliver, evaluations, run=run)


class Sentences(QPlainTextEdit):
    def __init__(self) -> None:
        super().__init__()
        having(self, readOnly=True, accessibleName="Explanation")

    def show_lines(self, lines: Iterable[str]) -> None:
        self.setPlainText("\n\n".join(lines))
