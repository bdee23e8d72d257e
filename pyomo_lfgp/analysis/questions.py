"""The questions that `explain` asks of a plan, and how they share the time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import zip_longest

import numpy as np

from ..algebra.sparse import Array
from ..causes import remedies, worth
from ..causes.alone import Alone, BestValue
from ..causes.blocking import Blocking
from ..causes.iis.deletion import DeletionFilter
from ..causes.plan import Plan
from ..causes.rates.duals import objective_duals
from ..causes.rates.levers import leading, named_prices
from ..causes.rates.prices import Pricing
from ..causes.remedies import Lever
from ..explanation import AllBut, Explanation, GoalExplanation, LevelExplanation, Limit, ObjectiveExplanation
from ..methods import method_of
from ..plugins.options import Options
from ..report import GoalReport, Report
from ..tables import grouped
from .work import Work

PRICES, NARROWING, FINISHING, REMEDIES, COST = 0.3, 0.5, 0.25, 0.6, 0.6
"""The share of the time left that each kind of question may take, in their order. The best values get the rest."""
UNPRICED = "They were not worked out."
STOPS = {
    "maxTimeLimit": "the time limit",
    "userInterrupt": "Ctrl-C",
    "resourceInterrupt": "the memory limit",
    "solverFailure": "the limit of the subsolver's precision",
}


@dataclass(eq=False)
class _Missed:
    """A missed goal, the `i`th of the level at `position`, with what is known of it so far."""

    report: GoalReport
    position: int
    i: int
    value: float
    weight: float
    best: BestValue
    reduction: DeletionFilter | None = None
    untried: list[Lever] | None = None
    """The levers that are still to be tried, once they are known. `order` has the names of all of them."""
    order: list[str] = field(default_factory=list)
    remedies: dict[str, tuple[float, Limit]] = field(default_factory=dict)

    @property
    def is_open(self) -> bool:
        """Whether more work could still change its set."""
        return self.reduction is None or not (self.reduction.irreducible or self.reduction.infeasible is False)


class Questions:
    """`negotiable` is None if any limit may be a remedy."""

    def __init__(self, plan: Plan, report: Report, work: Work, negotiable: Sequence[Lever] | None) -> None:
        self.plan, self.report, self.work, self.negotiable = plan, report, work, negotiable
        self.missed = [goal for position in range(len(plan.levels)) for goal in self._missed_in(position)]
        self.pricing, self.alone = Pricing(plan), Alone(plan)
        self.levels = [LevelExplanation(level.name, level.objective, {}, "") for level in report.levels]
        self.aim, self.objective = plan.members.problem.objective, None
        if self.aim and report.objective and (value := report.objective.value) is not None:
            self.objective = ObjectiveExplanation(
                self.aim.name, value, value, False, {}, {}, {}, UNPRICED, [], self.aim.sense
            )
        self._rates: dict[int, Array] = {}
        self._everything: dict[int, tuple[Array, list[str], dict[str, int]]] = {}

    def answer(self) -> Explanation:
        work, missed = self.work, self.missed
        priced = [k for k, level in enumerate(self.report.levels) if level.objective or not level.satisfied]
        for position in priced:
            self.levels[position] = replace(self.levels[position], note=UNPRICED)
        work.each([partial(self._price, position) for position in priced], PRICES if missed or self.objective else 1.0)
        work.each([partial(self._narrow, goal) for goal in missed], NARROWING)
        work.each([partial(self._finish, goal) for goal in missed if goal.is_open], FINISHING)
        self._seek_remedies(REMEDIES)
        work.each([self._cost, self._price_objective] if self.objective else [], COST if missed else 1.0)
        work.each([partial(self.alone.improve, goal.position, goal.i, goal.best) for goal in missed])
        if work.ran_out:
            self._seek_remedies(REMEDIES)
            work.each([partial(self._finish, goal) for goal in missed if goal.is_open])
        goals = {goal.report.name: self._goal(goal) for goal in missed}
        irreducible = all(goal.irreducible for goal in goals.values() if goal.blocked_by)
        is_whole = all(goal.irreducible and goal.proven for goal in goals.values())
        is_whole &= all(own.note != UNPRICED for own in (*self.levels, self.objective) if own)
        is_whole &= not any(goal.untried for goal in missed) and (not self.objective or self.objective.proven)
        notes = self._notes() + ([] if is_whole else work.notes())
        return Explanation(self.report.status, goals, self.levels, [], irreducible, notes, self.objective)

    @cached_property
    def _blocking(self) -> Blocking:
        return Blocking(self.plan)

    def _seek_remedies(self, share: float) -> None:
        """Every goal's likeliest lever comes before any goal's second."""
        members, queues = self.plan.members, []
        for goal in self.missed:
            if goal.untried is None and goal.reduction and goal.reduction.infeasible:
                promise = np.abs(self._rates.get(goal.position, 0.0)) * members.figures
                goal.untried = remedies.levers(members, goal.reduction.kept, promise, self.negotiable)
                goal.order = [lever.name for lever in goal.untried]
            queues.append([partial(self._try, goal, lever) for lever in goal.untried or ()])
        self.work.each([task for turn in zip_longest(*queues) for task in turn if task], share)

    def _try(self, goal: _Missed, lever: Lever) -> None:
        system = self._blocking.with_target(goal.position, goal.i)
        if (change := remedies.least_change(self.plan, system, goal.position, lever.numbers)) is not None:
            goal.remedies[lever.name] = change, self.plan.limit(lever.numbers, change)
        goal.untried = [other for other in goal.untried or () if other is not lever]

    def _cost(self) -> None:
        assert self.aim and self.objective
        found = worth.Worth(self.objective.value)
        try:
            worth.improve(self.plan, self.aim, found)
        finally:
            self.objective = replace(self.objective, **vars(found))

    def _price_objective(self) -> None:
        assert self.aim and self.objective and self.report.objective
        duals = None if self.report.objective.limit is not None else objective_duals(self.plan, self.aim, is_warm=False)
        if duals is None:
            self.objective = replace(self.objective, note="The plan is not near enough to an optimum of it.")
            return
        prices, totals = named_prices(self.plan, duals.rates)
        note = "It is not proven, so these are for the plan as it stands." * (self.report.status != "optimal")
        note = (
            note
            or "These keep the missed goals at their values, where a new solve would serve those goals first."
            * any(own.weight for own in self.missed)
        )
        levers = leading(self.plan, duals.rates, self.aim.sense)
        self.objective = replace(self.objective, prices=prices, component_prices=totals, note=note, _levers=levers)

    def _missed_in(self, position: int) -> list[_Missed]:
        missed = []
        for i, name in enumerate(self.plan.levels[position].goals.names):
            goal = self.report.goals[name]
            if not goal.satisfied and goal.value is not None:
                is_above = goal.upper is not None and goal.value > goal.upper
                weight = float(self.plan.solved[position].weights[i, int(is_above)])
                missed.append(_Missed(goal, position, i, goal.value, weight, BestValue(goal.value)))
        return sorted(missed, key=lambda goal: -goal.weight * (goal.report.shortfall or 0.0))

    def _price(self, position: int) -> None:
        level, solved, rates = self.plan.levels[position], self.report.levels[position], None
        notes = ["The level has no optimum to price."]
        if not method_of(level).measures_misses:
            notes = ["A count changes in steps, so no small change moves it."]
        elif solved.limit is None and solved.status != "skipped" and solved.achievement is not None:
            rates, frozen = self.pricing.prices(position)
            notes = ["The plan is not near enough to an optimum of the level."]
        if rates is not None:
            is_given_up = self.pricing.is_given_up(position)
            remarks = {
                "These are for its optimum, before later stages used its tolerance.": is_given_up,
                "The level is not proven, so these are for the plan as it stands.": solved.status != "optimal",
                "These take the shortfalls of earlier levels as fixed.": frozen,
                "These take the ranges that it is normalised by as fixed.": level.normalize == "range",
            }
            notes = [remark for remark, applies in remarks.items() if applies and rates.any()]
            sense = level.objective.sense if level.objective else 1
            self._rates[position] = rates = sense * rates
            prices, totals = named_prices(self.plan, rates)
            words = leading(self.plan, rates, sense), sense, self._only_miss(position)
            self.levels[position] = LevelExplanation(solved.name, solved.objective, prices, "", totals, *words)
        self.levels[position] = replace(self.levels[position], note=" ".join(notes))

    def _only_miss(self, position: int) -> tuple[str, float] | None:
        """If one goal makes up a level's achievement: its name, and how fast that rises with its shortfall."""
        level = self.plan.levels[position]
        missed = [own.report for own in self.missed if own.position == position and own.weight]
        if level.objective or len(missed) != 1 or not (missed[0].weighted_shortfall and missed[0].shortfall):
            return None
        return missed[0].name, method_of(level).power * missed[0].weighted_shortfall / missed[0].shortfall

    def _reduction(self, goal: _Missed) -> DeletionFilter:
        goal.reduction = goal.reduction or self._blocking.reduction(goal.position, goal.i)
        return goal.reduction

    def _narrow(self, goal: _Missed) -> None:
        self._reduction(goal).narrow()

    def _finish(self, goal: _Missed) -> None:
        self._reduction(goal).finish()

    def _goal(self, goal: _Missed) -> GoalExplanation:
        own, found = goal.report, goal.reduction
        blocked, excuse = found.infeasible if found else None, self._excuse(goal)
        names: Sequence[str] = found.names if found else []
        reason, families = "", self.plan.members.families.counts(np.flatnonzero(found.kept)) if found and names else {}
        if blocked is None and not excuse:
            # The level is proven, so with everything else held this goal can get no nearer.
            names, families = self._all_but(goal)
        elif blocked is None:
            reason = "What blocks it, if anything does, was not worked out."
        elif not blocked:
            reason = f"Nothing blocks it: {excuse or 'the miss is within the gap or the tolerances of the solve'}."
        if blocked is not False and not names and not reason:
            reason = "No values of its variables meet it, whatever the constraints are."
        figures = own.lower, own.upper, goal.value, goal.best.value, goal.best.proven
        changes = {name: goal.remedies[name] for name in goal.order if name in goal.remedies}
        conditions, is_tried = self._conditions(goal) if changes else [], goal.untried == [] and bool(goal.order)
        return GoalExplanation(
            *(own.name, own.level, *figures, names, not goal.is_open, reason),
            remedies={name: change for name, (change, _) in changes.items()},
            families=families,
            conditional=bool(conditions),
            _caveats=conditions + self._slack(goal) * (bool(changes) or is_tried),
            _limits={name: limit for name, (_, limit) in changes.items()},
            _is_tried=is_tried,
        )

    def _all_but(self, goal: _Missed) -> tuple[AllBut, dict[str, int]]:
        members = self.plan.members
        if goal.position not in self._everything:
            numbers = members.up_to(goal.position)
            self._everything[goal.position] = numbers, members.names(numbers), members.families.counts(numbers)
        (numbers, names, counts), own = self._everything[goal.position], members.of_levels[goal.position][goal.i]
        family = members.families.names[members.families.of[own]]
        counts = {name: left for name, count in counts.items() if (left := count - (name == family))}
        return AllBut(names, int(numbers.searchsorted(own))), counts

    def _conditions(self, goal: _Missed) -> list[str]:
        """Why a solve after a remedy could still miss the goal."""
        levels = self.plan.levels[: goal.position + 1]
        others = any(own is not goal and own.weight and own.position <= goal.position for own in self.missed)
        has_rivals = others or any(level.objective for level in levels)
        reasons = {
            "That holds if the other missed goals and the earlier objectives stay as they are.": has_rivals,
            f"A later stage may still give it up, within the tolerance of {levels[-1].name}.": levels[-1].has_tolerance,
            "It also needs a weight above 0, or a solve will not pursue it.": not goal.weight,
        }
        return [reason for reason, applies in reasons.items() if applies]

    def _slack(self, goal: _Missed) -> list[str]:
        """Why less than was found could be enough."""
        names = [level.name for level in self.plan.levels[: goal.position] if level.has_tolerance]
        lines = [f"Less may do, given the tolerance of {grouped(names)}."] if names and goal.remedies else []
        if aim := self.plan.levels[goal.position].objective:
            lines.append(f"This keeps {aim.name} at its value, though a solve may trade some of it for the goal.")
        return lines

    def _excuse(self, goal: _Missed) -> str:
        """Why the solve may have left a goal missed that nothing blocks."""
        level, solved = self.report.levels[goal.position], self.plan.solved[goal.position]
        if not goal.weight:
            return "its weight is 0, so it was not pursued"
        if level.status != "optimal":
            stop = STOPS.get(self.report.status if level.status == "skipped" else level.status)
            if stop:
                return f"the solve was stopped by {stop} before {level.name} was proven"
            return f"{level.name} or an earlier level has a limit that no plan attains"
        if solved.allowance:
            return f"it was given up to later stages, within the tolerance of {level.name}"
        if method_of(level).sees_only_largest and not (solved.refined and self.report.status == "optimal"):
            return f"only the largest shortfall counts in {level.name}, and its refinement was off or unfinished"
        return "" if _is_tight(level.achievement, level.bound) else f"it was given up within the gap of {level.name}"

    def _notes(self) -> list[str]:
        goals = self.report.goals.values()
        if undefined := [goal.name for goal in goals if goal.satisfied is None]:
            return [f"The plan gives no value to {grouped(undefined)}, since a denominator is 0."]
        return [] if self.missed else ["Every goal is met." if goals else "The model has no goals."]


def _is_tight(achievement: float | None, bound: float) -> bool:
    return achievement is not None and achievement - bound <= Options.gap * abs(achievement)
