"""Choose the coordinates in which a sum of ratios is searched.

Dividing every variable by one positive form (Charnes and Cooper's change of variables) changes no ratio and keeps the
polyhedron a polyhedron. When the denominators move together, dividing by their mean makes them all nearly constant,
so the ratios are nearly linear and the search needs far fewer boxes. It also brings the far end of an unbounded set
into view.

Integrality does not survive it, so there the search branches on the integers itself. In the model's own coordinates
each box can be a MILP for the subsolver, which is slower unless the integers are the hard part.
"""

import numpy as np

from ...algebra.ratios import Terms
from ...algebra.sparse import Array, Rows
from ...region.region import Region, SubsolverFailure
from ...search.sums import HeldSum

HANDICAP = 0.7
"""The survey's points are extreme in the model's own coordinates, which flatters any others."""
APART = 0.3
"""Denominators that share no variable seldom move together, even if a few points suggest it."""
FEW_POINTS = 8
"""Where even this many LPs are long, such denominators are not surveyed at all."""
WIDE = 100
"""A denominator whose samples differ by this factor is the hardest kind to search."""
GROWS = 1e-6
"""A held denominator grows with the reference if it is always above this share of it."""


def _survey(region: Region, terms: Terms) -> list[Array]:
    """Points of the relaxed region where each term's numerator is least and greatest, by groups if LPs are long."""
    relaxed, width, num = region.relaxed(), region.session.width, terms.parts.num
    count = next(count for count in range(len(terms), -1, -1) if region.affords(count))
    if not region.affords(FEW_POINTS) and not _shared(terms):
        return []
    count = max(count, 1)
    weights = 1 / np.maximum(num.size(region.polyhedron.scale), 1e-300) if count < len(terms) else 1.0
    numerators = [num.combined(weights * (terms.term % count == i), width) for i in range(count)]
    solutions = [relaxed.lowest(sign * numerator) for sign in (1, -1) for numerator in numerators]
    return [solution.x[:width] for solution in solutions if solution.found]


def twins(region: Region, terms: Terms, x: Array) -> list[Array]:
    """A point, and those with the least and the greatest denominators among the points that keep its terms."""
    if not region.affords(FEW_POINTS):
        return []
    same, weights = region.at(x).around().capped(terms, 0.0), (terms.at(x) > 0) / terms.denominators(x)
    try:
        found = [same.lowest(terms.den.combined(sign * weights, len(x))) for sign in (1, -1)]
    except SubsolverFailure:
        return []
    return [x, *(solution.x[: len(x)] for solution in found if solution.found)]


def references(region: Region, total: HeldSum, x: Array, bounded: bool) -> list[Array | None]:
    """The forms to divide by, where None is the model's own coordinates. The second is for when the first stalls."""
    scale, terms = region.polyhedron.scale, total.terms
    mean = terms.den.combined(1 / (len(terms) * terms.den.size(scale)), region.session.width)
    if terms.parts.may_vanish:
        mean[0] += 1  # a reference must stay positive where they all vanish
    if not bounded:
        return [mean] if not region.held else [mean, None] if _comparable(region, mean) else [None]
    if terms.parts.may_vanish or (terms.parts.hyperbolas[1] > 0).any():  # the division would spoil c/g
        return [None, mean]
    points = [x, *_survey(region, terms)]
    dens = np.maximum([terms.denominators(point) for point in points], terms.floor)
    values = np.minimum(np.nan_to_num([terms.exact(point) for point in points]), terms.exact(x).sum())
    divided = dens / (dens / terms.den.size(scale)).mean(axis=1, keepdims=True)
    own = total.free_volumes(None).sum(), *_difficulty(values, dens, HANDICAP * (1 if _shared(terms) else APART))
    other = total.free_volumes(mean).sum(), *_difficulty(values, divided, 1.0)
    return [mean, None] if other < own else [None, mean]


def _shared(terms: Terms) -> bool:
    return bool(np.bincount(terms.den.col)[1:].max(initial=0) > 1)


def _difficulty(values: Array, dens: Array, factor: float) -> tuple[int, float]:
    """From sample values: how many denominators vary by orders of magnitude, then the root relaxation's error."""
    typical = dens.mean(axis=0)
    chord = np.ptp(np.sqrt(values * dens), axis=0) ** 2 / typical
    mccormick = np.ptp(values, axis=0) * np.ptp(dens, axis=0) / typical
    wide = dens.max(axis=0) > WIDE * dens.min(axis=0)
    return int(wide.sum()), factor * float(np.minimum(chord, mccormick).sum())


def _comparable(region: Region, reference: Array) -> bool:
    """Whether the end of a ray shows if the ray keeps the held sums. A ratio that is 0/0 there shows nothing.

    So all of a sum's denominators must grow with the reference, unless none grows at all: then every ray keeps it.
    """
    growing = [held.terms.den for held in region.held if not region.has_bounded_denominators(held.terms)]
    if not growing:
        return True
    cone, dens = region.polyhedron.cone(reference), Rows.stack(growing)
    dens = dens.times(1 / dens.size(cone.scale))
    return all(region.session.lp.minimize(cone, dens.dense(i, cone.width)).bound > GROWS for i in range(dens.height))
