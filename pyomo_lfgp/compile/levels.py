"""Sort the goals into levels, and read each level's settings."""

import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

from pyomo.core import Objective
from pyomo.core.expr.numvalue import is_fixed, value

from ..components.base import is_active, lineage
from ..components.goal import FractionalGoal
from ..components.level import CHOICES, OVERRIDES, PriorityLevel, PriorityLevelData, check_choices
from ..errors import ModelError
from ..methods import METHODS
from .expressions import Unreadable, number
from .forms import label, refusal, setting


class Declared(NamedTuple):
    """A level's settings, as keywords for `Level`, its goal components, and its objective."""

    settings: dict[str, Any]
    goals: list[Any]
    objective: Any = None


def sort_into_levels(model: Any) -> tuple[list[Declared], list[str]]:
    """The active levels by priority, and notes on those that are deactivated or look mistaken."""
    goals = list(model.component_data_objects(FractionalGoal, active=True))
    present, named = _present(model), _named(goals)
    by_number = _by_priority(present + inherited_levels(model))
    active = {id(level): level for level in present + named if is_active(level, model)}
    active |= {id(level): level for group in by_number.values() for level in group if is_active(level, model)}
    levels = {priority: _declared(group) for priority, group in _by_priority(active.values()).items()}
    notes = {}
    for goal in goals:
        if isinstance(goal.level, PriorityLevelData):
            priority = _priority(goal.level, "priority")
            dormant = [] if id(goal.level) in active else [goal.level]
        else:
            priority = _priority(goal, "level")
            dormant = [] if priority in levels else by_number.get(priority, [])
        for level in dormant[:1]:
            notes[level.name] = f"The goals of {label(level)} are left out, since it is deactivated."
        if not dormant:
            if priority not in levels:
                levels[priority] = Declared(_default(priority), [])
            levels[priority].goals.append(goal)
    ordered = [levels[priority] for priority in sorted(levels)]
    _check_objectives(ordered)
    for settings, _, objective in ordered:
        if objective is not None and (share := settings["rel_tol"]) > 1:
            notes[settings["name"]] = (
                f"PriorityLevel '{settings['name']}' has rel_tol={share:g}, which is {100 * share:g} % of its optimum. "
                f"For {share:g} %, give it {share / 100:g}."
            )
    return ordered, list(notes.values())


def inherited_levels(model: Any) -> list[Any]:
    """The levels of the blocks around this one that its goals ask for by number. The nearest declaration counts."""
    around = lineage(model)[1:]
    if not around:
        return []
    goals = list(model.component_data_objects(FractionalGoal, active=True))
    wanted = {_priority(goal, "level") for goal in goals if not isinstance(goal.level, PriorityLevelData)}
    wanted -= _by_priority(_present(model) + [level for level in _named(goals) if is_active(level, model)]).keys()
    found = []
    for block in around:
        if wanted:
            declared = _by_priority(_declared_on(block))
            found += [level for priority in sorted(wanted) for level in declared.get(priority, [])]
            wanted -= declared.keys()
    return found


def _declared_on(block: Any) -> list[Any]:
    return list(block.component_data_objects(PriorityLevel, descend_into=False))


def _present(model: Any) -> list[Any]:
    """The levels on the model's active blocks, whether or not they are active themselves."""
    return [level for block in model.block_data_objects(active=True) for level in _declared_on(block)]


def _named(goals: Iterable[Any]) -> list[Any]:
    """The levels that goals give as components, each once."""
    return list(
        {id(goal.level): _own_level(goal) for goal in goals if isinstance(goal.level, PriorityLevelData)}.values()
    )


def _by_priority(levels: Iterable[Any]) -> dict[int, list[Any]]:
    groups: dict[int, list[Any]] = {}
    for level in levels:
        groups.setdefault(_priority(level, "priority"), []).append(level)
    return groups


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


def _default(priority: int) -> dict[str, Any]:
    """The settings of a level that is only a number."""
    chosen = {key: PriorityLevelData.DEFAULTS[key] for key in CHOICES}
    return chosen | {"abs_tol": 0.0, "rel_tol": 0.0, "name": f"level {priority}", "priority": priority}


