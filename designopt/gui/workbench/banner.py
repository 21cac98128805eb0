"""The verdict on the current run, in words, with the next step where there is an obvious one."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QPlainTextEdit

from designopt.analysis import verdict
from designopt.evaluation.worker.logs import gist_of
from designopt.gui.state.running import Runner
from designopt.gui.widgets import dialogs
from designopt.gui.widgets.basics import Label, View, button, column, having, row
from designopt.study.study import Run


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
        self.trouble = Label(wrap=True)
        self._compared: tuple[str, bool] | None = None  # a run, and whether its model has changed
        words = column(self.headline, self.remarks, self.trouble)
        words.setSpacing(1)
        self.setLayout(row(words, self.logs, self.why, self.resume, margin=4, grow=words))
        self._workspace.result_changed.connect(self.invalidate)
        self._workspace.runs_changed.connect(self.invalidate)
        runner.notice_changed.connect(self.invalidate)
        for signal in (runner.model_compared, runner.ended):
            signal.connect(self._compare_again)
        # The model's files are edited in another program, so they are read again on the way back from one.
        QApplication.instance().applicationStateChanged.connect(self._compare_again)  # type: ignore[union-attr]

    def refresh(self) -> None:
        run = self._workspace.run
        result = run.result if run else None
        self.why.setVisible(bool(result and result.stop and result.designs and not result.feasible))
        self.resume.setVisible(bool(run and run.can_resume and not self._runner.job.is_busy))
        self.logs.setVisible(bool(result and result.failure_logs))
        self._show_trouble(run)
        if run is None or result is None:
            self.headline.show_text("No run yet.")
            self.remarks.show_text("Press Run (F5) to search for the best design.", "muted")
        elif not result.stop:
            self.headline.show_text(f"Searching… {verdict.status(result)}")
            self.remarks.show_text(f"{run.name}, seed {result.seed}. Stop keeps the best that has been found.", "muted")
        else:
            mark, tint = ("✗", "bad") if not result.feasible else ("✓", "good")
            if result.feasible and result.broke_down:
                mark, tint = "Unfinished.", "chosen"
            elif result.runaway:
                mark, tint = "✗", "bad"
            self.headline.show_text(f"{mark} {verdict.headline(result)}", tint)
            is_outdated = self._workspace.study.is_outdated(run)
            lead = (
                f"{run.name} was made before the problem was edited."
                if is_outdated
                else f"{run.name}, seed {result.seed}:"
            )
            self.remarks.show_text(" ".join([lead, *verdict.remarks(result)]), "chosen" if is_outdated else "muted")

    def _show_trouble(self, run: Run | None) -> None:
        lines = [self._runner.notice]
        if run and run.result.stop and run.result.problem.model:
            if self._compared is None or self._compared[0] != run.identifier:
                self._compared = run.identifier, run.model_has_changed()
            if self._compared[1]:
                lines.append(
                    f"The model's files have changed since {run.name}, so it shows the earlier model's results."
                )
            elif run.result.broke_down and run.result.failure_logs:
                lines.append(f"Mend this, then press Resume: {gist_of(run.result.failure_logs[0])}")
        self.trouble.show_text("\n".join(f"⚠ {line}" for line in lines if line), "bad")
        self.trouble.setVisible(any(lines))

    def _compare_again(self) -> None:
        self._compared = None
        self.invalidate()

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
