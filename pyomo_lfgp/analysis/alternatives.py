"""Equally good plans: hold every stage, and cut off each choice of the binaries in turn."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.presolve import binaries
from ..algebra.problem import Problem
from ..algebra.sparse import Array, Rows
from ..audit.goals import value_of
from ..clock import Stopped
from ..errors import OptionError
from ..lexicographic.audit import audited
from ..lexicographic.hard import hard_region
from ..lexicographic.objective import ObjectiveStage
from ..lexicographic.outcome import Outcome
from ..lexicographic.sequence import stage_of, with_refinements
from ..lexicographic.stage import Settings
from ..plugins.entry import open_session
from ..plugins.options import Options
from ..region.region import Empty, Region
from .inquiry import Progress, held_by
from .recording import Recorder

if TYPE_CHECKING:
    import pandas


def alternatives(model: Any, count: int = 10, *, record: Any = (), **solve_options: Any) -> pandas.DataFrame:
    """Plans that are as good as the best one, and differ in their binary variables.

    Each keeps every level within its `abs_tol` or `rel_tol`, and the model's own objective at its optimum. For plans
    that are nearly as cheap, give the objective a level with a tolerance. Those that use the least of it come first.

    Args:
        model: A Pyomo model or block. It is left as it is, variable values included.
        count: The most plans.
        record: Components, or their names, whose values become columns. By default the binary variables.
        **solve_options: Options of ``SolverFactory("lfgp")``. `timelimit` covers the whole call.

    Returns:
        A row for each plan, with the columns ``<level>.achievement``, ``<goal>.value``, ``<goal>.shortfall``, the
        objective and the recorded ones. ``frame.attrs["complete"]`` is true if it is proven that there are no more.
        When the time runs out, it has the plans so far, and a warning says so.

    Raises:
        LFGPError: The model is infeasible, unbounded or not supported, or an argument is not valid.
    """
    import pandas

    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
        raise OptionError(f"count={count!r} is not valid. Give a whole number of plans, at least 1.")
    options, recorder = Options.of(solve_options, ("count", "record")), Recorder(model, record)
    progress, outcomes, has_more = Progress("search for alternatives"), list[Outcome](), False
    with open_session(model, options) as (compiled, session):
        problem, settings = compiled.problem, Settings(refine=options.refine, restore=False)
        is_binary = binaries(problem.stated) & ~problem.helpers
        with progress.running(outcomes):
            for outcome in _plans(hard_region(session).anchored(), settings, is_binary):
                if len(outcomes) == count:
                    has_more = True
                    break
                outcomes.append(outcome)
    if (problem.stated.integer & ~binaries(problem.stated)).any():
        session.note("Plans that differ only in integers that are not binary count as one.")
    names, rows = list(recorder.columns or map(problem.column_name, np.flatnonzero(is_binary).tolist())), []
    for outcome in outcomes:
        x = np.asarray(outcome.point)
        plan = recorder.at(compiled, x) if recorder.columns else dict(zip(names, x[is_binary], strict=True))
        row = _figures(problem, outcome) | plan
        rows.append({name: math.nan if cell is None else cell for name, cell in row.items()})
    columns = _figures(problem, audited(problem, Outcome(), ())) | dict.fromkeys(names)
    frame = pandas.DataFrame(rows, columns=list(columns))
    frame.attrs |= {"complete": progress.is_complete and not has_more, "notes": session.notes + progress.notes}
    return frame


def _plans(hard: Region, settings: Settings, is_binary: Array) -> Iterator[Outcome]:
    """Each is audited. The levels with a tolerance are minimised again for each, so that none is used for nothing."""
    problem = hard.session.problem
    early, late = with_refinements([stage_of(level, hard, settings) for level in problem.levels])
    last = [ObjectiveStage(problem.objective, None, settings, followed=True)] if problem.objective else []
    region, solved = held_by(hard, [*early, *late, *last], settings)
    if solved.termination != "optimal":
        raise Stopped(solved.termination, "The best plan is not proven, so none can be called as good as it.")
    tolerant = [replace(level, abs_tol=0, rel_tol=0, refine=False) for level in problem.levels if level.has_tolerance]
    prepared = {priority: replace(result, best=None) for priority, result in solved.results.items()}
    while True:
        x = held_by(region, [stage_of(level, hard, settings) for level in tolerant], settings)[0].point
        if (outcome := audited(problem, Outcome(point=x, results=prepared), region.ceilings)).messages:
            raise Stopped("solverFailure", outcome.messages[0])
        yield outcome
        try:
            region = region.within(region.polyhedron.with_rows(_differs(x, is_binary), 1.0, np.inf), keeps_point=False)
            region = region.anchored()
        except Empty:
            return


def _differs(x: Array, is_binary: Array) -> Rows:
    """The number of binaries that are not as at a point."""
    is_on = is_binary & (x > 0.5)
    form = is_binary - 2.0 * is_on
    form[0] = is_on.sum()
    return Rows.single(form)


def _figures(problem: Problem, outcome: Outcome) -> dict[str, float | None]:
    figures = {f"{level.name}.achievement": outcome.scores[level.priority].achievement for level in problem.levels}
    for goal in (goal for scored in outcome.scores.values() for goal in scored.goals):
        figures |= {f"{goal.name}.value": goal.value, f"{goal.name}.shortfall": goal.shortfall}
    return figures | ({aim.name: value_of(aim, outcome.point)} if (aim := problem.objective) else {})
