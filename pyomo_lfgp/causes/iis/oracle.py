"""Decide whether a system is infeasible: by an LP, then a MILP if it has integers, then a search if it has sums."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ... import tolerances
from ...algebra import subproblems
from ...algebra.fbbt import fbbt
from ...algebra.polyhedron import UNRESOLVED, ZOOM_REACH, ZOOMS, Polyhedron
from ...algebra.presolve import presolved
from ...algebra.sparse import Array, Rows, nearest_power_of_two
from ...clock import Metered, Stopped
from ...errors import ModelError
from ...lexicographic.hard import hard_region
from ...lp import Gap, Status
from ...region.region import Empty
from ...region.session import Log, Session
from ..members import NOBODY
from .system import System

NODES = 1000
"""A MILP is left undecided after this many nodes."""
SET_BRANCHES = 100
"""The same for branching on special ordered sets, which is needed once a member's bounds have been dropped."""
WIDE, REACH = 1e4, 100
"""A whole number with more values than the first is tried within the second of the relaxation's, before all of them."""
DIVE, PATIENCE = 0.25, 4.0
"""Nodes do not stop a dive through all of them. It gets these seconds, and this many times what the near ones took.

Under a `Metered` clock it is only presolved, so that the answer does not depend on time.
"""
SEARCH_WORK = 1.0
"""A search is left undecided after this much, in the units of `Clock.work`."""
ROOM = 2.0
"""A relaxation passes the target by up to this much, beside its scale, so that its point may survive rounding."""
DECIDING = Gap(tolerances.OUT_OF_REACH / 2, 0.9, NODES, tolerances.OUT_OF_REACH)
"""Only whether the least breach is 0 matters."""


