"""Choose the coordinates in which a sum of ratios is searched.

Dividing every variable by one positive form (Charnes and Cooper's change of variables) changes no ratio and keeps the
polyhedron a polyhedron. When the denominators move together, dividing by their mean makes them all nearly constant,
so the ratios are nearly linear and the search needs far fewer boxes. It also brings the far end of an unbounded set
into view.

Integrality does not survive it, so in this chart the search branches on the integers itself. In the model's own
coordinates each box is a MILP for the subsolver, which is slower unless the integers are the hard part.
"""

from collections.abc import Sequence

import numpy as np

from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..region.region import Region

HANDICAP = 0.7
"""The survey's points are extreme in the model's own coordinates, which flatters any other chart."""


def survey(region: Region, terms: Terms) -> list[Array]:
    """Points of the relaxed region where each term's numerator is least and greatest."""
    relaxed, width = region.relaxed(), region.session.width
    numerators = [terms.parts.top.combined(terms.term == i, width) for i in range(len(terms))]
    solutions = [relaxed.lowest(sign * numerator) for sign in (1, -1) for numerator in numerators]
    return [solution.x[:width] for solution in solutions if solution.found]


def references(region: Region, terms: Terms, x: Array, points: Sequence[Array], bounded: bool) -> list[Array | None]:
    """The forms to divide by, where None is the model's own coordinates. The second is for when the first stalls."""
    scale = region.polyhedron.scale
    mean = terms.bottom.combined(1 / (len(terms) * terms.bottom.size(scale)), region.session.width)
    if not bounded:
        return [mean if _comparable(region, mean) else None]
    points = [x, *points]
    bottoms = np.maximum([terms.denominators(point) for point in points], terms.floor)
    values = np.minimum(np.nan_to_num([terms.exact(point) for point in points]), terms.exact(x).sum())
    divided = bottoms / (bottoms / terms.bottom.size(scale)).mean(axis=1, keepdims=True)
    if _difficulty(values, divided, 1.0) >= _difficulty(values, bottoms, HANDICAP):
        return [None] if region.polyhedron.discrete else [None, mean]
    return [mean, None] if not region.polyhedron.discrete or region.session.lp.backend.warm else [None]


def _difficulty(values: Array, bottoms: Array, factor: float) -> tuple[int, float]:
    """From sample values: how many denominators vary by orders of magnitude, then the root relaxation's error."""
    typical = bottoms.mean(axis=0)
    chord = np.ptp(np.sqrt(values * bottoms), axis=0) ** 2 / typical
    mccormick = np.ptp(values, axis=0) * np.ptp(bottoms, axis=0) / typical
    wide = bottoms.max(axis=0) > 100 * bottoms.min(axis=0)
    return int(wide.sum()), factor * float(np.minimum(chord, mccormick).sum())


def _comparable(region: Region, reference: Array) -> bool:
    """Whether every held denominator grows with the reference, so that no held ratio becomes 0/0 at infinity."""
    if not region.held:
        return True
    width = region.polyhedron.width
    cone = region.polyhedron.cone(np.pad(reference, (0, width - len(reference))))
    lp = region.session.lp
    lp.load(cone)
    for bottom in (held.terms.bottom for held in region.held):
        for i, here in enumerate(bottom.size(cone.scale).tolist()):
            lp.set_cost(bottom.dense(i, width) / here)
            if not lp.solve().bound > 1e-6:
                return False
    return True
