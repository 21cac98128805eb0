"""What holds a design back: its active limits and bounds, and what easing each would gain."""

from dataclasses import dataclass, field

import numpy as np

from designopt.analysis.scale import lengths_at
from designopt.analysis.usage import LimitUsage, bound_reached, limit_usage
from designopt.arrays import Bools, Floats, Ints
from designopt.engine.examination.neighbourhood import continuous_columns, results_of
from designopt.engine.session import Session
from designopt.evaluation.evaluator import relative_precision
from designopt.problem.definition import Problem
from designopt.problem.designs import Designs
from designopt.wording import listed, number, percent, quantity

_STENCIL = np.arange(5.0)
_UNBALANCED = 2e-3  # share of the objective's slope that the limits may leave unexplained


@dataclass(frozen=True)
class Hold:
    """An active limit or bound. `price` is d objective / d right-hand side, in the user's units and sign."""

    name: str
    kind: str  # "limit", "minimum" or "maximum"
    level: float
    unit: str
    price: float | None = None
    reason: str = ""  # why there is no price


@dataclass(frozen=True)
class Prices:
    design: Designs
    holds: tuple[Hold, ...]
    notes: tuple[str, ...] = field(default=())

    def by_limit(self) -> dict[str, float | None]:
        """A limit that is not active costs nothing."""
        active = {hold.name: hold.price for hold in self.holds if hold.kind == "limit"}
        return {constraint.name: active.get(constraint.name, 0.0) for constraint in self.design.problem.constraints}

    def sentences(self) -> list[str]:
        return [*map(self._sentence, self.holds), *self.notes]

    def _sentence(self, hold: Hold) -> str:
        objective, value = self.design.problem.objectives[0], float(self.design.objectives[0, 0])
        level = quantity(hold.level, hold.unit)
        subject = (
            f"The limit {hold.name} is reached, at {level}"
            if hold.kind == "limit"
            else f"{hold.name} is at its {hold.kind}, {level}"
        )
        if hold.price is None:
            return f"{subject}. {hold.reason}".strip()
        if hold.price == 0:
            return f"{subject}, but easing it would gain nothing."
        action = "Raising" if (hold.price > 0) == objective.maximize else "Lowering"
        gain = "adds" if objective.maximize else "saves"
        rate = f"{number(hold.price, 4)} {objective.unit or f'in {objective.name}'} per {hold.unit or 'unit'}"
        if hold.level == 0 or value == 0:
            return f"{subject}. {action} it improves {objective.name} (price: {rate})."
        share = percent(abs(hold.price * hold.level / value) / 100, 2)
        return (
            f"{subject}. {action} it by 1% {gain} {share} {'to' if objective.maximize else 'of'} {objective.name} "
            f"(price: {rate})."
        )


def evaluations_needed(problem: Problem) -> int:
    return 4 * len(continuous_columns(problem)) if len(problem.objectives) == 1 else 0


def find_prices(session: Session, design: Designs, precision: float = 0.0, lengths: Floats | None = None) -> Prices:
    """For one feasible design. `precision` is that of a model's outputs, if a run has shown it."""
    problem, columns = design.problem, continuous_columns(design.problem)
    usage = limit_usage(design)
    discrete = [variable.name for variable in problem.variables if variable.levels > 1]
    notes = (
        [f"{listed(discrete)} can only change in steps, and {'is' if len(discrete) == 1 else 'are'} held fixed here."]
        if discrete
        else []
    )
    if len(problem.objectives) > 1 or len(columns) == 0:
        why = (
            "With several objectives a limit has no single price."
            if len(columns)
            else "With no continuous variable there are no prices."
        )
        holds = [_limit_hold(limit) for limit in usage if limit.state == "active"] + _bound_holds(
            design, columns, np.zeros(len(columns))
        )[0]
        return Prices(
            design, tuple(holds), (why, *notes) if holds else ("No limit or bound is reached by this design.",)
        )
    lengths = (lengths_at(session, design) if lengths is None else lengths)[columns]
    slopes = _Slopes(session, design, columns, lengths, max(precision, relative_precision(design)))
    limits = [limit for limit in usage if slopes.is_near(limit)]
    bounds, bound_rows = _bound_holds(design, columns, lengths)
    holds = [*map(_limit_hold, limits), *bounds]
    # Each row is the slope of (left - right), in steps of the stencil; a price p adds -p·row to the balance.
    rows = np.vstack((slopes.first[[1 + limit.side for limit in limits]], bound_rows * slopes.steps))
    relations = [limit.relation for limit in limits] + ["<=" if hold.kind == "maximum" else ">=" for hold in bounds]
    if not slopes.is_smooth[[0, *(1 + limit.side for limit in limits)]].all():
        lead = "The formulas have a kink or a jump at this design, so no single price describes it."
    elif (found := _balance(slopes, rows, relations, float(problem.signs[0]))) is None:
        lead = "The limits do not fully explain this design, so no prices are given: it may not be an optimum."
    else:
        holds = [_priced(hold, *parts) for hold, *parts in zip(holds, *found, map(any, rows), strict=True)]
        lead = ""
    # A limit that is only near is reached if the design is pressed against it, and not otherwise.
    loose = {limit.constraint.name for limit in limits if not slopes.is_reached(limit)}
    holds = [hold for hold in holds if hold.price or hold.kind != "limit" or hold.name not in loose]
    lead = lead or ("Prices hold for small changes." if holds else "No limit or bound holds this design back.")
    return Prices(design, tuple(holds), (lead, *notes))


