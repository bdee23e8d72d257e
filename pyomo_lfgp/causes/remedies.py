"""The least change in one limit that lets a missed goal be met, with all else as it is held for what blocks the goal.

The limit is taken out, and the amount by which its body must pass it is minimised: by one LP or MILP if it is linear,
and by Dinkelbach's method for a ratio. So a remedy is exact however far it goes, unlike a price.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.polyhedron import Polyhedron
from ..algebra.problem import Targets
from ..algebra.ratios import Ratios, Terms
from ..algebra.sparse import Array, Rows, unit_vector
from ..errors import DenominatorError
from ..lexicographic.denominators import make_positive
from ..lexicographic.hard import hard_region
from ..lp import LP, Gap
from ..minimize.dinkelbach import minimize_ratio
from ..minimize.volumes import with_shortfalls
from ..region.region import Empty, Region, SubsolverFailure
from .families import DEFINITION
from .iis.system import System
from .members import Members
from .plan import Plan

MOST_TRIED = 8, 3
"""The most members that are tried alone for one goal, on a short LP and on a long one."""
OF_A_FAMILY = 3
"""The most of one component, while others are waiting."""


class Lever(NamedTuple):
    """Members that move together, by one amount."""

    name: str
    numbers: Array


def levers(members: Members, blocking: Array, promise: Array, negotiable: Sequence[Lever] | None) -> list[Lever]:
    """What to try, the likeliest first. `blocking` marks a set that blocks the goal; a remedy is in every such set.

    `promise` is what a price says that each member is worth.
    """
    families, named, marks = members.families, [], blocking & (members.families.kind < DEFINITION)
    if negotiable is not None:
        named, marks = [own for own in negotiable if blocking[own.numbers].any()], np.zeros(len(members), bool)
        for own in named:
            marks[own.numbers] = blocking[own.numbers] & (len(own.numbers) > 1)
    numbers = families.ordered(np.flatnonzero(marks))
    numbers = numbers[np.lexsort((-promise[numbers], families.kind[numbers]))]
    turns, seen = np.zeros(len(numbers), int), np.zeros(len(families.names), int)
    for place, family in enumerate(families.of[numbers].tolist()):
        turns[place], seen[family] = seen[family] // OF_A_FAMILY, seen[family] + 1
    numbers = numbers[np.argsort(turns, kind="stable")[: MOST_TRIED[members.stated.is_long]]]
    return named + [Lever(name, own) for name, own in zip(members.names(numbers), numbers[:, None], strict=True)]


def least_change(plan: Plan, system: System, position: int, numbers: Array) -> float | None:
    """The signed change, or None if there is none. `system` has the goal's target, and its level is at `position`."""
    changes = []
    for sign in (1.0, -1.0):
        try:
            found = _moved(plan, system, numbers, sign)
        except (Empty, DenominatorError):
            continue
        if found and found[0] > 0 and _is_plan(plan, system, position, found[1]):
            changes.append(sign * found[0])
    return min(changes, key=abs, default=None)


def _moved(plan: Plan, system: System, numbers: Array, sign: float) -> tuple[float, Array] | None:
    """How far some upper ends must rise, or some lower ends fall, and a point that shows it."""
    if linear := plan.members.as_rows(numbers):
        return _shifted(plan, system.without(numbers), *linear, sign)
    if (targets := plan.as_targets(numbers)) is None or np.isinf(targets.ends[:, int(sign > 0)]).all():
        return None
    if len(numbers) > 1 and (targets.lower == targets.upper).any():
        return None  # each would have to be at its own new target, which is not linear in the change
    held = plan.as_targets(numbers, attained=True) or targets
    staying = held.between(held.lower, np.inf) if sign > 0 else held.between(-np.inf, held.upper)
    region = _region(plan, system.without(numbers).with_targets(staying, numbers)).anchored()
    moving = targets.between(-np.inf, targets.upper) if sign > 0 else targets.between(targets.lower, np.inf)
    return _loosened(region, moving)


