"""Tell the levels of a table's index that hold values, as ``index_col=0`` may leave them, from those that label."""

import inspect
import numbers
import warnings
from collections.abc import Callable
from typing import Any

import pyomo.core as pyo

from ..analysis.names import find
from .scenarios import Scenarios, suggests_number
from .sources import column_of, is_builder, keywords_of, owner_of_setting

STACK_LEVEL = 4
"""How many frames up from a warning here `sweep` was called."""


def value_levels(model: Any, table: Scenarios) -> list[str]:
    """The names in the index that count as columns. A column of the same meaning wins over one."""
    if not table.levels:
        return []
    return _arguments(model, table) if is_builder(model) else _params(model, table)


def _params(model: Any, table: Scenarios) -> list[str]:
    """Numbers under the name of a `Param` or a setting. One that cannot be set is then refused, as a column is."""
    names = [name for name, cells in table.levels if any(map(suggests_number, cells))]
    found = find(model, [*names, *table.columns])
    params = {name: item.name for name, item in found.items() if item.component.ctype is pyo.Param}
    taken = {params.get(name) for name in table.columns}
    return [name for name in names if (params[name] not in taken if name in params else owner_of_setting(model, name))]


def _arguments(build: Callable[..., Any], table: Scenarios) -> list[str]:
    """Those that the function names. Through ``**kwargs`` it might take a label for a value, so it gets no others."""
    (named, takes_any), taken, found = keywords_of(build), set(map(str.strip, table.columns)), []
    for name, cells in table.levels:
        if name.strip() in taken:
            continue
        numeric = any(map(suggests_number, cells))
        if parameter := named.get(name.strip()):
            if numeric or not _is_optional_number(parameter):
                found.append(name)
        elif takes_any and numeric:
            warnings.warn(
                f"The scenarios' index {name!r} holds numbers, but is taken for labels and not passed to the function. "
                f"To pass it, use scenarios.reset_index({name!r}). If it holds labels, remove its name.",
                stacklevel=STACK_LEVEL,
            )
    return found


def _is_optional_number(parameter: inspect.Parameter) -> bool:
    """Whether a parameter takes numbers and can be left out, so that words under its name are only labels."""
    column = column_of(parameter)
    numeric = isinstance(parameter.default, numbers.Number) if column.numeric is None else column.numeric
    return numeric and not column.required
