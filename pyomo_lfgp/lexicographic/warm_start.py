"""A warm start: the user's values as the first plan if they are feasible, and otherwise their integers as a hint."""

from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.problem import Problem
from ..algebra.sparse import Array
from ..audit.constraints import violations
from ..audit.goals import value_of
from ..region.session import Session
from .audit import audited
from .outcome import Outcome


def begin_at(session: Session, values: Array) -> list[str]:
    """Give a session its `start`, or its `hint` with a note. A missing value is NaN, and a helper column's is 0."""
    problem, polyhedron = session.problem, session.problem.polyhedron
    missing = np.flatnonzero(np.isnan(values))
    if not len(missing) and not violations(problem, values):
        x = problem.sets.completed(problem.batches.completed(polyhedron.snapped(values)), polyhedron.resolution)
        if not violations(problem, x) and not polyhedron.broken(x).any():
            session.start = session.first_plan = x
            return []
    hint = np.where(polyhedron.integer & ~problem.helpers, polyhedron.snapped(values), np.nan)
    session.hint = None if np.isnan(hint).all() else hint
    fault = "breaks a constraint, which evaluate(model) names"
    fault = f"has no value for {problem.column_name(int(missing[0]))}" if len(missing) else fault
    use = "it was not used" if session.hint is None else "only its integers were used, as a hint"
    return [f"The warm start {fault}, so {use}."]


def no_worse_than(start: Array, problem: Problem, outcome: Outcome) -> Outcome:
    """An unfinished solve's outcome, with the start as its plan if that is better where the two first differ.

    The stages after an unproven one kept its shortfalls as they stood, which may have shut the start out. So their
    bounds say nothing about it.
    """
    results, is_conditional = {}, False
    for priority, result in outcome.results.items():
        results[priority] = result.without_bound() if is_conditional else result
        is_conditional |= result.status != "optimal"
    objective = outcome.objective and outcome.objective.without_bound()
    other = audited(problem, replace(outcome, point=start, results=results, objective=objective), ())
    if outcome.point is None:
        return other
    for (own, room), (theirs, _) in zip(_achieved(problem, outcome), _achieved(problem, other), strict=True):
        if not np.isclose(own, theirs, rtol=tolerances.SAME_OPTIMUM, atol=room):
            return other if theirs < own else outcome
    return outcome


def _achieved(problem: Problem, outcome: Outcome) -> list[tuple[float, float]]:
    """Each level's and the objective's value, as it is minimised, with what it may lose to later stages."""
    stages = [
        (outcome.scores[level.priority].achievement, level.objective, outcome.results.get(level.priority))
        for level in problem.levels
    ]
    if problem.objective:
        stages.append((value_of(problem.objective, outcome.point), problem.objective, outcome.objective))
    return [
        (
            np.inf if value is None else value * (aim.sense if aim else 1),
            result.best.shown_step(result.allowance + result.best.noise) if result and result.best else 0.0,
        )
        for value, aim, result in stages
    ]
