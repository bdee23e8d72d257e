"""A local search for an early incumbent. It proves nothing; it only lets the branch and bound prune sooner."""

from __future__ import annotations

import numpy as np

from .. import subproblems, tolerances
from ..lp import Gap
from ..ratios import Terms
from ..sparse import Array
from .region import Region
from .session import Incumbent

STEPS = 10
WORTHWHILE = 1e-3
SHARES = np.linspace(0, 1, 33)[1:, None]


def descend(region: Region, terms: Terms, best: Incumbent) -> None:
    """Improve the incumbent by the linear problem (4), reweighted each time to be exact to first order at it."""
    for _ in range(STEPS):
        x, before = best.point, terms.at(best.point).sum()
        if before == 0:
            return
        parts = terms.parts.expanded(1 / terms.parts.bottom.at(x))
        polyhedron, cost = subproblems.linear_test(region.polyhedron, parts, minimax=False)
        cost = cost - parts.bottom.combined(np.maximum(parts.top.at(x), 0), polyhedron.width)
        solution = region.minimize(subproblems.Subproblem(polyhedron, cost), Gap(WORTHWHILE * before, 0.1))
        if not solution.found:
            return
        target = solution.x[: len(x)]
        if (terms.bottom.at(target) > tolerances.FAR * terms.bottom.at(region.point)).any():
            return  # along a ray each step would square the distance
        best.offer(_best_between(terms, x, target) if region.convex else target)
        if terms.at(best.point).sum() > (1 - WORTHWHILE) * before:
            return


def _best_between(terms: Terms, start: Array, end: Array) -> Array:
    def along(first: Array, last: Array) -> Array:
        return (1 - SHARES) * first + SHARES * last

    top, bottom = terms.parts.top, terms.parts.bottom
    values = np.maximum(along(top.at(start), top.at(end)), 0) / along(bottom.at(start), bottom.at(end))
    share = SHARES[values.sum(axis=1).argmin(), 0]
    return (1 - share) * start + share * end
