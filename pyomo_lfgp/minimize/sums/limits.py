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
from ...search.parts.recession import Ray, Recession


def settle(
    region: Region, best: Incumbent, terms: Terms, offset: float, recession: Recession, least: Callable[..., Incumbent]
) -> None:
    """Set the limit if there is one, and end no further out than need be. `least(region, terms)` minimises a sum."""
    ray = recession.ray if recession.value < best.value - offset else None
    reach = tolerances.FAR**2 * terms.denominators(region.point)
    if ray is None:
        if not _far_out(terms, best.point).any():
            return
        ray, reach = _falling_ray(region, terms, best.point), terms.denominators(best.point)
    ends = terms.exact(best.point) if ray is None else ray.ends
    limit = terms.norm.of(ends) + offset
    if best.value <= limit + tolerances.SAME_VALUE * best.noise and ray is recession.ray is not None:
        return
    near = region.with_rows(terms.den, upper=reach).nearest(terms, ends)
    if near is not None and best.evaluate(near) <= limit + best.noise:
        best.move(near)
    elif ray is not None:
        # The near part of the set may reach the limit with other terms.
        start = region.nearest(terms, None)
        start = region.point if start is None else start
        inner = region.polyhedron.with_rows(terms.den, upper=tolerances.FAR * terms.den.at(start))
        rival = least(region.within(inner).at(start), best.terms)
        if rival.value <= limit + rival.noise:
            best.move(rival.point)
        else:
            best.approach(limit)
            best.offer(_approach(region, terms, ray))


def _far_out(terms: Terms, x: Array) -> Array:
    return terms.denominators(x) > tolerances.FAR / 10 * (terms.floor + terms.nominal)


def _falling_ray(region: Region, terms: Terms, x: Array) -> Ray | None:
    """A ray from a point that is far out, on which the sum of some shortfall terms falls further, if there is one."""
    values, dens = terms.exact(x), terms.denominators(x)
    far = _far_out(terms, x)
    polyhedron = region.polyhedron
    for held in region.held:
        polyhedron = subproblems.capped(polyhedron, held.terms, held.terms.exact(x), region.point)
    polyhedron, ratios = subproblems.lift(polyhedron, terms, region.point, values.sum())
    polyhedron = polyhedron.with_rows(ratios.excess(np.where(far, values.sum(), values)))
    reference = ratios.den.combined(far / dens, polyhedron.width)
    reference[0] = 0
    if not reference.any():
        return None
    cone = polyhedron.cone(reference / np.linalg.norm(reference * polyhedron.scale))
    slope = ratios.excess(values).combined(far / dens * terms.norm.rates(values, values), polyhedron.width)
    ray = region.session.lp.minimize(cone.through(np.zeros(1)), slope)
    if not ray.found:
        return None
    growth = ratios.den.at(ray.x)
    grows = growth > tolerances.LP * ratios.den.norms(polyhedron.scale)
    limits = np.where(grows, np.maximum(ratios.num.at(ray.x), 0) / np.where(grows, growth, 1), values)
    falls = terms.norm.of(limits) < terms.norm.of(values) - tolerances.CANCELLED * terms.parts.size(x).sum()
    return Ray(x, ray.x[: len(x)], limits) if falls else None


def _approach(region: Region, terms: Terms, ray: Ray) -> Array:
    """The first point of a ray, in steps of ten, at which the sum of some shortfall terms is near its limit."""
    polyhedron, x, limit = region.session.problem.polyhedron, ray.start, terms.norm.of(ray.ends)
    if polyhedron.discrete:
        room = region.near_limit * np.maximum(ray.ends, terms.noise(x) / tolerances.LP)
        found = region.nearest(terms, ray.ends + room)
        return x if found is None else found
    direction = ray.direction * (np.abs(ray.direction) > tolerances.ROUNDING * np.abs(ray.direction).max())
    step = direction / np.abs(direction / polyhedron.scale).max()
    for power in range(12):
        near = region.near_limit * max(limit, terms.noise(x) / tolerances.LP)
        further = ray.start + 10.0**power * step
        if terms.norm.of(terms.at(x)) <= limit + near or not polyhedron.holds(further):
            break
        x = min(x, further, key=lambda point: terms.norm.of(terms.at(point)))
    return x
