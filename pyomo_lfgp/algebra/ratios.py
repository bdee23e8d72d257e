"""Ratios of affine forms, and sums of them grouped by denominator."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .. import tolerances
from .norms import SUM, Norm
from .sparse import Array, Indices, Rows, connected, sums


@dataclass(frozen=True, eq=False)
class Ratios:
    """num / den, row by row. All three sets of rows share one pattern, so they combine entry by entry.

    `gross` has the magnitudes that `num` was computed from, before anything cancelled; rounding is judged by them.
    `floor` is a proven lower bound on each denominator, or 0 while none is known.
    `typical` is the magnitude that the columns' sizes suggest for each ratio. `resolution` is the same, but at most
    `tolerances.UNIT` in the ratio's own units.
    `nominal` is 0, except for a denominator that may vanish: there it is its usual size. Such a ratio is a miss h/g,
    whose value at g = 0 is the least n ≥ 0 with n·g ≥ h. That is 0, or infinite if h is positive.
    """

    num: Rows
    den: Rows
    gross: Rows
    floor: Array
    typical: Array
    nominal: Array
    resolution: Array

    @staticmethod
    def stack(parts: Sequence[Ratios]) -> Ratios:
        num, den, gross = (Rows.stack([getattr(part, key) for part in parts]) for key in ("num", "den", "gross"))
        numbers = [[part.floor, part.typical, part.nominal, part.resolution] for part in parts]
        return Ratios(num, den, gross, *np.hstack(numbers))

    def __len__(self) -> int:
        return self.num.height

    @cached_property
    def may_vanish(self) -> bool:
        return bool(self.nominal.any())

    def _parts_at(self, x: Array) -> tuple[Array, Array, Array, Array]:
        """num, den, the size of gross, and which have vanished. The last point's are remembered."""
        if self.__dict__.get("_point") is not x:
            row, values = self.num.row, x[self.num.col]
            products = self.num.value * values, self.den.value * values, self.gross.value * np.abs(values)
            num, den, gross = (sums(row, product, len(self)) for product in products)
            vanished = np.abs(den) < tolerances.VANISHED * self.nominal
            if self.may_vanish:
                usual = self.resolution * self.nominal
                # An LP's tolerance can leave crumbs in the variables, but it never excuses a constant.
                crumbs = np.minimum(tolerances.FEASIBLE * usual, sums(row, products[2] * (self.num.col > 0), len(self)))
                num = np.where(vanished, np.where(num <= crumbs + tolerances.ROUNDING * gross, 0.0, np.inf), num)
                den, gross = np.where(vanished, self.nominal, den), np.where(vanished, usual, gross)
            self.__dict__.update(_point=x, _parts=(num, den, gross, vanished))
        return self.__dict__["_parts"]

    def denominators(self, x: Array) -> Array:
        """The denominators at a point, to weight and scale by. One that has vanished gives its usual size."""
        return self._parts_at(x)[1]

    def vanished(self, x: Array) -> Array:
        return self._parts_at(x)[3]

    def at(self, x: Array) -> Array:
        """The values at a point; NaN where a denominator is zero and may not be."""
        num, den, _, _ = self._parts_at(x)
        return num / np.where(den == 0, np.nan, den)

    def allowing_zero(self, chosen: Array, scale: Array) -> Ratios:
        """The same ratios, of which the marked ones may vanish."""
        return replace(self, nominal=np.where(chosen, self.den.norms(scale), 0.0))

    def size(self, x: Array) -> Array:
        """The magnitude beside which each ratio's errors are measured at a point. It is never zero.

        This is the size of the ratio's terms. Far out, where huge terms cancel, it grows only as fast as their
        rounding does, or a point could excuse any shortfall by being large enough.
        """
        num, den, gross, _ = self._parts_at(x)
        den = np.where(den == 0, np.inf, np.abs(den))
        terms, value = gross / den, np.abs(num) / den
        most = value + tolerances.FAR_OUT * self.typical + tolerances.OF_TERMS * terms
        return np.minimum(terms, most) + tolerances.OF_RESOLUTION * self.resolution

    def take(self, chosen: Indices) -> Ratios:
        row, places = self.num.entries(chosen)
        num = Rows(len(chosen), row, self.num.col[places], self.num.value[places])
        den, gross = num.holding(self.den.value[places]), num.holding(self.gross.value[places])
        numbers = self.floor, self.typical, self.nominal, self.resolution
        return Ratios(num, den, gross, *(own[chosen] for own in numbers))

    def times(self, factors: Array | float) -> Ratios:
        """Each ratio multiplied by a number."""
        sizes = np.abs(factors)
        num, gross = self.num.times(factors), self.gross.times(sizes)
        return Ratios(num, self.den, gross, self.floor, self.typical * sizes, self.nominal, self.resolution * sizes)

    def expanded(self, factors: Array) -> Ratios:
        """The same ratios, with numerator and denominator both multiplied by a number."""
        sizes = np.abs(factors)
        num, den, gross = self.num.times(factors), self.den.times(factors), self.gross.times(sizes)
        return Ratios(num, den, gross, self.floor * sizes, self.typical, self.nominal * sizes, self.resolution)

    def minus(self, amounts: Array | float) -> Ratios:
        """Each ratio less a number."""
        taken = self.den.value * np.full(len(self), amounts)[self.num.row]
        num, gross = self.num.value - taken, self.gross.value + np.abs(taken)
        num[np.abs(num) <= tolerances.CANCELLED * gross] = 0
        return replace(self, num=self.num.holding(num), gross=self.num.holding(gross))

    @property
    def varies(self) -> Array:
        """Which denominators are not constants."""
        return sums(self.den.row, (self.den.value != 0) & (self.den.col > 0), len(self)) > 0

    @cached_property
    def hyperbolas(self) -> Array:
        """a and c for each ratio that is a + c/g with c > 0, and so is convex. Both are 0 for the others."""
        row, variable, count = self.num.row, self.num.col > 0, len(self)
        num, den = self.num.value * variable, self.den.value * variable
        a = sums(row, num * den, count) / np.where(self.varies, sums(row, den**2, count), 1.0)
        rest = self.minus(a).num
        c = sums(row, rest.value * ~variable, count)
        return np.array([a, c]) * (
            self.varies & (self.nominal == 0) & (c > 0) & (sums(row, (rest.value != 0) & variable, count) == 0)
        )

    def excess(self, caps: Array | float) -> Rows:
        """num − cap · den: the rows that are at most 0 exactly where the ratios are at most their caps."""
        return self.minus(caps).num.nonzero()

    def held(self, caps: Array) -> Rows:
        """The same rows for caps that come from an LP's point, without the coefficients that are only its rounding.

        Left in, they would force later plans to copy that rounding, and to turn on a switch for 1e-11 of a volume.
        """
        rows = self.minus(caps).num
        is_rounding = (np.abs(rows.value) <= tolerances.ROUNDING * np.abs(self.num.value)) & (rows.col > 0)
        return rows.holding(rows.value * ~is_rounding).nonzero()

    def with_numerators(self, num: Rows) -> Ratios:
        """The same denominators under forms with no negative coefficient, in columns that are new to them."""
        den = self.den.plus(num.col, 0.0, num.row)
        num = self.den.times(0.0).plus(num.col, num.value, num.row)
        return replace(self, num=num, den=den, gross=num)

    def by_denominator(self) -> Ratios:
        """The same sum, with one ratio for each denominator."""
        terms = Terms.grouped(self)
        parts, count = terms.parts, len(terms)
        once = parts.den.times(np.isin(np.arange(len(parts)), terms.leaders))
        num, den, gross = (rows.added(terms.term, count) for rows in (parts.num, once, parts.gross))
        floor, nominal, resolution = np.zeros((3, count))
        for most, own in ((floor, parts.floor), (nominal, parts.nominal), (resolution, parts.resolution)):
            np.maximum.at(most, terms.term, own)
        typical = sums(terms.term, parts.typical, count)
        return Ratios(num, den, gross, floor, typical, nominal * (floor == 0), np.minimum(resolution, tolerances.UNIT))

    @cached_property
    def families(self) -> tuple[Array, Array]:
        """A number shared by ratios whose denominators are positive multiples of each other, and each one's length."""
        rows = self.den.nonzero()
        order = np.lexsort((rows.col, rows.row))
        lengths = np.sqrt(sums(rows.row, rows.value**2, rows.height))
        mantissas, exponents = np.frexp((rows.value / lengths[rows.row])[order] * np.pi)
        keys = np.column_stack([rows.col[order], np.round(mantissas, 13), exponents])
        ends = np.bincount(rows.row, minlength=rows.height).cumsum().tolist()
        seen: dict[bytes, int] = {}
        spans = zip([0, *ends], ends, strict=False)
        return np.array([seen.setdefault(keys[a:b].tobytes(), len(seen)) for a, b in spans], int), lengths


