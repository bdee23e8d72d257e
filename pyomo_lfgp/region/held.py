"""Minimise a linear cost while missed weighted levels are held: the search, with their sums as constraints."""

import math
import sys
from collections.abc import Sequence

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array
from ..lp import Gap, Solution, Status
from ..search.points import Points
from ..search.relaxation import Held, Relaxation
from ..search.tangents import Tangents
from ..search.tightening import Tightening
from ..search.tree import Search, Unbounded
from .session import Session


class _Cheapest:
    """The incumbent for a linear cost."""

    def __init__(self, cost: Array) -> None:
        self.cost, self.point, self.value = cost, np.empty(0), math.inf

    def offer(self, x: Array) -> bool:
        better = bool(self.cost @ x < self.value)
        if better:
            self.point, self.value = x, float(self.cost @ x)
        return better


def minimize_linear(
    session: Session, polyhedron: Polyhedron, cost: Array, held: Sequence[Held], known: Array | None, gap: Gap
) -> Solution:
    """Minimise a linear cost over the points of a polyhedron that keep the held sums."""
    lp, best = session.lp, _Cheapest(cost)
    lp.load(polyhedron)
    lp.set_cost(cost if known is not None else 0 * cost)
    outer = lp.solve(gap=gap, doubt_infeasible=True)
    if outer.status in (Status.INFEASIBLE, Status.FAILED):
        return outer
    x = outer.x[: session.width] if known is None else known
    if known is not None:
        # Holding each term where it is gives a polyhedron inside the region, and so a first incumbent.
        inner = polyhedron
        for terms, _ in held:
            inner = subproblems.capped(inner, terms, terms.exact(x), x)
        lp.load(inner)
        lp.set_cost(np.pad(cost, (0, inner.width - len(cost))))
        start = lp.solve(gap=gap)
        if start.status is Status.UNBOUNDED:
            return start
        if start.found:
            best.offer(start.x[: len(cost)])
            if best.value - outer.bound <= max(gap.absolute, gap.relative * abs(best.value)):
                return Solution(Status.OPTIMAL, best.point, best.value, min(outer.bound, best.value))
    search = Search(Relaxation(session.new_lp(), polyhedron, held, x, cost), best, [Points(), Tangents(), Tightening()])
    try:
        search.run(Gap(max(gap.absolute, tolerances.LP * search.relaxation.unit), gap.relative), sys.maxsize)
    except Unbounded:
        return Solution(Status.UNBOUNDED)
    if best.value == math.inf:
        return search.failure or Solution(Status.FAILED if search.queue.stuck else Status.INFEASIBLE)
    return Solution(Status.OPTIMAL, best.point, best.value, search.bound)
