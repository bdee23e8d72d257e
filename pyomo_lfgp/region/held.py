"""Minimise a linear cost while sums of ratios are held: the search, with those sums as constraints."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array
from ..clock import Stopped
from ..lp import Gap, Solution, Status
from ..search.driver import branch_and_bound
from ..search.parts.outer import TooManyChoices
from ..search.relaxation import Relaxation
from ..search.slp import FINE, SLP
from ..search.sums import HeldSum
from ..search.tree import Part, Search, Unbounded
from .restriction import inside, without_drift, without_slack
from .session import Session

OWN_INTEGERS = 50
"""The search branches on up to this many integer columns itself. With more, each box is a MILP."""
FEW_INTEGERS, CHOICES = 12, 2
"""With more integer columns than the first, convex sums get outer approximation first, for so many choices."""
LOCAL = Gap(nodes=0)
"""Asks for a descent from the known point, and no search."""
SPACING = 1.1
"""After a repair that gains nothing, the next waits until the search has grown by this factor."""


class _Cheapest:
    """The incumbent for a linear cost."""

    def __init__(self, cost: Array) -> None:
        self.cost, self.point, self.value = cost, np.empty(0), math.inf

    def offer(self, x: Array) -> bool:
        better = bool(self.cost @ x < self.value)
        if better:
            self.point, self.value = x, float(self.cost @ x)
        return better

    def is_within(self, gap: Gap, bound: float) -> bool:
        return self.value < math.inf and self.value - bound <= gap.allowed(self.value)


class _Repair(Part):
    """A heuristic. Few LP points keep the sums, but with their denominators fixed one more LP often finds one."""

    def __init__(self, slp: SLP, best: _Cheapest) -> None:
        self._slp, self._best, self._next = slp, best, 2.0

    def bounded(self, search: Search) -> None:
        taken = search.queue.taken
        if taken >= self._next and len(search.latest) >= self._slp.width:
            x = search.relaxation.point(search.latest, self._slp.width)
            if is_better := search.statistics.run(
                "fixed denominators", lambda: self.offer(self._slp.with_fixed_denominators(x))
            ):
                search.set_cutoff()
            self._next = taken + 1 if is_better else max(taken + 1, SPACING * taken)

    def offer(self, x: Array | None) -> bool:
        return x is not None and self._slp.value(x) < math.inf and self._best.offer(x)


def minimize_linear(
    session: Session, polyhedron: Polyhedron, cost: Array, held: Sequence[HeldSum], known: Array | None, gap: Gap
) -> Solution:
    """Minimise a linear cost over the points of a polyhedron that keep the held sums.

    The bound is the polyhedron's, which contains those points, or the least over the search's boxes, which cover them.
    """
    lp, best = session.lp, _Cheapest(cost)
    first, hint = (0 * cost, session.start.hint) if known is None else (cost, None)
    outer = lp.minimize(polyhedron, first, gap=gap, doubt_infeasible=True, start=hint)
    if outer.status in (Status.INFEASIBLE, Status.FAILED):
        return outer
    x = outer.x[: session.width] if known is None else known
    if known is not None:
        # Holding each term where it is gives a polyhedron inside the region, and so a first incumbent.
        start = lp.minimize(inside(polyhedron, held, x), cost, gap=gap, start=x)
        if start.status is Status.UNBOUNDED:
            return start
        # It can be too thin for an LP, or so steep that a leak keeps a sum. The known point is in it for certain.
        if not start.found or not all(own.keeps(start.x) for own in held):
            start = lp.minimize(polyhedron.through(x), cost, gap=gap, start=x)
        if start.found:
            best.offer(start.x[: len(cost)])
    bound, search, finished = outer.bound if known is not None else -math.inf, None, True
    try:
        if not best.is_within(gap, bound):
            repair = _Repair(slp := SLP(session.new_lp(), polyhedron, held, x, cost), best)
            if len(best.point):
                session.log.statistics.run("successive LP", lambda: repair.offer(slp.run(best.point, *FINE)))
        if gap is LOCAL:
            finished = False
        elif not best.is_within(gap, bound):
            # A ray of a box shows nothing unless the box has an integer point, which only a MILP says.
            count = polyhedron.integer.sum()
            attempts = [(not lp.warm or count > OWN_INTEGERS or outer.status is Status.UNBOUNDED, math.inf)]
            if not attempts[0][0] and count > FEW_INTEGERS and all(own.is_convex for own in held):
                attempts.insert(0, (True, CHOICES))
            for milp, choices in attempts:
                bound = max(bound, search.bound) if search else bound
                relaxation = Relaxation(session.new_lp(), polyhedron, held, x, cost, milp=milp)
                search = branch_and_bound(relaxation, best, session.log.statistics, [repair], choices=choices)
                tolerance = Gap(max(gap.absolute, tolerances.LP * relaxation.unit), gap.relative)
                with suppress(TooManyChoices):
                    finished = search.run(tolerance, math.inf if gap.nodes is None or known is None else gap.nodes)
                    break
    except Unbounded:
        return Solution(Status.UNBOUNDED)
    except Stopped:
        if not session.clock.stopped or best.value == math.inf:
            raise
    if best.value == math.inf:  # only a search that has closed every box shows that there is no point
        is_closed = search is not None and finished and not search.queue.stuck
        return (search and search.failure) or Solution(Status.INFEASIBLE if is_closed else Status.FAILED)
    bound = min(max(bound, search.bound) if search else bound, best.value)
    status = Status.OPTIMAL if finished and not session.clock.stopped else Status.PARTIAL
    solution = Solution(status, best.point, best.value, bound)
    if status is Status.PARTIAL or best.value - outer.bound <= tolerances.LP * abs(best.value):
        return solution  # at the polyhedron's own optimum, the slack has bought nothing
    solution = without_drift(session.new_lp, polyhedron, cost, held, solution, gap)
    return without_slack(lp, polyhedron, cost, held, solution, gap)
