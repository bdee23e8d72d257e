"""A set of linear rows and column bounds, in the user's units, with the scale of each column."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import tolerances
from .sparse import Array, Rows, nearest_power_of_two, padded, sums, unit_vector

MAX_COEFFICIENT, MAX_MAGNIFIED, LEAST_END = 1e12, 1e4, 0.01
"""Solvers refuse a scaled coefficient above the first. A row is magnified by up to the second, to bring its scaled
right-hand side up to the third."""
UNDERSIZED = 64
"""A column's scale is raised when a point exceeds it by this factor."""
UNRESOLVED, ZOOM_REACH = 1e-5, 1e4
"""A right-hand side below the first share of its row's length is zoomed in on, as far as the second multiple of it."""
LONG = 2000
"""With more rows and columns than this, an LP is worth presolving, and takes long enough to be asked for sparingly."""
ZOOMS = 4
"""The most times that a set is split around a tiny point. Four reach from 1e-9 to 1e7."""


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """row_lower ≤ rows ≤ row_upper and lower ≤ x ≤ upper. `scale` is the magnitude expected of each column.

    Rows and columns are only ever appended, so the model's own always come first.
    """

    rows: Rows
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    scale: Array
    row_size: Array
    """The magnitude beside which each row must hold, where that is known to be less than its length."""

    @staticmethod
    def box(lower: Array, upper: Array, scale: Array | float = 1.0, integer: Array | bool = False) -> Polyhedron:
        """One without rows."""
        none, width = np.empty(0), len(lower)
        return Polyhedron(Rows.empty(0), none, none, lower, upper, np.full(width, integer), np.full(width, scale), none)

    @property
    def width(self) -> int:
        return len(self.lower)

    @property
    def height(self) -> int:
        return self.rows.height

    @property
    def size(self) -> int:
        return self.width + self.height

    @property
    def is_long(self) -> bool:
        return self.size > LONG

    @cached_property
    def discrete(self) -> bool:
        return bool(self.integer.any())

    @cached_property
    def _least(self) -> Array:
        """The least scaled coefficient of each row, without its constant."""
        rows, least = self.rows, np.full(self.height, np.inf)
        sizes = np.abs(rows.value) * self.scale[rows.col]
        np.minimum.at(least, rows.row, np.where((sizes > 0) & (rows.col > 0), sizes, np.inf))
        return least

    @cached_property
    def _norms(self) -> Array:
        """The length of each row, without its constant."""
        scale = np.concatenate([[0.0], self.scale[1:]])
        norms = self.rows.norms(scale)
        if self.discrete:  # whole numbers are exact, so a big M on one must not widen the row's tolerance
            continuous = self.rows.norms(scale * ~self.integer)
            rest = np.where(continuous > 0, continuous, np.minimum(norms, tolerances.FAR * self._least))
            norms = np.maximum(rest, norms / MAX_COEFFICIENT)
        return norms

    @cached_property
    def row_scale(self) -> Array:
        """Each row's unit: its length, or less where a small right-hand side or coefficient would drown in an LP."""
        norms, ends = self._norms, [self.row_lower, self.row_upper]
        if self.lower[0] != self.upper[0]:  # in a cone, the right-hand sides have moved to column 0
            ends.append(sums(self.rows.row, self.rows.value * (self.rows.col == 0), self.height))
            norms = np.hypot(norms, ends[-1])
        nearest = np.where(np.abs(ends) > tolerances.CANCELLED * norms, np.abs(ends), np.inf).min(axis=0)
        wanted = np.minimum(np.minimum(nearest / LEAST_END, self._least / tolerances.LP), self.row_size)
        units = np.minimum(norms, np.maximum(wanted, norms / MAX_MAGNIFIED))
        units = np.maximum(units, self.rows.norms(self.scale) / MAX_COEFFICIENT)
        return np.exp2(np.floor(np.log2(np.where(norms > 0, units, 1.0))))

    def with_rows(
        self, rows: Rows, lower: Array | float = -np.inf, upper: Array | float = 0.0, size: Array | float = np.inf
    ) -> Polyhedron:
        """Append lower ≤ rows ≤ upper, which is rows ≤ 0 by default."""
        return Polyhedron(
            Rows.stack([self.rows, rows]),
            np.concatenate([self.row_lower, np.full(rows.height, lower, float)]),
            np.concatenate([self.row_upper, np.full(rows.height, upper, float)]),
            self.lower,
            self.upper,
            self.integer,
            self.scale,
            np.concatenate([self.row_size, np.full(rows.height, size, float)]),
        )

    def with_columns(
        self, scale: Array, lower: Array | float = 0.0, upper: Array | float = np.inf, integer: bool = False
    ) -> tuple[Polyhedron, Array]:
        """Append one column for each scale, and give their numbers."""
        count = len(scale)
        wider = Polyhedron(
            self.rows,
            self.row_lower,
            self.row_upper,
            np.concatenate([self.lower, np.full(count, lower, float)]),
            np.concatenate([self.upper, np.full(count, upper, float)]),
            np.concatenate([self.integer, np.full(count, integer)]),
            np.concatenate([self.scale, scale]),
            self.row_size,
        )
        return wider, np.arange(self.width, self.width + count)

    def only(self, chosen: Array) -> Polyhedron:
        """The set of some of the rows."""
        ends = {"row_lower": self.row_lower[chosen], "row_upper": self.row_upper[chosen]}
        return replace(self, rows=self.rows.take(chosen), row_size=self.row_size[chosen], **ends)

    def without_rows(self, marked: Array) -> Polyhedron:
        """The same with the marked rows left empty and free, so that the others keep their numbers."""
        lower, upper = np.where(marked, -np.inf, self.row_lower), np.where(marked, np.inf, self.row_upper)
        return replace(self, rows=self.rows.times(~marked).nonzero(), row_lower=lower, row_upper=upper)

    def inequalities(self) -> tuple[Rows, Array, Array]:
        """Every finite end as form·x ≤ limit, and its place: the rows' lower ends, their upper, then the columns'."""
        columns = Rows.each(np.arange(self.width))
        limits = np.concatenate([-self.row_lower, self.row_upper, -self.lower, self.upper])
        forms, finite = Rows.stack([self.rows.times(-1), self.rows, columns.times(-1), columns]), np.isfinite(limits)
        return forms.take(places := np.flatnonzero(finite)), limits[finite], places

    def relaxed(self) -> Polyhedron:
        """The same set without integrality."""
        return replace(self, integer=np.zeros(self.width, bool)) if self.discrete else self

    def with_integers_of(self, x: Array) -> Polyhedron:
        """The part where the integer columns are as at a point. Those beyond the point's own stay free."""
        if not self.discrete:
            return self
        x = padded(x, self.width, np.nan)
        fixed = self.integer & ~np.isnan(x)
        lower, upper = np.where(fixed, x, self.lower), np.where(fixed, x, self.upper)
        return replace(self, lower=lower, upper=upper, integer=self.integer & ~fixed)

    def through(self, x: Array) -> Polyhedron:
        """The part where the first columns are as at a point."""
        x = padded(x, self.width, np.nan)
        return replace(self, lower=np.where(np.isnan(x), self.lower, x), upper=np.where(np.isnan(x), self.upper, x))

    def scaled_for(self, x: Array) -> Polyhedron:
        """The same set, with larger scales for the columns that a point shows to be far larger than expected.

        A scale that is too small is the dangerous kind: it shrinks reduced costs until an LP stops too early.
        """
        sizes = padded(np.abs(x), self.width)
        outgrown = (sizes > UNDERSIZED * self.scale) & ~self.integer
        if not outgrown.any():
            return self
        return replace(self, scale=np.where(outgrown, np.exp2(np.floor(np.log2(sizes + self.scale))), self.scale))

    def zoomed(self, x: Array, closely: bool = False) -> Polyhedron | None:
        """The set near a point that rests on a tiny right-hand side, with the columns there scaled to match it.

        An LP cannot tell such columns from zero, though ratios of them can. None if there is no such row. `closely`
        counts tiny bounds too, and right-hand sides that these scales would take for rounding.
        """
        is_tiny = (
            (self.lower > 0) & (padded(x[: self.width], self.width, np.nan) < UNRESOLVED * self.scale) & ~self.integer
        )
        tiny = np.flatnonzero(closely & is_tiny)
        return (self.with_rows(Rows.each(tiny), self.lower[tiny], np.inf) if len(tiny) else self)._zoomed(x, closely)

    def _zoomed(self, x: Array, closely: bool) -> Polyhedron | None:
        ends = np.abs([self.row_lower, self.row_upper]).min(axis=0)
        small = UNRESOLVED * self._norms
        if not ((ends > 0) & (ends < small)).any():
            return None
        lengths = (self._fine if closely else self)._norms
        resting = (ends > tolerances.CANCELLED * lengths) & (ends < small) & (self.rows.size(x) < small)
        rows = self.rows.nonzero()
        entries = resting[rows.row] & ~self.integer[rows.col] & (rows.col > 0)
        if not entries.any():
            return None
        scale, columns = self.scale.copy(), rows.col[entries]
        sizes = np.maximum(ends[rows.row[entries]] / np.abs(rows.value[entries]), np.abs(x[columns]))
        np.minimum.at(scale, columns, nearest_power_of_two(sizes))
        reach = np.where(scale < self.scale, ZOOM_REACH * scale, np.inf)
        return replace(self, scale=scale, lower=np.maximum(self.lower, -reach), upper=np.minimum(self.upper, reach))

    def sharpened(self, model: Polyhedron, x: Array) -> Polyhedron | None:
        """The set with the model's rows that an LP's point breaks made exact again, or None if it breaks none.

        Their unit, or the room that `admitting` gave them, came from larger terms than this point has.
        """
        if not (broken := model.broken(x[: model.width])).any():
            return None
        rows, (lower, upper, size) = np.flatnonzero(broken), np.array([self.row_lower, self.row_upper, self.row_size])
        size[rows] = self.row_scale[rows] / tolerances.FAR
        room = 2 * model.excesses(x)[rows]  # an end that is further off belongs to a big M that was cut down
        for ends, given in ((lower, model.row_lower[rows]), (upper, model.row_upper[rows])):
            ends[rows] = np.where((given - room <= ends[rows]) & (ends[rows] <= given + room), given, ends[rows])
        return replace(self, row_lower=lower, row_upper=upper, row_size=size)

    def excesses(self, x: Array) -> Array:
        """By how much a point breaks each row."""
        values = self.rows.at(x)
        return np.maximum(np.maximum(self.row_lower - values, values - self.row_upper), 0)

    def breaches(self, x: Array) -> Array:
        """The same beside each row's size, as an LP at these scales can know it."""
        return self.excesses(x) / np.maximum(_uncancelled(self.rows.size(x), self._norms), self.row_scale)

    def holds(self, x: Array) -> bool:
        return bool((self.breaches(x) <= tolerances.FEASIBLE).all())

    def broken(self, x: Array) -> Array:
        """Marks the rows that a point breaks, beside their sizes at the point. No scale can excuse a breach."""
        excesses = self.excesses(x)
        if not (excesses > 0).any():
            return excesses > 0
        fine = self._fine.zoomed(x) or self._fine
        lengths = np.minimum(self._norms, np.maximum(self.rows.size(x * ~self.integer), fine._norms))
        return excesses > tolerances.FEASIBLE * np.maximum(_uncancelled(self.rows.size(x), lengths), fine.row_scale)

    @cached_property
    def resolution(self) -> Array:
        """The scales, as far as they may set a tolerance."""
        return np.minimum(self.scale, tolerances.UNIT)

    @cached_property
    def _fine(self) -> Polyhedron:
        return replace(self, scale=self.resolution)

    def admits(self, x: Array) -> bool:
        """Whether a point keeps the rows that use no columns beyond its own."""
        return not (self.breaches(padded(x, self.width, np.nan)) > tolerances.FEASIBLE).any()

    def snapped(self, x: Array) -> Array:
        """The point inside its bounds, with whole numbers in the integer columns."""
        return np.clip(np.where(self.integer, np.round(x), x), self.lower, self.upper) + 0.0

    def admitting(self, x: Array) -> Polyhedron:
        """Widen the rows that a point breaks within tolerance, so that no later LP can find the set empty.

        Rows that use columns beyond the point's own are left as they are.
        """
        broken = self.breaches(x := padded(x, self.width, np.nan)) > tolerances.ROUNDING
        if not broken.any():
            return self
        values = self.rows.at(x)
        return replace(
            self,
            row_lower=np.where(broken, np.fmin(self.row_lower, values), self.row_lower),
            row_upper=np.where(broken, np.fmax(self.row_upper, values), self.row_upper),
        )

    def face(self, x: Array, rows: Array, columns: Array) -> Polyhedron:
        """The face through a point, on which the marked rows and columns stay at the ends where the point has them."""
        x = padded(x, self.width, np.nan)
        values, size = self.rows.at(x), tolerances.LP * np.maximum(self.rows.size(x), self.row_scale)
        low, high = (rows[: self.height] & (np.abs(values - end) <= size) for end in (self.row_lower, self.row_upper))
        fixed = columns[: self.width] & ((x == self.lower) | (x == self.upper))
        return replace(
            self,
            row_lower=np.where(high, np.minimum(values, self.row_upper), self.row_lower),
            row_upper=np.where(low, np.maximum(values, self.row_lower), self.row_upper),
            lower=np.where(fixed, x, self.lower),
            upper=np.where(fixed, x, self.upper),
        )

    def loosened(self, first_row: int, slack: float) -> Polyhedron:
        """Give every row from `first_row` on a relative slack."""
        if not slack:
            return self
        room = slack * self.row_scale * (np.arange(self.height) >= first_row)
        return replace(self, row_lower=self.row_lower - room, row_upper=self.row_upper + room)

    def cone(self, reference: Array) -> Polyhedron:
        """The Charnes–Cooper form: y = x / reference(x), so that column 0 holds t = 1 / reference(x).

        Every constant becomes a multiple of t, and the points with t = 0 are the directions of the set's rays.
        Integrality is lost.
        """
        lower, upper = self.lower[1:], self.upper[1:]  # a bound of 0 stays a bound, and any other becomes a row
        bounds = np.where(lower == 0, -np.inf, lower), np.where(upper == 0, np.inf, upper)
        whole = self.with_rows(Rows.each(np.arange(1, self.width)), *bounds)
        cone = Polyhedron.box(np.where(self.lower >= 0, 0, -np.inf), np.where(self.upper <= 0, 0, np.inf), self.scale)
        is_equal = whole.row_lower == whole.row_upper
        for ends, is_lower in ((whole.row_lower, True), (np.where(is_equal, np.inf, whole.row_upper), False)):
            rows = whole.rows.take(chosen := np.flatnonzero(np.isfinite(ends)))
            rows = rows.without_constant().plus(0, rows.at(unit_vector(self.width, 0)) - ends[chosen]).nonzero()
            most = np.where(is_equal[chosen] | (not is_lower), 0.0, np.inf)
            cone = cone.with_rows(rows, 0.0 if is_lower else -np.inf, most, whole.row_size[chosen])
        return cone.with_rows(Rows.single(reference), 1.0, 1.0)


def _uncancelled(sizes: Array, lengths: Array) -> Array:
    """Terms far beyond their row's length, such as a big M or huge flows that cancel, excuse only their rounding."""
    return np.minimum(sizes, tolerances.OUTGROWN * lengths + tolerances.OF_OUTGROWN * sizes)
