"""Read the goals, and sort them into levels."""

import math
import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..components.base import is_active
from ..components.goal import FractionalGoal, scaling_of
from ..components.level import CHOICES, PriorityLevel, PriorityLevelData, check_choices
from ..errors import ModelError
from .expressions import ONE, Reader, Unreadable, number
from .forms import Bounded, ends, label, refusal, setting


class Declared(NamedTuple):
    """A level's settings, as keywords for `Level`, and its goal components."""

    settings: dict[str, Any]
    goals: list[Any]


def sort_into_levels(model: Any) -> tuple[list[Declared], list[str]]:
    """The active levels by priority, and a note for each deactivated level whose goals are left out."""
    goals = list(model.component_data_objects(FractionalGoal, active=True))
    present = [
        level
        for block in model.block_data_objects(active=True)
        for level in block.component_data_objects(PriorityLevel, descend_into=False)
    ]
    named = [_own_level(goal) for goal in goals if isinstance(goal.level, PriorityLevelData)]
    active: dict[int, Any] = {}
    dormant: dict[int, Any] = {}
    for level in {id(level): level for level in present + named}.values():
        priority = _priority(level, "priority")
        if not is_active(level):
            if any(level is other for other in present):
                dormant[priority] = level
        elif active.setdefault(priority, level) is not level:
            raise ModelError(
                f"{label(active[priority])} and '{level.name}' both have priority {priority}. "
                "Give them different priorities, or put their goals in one level."
            )
    levels = {priority: Declared(_settings(priority, level), []) for priority, level in active.items()}
    notes = {}
    for goal in goals:
        if isinstance(goal.level, PriorityLevelData):
            level, priority = goal.level, _priority(goal.level, "priority")
        else:
            priority = _priority(goal, "level")
            level = active.get(priority, dormant.get(priority))
        if level is not None and not is_active(level):
            notes[level.name] = f"The goals of {label(level)} are left out, since it is deactivated."
            continue
        if priority not in levels:
            levels[priority] = Declared(_settings(priority, None), [])
        levels[priority].goals.append(goal)
    return [levels[priority] for priority in sorted(levels)], list(notes.values())


def read_goal(goal: Any, reader: Reader) -> tuple[Bounded, Bounded | None]:
    """The goal's ratio and range, and the hard constraint that its `min_denominator` asks for."""
    if scaling_of(goal) is not goal._scaling:
        raise ModelError(
            f"{label(goal)} was declared before core.scale_model, which does not rewrite goals. "
            "Solve the unscaled model, since the solver scales it itself, or declare the goal after scaling."
        )
    try:
        lower, body, upper = goal._parts()
        item = Bounded(goal, *reader.read(body).ratio(), *ends(lower, upper))
    except Unreadable as fault:
        raise refusal(goal, fault) from None
    if item.lower > item.upper:
        raise ModelError(f"{label(goal)} has the reversed range [{item.lower:g}, {item.upper:g}]. Swap its ends.")
    if math.isinf(item.lower) and math.isinf(item.upper):
        raise ModelError(f"{label(goal)} has no finite target. Give it one, or deactivate the goal.")
    if goal.min_denominator is None:
        return item, None
    least = setting(goal, "min_denominator", -math.inf)
    if least <= 0:
        raise ModelError(
            f"{label(goal)} has min_denominator {least:g}. Give it a positive number; "
            "for a negative denominator, negate both parts of the ratio first."
        )
    if item.bottom is not ONE:
        return item, Bounded(goal, item.bottom, ONE, least)
    return item, None if reader.fixed_divisor is None else Bounded(goal, {0: reader.fixed_divisor}, ONE, least)


def _own_level(goal: Any) -> Any:
    if goal.level.model() is not goal.model():
        raise ModelError(
            f"{label(goal)} has the level '{goal.level.name}', which is not part of this model. "
            "Use a PriorityLevel of the same model, or a priority number."
        )
    return goal.level


def _priority(component: Any, key: str) -> int:
    given = getattr(component, key)
    if isinstance(given, numbers.Real) or (hasattr(given, "is_numeric_type") and given.is_numeric_type()):
        try:
            if (priority := number(given)).is_integer() and not isinstance(given, bool):
                return int(priority)
        except Unreadable as fault:
            raise refusal(component, fault) from None
    wanted = "a whole number" if key == "priority" else "a single PriorityLevel or a whole number"
    raise ModelError(f"{label(component)} has {key}={given!r:.80}. Give it {wanted}.")


def _settings(priority: int, level: Any) -> dict[str, Any]:
    if level is None:
        defaults: dict[str, Any] = {key: choices[0] for key, choices in CHOICES.items()}
        return defaults | {"name": f"level {priority}", "priority": priority, "abs_tol": 0.0, "rel_tol": 0.0}
    check_choices(level)
    chosen = {key: getattr(level, key) for key in CHOICES}
    slack = {key: setting(level, key) for key in ("abs_tol", "rel_tol")}
    return chosen | slack | {"name": level.name, "priority": priority}


def check_targets(settings: dict[str, Any], goals: Sequence[Bounded]) -> None:
    """Refuse ``normalize="target"`` for a goal that has no target to divide by."""
    if settings["normalize"] != "target":
        return
    for item in goals:
        if all(end == 0 or math.isinf(end) for end in (item.lower, item.upper)):
            raise ModelError(
                f"{label(item.component)} has a target of 0, which level '{settings['name']}' cannot divide by. "
                'Use normalize="range" or "none", or move a constant from the body into the target.'
            )
