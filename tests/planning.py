"""Small planning models with answers of their own, a clock that counts subproblems, and a way to watch a method."""

from types import SimpleNamespace

import numpy as np
import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel, clock
from pyomo_lfgp.lp.highs import HighsBackend

TICK = 0.01
"""The seconds that each subproblem seems to take."""


class Ticks:
    """Makes time pass only when a subproblem is solved. `calls` counts those, and `after` runs after each."""

    def __init__(self, monkeypatch):
        self.calls, self.after = 0, lambda: None
        build, solve = HighsBackend.__init__, HighsBackend.solve

        def counted(*arguments):
            solution = solve(*arguments)
            self.calls += 1
            self.after()
            return solution

        monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: self.calls * TICK))
        # HiGHS measures real time, so it is told of no limit.
        monkeypatch.setattr(
            HighsBackend, "__init__", lambda backend, options, _: build(backend, options, clock.Clock())
        )
        monkeypatch.setattr(HighsBackend, "solve", counted)


def watch(monkeypatch, owner, name):
    """A list that gains (arguments, result) at each call of a function or method."""
    calls, honest = [], getattr(owner, name)

    def watched(*arguments):
        calls.append((arguments, honest(*arguments)))
        return calls[-1][1]

    monkeypatch.setattr(owner, name, watched)
    return calls


class Plants:
    """Plants that share a scarce input x, and each have plenty of a poor input y. Each has a goal for its quality.

    A plant uses at least `LEAST` of the two together, and at most `MOST` of each.
    """

    LEAST, MOST, TARGET = 2, 4, 2.0
    GRID_ERROR = 1e-3
    """The share by which `least` may be above the optimum, if the inputs need not be whole."""

    def __init__(self, seed, count=6, whole=False):
        rng = np.random.default_rng(seed)
        self.count, self.whole, self.supply = count, whole, count + 1
        self.steps = 1 if whole else 200
        """The grid's points for each unit of x."""
        self.top = rng.uniform([2, 0.2, 0], [4, 1.5, 1], (count, 3))
        self.bottom = rng.uniform([0.5, 0.8, 0.5], [1.5, 2, 3], (count, 3))

    def parts(self, i, x, y):
        return [a * x + b * y + c for a, b, c in (self.top[i].tolist(), self.bottom[i].tolist())]

    def shortfall(self, i, x, y):
        top, bottom = self.parts(i, x, y)
        return np.maximum(self.TARGET - top / bottom, 0)

    def model(self, **settings):
        m, plants = pyo.ConcreteModel(), range(self.count)
        within = pyo.Integers if self.whole else pyo.Reals
        m.x, m.y = (pyo.Var(plants, bounds=(0, self.MOST), within=within) for _ in range(2))
        m.busy = pyo.Constraint(plants, rule=lambda m, i: m.x[i] + m.y[i] >= self.LEAST)
        m.scarce = pyo.Constraint(expr=sum(m.x.values()) <= self.supply)
        m.level = PriorityLevel(priority=1, **settings)

        def quality(m, i):
            top, bottom = self.parts(i, m.x[i], m.y[i])
            return top / bottom >= self.TARGET

        m.goal = FractionalGoal(plants, rule=quality)
        return m

    def least(self):
        """The least sum of shortfalls with x on a grid. It is exact for whole numbers."""
        return self.least_by_supply(range(self.count))[-1]

    def least_by_supply(self, plants):
        """Some plants' least sum for each supply on the grid, by dynamic programming.

        A ratio is monotone in y, so the best y is at an end of its range.
        """
        x, best = np.arange(self.MOST * self.steps + 1) / self.steps, np.zeros(self.supply * self.steps + 1)
        left = np.arange(len(best))[:, None] - np.arange(len(x))
        for i in plants:
            own = np.minimum(self.shortfall(i, x, np.maximum(self.LEAST - x, 0)), self.shortfall(i, x, self.MOST))
            best = np.where(left >= 0, best[np.maximum(left, 0)] + own, np.inf).min(axis=1)
        return best
