"""The efficient frontier of two goals or objectives, by the ε-constraint method.

Cap one cost, minimise the other, then minimise the first again to shed weak points.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..algebra.sparse import Array
from ..errors import DenominatorError, ModelError, OptionError
from ..plugins.options import Options
from .arguments import single_component
from .costs import Cost
from .inquiry import Row, Study
from .turns import Choices, Unattained

if TYPE_CHECKING:
    import pandas

RESOLUTION = 1e-5
"""Points closer than this share of a frontier's extent count as one, since MILP solvers cannot cap between them."""
COARSE = 1e-2
"""Where a cost's own size makes that share larger than this, a note says so."""


def tradeoff(
    model: Any, first: Any, second: Any, points: int = 21, *, after: Any = None, record: Any = (), **solve_options: Any
) -> pandas.DataFrame:
    """The efficient frontier of two goals or objectives: the points where one can improve only at the other's cost.

    A one-sided goal is judged by its value, even beyond its target, and a two-sided goal by its shortfall. If a
    denominator can be 0, the frontier is that of the points where it is not.

    Args:
        model: A Pyomo model or block. It is left as it is, variable values included.
        first: A goal or an `Objective`, or its name such as ``"share[north]"``. An objective need not be active.
        second: Another.
        points: The number of rows, unless the frontier has fewer points than that.
        after: A `PriorityLevel`, its name or its priority. The levels up to and including it are solved and held
            first. By default only the hard constraints hold.
        record: Components, or their names, whose values in each row's plan become further columns.
        **solve_options: Options of ``SolverFactory("lfgp")``, such as `subsolver` and `gap`. `timelimit` covers the
            whole call.

    Returns:
        A row for each point, from the best for `first` to the best for `second`, and a column for each of the two
        values. If they do not conflict there is one row. ``frame.attrs["notes"]`` names any end that is left out
        because no point attains it, and any held level that was not proven optimal. If the time runs out, the frame has
        the rows so far, ``frame.attrs["complete"]`` is false, and a warning says so.

    Raises:
        OptionError: An argument names no single goal, objective or level of the model, or an option is not valid.
        DenominatorError: A denominator can change sign, is always 0, or can be 0 where that is not allowed.
        ModelError: The model is infeasible or not supported, a value or a level to hold is unbounded, or no efficient
            point is attained.
        LFGPError: The subsolver failed before the first row.
    """
    if not isinstance(points, int | np.integer) or points < 2:
        raise OptionError(f"points={points!r} is not valid. Give a whole number, at least 2 for the frontier's ends.")
    options = Options.of(solve_options, ("points", "after", "record"))
    pair = [single_component(model, given) for given in (first, second)]
    names = [own if isinstance(own, str) else own.name for own in pair]
    if names[0] == names[1]:
        raise OptionError(f"first and second are both '{names[0]}'. Give two different goals or objectives.")
    what = f"trade-off between '{names[0]}' and '{names[1]}'"
    frontier = _Frontier(int(points))
    frame = Study(what, model, pair, after, record, options).frame(frontier.trace)
    frame.attrs["discrete"] |= frontier.has_gaps
    return frame


def _defining(choices: Choices, costs: Sequence[Cost]) -> Choices:
    for cost in costs:
        if (defined := choices.defining(cost)) is None:
            raise DenominatorError(
                f"No feasible plan gives both '{costs[0].name}' and '{costs[1].name}' a value, since the denominator "
                f"of {cost.label} is 0. Relax the constraints, or hold fewer levels with after=."
            )
        choices = defined
    return choices


class _Found(NamedTuple):
    """An efficient point or, with a `note`, one close to an optimum that is not attained."""

    x: Array
    note: str = ""


def _in_turn(choices: Choices, *costs: Cost) -> _Found:
    """Optimise each cost among the optima of those before it."""
    for cost in costs:
        optima = choices.best_for(cost)
        if isinstance(optima, Unattained):
            if optima.limit == -math.inf:
                raise ModelError(
                    f"{optima.note} So the frontier has no end. Bound its variables, add a constraint on its value, "
                    "or use a goal with a range."
                )
            return _Found(optima.near, optima.note)
        choices = optima
    return _Found(choices.region.point)


