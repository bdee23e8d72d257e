"""Assemble a model's constraints, goals and objective into a `Problem`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from .. import tolerances
from ..algebra.bounds import without_big_ms
from ..algebra.polyhedron import Polyhedron
from ..algebra.problem import Level, Objective, Problem, Targets
from ..algebra.sparse import Array, Rows
from ..errors import ModelError
from .expressions import ONE, Reader, Unreadable
from .forms import Bounded, distinct_names, ends, label, refusal, setting, to_ratios, to_rows
from .goals import check_targets, read_goal
from .levels import sort_into_levels
from .scaling import column_scales, sized
from .support import check_components
from .templates import expanded
from .transformed import check_transformed

INFINITE = 1e20
"""A bound this large means no bound, as it does to LP solvers."""


@dataclass(frozen=True)
class Compiled:
    """A `Problem` with the way back to the model. Column j ≥ 1 is ``variables[j - 1]``.

    The polyhedron's first `own_rows` rows are the model's linear constraints; the rest come from `min_denominator`.
    """

    problem: Problem
    variables: Sequence[Any]
    own_rows: int
    ratio_constraints: Sequence[Any]
    notes: Sequence[str]
    floored: Sequence[Any]
    """The goals that have a `min_denominator`."""


def compile_model(model: Any) -> Compiled:
    """Read the model as it is now. Nothing in it is changed."""
    check_components(model)
    reader = Reader()
    declared, notes = sort_into_levels(model)
    goals = [[read_goal(goal, reader) for goal in level.goals] for level in declared]
    objective, terms = _read_objective(model, reader)
    hard = [_read_constraint(item, reader) for item in model.component_data_objects(pyo.Constraint, active=True)]
    pursued = [goal for level in goals for goal, _ in level]
    check_transformed(model, pursued, hard, reader.variables)
    linear, fractional = [c for c in hard if c.bottom is ONE], [c for c in hard if c.bottom is not ONE]
    floors = [floor for level in goals for _, floor in level if floor]
    polyhedron = without_big_ms(_polyhedron(linear + floors, reader.variables))

    names = distinct_names(item.component for item in pursued + fractional)
    targets = [_targets([goal for goal, _ in level], names, [floor for _, floor in level]) for level in goals]
    constraints, sum_of_ratios = _targets(fractional, names), to_ratios(terms)
    forms = [sum_of_ratios.gross, sum_of_ratios.bottom]
    for group in (constraints, *targets):
        forms += [group.sides().misses.gross, group.ratios.bottom] if len(group) else []
    scale = column_scales(polyhedron, Rows.stack(forms), len(linear))

    levels = []
    for level, items, group in zip(declared, goals, targets, strict=True):
        check_targets(level.settings, [goal for goal, _ in items])
        weights = np.array([setting(goal, "weight") for goal in level.goals])
        levels.append(Level(**level.settings, goals=replace(group, ratios=sized(group.ratios, scale)), weights=weights))
    problem = Problem(
        replace(polyhedron, scale=scale),
        replace(constraints, ratios=sized(constraints.ratios, scale)),
        levels,
        None if objective is None else Objective(objective.name, int(objective.sense), sized(sum_of_ratios, scale)),
        lambda column: reader.variables[column - 1].name,
    )
    return Compiled(
        problem,
        reader.variables,
        len(linear),
        [item.component for item in fractional],
        notes,
        [item.component for item in floors],
    )


def _read_objective(model: Any, reader: Reader) -> tuple[Any, list[Bounded]]:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        return None, []
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives[:5])
        raise ModelError(f"The objectives {names} are all active. Deactivate all but one, or make the others goals.")
    (objective,) = objectives
    try:
        return objective, [Bounded(objective, *term) for term in reader.read(expanded(objective).expr).terms()]
    except Unreadable as fault:
        raise refusal(objective, fault) from None


def _read_constraint(constraint: Any, reader: Reader) -> Bounded:
    try:
        lower, body, upper = expanded(constraint).to_bounded_expression()
    except ValueError as error:
        raise ModelError(
            f"{label(constraint)} cannot be read. Write each end as its own constraint. {error}"
        ) from error
    try:
        return Bounded(constraint, *reader.read(body).ratio(), *ends(lower, upper))
    except Unreadable as fault:
        raise refusal(constraint, fault) from None


def _targets(items: Sequence[Bounded], names: Mapping[int, str], floors: Sequence[Bounded | None] = ()) -> Targets:
    ratios = to_ratios(items)
    for i, floor in enumerate(floors):
        if floor and items[i].bottom is not ONE:
            ratios.floor[i] = floor.lower
    lower, upper = np.array([item.lower for item in items]), np.array([item.upper for item in items])
    return Targets([names[id(item.component)] for item in items], ratios, lower, upper)


def _polyhedron(items: Sequence[Bounded], variables: Sequence[Any]) -> Polyhedron:
    rows = to_rows([item.top for item in items], [item.component for item in items])
    constants = np.array([item.top.get(0, 0.0) for item in items])
    limits = _unbounded(np.array([[item.lower for item in items], [item.upper for item in items]])) - constants
    limits[np.abs(limits) <= tolerances.CANCELLED * np.abs(constants)] = 0
    domains: dict[int, bool] = {}
    columns = np.array([(1.0, 1.0, False)] + [_column(variable, domains) for variable in variables], float)
    lower, upper, integer = _unbounded(columns[:, 0]), _unbounded(columns[:, 1]), columns[:, 2] > 0
    lower = np.where(integer, np.ceil(lower - tolerances.LP), lower)
    upper = np.where(integer, np.floor(upper + tolerances.LP), upper)
    rows = rows.holding(np.where(rows.col == 0, 0.0, rows.value)).nonzero()
    return Polyhedron(
        rows, limits[0], limits[1], lower, upper, integer, np.ones(len(lower)), np.full(rows.height, np.inf)
    )


def _unbounded(ends: Array) -> Array:
    return np.where(np.abs(ends) >= INFINITE, np.copysign(np.inf, ends), ends)


def _column(variable: Any, domains: dict[int, bool]) -> tuple[float, float, bool]:
    """A variable's bounds and whether it is integer. `domains` remembers the domains already seen."""
    if variable.ctype is not pyo.Var:
        if variable.ctype is None:
            raise ModelError("The model uses a variable that was deleted from it. Rewrite what uses it, or keep it.")
        raise ModelError(f"{label(variable)} is not supported. Discretise or transform the model first.")
    if id(variable.domain) not in domains:
        if not variable.is_continuous() and not variable.is_integer():
            raise ModelError(
                f"{label(variable)} has the domain {variable.domain}, which is not a range of reals or of integers. "
                "Choose among its values with binary variables."
            )
        domains[id(variable.domain)] = variable.is_integer()
    try:
        lower, upper = variable.bounds
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if not (lower < math.inf and upper > -math.inf):
            raise ValueError(f"its bounds are [{lower}, {upper}]")
    except (ValueError, TypeError) as error:
        raise ModelError(
            f"{label(variable)} has a bound that is not a number. Give it one, or None: {error}"
        ) from error
    return lower, upper, domains[id(variable.domain)]
