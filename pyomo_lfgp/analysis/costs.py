"""Goals as costs over the hard constraints, for payoff tables and frontiers.

Levels, weights and the model's objective play no part. Each goal becomes a cost to minimise: a one-sided goal's ratio,
signed so that less is better, or a two-sided goal's shortfall. Capping a cost takes linear rows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from .. import tolerances
from ..algebra.problem import Problem, Targets
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..clock import Stopped
from ..errors import DenominatorError, LFGPError, ModelError
from ..minimize.largest import minimize_largest
from ..region.region import Empty, Region
from ..region.session import Incumbent, Session
from ..stages.denominators import make_positive
from ..stages.hard import hard_region

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class GoalCost:
    """One goal with a positive denominator. Its cost is the largest of `terms`."""

    target: Targets
    terms: Terms

    @staticmethod
    def of(target: Targets) -> GoalCost:
        if not target.one_sided[0]:
            return GoalCost(target, Terms.separate(target.sides().misses))
        signs = np.where(np.isinf(target.lower), 1.0, -1.0)
        return GoalCost(target, Terms.separate(target.ratios.times(signs), clipped=False))

    @property
    def name(self) -> str:
        return self.target.names[0]

    def ratio(self, x: Array) -> float:
        return float(self.target.ratios.at(x)[0]) + 0.0

    def cost(self, x: Array) -> float:
        return float(self.terms.at(x).max())

    def noise(self, x: Array) -> float:
        """The least change in the cost near a point that cannot come from an LP's slack."""
        return tolerances.IMPROVEMENT * float(self.terms.parts.size(x).max())

    def ratio_at_cost(self, cost: float, near: Array) -> float:
        """The ratio that has this cost, on the same side of the target as a given point."""
        lower, upper = self.target.lower[0], self.target.upper[0]
        if self.terms.clipped:
            return float(lower - cost if self.ratio(near) < (lower + upper) / 2 else upper + cost)
        return (cost if math.isinf(lower) else -cost) + 0.0

    def minimize(self, region: Region) -> Incumbent:
        best = Incumbent(region.session, self.terms, np.max)
        minimize_largest(region, best)
        if best.limit is None and not best.proven:
            region.session.clock.check()
            raise Stopped("solverFailure", f"The subsolver's precision was not enough to optimise '{self.name}'.")
        return best

    def hold(self, region: Region, x: Array) -> Region:
        """The part of a region that is as good for this goal as a point."""
        return region.at(x).capped(self.terms, self.cost(x))


def declared_goals(problem: Problem) -> dict[str, Targets]:
    goals = {
        name: level.goals.take(np.array([i])) for level in problem.levels for i, name in enumerate(level.goals.names)
    }
    if not goals:
        raise ModelError("The model has no active FractionalGoal. Declare one, or activate it and its level.")
    return goals


@contextmanager
def explained(what: str) -> Iterator[None]:
    """Turn the ways in which the methods give up into errors for the user."""
    try:
        yield
    except Empty:
        raise ModelError(f"The hard constraints have no point, so there is no {what}. Relax them.") from None
    except Stopped as stop:
        if stop.termination == "userInterrupt":
            raise KeyboardInterrupt from None
        remedy = "Raise timelimit" if stop.termination == "maxTimeLimit" else "Try a larger gap or another subsolver"
        raise LFGPError(f"The {what} was not finished. {stop} {remedy}.") from None


def prepare_costs(session: Session, targets: Sequence[Targets]) -> tuple[Region, list[GoalCost]]:
    region, goals = hard_region(session).anchored(), []
    for target in targets:
        try:
            region, ratios = make_positive(region, target.ratios, "FractionalGoal", target.names)
        except DenominatorError as error:
            raise DenominatorError(f"{error} Payoff tables and trade-offs hold no level, only constraints.") from None
        goals.append(GoalCost.of(replace(target, ratios=ratios)))
    return region, goals


def as_frame(rows: Sequence[Sequence[float]], goals: Sequence[GoalCost], session: Session) -> pandas.DataFrame:
    import pandas

    frame = pandas.DataFrame(rows, columns=[goal.name for goal in goals], dtype=float)
    frame.attrs["targets"] = {
        goal.name: [float(end[0]) if np.isfinite(end[0]) else None for end in (goal.target.lower, goal.target.upper)]
        for goal in goals
    }
    frame.attrs["discrete"] = session.problem.polyhedron.discrete
    frame.attrs["notes"] = list(dict.fromkeys(session.notes))
    return frame


def endless(goal: GoalCost, best: Incumbent) -> str:
    assert best.limit is not None
    if math.isinf(best.limit):
        return f"The ratio of FractionalGoal '{goal.name}' can improve without end."
    limit = goal.ratio_at_cost(best.limit, best.point)
    return f"The best value of FractionalGoal '{goal.name}', {limit:.6g}, is approached but never attained."
