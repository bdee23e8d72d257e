"""Assemble a model's constraints, goals and objective into a `Problem`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pyomo.core as pyo

from ..algebra.bodies import Body
from ..algebra.problem import Level, Objective, Problem, Targets
from ..algebra.sizes import fitted, scaled, with_token_floors
from ..algebra.sparse import Array
from ..errors import ModelError
from ..methods import METHODS
from .batches import distinct_batches, with_batches
from .expressions import ONE, Reader, Unreadable
from .forms import Bounded, Source, distinct_names, ends, has_value, label, refusal, setting, summed, to_ratios
from .goals import Goal, check_targets, read_goal, side_weights
from .levels import Declared, sort_into_levels
from .ordered_sets import read_sets, with_sets
from .origins import origins
from .rows import to_polyhedron
from .support import check_components
from .templates import expanded
from .transformed import check_transformed


@dataclass(frozen=True)
class Compiled:
    """A `Problem` with the way back to the model. Column j ≥ 1 is ``variables[j - 1]``.

    The variables of `problem.helpers` belong to no model.
    """

    problem: Problem
    variables: Sequence[Any]
    linear: Source
    """The linear constraints, whose rows come first."""
    floors: Source
    """The goals with a `min_denominator` that always applies."""
    batches: Source
    """The goals of `problem.batches`."""
    ratio_constraints: Sequence[Any]
    """Those of `problem.constraints`, and then those of `problem.sums`."""
    sets: Sequence[Any]
    """The constraints of `problem.sets`."""
    notes: Sequence[str]

    @property
    def floored(self) -> list[Any]:
        return [*self.floors.components, *self.batches.components]

    def values(self, x: Array) -> list[tuple[Any, float]]:
        """Each of the model's variables with its value at a point."""
        columns = zip(self.variables, x[1:].tolist(), self.problem.helpers[1:].tolist(), strict=True)
        return [(variable, value) for variable, value, is_helper in columns if not is_helper]

    def present_values(self) -> Array:
        """The point that is in the variables now, with NaN for what is not a number and 0 in the helper columns."""
        values = np.array([1.0, *(own.value if has_value(own) else np.nan for own in self.variables)], float)
        return np.where(self.problem.helpers, 0.0, values)


def compile_model(model: Any, asked: Sequence[Any] = ()) -> Compiled:
    """Read the model as it is now. Nothing in it is changed. Any objectives `asked` for replace its last one."""
    check_components(model)
    reader = Reader()
    declared, notes = sort_into_levels(model)
    goals = [[read_goal(goal, reader) for goal in level.goals] for level in declared]
    objectives = [*(level.objective for level in declared), *asked, None if asked else _last_objective(model, declared)]
    aims = [[] if objective is None else _read_objective(objective, reader) for objective in objectives]
    hard = _read_constraints(model, reader)
    pursued = [goal for level in goals for goal in level]
    check_transformed(model, [*(goal.body for goal in pursued), *chain(*aims[:-1])], hard, reader.variables)
    linear = [item for item in hard if item.den is ONE and not item.terms]
    fractional, sums = [item for item in hard if item.den is not ONE], [item for item in hard if item.terms]
    floors = [floor for goal in pursued if not goal.optional for floor in goal.floors]
    batched = distinct_batches([floor for goal in pursued if goal.optional for floor in goal.floors], reader)
    ordered, sets = read_sets(model, reader)
    columns = [_columns(level, own, reader) for level, own in zip(declared, goals, strict=True)]
    stated = to_polyhedron(linear + floors, reader.variables)
    rows = np.split(np.arange(stated.height), [len(linear)])
    sources = [Source([item.component for item in items], at) for items, at in zip((linear, floors), rows, strict=True)]
    polyhedron, batches, batch_source = with_batches(stated, batched)
    polyhedron = with_sets(polyhedron, sets, ordered, reader.variables)

    names = distinct_names(item.component for item in [*(goal.body for goal in pursued), *fractional, *sums])
    targets = [_targets(level, names) for level in [*goals, [Goal(item, [], True) for item in fractional]]]
    aimed = [
        None if own is None else Objective(own.name, int(own.sense), to_ratios(aim))
        for own, aim in zip(objectives, aims, strict=True)
    ]
    problem = Problem(
        polyhedron,
        targets[-1],
        [_level(*parts) for parts in zip(declared, goals, targets, aimed, columns, strict=False)],
        aimed[-1],
        lambda column: reader.variables[column - 1].name,
        [_body(item, names) for item in sums],
        np.isin(np.arange(polyhedron.width), reader.helpers),
        stated,
        batches,
        sets,
        [aim for aim in aimed[len(declared) : -1] if aim],
    )
    problem = with_token_floors(scaled(problem, fitted(problem)))
    others = [item.component for item in fractional + sums]
    return Compiled(problem, reader.variables, sources[0], sources[1], batch_source, others, ordered, notes)


