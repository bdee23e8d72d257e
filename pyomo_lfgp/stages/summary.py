"""Turn the outcome of the stages into a `Report`."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.problem import Level, Objective, Targets
from ..algebra.sparse import Array
from ..region.session import Incumbent, Session
from ..report import GoalReport, LevelReport, ObjectiveReport, Report
from .levels.level import LevelStage
from .outcome import Outcome

Result = tuple[float | None, float | None, bool | None, float | tuple[float, float] | None]


def summarise(session: Session, outcome: Outcome, notes: Sequence[str] = ()) -> Report:
    goals: dict[str, GoalReport] = {}
    levels = []
    for level in session.problem.levels:
        stage = outcome.levels.get(level.priority)
        own = _goals(session, level, stage.prepared.goals if isinstance(stage, LevelStage) else None, outcome.point)
        goals |= {goal.name: goal for goal in own}
        status = outcome.statuses.get(level.priority, "skipped")
        status = "infeasible" if outcome.termination == "infeasible" else status
        levels.append(
            _aim(level, level.objective, status, outcome) if level.objective else _level(level, own, status, outcome)
        )
    messages = [*outcome.messages, *session.notes, *notes]
    last = session.problem.objective
    objective = None if last is None else _objective(last, outcome.objective, outcome.point)
    return Report(outcome.termination, levels, goals, objective, messages, session.clock.elapsed)


def _goals(session: Session, level: Level, admitted: Targets | None, x: Array | None) -> list[GoalReport]:
    """`admitted` are the level's goals with their denominators' signs, if the solve got that far."""
    targets = admitted or replace(
        level.goals, ratios=level.goals.ratios.allowing_zero(level.goals.optional, session.problem.polyhedron.scale)
    )
    values, sizes, precisions = np.full((3, len(targets)), [[np.nan], [np.nan], [tolerances.LP]])
    gone, excluded = np.zeros((2, len(targets)), bool)
    if x is not None:
        values, sizes, gone = targets.ratios.at(x), targets.ratios.size(x), targets.ratios.vanished(x)
        for i, body in targets.bodies.items():
            values[i], sizes[i], precisions[i] = body.at(x), body.size(x), tolerances.SUMMED
        if gone.any():
            sides = targets.sides()
            excluded[sides.goal[np.isinf(sides.misses.at(x))]] = True
    reports = []
    for i, name in enumerate(targets.names):
        lower, upper, weight = float(targets.lower[i]), float(targets.upper[i]), float(level.weights[i])
        if gone[i] and not excluded[i]:
            result: Result = None, 0.0, True, _attainable(lower, upper, None)
        else:
            result = _judged(lower, upper, math.nan if gone[i] else float(values[i]), float(sizes[i]), precisions[i])
        low, high = (None if math.isinf(end) else end for end in (lower, upper))
        below, above = (None if own == weight else own for own in level.side_weights[i].tolist())
        reports.append(GoalReport(name, level.name, low, high, weight, *result, below, above))
    return reports


def _judged(lower: float, upper: float, value: float, size: float, precision: float) -> Result:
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


def _cost(goal: GoalReport) -> float:
    """The weight of the side that is missed."""
    above = goal.value is not None and goal.upper is not None and goal.value > goal.upper
    own = goal.weight_above if above else goal.weight_below
    return goal.weight if own is None else own


def _aim(level: Level, objective: Objective, status: str, outcome: Outcome) -> LevelReport:
    stage = outcome.levels.get(level.priority)
    found = _objective(objective, stage.best if stage else None, outcome.point)
    met, steps = None if outcome.point is None else True, stage.best.steps if stage else []
    figures = found.value, found.bound, found.limit
    return LevelReport(level.name, level.priority, "objective", status, met, *figures, steps, objective=found.name)


def _level(level: Level, goals: Sequence[GoalReport], status: str, outcome: Outcome) -> LevelReport:
    stage, x = outcome.levels.get(level.priority), outcome.point
    solve = stage if isinstance(stage, LevelStage) and stage.incumbents else None
    counted = [goal for goal, weights in zip(goals, level.side_weights, strict=True) if weights.any()]
    achievement = satisfied = None
    if x is not None and all(goal.shortfall is not None for goal in counted):
        satisfied = all(goal.satisfied or not _cost(goal) for goal in counted)
        if solve is not None:
            for i, body in level.goals.bodies.items():
                x = body.settled(x, only_better=bool(goals[i].satisfied))
            achievement = solve.best.shown(solve.best.evaluate(x))
        elif level.normalize == "none" or not counted:
            weighted = [_cost(goal) * (goal.shortfall or 0.0) for goal in counted]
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


def _objective(objective: Objective, best: Incumbent | None, x: Array | None) -> ObjectiveReport:
    value = math.nan if x is None else float(objective.terms.at(x).sum()) + 0.0
    bound = -math.inf if best is None else float(np.fmin(best.bound, objective.sense * value))
    limit = None if best is None or best.limit is None else objective.sense * float(best.limit)
    return ObjectiveReport(objective.name, None if math.isnan(value) else value, objective.sense * bound, limit)
