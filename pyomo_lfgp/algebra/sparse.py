"""Affine forms as sparse rows. Column 0 is the constant term: every point has a 1 there.

The rows are plain triplets because a solve slices, stacks and rescales them hundreds of times, and on a small model
the checks in a SciPy constructor would take longer than the LPs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import tolerances

Array = NDArray[Any]
Indices = Array | list[int]

FACTORS = (1, 2, 4, 5, 10, 100)
"""Whole coefficients are looked for after multiplying by each of these."""


def sums(group: Array, values: Array, count: int) -> Array:
    """The sum of the values in each of `count` groups."""
    return np.bincount(group, values, count).astype(float, copy=False)


def padded(x: Array, width: int, fill: float = 0) -> Array:
    """A vector with entries for the columns that were added since."""
    return x if len(x) == width else np.concatenate([x, np.full(width - len(x), fill, x.dtype)])


def unit_vector(width: int, column: int) -> Array:
    return 1.0 * (np.arange(width) == column)


def nonzero_or_one(sizes: Array) -> Array:
    """Magnitudes to divide by."""
    return np.where(sizes > 0, sizes, 1.0)


def nearest_power_of_two(sizes: Array) -> Array:
    """Scaling by such a factor adds no rounding."""
    return np.exp2(np.round(np.log2(sizes)))


def is_fractional(x: Array, tolerance: float) -> Array:
    return ~(np.abs(x - np.round(x)) <= tolerance * np.maximum(1, np.abs(x)))


def common_step(coefficients: Array) -> float | None:
    """The largest number of which all the coefficients are whole multiples: 0 if there are none, None if none is."""
    for factor in FACTORS:
        scaled = coefficients * factor
        is_integral = np.allclose(scaled, np.round(scaled), rtol=tolerances.CANCELLED, atol=0)
        if is_integral and (np.abs(scaled) < 1 / tolerances.LP).all():
            return float(np.gcd.reduce(np.round(scaled).astype(np.int64))) / factor
    return None


def connected(row: Array, col: Array, height: int, width: int) -> tuple[Array, Array]:
    """Connected components: for each column, and each row with an entry, the least column that entries link it to."""
    group = np.arange(width)
    while True:
        of_row, before = np.full(height, width - 1), group.copy()
        np.minimum.at(of_row, row, group[col])
        np.minimum.at(group, before[col], of_row[row])
        while ((above := group[group]) != group).any():
            group = above
        if (group == before).all():
            return group, of_row


class Rows(NamedTuple):
    """`height` affine forms. No (row, column) pair occurs twice."""

    height: int
    row: Array
    col: Array
    value: Array

    @staticmethod
    def empty(height: int) -> Rows:
        return Rows(height, np.empty(0, int), np.empty(0, int), np.empty(0))

    @staticmethod
    def single(vector: Array) -> Rows:
        """One row from a dense vector."""
        col = np.flatnonzero(vector)
        return Rows(1, np.zeros(len(col), int), col, vector[col])

    @staticmethod
    def each(columns: Array, values: Array | float = 1.0) -> Rows:
        """A row for each of some columns."""
        return Rows.empty(len(columns)).plus(columns, values)

    @staticmethod
    def total(columns: Array | Sequence[int], values: Array | Sequence[float] | float = 1.0) -> Rows:
        """One row over some columns."""
        return Rows(1, np.zeros(len(columns), int), np.array(columns, int), np.full(len(columns), values, float))

    @staticmethod
    def stack(parts: Sequence[Rows]) -> Rows:
        height, rows = 0, []
        for part in parts:
            rows.append(part.row + height)
            height += part.height
        cols, values = np.concatenate([p.col for p in parts]), np.concatenate([p.value for p in parts])
        return Rows(height, np.concatenate(rows), cols, values)

    def at(self, x: Array) -> Array:
        return sums(self.row, self.value * x[self.col], self.height)

    def size(self, x: Array) -> Array:
        """The sum of the magnitudes of each row's terms at a point."""
        return sums(self.row, np.abs(self.value * x[self.col]), self.height)

    def norms(self, scale: Array) -> Array:
        """Each row's Euclidean length once the columns are scaled."""
        return np.sqrt(sums(self.row, (self.value * scale[self.col]) ** 2, self.height))

    def extent(self, lower: Array, upper: Array) -> tuple[Array, Array]:
        """The least and the greatest value of each row that the variables' own bounds allow."""
        rows = self.nonzero()
        ends = rows.value * lower[rows.col], rows.value * upper[rows.col]
        return sums(rows.row, np.minimum(*ends), self.height), sums(rows.row, np.maximum(*ends), self.height)

    def combined(self, weights: Array, width: int) -> Array:
        """The weighted sum of the rows, as a dense vector."""
        return sums(self.col, self.value * weights[self.row], width)

    def dense(self, row: int, width: int) -> Array:
        mine = self.row == row
        return sums(self.col[mine], self.value[mine], width)

    def holding(self, value: Array) -> Rows:
        """The same pattern with other values."""
        return Rows(self.height, self.row, self.col, value)

    def times(self, factors: Array | float) -> Rows:
        return self.holding(self.value * (factors[self.row] if isinstance(factors, np.ndarray) else factors))

    def scaled(self, scale: Array) -> Rows:
        """The same forms in columns of these sizes."""
        return self.holding(self.value * scale[self.col])

    def without_constant(self) -> Rows:
        return self.holding(self.value * (self.col > 0)).nonzero()

    def transposed(self, width: int) -> Rows:
        return Rows(width, self.col, self.row, self.value)

    def added(self, group: Array, count: int) -> Rows:
        """The sum of the rows in each of `count` groups."""
        width = int(self.col.max(initial=0)) + 1
        keys, place = np.unique(group[self.row] * width + self.col, return_inverse=True)
        return Rows(count, keys // width, keys % width, sums(place, self.value, len(keys)))

    def nonzero(self) -> Rows:
        keep = self.value != 0
        return Rows(self.height, self.row[keep], self.col[keep], self.value[keep])

    def plus(self, col: Array | int, value: Array | float, row: Array | None = None) -> Rows:
        """These rows with new entries: one in each row unless `row` says where."""
        row = np.arange(self.height) if row is None else row
        cols, values = np.full(len(row), col, int), np.full(len(row), value, float)
        parts = (self.row, row), (self.col, cols), (self.value, values)
        return Rows(self.height, *map(np.concatenate, parts))

    def entries(self, chosen: Indices) -> tuple[Array, Array]:
        """For the chosen rows, which may repeat: each entry's new row number, and its place in the triplets."""
        counts = np.bincount(self.row, minlength=self.height)
        starts, lengths = (counts.cumsum() - counts)[chosen], counts[chosen]
        row = np.arange(len(chosen)).repeat(lengths)
        places = np.arange(len(row)) + (starts - lengths.cumsum() + lengths)[row]
        return row, self.row.argsort(kind="stable")[places]

    def take(self, chosen: Indices) -> Rows:
        row, places = self.entries(chosen)
        return Rows(len(chosen), row, self.col[places], self.value[places])
