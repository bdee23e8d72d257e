"""Coefficient tightening: cut a big M on a binary down to what its row needs.

An LP takes 1e-9 for 0, so x ≤ 1e9·y lets x reach 1 with y "off", and our own search has no presolve to prevent that.
The tightening holds for any data: it uses only bounds that are proven, and it adds those bounds to the polyhedron,
since the row that implied them may be the one that changes. They are widened first, so they never bind.
"""

from contextlib import suppress

import numpy as np

from ..algebra.fbbt import fbbt
from ..algebra.presolve import LOOSE, binaries, columns_of, excess_factors, tightened
from ..algebra.sparse import unit_vector
from ..lp import Gap
from ..region.indicators import without_huge_rows
from ..region.region import MILP_COST, Empty, Region, SubsolverFailure

HUGE = 1e3
"""One that is this many times the rest of its row is worth optimising that row's columns for their bounds."""
ROUGH = Gap(relative=0.5, nodes=100)
"""How far such a MILP is solved."""
MOST_SCALED = 1e6
"""It is scaled so that the bounds to beat are within about this. No dual checks a MILP solver that is out of range."""


def without_big_ms(region: Region) -> Region:
    """The same integer points. Bounds come from propagation and, where they are wide and that is cheap, from OBBT."""
    polyhedron = region.polyhedron
    binary, factors = binaries(polyhedron), excess_factors(polyhedron)
    if not (factors > LOOSE).any():
        return region
    bounds = np.array(fbbt(polyhedron))
    beside = columns_of(polyhedron, factors > HUGE) & ~binary
    relaxed = region.relaxed()
    for own, cost in ((without_huge_rows(polyhedron)[0].relaxed(), 1), (polyhedron, MILP_COST)):
        reach = np.nan_to_num(np.abs(bounds).max(axis=0), posinf=0) * beside * own.discrete
        over = relaxed.within(own.scaled_for(reach / MOST_SCALED))
        ends, columns = np.nonzero(beside & (np.abs(bounds) > LOOSE * polyhedron.scale))
        for end, j in zip(ends, columns, strict=True) if region.affords(cost * len(columns)) else ():
            sign = -1.0 if end else 1.0
            with suppress(Empty, SubsolverFailure):
                least = over.lowest(sign * unit_vector(polyhedron.width, int(j)), ROUGH, partial=True).bound
                bounds[end, j] = sign * max(least, sign * bounds[end, j])
    margin = np.ceil(np.abs(bounds[1] - bounds[0]) / polyhedron.scale + 1) * polyhedron.scale
    lower, upper = np.maximum(polyhedron.lower, bounds[0] - margin), np.minimum(polyhedron.upper, bounds[1] + margin)
    return region.within(tightened(polyhedron, lower, upper))
