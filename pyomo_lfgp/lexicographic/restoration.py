"""Restoration of efficiency: improve any one-sided goal's ratio that can improve while no goal gets worse.

One LP tests all the goals at once, and is repeated from its own point until it finds nothing.
If it is unbounded, the ratios are optimised one by one, and those with no attained end are left as they are.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.problem import Targets
from ..algebra.ratios import Ratios, Terms
from ..algebra.reductions import Missed
from ..algebra.sizes import ORDINARY
from ..algebra.sparse import Array
from ..lp import Gap, Status
from ..minimize.dinkelbach import minimize_ratio
from ..region.region import Region
from .stage import Stage

ROUNDS = 40
KEPT_VOLUME = 0.5
"""The share of its denominator that a ratio keeps if it may vanish. Restoration neither starts nor stops one."""


class Group(NamedTuple):
    """Some goals, each with its weights below and above. With `is_exhausted`, the missed ones cannot improve."""

    goals: Targets
    side_weights: Array
    is_exhausted: bool = False


class Restoration(Stage):
    """Moves to an efficient point. `groups` gives the goals when it starts.

    With `keeps_levels` those are all the levels' goals. Keeping every ratio then keeps every level, held or not.
    """

    what, is_optional = "restoration", True

    def __init__(self, groups: Callable[[], Sequence[Group]], keeps_levels: bool = True) -> None:
        self._groups, self._keeps_levels = groups, keeps_levels

    def open(self, region: Region) -> None:
        needed = tuple(held for held in region.held if held.of != "level" or not self._keeps_levels)
        self.region = region = replace(region.anchored(), held=needed)
        if self._keeps_levels:  # no goal may get worse, so a count has nothing left to choose
            counted = np.full(region.session.width, np.nan)
            for own in (own for own in region.reductions if isinstance(own, Missed)):
                counted[own.columns] = region.point[own.columns]
            self.region = region.within(region.polyhedron.with_integers_of(counted))

    def start(self) -> None:
        x, names, single, weights, parts, exhausted = self.region.point, [], [], [], [], []
        for goals, side_weights, is_exhausted in self._groups():
            sides = _within_reach(goals, x).sides()
            names += [goals.names[i] for i in sides.goal.tolist()]
            single += goals.one_sided[sides.goal].tolist()
            weights += side_weights[sides.goal, sides.end].tolist()
            parts.append(sides.misses)
            exhausted += [is_exhausted] * len(sides)
        misses = Ratios.stack(parts)
        applies = np.flatnonzero(~misses.vanished(x))
        if misses.may_vanish:
            self.region, misses = _with_steady_volumes(self.region, misses)
        self.misses, self.names = misses.take(applies), [names[i] for i in applies.tolist()]
        self.single, self.weights = np.array(single)[applies], np.array(weights)[applies]
        """Which sides are those of one-sided goals, and each side's weight."""
        self.sizes = self.misses.size(x)
        is_missed = (self.weights > 0) & (self.misses.at(x) > tolerances.SUMMED * self.sizes)
        self.may_gain = self.single & ~(np.array(exhausted)[applies] & is_missed)
        if not self.may_gain.any():
            return
        try:
            if not self.region.convex:  # this much is cheap, and stands if the rest runs out of work
                self._all_at_once(nearby=True)
            if not self._all_at_once(nearby=False):
                self._one_by_one()
        finally:
            self._note_move(x)
            self._note_huge(x)

    def _note_move(self, before: Array) -> None:
        """With an objective, a free gain is free. Without one, nothing says that a budget is better left unspent."""
        problem = self.region.session.problem
        has_objective = problem.objective or any(level.objective for level in problem.levels)
        if (
            self._keeps_levels
            and not has_objective
            and (self.misses.at(self.region.point) != self.misses.at(before)).any()
        ):
            self.region.session.note(
                "Restoration moved the plan, to improve goals further than the levels required. That can spend a "
                "budget which you meant to keep. To prevent it, add an objective or set restore=False."
            )

    def _note_huge(self, before: Array) -> None:
        """A goal that always gains by more takes all of a bound such as 1e9, which was only meant as "no limit"."""
        x, session = self.region.point, self.region.session
        grown = np.abs(x) > np.maximum(ORDINARY[1], tolerances.FAR * np.abs(before))
        for j in np.flatnonzero(grown & ~session.problem.helpers)[:1].tolist():
            session.note(
                f"Restoration took {session.problem.column_name(j)} to {x[j]:.3g}, since that improves a goal at no "
                "cost to any other. If that is not meant, add an objective or a limit, or set restore=False."
            )

    def _all_at_once(self, nearby: bool) -> bool:
        """Whether that left nothing to gain. With `nearby`, it keeps to the convex part around the point."""
        caps, free = self._caps(), self.region
        # Rows that span every variable make a long LP crawl, and when all goals are met they are often not needed.
        tight = not free.convex or bool((caps > tolerances.LP * self.sizes).any())
        for _ in range(ROUNDS):
            region, x = self._no_worse() if tight else free, self.region.point
            region = region.around() if nearby else region
            weights = self.may_gain / (self.sizes * self.misses.denominators(x))
            cost = self.misses.excess(self.misses.at(x)).combined(weights, region.polyhedron.width)
            test = region.lowest(cost, Gap(tolerances.IMPROVEMENT), partial=True)
            if tight and not test.found:
                break
            if not test.found or not self._accept(test.x, self._caps() if tight else caps):
                if test.status is Status.PARTIAL:
                    region.session.clock.check()
                if tight or test.bound >= -tolerances.LP:
                    return True
                tight = True
        return False

    def _one_by_one(self) -> None:
        """A ratio that has no attained end may get one once the others are at theirs, so those are tried again."""
        endless, moved = np.flatnonzero(self.may_gain).tolist(), True
        while moved:
            pending, endless, moved = endless, [], False
            for i in pending:
                best = minimize_ratio(self._no_worse(), Terms.separate(self.misses.take([i]), clipped=False))
                if best.limit is not None:
                    endless.append(i)
                else:
                    moved |= self._accept(best.point, self._caps())
        for i in endless:
            self.region.session.note(
                f"The ratio of goal '{self.names[i]}' can improve without end, or towards a value that no plan "
                "attains, so restoration leaves it as it is."
            )

    def _caps(self) -> Array:
        """A one-sided goal keeps its ratio. Both sides of any other keep within the goal's weighted shortfall."""
        values = self.misses.at(self.region.point)
        pairs = np.flatnonzero(~self.single).reshape(-1, 2)
        shortfalls, weights = np.maximum(values[pairs], 0), self.weights[pairs]
        rates = np.divide(weights[:, ::-1], weights, out=1.0 * (weights == weights[:, ::-1]), where=weights > 0)
        values[pairs] = np.maximum(shortfalls, shortfalls[:, ::-1] * rates)
        return values

    def _no_worse(self) -> Region:
        return self.region.with_rows(self.misses.held(self._caps()))

    def _accept(self, x: Array, caps: Array) -> bool:
        """Move to a point if it keeps the caps, up to the LP's tolerance, and is clearly better on the whole."""
        before, x = self.misses.at(self.region.point), self.region.plan(x)
        kept = (self.misses.at(x) <= caps + tolerances.HOLD * self.sizes).all()
        gain = ((before - self.misses.at(x)) / self.sizes)[self.single].sum()
        better = bool(kept and gain > tolerances.IMPROVEMENT) and self.region.accepts(x)
        if better:
            self.region = self.region.at(x)
        return better


