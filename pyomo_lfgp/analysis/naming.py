"""Find the goals, the objectives and the level that the arguments of a study name."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from pyomo.core import Objective
from pyomo.core.base.component import ComponentBase

from ..algebra.problem import Level
from ..compile.support import check_components
from ..components import FractionalGoal, PriorityLevel
from ..errors import OptionError, suggestion
from ..plugins.options import find_level

KINDS = (FractionalGoal, Objective)


def listed_components(model: Any, given: Any) -> list[Any]:
    """What ``goals=`` names, which is a list or a single item."""
    check_components(model)
    single = isinstance(given, str | ComponentBase) or not isinstance(given, Iterable)
    found = [_component(model, item) for item in ([given] if single else given)]
    if not found:
        raise OptionError("goals= is empty. Give at least one goal or Objective, or leave it out for every goal.")
    return found


def single_component(model: Any, given: Any) -> Any:
    """What one axis of a trade-off names."""
    check_components(model)
    found = _component(model, given)
    if not isinstance(found, str) and found.is_indexed():
        example = next((f", such as {member.name!r}" for member in found.values()), "")
        raise OptionError(f"{found.ctype.__name__} '{found.name}' is indexed. Give one of its members{example}.")
    return found


def _component(model: Any, given: Any) -> Any:
    """A goal or an objective of the model. A name that none has is returned as it is: the report may know it."""
    if isinstance(given, str):
        wholes = [own for own in model.model().component_objects() if given.startswith(own.name)]
        members = [member for own in wholes if own.ctype in KINDS for member in own.values()]
        found = next((own for own in (*wholes, *members) if own.name == given), None)
        return given if found is None else _component(model, found)
    if not isinstance(given, ComponentBase) or given.ctype not in KINDS:
        what = f"{given.ctype.__name__} '{given.name}'" if isinstance(given, ComponentBase) else f"{given!s:.80}"
        raise OptionError(
            f"{what} is not a FractionalGoal or an Objective. Give one of those or its name. To study any other "
            "expression, declare an Objective for it, which need not be active."
        )
    if given.model() is not model.model():
        raise OptionError(
            f"{given.ctype.__name__} '{given.name}' is not part of this model. Pass one that is, or its name."
        )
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
        raise OptionError(f"{component.ctype.__name__} '{component.name}' {fault}.")
    return names


def level_of(model: Any, levels: Sequence[Level], after: Any) -> Level:
    is_level = isinstance(after, ComponentBase) and after.ctype is PriorityLevel
    if isinstance(after, bool) or not (is_level or isinstance(after, str) or hasattr(after, "__index__")):
        raise OptionError(
            f"after= got {type(after).__name__}. Give it the last level to hold: a PriorityLevel, its name or its "
            "priority, as a whole number."
        )
    if is_level and after.model() is not model.model():
        raise OptionError(f"The level '{after.name}' is not part of this model. Pass one that is, or its priority.")
    level: Level = find_level(levels, after)
    return level


def _members(component: Any) -> list[Any]:
    return list(component.values()) if component.is_indexed() else [component]