def _declared(group: list[Any]) -> Declared:
    first, objective = group[0], _objective(group[0])
    for other in group[1:]:
        if _objective(other) is not objective:
            raise ModelError(
                f"{label(first)} and '{other.name}' both have priority {_priority(first, 'priority')}, but not the "
                "same objective. Give them different priorities, or add their objectives up in one Objective."
            )
    return Declared(_shared(group), [], objective)


def _objective(level: Any) -> Any:
    given = level.objective
    if given is None:
        return None
    if getattr(given, "ctype", None) is not Objective or given.is_indexed():
        raise ModelError(
            f"{label(level)} has objective={given!s:.80}, which is not a single Objective. Declare one, such as "
            "m.profit = Objective(expr=..., sense=maximize), and give it objective=m.profit."
        )
    if given.model() is not level.model():
        raise ModelError(
            f"{label(level)} has the objective '{given.name}', which is not part of this model. Give it one that is."
        )
    return given


def _check_objectives(levels: Iterable[Declared]) -> None:
    owners: dict[int, str] = {}
    for settings, goals, objective in levels:
        for key in CHOICES.keys() - ({"normalize"} if goals else set()) if objective is not None else ():
            if settings[key] != PriorityLevelData.DEFAULTS[key]:
                raise ModelError(
                    f"PriorityLevel '{settings['name']}' has an objective and {key}={settings[key]!r}, which only a "
                    f"level of goals can have. Leave out {key}"
                    + ", or give the goals a level of their own." * bool(goals)
                    + "." * (not goals)
                )
        if objective is not None and (first := owners.setdefault(id(objective), settings["name"])) != settings["name"]:
            raise ModelError(
                f"{label(objective)} is the objective of both PriorityLevel '{first}' and '{settings['name']}'. Keep "
                "the first: what later levels leave of its tolerance goes back to it anyway."
            )


def _shared(group: list[Any]) -> dict[str, Any]:
    """The settings of the one level that components of one priority declare. It has the name of the first."""
    first, *others = group
    priority, settings = _priority(first, "priority"), _settings(first)
    for other in others:
        for key, own in _settings(other).items():
            if own != settings[key]:
                raise ModelError(
                    f"{label(first)} and '{other.name}' both have priority {priority}, but one has "
                    f"{key}={settings[key]!r} and the other {key}={own!r}. Give them the same settings to make them "
                    "one level, or different priorities."
                )
    return settings | {"name": first.name, "priority": priority, "aliases": [other.name for other in others]}


def _settings(level: Any) -> dict[str, Any]:
    check_choices(level)
    chosen = {key: getattr(level, key) for key in CHOICES}
    slack = {key: setting(level, key) for key in ("abs_tol", "rel_tol")}
    method = METHODS[level.method]
    if not method.measures_misses:
        chosen["normalize"] = "none"  # it changes no count
        if level.hold == "targets" and any(slack.values()):
            raise ModelError(
                f'{label(level)} has method="count", hold="targets" and a tolerance. The same goals then stay met, so '
                'there is nothing to give up. Use hold="achievement", or leave out the tolerance.'
            )
    return chosen | slack | {"alpha": _alpha(level)} | {key: _override(level, key) for key in OVERRIDES}


def _alpha(level: Any) -> float | None:
    if level.alpha is None:
        return METHODS[level.method].alpha
    if (alpha := setting(level, "alpha")) > 1:
        raise ModelError(f"{label(level)} has alpha={alpha:g}. Give it a number from 0 to 1.")
    return alpha


def _override(level: Any, key: str) -> float | bool | None:
    """The present value of one of the solver's options that a level may set, or None if it does not."""
    given = getattr(level, key)
    if given is None:
        return None
    is_valid, wanted = OVERRIDES[key]
    present = given
    if hasattr(given, "is_potentially_variable"):
        present = value(given, exception=False) if is_fixed(given) else None
        if present is None:
            raise ModelError(f"{label(level)} has {key}={given!s:.80}, which has no fixed value. Give it {wanted}.")
    if not is_valid(present):
        raise ModelError(f"{label(level)} has {key}={present!r:.80}. Give it {wanted}.")
    return bool(present) if key == "refine" else float(present)
