"""Variable upper bound cuts. If a binary y at 0 forces x ≥ 0 to 0, then x ≤ y times the most that x can be.

One capacity row over many flows says this only for their sum, which lets an LP open a depot by a sliver.
"""

import numpy as np

from ...algebra.fbbt import fbbt_pass
from ...algebra.polyhedron import Polyhedron
from ...algebra.presolve import binaries
from ...algebra.sparse import Rows, sums
from ..pool import SLACK
from ..tree import Part, Search, Visit

BREACH = 0.02
"""A cut is added when the LP point breaks it by this share of the variable's range."""


def vub_rows(polyhedron: Polyhedron) -> Rows:
    """All such cuts, as rows ≤ 0 in shares of each variable's range."""
    lower, upper = fbbt_pass(polyhedron, polyhedron.lower, polyhedron.upper)
    binary = binaries(polyhedron)
    rows = Rows.stack([polyhedron.rows, polyhedron.rows.times(-1)]).nonzero()
    switch = binary[rows.col] & (rows.value < 0)
    flow = (rows.value > 0) & (polyhedron.lower[rows.col] == 0)
    closed = np.concatenate([polyhedron.row_upper, -polyhedron.row_lower]) == 0
    closed &= (sums(rows.row, switch, rows.height) == 1) & (sums(rows.row, ~switch & ~flow, rows.height) == 0)
    owner = sums(rows.row, rows.col * switch, rows.height).astype(int)
    chosen = closed[rows.row] & flow & ((upper > np.maximum(lower, 0)) & (upper < np.inf))[rows.col]
    flows = rows.col[chosen]
    return Rows.each(flows, 1 / upper[flows]).plus(owner[rows.row[chosen]], -1.0)


class VariableUpperBounds(Part):
    name = "variable upper bound cuts"

    def __init__(self, rows: Rows) -> None:
        self._rows = rows

    def separate(self, search: Search, visit: Visit) -> bool:
        broken = np.flatnonzero(self._rows.at(visit.z) > BREACH * max(visit.z[0], 0) + SLACK)
        if len(broken):
            search.relaxation.add_rows(self._rows.take(broken))
        return len(broken) > 0
