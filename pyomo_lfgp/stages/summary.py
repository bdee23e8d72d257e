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
from ..tables import listed
from ..wording.goals import is_high, weight_in_force
from .levels.level import LevelStage
from .levels.prepared import Prepared
from .outcome import Outcome

Result = tuple[float | None, float | None, bool | None, float | tuple[float, float] | None]


def summarise(session: Session, outcome: Outcome, notes: Sequence[str] = ()) -> Report:
    goals: dict[str, GoalReport] = {}
    levels: list[LevelReport] = []
    refined: list[Level] = []
    for level in session.problem.levels:
        stage = outcome.levels.get(level.priority)
        prepared = stage.prepared if isinstance(stage, LevelStage) else None
        own = _goals(session, level, prepared.goals if prepared else None, outcome.point)
        own = list(map(_weighed, own, _divisors(level, prepared)))
        goals |= {goal.name: goal for goal in own}
        status = outcome.statuses.get(level.priority, "skipped")
        status = "infeasible" if outcome.termination == "infeasible" else status
        found = (
            _aim(level, level.objective, status, outcome) if level.objective else _level(level, own, status, outcome)
        )
        if stage and stage.incumbents:
            after_refinement = status != "optimal" and any(earlier.hold == "targets" for earlier in refined)
            conditional = after_refinement or _is_conditional(session, stage.best, levels)
            found = replace(_with_tolerance(found, level, stage.best), conditional=conditional)
        levels.append(replace(found, normalize=level.normalize))
        refined += [level] if isinstance(stage, LevelStage) and _is_refined(stage, found) else []
    messages = [*outcome.messages, *session.notes, *_refinement_note(session, outcome, refined), *notes]
    last = session.problem.objective
    objective = None if last is None else _objective(last, outcome.objective, outcome.point)
    if objective and outcome.objective:
        after_refinement = outcome.termination != "optimal" and bool(refined)
        conditional = after_refinement or _is_conditional(session, outcome.objective, levels)
        objective = replace(objective, conditional=conditional)
    return Report(outcome.termination, levels, goals, objective, messages, session.clock.elapsed)


def _is_conditional(session: Session, best: Incumbent, earlier: Sequence[LevelReport]) -> bool:
    """Whether a stage had the earlier shortfalls fixed: in a draft, or after a level with no proven optimum."""
    return best.session is not session or any(level.status != "optimal" for level in earlier)


def _is_refined(stage: LevelStage, found: LevelReport) -> bool:
    """Whether a level's refinement had anything to do."""
    return stage.refined and not stage.prepared.single and found.satisfied is False and found.limit is None


def _refinement_note(session: Session, outcome: Outcome, refined: Sequence[Level]) -> list[str]:
    """Name the objectives that were optimised after a refinement, which may have cost them something."""
    reached = [stage.best for stage in outcome.levels.values() if stage.incumbents]
    reached += [outcome.objective] if outcome.objective else []
    if not refined or outcome.termination == "unbounded" or any(best.session is not session for best in reached):
        return []  # a draft is not refined
    early = min((level.priority for level in refined if level.hold == "targets"), default=math.inf)
    aims = [
        level.objective.name
        for level in session.problem.levels
        if level.objective and level.priority in outcome.levels and (level.has_tolerance or level.priority > early)
    ]
    aims += [session.problem.objective.name] if session.problem.objective and outcome.objective else []
    if not aims:
        return []
    extent = "" if outcome.termination == "optimal" else ", as far as the solve got,"
    return [
        f"Minimax refinement of {listed([level.name for level in refined])} ran{extent} and took precedence over "
        f"{listed(aims)}: after the largest weighted shortfall, it made the second largest least, and so on. To keep "
        "only the largest, which may leave an objective more room, set refine=False on the level or the solve."
    ]


def _with_tolerance(found: LevelReport, level: Level, best: Incumbent) -> LevelReport:
    """Add the level's best value, and its tolerance, which is measured from the bound if there is no proof."""
    if found.achievement is None or best.limit is not None:
        return found
    reached = best.shown(best.value)
    is_kept = best.sense * (found.achievement - reached) <= best.noise
    optimum = reached if found.status == "optimal" else best.shown(best.bound)
    tolerance = level.allowance(optimum) if math.isfinite(optimum) else 0.0
    return replace(found, best=found.achievement if is_kept else reached, tolerance=tolerance)


def _divisors(level: Level, prepared: Prepared | None) -> list[list[float]]:
    """Each goal's divisors below and above. They are NaN for a side that the solve did not normalise."""
    divisors = np.full((len(level.goals), 2), 1.0 if level.normalize == "none" else np.nan)
    if prepared and level.normalize != "none":
        sides = prepared.sides.goal, prepared.sides.end
        divisors[sides] = level.side_weights[sides] / prepared.weights
    return divisors.tolist()


def _weighed(goal: GoalReport, divisors: Sequence[float]) -> GoalReport:
    """Add what a goal brings to its level."""
    if goal.shortfall is None:
        return goal
    if not goal.shortfall:
        return replace(goal, weighted_shortfall=0.0)
    weight, divisor = weight_in_force(goal), divisors[is_high(goal)]
    if math.isnan(divisor):
        return replace(goal, weighted_shortfall=None if weight else 0.0)
    return replace(goal, divisor=divisor, weighted_shortfall=weight * goal.shortfall / divisor)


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
        reports.append(GoalReport(name, level.name, low, high, weight, *result, below, above, *level.origins[i]))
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
        satisfied = all(goal.satisfied or not weight_in_force(goal) for goal in counted)
        if solve is not None:
            for i, body in level.goals.bodies.items():
                x = body.settled(x, only_better=bool(goals[i].satisfied))
            achievement = solve.best.shown(solve.best.evaluate(x))
        elif level.normalize == "none" or not counted:
            weighted = [goal.weighted_shortfall or 0.0 for goal in counted]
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
