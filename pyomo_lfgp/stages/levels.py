"""One priority level: its weighted sides, the linear test, the method for its kind, and how it is then held."""

from dataclasses import dataclass, replace

import numpy as np

from ..algebra import subproblems
from ..algebra.problem import Level, Sides, Targets
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..errors import DenominatorError, ModelError
from ..lp import Gap
from ..minimize.largest import minimize_largest, minimize_ratio
from ..region.region import Region
from ..region.session import Incumbent
from .denominators import make_positive
from .weighted import WeightedLevel


@dataclass(eq=False)
class Prepared:
    """A level whose denominators are positive. `sides` are those that count, each times its entry in `weights`."""

    level: Level
    goals: Targets
    sides: Sides
    weights: Array

    @property
    def minimax(self) -> bool:
        return self.level.method == "minimax"

    @property
    def single(self) -> bool:
        """Whether only one goal counts, which makes the level §2's whatever its method."""
        return len(np.unique(self.sides.goal)) <= 1

    def terms(self) -> Terms:
        return Terms.separate(self.sides.misses) if self.minimax or self.single else Terms.grouped(self.sides.misses)

    def hold(self, region: Region, cap: float) -> Region:
        """The part of a region where the achievement is at most `cap`."""
        terms = self.terms()
        if self.minimax or self.single or len(terms) == 1 or cap == 0:
            return region.capped(terms, cap)
        return region.holding(terms, cap, np.full(len(terms), cap))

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
    return region, Prepared(level, goals, sides.weighted(weights), weights[weights > 0])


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


class LevelSolve:
    """The solve of one level. It keeps what it has found when it is stopped."""

    def __init__(self, prepared: Prepared, region: Region, all_cells: bool, followed: bool) -> None:
        self.prepared, self.region, self.all_cells = prepared, region, all_cells
        level = prepared.level
        self.exact = followed and level.hold == "achievement" and not level.abs_tol and not level.rel_tol
        combine = np.max if prepared.minimax or prepared.single else np.sum
        self.best = Incumbent(region.session, prepared.terms(), combine, level.name)
        self.weighted: WeightedLevel | None = None

    def run(self) -> None:
        prepared, best = self.prepared, self.best
        self._test()
        enumerating = self.all_cells and not prepared.minimax
        if enumerating or (best.value > 0 and not prepared.minimax and not prepared.single):
            self.weighted = WeightedLevel(self.region, prepared.sides, best, self.exact)
            if enumerating:
                self.weighted.enumerate(prepared.level.name)
            else:
                self.weighted.search()
        elif best.value > 0:
            minimize_largest(self.region, best)
        best.show(always=True)

    def _test(self) -> None:
        """The linear test. Its point meets every goal if any point does, and is otherwise the starting point."""
        region, best = self.region, self.best
        started = region.session.clock.elapsed
        if region.known is not None:
            best.offer(region.point)
        test = subproblems.linear_test(region.polyhedron, self.prepared.sides.misses, self.prepared.minimax)
        solution = region.minimize(test, Gap(relative=1e-3), partial=True)
        best.record("test", max(solution.value, 0.0), started)
        best.offer(solution.x)
        self.region = region.at(best.point)

    def held(self) -> Region:
        """The region that the level leaves to later stages."""
        prepared, best, region = self.prepared, self.best, self.region.at(self.best.point)
        allowance = prepared.level.allowance(best.value)
        if best.limit is not None:
            # There is no optimum to hold. Later stages keep this point's shortfalls, and do not run further out.
            terms = best.terms
            far = region.polyhedron.scaled_for(best.point).with_rows(
                terms.bottom, upper=2 * terms.denominators(best.point)
            )
            return region.within(far).capped(terms, 0.0)
        if prepared.level.hold == "targets":
            return prepared.hold_targets(region, prepared.sides.misses.at(best.point), allowance)
        if self.exact and self.weighted and self.weighted.whole:
            return self.weighted.whole.held()
        return prepared.hold(region, best.value + allowance)
