"""What cannot hold together with a missed goal's target."""

from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.problem import Targets
from .iis.deletion import DeletionFilter
from .iis.oracle import Oracle
from .iis.system import System
from .members import NOBODY
from .plan import Plan


class Blocking:
    """`systems` has, for each level, the hard constraints with that level and the earlier ones as the plan has them."""

    def __init__(self, plan: Plan) -> None:
        members, problem, x = plan.members, plan.session.problem, plan.x.copy()
        x[members.counters] = np.floor(members.batches.at(x) / members.least + tolerances.FEASIBLE)
        system = System.linear(members).with_targets(plan.signed(problem.constraints), members.of_ratios)
        system = system.with_sums(list(problem.sums), members.of_sums)
        self.plan, self.oracle = plan, Oracle(plan.session, x)
        self.goals, self.systems = [plan.signed(level.goals) for level in plan.levels], []
        for position, (level, owners) in enumerate(zip(plan.levels, members.of_levels, strict=True)):
            if len(level.goals):
                system = system.with_targets(plan.attained(position, x), owners[: len(level.goals)])
            if level.objective and np.isfinite(level.objective.terms.at(x)).all():
                terms = level.objective.terms.times(level.objective.sense)
                terms = terms.expanded(np.sign(terms.denominators(x)))
                system = system.with_cap(level.objective.name, terms, plan.cap(position, x), owners[-1:])
            system = replace(system, polyhedron=system.polyhedron.admitting(x))
            self.systems.append(system)

    def reduction(self, position: int, i: int) -> DeletionFilter:
        """The reduction for one goal of a level, before any of its work is done."""
        goal, system = self.goals[position].take([i]), self.systems[position]
        own, nobody = system.members.of_levels[position][i], np.array([NOBODY])
        if (nearer := self._nearer(goal)) is not None:
            found = DeletionFilter(system.with_targets(nearer, nobody), self.oracle, without=own)
            if found.is_confirmed():
                return found
        return DeletionFilter(system.with_targets(goal, nobody), self.oracle, without=own)

    def with_target(self, position: int, i: int) -> System:
        """What a goal's target must hold together with, and that target."""
        system, goal = self.systems[position], self.goals[position].take([i])
        return system.without(system.members.of_levels[position][[i]]).with_targets(goal, np.array([NOBODY]))

    def _nearer(self, goal: Targets) -> Targets | None:
        """Beside a far target, an LP cannot see the numerator. What blocks a nearer one blocks that too."""
        x = self.plan.x
        value, reach = goal.at(x), tolerances.FAR * goal.terms(0).size(x).sum()
        if goal.lower[0] > value[0] + reach:
            return goal.between(value + reach, np.inf)
        return goal.between(-np.inf, value - reach) if goal.upper[0] < value[0] - reach else None
