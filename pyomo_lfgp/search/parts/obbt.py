"""Optimisation-based bound tightening (OBBT): minimise and maximise each term's p, g and n over the relaxation.

The relaxation contains every point of the box that is below the cutoff, so each LP's bound is a valid new end. The
constants choose only which ends are tried.
"""

import math

import numpy as np

from ... import tolerances
from ...algebra.sparse import Array
from ...lp import Status
from ..branching import is_wide
from ..queue import Node
from ..relaxation import HUGE, LOWER, UPPER, G, N, P
from ..tree import Part, Search, Visit

WORTH = 0.1
"""A bound is tried only if no point seen lies within this share of the box's width from it."""
DINKELBACH_STEPS = 4
"""The most steps for a least ratio. If they do not reach it, the box keeps its end."""
MATTERS = 0.01
"""A term is tightened if its error is this share of the largest."""
CHUNK = 3
"""Where LPs are large, the box is bounded again after this many terms."""
PAYS, PAID_ROUNDS = 0.12, 2
"""A box is tightened while each round closes the share `PAYS` of its gap, and its children if `PAID_ROUNDS` did."""
WAIT = 8.0
"""The credit that a retry needs in Charnes–Cooper coordinates, where splitting is enough unless a term is wide."""
CEILING_BOXES = 500
"""With more boxes than this left at the end, their ceilings would cost more than they save."""
AROUND = np.geomspace(3e-4, 0.3, 4)
"""Ceilings under a sum of squares rest on tangents at these distances from the optimum."""
SKIPPED, PAYING, RETRIED = 1.0, 0.0, -1.0
"""How OBBT treats a box, as the credit that each unit of the box's work earns."""


class OBBT(Part):
    """Once it stops paying, it is retried at the start of a dive while it has credit.

    credit = the work of the boxes where it was skipped − the work of those where it was retried.
    """

    name = "OBBT"

    def __init__(self) -> None:
        self._credit, self._mode, self._counted = 0.0, PAYING, 0.0
        self._taken, self._rounds, self._gap = 0, 0, math.inf

    def propagate(self, search: Search, visit: Visit) -> Node:
        node, gap = visit.node, search.value - visit.node.bound
        if search.queue.taken != self._taken:  # a new box
            self._credit += self._mode * (search.work - self._counted)
            self._taken, self._rounds, self._counted = search.queue.taken, 0, search.work
            self._mode = PAYING if node.tighten else RETRIED if self._is_due(search, node) else SKIPPED
        if self._mode == SKIPPED or (self._rounds and not gap < (1 - PAYS) * self._gap):
            return node._replace(tighten=self._rounds > PAID_ROUNDS)
        self._rounds, self._gap = self._rounds + 1, gap
        return self._round(search, visit)._replace(tighten=True)

    def _is_due(self, search: Search, node: Node) -> bool:
        """Whether a box in which OBBT had stopped paying gets a retry."""
        if not search.queue.starts_dive:
            return False
        waits = search.relaxation.reference is not None and not is_wide(search.relaxation, node.box).any()
        return self._credit > WAIT * waits

    def _round(self, search: Search, visit: Visit) -> Node:
        """Take the terms with the largest errors first. Where LPs are large, bound the box again after each few."""
        relaxation, pending = search.relaxation, np.ones(search.relaxation.count, bool)
        seen = np.array([relaxation.read(visit.z)[:3]] * 2)  # the least and the greatest p, g and n at any LP point
        chunk = CHUNK if relaxation.lp.polyhedron.is_long else relaxation.count
        while True:
            node, errors, unbounded = visit.node, visit.errors.total, visit.node.box[UPPER, G] >= HUGE
            is_exact = node.box[UPPER, G] - node.box[LOWER, G] <= 2 * tolerances.PAD  # McCormick's rows are then
            wanted = np.flatnonzero(pending & ~is_exact & (unbounded | (errors >= MATTERS * errors.max())))
            terms = np.sort(wanted[np.argsort(-errors[wanted], kind="stable")[:chunk]])
            node = node._replace(box=self._tighten(search, node.box.copy(), terms.tolist(), seen))
            pending[terms] = False
            if len(wanted) <= chunk:
                return node
            visit = search.evaluate(node)
            if not visit.solution.found or search.is_pruned(visit.node.bound):
                return visit.node

    @staticmethod
    def _tighten(search: Search, box: Array, terms: list[int], seen: Array) -> Array:
        relaxation = search.relaxation
        if search.at_root:
            relaxation.narrow_root(box)  # the root shares this array, and so every end that moves below
        for kind, end in ((G, UPPER), (G, LOWER), (P, UPPER), (P, LOWER), (N, UPPER), (N, LOWER)):
            sign = 1.0 if end == LOWER else -1.0
            for i in terms:
                if (kind, end) == (N, LOWER) and is_wide(relaxation, box)[i]:
                    box[end, kind, i] = max(box[end, kind, i], _least_ratio(search, box, i))
                elif not _is_settled(box[:, kind, i], seen[end, kind, i], kind, end):
                    relaxation.aim_at(kind, i, sign)
                    if (solution := search.solve()).found:
                        values = relaxation.read(solution.x)[:3]
                        seen[:] = np.minimum(seen[LOWER], values), np.maximum(seen[UPPER], values)
                        # An error ε in a reduced cost moves p's bound by up to ε · max g.
                        pad = tolerances.PAD * max(1.0, abs(solution.bound), box[UPPER, G, i] if kind == P else 0.0)
                        box[end, kind, i] = sign * max(solution.bound - pad, sign * box[end, kind, i])
            relaxation.set_box(box)
            search.check_root(box)
        return box


