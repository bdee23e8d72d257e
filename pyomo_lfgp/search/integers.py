"""A branching rule for integer columns in the chart, where the subsolver cannot keep them whole."""

import math

import numpy as np

from .. import tolerances
from .queue import Node
from .tree import Part, Search, Visit

MAX_RANGES = 1000
"""The deepest branching on integers. Along a ray it could go on for ever, one whole number at a time."""
TERMS_FIRST = 0.5
"""A term is split first while the terms' errors make up this share of the box's gap."""


class Integers(Part):
    def branch(self, search: Search, visit: Visit) -> list[Node] | None:
        (node, z, errors, split), polyhedron = visit, search.relaxation.polyhedron
        error = (errors.by_branching.sum() + errors.by_cuts.sum()) * search.relaxation.unit
        if z[0] < tolerances.LP or (split and error >= TERMS_FIRST * (search.value - node.bound)):
            return None
        x = search.relaxation.point(z, polyhedron.width)
        fractional = np.abs(x - np.round(x)) > tolerances.FEASIBLE * np.maximum(1, np.abs(x))
        if not len(columns := np.flatnonzero(polyhedron.integer & fractional)):
            return None
        j = int(columns[np.abs(x[columns]).argmin()])  # the smallest is the likeliest to have few values left
        ranges = ((j, -1.0, math.ceil(x[j])), (j, 1.0, math.floor(x[j]))) if len(node.ranges) < MAX_RANGES else ()
        return [node._replace(whole=False, ranges=(*node.ranges, new)) for new in ranges]
