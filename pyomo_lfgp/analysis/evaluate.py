"""`evaluate`: the audit that ends a solve, for a plan from anywhere."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from pyomo.core import Var

from ..algebra.problem import Level
from ..algebra.sparse import Array
from ..audit.constraints import off_columns, violations
from ..audit.goals import divisors, score, value_of
from ..clock import Stopped
from ..compile import Compiled
from ..compile.forms import distinct_names, has_value, label
from ..compile.rows import to_polyhedron
from ..errors import DenominatorError, ModelError
from ..lexicographic.hard import hard_region
from ..lexicographic.prepared import prepare
from ..plugins.entry import open_session
from ..region.region import Empty
from ..region.session import Session
from ..report import EVALUATED, ObjectiveReport, Report
from .inquiry import hold_through


def evaluate(model: Any) -> Report:
    """Score the plan that is in a model's variables, such as one made by hand or by another solver.

    This is the audit that ends every solve, with the same tolerances. It changes nothing, and solves nothing but the
    ranges of a level with ``normalize="range"``.

    Args:
        model: A constructed Pyomo model, or one of its blocks.

    Returns:
        A `Report` with the status ``"evaluated"``: each goal's value and shortfall, each level's achievement, the
        objective's value, and in `violations` whatever the plan breaks. Nothing is proven, so its bounds are trivial.

    Raises:
        LFGPError: A variable that the model uses has no value, or the model holds something that is not supported.
    """
    with open_session(model) as (compiled, session):
        problem, x, notes = compiled.problem, _plan(compiled), list(compiled.notes)
        scores = [score(level, problem.stated, x, _divisors(session, level, notes)) for level in problem.levels]
    levels = [scored.report(level, EVALUATED) for level, scored in zip(problem.levels, scores, strict=True)]
    goals = {goal.name: goal for scored in scores for goal in scored.goals}
    aim = problem.objective
    objective = ObjectiveReport(aim.name, value_of(aim, x), -aim.sense * math.inf) if aim else None
    return Report(EVALUATED, levels, goals, objective, notes, session.clock.elapsed, _broken(model, compiled, x))


def _plan(compiled: Compiled) -> Array:
    """The variables' values, with 0 in the helper columns, which the audit does not read."""
    x = compiled.present_values()
    for column in np.flatnonzero(np.isnan(x))[:1].tolist():
        variable = compiled.variables[column - 1]
        has = "no value" if variable.value is None else f"the value {variable.value!r:.80}"
        raise ModelError(f"{label(variable)} has {has}. Give every variable of the plan a number, or solve first.")
    return x


def _divisors(session: Session, level: Level, notes: list[str]) -> Array:
    """A range is over the hard constraints or, if the ratio is not defined there, over what earlier levels leave."""
    if level.normalize != "range":
        return divisors(level)
    earlier = [other for other in session.problem.levels if other.priority < level.priority]
    try:
        hard = hard_region(session.fork()).anchored()
        try:
            return prepare(level, hard, hard)[1].divisors
        except DenominatorError:
            if not earlier:
                raise
            return prepare(level, hold_through(hard, earlier[-1], refine=True)[0], hard)[1].divisors
    except (Empty, Stopped) as reason:
        if isinstance(reason, Stopped) and reason.termination == "userInterrupt":
            raise KeyboardInterrupt from None
        notes.append(f"Level '{level.name}' has no ranges to divide by. {str(reason) or 'The model is infeasible.'}")
        return divisors(level)


def _broken(model: Any, compiled: Compiled, x: Array) -> dict[str, float]:
    found, used = violations(compiled.problem, x), set(map(id, compiled.variables))
    # Fixed and unused variables are no columns, but a plan may be given by fixing them.
    others = [
        variable
        for variable in model.component_data_objects(Var, active=True)
        if id(variable) not in used and has_value(variable) and (variable.is_continuous() or variable.is_integer())
    ]
    outside = off_columns(to_polyhedron([], others), np.array([1, *(variable.value for variable in others)], float))
    columns, variables = np.hstack([found.columns[:, 1:], outside[:, 1:]]), [*compiled.variables, *others]
    entries = [
        *_entries(compiled.linear.components, found.rows[compiled.linear.rows]),
        *_entries(compiled.ratio_constraints, found.ratios),
        *_entries(compiled.sets, found.sets),
        *_entries(compiled.floored, np.append(found.rows[compiled.floors.rows], found.batches), ".min_denominator"),
    ]
    for amounts, suffix in zip(columns, (".lb", ".ub", ".domain"), strict=True):
        entries += _entries(variables, amounts, suffix)
    names, broken = distinct_names({id(component): component for component, _, _ in entries}.values()), {}
    for component, suffix, amount in sorted(entries, key=lambda entry: entry[-1]):
        broken[names[id(component)] + suffix] = amount  # of a sum's denominators, the worst counts
    return dict(reversed(broken.items()))


def _entries(components: Sequence[Any], amounts: Array, suffix: str = "") -> Iterator[tuple[Any, str, float]]:
    return ((components[i], suffix, float(amounts[i])) for i in np.flatnonzero(amounts).tolist())