def _last_objective(model: Any, levels: Sequence[Declared]) -> Any:
    """The active objective that no level names, if there is one."""
    named = {id(level.objective) for level in levels}
    objectives = [own for own in model.component_data_objects(pyo.Objective, active=True) if id(own) not in named]
    if len(objectives) > 1:
        names = ", ".join(repr(objective.name) for objective in objectives[:5])
        raise ModelError(
            f"The objectives {names} are all active. Deactivate all but one, or put them in order with "
            "PriorityLevel(priority=..., objective=...)."
        )
    return objectives[0] if objectives else None


def _read_objective(objective: Any, reader: Reader) -> list[Bounded]:
    try:
        return [Bounded(objective, *term) for term in reader.read(expanded(objective).expr).terms()]
    except Unreadable as fault:
        raise refusal(objective, fault) from None


def _read_constraints(model: Any, reader: Reader) -> list[Bounded]:
    """Sums of ratios share one column for their excess, which is fixed at 0 once there is a point."""
    items, excess = [], 0
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        try:
            lower, body, upper = expanded(constraint).to_bounded_expression()
        except ValueError as error:
            raise ModelError(
                f"{label(constraint)} cannot be read. Write each end as its own constraint. {error}"
            ) from error
        try:
            total, limits = reader.read(body, zero_divisor="of variables"), ends(lower, upper)
        except Unreadable as fault:
            raise refusal(constraint, fault) from None
        if len(terms := total.terms()) == 1:
            items.append(Bounded(constraint, *terms[0], *limits))
        else:
            excess = excess or reader.helper("excess", 0, 0)
            items.append(summed(constraint, total, excess, *limits))
    return items


def _body(item: Bounded, names: Mapping[int, str]) -> Body:
    terms = to_ratios([Bounded(item.component, *term) for term in item.terms])
    return Body(names[id(item.component)], terms, item.lower, item.upper, next(iter(item.num)))


def _targets(goals: Sequence[Goal], names: Mapping[int, str]) -> Targets:
    items = [goal.body for goal in goals]
    ratios, bodies = to_ratios(items), {i: _body(item, names) for i, item in enumerate(items) if item.terms}
    for i, (item, floors, optional) in enumerate(goals):
        if floors and item.den is not ONE and not optional:
            ratios.floor[i] = floors[0].lower
    lower, upper = np.array([item.lower for item in items]), np.array([item.upper for item in items])
    marks = np.array([goal.optional for goal in goals], bool)
    return Targets([names[id(item.component)] for item in items], ratios, lower, upper, marks, bodies)


def _columns(declared: Declared, goals: Sequence[Goal], reader: Reader) -> Array | None:
    """A helper column for each finite end: a penalty's deviation, or whether a count has it as missed."""
    is_counted = not METHODS[declared.settings["method"]].measures_misses
    if not goals or not (is_counted or declared.objective is not None):
        return None
    columns = np.zeros((len(goals), 2), int)
    for i, end in zip(*np.isfinite([(goal.body.lower, goal.body.upper) for goal in goals]).nonzero(), strict=True):
        columns[i, end] = reader.helper(f"{goals[i].body.component.name}.missed", 0, 1 if is_counted else None)
    return columns


def _level(
    declared: Declared, goals: Sequence[Goal], targets: Targets, aim: Objective | None, columns: Array | None
) -> Level:
    check_targets(declared.settings, [goal.body for goal in goals])
    weights = np.array([setting(goal, "weight") for goal in declared.goals])
    sides = np.array([side_weights(goal) for goal in declared.goals]).reshape(-1, 2)
    settings: dict[str, Any] = declared.settings | {"origins": origins(declared.goals)}
    return Level(**settings, goals=targets, weights=weights, side_weights=sides, objective=aim, columns=columns)