def _shifted(
    plan: Plan, rest: System, rows: Rows, lower: Array, upper: Array, sign: float
) -> tuple[float, Array] | None:
    """min δ ≥ 0 with the rows' ends on one side moved out by δ. An equality's ends move together."""
    moving, staying = (upper, lower) if sign > 0 else (lower, upper)
    if not len(chosen := np.flatnonzero(np.isfinite(moving))):
        return None
    size = np.median(rows.take(chosen).norms(rest.polyhedron.scale)) or 1.0
    polyhedron, (change,) = rest.polyhedron.with_columns(np.array([size]))
    is_equal, none = lower == upper, np.full(len(lower), np.inf)
    moved = (np.where(is_equal, lower, -none), upper) if sign > 0 else (lower, np.where(is_equal, upper, none))
    polyhedron = polyhedron.with_rows(rows.take(chosen).plus(change, -sign), moved[0][chosen], moved[1][chosen])
    still = np.flatnonzero(np.isfinite(staying) & ~is_equal)
    ends = (staying[still], np.inf) if sign > 0 else (-np.inf, staying[still])
    polyhedron = polyhedron.with_rows(rows.take(still), *ends)
    is_long_lp = polyhedron.is_long and not (polyhedron.discrete or rest.sums or rest.sets)
    if is_long_lp and plan.session.lp.warm:
        return _by_newton(plan.session.new_lp(), polyhedron, rest.target, change)
    region = _region(plan, replace(rest, polyhedron=polyhedron))
    least = region.lowest(unit_vector(change + 1, change), Gap(relative=region.gap))
    return (float(least.x[change]), least.x) if least.found else None


def _by_newton(lp: LP, polyhedron: Polyhedron, target: Array, change: int) -> tuple[float, Array] | None:
    """The same on a long LP, where a target's dense row is quick as a cost, and slow as a row that binds.

    The target's least breach is convex and piecewise linear in the change that is allowed. So Newton's steps from 0
    never pass its first zero, and end on it. If it stops falling before that, it has none.
    """
    allowed, row = 0.0, Rows.total([change])
    for _ in range(tolerances.MAX_STEPS):
        least = lp.minimize(*subproblems.elastic(polyhedron.with_rows(row, upper=allowed), target))
        if not least.found or (prices := lp.prices()) is None:
            raise SubsolverFailure(least)
        if least.value <= tolerances.ROUNDING:
            return allowed, least.x
        if -prices[-1] * max(allowed, polyhedron.scale[change]) <= tolerances.LP * least.value:
            return None
        allowed += least.value / -prices[-1]
    return None


def _loosened(region: Region, moving: Targets) -> tuple[float, Array] | None:
    """The least that the largest shortfall of some one-sided ratios can be."""
    anywhere = np.ones(len(moving), bool)
    region, ratios = make_positive(region, _unproven(moving.ratios), "FractionalGoal", moving.names, anywhere)
    misses = replace(moving, ratios=ratios).sides().misses
    best = minimize_ratio(with_shortfalls(region, misses), Terms.separate(misses))
    region.session.clock.check()
    return (best.value, best.point) if best.proven and best.limit is None else None


def _unproven(ratios: Ratios) -> Ratios:
    """What kept a denominator from 0 may be what has moved."""
    return replace(ratios, floor=0 * ratios.floor, nominal=0 * ratios.nominal)


def _region(plan: Plan, system: System) -> Region:
    return hard_region(plan.session.fork(system.with_sets().as_problem()))


def _is_plan(plan: Plan, system: System, position: int, x: Array) -> bool:
    """A ratio that is multiplied out holds where it is 0/0, but making nothing meets no goal."""
    x, resolution = x[: len(plan.x)], plan.members.stated.resolution
    if plan.members.problem.sets.violations(x, resolution).any():
        return False
    for level in plan.levels[: position + 1]:
        goals = plan.signed(level.goals)
        dens = goals.ratios.den
        zero = tolerances.VANISHED * np.maximum(dens.size(x), np.minimum(dens.norms(resolution), dens.at(plan.x)))
        if (dens.at(x) <= np.where(goals.optional, -zero - tolerances.FEASIBLE * dens.norms(resolution), zero)).any():
            return False
    return True
