"""How goals conflict over the hard constraints: the payoff table, and the efficient frontier of two goals.

Levels, weights and the model's objective play no part. Each goal becomes a cost to minimise: a one-sided goal's ratio,
signed so that less is better, or a two-sided goal's shortfall. Capping a cost takes linear rows, so the frontier comes
from the ε-constraint method: cap one cost, minimise the other, then minimise the first again to shed weak points.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import tolerances
from ..clock import Clock, Stopped
from ..compile import compile_model
from ..components import FractionalGoal
from ..errors import DenominatorError, LFGPError, ModelError, OptionError, suggestion
from ..lp import backend_factory
from ..methods.denominators import hard_region, make_positive
from ..methods.fractional import minimize_largest
from ..methods.region import Empty, Region
from ..methods.restoration import restore
from ..methods.session import Incumbent, Session
from ..options import Options
from ..problem import Problem, Targets
from ..ratios import Terms
from ..sparse import Array

if TYPE_CHECKING:
    import pandas

__all__ = ["payoff_table", "tradeoff"]

RESOLUTION = 1e-5
"""Points closer than this share of a frontier's extent count as one, since MILP solvers cannot cap between them."""


def payoff_table(model: Any, **solve_options: Any) -> pandas.DataFrame:
    """Optimise each goal alone over the hard constraints (rows), and give every goal's ratio there (columns).

    A ``>=`` goal is maximised, a ``<=`` goal is minimised, and an ``==`` or range goal is brought as near to its target
    as it can come. Ties are broken towards an efficient point. If no point attains a goal's best value, its row has
    that limit, which may be infinite, on the diagonal and NaN elsewhere. ``frame.attrs["notes"]`` says so in words.

    Args:
        model: A model with goals. It is left as it is, variable values included.
        solve_options: Options of ``SolverFactory("lfgp")``, such as `subsolver`, `timelimit` and `gap`.
    """
    session = _session(model, solve_options)
    declared = _declared(session.problem)
    order = [goal.name for goal in model.component_data_objects(FractionalGoal, active=True) if goal.name in declared]
    with _explained("payoff table"):
        region, goals = _prepare(session, [declared[name] for name in order])
        rows = [_payoff_row(region, goal, goals) for goal in goals]
    frame = _frame(rows, goals, session)
    frame.index = frame.columns.rename("optimised")
    return frame


def tradeoff(model: Any, first: Any, second: Any, points: int = 21, **solve_options: Any) -> pandas.DataFrame:
    """The efficient frontier of two goals over the hard constraints: a row for each point, a column for each ratio.

    The rows run from the best for `first` to the best for `second`. Goals that do not conflict give one row. Two-sided
    goals are judged by their shortfall. An end that no point attains is left out, with a note in
    ``frame.attrs["notes"]``.

    Args:
        model: A model with goals. It is left as it is, variable values included.
        first: A goal, or its name such as ``"share[north]"``.
        second: Another.
        points: The number of rows, unless the frontier has fewer points than that.
        solve_options: Options of ``SolverFactory("lfgp")``, such as `subsolver`, `timelimit` and `gap`.
    """
    if not isinstance(points, int | np.integer) or points < 2:
        raise OptionError(f"points={points!r} is not valid. Give a whole number, at least 2 for the frontier's ends.")
    session = _session(model, solve_options)
    declared = _declared(session.problem)
    names = [_name_of(goal, model, declared) for goal in (first, second)]
    if names[0] == names[1]:
        raise OptionError(f"first and second are both FractionalGoal '{names[0]}'. Give two different goals.")
    with _explained(f"trade-off between '{names[0]}' and '{names[1]}'"):
        region, goals = _prepare(session, [declared[name] for name in names])
        found = _frontier(region, goals[0], goals[1], int(points))
    return _frame([[goal.ratio(x) for goal in goals] for x in found], goals, session)


@dataclass(frozen=True, eq=False)
class _Goal:
    """One goal with a positive denominator. Its cost is the largest of `terms`."""

    target: Targets
    terms: Terms

    @staticmethod
    def of(target: Targets) -> _Goal:
        if not target.one_sided[0]:
            return _Goal(target, Terms.separate(target.sides().misses))
        signs = np.where(np.isinf(target.lower), 1.0, -1.0)
        return _Goal(target, Terms.separate(target.ratios.times(signs), clipped=False))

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


def _session(model: Any, given: Mapping[str, Any]) -> Session:
    options = Options.of(given)
    problem, clock = compile_model(model).problem, Clock(options.timelimit)
    backends = backend_factory(options.subsolver, options.subsolver_options, clock)
    return Session(problem, backends, clock, options.gap, partial(print, flush=True) if options.tee else None)


