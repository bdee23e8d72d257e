"""Collect the forms of many components into arrays, and put each fault down to its component."""

import math
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from pyomo.core.base.component import ComponentBase
from pyomo.core.expr.numvalue import is_fixed

from ..algebra.ratios import Ratios
from ..algebra.sparse import Array, Rows
from ..errors import DenominatorError, ModelError
from .expressions import ONE, Form, Nonlinear, Sum, Unreadable, ZeroDivisor, number

REMEDY = (
    "It must be affine, a ratio of affine expressions, or a sum of those. Fix or linearise any other term: the "
    "manual's recipes show how for products, abs and max"
)


class Bounded(NamedTuple):
    """lower ≤ num / den ≤ upper, as one component says it.

    For a sum of ratios, `terms` has them, and `num` is the column that goes with the sum.
    """

    component: Any
    num: Form
    den: Form
    lower: float = -math.inf
    upper: float = math.inf
    terms: Sequence[tuple[Form, Form]] = ()

    @property
    def columns(self) -> set[int]:
        return set().union(self.num, self.den, *chain.from_iterable(self.terms))


class Source(NamedTuple):
    """Where some rows of the polyhedron came from: `rows[i]` from `components[i]`."""

    components: Sequence[Any]
    rows: Array


def summed(component: Any, total: Sum, column: int, lower: float, upper: float) -> Bounded:
    """A sum of ratios, with its affine part last."""
    return Bounded(component, {column: 1.0}, ONE, lower, upper, [*total.ratios, (total.affine | {column: 0.0}, ONE)])


def label(component: Any) -> str:
    return f"{component.ctype.__name__} '{component.name}'"


def described(given: Any) -> str:
    """An argument, whatever it is, for a message."""
    return label(given) if isinstance(given, ComponentBase) else f"{given!s:.80}"


def has_value(variable: Any) -> bool:
    try:
        return math.isfinite(variable.value)
    except TypeError:
        return False


def distinct_names(components: Iterable[Any]) -> dict[int, str]:
    """Each component's name, by its id. Pyomo can give two the same name, and the later then ends in " #2"."""
    names: dict[int, str] = {}
    counts: dict[str, int] = {}
    for component in components:
        name = component.name
        counts[name] = count = counts.get(name, 0) + 1
        names[id(component)] = name if count == 1 else f"{name} #{count}"
    return names


def refusal(component: Any, fault: Unreadable) -> ModelError:
    """The error for a component whose expression could not be read."""
    if isinstance(fault, ZeroDivisor):
        return DenominatorError(f"{label(component)} {fault}. Change the parameters or fixed variables in the divisor.")
    remedy = f". {REMEDY}" if isinstance(fault, Nonlinear) else ""
    return ModelError(f"{label(component)} {fault}{remedy}.")


def setting(component: Any, key: str, least: float = 0.0) -> float:
    """A numeric setting, which must be finite and at least `least`."""
    given = getattr(component, key)
    try:
        if hasattr(given, "is_potentially_variable") and not is_fixed(given):
            raise Unreadable(f"has a {key} that depends on a variable. Use a number or a Param")
        result = number(given)
    except Unreadable as fault:
        raise ModelError(f"{label(component)}, in its {key}, {fault}.") from None
    if not least <= result < math.inf:
        wanted = f" of at least {least:g}" if least > -math.inf else ""
        raise ModelError(f"{label(component)} has {key} {result:g}. Give it a finite number{wanted}.")
    return result


def ends(lower: Any, upper: Any) -> tuple[float, float]:
    """The present values of a relation's two ends; one that is missing is infinite."""
    if any(hasattr(end, "is_potentially_variable") and not is_fixed(end) for end in (lower, upper)):
        raise Unreadable("has a variable at an end of its range. Write each end as a relation of its own")
    low, high = -math.inf if lower is None else number(lower), math.inf if upper is None else number(upper)
    if not (low < math.inf and high > -math.inf):
        raise Unreadable(f"has the range [{low}, {high}]. Replace the NaN or infinite value with a number")
    return low, high


def to_rows(forms: Sequence[Form], components: Sequence[Any]) -> Rows:
    lengths = np.fromiter(map(len, forms), int, len(forms))
    count = int(lengths.sum())
    col = np.fromiter(chain.from_iterable(forms), int, count)
    value = np.fromiter(chain.from_iterable(map(dict.values, forms)), float, count)
    rows = Rows(len(forms), np.arange(len(forms)).repeat(lengths), col, value)
    for row in rows.row[~np.isfinite(value)][:1]:
        raise ModelError(f"{label(components[row])} has a NaN or infinite coefficient. Check the data that it uses.")
    return rows


def to_ratios(items: Sequence[Bounded]) -> Ratios:
    """The ratios on one pattern. Their typical sizes are left at 1 until the columns have scales."""
    components = [item.component for item in items]
    nums, dens = to_rows([i.num for i in items], components), to_rows([i.den for i in items], components)
    width = 1 + max(nums.col.max(initial=0), dens.col.max(initial=0))
    keys = np.concatenate([nums.row * width + nums.col, dens.row * width + dens.col])
    pattern, places = np.unique(keys, return_inverse=True)
    num, den = np.zeros((2, len(pattern)))
    num[places[: len(nums.row)]], den[places[len(nums.row) :]] = nums.value, dens.value
    rows = Rows(len(items), pattern // width, pattern % width, num)
    (floor, nominal), (typical, resolution) = np.zeros((2, len(items))), np.ones((2, len(items)))
    return Ratios(rows, rows.holding(den), rows.holding(np.abs(num)), floor, typical, nominal, resolution)