def _within_reach(goals: Targets, x: Array) -> Targets:
    """The goals with any far target brought nearer. Only its direction matters here, and it would swamp the digits."""
    values, reach = np.nan_to_num(goals.ratios.at(x), posinf=0), tolerances.FAR * goals.ratios.size(x)
    ends = goals.ends.T
    lower, upper = np.where(np.isinf(ends), ends, np.clip(ends, values - reach, values + reach))
    return replace(goals, lower=lower, upper=upper)


def _with_steady_volumes(region: Region, misses: Ratios) -> tuple[Region, Ratios]:
    """The part where no ratio vanishes or appears, and the ratios with the floors that they have there."""
    x, optional = region.point, np.flatnonzero(misses.nominal)
    gone = misses.vanished(x)
    floor = np.where(misses.nominal > 0, KEPT_VOLUME * misses.denominators(x) * ~gone, misses.floor)
    ends = floor[optional], np.where(gone, 0, np.inf)[optional]
    polyhedron = region.polyhedron.with_rows(misses.den.take(optional).nonzero(), *ends)
    polyhedron = polyhedron.with_rows(misses.num.take(np.flatnonzero(gone & (misses.at(x) == 0))).nonzero())
    return region.within(polyhedron).at(x), replace(misses, floor=floor, nominal=np.zeros(len(misses)))
