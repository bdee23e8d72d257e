"""The points that a stage may still use, and the one way to minimise a linear cost over them.

A region is a polyhedron, possibly with integer columns, cut down by the sums of ratios that it holds. Those are not
convex, so there a linear program becomes a search. The methods above do not see the difference.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.bodies import Body
from ..algebra.polyhedron import Polyhedron
from ..algebra.presolve import presolved
from ..algebra.ratios import Terms
from ..algebra.reductions import Reduction
from ..algebra.sizes import fitted, is_far
from ..algebra.sparse import Array, Rows, padded, unit_vector
from ..algebra.subproblems import Subproblem
from ..clock import Stopped
from ..lp import EXACT, LP, Gap, Solution, Status
from ..lp.program import has_remote_bounds
from ..search.sums import HeldSum
from .estimate import Ceiling, Estimate
from .held import minimize_linear
from .indicators import by_indicators, is_huge
from .restriction import inside
from .session import Session
from .zoom import resolved

AFFORDABLE = 30_000
"""The rows and columns, over all its LPs, of a task that takes a fraction of a second."""
MILP_COST = 25
"""About how many LPs a rough MILP is worth."""
IN_RANGE = 1e4
"""A MILP whose relaxation's optimum is far out is scaled so that this has about this size."""


class Empty(Exception):
    """The region has no point: every attempt at its LP says so, or a search has closed every box.

    A heuristic that works in a part of the region must catch this, since an empty part proves nothing.
    """


class SubsolverFailure(Stopped):
    def __init__(self, solution: Solution) -> None:
        detail = solution.detail or "it called a feasible subproblem infeasible"
        super().__init__("solverFailure", f"The subsolver failed on every attempt at one subproblem: {detail}.")


