"""Sums of ratios on unbounded sets: decide whether a best value is attained, or only approached along a ray.

The bound is the search's, and is only ever lowered here. A limit is claimed with a ray in hand that approaches it.
That no point attains it is judged from a search of the near part of the set, so a miss there gives "feasible".
"""

from collections.abc import Callable

import numpy as np

from ... import tolerances
from ...algebra import subproblems
from ...algebra.ratios import Terms
from ...algebra.sparse import Array
from ...region.incumbent import Incumbent
from ...region.region import Region
from ...search.parts.recession import Recession

ROUGHLY, FURTHER = 1e-4, 30.0
"""The near part of the set reaches the second multiple of the denominators that bring each term within the first share
of its limit. A term that falls as 1/g is still well above its noise there, whatever the units."""
STEPS = np.array([1e3, 30.0, 1.0])
"""The steps towards a limit, as multiples of the last."""
RISE = 1e-3
"""The share by which a term may rise along a ray, from a point that is far out, while others fall."""


def settle(
    region: Region, best: Incumbent, terms: Terms, offset: float, recession: Recession, least: Callable[..., Incumbent]
) -> None:
    """Set the limit if there is one, and end no further out than need be. `least(region, terms)` minimises a sum."""
    is_far, gain = _far_out(terms, best.point).any(), best.value - offset - recession.value
    if not is_far and gain <= tolerances.SAME_VALUE * best.noise:
        return
    ends = recession.ends if gain > 0 else _along_a_ray(region, terms, best.point)
    if ends is None:
        _reach(region, best, terms, terms.exact(best.point), best.value, terms.denominators(best.point))
        return
    limit, sizes = terms.norm.of(ends) + offset, np.maximum(ends, terms.parts.size(best.point).min())
    rough = _towards(region, terms, ends, sizes, region.point, ROUGHLY)
    best.offer(rough)
    if _reach(region, best, terms, ends, limit, np.maximum(FURTHER * terms.den.at(rough), terms.den.at(region.point))):
        return
    start = region.nearest(terms, None)  # around there, other terms may add up to the same value
    start = region.point if start is None else start
    rival = least(region.with_rows(terms.den, upper=tolerances.FAR * terms.den.at(start)).at(start), best.terms)
    if rival.value <= limit + rival.noise:
        best.move(rival.point)
        return
    best.approach(limit)
    close = _towards(region, terms, ends, sizes, rough, region.near_limit)
    if best.evaluate(close) <= max(best.value, limit + 2 * region.near_limit * sizes.sum()):
        best.move(close)


def _towards(region: Region, terms: Terms, ends: Array, sizes: Array, x: Array, share: float) -> Array:
    """The nearest point whose terms are within a share of their sizes from their limits, or the last on the way there.

    An LP reaches only so far beyond its scales, so each of a few steps is scaled for the point before.
    """
    for step in share * STEPS:
        if (terms.at(x) > ends + step * sizes).any():
            y = region.within(region.polyhedron.scaled_for(x)).nearest(terms, ends + step * sizes)
            x = x if y is None else y
    return x


def _reach(region: Region, best: Incumbent, terms: Terms, ends: Array, value: float, most: Array) -> bool:
    """Move to the nearest point that has these terms and this value, if one has denominators up to `most`."""
    x = region.with_rows(terms.den, upper=most).nearest(terms, ends)
    return x is not None and best.evaluate(x) <= value + best.noise and best.move(x)


def _far_out(terms: Terms, x: Array) -> Array:
    return terms.denominators(x) > tolerances.FAR / 10 * (terms.floor + terms.nominal)


def _along_a_ray(region: Region, terms: Terms, x: Array) -> Array | None:
    """The terms' limits on a ray from a point that is far out, unless their sum rises on every one.

    Far enough out, what is left to fall is lost in rounding.
    """
    values, dens = terms.exact(x), terms.denominators(x)
    far = _far_out(terms, x)
    polyhedron = region.polyhedron
    for held in region.held:
        polyhedron = subproblems.capped(polyhedron, held.terms, held.terms.exact(x), region.point)
    polyhedron, ratios = subproblems.lift(polyhedron, terms, region.point, values.sum())
    polyhedron = polyhedron.with_rows(ratios.excess(values * (1 + RISE * far)))
    polyhedron = polyhedron.with_rows(ratios.num.take(np.flatnonzero(values)).nonzero(), 0.0, np.inf)  # no gain below 0
    reference = ratios.den.combined(far / dens, polyhedron.width)
    reference[0] = 0
    if not reference.any():
        return None
    cone = polyhedron.cone(reference / np.linalg.norm(reference * polyhedron.scale))
    rates = far * (values > 0) * terms.norm.rates(values, values) / dens
    slope = ratios.excess(values).combined(rates, polyhedron.width)
    ray = region.session.lp.minimize(cone.through(np.zeros(1)), slope)
    if not ray.found:
        return None
    growth = ratios.den.at(ray.x)
    grows = growth > tolerances.LP * ratios.den.norms(polyhedron.scale)
    limits = np.where(grows, np.maximum(ratios.num.at(ray.x), 0) / np.where(grows, growth, 1), values)
    return limits if terms.norm.of(limits) <= terms.norm.of(values) * (1 + tolerances.ROUNDING) else None
