"""One priority level: its denominators, its weighted sides, and the rows that hold it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..algebra.problem import Level, Sides, Targets
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..errors import DenominatorError, ModelError
from ..minimize.counts import counted
from ..minimize.far import unavoidable
from ..minimize.largest import minimize_ratio
from ..region.region import Region
from ..search.relaxation import Held
from .denominators import make_positive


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
        signs = np.where(np.isinf(self.goals.lower[sides.goal]) | (np.diff(sides.goal, prepend=-1) == 0), 1.0, -1.0)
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
    region, ratios = make_positive(region, level.goals.ratios, "FractionalGoal", level.goals.names)
    goals = replace(level.goals, ratios=ratios)
    sides = goals.sides()
    weights = level.weights[sides.goal]
    if level.normalize != "none":
        other = np.abs(np.nan_to_num([goals.lower, goals.upper], posinf=0, neginf=0)).max(axis=0)[sides.goal]
        sizes = np.where(sides.target != 0, np.abs(sides.target), np.where(other > 0, other, 1.0))
        if level.normalize == "range":
            region = region.anchored()
            ranges = _ranges(level, goals, region, hard)[sides.goal]
            sizes = np.where(ranges > 0, ranges, sizes)
        weights = weights / sizes
    return region, Prepared(level, goals, sides.weighted(weights), weights[weights > 0], np.zeros((weights > 0).sum()))


def _ranges(level: Level, goals: Targets, region: Region, hard: Region) -> Array:
    """Each ratio's range over the hard constraints, or over the level's region if it is defined only there."""
    ranges = np.zeros(len(goals))
    for i in np.flatnonzero(level.weights > 0).tolist():
        chosen = np.array([i])
        try:
            domain, ratio = make_positive(
                hard.at(region.point), level.goals.ratios.take(chosen), "FractionalGoal", [goals.names[i]]
            )
        except DenominatorError:
            domain, ratio = region, goals.ratios.take(chosen)
        ends = [minimize_ratio(domain, Terms.separate(ratio.times(np.array([s])), clipped=False)) for s in (1.0, -1.0)]
        span = -sum(end.value if end.limit is None else end.limit for end in ends)
        if np.isinf(span):
            raise ModelError(
                f"The ratio of FractionalGoal '{goals.names[i]}' has no finite range, which level '{level.name}' "
                'needs to divide by. Bound its variables, or use normalize="target" or "none".'
            )
        ranges[i] = span if span > ends[0].noise + ends[1].noise else 0.0
    return ranges
