"""The verdict on the current run, in words, with the next step where there is an obvious one."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QPlainTextEdit

from designopt.analysis import verdict
from designopt.gui import dialogs
from designopt.gui.running import Runner
from designopt.gui.widgets import Label, View, button, column, having, row


class Banner(View):
    def __init__(self, runner: Runner, explain: Callable[[], None]) -> None:
        super().__init__()
        self._runner, self._workspace = runner, runner.workspace
        self.headline, self.remarks = Label(wrap=True, bold=True, larger=1), Label(wrap=True)
        self.headline.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.remarks.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.remarks.setMinimumHeight(2 * self.fontMetrics().height())  # so that the plots stay put when a run ends
        self.why = button("Find out why", explain, "Looks for the limits that conflict, and how far they must give")
        self.resume = button("Resume", self._resume, "Replays what is known, and carries on to the same result")
        self.logs = button("Show failures", self._show_logs)
        words = column(self.headline, self.remarks)
        words.setSpacing(1)
        self.setLayout(row(words, self.logs, self.why, self.resume, margin=4, grow=words))
        self._workspace.result_changed.connect(self.invalidate)
        self._workspace.runs_changed.connect(self.invalidate)

    def refresh(self) -> None:
        run = self._workspace.run
        result = run.result if run else None
        self.why.setVisible(bool(result and result.stop and result.designs and not result.feasible))
        self.resume.setVisible(bool(run and run.can_resume and not self._runner.job.is_busy))
        self.logs.setVisible(bool(result and result.failure_logs))
        if run is None or result is None:
            self.headline.show_text("No run yet.")
            self.remarks.show_text("Press Run (F5) to search for the best design.", "muted")
        elif not result.stop:
            self.headline.show_text(f"Searching… {verdict.status(result)}")
            self.remarks.show_text(f"{run.name}, seed {result.seed}. Stop keeps the best that has been found.", "muted")
        else:
            self.headline.show_text(
                f"{'✓' if result.feasible else '✗'} {verdict.headline(result)}", "good" if result.feasible else "bad"
            )
            is_outdated = self._workspace.study.is_outdated(run)
            lead = (
                f"{run.name} was made before the problem was edited."
                if is_outdated
                else f"{run.name}, seed {result.seed}:"
            )
            self.remarks.show_text(" ".join([lead, *verdict.remarks(result)]), "chosen" if is_outdated else "muted")

    def _resume(self) -> None:
        if self._workspace.run:
            self._runner.resume(self._workspace.run)

    def _show_logs(self) -> None:
        if result := self._workspace.result:
            dialog = having(QDialog(self), windowTitle="The model's first failures")
            text = QPlainTextEdit(f"\n\n{'─' * 40}\n\n".join(result.failure_logs), readOnly=True)
            dialog.setLayout(column(text, row(None, button("Close", dialog.accept)), margin=10))
            dialog.resize(760, 460)
            dialogs.run_dialog(dialog)
