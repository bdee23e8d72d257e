"""Turn the outcome of the stages into a `Report`."""

import math
from collections.abc import Sequence
from dataclasses import replace

from .. import tolerances
from ..algebra.problem import Level, Objective
from ..audit.goals import value_of
from ..region.estimate import Estimate
from ..region.session import Session
from ..report import GoalReport, LevelReport, ObjectiveReport, Report, Step
from ..tables import listed
from .outcome import Outcome
from .stage import Result


def summarise(session: Session, outcome: Outcome, notes: Sequence[str] = ()) -> Report:
    goals: dict[str, GoalReport] = {}
    levels: list[LevelReport] = []
    refined: list[Level] = []
    for level in session.problem.levels:
        result, scored = outcome.results.get(level.priority), outcome.scores[level.priority]
        goals |= {goal.name: goal for goal in scored.goals}
        status = result.status if result else "skipped"
        found = scored.report(level, "infeasible" if outcome.termination == "infeasible" else status)
        if result and result.best:
            after_refinement = status != "optimal" and any(earlier.hold == "targets" for earlier in refined)
            found = _with_tolerance(_with_proof(found, result.best), level, result.best)
            found = replace(found, _cells=result.cells, conditional=after_refinement or _is_conditional(result, levels))
            refined += [level] * _was_refined(result, found)
        levels.append(found)
    messages = [*outcome.messages, *outcome.notes, *_refinement_note(session, outcome, refined), *notes]
    last = session.problem.objective
    objective = None if last is None else _objective(last, outcome)
    if objective and outcome.objective:
        after_refinement = outcome.termination != "optimal" and bool(refined)
        conditional = after_refinement or _is_conditional(outcome.objective, levels)
        objective = replace(objective, conditional=conditional)
    return Report(outcome.termination, levels, goals, objective, messages, session.clock.elapsed)


def _is_conditional(result: Result, earlier: Sequence[LevelReport]) -> bool:
    """Whether a stage had the earlier shortfalls fixed: in a draft, or after a level with no proven optimum."""
    return result.is_draft or any(level.status != "optimal" for level in earlier)


def _was_refined(result: Result, found: LevelReport) -> bool:
    """Whether a level's refinement had anything to do."""
    has_choice = result.prepared is not None and not result.prepared.single
    return result.is_refined and has_choice and found.satisfied is False and found.limit is None


def _refinement_note(session: Session, outcome: Outcome, refined: Sequence[Level]) -> list[str]:
    """Name the objectives that were optimised after a refinement, which may have cost them something."""
    reached = [result for result in (*outcome.results.values(), outcome.objective) if result and result.best]
    if not refined or outcome.termination == "unbounded" or any(result.is_draft for result in reached):
        return []  # a draft is not refined
    early = min((level.priority for level in refined if level.hold == "targets"), default=math.inf)
    aims = [
        level.objective.name
        for level in session.problem.levels
        if level.objective
        and outcome.results.get(level.priority) in reached
        and (level.has_tolerance or level.priority > early)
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


def _with_tolerance(found: LevelReport, level: Level, best: Estimate) -> LevelReport:
    """Add the level's best value, and its tolerance, which is measured from the bound if there is no proof."""
    if found.achievement is None or best.limit is not None:
        return found
    reached = best.shown(best.value)
    is_kept = best.unshown(found.achievement) - best.value <= best.noise + tolerances.CANCELLED * abs(best.offset)
    optimum = reached if found.status == "optimal" else best.shown(best.bound)
    tolerance = level.allowance(optimum) if math.isfinite(optimum) else 0.0
    return replace(found, best=found.achievement if is_kept else reached, tolerance=tolerance)


def _with_proof(found: LevelReport, best: Estimate) -> LevelReport:
    return replace(
        found,
        satisfied=found.satisfied and (best.limit is None or not best.terms.clipped),
        bound=_bound(best, found.achievement),
        limit=None if best.limit is None else best.shown(best.limit),
        steps=[Step(*step) for step in best.steps],
    )


def _objective(objective: Objective, outcome: Outcome) -> ObjectiveReport:
    value = value_of(objective, outcome.point)
    if outcome.objective is None or (best := outcome.objective.best) is None:
        return ObjectiveReport(objective.name, value, -objective.sense * math.inf)
    return ObjectiveReport(
        objective.name, value, _bound(best, value), None if best.limit is None else best.shown(best.limit)
    )


def _bound(best: Estimate, value: float | None) -> float:
    """The audit has withdrawn any bound that passes the value by more than the tolerances."""
    bound = best.shown(best.bound)
    return bound if value is None or best.sense * bound <= best.sense * value else value
