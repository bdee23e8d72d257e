"""A local search for an early incumbent. It proves nothing; it only lets the branch and bound prune sooner."""

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..lp import Gap
from ..region.region import Region

STEPS = 10
WORTHWHILE = 1e-3
SHARES = np.linspace(0, 1, 33)[1:, None]


def descend(region: Region, terms: Terms, x: Array) -> Array:
    """Improve a point by the linear problem (4), reweighted each time to be exact to first order at it."""
    for _ in range(STEPS):
        before = terms.at(x).sum()
        if before == 0:
            break
        parts = terms.parts.expanded(1 / terms.parts.denominators(x))
        polyhedron, cost = subproblems.linear_test(region.polyhedron, parts, minimax=False)
        cost = cost - parts.bottom.combined(np.maximum(parts.top.at(x), 0), polyhedron.width)
        solution = region.minimize(subproblems.Subproblem(polyhedron, cost), Gap(WORTHWHILE * before, 0.1))
        if not solution.found:
            break
        target = solution.x[: len(x)]
        if (terms.denominators(target) > tolerances.FAR * terms.denominators(region.point)).any():
            break  # along a ray each step would square the distance
        target = _best_between(terms, x, target) if region.convex else target
        after = terms.at(target).sum() if (terms.denominators(target) > 0).all() else np.inf
        x = target if after < before else x
        if after > (1 - WORTHWHILE) * before:
            break
    return x


def _best_between(terms: Terms, start: Array, end: Array) -> Array:
    def along(first: Array, last: Array) -> Array:
        return (1 - SHARES) * first + SHARES * last

    top, bottom = terms.parts.top, terms.parts.bottom
    values = np.maximum(along(top.at(start), top.at(end)), 0) / along(bottom.at(start), bottom.at(end))
    share = SHARES[values.sum(axis=1).argmin(), 0]
    return (1 - share) * start + share * end
