"""Outer approximation, after Duran and Grossmann, for convex terms a + c/g and for squares, when each box is a MILP.

A MILP costs far more than a row. So it starts with a fan of tangents, and each choice of integers that it makes is then
solved to the end by LPs. That gives a plan, and tangents with which the choice cannot look better than it is again.
"""

import numpy as np

from ... import tolerances
from ...algebra.sparse import Array
from ..branching import Errors
from ..relaxation import LOWER, UPPER, G
from ..tree import Part, Search, Visit

FAN, WIDEST = 32, 1e3
"""The first tangents of a term, and the most that their denominators differ by."""
AROUND = np.geomspace(0.01, 2.0, 6)
"""A square's first tangents are at these distances from the best point's, in shares of a usual term."""
ROUNDS = 30
"""The most LPs for one choice. Each divides the error by about four."""


class TooManyChoices(Exception):
    """Many choices are about as good as the best, and each takes a MILP of its own."""


class OuterApproximation(Part):
    """It gives up after so many `choices`."""

    name = "outer approximation"

    def __init__(self, choices: float = np.inf) -> None:
        self._has_fan, self._seen, self._choices = False, set[bytes](), choices

    def separate(self, search: Search, visit: Visit) -> bool:
        relaxation, box, z = search.relaxation, visit.node.box, visit.z
        if not self._has_fan:
            self._has_fan, terms = True, np.flatnonzero(relaxation.convex)
            # n ≤ 1, and n = a + c/g
            room = np.maximum(1 - relaxation.shifts, tolerances.PAD)
            least = np.maximum(box[LOWER, G], relaxation.roots**2 / room)[terms]
            g = np.geomspace(least, np.clip(box[UPPER, G, terms], least, WIDEST * least), FAN)
            relaxation.add_cuts(np.tile(terms, FAN), (relaxation.roots[terms] / g).ravel(), lasting=True)
            relaxation.add_squares_around(relaxation.x, [*AROUND, *-AROUND], lasting=True)
            return True
        columns = np.flatnonzero(relaxation.lp.polyhedron.integer)
        if (z[columns] != np.round(z[columns])).any() or z[columns].tobytes() in self._seen:
            return False
        if len(self._seen) >= self._choices:
            raise TooManyChoices
        self._seen.add(z[columns].tobytes())
        relaxation.lp.narrow({j: (own, own) for j, own in zip(columns.tolist(), z[columns].tolist(), strict=True)})
        try:
            return self._refine(search, box, z)
        finally:
            relaxation.lp.narrow({})

    @staticmethod
    def _refine(search: Search, box: Array, z: Array) -> bool:
        relaxation = search.relaxation
        for done in range(ROUNDS):
            errors = Errors.at(relaxation, box, z)
            terms = np.flatnonzero(relaxation.convex & (errors.by_cuts > tolerances.PAD))
            squares = np.flatnonzero(errors.by_squares)
            if not len(terms) and not len(squares):
                return done > 0
            relaxation.add_cuts(terms, errors.slopes[terms], lasting=True)
            relaxation.add_squares(squares, z, lasting=True)
            if not (solution := search.solve(integer=True)).found:
                break
            z = solution.x
        return True
