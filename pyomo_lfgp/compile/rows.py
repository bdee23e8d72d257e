"""The linear constraints and the variables' domains, as a polyhedron."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyomo.core as pyo

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array
from ..errors import ModelError
from .forms import Bounded, label, to_rows

INFINITE = 1e20
"""A bound this large means no bound, as it does to LP solvers."""


def to_polyhedron(items: Sequence[Bounded], variables: Sequence[Any]) -> Polyhedron:
    rows = to_rows([item.num for item in items], [item.component for item in items])
    constants = np.array([item.num.get(0, 0.0) for item in items])
    limits = _unbounded(np.array([[item.lower for item in items], [item.upper for item in items]])) - constants
    limits[np.abs(limits) <= tolerances.CANCELLED * np.abs(constants)] = 0
    domains: dict[int, bool] = {}
    columns = np.array([(1.0, 1.0, False)] + [_column(variable, domains) for variable in variables], float)
    lower, upper, integer = _unbounded(columns[:, 0]), _unbounded(columns[:, 1]), columns[:, 2] > 0
    lower = np.where(integer, np.ceil(lower - tolerances.LP), lower)
    upper = np.where(integer, np.floor(upper + tolerances.LP), upper)
    return Polyhedron.box(lower, upper, integer=integer).with_rows(rows.without_constant(), *limits)


def _unbounded(ends: Array) -> Array:
    return np.where(np.abs(ends) >= INFINITE, np.copysign(np.inf, ends), ends)


def _column(variable: Any, domains: dict[int, bool]) -> tuple[float, float, bool]:
    """A variable's bounds and whether it is integer. `domains` remembers the domains already seen."""
    if variable.ctype is not pyo.Var:
        if variable.ctype is None:
            raise ModelError("The model uses a variable that was deleted from it. Rewrite what uses it, or keep it.")
        raise ModelError(f"{label(variable)} is not supported. Discretise or transform the model first.")
    if id(variable.domain) not in domains:
        if not variable.is_continuous() and not variable.is_integer():
            raise ModelError(
                f"{label(variable)} has the domain {variable.domain}, which is not a range of reals or of integers. "
                "Choose among its values with binary variables."
            )
        domains[id(variable.domain)] = variable.is_integer()
    try:
        lower, upper = variable.bounds
        lower, upper = -math.inf if lower is None else lower, math.inf if upper is None else upper
        if not (lower < math.inf and upper > -math.inf):
            raise ValueError(f"its bounds are [{lower}, {upper}]")
    except (ValueError, TypeError) as error:
        raise ModelError(
            f"{label(variable)} has a bound that is not a number. Give it one, or None: {error}"
        ) from error
    return lower, upper, domains[id(variable.domain)]
