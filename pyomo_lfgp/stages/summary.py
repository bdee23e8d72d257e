"""Turn the outcome of the stages into a `Report`."""

import math
from collections.abc import Sequence

import numpy as np

from .. import tolerances
from ..algebra.problem import Level
from ..algebra.sparse import Array
from ..region.session import Session
from ..report import GoalReport, LevelReport, ObjectiveReport, Report
from .outcome import Outcome


def summarise(session: Session, outcome: Outcome, notes: Sequence[str] = ()) -> Report:
    goals: dict[str, GoalReport] = {}
    levels = []
    for level in session.problem.levels:
        own = _goals(level, outcome.point)
        goals |= {goal.name: goal for goal in own}
        status = outcome.statuses.get(level.priority, "skipped")
        levels.append(_level(level, own, "infeasible" if outcome.termination == "infeasible" else status, outcome))
    messages = [*outcome.messages, *session.notes, *notes]
    return Report(outcome.termination, levels, goals, _objective(session, outcome), messages, session.clock.elapsed)


def _goals(level: Level, x: Array | None) -> list[GoalReport]:
    targets, reports = level.goals, []
    values = np.full(len(targets), np.nan) if x is None else targets.ratios.at(x)
    sizes = values if x is None else targets.ratios.size(x)
    columns = (array.tolist() for array in (targets.lower, targets.upper, level.weights, values, sizes))
    for name, lower, upper, weight, value, size in zip(targets.names, *columns, strict=True):
        ends = None if math.isinf(lower) else lower, None if math.isinf(upper) else upper
        if math.isnan(value):
            reports.append(GoalReport(name, level.name, *ends, weight, None, None, None, None))
            continue
        value = 0.0 if abs(value) <= tolerances.CANCELLED * size else value
        nearest = min(max(value, lower), upper)
        shortfall, size = abs(value - nearest), size + abs(nearest)
        met = shortfall <= tolerances.LP * size
        attainable: float | tuple[float, float]
        if lower == upper or None in ends:
            attainable = (upper if math.isinf(lower) else lower) if met else value
        else:
            attainable = (lower, upper) if met else (min(lower, value), max(upper, value))
        shortfall = 0.0 if shortfall <= tolerances.ROUNDING * size else shortfall
        reports.append(GoalReport(name, level.name, *ends, weight, value + 0.0, shortfall, met, attainable))
    return reports


def _level(level: Level, goals: Sequence[GoalReport], status: str, outcome: Outcome) -> LevelReport:
    stage, x = outcome.levels.get(level.priority), outcome.point
    solve = stage if stage and stage.incumbents else None
    counted = [goal for goal in goals if goal.weight > 0]
    achievement = satisfied = None
    if x is not None and all(goal.shortfall is not None for goal in counted):
        satisfied = all(goal.satisfied for goal in counted)
        if solve is not None:
            achievement = solve.best.shown(solve.best.evaluate(x))
        elif level.normalize == "none" or not counted:
            weighted = [goal.weight * (goal.shortfall or 0.0) for goal in counted]
            achievement = max(weighted, default=0.0) if level.method == "minimax" else math.fsum(weighted)
    if solve is None:
        return LevelReport(level.name, level.priority, level.method, status, satisfied, achievement, 0.0)
    best, cells = solve.best, solve.weighted.cells if solve.weighted else None
    bound = min(best.shown(best.bound), math.inf if achievement is None else achievement)
    satisfied = satisfied and best.limit is None
    return LevelReport(
        *(level.name, level.priority, level.method, status, satisfied, achievement, float(bound)),
        limit=None if best.limit is None else best.shown(best.limit),
        steps=best.steps,
        _cells=cells.as_data(best.offset) if cells else None,
    )


def _objective(session: Session, outcome: Outcome) -> ObjectiveReport | None:
    objective, best = session.problem.objective, outcome.objective
    if objective is None:
        return None
    value = math.nan if outcome.point is None else float(objective.terms.at(outcome.point).sum()) + 0.0
    bound = -math.inf if best is None else float(np.fmin(best.bound, objective.sense * value))
    limit = None if best is None or best.limit is None else objective.sense * float(best.limit)
    return ObjectiveReport(objective.name, None if math.isnan(value) else value, objective.sense * bound, limit)
