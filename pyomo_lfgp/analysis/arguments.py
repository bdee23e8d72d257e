"""Find what the arguments of a study or an explanation name: goals, objectives, a level, and what is negotiable."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var
from pyomo.core.base.component import ComponentBase

from ..algebra.problem import Level
from ..causes.members import Members
from ..causes.remedies import Lever
from ..compile.forms import described, label
from ..compile.support import check_components
from ..components import FractionalGoal, PriorityLevel
from ..errors import OptionError, suggestion
from ..plugins.options import check_own, find_level
from ..soften import goal_of
from .names import as_list, find, nearest

KINDS = (FractionalGoal, Objective)
NEGOTIABLE, SUFFIXES = (Constraint, Var, *KINDS), (".lb", ".ub", ".min_denominator")


def listed_components(model: Any, given: Any) -> list[Any]:
    """What ``goals=`` names, which is a list or a single item."""
    check_components(model)
    found = [_component(model, item) for item in as_list(given)]
    if not found:
        raise OptionError("goals= is empty. Give at least one goal or Objective, or leave it out for every goal.")
    return found


def single_component(model: Any, given: Any) -> Any:
    """What one axis of a trade-off names."""
    check_components(model)
    found = _component(model, given)
    if not isinstance(found, str) and found.is_indexed():
        example = next((f", such as {member.name!r}" for member in found.values()), "")
        raise OptionError(f"{label(found)} is indexed. Give one of its members{example}.")
    return found


def _component(model: Any, given: Any) -> Any:
    """A goal or an objective of the model. A name that none has is returned as it is: the report may know it."""
    if isinstance(given, str):
        found = find(model, [given]).get(given)
        return given if found is None else _component(model, found.item)
    if not isinstance(given, ComponentBase) or given.ctype not in KINDS:
        raise OptionError(
            f"{described(given)} is not a FractionalGoal or an Objective. Give one of those or its name. To study "
            "any other expression, declare an Objective for it, which need not be active."
        )
    check_own(model, given)
    return given


def objectives_among(components: Sequence[Any]) -> list[Any]:
    """The single objectives, each once."""
    found = [own for own in components if not isinstance(own, str) and own.ctype is Objective]
    return list({id(member): member for own in found for member in _members(own)}.values())


def names_of(model: Any, component: Any, known: Mapping[str, Any]) -> list[str]:
    """The names in `known` of a component's members. Those of an indexed goal that are not active are left out."""
    if isinstance(component, str):
        if component not in known:
            others = [own.name for own in model.component_data_objects(Objective)]
            hint = suggestion(component, dict.fromkeys([*known, *others]))
            raise OptionError(f"The model has no active FractionalGoal and no Objective {component!r}. {hint}")
        return [component]
    names = [member.name for member in _members(component) if member.name in known]
    if not names:
        fault = "is not active. Activate it, its level and its block"
        fault = fault if _members(component) else "has no members. Leave it out"
        raise OptionError(f"{label(component)} {fault}.")
    return names


def level_of(model: Any, levels: Sequence[Level], after: Any) -> Level:
    is_level = isinstance(after, ComponentBase) and after.ctype is PriorityLevel
    if isinstance(after, bool) or not (is_level or isinstance(after, str) or hasattr(after, "__index__")):
        raise OptionError(
            f"after= got {type(after).__name__}. Give it the last level to hold: a PriorityLevel, its name or its "
            "priority, as a whole number."
        )
    check_own(model, after)
    level: Level = find_level(levels, after)
    return level


def negotiable_levers(model: Any, members: Members, given: Any) -> list[Lever]:
    """A lever for each constraint, goal and side of a variable. One that the solve did not use has none."""
    return list({lever.name: lever for item in as_list(given) for lever in _levers(model, members, item)}.values())


def _levers(model: Any, members: Members, item: Any) -> Iterator[Lever]:
    item, suffix = _with_suffix(model, item) if isinstance(item, str) else (item, "")
    if getattr(item, "ctype", None) not in NEGOTIABLE:
        raise OptionError(
            f"negotiable= holds {described(item)}. Give it constraints, variables for their bounds, or goals for their "
            "targets. For a Param, name the constraint or the variable whose limit it is."
        )
    check_own(model, item)
    if item.ctype is Constraint and (goal := goal_of(item)) is not None:
        yield from _levers(model, members, goal)
    for end in (".ub", ".lb") if item.ctype is Var and not suffix else (suffix,):
        if len(numbers := np.array(members.numbers_of(_members(item), end), int)):
            yield Lever(members.names(numbers)[0] if len(numbers) == 1 else item.name + end, numbers)


def _with_suffix(model: Any, name: str) -> tuple[Any, str]:
    suffix = next((own for own in SUFFIXES if name.endswith(own)), "")
    found = find(model, [name, stem := name.removesuffix(suffix)])
    if (named := found.get(name) or found.get(stem)) is None:
        raise OptionError(f"negotiable= names {name!r}, which the model lacks. {nearest(model, stem, NEGOTIABLE)}")
    return named.item, "" if name in found else suffix


def _members(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]
