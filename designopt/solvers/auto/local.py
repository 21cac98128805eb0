"""One scaled SLSQP descent, ending on the feasible side."""

from dataclasses import dataclass, field

import numpy as np

from designopt.arrays import Floats, Ints
from designopt.solvers.auto.goal import Goal
from designopt.solvers.auto.ledger import Ledger
from designopt.solvers.auto.restore import restore
from designopt.solvers.auto.surface import Surface
from designopt.solvers.auto.walls import fence_off, finds_failing_zero
from designopt.solvers.search import Scores

_FAILED = 1e8  # what SLSQP is told of a failed design, so that its line search backs away
_MOST_WALLS = 8
_FALLEN = 1e-9  # of its starting value
_RESERVE = 5  # evaluations kept back for the step onto the feasible side


@dataclass(frozen=True)
class Manner:
    tolerance: float = 1e-9
    iterations: int = 100
    logarithmic: bool = True
    central: bool = False  # central differences, at twice the cost
    first_step: float = 2.0  # in the cube; SLSQP recovers from too long a step much sooner than from too short
    to_beat: float = np.inf  # it gives up once it is plainly heading for a worse value than this
    relaxed: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))


@dataclass(frozen=True)
class Descent:
    best: Scores
    converged: bool = False
    last: Scores | None = None  # where it ended; with relaxed axes, the nearest allowed design
    prices: Floats | None = None  # the Lagrangian, as weights on a table of results
    slopes: Floats | None = None
    outclassed: bool = False  # it gave up, being bound for a worse optimum than one that is known
    is_settled: bool = False  # it converged, or went downhill until a kink or noise stopped it


class _Abandon(Exception):
    pass


class _Restart(_Abandon):
    pass


class _Wall(_Restart):
    pass


def descend(ledger: Ledger, goal: Goal, start: Scores, manner: Manner) -> Descent:
    if start.failed[0] or len(ledger.continuous) + len(manner.relaxed) == 0:
        return Descent(start, converged=not start.failed[0], is_settled=not start.failed[0])
    surface = Surface(ledger, goal, start, manner.relaxed, manner.logarithmic, manner.central)
    descent = _descend(surface, manner, start)
    if manner.logarithmic and not len(manner.relaxed) and goal.key(descent.best)[0] > 0:
        # At zero a product such as r²h has no slope, so a search that falls there never meets its limits.
        at_start, at_end = start.x[0, surface.axes], descent.best.x[0, surface.axes]
        has_fallen = (ledger.search.zero_below[surface.axes] == 0) & (at_end < _FALLEN * at_start)
        if has_fallen.any():
            surface = Surface(ledger, goal, start, manner.relaxed, manner.logarithmic, manner.central)
            surface.keep_off_zero(has_fallen)
            return min(descent, _descend(surface, manner, start), key=lambda each: goal.key(each.best))
    return descent


def _descend(surface: Surface, manner: Manner, start: Scores) -> Descent:
    goal = surface.goal
    task, converged, prices, walls = None, False, None, 0
    for _ in range(_MOST_WALLS):
        try:
            task = _Scaled(surface, manner)
            converged, prices = task.solve()
            converged &= walls == 0  # the true wall may be curved, and the optimum further along it
        except _Restart as restart:
            walls += isinstance(restart, _Wall)
            continue
        except _Abandon:
            converged = bool(task and task.outclassed and walls == 0)
        break
    if task is None:
        return Descent(surface.best)
    if len(manner.relaxed) == 0 and not goal.ignores_limits:
        restore(surface, task.last_good, task.slopes)
    has_stalled = goal.key(surface.best) < goal.key(start) and not task.was_cut_short
    is_settled = not task.outclassed and (converged or has_stalled)
    return Descent(surface.best, converged, task.last_good, prices, task.slopes, task.outclassed, is_settled)


