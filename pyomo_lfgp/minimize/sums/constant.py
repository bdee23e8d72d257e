"""Terms that need no search: a ratio that is constant, and one whose denominator the rows fix.

Sample points only rule denominators out. One counts as fixed when LPs show that its least and greatest values agree.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import tolerances
from ...algebra.ratios import Terms
from ...algebra.sparse import Array, Rows
from ...region.region import Region


def simplified(region: Region, terms: Terms, points: Sequence[Array]) -> Terms:
    """The same sum on the region, with constant ratios and those over fixed denominators merged into one term."""
    parts, x = terms.parts, points[0]
    values, dens = parts.at(x), parts.denominators(x)
    varies = parts.varies & (parts.nominal == 0)
    constant = varies & (np.bincount(parts.excess(values).row, minlength=len(parts)) == 0)
    fixed = varies & _fixed(region, terms, points)[terms.term] & ~constant
    if not (constant | fixed).any():
        return terms
    lacking, changed = np.setdiff1d(np.arange(len(parts)), parts.num.row[parts.num.col == 0]), constant | fixed
    num, den, gross = (own.plus(0, 0.0, lacking) for own in (parts.num, parts.den, parts.gross))

    def replaced(rows: Rows, which: Array, constants: Array) -> Rows:
        return rows.holding(np.where(which[rows.row], (rows.col == 0) * constants[rows.row], rows.value))

    num, gross = replaced(num, constant, values * dens), replaced(gross, constant, parts.gross.size(x))
    floor = np.where(changed, dens, parts.floor)
    parts = replace(parts, num=num, den=replaced(den, changed, dens), gross=gross, floor=floor)
    return Terms.grouped(parts) if terms.clipped else Terms.separate(parts.by_denominator(), clipped=False)


def _fixed(region: Region, terms: Terms, points: Sequence[Array]) -> Array:
    """Which denominators have one value on the whole region. Only those that are alike at the points get LPs."""
    relaxed, den, here = region.relaxed(), terms.den, terms.denominators(points[0])
    fixed = terms.parts.varies[terms.leaders] & (terms.nominal == 0)

    def look(x: Array) -> None:
        fixed[:] &= np.abs(den.at(x) - here) <= tolerances.ROUNDING * here

    for x in points[1:]:
        look(x)
    for i in np.flatnonzero(fixed).tolist():
        for sign in (1.0, -1.0):
            if fixed[i]:
                extreme = relaxed.lowest(sign * den.dense(i, region.session.width))
                fixed[i] = extreme.found
                look(extreme.x if extreme.found else points[0])
    return fixed
