"""Targets far beyond anything that a ratio can reach.

A gap is a share of the achievement, so shortfall that no point can remove would widen it, and swamp an LP's digits.
Such a side is measured from a nearer target. That takes the same amount off its shortfall at every point,
since the nearer target lies beyond a proven bound on the ratio. Which sides count as far changes only the precision.
"""

from collections.abc import Callable

import numpy as np

from ..algebra.ratios import Ratios, Terms
from ..algebra.sparse import Array
from ..region.region import Region
from .dinkelbach import minimize_ratio

HARMLESS = 3e-5
"""A ratio's best value takes several LPs. Without integers, those are spared while the gap's share of the shortfall is
below this share of the ratio's size."""


def unavoidable(region: Region, values: Ratios, ends: Array, offer: Callable[[Array], object]) -> Array:
    """For sides that ask for values ≤ ends: the distance from each end to the nearer one, or 0.

    The nearer end lies beyond the ratio's best value by that value's own size. `offer` gets any plan on the way.
    """
    x, amounts = region.point, np.zeros(len(ends))
    factor = 1.0 if region.polyhedron.discrete else max(HARMLESS / region.gap, 1.0)
    far = values.at(x) - ends > factor * (values.size(x) + values.typical)
    for i in np.flatnonzero(far & (values.nominal == 0)).tolist():
        own = values.take([i])
        least = minimize_ratio(region.relaxed(), Terms.separate(own, clipped=False))
        amounts[i] = max(least.bound - own.size(least.point)[0] - ends[i], 0.0)
        if region.convex and least.limit is None:
            offer(least.point)
    return amounts
