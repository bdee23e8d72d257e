"""Farkas's certificate that linear rows cannot hold together, found as the point of an LP, so that it needs no duals.

For rows a·x ≤ b it is y ≥ 0 with Σ y·a = 0 and Σ y·b = −1. The rows that a vertex of this set uses are irreducible:
without any one of them, the rest are linearly independent.
"""

import numpy as np

from ...algebra import subproblems
from ...algebra.sparse import Array, nonzero_or_one, unit_vector
from ...lp import LP
from ..members import NOBODY
from .system import System

UNUSED = 1e-11
"""A multiplier this small beside the largest is rounding."""


def certificate(lp: LP, system: System, costs: Array, origin: Array) -> Array | None:
    """Marks the members of a cheap certificate, if there is one. The rows are measured from `origin`."""
    members, polyhedron = system.members, system.polyhedron
    rows, limits, places = polyhedron.inequalities()
    lower = np.where(polyhedron.lower > system.domains[0], members.of_lower, NOBODY)
    upper = np.where(polyhedron.upper < system.domains[1], members.of_upper, NOBODY)
    owner, slack = np.concatenate([system.owner, system.owner, lower, upper])[places], limits - rows.at(origin)
    if not (slack < 0).any():
        return None
    rows = rows.scaled(polyhedron.scale).without_constant()
    lengths = nonzero_or_one(rows.norms(np.ones(polyhedron.width)))
    rows, slack = rows.times(1 / lengths), slack / lengths
    vectors = rows.plus(polyhedron.width, slack / -slack.min()).nonzero()
    wanted = -unit_vector(polyhedron.width + 1, polyhedron.width)
    program = subproblems.combination(vectors, wanted, np.append(costs, 0.0)[owner], size=1.0)
    if not len(y := lp.minimize(*program, attempts=2).x[1:]):
        return None
    return members.totals(owner, y > UNUSED * y.max()) > 0
