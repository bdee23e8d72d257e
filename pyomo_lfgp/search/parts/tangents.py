"""A separator: the tangents of n ≥ s²/g and of n², added where they are the larger part of a term's error."""

import numpy as np

from ... import tolerances
from ...algebra.sparse import Array, is_fractional
from ..queue import Node
from ..relaxation import Relaxation
from ..tree import Part, Search, Visit

WORTH_A_ROW = 0.02
"""A term gets a tangent if that cures this share of the largest error that only branching can cure."""
WORTH_A_SOLVE = 0.5
"""The LP is solved again if the tangents together cure this share of what branching could."""
ROUGH = 1e-3
"""While an integer is a fraction, squares may err by this share of their sum."""
RETURNS = 50
"""The most in one search."""


class Tangents(Part):
    name = "tangent cuts"

    def separate(self, search: Search, visit: Visit) -> bool:
        relaxation, errors, z = search.relaxation, visit.errors, visit.z
        least, cured = WORTH_A_ROW * errors.by_branching.max(), errors.by_cuts.sum()
        if len(terms := np.flatnonzero(errors.by_cuts > max(tolerances.PAD, least))):
            relaxation.add_cuts(terms, errors.slopes[terms], z)
        if len(squares := np.flatnonzero(errors.by_squares > least)):
            relaxation.add_squares(squares, z)
            if errors.by_squares.sum() > ROUGH or _is_whole(relaxation, z):
                terms, cured = squares, cured + errors.by_squares.sum()
        return len(terms) > 0 and cured >= WORTH_A_SOLVE * errors.by_branching.sum()


class Returns(Part):
    """A box that ran out of rounds, and has nothing to split, is taken again for more tangents of its squares."""

    name, _returns = "returns to a box", RETURNS

    def branch(self, search: Search, visit: Visit) -> list[Node] | None:
        is_due = self._returns and visit.errors.by_squares.any() and _is_whole(search.relaxation, visit.z)
        if visit.split or not is_due:
            return None
        self._returns -= 1
        return [visit.node._replace(tighten=False)]


def _is_whole(relaxation: Relaxation, z: Array) -> bool:
    x = relaxation.point(z, relaxation.polyhedron.width)[relaxation.polyhedron.integer]
    return not is_fractional(x, tolerances.LP).any()
