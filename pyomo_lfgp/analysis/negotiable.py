"""Find the members that ``negotiable=`` names."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pyomo.core import Constraint, Objective, Var

from ..causes.members import Members
from ..causes.remedies import Lever
from ..compile.forms import label
from ..components import FractionalGoal
from ..errors import OptionError
from ..soften import goal_of
from .names import ALL_MEMBERS, find, nearest

KINDS = (Constraint, Var, FractionalGoal, Objective)
SUFFIXES = (".lb", ".ub", ".min_denominator")


def negotiable_levers(model: Any, members: Members, given: Any) -> list[Lever]:
    """A lever for each constraint, goal and side of a variable. One that the solve did not use has none."""
    single = isinstance(given, str) or hasattr(given, "ctype") or not isinstance(given, Iterable)
    found = {lever.name: lever for item in ([given] if single else given) for lever in _levers(model, members, item)}
    return list(found.values())


def _levers(model: Any, members: Members, item: Any) -> Iterator[Lever]:
    item, suffix = _named(model, item) if isinstance(item, str) else (item, "")
    if getattr(item, "ctype", None) not in KINDS:
        what = label(item) if hasattr(item, "ctype") else f"{item!s:.80}"
        raise OptionError(
            f"negotiable= holds {what}. Give it constraints, variables for their bounds, or goals for their targets. "
            "For a Param, name the constraint or the variable whose limit it is."
        )
    if item.model() is not model.model():
        raise OptionError(f"negotiable= holds {label(item)}, which is not part of this model. Pass one that is.")
    if item.ctype is Constraint and (goal := goal_of(item)) is not None:
        yield from _levers(model, members, goal)
    own = list(item.values()) if item.is_indexed() else [item]
    for end in (".ub", ".lb") if item.ctype is Var and not suffix else (suffix,):
        if len(numbers := np.array(members.numbers_of(own, end), int)):
            yield Lever(members.names(numbers)[0] if len(numbers) == 1 else item.name + end, numbers)


def _named(model: Any, name: str) -> tuple[Any, str]:
    suffix = next((own for own in SUFFIXES if name.endswith(own)), "")
    found = find(model, [name, stem := name.removesuffix(suffix)])
    if (named := found.get(name) or found.get(stem)) is None:
        raise OptionError(f"negotiable= names {name!r}, which the model lacks. {nearest(model, stem, KINDS)}")
    return named.component if named.key is ALL_MEMBERS else named.get(), "" if name in found else suffix
