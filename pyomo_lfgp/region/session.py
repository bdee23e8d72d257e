"""What the stages of one solve share: the problem, the subsolver, the clock and the log."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from .. import tolerances
from ..algebra.problem import Problem
from ..algebra.sparse import Array
from ..clock import Clock
from ..lp import LP, Backend
from ..search.statistics import Statistics
from .estimate import Estimate

PERIOD = 0.5
"""The seconds between two lines on one incumbent."""


class Log:
    """`activity` is what is being worked on, and `current` its incumbent. Without `say`, nothing is printed."""

    def __init__(self, clock: Clock, say: Callable[[str], None] | None = None) -> None:
        self.clock, self.say = clock, say or (lambda _: None)
        self.is_silent = say is None
        self.activity, self.statistics = "Hard constraints", Statistics(clock)
        self.current: Estimate | None = None
        self._shown = -math.inf

    def begin(self, activity: str, details: str = "") -> None:
        self.activity, self.current, self._shown = activity, None, -math.inf
        self.say(activity + details)

    def show(self, best: Estimate, always: bool = False) -> None:
        self.current, now = best, self.clock.elapsed
        if always or now - self._shown >= PERIOD:
            self._shown = now
            figures = f"best {best.shown(best.value):<14.8g} bound {best.shown(best.bound):<14.8g}"
            self.say(f"{now:8.2f} s  {best.label}: {figures} gap {best.relative_gap:.1e}")


class WarmStart(NamedTuple):
    """The user's own `plan`. If that is not feasible, `hint` has its integers, and NaN in the other columns."""

    plan: Array | None = None
    hint: Array | None = None


COLD = WarmStart()


class Session:
    """`gap` is the solve's option. `first_plan` is the first point seen that keeps the hard constraints."""

    def __init__(
        self, problem: Problem, backends: Callable[[], Backend], gap: float, log: Log, start: WarmStart = COLD
    ) -> None:
        self.problem, self._backends, self.gap, self.log = problem, backends, max(gap, tolerances.MIN_GAP), log
        self.clock, self.width = log.clock, problem.polyhedron.width
        self.lp, self.start, self.first_plan = self.new_lp(), start, start.plan
        self.branches_on_ms = True
        """Whether branching on the binaries of huge Ms has so far been enough."""
        self.notes: list[str] = []

    def new_lp(self) -> LP:
        return LP(self._backends(), self.clock)

    def fork(self, problem: Problem | None = None, log: Log | None = None, start: WarmStart = COLD) -> Session:
        """A fresh session with the same subsolver. By default it is silent, and has the same problem and clock."""
        return Session(problem or self.problem, self._backends, self.gap, log or Log(self.clock), start)

    def note(self, text: str) -> None:
        """Add a remark for the report."""
        self.notes += [text] * (text not in self.notes)

    def stop_branching_on_ms(self) -> None:
        self.branches_on_ms = False

    def found(self, x: Array) -> None:
        self.first_plan = x if self.first_plan is None else self.first_plan