class _Scaled:
    """The goal as SLSQP wants it: every function has a slope near one, and limits hold when positive.

    An elastic goal has its overshoot as a last, extra variable.
    """

    def __init__(self, surface: Surface, manner: Manner) -> None:
        self.surface, self.manner, goal, chart = surface, manner, surface.goal, surface.chart
        self.count = len(surface.axes)
        self.start = chart.to_chart(surface.start)
        self._z, self._u = self.start.tobytes(), surface.start
        self.first = self._table = self._found = surface.table(surface.start)
        self._rejected = (self._u, self._found)
        self._failed = not np.isfinite(self.first).all()
        self._sloped_at, self._sloped_u = np.full(self.count, np.inf), surface.start
        self._stalls = self._tries = self._backtracks = self._false_walls = 0
        self._gaps, self.outclassed, self.was_cut_short = [np.inf] * 3, False, False
        self.last_good = surface.latest
        slopes = self._chart_slopes(self.start)
        self.column, factor, bound = goal.rows(surface.latest.slack[0])
        self.weights = np.concatenate((goal.weights, np.zeros(len(self.first) - len(goal.weights))))
        past = factor * self.first[self.column] - bound
        # A limit that is flat here is scaled by its distance from holding.
        sizes = np.maximum(np.linalg.norm(slopes[self.column], axis=1) * np.abs(factor), 0.1 * np.abs(past))
        sizes[sizes == 0] = 1.0
        self.factor, self.bound = factor / sizes, bound / sizes
        self.bounds = np.column_stack((chart.to_chart(surface.low), chart.to_chart(surface.high)))
        self.give, self.overshoot_weight = np.zeros((len(self.column), int(goal.elastic))), np.zeros(int(goal.elastic))
        if goal.elastic:
            caps = self.column < len(goal.weights)
            unit = self.overshoot_weight[0] = sizes[caps].max()
            self.give[caps, 0] = unit / sizes[caps]
            self.start = np.append(self.start, past[caps].max() / unit)
            self.bounds = np.vstack((self.bounds, (-np.inf, np.inf)))
        gradient = float(np.linalg.norm(self.weights @ slopes) + self.overshoot_weight.sum())
        if gradient == 0 and goal.key(surface.latest)[0] == 0:
            raise _Abandon  # a plateau
        self.scale = manner.first_step / (gradient or 1.0)

    def solve(self) -> tuple[bool, Floats]:
        """Whether it converged, and the Lagrangian's weights."""
        from scipy.optimize import minimize

        manner = self.manner
        accuracy = max(manner.tolerance, 0.003 * self.surface.ledger.noise(self.first)) * manner.first_step
        end = minimize(
            self._value,
            self.start,
            jac=self._gradient,
            bounds=self.bounds,
            constraints=[{"type": "ineq", "fun": self._room, "jac": self._room_slopes}] if len(self.column) else [],
            method="SLSQP",
            options={"maxiter": manner.iterations, "ftol": accuracy},
        )
        self._visit(end.x)
        self.was_cut_short = end.get("nit", 0) >= manner.iterations
        multipliers = end.get("multipliers", np.zeros(len(self.column)))  # none when the bounds fix every variable
        prices = np.bincount(self.column, multipliers * self.factor / self.scale, len(self.weights))
        return end.get("status") == 0, self.weights + prices

    def _visit(self, z: Floats) -> Floats:
        z = z[: self.count]
        if z.tobytes() != self._z:
            surface = self.surface
            if not np.isfinite(z).all() or surface.ledger.remaining < _RESERVE:
                self.was_cut_short = True
                raise _Abandon
            u = surface.chart.to_cube(z)
            self._z, self._tries, self._rejected = z.tobytes(), self._tries + 1, (self._u, self._found)
            self._u = np.where(
                u < surface.low + 1e-14, surface.low, np.where(u > surface.high - 1e-14, surface.high, u)
            )
            self._found = surface.table(self._u)
            self._failed = not np.isfinite(self._found).all()
            if not self._failed:
                self._table, self.last_good = self._found, surface.latest
            elif not len(self.manner.relaxed) and finds_failing_zero(surface, self._sloped_u, self._u):
                surface.start = self._sloped_u
                surface.keep_off_zero()
                raise _Restart
        return self._table

    def _value(self, z: Floats) -> float:
        change = self.weights @ (self._visit(z) - self.first) + self.overshoot_weight @ z[self.count :]
        return _FAILED if self._failed else self.scale * float(change)

    def _gradient(self, z: Floats) -> Floats:
        return self.scale * np.concatenate((self.weights @ self._chart_slopes(z), self.overshoot_weight))

    def _room(self, z: Floats) -> Floats:
        return self.bound - self.factor * self._visit(z)[self.column] + self.give @ z[self.count :]

    def _room_slopes(self, z: Floats) -> Floats:
        return np.concatenate((-self.factor[:, None] * self._chart_slopes(z)[self.column], self.give), axis=1)

    def _chart_slopes(self, z: Floats) -> Floats:
        self._visit(z)
        moved = np.abs(z[: self.count] - self._sloped_at).max()
        if moved > 0:
            if self._failed or self.surface.ledger.remaining < self.count + _RESERVE - 2:
                self.was_cut_short = not self._failed
                raise _Abandon
            self._look_for_wall()
            if self._is_futile(moved):
                raise _Abandon
            self.slopes, self._sloped_at = self.surface.slopes(self._u), z[: self.count].copy()
            self._sloped_u = self._u
            self._in_chart = self.slopes * self.surface.chart.stretch(self._u)
        return self._in_chart

    def _look_for_wall(self) -> None:
        if (
            self._tries > 1
            and self._backtracks + self._tries > 4
            and self._false_walls < 2
            and not len(self.manner.relaxed)
        ):
            is_wall = fence_off(self.surface, self._u, self._table, self.slopes, *self._rejected)
            if is_wall:
                self.surface.start = self._u
                raise _Wall
            self._false_walls += is_wall is False

    def _is_futile(self, moved: float) -> bool:
        """SLSQP would go on for long at a kink, in noise, or polishing an optimum that is known to be worse."""
        self._stalls = self._stalls + 1 if moved < 1e-7 else 0
        self._backtracks = max(0, self._backtracks + self._tries - 2)
        self._tries = 0
        self._gaps.append(self.surface.goal.key(self.last_good)[1] - self.manner.to_beat)
        recent = self._gaps[-4:]
        self.outclassed = min(recent) > 0 and max(recent) - min(recent) < 0.003 * min(recent)
        return self._stalls > 3 or self._backtracks > 30 or self.outclassed
