"""What a report remembers of its solve: the point, how each level was held, and a signature of the model.

The record is made of dicts, lists and arrays, so a pickled report names no class of this folder.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..algebra.problem import Level, Objective, Targets
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array, Rows
from ..compile import Compiled
from ..errors import ModelError, OptionError
from ..lexicographic.outcome import Outcome
from ..report import Report

KEY = "_record"
SETS = "special ordered sets"
"""The part of a signature that the records of release 0.2.0 lack."""
SAME = 1e-12
"""Signatures this close are of one model, read on machines that round differently."""
GOLDEN = (5**0.5 - 1) / 2
"""The fractional parts of its multiples are all different, so each column counts differently in a signature."""


class Solved(NamedTuple):
    """How one level ended.

    `weights` has two for each goal, below and above, after normalising. A level that later stages could make worse has
    its own best `point`, its `optimum` as it is minimised, and the `allowance` on that. `searched` says that holding
    it took a search. A level that is not `proven` was held at its shortfalls as they stood.
    """

    weights: Array
    proven: bool = False
    point: Array | None = None
    optimum: float = 0.0
    allowance: float = 0.0
    searched: bool = True
    refined: bool = False


def keep_record(report: Report, compiled: Compiled, outcome: Outcome) -> None:
    vars(report)[KEY] = {
        "signature": {kind: numbers for kind, (numbers, _) in _signature(compiled).items()},
        "point": outcome.point,
        "levels": [level._asdict() for level in solved_levels(compiled, outcome)],
    }


def solved_levels(compiled: Compiled, outcome: Outcome) -> list[Solved]:
    return [_solved(level, outcome) for level in compiled.problem.levels]


def read_record(report: Report, compiled: Compiled) -> tuple[Array | None, list[Solved]]:
    """The point and the levels of a report, once the model is known to be the one that was solved."""
    record: dict[str, Any] | None = vars(report).get(KEY)
    if record is None:
        raise OptionError(
            "This report does not record which model it is of, as those of release 0.1.0 do not. Solve the model "
            "again, and explain the new results."
        )
    if change := _change(record["signature"], compiled, report):
        raise ModelError(
            f"The model has changed since these results were found: {change}. Solve it again, and explain the new "
            "results."
        )
    return record["point"], [Solved(**level) for level in record["levels"]]


def _solved(level: Level, outcome: Outcome) -> Solved:
    result = outcome.results.get(level.priority)
    proven = result is not None and result.status == "optimal"
    if result is None or (best := result.best) is None:
        return Solved(level.side_weights, proven)
    weights = np.zeros_like(level.side_weights)
    if prepared := result.prepared:
        weights[prepared.sides.goal, prepared.sides.end] = prepared.weights
    later = [other for priority, other in outcome.results.items() if priority > level.priority and other.best]
    searched = not later or not later[0].is_convex
    point = best.point if result.allowance else None
    return Solved(
        weights, proven, point, float(best.value + best.offset), result.allowance, searched, result.is_refined
    )


def _change(before: dict[str, Array], compiled: Compiled, report: Report) -> str:
    """The first difference from the model that was solved, in words."""
    now, before = _signature(compiled), {SETS: np.empty(0)} | before
    for kind, (numbers, _) in now.items():
        if len(numbers) != len(before[kind]):
            return f"it has {'more' if len(numbers) > len(before[kind]) else 'fewer'} {kind}"
    for name in (name for level in compiled.problem.levels for name in level.goals.names):
        if name not in report.goals:
            return f"it had no goal '{name}'"
    for kind, (numbers, name_of) in now.items():
        for i in np.nonzero(~np.isclose(numbers, before[kind], rtol=SAME, atol=0))[0][:1].tolist():
            return f"'{name_of(i)}' is different"
    return ""


def _signature(compiled: Compiled) -> dict[str, tuple[Array, Callable[[int], str]]]:
    """For each kind of component, a few numbers for each one, and a function that names it."""
    problem, stated = compiled.problem, compiled.problem.stated
    probe = 1 + (np.arange(stated.width) * GOLDEN) % 1
    levels, floors, floored = problem.levels, problem.polyhedron, np.append(compiled.floors.rows, compiled.batches.rows)

    def forms(rows: Rows) -> Array:
        """Magnitudes only, so that nothing cancels: of the terms with each sign, as they are and evened out."""
        sizes = np.abs(rows.value)
        even = np.frexp(sizes)[0] * np.pi + np.abs(np.frexp(sizes)[1])
        parts = [values * (sign * rows.value > 0) for values in (sizes, even) for sign in (1, -1)]
        return np.column_stack([rows.holding(values).at(probe) for values in parts])

    def ratios(terms: Ratios) -> Array:
        return np.hstack([forms(terms.num), forms(terms.den)])

    def targets(group: Targets) -> Array:
        numbers = ratios(group.ratios)
        for i, body in group.bodies.items():
            numbers[i] = ratios(body.terms).sum(axis=0)
        return np.column_stack([numbers, group.lower, group.upper, group.optional])

    def aim(objective: Objective) -> Array:
        return ratios(objective.terms).sum(axis=0) * objective.sense

    def settings(level: Level) -> list[float]:
        words = sum(map(ord, level.method + level.normalize + level.hold)) + (level.alpha or 0.0)
        return [level.priority, len(level.goals), level.abs_tol, level.rel_tol, words]

    rows = np.column_stack([forms(stated.rows), stated.row_lower, stated.row_upper])[compiled.linear.rows]
    sums = [[*ratios(body.terms).sum(axis=0), body.lower, body.upper, 0] for body in problem.sums]
    goals = [row for level in levels for row in np.hstack([targets(level.goals), level.side_weights])]
    names = [name for level in levels for name in level.goals.names]
    objectives = [own for own in (*(level.objective for level in levels), problem.objective) if own]
    least = np.column_stack([forms(floors.rows), floors.row_lower])[floored]
    sets, places = problem.sets, probe[np.arange(len(problem.sets.owner)) % stated.width]
    members = (1 + sets.members.size(probe)) * sets.switches.at(probe) * places
    return {
        SETS: (np.bincount(sets.owner, members, len(compiled.sets)), lambda i: compiled.sets[i].name),
        "variables that are not fixed": (
            np.column_stack([stated.lower, stated.upper, stated.integer])[1:],
            lambda j: problem.column_name(j + 1),
        ),
        "goals": (np.array(goals), names.__getitem__),
        "linear constraints": (rows, lambda i: compiled.linear.components[i].name),
        "constraints on ratios": (
            np.array([*targets(problem.constraints), *sums]),
            lambda i: compiled.ratio_constraints[i].name,
        ),
        "goals with a min_denominator": (least, lambda i: f"{compiled.floored[i].name}.min_denominator"),
        "levels": (np.array([settings(level) for level in levels]), lambda i: levels[i].name),
        "objectives": (np.array([aim(own) for own in objectives]), lambda i: objectives[i].name),
    }