def _declared(problem: Problem) -> dict[str, Targets]:
    goals = {
        name: level.goals.take(np.array([i])) for level in problem.levels for i, name in enumerate(level.goals.names)
    }
    if not goals:
        raise ModelError("The model has no active FractionalGoal. Declare one, or activate it and its level.")
    return goals


def _name_of(goal: Any, model: Any, declared: Mapping[str, Targets]) -> str:
    """The name of an active goal that was given as a component or by name."""
    if isinstance(goal, str):
        if goal in declared:
            return goal
        component = model.find_component(goal) if goal.replace(".", "_").isidentifier() else None
        if component is None:
            raise OptionError(f"The model has no active FractionalGoal {goal!r}. {suggestion(goal, declared)}")
        goal = component
    if getattr(goal, "ctype", None) is not FractionalGoal:
        what = f"{goal.ctype.__name__} '{goal.name}'" if hasattr(goal, "ctype") else f"{goal!r:.80}"
        raise OptionError(f"{what} is not a FractionalGoal. Give a goal or its name, such as {next(iter(declared))!r}.")
    if goal.model() is not model.model():
        raise OptionError(f"FractionalGoal '{goal.name}' is not part of this model. Pass one that is, or its name.")
    if goal.is_indexed():
        example = next((f", such as {member.name!r}" for member in goal.values()), "")
        raise OptionError(f"FractionalGoal '{goal.name}' is indexed. Give one of its members{example}.")
    if goal.name not in declared:
        raise OptionError(f"FractionalGoal '{goal.name}' is not active. Activate it, its level and its block.")
    return str(goal.name)


@contextmanager
def _explained(what: str) -> Iterator[None]:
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


def _prepare(session: Session, targets: Sequence[Targets]) -> tuple[Region, list[_Goal]]:
    region, goals = hard_region(Region(session, session.problem.polyhedron)).anchored(), []
    for target in targets:
        try:
            region, ratios = make_positive(region, target.ratios, "FractionalGoal", target.names)
        except DenominatorError as error:
            raise DenominatorError(f"{error} Payoff tables and trade-offs hold no level, only constraints.") from None
        goals.append(_Goal.of(replace(target, ratios=ratios)))
    return region, goals


def _frame(rows: Sequence[Sequence[float]], goals: Sequence[_Goal], session: Session) -> pandas.DataFrame:
    import pandas

    frame = pandas.DataFrame(rows, columns=[goal.name for goal in goals], dtype=float)
    frame.attrs["targets"] = {
        goal.name: [float(end[0]) if np.isfinite(end[0]) else None for end in (goal.target.lower, goal.target.upper)]
        for goal in goals
    }
    frame.attrs["discrete"] = session.problem.polyhedron.discrete
    frame.attrs["notes"] = list(dict.fromkeys(session.notes))
    return frame


def _endless(goal: _Goal, best: Incumbent) -> str:
    assert best.limit is not None
    if math.isinf(best.limit):
        return f"The ratio of FractionalGoal '{goal.name}' can improve without end."
    limit = goal.ratio_at_cost(best.limit, best.point)
    return f"The best value of FractionalGoal '{goal.name}', {limit:.6g}, is approached but never attained."


def _payoff_row(region: Region, goal: _Goal, goals: Sequence[_Goal]) -> list[float]:
    """Restoration improves only one-sided goals, so the others are first brought as near as they can come."""
    session, best = region.session, goal.minimize(region)
    if best.limit is not None:
        session.notes.append(_endless(goal, best))
        return [goal.ratio_at_cost(best.limit, best.point) if other is goal else math.nan for other in goals]
    region = goal.hold(region, best.point)
    for other in goals:
        if other.terms.clipped and other is not goal:
            nearest = other.minimize(region)
            region = other.hold(region, nearest.point if nearest.limit is None else region.point)
    session.point = region.point
    restore(region, [other.target for other in goals])
    session.log(f"{session.clock.elapsed:8.2f} s  {goal.name}: best {goal.ratio(session.point):.8g}")
    return [other.ratio(session.point) for other in goals]


class _Found(NamedTuple):
    """An efficient point or, with a `note`, one close to an optimum that is not attained."""

    x: Array
    note: str = ""


def _in_turn(region: Region, *goals: _Goal) -> _Found:
    """Optimise each goal among the optima of those before it."""
    for goal in goals:
        best = goal.minimize(region)
        if best.limit == -math.inf:
            raise ModelError(
                f"{_endless(goal, best)} So the frontier has no end. Bound its variables, add a constraint on the "
                "ratio, or give the goal a range."
            )
        if best.limit is not None:
            return _Found(best.point, _endless(goal, best))
        region = goal.hold(region, best.point)
    return _Found(region.point)


