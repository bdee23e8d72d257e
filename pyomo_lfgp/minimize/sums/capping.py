"""Keep a sum of ratios under a cap: a goal's body, a hard constraint, or an objective with a tolerance.

The search holds sums of terms that are never negative. So each ratio is measured from a lower bound, and the cap from
the sum of those. If each denominator takes only a few whole values, binary columns do it instead, exactly.
"""

from dataclasses import replace
from typing import Literal

import numpy as np

from ... import tolerances
from ...algebra.fbbt import fbbt
from ...algebra.ratios import Ratios, Terms
from ...algebra.sparse import Array
from ...errors import ModelError
from ...region.incumbent import Incumbent
from ...region.region import Region
from ...search.sums import Cap, HeldSum
from .floors import FAR_OFF, are_penalties, least_values, lower_bounds
from .piecewise import Piecewise

BELOW = 0.01
"""A term is measured from this share of its size below its bound, so that the cap is never 0."""
COARSE = 10.0
"""A held sum is measured again when its cap, from its floors, is this many times its size at the incumbent."""


def at_most(region: Region, ratios: Ratios, cap: float, label: str, of: Literal["objective", "body"]) -> Region:
    """The part of a region where some ratios add up to at most `cap`, as they do at its known point, if it has one."""
    terms = Terms.separate(ratios, clipped=False)
    if len(ratios) == 1:
        return region.capped(terms, cap)
    outer = region.relaxed().anchored() if region.known is None else region
    sizes, varies = ratios.size(outer.point), ratios.varies
    if varies.any():
        # An affine term may rest on a loose bound at this point. Only its values near the cap matter.
        sizes = np.minimum(sizes, abs(cap) + sizes[varies].sum())
    if cap > tolerances.FAR * ratios.size(outer.point).sum() and _most(outer, ratios) <= cap:
        return region
    everywhere = least_values(outer, terms)
    least = _clipped(outer, ratios, cap, everywhere.copy(), sizes)
    plain = np.isfinite(everywhere) & (least == everywhere)
    if np.isinf(least).any():
        (region, least), plain = _offset(region, terms, cap, label), np.ones(len(ratios), bool)
    least -= BELOW * sizes * ~are_penalties(region, ratios)
    room = max(cap - least.sum(), 0.0)
    if not room:
        return region.capped(terms, least)  # which is empty, since these are below proven bounds
    terms = Terms.separate(ratios.minus(least))
    if region.known is not None and region.polyhedron.discrete:
        low, high = terms.den.extent(*fbbt(region.polyhedron))
        if pieces := Piecewise.of_values(region, terms, np.array([np.maximum(low, terms.floor), high])):
            return region.within(pieces.subproblem(region, terms, room).costing_at_most(room))
    slack = np.clip(tolerances.SUMMED / 10 * sizes.sum() / room, 2 * tolerances.LP, tolerances.HOLD)
    held = HeldSum(terms, room, slack=float(slack), of=of, plain=plain, source=Cap(ratios, cap, label))
    return region.holding(held, np.full(len(ratios), room))


def remeasured(region: Region) -> Region:
    """The region with new floors, which later rows may have raised, for the sums that are coarse at its point."""
    for held in region.held:
        if (source := held.source) and held.of != "level" and held.cap > COARSE * source.size(region.point):
            rest = replace(region, held=tuple(other for other in region.held if other is not held))
            reached = float(source.ratios.at(region.point).sum())
            region = at_most(rest, source.ratios, max(source.most, reached), source.label, held.of)
    return region


def _most(region: Region, ratios: Ratios) -> float:
    """An upper bound on a sum."""
    return -float(least_values(region, Terms.separate(ratios.times(-1), clipped=False)).sum())


def _clipped(region: Region, ratios: Ratios, cap: float, least: Array, sizes: Array) -> Array:
    """Raise a bound that is far off to where the cap holds whatever the other terms are. Below that nothing matters."""
    i = int(least.argmin())
    if least[i] > -FAR_OFF * sizes.sum():
        return least
    least[i] = max(least[i], cap - _most(region, ratios.take(np.delete(np.arange(len(ratios)), i))))
    return least


def _offset(region: Region, terms: Terms, cap: float, label: str) -> tuple[Region, Array]:
    """Bounds for terms that have none of their own, because others grow as they fall."""
    if region.known is not None:
        best = Incumbent(region, terms, np.sum).copy(point=region.point, value=cap, label=label)
        if found := lower_bounds(region, best):
            return found
    raise ModelError(
        f"The search cannot bound {label}: its terms can grow without limit. Give its variables finite bounds."
    )