def ceilings(search: Search) -> Array | None:
    """The most that each term of the objective can be at an optimum, unless too many boxes remain to ask."""
    relaxation, nodes = search.relaxation, [node for node in search.queue if node.bound <= search.cutoff]
    if len(nodes) > CEILING_BOXES:
        return None
    highest = np.zeros(len(relaxation.sums[0].terms))
    relaxation.add_squares_around(search.best.point, [0.0, *AROUND, *-AROUND], lasting=True)
    for node in nodes:
        relaxation.set_box(node.box)
        relaxation.set_ranges(node.ranges)
        for i in np.flatnonzero(node.box[UPPER, N, : len(highest)] > highest).tolist():
            relaxation.aim(relaxation.columns[N, i], -1.0)
            solution = relaxation.lp.solve(check=False, doubt_infeasible=True, attempts=2)
            if solution.status is Status.INFEASIBLE:
                break
            highest[i] = max(highest[i], min(-solution.bound, node.box[UPPER, N, i]))
    return (highest + tolerances.PAD) * relaxation.unit


def _is_settled(ends: Array, seen: float, kind: int, end: int) -> bool:
    """Whether a value already seen shows that one end of an interval cannot move enough to be worth an LP."""
    span = min(ends[UPPER] - max(ends[LOWER], 0), HUGE)
    room = seen - ends[LOWER] if end == LOWER else ends[UPPER] - seen
    if (kind, end) == (G, LOWER):  # a least denominator matters beside its own size, however long the interval
        return bool(room < max(WORTH * min(span, seen), tolerances.PAD))
    is_clipped = (kind, end) == (P, LOWER) and seen <= 0  # only max(p, 0) matters
    return bool(room < max(WORTH * span, 2 * tolerances.PAD) or is_clipped)


def _least_ratio(search: Search, box: Array, i: int) -> float:
    """A lower bound θ on p/g, or else 0. For a wide term this is far above the least n.

    min (p − θ·g) > 0 over the relaxation proves it. Dinkelbach's steps bring θ down until that holds.
    """
    relaxation = search.relaxation
    if box[LOWER, G, i] < max(relaxation.vanishes_at[i], tolerances.PAD):
        return 0.0  # g may be 0 to an LP, where the sign of p − θ·g says nothing of the ratio
    theta, cost = box[UPPER, N, i], np.zeros(relaxation.lp.polyhedron.width)
    for _ in range(DINKELBACH_STEPS):
        cost[relaxation.columns[:2, i]] = 1, -theta
        relaxation.aim_along(cost)
        solution = search.solve()
        if not solution.found:
            break
        if solution.bound > 0:
            return float(theta)
        theta = min(theta, relaxation.true_values(solution.x)[i]) - tolerances.PAD
        if theta <= box[LOWER, N, i]:
            break
    return 0.0
