"""The efficient frontier of two goals, by the ε-constraint method.

Cap one cost, minimise the other, then minimise the first again to shed weak points.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..algebra.problem import Targets
from ..algebra.sparse import Array
from ..components import FractionalGoal
from ..errors import ModelError, OptionError, suggestion
from ..plugins.entry import open_session
from ..plugins.options import Options
from ..region.region import Region
from .costs import GoalCost, as_frame, declared_goals, endless, explained, prepare_costs

if TYPE_CHECKING:
    import pandas

RESOLUTION = 1e-5
"""Points closer than this share of a frontier's extent count as one, since MILP solvers cannot cap between them."""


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
    with open_session(model, Options.of(solve_options)) as (_, session):
        declared = declared_goals(session.problem)
        names = [_name_of(goal, model, declared) for goal in (first, second)]
        if names[0] == names[1]:
            raise OptionError(f"first and second are both FractionalGoal '{names[0]}'. Give two different goals.")
        with explained(f"trade-off between '{names[0]}' and '{names[1]}'"):
            region, goals = prepare_costs(session, [declared[name] for name in names])
            found = _frontier(region, goals[0], goals[1], int(points))
    return as_frame([[goal.ratio(x) for goal in goals] for x in found], goals, session)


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


class _Found(NamedTuple):
    """An efficient point or, with a `note`, one close to an optimum that is not attained."""

    x: Array
    note: str = ""


def _in_turn(region: Region, *goals: GoalCost) -> _Found:
    """Optimise each goal among the optima of those before it."""
    for goal in goals:
        best = goal.minimize(region)
        if best.limit == -math.inf:
            raise ModelError(
                f"{endless(goal, best)} So the frontier has no end. Bound its variables, add a constraint on the "
                "ratio, or give the goal a range."
            )
        if best.limit is not None:
            return _Found(best.point, endless(goal, best))
        region = goal.hold(region, best.point)
    return _Found(region.point)


def _frontier(region: Region, first: GoalCost, second: GoalCost, count: int) -> list[Array]:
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

    def __init__(self, region: Region, stepped: GoalCost, other: GoalCost, start: _Found, end: _Found) -> None:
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