@dataclass(frozen=True, eq=False)
class Oracle:
    """`point` keeps every row but those of nobody, which are a goal's target. A conflict has no such point.

    Without `may_branch`, whatever an LP cannot decide stays undecided.
    """

    session: Session
    point: Array | None = None
    may_branch: bool = True

    def is_infeasible(self, system: System) -> bool | None:
        """None if that could not be decided."""
        polyhedron = system.polyhedron
        if (polyhedron.lower > polyhedron.upper).any():
            return True
        is_sure, pending = True, [system.with_sets() if self.may_branch else system]
        sets = system.members.problem.sets.take(np.array(system.sets, int))
        for _ in range(SET_BRANCHES):
            verdict, x = self._resolved(part := pending.pop())
            if verdict is False and sets.violations(x, polyhedron.resolution).any():
                pending += [_at_zero(part, zeros) for zeros in sets.branches(x, polyhedron.resolution)]
                continue
            if verdict is False and not all(body.holds(x) for _, body in system.sums):
                verdict = self._search(part) if self.may_branch and not _endless(polyhedron).any() else None
                is_exact = not system.sets or np.isfinite(sets.members.extent(*fbbt(polyhedron))).all()
                verdict = verdict if verdict or is_exact else None
            if verdict is False:
                return False
            is_sure &= bool(verdict)
            if not pending:
                return is_sure or None
        return None

    def priced(self, system: System) -> Array | None:
        """Each member's dual as a share of the largest, when the target gives way: Farkas's certificate, if it must."""
        lp, members, polyhedron = self.session.new_lp(), system.members, system.polyhedron.relaxed()
        solution, breach = lp.minimize(*subproblems.elastic(polyhedron, system.target)), polyhedron.width
        if not solution.found or solution.value <= tolerances.OUT_OF_REACH or (duals := lp.duals()) is None:
            return None
        rows, columns = np.split(duals[1] / duals[1][: polyhedron.height].max(), [polyhedron.height])
        shares, prices = np.zeros(len(members) + 1), np.asarray(lp.prices())
        np.maximum.at(shares, system.owner, rows)
        above, below = solution.x[:breach] - polyhedron.lower, polyhedron.upper - solution.x[:breach]
        # A fixed column is at both its bounds. The sign of its reduced cost, −Aᵀy, says which one counts.
        is_low = np.where(above == below, polyhedron.rows.combined(prices, breach) < 0, above < below)
        shares[members.of_lower], shares[members.of_upper] = columns[:breach] * is_low, columns[:breach] * ~is_low
        return shares[:NOBODY]

    def _resolved(self, system: System) -> tuple[bool | None, Array]:
        """A point that rests on a token such as 1e-6 keeps any multiplied-out ratio within an LP's tolerance.

        So the part near such a point is decided at its own scale, and then the rest. The two cover the set.
        """
        is_sure = True
        for _ in range(ZOOMS):
            verdict, x = self._mixed(system)
            if verdict is not False or (parts := _split_near(system, x)) is None:
                return verdict if verdict is False or is_sure else None, x
            near, system = presolved(parts[0]), replace(system, polyhedron=parts[1], is_whole=False)
            found = (True, x) if near is None else self._mixed(replace(system, polyhedron=near))
            if found[0] is False:
                return found
            is_sure &= bool(found[0])
        return None, x

    def _rounded(self, system: System, x: Array) -> tuple[bool, Array] | None:
        """A solution with the nearest whole numbers. It is checked on the system, where a big M excuses nothing."""
        polyhedron = system.polyhedron
        verdict, x = self._linear(system, polyhedron.with_integers_of(polyhedron.snapped(x)))
        return (False, x) if verdict is False and polyhedron.holds(x) else None

    def _mixed(self, system: System) -> tuple[bool | None, Array]:
        """The verdict of the relaxation, and with the integers if that is not enough."""
        verdict, x = self._linear(system, system.polyhedron.relaxed())
        if verdict is False and (x != np.round(x))[system.polyhedron.integer].any():
            return self._whole(system, x) if self.may_branch else (None, x)
        return verdict, x

    def _whole(self, system: System, x: Array) -> tuple[bool | None, Array]:
        """Look for whole numbers near the relaxation's point first: a MILP may never end on those without bounds."""
        polyhedron, clock = system.polyhedron, self.session.clock
        if rounded := self._rounded(system, x := polyhedron.snapped(x)):
            return rounded
        endless, started = _endless(polyhedron), clock.elapsed
        lower = np.where(endless, np.maximum(polyhedron.lower, x - REACH), polyhedron.lower)
        upper = np.where(endless, np.minimum(polyhedron.upper, x + REACH), polyhedron.upper)
        near = self._linear(system, replace(polyhedron, lower=lower, upper=upper))
        if near[0] is False or not endless.any():
            return near
        if isinstance(clock, Metered):
            return self._linear(system, polyhedron, nodes=0)
        with suppress(Stopped), clock.budget(DIVE + PATIENCE * (clock.elapsed - started)):
            return self._linear(system, polyhedron)
        clock.check()
        return None, x

    def _linear(self, system: System, polyhedron: Polyhedron, nodes: int = NODES) -> tuple[bool | None, Array]:
        """The verdict without the sums, and a point if it is feasible.

        Held goals leave a set so thin that "infeasible" could not be trusted, so a target's rows give way instead.
        """
        lp, target = self.session.new_lp(), system.target
        if self.point is None or not len(target):
            lp.load(polyhedron)
            solution = lp.solve(gap=Gap(nodes=nodes), doubt_infeasible=not polyhedron.discrete, allow_no_incumbent=True)
            return False if solution.found else solution.status is Status.INFEASIBLE or None, solution.x
        elastic = subproblems.elastic(polyhedron, target, ROOM * (system.polyhedron.discrete > polyhedron.discrete))
        gap, breach = DECIDING._replace(nodes=nodes), polyhedron.width
        solution = lp.minimize(*elastic, gap=gap, doubt_infeasible=not system.is_whole, allow_no_incumbent=True)
        if solution.status is Status.INFEASIBLE and not system.is_whole:
            return True, solution.x  # the plan need not be in a part
        if solution.found and solution.value <= tolerances.OUT_OF_REACH:
            return False, solution.x[:breach]
        is_proven = solution.status in (Status.OPTIMAL, Status.PARTIAL) and solution.bound > tolerances.OUT_OF_REACH / 2
        return is_proven or None, solution.x[:breach]

    def _search(self, system: System) -> bool | None:
        """The solver's own search for a first point. It cannot tell once a denominator is free to reach 0."""
        session = self.session.fork(system.as_problem(), Log(Metered(self.session.clock, SEARCH_WORK)))
        try:
            hard_region(session)
        except Empty:
            return True
        except (ModelError, Stopped):
            self.session.clock.check()
            return None
        finally:
            self.session.clock.charge(session.clock.work)
        return False


def _at_zero(system: System, forms: Rows) -> System:
    """The part where some forms are 0. The plan need not be in it."""
    both = Rows.stack([forms, forms.times(-1)])
    return replace(system.with_rows(both, np.full(both.height, system.members.of_sets[0])), is_whole=False)


def _split_near(system: System, x: Array) -> tuple[Polyhedron, Polyhedron] | None:
    """If a point's terms in the target are too small to resolve: the part near it, at its own scale, and the rest."""
    whole = system.polyhedron
    used = np.isin(np.arange(whole.width), whole.rows.take(system.target).nonzero().col)
    used &= ~whole.integer & (whole.lower < whole.upper)
    if (share := (np.abs(x) / whole.scale)[used].max(initial=0.0)) >= UNRESOLVED:
        return None
    scale = (whole.zoomed(x, closely=True) or whole).scale
    share = max(share, (scale / whole.scale)[scale < whole.scale].max(initial=0.0))
    if not share:
        return None
    scale = np.where(used, np.minimum(scale, nearest_power_of_two(share) * whole.scale), scale)
    distance = Rows.single((scale < whole.scale) * np.where(x < 0, -1, 1) / scale)
    near = replace(whole, scale=scale).with_rows(distance, upper=ZOOM_REACH)
    return near, whole.with_rows(distance, ZOOM_REACH, np.inf)


def _endless(polyhedron: Polyhedron) -> Array:
    """Marks the integer columns that have too many values to branch through."""
    lower, upper = fbbt(polyhedron)
    return polyhedron.integer & (upper - lower > WIDE)
