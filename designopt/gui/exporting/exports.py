"""CSV and reports from the window."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QCheckBox, QDialog, QRadioButton, QWidget

from designopt.analysis import explanation
from designopt.analysis.tolerances import with_scatter_of
from designopt.formats.csv.exporting import Cell, design_rows, write_csv
from designopt.formats.disk import write_bytes
from designopt.gui.designs.table import DesignsPanel
from designopt.gui.exporting.pdf import write_pdf
from designopt.gui.state.jobs import Job
from designopt.gui.state.running import Runner
from designopt.gui.widgets import dialogs
from designopt.gui.widgets.basics import column, having
from designopt.gui.widgets.preferences import preferences
from designopt.report.html import CHANGED_MODEL, chosen_designs, report_html

Table = Callable[[], list[list[Cell]]]


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, counts: dict[str, int]) -> None:
        super().__init__(parent)
        having(self, windowTitle="Export CSV")
        self.choices = {
            title: having(QRadioButton(f"{title} ({count:,})"), enabled=count > 0) for title, count in counts.items()
        }
        next((choice for choice in self.choices.values() if choice.isEnabled()), QRadioButton()).setChecked(True)
        usual = preferences().value("semicolons", self.locale().decimalPoint() == ",", bool)
        self.semicolons = having(
            QCheckBox("Semicolons and decimal commas (1,5), as Excel has in much of Europe"), checked=bool(usual)
        )
        self.setLayout(column(*self.choices.values(), self.semicolons, dialogs.ok_and_cancel(self), margin=14))


def export_csv(parent: QWidget, name: str, tables: dict[str, tuple[int, Table]]) -> str:
    """Offers the tables, each with its number of rows. Says what was written, if anything was."""
    dialog = ExportDialog(parent, {title: count for title, (count, _) in tables.items()})
    if dialogs.run_dialog(dialog):
        title = next((title for title, choice in dialog.choices.items() if choice.isChecked()), next(iter(tables)))
        semicolons = dialog.semicolons.isChecked()
        preferences().setValue("semicolons", semicolons)
        if path := dialogs.file_to_save(parent, "Export CSV", name, {".csv": "Table"}):
            with dialogs.reporting(parent):
                write_csv(path, tables[title][1](), semicolons)
                return f"Exported {tables[title][0]:,} row(s) to {path}"
    return ""


class Exports:
    def __init__(self, owner: QWidget, runner: Runner, table: DesignsPanel, notify: Callable[[str], None]) -> None:
        self._owner, self._runner, self._table, self._notify = owner, runner, table, notify
        self.job = Job(owner)

    def csv(self) -> None:
        workspace = self._runner.workspace
        run, pool = workspace.run, workspace.pool
        if run is None or pool is None:
            return
        result = run.result
        groups = {
            "All designs found" if result.feasible else "The closest design, which is not feasible": result.designs,
            "Those in the table that pass the filters": pool.take(workspace.visible),
            "Selected designs": self._table.chosen() or pool[:0],
            "Starred designs": run.starred,
        }
        tables: dict[str, tuple[int, Table]] = {title: (len(d), partial(design_rows, d)) for title, d in groups.items()}
        tables["Convergence history"] = (len(result.history.evaluations), result.history_rows)
        self._notify(export_csv(self._owner, workspace.title, tables))

    def report(self) -> None:
        workspace = self._runner.workspace
        run, draft = workspace.run, workspace.reading.draft
        path = run and dialogs.file_to_save(
            self._owner, "Report", workspace.title, {".pdf": "PDF", ".html": "Web page"}
        )
        if not run or not path:
            return
        designs = run.starred or workspace.selected or chosen_designs(run)
        designs = with_scatter_of(designs, draft) if draft else designs
        result, robust = run.result, workspace.robust_designs.get(run.identifier)

        def write(found: explanation.Explanation | None) -> None:
            found = found and replace(found, robust=robust)
            html = report_html(workspace.study, run, found, designs, workspace.sweeps.get(run.identifier))
            with dialogs.reporting(self._owner):
                write_pdf(html, path) if path.suffix.lower() == ".pdf" else write_bytes(
                    path, html.encode("utf-8", "replace")
                )
                self._notify(f"Wrote {path}")

        if run.model_has_changed():
            dialogs.tell(self._owner, CHANGED_MODEL)
            write(None)
            return
        if result.problem.model:
            question = (
                f"The explanations take up to {explanation.evaluations_needed(result, designs):,} more "
                "evaluations of the model."
            )
            if dialogs.ask(self._owner, "Report", question, "Include them", "Leave them out") != "Include them":
                write(None)
                return
        self._notify("Working on the report…")
        self._runner.analyse(
            self.job, result.problem, lambda session: explanation.explain(session, result, designs[:1]), write, run=run
        )
