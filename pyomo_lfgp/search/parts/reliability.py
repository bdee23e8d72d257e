"""Reliability branching on the integer columns, so that one tree serves the integers and the ratios.

A column is chosen by the product of its two pseudocosts: how far a unit step up and down has raised the bound before.
While those are not reliable, they come from strong branching. x ≤ ⌊v⌋ and x ≥ ⌈v⌉ cover every whole x, and a box that
is given up keeps its bound.
"""

import math

import numpy as np

from ... import tolerances
from ...algebra.polyhedron import UNRESOLVED
from ...algebra.presolve import propagated
from ...algebra.sparse import Array, is_fractional
from ...lp import Status
from ..queue import Node
from ..relaxation import G
from ..tree import Part, Search, Visit

MAX_RANGES = 1000
"""The deepest branching on integers. Along a ray it could go on for ever, one whole number at a time."""

TERMS_FIRST = 0.5
"""A term is split first while the terms' errors make up this share of the box's gap."""
FEW = 8, 30
"""The integer columns are decided before any term is split if they are no more than the terms, whose number counts as
the first of these at least and the second at most."""
CANDIDATES, RELIABLE = 4, 2
"""The most columns that are tried out in one box, and the trials after which a column's record is believed."""
LEAST_STEP = 0.01
"""A shorter step to a whole number counts as this long, or its gain would set a huge rate."""
LEAST_GAIN = 1e-6
"""A gain counts as this share of the gap at least, so that a product of two still tells columns apart."""


class ReliabilityBranching(Part):
    name = "reliability branching"

    def __init__(self, integer: Array) -> None:
        self._columns = np.flatnonzero(integer)
        self._pseudocosts, self._samples = np.zeros((2, len(self._columns))), np.zeros(len(self._columns))

    def branch(self, search: Search, visit: Visit) -> list[Node] | None:
        node, z, split = visit.node, visit.z, visit.split
        gap = search.value - node.bound
        gap = gap if gap < math.inf else search.relaxation.unit
        error = visit.errors.total.sum() * search.relaxation.unit
        are_few = len(self._columns) <= min(max(search.relaxation.count, FEW[0]), FEW[1])
        if z[0] < tolerances.LP or (split and error >= TERMS_FIRST * gap and not are_few):
            return None
        x = z[self._columns] / z[0]
        if not len(open_ := np.flatnonzero(is_fractional(x, tolerances.LP))):
            return self._at_tiny_volume(search, visit) if (search.relaxation.read(z)[G] < UNRESOLVED).any() else None
        if len(node.ranges) >= MAX_RANGES:
            return []
        steps = np.array([np.ceil(x) - x, x - np.floor(x)])
        ranked = open_[np.argsort(-self._scores(steps, gap)[open_], kind="stable")]
        tried = {}
        for i in ranked[self._samples[ranked] < RELIABLE][: CANDIDATES * (len(open_) > 1)].tolist():
            tried[i] = [self._strong_branch(search, child) for child in self._children(node, i, x[i])]
            gains = np.fmin([child.bound - node.bound for child in tried[i]], gap)
            self._pseudocosts[:, i] += gains / steps[:, i].clip(LEAST_STEP)
            self._samples[i] += 1
        i = int(open_[self._scores(steps, gap)[open_].argmax()])
        children = tried.get(i) or self._children(node, i, x[i])
        return children[::-1] if steps[0, i] < steps[1, i] else children

    def _at_tiny_volume(self, search: Search, visit: Visit) -> list[Node] | None:
        """An LP cannot see that a switch at 0, or at 1e-10, shuts out a tiny denominator. Propagation can.

        If that leaves the box open, a column that is not exactly whole is split. With no other split, any binary is.
        """
        node, z, split = visit.node, visit.z, visit.split
        polyhedron, columns = search.relaxation.polyhedron, self._columns
        lower, upper = polyhedron.lower.copy(), polyhedron.upper.copy()
        for column, sign, limit in node.ranges:
            (upper if sign > 0 else lower)[column] = limit
        if propagated(polyhedron, lower, upper) is None:
            return [node._replace(bound=math.inf)]
        low, high = lower[columns], upper[columns]
        x = np.clip(z[columns] / z[0], low, high)
        is_open = is_fractional(x, tolerances.CANCELLED)
        if split is None and not is_open.any():
            is_open, x = high - low == 1, low + 0.5
        i = int(is_open.argmax())
        return self._children(node, i, x[i]) if is_open[i] and len(node.ranges) < MAX_RANGES else None

    def _scores(self, steps: Array, gap: float) -> Array:
        usual = self._pseudocosts.sum(axis=1, keepdims=True) / self._samples.sum() if self._samples.any() else gap
        rates = np.where(self._samples > 0, self._pseudocosts / np.maximum(self._samples, 1), usual)
        return np.maximum(rates * steps, LEAST_GAIN * gap).prod(axis=0)

    def _children(self, node: Node, i: int, value: float) -> list[Node]:
        column = int(self._columns[i])
        ranges = (column, -1.0, math.ceil(value)), (column, 1.0, math.floor(value))
        return [node._replace(ranges=(*node.ranges, new)) for new in ranges]

    @staticmethod
    def _strong_branch(search: Search, child: Node) -> Node:
        search.relaxation.set_ranges(child.ranges)
        search.relaxation.aim(search.relaxation.objective)
        solution = search.solve()
        bound = (
            search.value if solution.status is Status.INFEASIBLE else search.relaxation.in_user_units(solution.bound)
        )
        return child._replace(bound=max(child.bound, bound))
