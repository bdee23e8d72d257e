"""A lower bound on each term of an objective, which may be negative or have none, so that the search can start.

Each is the proven bound of that one ratio over a region that contains every point of interest. The constants choose
only how much work goes into raising it.
"""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ... import tolerances
from ...algebra.ratios import Ratios, Terms
from ...algebra.sparse import Array, Rows, sums
from ...algebra.subproblems import Subproblem
from ...errors import ModelError
from ...region.estimate import Estimate
from ...region.region import MILP_COST, Region, SubsolverFailure
from ..dinkelbach import minimize_ratio

ROUNDS = 60
FAR_OFF = 10.0
"""A bound this many times the size of the terms would cost a search its precision."""
ROUGH, ROUGH_STEPS = 0.1, 4
"""The gap of a bound that takes MILPs, and about how many it takes."""


def lower_bounds(region: Region, best: Estimate) -> tuple[Region, Array] | None:
    """A lower bound on each term of a sum wherever that is at most the incumbent's value, and that region.

    Returns None if the sum is unbounded. Terms that reach far beyond their values at the incumbent would cost the
    search its precision, so the bounds are used to cut the region, and the region to raise the bounds, in turn.
    """
    terms, spread = best.terms, math.inf
    region = region.at(best.point)
    bounds = least_values(region, terms)
    if np.isinf(bounds).any():
        if _falls_for_ever(region, terms, np.isinf(bounds)):
            return None
        region = _without_offsetting_rays(region, best, bounds)
        bounds = least_values(region, terms)
    if np.isinf(bounds).any():
        raise ModelError(
            f"The search cannot bound {best.label}: one of its terms can improve without limit while another gets "
            "worse. Give its variables finite bounds."
        )
    narrowed = region
    for _ in range(ROUNDS):
        before, spread = spread, best.value - bounds.sum()
        if spread < FAR_OFF * terms.parts.size(best.point).sum() or spread > 0.9 * before:
            break
        narrowed = _without_offsetting_rays(region.capped(terms, bounds + spread), best, bounds)
        bounds = np.maximum(bounds, least_values(narrowed, terms))
    return narrowed, bounds


def are_penalties(region: Region, ratios: Ratios) -> Array:
    """Marks the ratios that are shortfalls, n′/g. They are measured from exactly 0, which lets g vanish."""
    num, problem = ratios.num.nonzero(), region.session.problem
    is_deviation = problem.helpers[num.col] & (problem.polyhedron.lower[num.col] == 0) & (num.value > 0)
    return (sums(num.row, is_deviation, num.height) > 0) & (sums(num.row, ~is_deviation, num.height) == 0)


def least_values(region: Region, terms: Terms) -> Array:
    """Bounds over the relaxation. A big M can leave one far off, and then the integers are kept, if that is cheap."""
    relaxed, singles = region.relaxed(), [terms.only([i]) for i in range(len(terms))]
    marks = are_penalties(region, terms.parts).tolist()
    bounds = np.array(
        [0.0 if mark else minimize_ratio(relaxed, own).bound for own, mark in zip(singles, marks, strict=True)]
    )
    far = np.flatnonzero(np.isfinite(bounds) & (bounds < -FAR_OFF * terms.parts.size(region.point).sum()))
    if region.polyhedron.discrete and region.affords(ROUGH_STEPS * MILP_COST * len(far)):
        discrete = replace(relaxed, polyhedron=region.polyhedron, gap=ROUGH)
        for i in far.tolist():
            with suppress(SubsolverFailure):
                bounds[i] = max(bounds[i], minimize_ratio(discrete, singles[i]).bound)
    return bounds


def _falls_for_ever(region: Region, terms: Terms, unbounded: Array) -> bool:
    """Whether the sum is unbounded: with these terms' denominators kept, and all the other terms bounded above."""
    x, parts = region.point, terms.parts
    dens, values = parts.denominators(x), parts.at(x)
    for kept in (np.ones(len(terms), bool), unbounded, *np.diag(unbounded)[unbounded]):
        chosen, others = np.flatnonzero(kept), np.flatnonzero(~kept)
        polyhedron = region.polyhedron.with_rows(parts.den.take(chosen), *[terms.volumes(x)[chosen]] * 2)
        polyhedron = polyhedron.with_rows(parts.take(others).excess((values + tolerances.FAR * parts.size(x))[others]))
        if not region.minimize(Subproblem(polyhedron, parts.num.combined(kept / dens, polyhedron.width))).found:
            return True
    return False


def _without_offsetting_rays(region: Region, best: Estimate, bounds: Array) -> Region:
    """Add the row that a linear underestimate of the sum is at most the incumbent's value, if there is one.

    With p ≤ P, p/g ≥ P/g + (p − P)/g_low; with p ≥ P, p/g ≥ P/g + (p − P)/g_high. A term with neither has its bound.
    """
    parts, width = best.terms.parts, region.session.width
    relaxed, estimate = region.relaxed(), np.zeros(width)
    for i in range(len(parts)):
        num, den = parts.num.dense(i, width), parts.den.dense(i, width)
        low, high = parts.floor[i], -relaxed.lowest(-den).bound
        most, least = -relaxed.lowest(-num).bound, relaxed.lowest(num).bound
        if low and math.isclose(low, high):
            estimate += num / low
        elif parts.nominal[i]:  # a penalty whose denominator may be 0
            estimate += num / high if high > 0 else 0.0
        elif min(abs(most), abs(least)) < math.inf:
            end, divisor = (most, low) if abs(most) <= abs(least) else (least, high)
            estimate += num / divisor
            estimate[0] += min(end / low, end / high) - end / divisor
        elif bounds[i] > -math.inf:
            estimate[0] += bounds[i]
        else:
            return region
    return region.with_rows(Rows.single(estimate), upper=best.value + best.noise)
