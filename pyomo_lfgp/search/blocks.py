"""Each term's block: the columns that it uses, and the rows as far as they bind those columns alone.

The blocks are laid side by side in one polyhedron that ties none to another. One LP over it therefore bounds a form of
every term at once, which gives a search its first box for the price of four small LPs.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.fbbt import fbbt
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array, Rows, sums
from ..lp import LP

MAX_ENTRIES = 2_000_000
"""If the blocks' rows would have more entries than this together, the blocks have only bounds."""
MAX_OVERLAP = 3
"""The same if they hold each column more often than this: they are then copies of the whole, and no quicker."""


class Blocks(NamedTuple):
    """Column j ≥ 1 of the polyhedron is the column `origin[j]` in the block of the term `owner[j]`."""

    polyhedron: Polyhedron
    origin: Array
    owner: Array
    num: Rows
    den: Rows
    bounds: tuple[Array, Array]
    """The bounds that the whole polyhedron's rows imply for its columns."""

    @staticmethod
    def of(whole: Polyhedron, ratios: Ratios, behind: Rows | None = None) -> Blocks:
        """`behind` has further columns for each term: those of the shortfalls that its numerator adds up."""
        num, den, width = ratios.num.nonzero(), ratios.den.nonzero(), whole.width
        keys = [(rows.row * width + rows.col) * (rows.col > 0) for rows in (num, den, behind or num)]
        pairs = np.unique(np.concatenate([[0], *keys]))
        owner, origin = np.divmod(pairs, width)
        lower, upper = fbbt(whole)
        rows, ends, source = _own_rows(whole, lower, upper, owner, origin)
        box = Polyhedron.box(lower[origin], upper[origin], whole.scale[origin])
        num, den = (own._replace(col=pairs.searchsorted(key)) for own, key in zip((num, den), keys, strict=False))
        return Blocks(box.with_rows(rows, *ends, whole.row_size[source]), origin, owner, num, den, (lower, upper))

    def ties(self, whole: Polyhedron) -> Array:
        """The rows that no single block has all of, given that the blocks share no column."""
        block, rows = np.full(whole.width, -1), whole.rows.without_constant()
        block[self.origin[1:]] = self.owner[1:]
        some = np.full(whole.height, -1)
        some[rows.row] = block[rows.col]
        return np.flatnonzero((some < 0) | (sums(rows.row, block[rows.col] != some[rows.row], whole.height) > 0))

    def ranges(self, lp: LP, forms: Rows, signs: tuple[float, ...] = (1.0, -1.0)) -> Array:
        """The least and the greatest value that each term's form has on its block. One sign asks only for the least.

        A block has only rows that the whole implies, so these bound the forms on the whole. The blocks are
        independent, so an optimum of their sum is an optimum of each.
        """
        polyhedron = self.polyhedron
        ends = np.array(forms.extent(polyhedron.lower, polyhedron.upper))
        if polyhedron.height:
            sizes = forms.size(polyhedron.scale)
            for end, sign in enumerate(signs):
                known = np.isfinite(ends[end]) & (sizes > 0)
                cost = forms.combined(sign * known / np.where(known, sizes, 1), polyhedron.width)
                if (solution := lp.minimize(polyhedron, cost)).found:
                    ends[end, known] = (forms.at(solution.x) - sign * tolerances.SAFETY * sizes)[known]
        return ends


def _own_rows(
    whole: Polyhedron, lower: Array, upper: Array, owner: Array, origin: Array
) -> tuple[Rows, tuple[Array, Array], Array]:
    """Each row's part in each block, with the other columns at their bounds, unless it says no more than bounds do."""
    rows = whole.rows.nonzero()
    affordable = np.bincount(rows.col, minlength=whole.width)[origin[1:]].sum() <= MAX_ENTRIES
    affordable &= len(origin) <= MAX_OVERLAP * whole.width
    entry, places = rows.transposed(whole.width).entries(origin[1 : None if affordable else 1])
    column: Array = entry + 1
    keys, part = np.unique(owner[column] * max(whole.height, 1) + rows.row[places], return_inverse=True)
    source, count = keys % max(whole.height, 1), len(keys)
    least, most = np.sort([rows.value * lower[rows.col], rows.value * upper[rows.col]], axis=0)
    entire: Array = np.bincount(part, minlength=count) == np.bincount(rows.row, minlength=whole.height)[source]
    ends = []
    for limit, rest, own, sign in ((whole.row_lower, most, least, -1), (whole.row_upper, least, most, 1)):
        finite, endless = np.where(np.isinf(rest), 0, rest), np.isinf(rest)
        outside = sums(rows.row, finite, whole.height)[source] - sums(part, finite[places], count)
        outside -= sign * tolerances.SUM_ROUNDING * sums(rows.row, np.abs(finite), whole.height)[source]
        open_ended = sums(rows.row, endless, whole.height)[source] > sums(part, endless[places], count)
        end = limit[source] - np.where(entire, 0, outside)
        idle = open_ended | (sign * sums(part, own[places], count) <= sign * end)
        ends.append(np.where(idle, sign * np.inf, end))
    kept = np.flatnonzero(np.isfinite(ends).any(axis=0) & (np.bincount(part, minlength=count) > 1))
    parts = Rows(count, part, column, rows.value[places]).take(kept)
    return parts, (ends[0][kept], ends[1][kept]), source[kept]
