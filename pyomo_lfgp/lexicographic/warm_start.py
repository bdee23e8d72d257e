"""A warm start: the user's values as the first plan if they are feasible, and otherwise their integers as a hint."""

from dataclasses import replace

import numpy as np

from ..algebra.problem import Problem
from ..algebra.sparse import Array
from ..audit.constraints import violations
from ..region.session import COLD, WarmStart
from .audit import audited
from .outcome import Outcome


def warm_start(problem: Problem, values: Array) -> tuple[WarmStart, list[str]]:
    """A plan, or else any hint with a note. A missing value is NaN, and a helper column's is 0."""
    polyhedron, missing = problem.polyhedron, np.flatnonzero(np.isnan(values))
    if not len(missing) and not violations(problem, values):
        x = problem.sets.completed(problem.batches.completed(polyhedron.snapped(values)), polyhedron.resolution)
        if not violations(problem, x) and not polyhedron.broken(x).any():
            return WarmStart(x), []
    hint = np.where(polyhedron.integer & ~problem.helpers, polyhedron.snapped(values), np.nan)
    start = COLD if np.isnan(hint).all() else WarmStart(hint=hint)
    fault = "breaks a constraint, which evaluate(model) names"
    fault = f"has no value for {problem.column_name(int(missing[0]))}" if len(missing) else fault
    use = "it was not used" if start is COLD else "only its integers were used, as a hint"
    return start, [f"The warm start {fault}, so {use}."]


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
    return other if outcome.point is None or other.beats(outcome, problem) else outcome