class _Frontier:
    """Up to `count` efficient points, under caps on the cost `stepped`. That is best at `start`, worst at `end`."""

    def __init__(self, count: int) -> None:
        self.count, self.has_gaps = count, False
        self.points: list[Array] = []

    def trace(self, choices: Choices, costs: list[Cost], rows: list[Row]) -> None:
        """Whatever stops it, `rows` has the points so far, from the best for the first cost."""
        self.choices, (first, second) = _defining(choices, costs), costs
        self.region, self.stepped, self.other = self.choices.region, first, second
        self.searched = bool(self.region.held) or len(first.body) > 1 or len(second.body) > 1
        try:
            self._find_ends()
            self._step_between()
        finally:
            rows += [Row([first.value(x), second.value(x)], x) for x in sorted(self.points, key=first.cost)]
        if not rows:
            remedy = "Keep the denominator from 0, by a min_denominator or a constraint"
            remedy = remedy if self.choices.floored else "Bound the variables in their ratios"
            raise ModelError(
                f"No efficient point was found for '{first.name}' and '{second.name}'. "
                f"{self.start.note or self.end.note} {remedy}."
            )

    def _find_ends(self) -> None:
        self.start = self.end = _in_turn(self.choices, self.stepped, self.other)
        self._keep(self.start)
        self.end = _in_turn(self.choices, self.other, self.stepped)
        self._keep(self.end)
        for note in filter(None, (self.start.note, self.end.note)):
            self.region.session.note(f"{note} That end is left out.")
        # Towards an end that is not attained the other goal may worsen without bound, which would spoil even steps.
        if self.end.note and not self.start.note:
            self.stepped, self.other, self.start, self.end = self.other, self.stepped, self.end, self.start

    def _step_between(self) -> None:
        """Take even steps down from the loose end. A point also answers every cap down to its own cost.

        Where that leaves rows to spare, ask for the very next point, so that each solve finds one or ends the search.
        """
        low, high = self.stepped.cost(self.start.x), self.stepped.cost(self.end.x)
        noise = max(self.stepped.noise(self.start.x), self.stepped.noise(self.end.x))
        if high - low <= noise:
            return
        caps = np.linspace(low, high, self.count + bool(self.start.note) + bool(self.end.note))[1:-1].tolist()
        if self.region.convex and not self.searched and not self.choices.floored:
            for cap in caps:
                self._step(cap)
            return
        resolution, gaps, has_jumped = max(RESOLUTION * (high - low), 10 * noise), [], False
        if 2 * resolution > COARSE * (high - low):
            self.region.session.note(
                f"'{self.stepped.name}' varies little beside its size, so points within {2 * resolution:.2g} of each "
                "other may be missing. For a finer frontier, leave out the part of it that does not vary."
            )
        while high - low > 2 * resolution:
            caps = [cap for cap in caps if cap < high - resolution]
            if has_jumped and self.count - len(caps) >= 2 * len(self.points):
                high, has_jumped = self._next_below(high, resolution)
                continue
            gaps.append((caps[-1] if caps else low, high))
            if not caps:
                break
            high = self._step(caps[-1])
            has_jumped = high < caps.pop() - resolution
            self.has_gaps |= has_jumped
        self._fill(gaps, resolution)

    def _next_below(self, high: float, resolution: float) -> tuple[float, bool]:
        """The cost of the next point, which is kept if it lies apart, and whether it does."""
        found = self._under(high - resolution)
        if found.note or (cost := self.stepped.cost(found.x)) >= high - 2 * resolution:
            return high, False
        self._keep(found)
        return cost, True

    def _fill(self, gaps: Sequence[tuple[float, float]], resolution: float) -> None:
        """Each gap is a range of costs that may hold efficient points; every other cost is known to have none."""
        heap = sorted((low - high, low, high) for low, high in gaps)
        while heap and len(self.points) < self.count:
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
        return _in_turn(self.choices.within(self.stepped.capped(region, cap).anchored()), self.other, self.stepped)

    def _keep(self, found: _Found) -> None:
        """Add a point unless it repeats one. With a wide `gap`, one point may also dominate another."""
        if found.note or any(self._covers(x, found.x) or self._repeats(x, found.x) for x in self.points):
            return
        self.points = [*(x for x in self.points if not self._covers(found.x, x)), found.x]
        values = ", ".join(f"{goal.name} {goal.value(found.x):.8g}" for goal in (self.stepped, self.other))
        self.region.session.log.say(f"{self.region.session.clock.elapsed:8.2f} s  {values}")

    def _repeats(self, x: Array, y: Array) -> bool:
        """Whether two points differ by no more than the slack of a search could make them."""
        return self.searched and all(
            abs(cost.cost(x) - cost.cost(y)) <= RESOLUTION * abs(cost.cost(self.start.x) - cost.cost(self.end.x))
            for cost in (self.stepped, self.other)
        )

    def _covers(self, x: Array, y: Array) -> bool:
        """Whether x is as good as y for both goals."""
        return all(goal.cost(x) <= goal.cost(y) + goal.noise(y) for goal in (self.stepped, self.other))
