"""Each goal's value and shortfall in a plan, and each level's achievement. Every figure in a report comes from here."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.problem import Level, Objective, Targets
from ..algebra.sparse import Array, nonzero_or_one
from ..methods import Achievement, method_of
from ..report import GoalReport, LevelReport
from ..wording.goals import is_high, is_penalised, weight_in_force
from .constraints import as_judged

Figures = tuple[float | None, float | None, bool | None, float | tuple[float, float] | None]


class Score(NamedTuple):
    """One level in a plan. `achievement` and `satisfied` are None where the plan leaves them undefined.

    With both an objective and goals, `parts` has the objective's value and the goals' penalty.
    """

    goals: list[GoalReport]
    achievement: float | None
    satisfied: bool | None
    parts: tuple[float | None, float | None] = None, None

    def report(self, level: Level, status: str) -> LevelReport:
        """The level's report, with the bound that holds before anything is proven."""
        aim = level.objective
        method, bound, name = ("objective", -aim.sense * math.inf, aim.name) if aim else (level.method, 0.0, None)
        figures = self.satisfied, self.achievement, bound
        found = LevelReport(level.name, level.priority, method, status, *figures, objective=name)
        return replace(
            found, normalize=level.normalize, alpha=level.alpha, objective_value=self.parts[0], penalty=self.parts[1]
        )


def divisors(level: Level, ranges: Array | None = None) -> Array:
    """What each goal's shortfall is divided by, below and above. Under ``"range"`` they are NaN without the ranges."""
    if level.normalize == "none":
        return np.ones((len(level.goals), 2))
    ends = np.abs(np.nan_to_num(level.goals.ends, posinf=0, neginf=0))
    other = ends.max(axis=1, keepdims=True)
    sizes = np.where(ends > 0, ends, nonzero_or_one(other))
    if level.normalize == "target":
        return sizes
    return np.full(sizes.shape, np.nan) if ranges is None else np.where(ranges[:, None] > 0, ranges[:, None], sizes)


def score(level: Level, stated: Polyhedron, x: Array | None, divided_by: Array) -> Score:
    if (aim := level.objective) is None:
        return _of_goals(level, stated, x, divided_by)
    if not len(level.goals):
        return Score([], value_of(aim, x), None if x is None else True)
    (goals, penalty, satisfied, _), value = _of_goals(level, stated, x, divided_by), value_of(aim, x)
    total = None if value is None or penalty is None else value + aim.sense * penalty
    return Score(goals, total, satisfied, (value, penalty))


def _of_goals(level: Level, stated: Polyhedron, x: Array | None, divided_by: Array) -> Score:
    if level.normalize != "none":  # a side that does not count is not normalised
        divided_by = np.where(level.side_weights > 0, divided_by, np.nan)
    method, targets = method_of(level), as_judged(level.goals, stated)
    goals = list(map(partial(_weighed, method), _goals(level, targets, x), divided_by.tolist()))
    if x is not None and not method.measures_misses:  # a count needs no shortfall to say that a goal is missed
        for i, end in zip(*_excluded(targets, x), strict=True):
            goals[i] = replace(goals[i], weighted_shortfall=float(level.side_weights[i, end]))
    counted = [goal for goal, weights in zip(goals, level.side_weights, strict=True) if weights.any()]
    if x is None or any(goal.shortfall is None and goal.weighted_shortfall is None for goal in counted):
        return Score(goals, None, None)
    satisfied = not any(map(_is_penalised, counted))
    weighted = [goal.weighted_shortfall for goal in counted if goal.weighted_shortfall is not None]
    if len(weighted) < len(counted):
        return Score(goals, None, satisfied)
    return Score(goals, method.total(np.array(weighted)), satisfied)


def value_of(objective: Objective, x: Array | None) -> float | None:
    value = math.nan if x is None else float(objective.terms.at(x).sum()) + 0.0
    return None if math.isnan(value) else value


def _goals(level: Level, targets: Targets, x: Array | None) -> list[GoalReport]:
    values, sizes, precisions = np.full((3, len(targets)), [[np.nan], [np.nan], [tolerances.LP]])
    gone, excluded = np.zeros((2, len(targets)), bool)
    if x is not None:
        values, sizes, gone = targets.at(x), targets.ratios.size(x), targets.ratios.vanished(x)
        for i, body in targets.bodies.items():
            sizes[i], precisions[i] = body.size(x), tolerances.SUMMED
        excluded[_excluded(targets, x)[0]] = True
    reports = []
    for i, name in enumerate(targets.names):
        lower, upper, weight = float(targets.lower[i]), float(targets.upper[i]), float(level.weights[i])
        if gone[i] and not excluded[i]:
            result: Figures = None, 0.0, True, _attainable(lower, upper, None)
        else:
            result = _judged(lower, upper, float(values[i]), float(sizes[i]), precisions[i])
        low, high = (None if math.isinf(end) else end for end in (lower, upper))
        below, above = (None if own == weight else own for own in level.side_weights[i].tolist())
        reports.append(GoalReport(name, level.name, low, high, weight, *result, below, above, *level.origins[i]))
    return reports


def _excluded(targets: Targets, x: Array) -> tuple[Array, Array]:
    """The goals and the ends that are missed over a denominator of 0, and so by no finite amount."""
    if not targets.ratios.vanished(x).any():
        return np.empty(0, int), np.empty(0, int)
    sides = targets.sides()
    marks = np.isinf(sides.misses.at(x))
    return sides.goal[marks], sides.end[marks]


def _is_penalised(goal: GoalReport) -> bool:
    return bool(goal.weighted_shortfall) if goal.satisfied is None else is_penalised(goal)


def _judged(lower: float, upper: float, value: float, size: float, precision: float) -> Figures:
    """A goal's value, shortfall, whether it is met, and its attainable target."""
    if math.isnan(value):
        return None, None, None, None
    value = 0.0 if abs(value) <= tolerances.CANCELLED * size else value
    nearest = min(max(value, lower), upper)
    shortfall, size = abs(value - nearest), size + abs(nearest)
    met = bool(shortfall <= precision * size)
    rounding = met if precision > tolerances.LP else shortfall <= tolerances.ROUNDING * size
    return value + 0.0, 0.0 if rounding else shortfall, met, _attainable(lower, upper, None if met else value)


def _attainable(lower: float, upper: float, missed_at: float | None) -> float | tuple[float, float]:
    if lower == upper or math.isinf(lower) or math.isinf(upper):
        return (upper if math.isinf(lower) else lower) if missed_at is None else missed_at
    return (lower, upper) if missed_at is None else (min(lower, missed_at), max(upper, missed_at))


def _weighed(method: Achievement, goal: GoalReport, divisors: Sequence[float]) -> GoalReport:
    """Add what a goal brings to its level."""
    if goal.shortfall is None:
        return goal
    if not goal.shortfall or (goal.satisfied and not method.measures_misses):
        return replace(goal, weighted_shortfall=0.0)
    weight, divisor = weight_in_force(goal), divisors[is_high(goal)]
    if math.isnan(divisor):
        return replace(goal, weighted_shortfall=None if weight else 0.0)
    return replace(goal, divisor=divisor, weighted_shortfall=weight * method.penalty(goal.shortfall / divisor))
