"""The inspector's gauges."""

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QHelpEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QToolTip, QWidget

from designopt.analysis.usage import LimitUsage
from designopt.gui.widgets import theme
from designopt.gui.widgets.basics import tip
from designopt.problem.variables import Variable
from designopt.wording import number, percent

Align = Qt.AlignmentFlag
_TINTS = {"broken": "bad", "undefined": "bad", "active": "chosen", "met": "good"}
_LIMIT_AT = 0.88  # of the bar's length, leaving room to show an overshoot
_MOST_LIMITS = 200


class RangeBar(QWidget):
    """A dot on the variable's range, and a word when it is at one end."""

    def __init__(self, variable: Variable) -> None:
        super().__init__(toolTip=tip(variable.range_text), minimumWidth=80)
        self.place, self.bound = 0.5, ""

    def show_place(self, place: float, bound: str) -> None:
        self.place, self.bound = place, bound
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        flag_width = self.fontMetrics().horizontalAdvance("at max") + 4
        track = QRectF(5, self.height() / 2 - 2, self.width() - flag_width - 12, 4)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(track, theme.colour("faint"))
            painter.setPen(theme.colour("chosen"))
            painter.drawText(
                self.rect(), Align.AlignRight | Align.AlignVCenter, f"at {self.bound[:3]}" if self.bound else ""
            )
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(theme.colour("chosen" if self.bound else "accent"))
            painter.drawEllipse(QPointF(track.left() + self.place * track.width(), track.center().y()), 4.5, 4.5)


class LimitBars(QWidget):
    """For each limit: its name and state, a usage bar, and its value against its bound."""

    def __init__(self) -> None:
        super().__init__(accessibleName="Limits")
        self.limits: list[LimitUsage] = []

    @property
    def _row_height(self) -> int:
        return 2 * self.fontMetrics().height() + 13

    def show_limits(self, limits: list[LimitUsage]) -> None:
        """The broken come first, so that they cannot hide below the fold; of very many, the met are cut."""
        crowded = len(limits) > _MOST_LIMITS
        self.limits = sorted(
            limits, key=lambda u: (u.state not in ("broken", "undefined"), crowded and u.state == "met")
        )[:_MOST_LIMITS]
        self.setFixedHeight(len(self.limits) * self._row_height)
        self.setAccessibleDescription(
            "; ".join(f"{u.constraint.name} {u.comparison} {u.state_text}" for u in self.limits[:20])
        )
        self.update()

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QHelpEvent) and event.pos().y() // self._row_height < len(self.limits):
            usage = self.limits[event.pos().y() // self._row_height]
            used = "" if usage.share is None else f"{percent(usage.share, 4)} used"
            lines = (usage.constraint.name, usage.constraint.text, usage.constraint.description, used)
            QToolTip.showText(event.globalPos(), tip("\n".join(filter(None, lines))), self)
            return True
        return super().event(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        line, step = self.fontMetrics().height(), self._row_height
        first = max(0, event.rect().top() // step)
        with QPainter(self) as painter:
            for place, usage in enumerate(self.limits[first : event.rect().bottom() // step + 1], first):
                top, width, tint = place * step, self.width() - 2, _TINTS[usage.state]
                self._pair(
                    painter, QRectF(0, top, width, line), (usage.constraint.name, "ink"), (usage.state_text, tint)
                )
                share = {"active": 1.0, "met": 0.0}.get(usage.state, 2.0) if usage.share is None else usage.share
                painter.fillRect(QRectF(0, top + line + 1, width, 6), theme.colour("faint"))
                painter.fillRect(QRectF(0, top + line + 1, width * min(1.0, share * _LIMIT_AT), 6), theme.colour(tint))
                painter.fillRect(QRectF(width * _LIMIT_AT - 1, top + line - 1, 2, 10), theme.colour("ink"))
                margin = f"margin {number(usage.margin, 4)}"
                self._pair(
                    painter, QRectF(0, top + line + 8, width, line), (usage.comparison, "muted"), (margin, "muted")
                )

    def _pair(self, painter: QPainter, box: QRectF, left: tuple[str, str], right: tuple[str, str]) -> None:
        metrics = self.fontMetrics()
        room = int(box.width()) - metrics.horizontalAdvance(right[0]) - 8
        painter.setPen(theme.colour(left[1]))
        painter.drawText(box, Align.AlignLeft, metrics.elidedText(left[0], Qt.TextElideMode.ElideRight, room))
        painter.setPen(theme.colour(right[1]))
        painter.drawText(box, Align.AlignRight, right[0])
