"""`explain`: the questions that it asks of a solved model, and how they share the time."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..causes.alone import Alone, BestValue
from ..causes.blocking import Blocking
from ..causes.conflict import conflict
from ..causes.iis.deletion import DeletionFilter
from ..causes.members import Members
from ..causes.plan import Plan
from ..causes.rates.prices import Pricing
from ..causes.record import read_record
from ..clock import Clock, Stopped
from ..errors import ModelError, OptionError
from ..explanation import Explanation, GoalExplanation, LevelExplanation
from ..methods import method_of
from ..plugins.entry import open_session
from ..plugins.options import Options
from ..region.region import Empty
from ..region.session import Session
from ..report import EVALUATED, GoalReport, Report
from ..tables import grouped

TIMELIMIT = 60.0
"""The seconds that an explanation gets by default. It can take many searches as hard as the solve's."""
PRICES, NARROWING, FINISHING = 0.3, 0.7, 0.5
"""The share of the time left that each kind of question may take. The best values get the rest."""
UNPRICED = "They were not worked out."
STOPS = {
    "maxTimeLimit": "the time limit",
    "userInterrupt": "Ctrl-C",
    "resourceInterrupt": "the memory limit",
    "solverFailure": "the limit of the subsolver's precision",
}


def explain(model: Any, results: Any, **solve_options: Any) -> Explanation:
    """Say why each missed goal was missed and what would help, or why the model is infeasible.

    For each missed goal, this finds the best value that it could reach alone, and an irreducible set of constraints,
    bounds and other goals that blocks its target. For each level it finds the prices of what is in its way. For an
    infeasible model it finds an irreducible set of constraints and bounds that conflict. A constraint or goal goes by
    its Pyomo name, a bound as ``x[a].lb`` or ``x[a].ub``, and a least denominator as ``goal.min_denominator``.

    Args:
        model: The model or block that was solved. It is left as it is, and its variables' values play no part.
        results: What the solve returned, or its `report`. Either may have been pickled.
        solve_options: Options of ``SolverFactory("lfgp")``. Those that count are `subsolver`, `subsolver_options`,
            `gap` and `timelimit`, which is 60 seconds unless it is given. When the time runs out, or at Ctrl-C, the
            explanation has what was found, and says which sets may not be the smallest.

    Returns:
        An `Explanation`, with the fields `goals`, `levels` and `conflict`. It prints as sentences, shows as HTML,
        pickles, and has ``to_frame()``.

    Raises:
        LFGPError: If the model has changed since the solve, or an argument or an option is not valid.
    """
    report = results if isinstance(results, Report) else getattr(results, "__dict__", {}).get("_report")
    if not isinstance(report, Report):
        raise OptionError(
            f"explain needs the results of a solve with lfgp, or their report, but got {type(results).__name__}. "
            'Call explain(model, SolverFactory("lfgp").solve(model)).'
        )
    if report.status == EVALUATED:
        raise OptionError(
            "explain needs the results of a solve, and this report is from evaluate. Solve the model first."
        )
    options = Options.of(solve_options)
    options = replace(options, tee=False, timelimit=TIMELIMIT if options.timelimit is None else options.timelimit)
    with open_session(model, options) as (compiled, session), session.clock.catching_interrupts():
        x, solved = read_record(report, compiled)
        members, work = Members(compiled), _Work(session.clock)
        unpriced = [LevelExplanation(level.name, level.objective, {}, "") for level in report.levels]
        if report.status == "infeasible":
            names, irreducible = _conflict(members, session, work)
            return Explanation(report.status, {}, unpriced, names, irreducible, work.notes())
        if x is None:
            note = f"The solve ended as {report.status} before it had a plan, so there is nothing to explain."
            return Explanation(report.status, {}, unpriced, [], True, [note])
        return _Questions(Plan(session, members, x, solved), report, work).answer()


