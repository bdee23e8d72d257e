"""Branch on the binaries whose big M could not be cut down, as on indicator constraints.

If x can really reach 1e9, then x ≤ 1e9·z is beyond a MILP solver: it loses optima, and HiGHS can crash. So such a row
is left out until its binaries are fixed. That is a relaxation, and z = 0 and z = 1 cover it, so the bound holds for any
M. The first plan's cost often bounds x, and one ordinary MILP then does the rest.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.fbbt import fbbt
from ..algebra.polyhedron import Polyhedron
from ..algebra.presolve import excess_factors, tightened
from ..algebra.sparse import Array, Rows, sums
from ..clock import Stopped
from ..lp import Gap, Solution, Status
from ..lp.program import REMOTE

NODES, EFFORT = 400, 300_000
"""The most MILPs, and the most rows and columns that they may have in all."""

Attempt = Callable[[Polyhedron], Solution]


def by_indicators(whole: Polyhedron, cost: Array, gap: Gap, attempt: Attempt) -> tuple[Solution, bool]:
    """Minimise a cost, and say whether the branching sufficed. If not, the subsolver has had the rows as they are.

    `pending` has the open nodes with their bounds, and `closed` the least bound of the others.
    """
    best, closed, is_exact = Solution(Status.INFEASIBLE), math.inf, True
    pending, failure = [(-math.inf, whole)], None
    if not is_huge(whole).any():
        return attempt(whole), True

    def so_far(status: Status) -> Solution:
        return best._replace(status=status, bound=min([closed, best.value, *(bound for bound, _ in pending)]))

    for _ in range(min(NODES, EFFORT // whole.size)):
        while pending and best.found and _is_within(gap, best.value, pending[-1][0]):
            closed = min(closed, pending.pop()[0])
        if not pending:
            return so_far(Status.OPTIMAL if is_exact else Status.PARTIAL) if best.found else failure or best, True
        if best.found and (best.value < gap.enough or gap.nodes is not None):
            return so_far(Status.PARTIAL), True
        bound, part = pending[-1]
        relaxed, left_out = without_huge_rows(part)
        try:
            solution = _lp_first(relaxed, attempt)
        except Stopped:
            if not best.found:
                raise
            return so_far(Status.PARTIAL), True
        if solution.status is Status.UNBOUNDED and not left_out.any():
            return solution, True
        pending.pop()
        if solution.status is Status.INFEASIBLE:
            continue
        if solution.status is Status.FAILED:
            failure = solution
        bound = max(bound, solution.bound)
        broken = left_out & (part.excesses(solution.x) > 0) if solution.found else left_out
        if broken.any():
            j = int(part.rows.col[is_huge(part) & broken[part.rows.row]][0])
            first = 1 - solution.x[j] if solution.found else 0
            pending += [(bound, _fixed(part, j, value)) for value in (1 - first, first)]
            continue
        closed, is_exact = min(closed, bound), is_exact and solution.status is not Status.PARTIAL
        if solution.value < best.value:
            is_first, best = not best.found, solution
            if is_first and pending and not is_huge(near := _no_dearer(whole, cost, best.x)).any():
                pending, closed, is_exact = [(min(own for own, _ in pending), near)], min(closed, best.value), True
    direct = attempt(whole)
    is_borne_out = not best.found or (direct.found and _is_within(gap, direct.value, best.value))
    if is_borne_out or direct.status is Status.UNBOUNDED:
        return direct, False
    return so_far(Status.PARTIAL if direct.status is Status.PARTIAL else Status.OPTIMAL), False


def is_huge(polyhedron: Polyhedron) -> Array:
    """Marks the entries that are such Ms."""
    return excess_factors(polyhedron) >= REMOTE


def _lp_first(polyhedron: Polyhedron, attempt: Attempt) -> Solution:
    """An LP's answer is checked against its duals, which matters most when the point is far out."""
    solution = attempt(polyhedron.relaxed())
    if not polyhedron.discrete or solution.status is Status.INFEASIBLE:
        return solution
    is_integral = solution.found and (solution.x == np.round(solution.x))[polyhedron.integer].all()
    return solution if is_integral else attempt(polyhedron)


def _is_within(gap: Gap, value: float, bound: float) -> bool:
    return value - bound <= max(gap.allowed(value), tolerances.ROUNDING * abs(value))


def without_huge_rows(part: Polyhedron) -> tuple[Polyhedron, Array]:
    """The relaxation, and marks on the rows that it leaves out."""
    left_out = sums(part.rows.row, is_huge(part), part.height) > 0
    return part.without_rows(left_out), left_out


def _fixed(part: Polyhedron, j: int, value: float) -> Polyhedron:
    """The part where a binary has a value. Its Ms move to the rows' ends, where they cancel exactly."""
    rows, is_moved = part.rows, is_huge(part) & (part.rows.col == j)
    shift = sums(rows.row, rows.value * is_moved * value, rows.height)
    lower, upper = part.lower.copy(), part.upper.copy()
    lower[j] = upper[j] = value
    ends = {"row_lower": part.row_lower - shift, "row_upper": part.row_upper - shift}
    rows, integer = rows.holding(rows.value * ~is_moved).nonzero(), part.integer & (lower < upper)
    return replace(part, rows=rows, lower=lower, upper=upper, integer=integer, **ends)


def _no_dearer(whole: Polyhedron, cost: Array, x: Array) -> Polyhedron:
    """A part with every point that costs no more than x, and with its Ms cut down to the bounds that this gives."""
    cutoff = cost @ x + tolerances.SUMMED * np.abs(cost) @ np.abs(x)
    lower, upper = fbbt(whole.with_rows(Rows.single(cost), upper=cutoff))
    margin = upper - lower + whole.scale
    return tightened(whole, np.maximum(whole.lower, lower - margin), np.minimum(whole.upper, upper + margin))
