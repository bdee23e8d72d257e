"""What the methods see in place of a model's own statements, and the way back from their points to plans.

A sum of ratios in a goal is a reduction too, and has a file of its own: `bodies`.
"""

from typing import NamedTuple, Protocol

import numpy as np

from .. import tolerances
from .polyhedron import Polyhedron
from .presolve import columns_of
from .ratios import Ratios
from .sparse import Array, Rows


class Reduction(Protocol):
    def invert(self, x: Array) -> Array:
        """The plan that a subproblem's point stands for."""


class Batches(NamedTuple):
    """Semicontinuous denominators: each is 0 or at least its entry in `least`, by way of its integer column.

    Each unit of that column allows `most` more.
    """

    den: Rows
    columns: Array
    least: Array
    most: Array

    def completed(self, x: Array) -> Array:
        """The point with the least whole numbers that allow its denominators."""
        x, volumes = x.copy(), self.den.at(x)
        x[self.columns] = np.maximum(np.ceil(volumes / self.most - tolerances.LP), 1) * (volumes > self.least / 2)
        return x


class Switches(NamedTuple):
    """Volumes that whole numbers switch off. `polyhedron` is the model's."""

    polyhedron: Polyhedron

    def invert(self, x: Array) -> Array:
        """Make whole numbers exact, since 1e-10 of a big M counts, and put at 0 the 1e-8 that leaks past a switch."""
        polyhedron, whole = self.polyhedron, np.round(x)
        is_off = polyhedron.integer & (x != whole) & (np.abs(x - whole) <= tolerances.WHOLE)
        x = np.where(is_off, whole, x) if is_off.any() else x
        is_tiny = (x != 0) & (np.abs(x) <= tolerances.FEASIBLE) & (polyhedron.lower <= 0) & (polyhedron.upper >= 0)
        if not is_tiny.any():
            return x
        is_cured = (polyhedron.excesses(x) > 0) & (polyhedron.excesses(x * ~is_tiny) == 0)
        return np.where(is_tiny & columns_of(polyhedron, is_cured[polyhedron.rows.row]), 0.0, x)


class ZeroVolumes(NamedTuple):
    """Ratios that may be 0/0, and so are multiplied out. `polyhedron` is the model's."""

    polyhedron: Polyhedron
    ratios: Ratios

    def invert(self, x: Array) -> Array:
        """Put the variables of a ratio that has vanished on their bounds, where only an LP's tolerance parts them."""
        polyhedron, num = self.polyhedron, self.ratios.num
        columns = num.col[self.ratios.vanished(x)[num.row]]
        values, near = x[columns], tolerances.RESIDUE * polyhedron.scale[columns]
        for ends in (polyhedron.lower[columns], polyhedron.upper[columns]):
            values = np.where(np.abs(values - ends) <= near, ends, values)
        plan = _with_values(x, columns, values)
        return plan if plan is x or polyhedron.holds(plan) else x


class Deviations(NamedTuple):
    """Columns n′ ≥ h for some sides h/g, whose shortfalls are then n′/g."""

    misses: Ratios
    columns: Array

    def invert(self, x: Array) -> Array:
        is_missed = self.misses.at(x) > tolerances.ROUNDING * self.misses.size(x)
        return _with_values(x, self.columns, self.misses.num.at(x) * is_missed + 0.0)


class Missed(NamedTuple):
    """Columns that are 1 for the sides that a plan misses, and 0 for those that it meets."""

    misses: Ratios
    columns: Array

    def invert(self, x: Array) -> Array:
        return _with_values(x, self.columns, ~(self.misses.at(x) <= tolerances.LP * self.misses.size(x)))


def _with_values(x: Array, columns: Array, values: Array) -> Array:
    if (x[columns] == values).all():
        return x
    x = x.copy()
    x[columns] = values
    return x
