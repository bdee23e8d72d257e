"""Hold a sum of ratios at its optimum for the later stages, with what its proof has shown of all the optima."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..algebra.subproblems import Subproblem
from ..region.region import Region
from ..search.sums import HeldSum, TermBounds


class Optima(NamedTuple):
    """The sum is `offset` plus that of `terms`, which are never negative. Each other field only helps.

    `highest` is the most that each term can be at an optimum, and `milp` is a MILP whose cost is the sum. `bounds` and
    `twins` are as in `HeldSum`.
    """

    terms: Terms
    offset: float = 0.0
    highest: Array | None = None
    milp: Subproblem | None = None
    bounds: TermBounds | None = None
    twins: Sequence[Array] = ()
    is_objective: bool = False

    def held(self, region: Region, cap: float) -> Region:
        """The part of a region where the sum is at most `cap`. It is a polyhedron wherever that can be shown."""
        terms, cap, bounds = self.terms, cap - self.offset, self.bounds
        if len(terms) == 1 or cap == 0:
            return region.capped(terms, cap)
        highest = np.full(len(terms), cap) if self.highest is None else self.highest
        if region.known is not None:
            values = terms.exact(region.point)
            if self.milp:
                return region.within(self.milp.costing_at_most(max(cap, values.sum())))
            spread = np.maximum(highest - values, 0)
            is_flat = not terms.norm.is_polyhedral and not region.polyhedron.discrete
            if spread.sum() <= tolerances.SAME_OPTIMUM * max(cap, 0) or (
                is_flat and spread.max() <= tolerances.SAME_FLAT_OPTIMUM * cap
            ):
                return region.capped(terms, values)  # every optimum has these terms
        held = HeldSum(terms, cap, bounds, self.twins, of="objective" if self.is_objective else "level")
        return region.holding(held, highest)
