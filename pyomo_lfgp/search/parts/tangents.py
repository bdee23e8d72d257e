"""A separator: the tangents of n ≥ s²/g and of n², added where they are the larger part of a term's error."""

import numpy as np

from ... import tolerances
from ...algebra.sparse import Array
from ..branching import Errors
from ..queue import Node
from ..relaxation import PAD, Relaxation
from ..tree import Part, Search, Visit

WORTH_A_ROW = 0.02
"""A term gets a tangent if that cures this share of the largest error that only branching can cure."""
WORTH_A_SOLVE = 0.5
"""The LP is solved again if the tangents together cure this share of what branching could."""
ROUGH = 1e-3
"""While an integer is a fraction, squares may err by this share of their sum."""
RETURNS = 50
"""The most times that a box which needs only more tangents of squares is taken again."""


class Tangents(Part):
    name = "tangent cuts"

    def __init__(self) -> None:
        self._returns = RETURNS

    def separate(self, search: Search, box: Array, z: Array) -> bool:
        relaxation, errors = search.relaxation, Errors.at(search.relaxation, box, z)
        least, cured = WORTH_A_ROW * errors.by_branching.max(), errors.by_cuts.sum()
        if len(terms := np.flatnonzero(errors.by_cuts > max(PAD, least))):
            relaxation.add_cuts(terms, errors.slopes[terms], z)
        if len(squares := np.flatnonzero(errors.by_squares > least)):
            relaxation.add_squares(squares, z)
            if errors.by_squares.sum() > ROUGH or _is_whole(relaxation, z):
                terms, cured = squares, cured + errors.by_squares.sum()
        return len(terms) > 0 and cured >= WORTH_A_SOLVE * errors.by_branching.sum()

    def branch(self, search: Search, visit: Visit) -> list[Node] | None:
        if visit.split or not (
            self._returns and visit.errors.by_squares.any() and _is_whole(search.relaxation, visit.z)
        ):
            return None
        self._returns -= 1
        return [visit.node._replace(tighten=False)]


def _is_whole(relaxation: Relaxation, z: Array) -> bool:
    x = relaxation.point(z, relaxation.polyhedron.width)[relaxation.polyhedron.integer]
    return bool((np.abs(x - np.round(x)) <= tolerances.LP * np.maximum(1, np.abs(x))).all())
