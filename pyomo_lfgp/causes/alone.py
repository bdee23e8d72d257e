"""The best value of one goal's body, with the earlier levels held and the other goals of its level ignored."""

import math
from dataclasses import dataclass, replace
from functools import partial

from .. import tolerances
from ..algebra.problem import Level, Objective
from ..lexicographic.goals import GoalStage
from ..lexicographic.hard import hard_region
from ..lexicographic.minimization import Minimization
from ..lexicographic.sequence import stage_alone, stage_of
from ..lexicographic.stage import Hold, Settings, lexicographic
from ..methods import method_of
from ..region.region import Region
from .plan import Plan

AGAIN = 0.5
"""The share of the time that solving an earlier level again may take."""


@dataclass
class BestValue:
    """The best value so far. It is the limit if no point attains it, and may then be infinite."""

    value: float
    proven: bool = False


class Alone:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._regions: list[Region] = []

    def improve(self, position: int, i: int, best: BestValue) -> None:
        """Bring `best` from the plan's value to the greatest if that is under the target, and else to the least."""
        level, region = self.plan.levels[position], self._region(position)
        if any(held.of != "body" for held in region.held):
            region = replace(region, gap=max(region.gap, tolerances.FLAT_GAP))
        lower, upper = float(level.goals.lower[i]), float(level.goals.upper[i])
        sense, is_band = -1 if best.value < lower else 1, bool(~level.goals.one_sided[i])
        stage = stage_alone(Objective(level.goals.names[i], sense, level.goals.terms(i)), region, followed=False)
        stage.open(region)
        try:
            stage.start()
            stage.prove()
        finally:
            found = stage.best
            value = found.shown(found.value if found.limit is None else found.limit)
            is_reached = is_band and (value >= lower if sense < 0 else value <= upper)
            if is_reached and region.convex:
                best.value = lower if sense < 0 else upper
            elif not is_reached or lower <= value <= upper:
                best.value = value
        if best.value == value or region.convex:
            best.proven = is_reached or found.proven or found.limit is not None
        else:
            _nearest(level, i, stage.region, best)

    def _region(self, position: int) -> Region:
        """What the levels before one left to it."""
        if not self._regions:
            self._regions.append(hard_region(self.plan.session.fork()).at(self.plan.x))
        while len(self._regions) <= position:
            region, last = self._regions[-1], len(self._regions) - 1
            weights = self.plan.solved[last].weights ** method_of(self.plan.levels[last]).power
            level = replace(self.plan.levels[last], normalize="none", side_weights=weights)
            stage = stage_of(replace(level, refine=False), region, Settings())
            self._regions.append(lexicographic(region, [stage], partial(self._as_solved, last)))
        return self._regions[position]

    def _as_solved(self, position: int, stage: Minimization, region: Region) -> Hold:
        """The hold that the solve had on a level, around the plan."""
        level, solved = self.plan.levels[position], self.plan.solved[position]
        stage.prepare(region)
        x, terms = stage.region.point, stage.terms
        if terms is None:
            return Hold(point=x)
        if isinstance(stage, GoalStage) and level.hold == "targets":
            if solved.point is None or (solved.refined and not stage.prepared.single):
                return Hold("targets", x)
            return Hold(
                "targets", x, allowance=solved.allowance, shortfalls=stage.prepared.sides.misses.at(solved.point)
            )
        is_linear, value = stage.function.is_linear_to_hold(terms), stage.function.value(terms.at(x))
        if not is_linear and not (solved.proven and (solved.searched or solved.allowance)):
            return Hold("terms", x)
        if level.objective:
            return Hold("value", x, max(solved.optimum + solved.allowance if solved.proven else value, value))
        if not is_linear and value:
            # Solving it again bounds each term at its optima, which makes the later searches far shorter.
            is_solved = False
            with region.session.clock.optional(AGAIN):
                stage.solve(region)
                is_solved = not region.session.clock.stopped
            if is_solved:
                return stage.hold(proven=True)._replace(point=x)
            stage.prepare(region)
        return Hold("value", x, max(solved.optimum + solved.allowance, value))


def _nearest(level: Level, i: int, region: Region, best: BestValue) -> None:
    """A body that can pass its band may jump over it, unless the region is convex. So minimise its shortfall."""
    goal = level.goals.take([i])
    stage = stage_alone(goal, region, followed=False)
    stage.solve(region)
    if not math.isnan(value := float(goal.at(stage.best.point)[0])):
        best.value, best.proven = value, stage.settled
