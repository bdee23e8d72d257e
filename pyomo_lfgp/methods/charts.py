"""Choose the coordinates in which a sum of ratios is searched.

Dividing every variable by one positive form (Charnes and Cooper's change of variables) changes no ratio and keeps the
polyhedron a polyhedron. When the denominators move together, dividing by their mean makes them all nearly constant,
so the ratios are nearly linear and the search needs far fewer boxes. It also brings the far end of an unbounded set
into view. Integer variables do not survive it.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..ratios import Terms
from ..sparse import Array
from .region import Region

HANDICAP = 0.7
"""The survey's points are extreme in the model's own coordinates, which flatters any other chart."""


def survey(region: Region, terms: Terms) -> list[Array]:
    """Points of the relaxed region where each term's numerator is least and greatest."""
    relaxed, width = region.relaxed(), region.session.width
    numerators = [terms.parts.top.combined(terms.term == i, width) for i in range(len(terms))]
    solutions = [relaxed.lowest(sign * numerator) for sign in (1, -1) for numerator in numerators]
    return [solution.x[:width] for solution in solutions if solution.found]


def choose_reference(region: Region, terms: Terms, x: Array, points: Sequence[Array], bounded: bool) -> Array | None:
    """The form to divide by, scaled to be 1 at `x`, or None for the model's own coordinates."""
    if region.polyhedron.discrete:
        return None
    mean = terms.bottom.combined(1 / (len(terms) * terms.bottom.at(x)), region.session.width)
    if not bounded:
        return mean if _comparable(region, mean, x) else None
    points = [x, *points]
    bottoms = np.array([terms.bottom.at(point) for point in points])
    tops = np.minimum([terms.exact(point) for point in points], terms.exact(x).sum()) * bottoms
    divisors = np.array([[mean @ point] for point in points])
    return mean if _error(tops / divisors, bottoms / divisors) < HANDICAP * _error(tops, bottoms) else None


def _error(tops: Array, bottoms: Array) -> float:
    """An estimate of the root relaxation's error, from sample values: the chord's or McCormick's for each term."""
    typical = bottoms.mean(axis=0)
    chord = np.ptp(np.sqrt(tops), axis=0) ** 2 / typical
    mccormick = np.ptp(tops / bottoms, axis=0) * np.ptp(bottoms, axis=0) / typical
    return float(np.minimum(chord, mccormick).sum())


def _comparable(region: Region, reference: Array, x: Array) -> bool:
    """Whether every held denominator grows with the reference, so that no held ratio becomes 0/0 at infinity."""
    if not region.held:
        return True
    width = region.polyhedron.width
    cone = region.polyhedron.cone(np.pad(reference, (0, width - len(reference))))
    lp = region.session.lp
    lp.load(cone)
    for bottom in (held.terms.bottom for held in region.held):
        for i, here in enumerate(bottom.at(x).tolist()):
            lp.set_cost(bottom.dense(i, width) / here)
            if not lp.solve().bound > 1e-6:
                return False
    return True
