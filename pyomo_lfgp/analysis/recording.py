"""The components that ``record=`` names, and their values after a solve."""

import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import pyomo.core as pyo

from ..algebra.sparse import Array
from ..compile import Compiled
from ..compile.support import check_components
from ..compile.templates import expanded
from ..errors import OptionError
from .names import Named, as_list, find, nearest

RECORDABLE = (pyo.Var, pyo.Param, pyo.Expression, pyo.Objective, pyo.Constraint)
RESERVED_COLUMNS = ("status", "error", "seconds")
"""The columns of every sweep's result, which nothing else may be called."""


def record_names(record: Any) -> tuple[str, ...]:
    """The names in ``record=``, which holds names or components, or is a single one."""
    items = [] if record is None else as_list(record)
    names = [item.name if hasattr(item, "ctype") else item for item in items]
    for name in names:
        if not isinstance(name, str):
            raise OptionError(f'record holds {name!r:.80}. Give it the names of components, such as ["x", "y[1]"].')
    return tuple(dict.fromkeys(names))


def check_record(model: Any, names: Sequence[str]) -> None:
    found = find(model, names)
    for name in names:
        if name not in found:
            raise OptionError(f"record names {name!r}, which the model lacks. {nearest(model, name, RECORDABLE)}")
        component = found[name].component
        if component.ctype not in RECORDABLE:
            raise OptionError(
                f"record names {name!r}, which is a {component.ctype.__name__}. Name a Var, Param, Expression, "
                "Objective or Constraint. Goals and levels have their columns without being named."
            )
        if found[name].name in RESERVED_COLUMNS and not component.is_indexed():
            raise OptionError(
                f"record names {name!r}, which is one of the result's own columns. "
                "Record an Expression of another name that equals it."
            )


def recorded(model: Any, names: Sequence[str]) -> dict[str, Any]:
    """What to evaluate for each column. An indexed component has a column for each member."""
    found = [item for item in find(model, names).values() if item.component.ctype in RECORDABLE]
    return {member.name: _expression(member) for item in found for member in item.members()}


def _expression(member: Named) -> Any:
    if member.key is None and not len(member.component):
        return None
    return shown_part(member.get())


def shown_part(member: Any) -> Any:
    """A constraint stands for its body."""
    return expanded(member).body if getattr(member, "ctype", None) is pyo.Constraint else expanded(member)


def evaluate(expression: Any) -> float | str | None:
    """The present value, or None if there is none."""
    try:
        value = pyo.value(expression, exception=False) if hasattr(expression, "is_expression_type") else expression
    except (ArithmeticError, ValueError):
        return None
    if value is None or isinstance(value, complex):
        return None
    return float(value) if isinstance(value, numbers.Real) else str(value)


@contextmanager
def values_cleared(model: Any) -> Iterator[None]:
    """Leave free variables without values, so that one that the solve does not set is never recorded as its result."""
    before = [(item, item.value) for item in model.model().component_data_objects(pyo.Var) if not item.fixed]
    try:
        for variable, _ in before:
            variable.set_value(None)
        yield
    finally:
        for variable, value in before:
            variable.set_value(value, skip_validation=True)


class Recorder:
    """The values of what ``record=`` names, in plans that are not loaded."""

    def __init__(self, model: Any, record: Any) -> None:
        check_components(model)
        check_record(model, names := record_names(record))
        self.model, self.columns = model, recorded(model, names)

    def at(self, compiled: Compiled, x: Array | None) -> dict[str, float | str | None]:
        if x is None or not self.columns:
            return dict.fromkeys(self.columns)
        with values_cleared(self.model):
            for variable, value in compiled.values(compiled.problem.polyhedron.snapped(x)):
                variable.set_value(value, skip_validation=True)
            return {name: evaluate(expression) for name, expression in self.columns.items()}
