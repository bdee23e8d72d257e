"""`soften`: put a goal in the place of a constraint."""

from __future__ import annotations

import math
from typing import Any

from pyomo.core import Constraint
from pyomo.core.expr.numvalue import is_constant, value

from .compile.expressions import Reader, Unreadable
from .compile.forms import described, label
from .compile.templates import expanded
from .components import FractionalGoal
from .errors import ModelError, OptionError

SUFFIX = "_goal"
NO_SETTINGS = ("expr", "rule", "name")


def soften(constraint: Any, **settings: Any) -> Any:
    """Make a constraint soft: add a goal that says the same, and deactivate the constraint.

    The goal is named ``<name>_goal``, and has a member for each active member that has a bound. Mutable parameters stay
    mutable. A constraint on a ratio is missed in the ratio's own units. To undo this, activate the constraint and
    delete the goal.

    Args:
        constraint: A `Constraint`, scalar or indexed, or one member of one.
        **settings: Those of `FractionalGoal`, such as `level` and `weight`. A constraint on one ratio holds where the
            ratio is 0/0, so its goal has ``if_zero="met"`` unless that or `min_denominator` is given.

    Returns:
        The goal or, for one member, the goal's member.

    Raises:
        LFGPError: The argument is no active constraint, the name is taken, or a setting is not valid. The model is then
            as it was.

    Example:
        Let demand go unmet at 25 a unit, in a level that minimises the cost::

            m.money = PriorityLevel(priority=1, objective=m.cost)
            soften(m.demand, level=m.money, weight=25)
    """
    members = _members(constraint)
    for key in settings.keys() & NO_SETTINGS:
        raise OptionError(f"soften takes no {key}=, since the goal gets that from {label(constraint)}. Leave it out.")
    whole = constraint.parent_component()
    block, name = whole.parent_block(), _goal_name(whole)
    fresh = FractionalGoal(*[whole.index_set()] * whole.is_indexed(), **settings)
    indices = [index for index, member in members.items() if _has_bound(member)]
    goal = _earlier_goal(block, name, whole, indices)
    if goal is None:
        block.add_component(name, goal := fresh)
    before, goal._settings = goal._settings, fresh._settings
    try:
        for index in indices:
            goal[index] = expanded(members[index]).expr
            if not settings.keys() & {"if_zero", "min_denominator"} and _is_one_ratio(goal[index].body):
                goal[index].if_zero = "met"
    except BaseException:
        for index in indices:
            goal._data.pop(index, None)
        if goal is fresh:
            block.del_component(goal)
        raise
    finally:
        goal._settings = before
    constraint.deactivate()
    return goal if constraint is whole else goal[constraint.index()]


def goal_of(constraint: Any) -> Any:
    """The goal that stands in for a softened constraint, or for a member of one. Otherwise None."""
    whole = constraint.parent_component()
    goal = whole.parent_block().component(_goal_name(whole))
    if not isinstance(goal, FractionalGoal):
        return None
    if constraint is whole:
        return goal if any(not member.active for member in whole.values()) else None
    return goal[constraint.index()] if not constraint.active and constraint.index() in goal else None


def _goal_name(whole: Any) -> str:
    return str(whole.local_name).strip("'") + SUFFIX


def _members(constraint: Any) -> dict[Any, Any]:
    """The active ones, by index."""
    if getattr(constraint, "ctype", None) is not Constraint:
        raise OptionError(
            f"soften needs a Constraint of a model, or one of its members, but got {described(constraint)}. For a "
            "relation or a bound, declare FractionalGoal(expr=...) instead."
        )
    whole = constraint.parent_component()
    if whole is None or whole.parent_block() is None or not whole.is_constructed():
        raise ModelError(f"{label(constraint)} is not part of a constructed model. Soften that of an instance.")
    members = dict(whole.items()) if constraint is whole else {constraint.index(): constraint}
    active = {index: member for index, member in members.items() if member.active}
    if members and not active:
        raise ModelError(f"{label(constraint)} is not active, so it may be soft already. Activate it first.")
    if constraint is not whole and not _has_bound(constraint):
        raise ModelError(f"{label(constraint)} has no bound, so there is nothing to soften. Leave it as it is.")
    return active


def _earlier_goal(block: Any, name: str, whole: Any, indices: list[Any]) -> Any:
    """The goal from softening other members of the same constraint, if there is one."""
    if not hasattr(block, name):
        return None
    goal = getattr(block, name)
    is_ours = isinstance(goal, FractionalGoal) and goal.is_indexed() and goal.index_set() is whole.index_set()
    if not is_ours or any(index in goal for index in indices):
        raise ModelError(f"The goal for {label(whole)} would be '{name}', which exists already. Delete or rename that.")
    return goal


def _has_bound(member: Any) -> bool:
    lower, _, upper = expanded(member).to_bounded_expression()
    return any(end is not None and not (is_constant(end) and math.isinf(value(end))) for end in (lower, upper))


def _is_one_ratio(body: Any) -> bool:
    try:
        total = Reader().read(body, "any")
    except Unreadable:  # the solve says what is wrong, if it still is then
        return False
    return bool(total.ratios) and len(total.terms()) == 1