def _limit_hold(limit: LimitUsage) -> Hold:
    return Hold(limit.constraint.name, "limit", limit.right, limit.unit)


def _bound_holds(design: Designs, columns: Ints, lengths: Floats) -> tuple[list[Hold], Floats]:
    pairs = [(design.problem.variables[column], float(design.values[0, column])) for column in columns]
    kinds = [bound_reached(*pair, length) for pair, length in zip(pairs, lengths.tolist(), strict=True)]
    holds = [
        Hold(v.name, kind, v.low if kind == "minimum" else v.high, v.unit)
        for (v, _), kind in zip(pairs, kinds, strict=True)
        if kind
    ]
    return holds, np.eye(len(columns))[[bool(kind) for kind in kinds]]


def _priced(hold: Hold, price: float, is_unique: bool, has_slope: bool) -> Hold:
    if not has_slope:
        return Hold(
            hold.name, hold.kind, hold.level, hold.unit, reason="No continuous variable moves it, so it has no price."
        )
    if not is_unique:
        reason = "It overlaps with other limits here, so its price is not unique: easing it alone may gain nothing."
        return Hold(hold.name, hold.kind, hold.level, hold.unit, reason=reason)
    return Hold(hold.name, hold.kind, hold.level, hold.unit, float(price) + 0.0)


class _Slopes:
    """Five-point differences of the objective and of each side's (left - right), kept within the bounds."""

    def __init__(self, session: Session, design: Designs, columns: Ints, lengths: Floats, precision: float) -> None:
        problem, here = design.problem, design.values[0, columns]
        low, high = np.array([(problem.variables[c].low, problem.variables[c].high) for c in columns]).T
        lengths = np.where((low > 0) | (high < 0), np.abs(here), lengths)
        self.fraction = max(1e-4, 0.5 * precision ** (1 / 3))
        self.steps = np.minimum(self.fraction * lengths, (high - low) / 8)
        below, above = (np.floor(np.minimum(room, 4.5 * self.steps) / self.steps) for room in (here - low, high - here))
        before = np.clip(2, 4 - above, below)
        offsets = _STENCIL - before[:, None]
        values = np.tile(design.values[0], (len(columns), len(_STENCIL), 1))
        values[np.arange(len(columns)), :, columns] = np.clip(
            here[:, None] + offsets * self.steps[:, None], low[:, None], high[:, None]
        )
        table = np.tile(results_of(design), (*offsets.shape, 1))
        table[offsets != 0] = results_of(session.evaluate(problem, values[offsets != 0]))
        sizes = np.abs(
            np.concatenate((design.objectives[0], np.maximum(np.abs(design.left[0]), np.abs(design.right[0]))))
        )
        self.noise, self._sizes = 16 * precision * sizes, design.sizes[0]
        with np.errstate(invalid="ignore"):
            changes = table - results_of(design)
            fits = np.array([np.linalg.pinv(np.vander(o, 3)) @ part for o, part in zip(offsets, changes, strict=True)])
            self.curvature, self.first = np.nan_to_num(fits[:, 0].T), np.nan_to_num(fits[:, 1].T)
            rough, plain = (np.abs(np.diff(table, order, axis=1)).max(axis=(0, 1)) for order in (3, 1))
            self.is_smooth = rough <= 0.02 * plain + self.noise

    def is_near(self, limit: LimitUsage) -> bool:
        """Within a fraction of one step of the variables. At a jump or a pole a step goes far, so that is capped."""
        reach = min(0.3 * np.abs(self.first[1 + limit.side]).sum(), 10 * self.fraction * self._sizes[limit.side])
        return limit.relation == "==" or limit.margin <= reach + self.noise[1 + limit.side]

    def is_reached(self, limit: LimitUsage) -> bool:
        return limit.state == "active" or limit.margin <= self.noise[1 + limit.side]


def _balance(slopes: _Slopes, rows: Floats, relations: list, sign: float) -> tuple[Floats, Bools] | None:
    """Prices that balance the objective's slope, and which of them are unique; None if none do."""
    from scipy.linalg import null_space
    from scipy.optimize import nnls

    gradient, sizes = slopes.first[0], np.maximum(np.hypot.reduce(rows, axis=1, initial=0), 1e-300)
    size = float(np.hypot.reduce(gradient, initial=0)) or 1.0  # a plain norm's squares could overflow
    normals, prices = rows / sizes[:, None], np.zeros(len(rows))
    if len(rows):
        # Easing an inequality can only help, which fixes its price's sign. An equality gets a column for each sign.
        signs = np.array([-sign if relation == "<=" else sign for relation in relations])
        either = np.flatnonzero([relation == "==" for relation in relations])
        weights = nnls(np.vstack((normals * signs[:, None], -sign * normals[either])).T, gradient / size)[0]
        weights[weights < 1e-7] = 0
        prices = weights[: len(rows)] * signs
        prices[either] -= sign * weights[len(rows) :]
    left_over = np.abs(gradient - size * prices @ normals)
    # Near a smooth minimum a slope of a few steps' curvature is no slope at all.
    if (left_over > _UNBALANCED * size + 10 * np.abs(slopes.curvature[0]) + slopes.noise[0] / 8).any():
        return None
    is_unique = np.abs(null_space(normals.T, rcond=1e-6)).sum(axis=1) < 1e-5 if len(rows) else np.empty(0, dtype=bool)
    return size * prices / sizes, is_unique
