"""One priority level: its denominators, its weighted sides, and the rows that hold it."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import tolerances
from ...algebra.problem import Level, Sides, Targets
from ...algebra.ratios import Ratios, Terms
from ...algebra.sparse import Array
from ...errors import DenominatorError, ModelError
from ...minimize.counts import counted
from ...minimize.defined import leave_floor, where_defined
from ...minimize.far import unavoidable
from ...minimize.sums.capping import at_most
from ...minimize.sums.total import least_sum
from ...region.region import Empty, Region
from ...search.relaxation import Held
from ..denominators import make_positive


@dataclass(eq=False)
class Prepared:
    """A level whose denominators are positive. `sides` are those that count, each times its entry in `weights`.

    `far` is the weighted shortfall that has been taken off each side because no point can remove it.
    """

    level: Level
    goals: Targets
    sides: Sides
    weights: Array
    far: Array

    @property
    def minimax(self) -> bool:
        return self.level.method == "minimax"

    @property
    def single(self) -> bool:
        """Whether only one goal counts, which makes the level §2's whatever its method."""
        return len(np.unique(self.sides.goal)) <= 1

    @property
    def offset(self) -> float:
        """What the achievement has beyond that of `terms`."""
        return float(self.far.max() if self.minimax or self.single else self.far.sum())

    def terms(self) -> Terms:
        if self.minimax or self.single:
            return Terms.separate(self.sides.misses.minus(self.offset - self.far) if self.offset else self.sides.misses)
        return Terms.grouped(self.sides.misses)

    def pulled_in(self, region: Region) -> Prepared:
        """The level with nearer targets in place of any that are far out of reach."""
        sides = self.sides
        signs = 2.0 * sides.end - 1
        values, ends = (
            self.goals.ratios.take(sides.goal).times(signs * self.weights),
            signs * self.weights * sides.target,
        )
        if not (far := unavoidable(region, values, ends)).any():
            return self
        return replace(self, sides=replace(sides, misses=values.minus(ends + far)), far=far)

    def hold(self, region: Region, cap: float) -> Region:
        """The part of a region where the achievement is at most `cap`."""
        terms = self.terms()
        if self.minimax and region.known is not None:
            polyhedron, ratios = counted(region, terms.parts)
            if polyhedron is not region.polyhedron:
                caps = np.maximum(cap, terms.exact(region.point))
                return region.within(polyhedron.with_rows(ratios.excess(caps)))
        if self.minimax or self.single or len(terms) == 1 or cap == 0:
            return region.capped(terms, cap)
        return region.holding(Held(terms, cap), np.full(len(terms), cap))

    def hold_targets(self, region: Region, shortfalls: Array, allowance: float) -> Region:
        """The part where each goal's weighted shortfall, given by side, grows by at most its share of the allowance."""
        goal = self.sides.goal
        by_goal = np.zeros(len(self.goals))
        np.maximum.at(by_goal, goal, shortfalls)
        share = allowance if self.minimax else allowance / len(np.unique(goal))
        return region.capped(Terms.separate(self.sides.misses), by_goal[goal] + share)


def prepare(level: Level, region: Region, hard: Region) -> tuple[Region, Prepared]:
    """Check a level's denominators on the region that earlier levels leave, and weight its sides."""
    before, (region, goals) = region, admit(region, level.goals)
    sides = goals.sides()
    weights = level.side_weights[sides.goal, sides.end]
    if level.normalize != "none":
        ends = np.abs(np.nan_to_num([goals.lower, goals.upper], posinf=0, neginf=0))
        own, other = ends[sides.end, sides.goal], ends.max(axis=0)[sides.goal]
        sizes = np.where(own > 0, own, np.where(other > 0, other, 1.0))
        if level.normalize == "range":
            region = region.anchored()
            ranges = _ranges(level, before.at(region.point), hard)[sides.goal]
            sizes = np.where(ranges > 0, ranges, sizes)
        weights = weights / sizes
    return region, Prepared(level, goals, sides.weighted(weights), weights[weights > 0], np.zeros((weights > 0).sum()))


def admit(region: Region, goals: Targets) -> tuple[Region, Targets]:
    """The goals with positive denominators, and the region with each summed body tied to its column."""
    region, ratios = make_positive(region, goals.ratios, "FractionalGoal", goals.names, goals.optional)
    bodies = {}
    for i, body in goals.bodies.items():
        region, terms = make_positive(region, body.terms, "FractionalGoal", [body.name] * len(body.terms))
        bodies[i] = body = replace(body, terms=terms)
        region = region if region.known is None else region.at(body.settled(region.point))
        for sign in body.signs:
            region = at_most(region, body.signed(sign, -sign), body.half_width, f"FractionalGoal '{body.name}'", "body")
        region.session.tidiers.append(partial(body.settled, only_better=True))
    return region, replace(goals, ratios=ratios, bodies=bodies)


def with_shortfalls(region: Region, misses: Ratios) -> Region:
    """The region, with a known point where every side has a shortfall. Raises `Empty` if it has no such point.

    Only a side with g = 0 and h > 0 has none, as with a fixed cost over no volume.
    """
    if not misses.may_vanish or np.isfinite(misses.at((region := region.anchored()).point)).all():
        return region
    misses = misses.take(np.flatnonzero(misses.nominal))
    for factor in (1.0, tolerances.FAR, 1 / tolerances.DEFINED):
        with suppress(Empty):
            bounded = region.polyhedron.with_rows(misses.excess(factor * misses.typical))
            x = region.within(bounded, keeps_point=False).anchored().point
            # So large a shortfall over so small a volume means that an LP's tolerance has stood in for the volume.
            values, tiny = misses.at(x), misses.denominators(x) < tolerances.DEFINED * misses.nominal
            if np.isfinite(values).all() and not (tiny & (values > tolerances.FAR * misses.typical)).any():
                return region.at(x)
    raise Empty


def _ranges(level: Level, region: Region, hard: Region) -> Array:
    """Each body's range over the hard constraints, or over the level's region if it is defined only there."""
    ranges = np.zeros(len(level.goals))
    for i in np.flatnonzero(level.side_weights.any(axis=1)).tolist():
        goal = level.goals.take(np.array([i]))
        try:
            ranges[i] = _range(hard.at(region.point), goal)
        except DenominatorError:
            ranges[i] = _range(region, goal)
        if np.isinf(ranges[i]):
            raise ModelError(
                f"The ratio of FractionalGoal '{goal.names[0]}' has no finite range, which level '{level.name}' "
                'needs to divide by. Bound its variables, or use normalize="target" or "none".'
            )
    return ranges


def _range(whole: Region, goal: Targets) -> float:
    ratios = goal.bodies[0].terms if goal.bodies else goal.ratios
    whole, ratios = make_positive(
        whole, ratios, "FractionalGoal", [*goal.names] * len(ratios), goal.optional.repeat(len(ratios))
    )
    if (found := where_defined(whole, ratios) if ratios.may_vanish else (whole, ratios)) is None:
        return 0.0
    (domain, terms), span, noise = found, 0.0, 0.0
    for sign in (1.0, -1.0):
        end = least_sum(domain, Terms.separate(terms.times(np.full(len(terms), sign)), clipped=False))
        if ratios.may_vanish:
            leave_floor(whole, domain, end)
        span, noise = span - (end.value if end.limit is None else end.limit), noise + end.noise
    return span if span > noise else 0.0