class _Work:
    """Runs tasks that keep what they have found when they are stopped, and remembers what stopped any."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._stops: set[str] = set()

    def each(self, tasks: Sequence[Callable[[], object]], share: float = 1.0) -> None:
        """Most tasks are quick, so one may take more than an equal part of the time, though not all of it."""
        with self.clock.budget(share * self.clock.remaining):
            for done, task in enumerate(tasks):
                try:
                    self.clock.check()
                    with self.clock.budget(self.clock.remaining / math.sqrt(len(tasks) - done)):
                        task()
                except (Stopped, KeyboardInterrupt) as raised:
                    self._stops.add(Stopped.of(raised).termination)
                    if "userInterrupt" in self._stops:
                        self.clock.interrupt()
                except (ModelError, Empty):
                    self._stops.add("refused")

    @property
    def ran_out(self) -> bool:
        return "maxTimeLimit" in self._stops

    def notes(self) -> list[str]:
        words = {
            "maxTimeLimit": "The time limit cut this explanation short. Give explain a larger timelimit for the rest.",
            "userInterrupt": "This explanation was interrupted.",
            "solverFailure": "The subsolver failed on part of this explanation. Another subsolver may do better.",
            "resourceInterrupt": "A search for this explanation reached its memory limit.",
            "refused": "Part of this explanation is missing, since a ratio is not defined or not bounded there.",
        }
        return [note for stop, note in words.items() if stop in self._stops]


def _conflict(members: Members, session: Session, work: _Work) -> tuple[list[str], bool]:
    found: list[DeletionFilter] = []
    work.each([lambda: found.append(conflict(members, session))])
    work.each([own.finish for own in found])
    return (found[0].names, found[0].irreducible) if found else (members.hard_names, False)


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

    @property
    def is_open(self) -> bool:
        """Whether more work could still change its set."""
        return self.reduction is None or not (self.reduction.irreducible or self.reduction.infeasible is False)


class _Questions:
    def __init__(self, plan: Plan, report: Report, work: _Work) -> None:
        self.plan, self.report, self.work = plan, report, work
        self.missed = [goal for position in range(len(plan.levels)) for goal in self._missed_in(position)]
        self.pricing, self.alone = Pricing(plan), Alone(plan)
        self.levels = [LevelExplanation(level.name, level.objective, {}, "") for level in report.levels]
        self._blocking: Blocking | None = None

    def answer(self) -> Explanation:
        work, missed = self.work, self.missed
        priced = [k for k, level in enumerate(self.report.levels) if level.objective or not level.satisfied]
        for position in priced:
            self.levels[position] = replace(self.levels[position], note=UNPRICED)
        work.each([partial(self._price, position) for position in priced], PRICES if missed else 1.0)
        work.each([partial(self._narrow, goal) for goal in missed], NARROWING)
        work.each([partial(self._finish, goal) for goal in missed if goal.is_open], FINISHING)
        work.each([partial(self.alone.improve, goal.position, goal.i, goal.best) for goal in missed])
        if work.ran_out:
            work.each([partial(self._finish, goal) for goal in missed if goal.is_open])
        goals = {goal.report.name: self._goal(goal) for goal in missed}
        irreducible = all(goal.irreducible for goal in goals.values() if goal.blocked_by)
        is_whole = all(goal.irreducible and goal.proven for goal in goals.values())
        is_whole = is_whole and all(level.note != UNPRICED for level in self.levels)
        notes = self._notes() + ([] if is_whole else work.notes())
        return Explanation(self.report.status, goals, self.levels, [], irreducible, notes)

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
            rates = rates * (level.objective.sense if level.objective else 1)
            order = np.argsort(-np.abs(rates), kind="stable")[: np.count_nonzero(rates)]
            prices = dict(zip(self.plan.members.names(order), rates[order].tolist(), strict=True))
            self.levels[position] = replace(self.levels[position], prices=prices)
        self.levels[position] = replace(self.levels[position], note=" ".join(notes))

    def _reduction(self, goal: _Missed) -> DeletionFilter:
        self._blocking = self._blocking or Blocking(self.plan)
        goal.reduction = goal.reduction or self._blocking.reduction(goal.position, goal.i)
        return goal.reduction

    def _narrow(self, goal: _Missed) -> None:
        self._reduction(goal).narrow()

    def _finish(self, goal: _Missed) -> None:
        self._reduction(goal).finish()

    def _goal(self, goal: _Missed) -> GoalExplanation:
        own, found = goal.report, goal.reduction
        blocked, excuse = found.infeasible if found else None, self._excuse(goal)
        names, reason = found.names if found else [], ""
        if blocked is None and not excuse:
            # The level is proven, so with everything else held this goal can get no nearer.
            names = self.plan.members.hard_names + self.plan.members.held_names(goal.position, own.name)
        elif blocked is None:
            reason = "What blocks it, if anything does, was not worked out."
        elif not blocked:
            reason = f"Nothing blocks it: {excuse or 'the miss is within the gap or the tolerances of the solve'}."
        if blocked is not False and not names and not reason:
            reason = "No values of its variables meet it, whatever the constraints are."
        figures = own.lower, own.upper, goal.value, goal.best.value, goal.best.proven
        return GoalExplanation(own.name, own.level, *figures, names, not goal.is_open, reason)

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
        if (method_of(level).is_refinable or level.alpha == 1) and not (
            solved.refined and self.report.status == "optimal"
        ):
            return f"only the largest shortfall counts in {level.name}, and its refinement was off or unfinished"
        return "" if _is_tight(level.achievement, level.bound) else f"it was given up within the gap of {level.name}"

    def _notes(self) -> list[str]:
        goals = self.report.goals.values()
        if undefined := [goal.name for goal in goals if goal.satisfied is None]:
            return [f"The plan gives no value to {grouped(undefined)}, since a denominator is 0."]
        return [] if self.missed else ["Every goal is met." if goals else "The model has no goals."]


def _is_tight(achievement: float | None, bound: float) -> bool:
    return achievement is not None and achievement - bound <= Options.gap * abs(achievement)