@dataclass(frozen=True, eq=False)
class Region:
    """`gap` is the relative gap of what is minimised over it. `known` is a point of it, once one has been seen.

    `reductions` map a subproblem's point back to a plan, and `ceilings` are the finished stages, against which a plan
    is checked. The points of a relaxation are no plans, and need keep only the model's linear rows.
    """

    session: Session
    polyhedron: Polyhedron
    gap: float
    held: tuple[HeldSum, ...] = ()
    known: Array | None = None
    reductions: tuple[Reduction, ...] = ()
    ceilings: tuple[Ceiling, ...] = ()
    is_relaxation: bool = False

    @staticmethod
    def of(session: Session) -> Region:
        """The model's linear rows and bounds."""
        return Region(session, session.problem.polyhedron, session.gap)

    @property
    def convex(self) -> bool:
        return not self.held and not self.polyhedron.discrete

    def affords(self, count: int) -> bool:
        """Whether this many LPs are cheap enough to spend on something that only helps."""
        return count * self.polyhedron.size <= AFFORDABLE

    @property
    def near_limit(self) -> float:
        return tolerances.NEAR_LIMIT_INTEGER if self.polyhedron.discrete else tolerances.NEAR_LIMIT

    @property
    def point(self) -> Array:
        assert self.known is not None, "anchored() comes first"
        return self.known

    def anchored(self) -> Region:
        """The region with a known point. Raises `Empty` if it has none."""
        if self.known is not None:
            return self
        return self.at(self.lowest(np.zeros(1)).x)

    def plan(self, x: Array) -> Array:
        """A subproblem's point, mapped back, and without the columns that the subproblem added."""
        x = x if len(x) == self.session.width else x[: self.session.width]
        for reduction in () if self.is_relaxation else self.reductions:
            x = reduction.invert(x)
        return x

    def accepts(self, x: Array) -> bool:
        """Whether a plan keeps the model's constraints and the finished stages, whatever scales its LP had."""
        problem = self.session.problem
        return not problem.polyhedron.broken(x).any() and (
            self.is_relaxation
            or (all(body.holds(x) for body in problem.sums) and all(ceiling.is_kept(x) for ceiling in self.ceilings))
        )

    def contains(self, x: Array) -> bool:
        """Whether a plan from elsewhere is one of its points. Unlike `accepts`, this allows no drift within a gap."""
        polyhedron, n = self.polyhedron, len(x)
        return (
            bool(((polyhedron.lower[:n] <= x) & (x <= polyhedron.upper[:n])).all())
            and polyhedron.admits(x)
            and all(held.keeps(x) for held in self.held)
            and all(own.evaluate(x) <= cap + own.noise_at(x) for own, cap in self.ceilings)
        )

    def at(self, x: Array) -> Region:
        """The region with this known point, widened by the little that it takes to contain it exactly."""
        x = self.plan(x)
        held = tuple(hold._replace(cap=max(hold.cap, hold.terms.total(x))) for hold in self.held)
        return replace(self, polyhedron=self.polyhedron.admitting(x), held=held, known=x)

    def resized(self, x: Array, tokens: bool = False) -> Region:
        """The region with the sizes of a point, or the region itself if its own are not far from those."""
        problem, polyhedron = self.session.problem, self.polyhedron
        if not is_far(problem, polyhedron.scale, x, tokens):
            return self
        scale, (before, added) = fitted(problem, x, tokens), np.split(polyhedron.scale, [self.session.width])
        if (scale == before).all():
            return self
        return self.within(replace(polyhedron, scale=np.concatenate([scale, added])))

    def confined(self) -> Region:
        """The same points at their own scale, if the bounds and the holds confine some columns to a token's size."""
        polyhedron, x = self.polyhedron, self.known
        if x is None:
            return self
        whole = padded(x, polyhedron.width)
        if polyhedron.zoomed(whole, closely=True) is None or (near := presolved(polyhedron, 1.0)) is None:
            return self
        is_kept = (near.snapped(whole)[: len(x)] == x).all()
        return self.within(near) if is_kept and (near.scale != polyhedron.scale).any() else self

    def reduced(self, reduction: Reduction) -> Region:
        return replace(self, reductions=(*self.reductions, reduction))

    @property
    def bodies(self) -> list[Body]:
        """The sums of ratios whose goals' columns are tied to them."""
        return [own for own in self.reductions if isinstance(own, Body)]

    def under(self, function: Estimate, cap: float) -> Region:
        """The region that accepts no plan in which a function exceeds a cap."""
        return replace(self, ceilings=(*self.ceilings, Ceiling(function.copy(), cap)))

    def coarseness(self, x: Array) -> float:
        """The most by which a held sum's cap, from its floors, exceeds its size at a point. A search loses that."""
        return max((held.cap / held.source.size(x) for held in self.held if held.source), default=0.0)

    def with_rows(self, rows: Rows, lower: Array | float = -np.inf, upper: Array | float = 0.0) -> Region:
        """The part where lower ≤ rows ≤ upper, as they are at the known point."""
        return self.within(self.polyhedron.with_rows(rows, lower, upper))

    def within(self, polyhedron: Polyhedron, keeps_point: bool = True) -> Region:
        """The region in a polyhedron that extends its own."""
        return replace(self, polyhedron=polyhedron, known=self.known if keeps_point else None)

    def capped(self, terms: Terms, caps: Array | float) -> Region:
        """The part where each term is at most its cap, or at most its value at the known point if that is more."""
        if self.known is not None:
            caps = np.maximum(caps, terms.exact(self.known))
        return self.within(subproblems.capped(self.polyhedron, terms, caps, self.known))

    def holding(self, held: HeldSum, ceilings: Array) -> Region:
        """The part where the terms add up to at most their cap, given that none exceeds its ceiling there."""
        if held.of != "body":
            # An LP's tolerance on each term adds up, and the slack must be more than that.
            slack = min(tolerances.HOLD * len(held.terms) / 4, self.gap / 4, tolerances.MAX_HOLD)
            held = held._replace(slack=max(slack, tolerances.HOLD))
        if self.known is not None:
            held = held._replace(cap=max(held.cap, held.terms.total(self.known)))
        return replace(self.capped(held.terms, ceilings), held=(*self.held, held))

    def relaxed(self) -> Region:
        """A convex region that contains this one."""
        return replace(self, polyhedron=self.polyhedron.relaxed(), held=(), is_relaxation=True)

    def around(self) -> Region:
        """A convex part of the region: the integers stay as at the known point, and each held sum is made linear."""
        polyhedron = inside(self.polyhedron.with_integers_of(self.point), self.held, self.point)
        return replace(self, polyhedron=polyhedron, held=())

    def is_pinned(self) -> bool:
        """Whether the region has binary columns only, and no point where they differ from the known point's."""
        polyhedron, x = self.polyhedron, self.point
        integer, lower, upper = (own[: len(x)] for own in (polyhedron.integer, polyhedron.lower, polyhedron.upper))
        if self.held or not integer.any() or (upper - lower > 1)[integer].any():
            return False
        cost = np.where(x > lower, 1.0, -1.0) * integer
        cost[0] = -cost @ x
        return self.lowest(cost, Gap(absolute=0.5, enough=-0.5)).bound > -0.75

    def lowest(self, cost: Array, gap: Gap = EXACT, partial: bool = False) -> Solution:
        """Minimise a cost, which may leave out the last columns."""
        return self.minimize(Subproblem(self.polyhedron, padded(cost, self.polyhedron.width)), gap, partial)

    def face(self, cost: Array) -> Region | None:
        """The part where all that has a price at a cost's optimum stays at its end, as it does at every optimum.

        The known point must be one. None unless the LP is long, and so has a use for this.
        """
        lp, polyhedron = self.session.lp, self.polyhedron
        with suppress(Stopped):
            is_solved = polyhedron.is_long and self.lowest(cost).found
            if is_solved and lp.polyhedron is polyhedron and (priced := lp.priced()):
                return self.within(polyhedron.face(self.point, *priced))
        return None

    def minimize(self, subproblem: Subproblem, gap: Gap = EXACT, partial: bool = False) -> Solution:
        """Solve a subproblem that extends the region's polyhedron and keeps its points.

        The status is OPTIMAL or UNBOUNDED, or PARTIAL if `partial` allows it. A region with a known point is never
        found empty: the held levels are loosened, and if that does not help the subsolver has failed.
        """

        def attempt(polyhedron: Polyhedron) -> Solution:
            session = self.session
            if self.held:
                return minimize_linear(session, polyhedron, subproblem.cost, self.held, self.known, gap)
            if not polyhedron.discrete or not session.branches_on_ms:
                return directly(polyhedron)
            solution, was_enough = by_indicators(polyhedron, subproblem.cost, gap, directly)
            if not was_enough:
                session.stop_branching_on_ms()
            return solution

        def directly(polyhedron: Polyhedron) -> Solution:
            lp = self.session.lp
            if polyhedron.discrete and has_remote_bounds(polyhedron) and not is_huge(polyhedron).any():
                polyhedron = _scaled_for_relaxation(lp, polyhedron, subproblem.cost)
            start = self.session.start.hint if self.known is None else self.known
            return lp.minimize(polyhedron, subproblem.cost, gap=gap, doubt_infeasible=True, start=start)

        def is_sound(solution: Solution) -> bool:
            value = abs(solution.value)
            is_close = solution.value - solution.bound <= gap.absolute + (gap.relative + tolerances.FEASIBLE) * value
            return (is_close or solution.status is Status.PARTIAL) and self.accepts(self.plan(solution.x))

        solution = self.persist(subproblem.polyhedron, attempt)
        solution = resolved(subproblem.polyhedron, solution, attempt, is_sound)
        model = self.session.problem.polyhedron
        if solution.status is Status.OPTIMAL and (finer := subproblem.polyhedron.sharpened(model, solution.x)):
            solution = again if (again := attempt(finer)).found else solution
        if solution.found and not self.is_relaxation:
            self.session.found(self.plan(solution.x))
        if solution.status is Status.PARTIAL and not partial:
            self.session.clock.check()
        return solution

    def persist(self, polyhedron: Polyhedron, attempt: Callable[[Polyhedron], Solution]) -> Solution:
        """Try something on a polyhedron, with ever more slack in the rows that the solver added, until it works."""
        for slack in tolerances.LOOSENINGS:
            solution = attempt(polyhedron.loosened(self.session.problem.polyhedron.height, slack))
            if solution.status is Status.INFEASIBLE and self.known is None:
                raise Empty
            if solution.status not in (Status.INFEASIBLE, Status.FAILED):
                return solution
            if self.known is not None:  # rounding in a held row can cut off the very point that it was made for
                polyhedron = polyhedron.admitting(self.known).scaled_for(self.known)
        raise SubsolverFailure(solution)

    def peak(self, form: Array) -> float:
        """An upper bound on an affine form, from the variables' bounds if they give a near one and else from an LP."""
        polyhedron, row = self.polyhedron, Rows.single(form)
        most = float(row.extent(polyhedron.lower, polyhedron.upper)[1][0])
        return most if most <= tolerances.FAR * row.size(polyhedron.scale)[0] else -self.relaxed().lowest(-form).bound

    def has_bounded_denominators(self, terms: Terms) -> bool:
        den = terms.den
        return self.peak(den.combined(1 / den.norms(self.polyhedron.scale), self.session.width)) < np.inf

    def fullest(self, den: Rows, usual: Array, gap: Gap) -> Array:
        """A point with about the greatest share s ≤ 1 such that each denominator is at least s times its usual size."""
        polyhedron, (share,) = self.polyhedron.with_columns(np.ones(1), upper=1.0)
        polyhedron = polyhedron.with_rows(den.nonzero().plus(share, -usual), 0.0, np.inf)
        return self.plan(self.within(polyhedron).lowest(-unit_vector(polyhedron.width, share), gap).x)

    def nearest(self, terms: Terms, caps: Array | float | None) -> Array | None:
        """A point with small denominators among those whose terms are at most their caps, if one can be found."""
        polyhedron = self.polyhedron if caps is None else subproblems.capped(self.polyhedron, terms, caps, self.known)
        cost = terms.den.combined(1 / terms.den.norms(polyhedron.scale), polyhedron.width)
        try:
            solution = self.within(polyhedron, keeps_point=False).lowest(cost, Gap(0, 0.5))
        except (Empty, SubsolverFailure):
            return None
        return self.plan(solution.x) if solution.found else None


def _scaled_for_relaxation(lp: LP, polyhedron: Polyhedron, cost: Array) -> Polyhedron:
    """If the cost leads out to a remote bound, so may the MILP's optimum, and a MILP solver loses it out there."""
    x = lp.minimize(polyhedron.relaxed(), cost).x
    return polyhedron.scaled_for(x / IN_RANGE) if len(x) else polyhedron
