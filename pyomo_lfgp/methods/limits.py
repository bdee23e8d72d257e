"""Sums of ratios on unbounded sets: terms with no lower bound, and best values that are only approached."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .. import subproblems, tolerances
from ..errors import ModelError
from ..ratios import Terms
from ..sparse import Array, Rows
from ..subproblems import Subproblem
from .fractional import minimize_ratio
from .horizon import Ray
from .region import Region
from .session import Incumbent

ROUNDS = 60


def lower_bounds(region: Region, best: Incumbent) -> tuple[Region, Array] | None:
    """A lower bound on each term of an objective wherever the sum is at most the incumbent's, and that region.

    Returns None if the sum is unbounded. Terms that reach far beyond their values at the incumbent would cost the
    search its precision, so the bounds are used to cut the region, and the region to raise the bounds, in turn.
    """
    terms, spread = best.terms, math.inf
    region = region.at(best.point)
    bounds = _least_values(region, terms)
    if np.isinf(bounds).any():
        if _falls_for_ever(region, terms, np.isinf(bounds)):
            return None
        region = _without_offsetting_rays(region, best, bounds)
        bounds = _least_values(region, terms)
    if np.isinf(bounds).any():
        raise ModelError(
            f"The search cannot bound {best.label}: one of its terms can improve without limit while another gets "
            "worse. Give its variables finite bounds."
        )
    narrowed = region
    for _ in range(ROUNDS):
        before, spread = spread, best.value - bounds.sum()
        if spread < 10 * terms.parts.size(best.point).sum() or spread > 0.9 * before:
            break
        narrowed = _without_offsetting_rays(region.capped(terms, bounds + spread), best, bounds)
        bounds = np.maximum(bounds, _least_values(narrowed, terms))
    return narrowed, bounds


def _least_values(region: Region, terms: Terms) -> Array:
    relaxed = region.relaxed()
    return np.array([minimize_ratio(relaxed, terms.only(np.array([i]))).bound for i in range(len(terms))])


def _falls_for_ever(region: Region, terms: Terms, unbounded: Array) -> bool:
    """Whether the sum is unbounded: with these terms' denominators kept, and all the other terms bounded above."""
    x, parts = region.point, terms.parts
    bottoms, values = parts.denominators(x), parts.at(x)
    for kept in (np.ones(len(terms), bool), unbounded, *np.diag(unbounded)[unbounded]):
        chosen, others = np.flatnonzero(kept), np.flatnonzero(~kept)
        polyhedron = region.polyhedron.with_rows(parts.bottom.take(chosen), bottoms[chosen], bottoms[chosen])
        polyhedron = polyhedron.with_rows(parts.take(others).excess((values + tolerances.FAR * parts.size(x))[others]))
        if not region.minimize(Subproblem(polyhedron, parts.top.combined(kept / bottoms, polyhedron.width))).found:
            return True
    return False


def _without_offsetting_rays(region: Region, best: Incumbent, bounds: Array) -> Region:
    """Add the row that a linear underestimate of the sum is at most the incumbent's value, if there is one.

    With p ≤ P, p/g ≥ P/g + (p − P)/g_low; with p ≥ P, p/g ≥ P/g + (p − P)/g_high. A term with neither has its bound.
    """
    parts, width = best.terms.parts, region.session.width
    relaxed, estimate = region.relaxed(), np.zeros(width)
    for i in range(len(parts)):
        top, bottom = parts.top.dense(i, width), parts.bottom.dense(i, width)
        low, high = parts.floor[i], -relaxed.lowest(-bottom).bound
        most, least = -relaxed.lowest(-top).bound, relaxed.lowest(top).bound
        if math.isclose(low, high):
            estimate += top / low
        elif min(abs(most), abs(least)) < math.inf:
            end, divisor = (most, low) if abs(most) <= abs(least) else (least, high)
            estimate += top / divisor
            estimate[0] += min(end / low, end / high) - end / divisor
        elif bounds[i] > -math.inf:
            estimate[0] += bounds[i]
        else:
            return region
    return region.within(region.polyhedron.with_rows(Rows.single(estimate), upper=best.value + best.noise))


def falling_ray(region: Region, terms: Terms, x: Array) -> Ray | None:
    """A ray from a point that is far out, on which the sum of some shortfall terms falls further, if there is one."""
    values, bottoms = terms.exact(x), terms.denominators(x)
    far = bottoms > tolerances.FAR / 10 * terms.floor
    polyhedron = region.polyhedron
    for held in region.held:
        polyhedron = subproblems.capped(polyhedron, held.terms, held.terms.exact(x), region.point)
    polyhedron, ratios = subproblems.lift(polyhedron, terms, region.point, values.sum())
    polyhedron = polyhedron.with_rows(ratios.excess(np.where(far, values.sum(), values)))
    reference = ratios.bottom.combined(far / bottoms, polyhedron.width)
    reference[0] = 0
    if not reference.any():
        return None
    cone = polyhedron.cone(reference / np.linalg.norm(reference * polyhedron.scale))
    lp = region.session.lp
    lp.load(replace(cone, upper=np.concatenate([[0.0], cone.upper[1:]])))
    lp.set_cost(ratios.excess(values).combined(far / bottoms, polyhedron.width))
    ray = lp.solve()
    if not ray.found:
        return None
    growth = ratios.bottom.at(ray.x)
    grows = growth > tolerances.LP * ratios.bottom.norms(polyhedron.scale)
    limits = np.where(grows, np.maximum(ratios.top.at(ray.x), 0) / np.where(grows, growth, 1), values)
    falls = limits.sum() < values.sum() - tolerances.CANCELLED * terms.parts.size(x).sum()
    return Ray(x, ray.x[: len(x)], limits) if falls else None


def approach(region: Region, terms: Terms, ray: Ray) -> Array:
    """The first point of a ray, in steps of ten, at which the sum of some shortfall terms is near its limit."""
    polyhedron, x = region.session.problem.polyhedron, ray.start
    if polyhedron.discrete:
        room = region.near_limit * np.maximum(ray.ends, terms.noise(x) / tolerances.LP)
        found = region.nearest(terms, ray.ends + room)
        return x if found is None else found
    direction = ray.direction * (np.abs(ray.direction) > tolerances.ROUNDING * np.abs(ray.direction).max())
    step = direction / np.abs(direction / polyhedron.scale).max()
    for power in range(12):
        near = region.near_limit * max(ray.ends.sum(), terms.noise(x) / tolerances.LP)
        further = ray.start + 10.0**power * step
        if terms.at(x).sum() <= ray.ends.sum() + near or not polyhedron.holds(further):
            break
        x = min(x, further, key=lambda point: terms.at(point).sum())
    return x