@dataclass(frozen=True, eq=False)
class Terms:
    """Sums of ratios. The parts in one term share its denominator, so each term is a single ratio.

    When `clipped`, a part counts only where it is positive, as a shortfall does. Otherwise each term has one part.
    `norm` says how the terms add up, and is their plain sum unless they are shortfalls. If there is only one term,
    its parts add up by that norm.
    """

    parts: Ratios
    term: Array
    clipped: bool
    norm: Norm = SUM

    @staticmethod
    def separate(parts: Ratios, clipped: bool = True) -> Terms:
        return Terms(parts, np.arange(len(parts)), clipped)

    @staticmethod
    def grouped(parts: Ratios) -> Terms:
        """The fewest terms that add up to the sum of these shortfalls."""
        family, lengths = parts.families
        first = np.unique(family, return_index=True)[1]
        return Terms(parts.expanded(lengths[first][family] / lengths), family, True)

    def __len__(self) -> int:
        return len(self.leaders)

    @cached_property
    def leaders(self) -> Array:
        """The first part of each term."""
        return np.unique(self.term, return_index=True)[1]

    @cached_property
    def alone(self) -> Array:
        """Whether each part is a whole term."""
        return np.bincount(self.term)[self.term] == 1

    @cached_property
    def den(self) -> Rows:
        return self.parts.den.take(self.leaders).nonzero()

    @property
    def floor(self) -> Array:
        return self.parts.floor[self.leaders]

    def denominators(self, x: Array) -> Array:
        return self.parts.denominators(x)[self.leaders]

    @property
    def nominal(self) -> Array:
        return self.parts.nominal[self.leaders]

    def volumes(self, x: Array) -> Array:
        """The denominators as they are, with 0 for one that has vanished."""
        return self.denominators(x) * ~self.parts.vanished(x)[self.leaders]

    def exact(self, x: Array) -> Array:
        """The terms at a point, rounding errors and all: caps that the point is sure to keep."""
        values = self.parts.at(x)
        return self._added(np.maximum(values, 0)) if self.clipped else values

    def _added(self, parts: Array) -> Array:
        is_sum = self.norm is SUM or len(self) > 1
        return sums(self.term, parts, len(self)) if is_sum else np.array([self.norm.of(parts)])

    def at(self, x: Array) -> Array:
        """The terms at a point, with a shortfall that is only rounding taken as zero."""
        values = self.parts.at(x)
        if not self.clipped:
            return values
        return self._added(np.where(values <= tolerances.ROUNDING * self.parts.size(x), 0, values))

    def total(self, x: Array) -> float:
        """The norm of the `exact` terms: a cap that the point is sure to keep."""
        return self.norm.of(self.exact(x))

    def noise(self, x: Array) -> float:
        """How well LPs can know the terms near a point.

        For shortfalls the smallest goal sets the standard, or a huge goal that is nearly met would excuse any error
        in it. A larger one adds only its rounding, and only if it is missed.
        """
        sizes = self.parts.size(x)
        if not self.clipped:
            # A search resolves a sum beside its terms' ranges, even at a point where they all vanish.
            return float(tolerances.LP * np.maximum(sizes, self.parts.resolution / 2 * (len(self) > 1)).sum())
        missed = self.parts.at(x) > tolerances.ROUNDING * sizes
        return float(tolerances.LP * sizes.min() + tolerances.CANCELLED / 10 * sizes[missed].sum())

    def clusters(self, among: Array) -> list[Array]:
        """The groups of two or more of the marked terms, short of all terms, that variables in denominators connect."""
        if among.sum() < 2:
            return []
        rows, count = self.den, len(self)
        keep = among[rows.row] & (rows.col > 0)
        first, _ = connected(rows.col[keep], rows.row[keep], rows.col.max() + 1, count)
        sizes = np.bincount(first)
        return [np.flatnonzero(first == term) for term in np.flatnonzero((sizes > 1) & (sizes < count))]

    def only(self, chosen: Indices) -> Terms:
        """Some of the terms, given in increasing order."""
        parts = np.flatnonzero(np.isin(self.term, chosen))
        return Terms(self.parts.take(parts), np.searchsorted(chosen, self.term[parts]), self.clipped, self.norm)

    def merged(self, columns: Array) -> Ratios:
        """One ratio for each term, given a column that holds the numerator of each part that is not alone."""
        ratios = self.parts.take(self.leaders)
        if self.alone.all():
            return ratios
        term, own = self.term[~self.alone], self.alone[self.leaders].astype(float)
        return replace(
            ratios,
            num=ratios.num.times(own).plus(columns, 1.0, term),
            den=ratios.den.plus(columns, 0.0, term),
            gross=ratios.gross.times(own).plus(columns, 1.0, term),
        )