def _frontier(region: Region, first: _Goal, second: _Goal, count: int) -> list[Array]:
    start, end = _in_turn(region, first, second), _in_turn(region, second, first)
    region.session.notes += [f"{found.note} That end is left out." for found in (start, end) if found.note]
    # Towards an end that is not attained the other goal may worsen without bound, which would spoil even steps.
    if end.note and not start.note:
        points = _Trace(region, second, first, end, start).run(count)[::-1]
    else:
        points = _Trace(region, first, second, start, end).run(count)
    if not points:
        raise ModelError(
            f"No efficient point was found for '{first.name}' and '{second.name}'. {start.note or end.note} "
            "Bound the variables in their ratios."
        )
    return points


class _Trace:
    """Finds efficient points under caps on the goal `stepped`, which is best at `start` and worst at `end`."""

    def __init__(self, region: Region, stepped: _Goal, other: _Goal, start: _Found, end: _Found) -> None:
        self.region, self.stepped, self.other, self.start, self.end = region, stepped, other, start, end
        self.low, self.high = stepped.cost(start.x), stepped.cost(end.x)
        self.points: list[Array] = []
        for found in (start, end):
            self._keep(found)

    def run(self, count: int) -> list[Array]:
        """Take even steps. Where integers make several steps give one point, look into the widest gaps for more."""
        noise = max(self.stepped.noise(self.start.x), self.stepped.noise(self.end.x))
        if self.high - self.low > noise:
            caps = np.linspace(self.low, self.high, count + bool(self.start.note) + bool(self.end.note)).tolist()
            reached = [*(self._step(cap) for cap in caps[1:-1]), self.high]
            if self.region.polyhedron.discrete:
                resolution = max(RESOLUTION * (self.high - self.low), 10 * noise)
                self._fill(list(zip(caps[:-1], reached, strict=True)), count, resolution)
        return sorted(self.points, key=self.stepped.cost)

    def _fill(self, gaps: Sequence[tuple[float, float]], count: int, resolution: float) -> None:
        """Each gap is a range of costs that may hold efficient points; every other cost is known to have none."""
        heap = sorted((low - high, low, high) for low, high in gaps)
        while heap and len(self.points) < count:
            _, low, high = heapq.heappop(heap)
            if high - low <= 2 * resolution:
                continue
            middle, known = (low + high) / 2, len(self.points)
            parts = [(low, self._step(middle)), (middle, high)]
            if len(self.points) == known:
                # Halving alone would be slow to show that a gap is empty, so ask for its last point.
                last = self._under(high - resolution)
                cost = self.stepped.cost(last.x)
                if last.note or cost <= middle:
                    continue
                if cost < high - 2 * resolution:
                    self._keep(last)
                    high = cost
                parts = [(middle, high)]
            for low, high in parts:
                heapq.heappush(heap, (low - high, low, high))

    def _step(self, cap: float) -> float:
        """Keep the efficient point under a cap, and give its cost. No efficient point lies between the two."""
        found = self._under(cap)
        self._keep(found)
        return cap if found.note else self.stepped.cost(found.x)

    def _under(self, cap: float) -> _Found:
        """A MILP solver with loose tolerances may insist on a point just over the cap. Then the cap backs away."""
        for share in (10 * RESOLUTION, 100 * RESOLUTION) if self.region.polyhedron.discrete else ():
            try:
                return self._exactly_under(cap)
            except Stopped as stop:
                if stop.termination != "solverFailure":
                    raise
            cap -= min(share * (self.high - self.low), (cap - self.low) / 2)
        return self._exactly_under(cap)

    def _exactly_under(self, cap: float) -> _Found:
        inside = [x for x in self.points if self.stepped.cost(x) <= cap]
        region = self.region.at(min(inside, key=self.other.cost)) if inside else replace(self.region, known=None)
        return _in_turn(region.capped(self.stepped.terms, cap).anchored(), self.other, self.stepped)

    def _keep(self, found: _Found) -> None:
        """Add a point unless it repeats one. With a wide `gap`, one point may also dominate another."""
        if found.note or any(self._covers(x, found.x) for x in self.points):
            return
        self.points = [*(x for x in self.points if not self._covers(found.x, x)), found.x]
        values = ", ".join(f"{goal.name} {goal.ratio(found.x):.8g}" for goal in (self.stepped, self.other))
        self.region.session.log(f"{self.region.session.clock.elapsed:8.2f} s  {values}")

    def _covers(self, x: Array, y: Array) -> bool:
        """Whether x is as good as y for both goals."""
        return all(goal.cost(x) <= goal.cost(y) + goal.noise(y) for goal in (self.stepped, self.other))
