"""A program as plain numbers, where a change costs next to nothing until the next solve."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ... import tolerances
from ...algebra.polyhedron import Polyhedron
from ...algebra.sparse import Array, Rows, is_fractional, sums

LOOSEST_TOLERANCE = 1e-5
"""The loosest default tolerance of any solver. A point that is further off than this is not meant as a solution."""


class Row(NamedTuple):
    """lower ≤ Σ value · x[column] ≤ upper, over the (column, value) pairs in `entries`."""

    lower: float
    entries: tuple[tuple[int, float], ...]
    upper: float


class ProgramBuffer:
    def __init__(self) -> None:
        self.rows: list[Row] = []
        self.lower, self.upper, self.cost = np.empty(0), np.empty(0), np.empty(0)
        self.integer: Array = np.empty(0, bool)

    def load(self, polyhedron: Polyhedron) -> None:
        self.lower, self.upper = polyhedron.lower.astype(float), polyhedron.upper.astype(float)
        self.integer, self.cost, self.rows = polyhedron.integer, np.zeros(polyhedron.width), []
        self._append(polyhedron.rows, polyhedron.row_lower, polyhedron.row_upper)

    def set_cost(self, cost: Array) -> None:
        self.cost = cost.copy()

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self.lower[column], self.upper[column] = lower, upper

    def set_row(self, row: int, columns: Sequence[int], values: Sequence[float], upper: float) -> None:
        form = dict(self.rows[row].entries) | {int(j): float(a) for j, a in zip(columns, values, strict=True)}
        self.rows[row] = Row(-math.inf, tuple((j, a) for j, a in form.items() if a), float(upper))

    def add_rows(self, rows: Rows, upper: Array) -> None:
        self._append(rows, np.full(rows.height, -np.inf), upper)

    def drop_rows(self, rows: Array) -> None:
        for row in sorted(rows.tolist(), reverse=True):
            del self.rows[row]

    def program(self) -> Polyhedron:
        return Polyhedron.box(self.lower, self.upper).with_rows(*self._arrays())

    def bounds(self, integer: Array) -> tuple[Array, Array]:
        """The columns' bounds, rounded inwards for the `integer` ones, as GLPK insists."""
        lower = np.where(integer, np.ceil(self.lower - tolerances.LP), self.lower)
        return lower, np.where(integer, np.floor(self.upper + tolerances.LP), self.upper)

    def is_trivially_infeasible(self, integer: Array) -> bool:
        """Whether bounds cross or an empty row fails. Pyomo's interfaces raise errors for these."""
        lower, upper = self.bounds(integer)
        empty = (row for row in self.rows if not row.entries)
        return bool((lower > upper).any()) or any(max(row.lower, -row.upper) > tolerances.LP for row in empty)

    def is_feasible(self, x: Array, integer: Array) -> bool:
        """Whether a point is meant as a solution. A solver that is stopped early may hand over any numbers."""
        rows, lower, upper = self._arrays()
        values, room = rows.at(x), LOOSEST_TOLERANCE * np.maximum(rows.size(x), 1.0)
        return is_integral(x[integer]) and bool(((lower - room <= values) & (values <= upper + room)).all())

    def shows_rounding(self, x: Array, rounding: float) -> bool:
        """Whether some row misses one of its ends by an amount that rounding the point would explain."""
        rows, lower, upper = self._arrays()
        values, sizes = rows.at(x), rows.size(x)
        misses = np.abs([values - lower, values - upper])
        return bool(((misses > tolerances.CANCELLED * sizes) & (misses <= rounding * sizes)).any())

    def residual_program(self, x: Array, radius: Array, scale: float) -> Polyhedron:
        """The set of scale · (y − x), where y is within `radius` of x. Rows that cannot bind there are left out."""
        rows, lower, upper = self._arrays()
        values, spans = rows.at(x), rows.size(radius)
        bounds = scale * np.maximum(self.lower - x, -radius), scale * np.minimum(self.upper - x, radius)
        lower = np.where((spans > 0) & (lower - values >= -spans), scale * (lower - values), -np.inf)
        upper = np.where((spans > 0) & (upper - values <= spans), scale * (upper - values), np.inf)
        return Polyhedron.box(*bounds).with_rows(rows, lower, upper)

    def certified_duals(self, x: Array, duals: Array) -> tuple[Array, Array] | None:
        """The row duals with their reduced costs, or None if they do not prove that x is optimal."""
        rows, lower, upper = self._arrays()
        reduced = self.cost - rows.combined(duals, len(x))
        sizes = np.abs(self.cost) + sums(rows.col, np.abs(rows.value * duals[rows.row]), len(x))
        reduced[np.abs(reduced) <= tolerances.BLOCKING * sizes] = 0.0
        prices, values = np.concatenate([duals, reduced]), np.concatenate([rows.at(x), x])
        ends = np.where(prices > 0, np.concatenate([lower, self.lower]), np.concatenate([upper, self.upper]))
        slack = np.abs(values - ends) > LOOSEST_TOLERANCE * np.maximum(np.concatenate([rows.size(x), np.abs(x)]), 1.0)
        return None if (slack & (np.abs(prices) > tolerances.BLOCKING)).any() else (duals, reduced)

    def _append(self, rows: Rows, lower: Array, upper: Array) -> None:
        forms: list[list[tuple[int, float]]] = [[] for _ in range(rows.height)]
        rows = rows.nonzero()
        for row, column, value in zip(rows.row.tolist(), rows.col.tolist(), rows.value.tolist(), strict=True):
            forms[row].append((column, value))
        self.rows += map(Row, lower.tolist(), map(tuple, forms), upper.tolist())

    def _arrays(self) -> tuple[Rows, Array, Array]:
        """The rows, and their lower and upper ends."""
        entries = np.array([entry for row in self.rows for entry in row.entries]).reshape(-1, 2)
        owners = np.repeat(np.arange(len(self.rows)), np.array([len(row.entries) for row in self.rows], int))
        rows = Rows(len(self.rows), owners, entries[:, 0].astype(int), entries[:, 1])
        return rows, np.array([row.lower for row in self.rows]), np.array([row.upper for row in self.rows])


def is_integral(values: Array) -> bool:
    return not is_fractional(values, LOOSEST_TOLERANCE).any()
