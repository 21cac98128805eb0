"""A map of two variables through the selected design, with the infeasible region shaded."""

from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF

from designopt.analysis import sweeps
from designopt.arrays import Floats
from designopt.gui.explain.base import NO_DESIGN, AnalysisPanel
from designopt.gui.state.running import Runner
from designopt.gui.widgets import theme
from designopt.gui.widgets.basics import Choice, Label, button, column, row
from designopt.gui.widgets.plots import Plot
from designopt.problem.definition import label
from designopt.wording import number

_ZOOMS = {"whole range": 1.0, "a third": 0.33, "a tenth": 0.1, "a thirtieth": 0.033}
_MOST_LIMITS = 12
_PIXELS = 400


class ContourPanel(AnalysisPanel):
    def __init__(self, runner: Runner) -> None:
        super().__init__(runner)
        self.found: sweeps.Contour | None = None
        self._request: object = None
        self._labelled: list[Floats] = []
        self.across, self.up, self.objective = (Choice(name, characters=11) for name in ("Across", "Up", "Objective"))
        self.zoom, self.start, self.plot = Choice("Zoom", _ZOOMS), button("Draw", self._start), Plot("Map")
        self.zoom.setCurrentIndex(1)
        caption = (
            "Thin lines: equal values of the objective. Thick lines: limits. Shaded: breaks a limit. Ring: "
            "the selected design, whose other variables are held."
        )
        controls = row(
            "X", self.across, "Y", self.up, "Lines of", self.objective, "Show", self.zoom, self.start, None, self.busy
        )
        self.setLayout(column(controls, self.plot, Label(caption, "muted", wrap=True), margin=4, grow=self.plot))
        for choice in (self.across, self.up, self.objective, self.zoom):
            choice.currentIndexChanged.connect(self.invalidate)

    def _columns(self) -> list[int]:
        design = self.design
        return (
            [i for i, v in enumerate(design.problem.variables) if v.levels != 1 and not v.catalogue] if design else []
        )

    def refresh(self) -> None:
        design = self.design
        variables = [design.problem.variables[index] for index in self._columns()] if design else []
        self.across.offer([label(variable.name, variable.unit) for variable in variables])
        self.up.offer([label(variable.name, variable.unit) for variable in variables], default=1)
        self.objective.offer([label(o.name, o.unit) for o in design.problem.objectives] if design else [])
        is_possible = self.across.currentIndex() != self.up.currentIndex()
        self.start.setVisible(bool(design and design.problem.model and is_possible))
        request = (id(design), self.across.currentIndex(), self.up.currentIndex(), self.zoom.currentIndex())
        if request != self._request:
            self._request, self.found = request, None
            self.job.abandon()
            if design and is_possible and design.problem.model is None:
                self._start()
        self.plot.wipe()
        if self.found:
            self._draw(self.found)
        elif not self.job.is_busy:
            self.plot.notice(
                NO_DESIGN if not design else "Press Draw" if is_possible else "Choose two different variables"
            )

    def _start(self) -> None:
        if design := self.design:
            first, second = (self._columns()[choice.currentIndex()] for choice in (self.across, self.up))
            task = partial(
                sweeps.contour, design=design, first=first, second=second, zoom=_ZOOMS[self.zoom.currentText()]
            )
            self.analyse(task, self._keep, sweeps.contour_size(design.problem) ** 2)

    def _keep(self, found: sweeps.Contour) -> None:
        self.found = found
        self.invalidate()

    def _draw(self, found: sweeps.Contour) -> None:
        plot, (x, y), designs = self.plot, found.axes, found.designs
        plot.notice("")
        plot.name_axes(self.across.currentText(), self.up.currentText())
        # Resampled evenly, as listed and logarithmic variables have uneven grids.
        nearest = [
            np.searchsorted((axis[1:] + axis[:-1]) / 2, np.linspace(axis[0], axis[-1], _PIXELS)) for axis in (x, y)
        ]
        shading = ~found.grid(designs.feasible)[np.ix_(*nearest)][:, :, None] * np.array(
            theme.colour("bad", 45).getRgb(), dtype=np.uint8
        )
        image = pg.ImageItem(shading, levels=(0, 255))
        image.setRect(QRectF(x[0], y[0], x[-1] - x[0], y[-1] - y[0]))
        plot.addItem(image)
        self._labelled = [found.design.values[0, list(found.columns)]]
        problem, drawn = designs.problem, 0
        for index, (constraint, side) in enumerate(zip(problem.constraints, problem.first_sides, strict=True)):
            # An equality's margin only touches zero; its residual crosses it.
            grid = found.grid(
                designs.residuals[:, side] if constraint.relations == ("==",) else designs.margins[:, index]
            )
            if drawn < _MOST_LIMITS and (grid > 0).any() and (grid < 0).any():
                self._trace(found, grid, 0.0, constraint.name, "bad", 2.2)
                drawn += 1
        objective = found.grid(designs.objectives[:, self.objective.currentIndex()])
        finite = objective[np.isfinite(objective)]
        levels = np.percentile(finite, np.linspace(6, 94, 8)) if len(finite) else ()
        for level in sorted({float(f"{level:.3g}") for level in levels}):
            self._trace(found, objective, level, number(level), "muted", 1)
        across, up = (found.design.values[:1, index] for index in found.columns)
        plot.dots("selected", across, up, "chosen", size=16, ring=True).setZValue(10)
        plot.setRange(xRange=(x[0], x[-1]), yRange=(y[0], y[-1]), padding=0.04)

    def _trace(self, found: sweeps.Contour, grid: Floats, level: float, text: str, tint: str, width: float) -> None:
        """One labelled line. Where the grid is undefined it has a gap."""
        pieces = (
            np.array(pg.isocurve(np.where(np.isfinite(grid), grid, np.nan), level), dtype=float).reshape(-1, 2, 2) - 0.5
        )
        pieces = pieces[np.isfinite(pieces).all(axis=(1, 2))]
        if len(pieces):
            x, y = (np.interp(pieces[:, :, i].ravel(), np.arange(len(axis)), axis) for i, axis in enumerate(found.axes))
            self.plot.addItem(
                pg.PlotCurveItem(x, y, connect="pairs", antialias=True, pen=pg.mkPen(theme.colour(tint), width=width))
            )
            tag = pg.TextItem(text, theme.colour(tint), anchor=(0.5, 0.5), fill=theme.colour("paper", 200))
            spot = _roomiest(np.column_stack((x, y)), np.array(self._labelled), found)
            self._labelled.append(np.array([x[spot], y[spot]]))
            tag.setPos(x[spot], y[spot])
            tag.setZValue(width)
            self.plot.addItem(tag)


def _roomiest(points: Floats, taken: Floats, found: sweeps.Contour) -> int:
    """The point that is farthest from the map's edges, the other labels and the selected design."""
    low, high = (np.array([axis[end] for axis in found.axes]) for end in (0, -1))
    points, taken = ((part - low) / (high - low) for part in (points, taken))
    room = np.linalg.norm(points[:, None] - taken, axis=2).min(axis=1)
    return int(np.minimum(room, 3 * (0.5 - np.abs(points - 0.5)).min(axis=1)).argmax())
