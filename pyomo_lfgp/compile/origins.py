"""Where each goal was declared: its component and its indices, as plain data for the report."""

import datetime
from collections.abc import Iterable
from typing import Any

import numpy as np
from pyomo.core import ConstraintList

Origin = tuple[str, tuple[Any, ...]]

PLAIN = (str, int, float, bool, type(None))


def origins(goals: Iterable[Any]) -> list[Origin]:
    """Each goal's component, such as ``plant[*].purity``, and the indices of its blocks and then its own."""
    known: dict[int, Origin] = {}
    found = []
    for goal in goals:
        component = goal.parent_component()
        if id(component) not in known:
            known[id(component)] = place(component)
        name, outer = known[id(component)]
        found.append((name, outer + _index(goal)))
    return found


def place(component: Any) -> Origin:
    """A component's name with a star for the index of each block around it, and those indices."""
    block = component.parent_block()
    if block is None or block.parent_block() is None:
        return component.name, ()
    name, outer = place(block.parent_component())
    star = "[*]" if block.parent_component().is_indexed() else ""
    return name + star + component.name.removeprefix(block.name), outer + _index(block)


def is_list(member: Any) -> bool:
    return isinstance(member.parent_component(), ConstraintList)


def _index(member: Any) -> tuple[Any, ...]:
    if not member.parent_component().is_indexed():
        return ()
    index = member.index()
    return tuple(map(_plain, index if isinstance(index, tuple) else (index,)))


def _plain(part: Any) -> Any:
    """An index of the user's own class becomes its text, so that a pickled report opens without that class."""
    if isinstance(part, np.number | np.bool_):
        return part.item()
    is_date = isinstance(part, datetime.date) and type(part).__module__.startswith(("datetime", "pandas."))
    return part if type(part) in PLAIN or is_date else str(part)
