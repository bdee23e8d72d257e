"""Small models as plain data, built with Pyomo and judged without the package.

A form is a sequence of coefficients with the constant last. Judging uses exact fractions where the point allows it.
"""

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel


@dataclass(frozen=True)
class Goal:
    top: tuple
    bottom: tuple | None = None
    lower: float | None = None
    upper: float | None = None
    weight: float = 1
    level: int = 1


@dataclass(frozen=True)
class Spec:
    bounds: list
    goals: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    """Forms that are at most 0."""
    methods: dict = field(default_factory=dict)
    integer: bool = False
    objective: list = field(default_factory=list)
    """(top, bottom) pairs whose sum is minimised."""

    @property
    def priorities(self):
        return sorted({goal.level for goal in self.goals})

    def method(self, priority):
        return self.methods.get(priority, "weighted")


def affine(form, x):
    return sum(a * v for a, v in zip(form[:-1], x, strict=True) if a) + form[-1]


def ratio(top, bottom, x):
    return affine(top, x) if bottom is None else affine(top, x) / affine(bottom, x)


def build(spec):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(
        range(len(spec.bounds)), bounds=lambda _, j: spec.bounds[j], within=pyo.Integers if spec.integer else pyo.Reals
    )
    x = list(m.x.values())
    m.rows = pyo.ConstraintList()
    for row in spec.rows:
        m.rows.add((None, affine(row, x) + 0.0 * x[0], 0))
    m.level = PriorityLevel(spec.priorities, method=lambda _, priority: spec.method(priority))
    goals = spec.goals
    m.goal = FractionalGoal(
        range(len(goals)),
        rule=lambda _, i: (goals[i].lower, ratio(goals[i].top, goals[i].bottom, x), goals[i].upper),
        level=lambda _, i: goals[i].level,
        weight=lambda _, i: goals[i].weight,
    )
    if spec.objective:
        m.cost = pyo.Objective(expr=objective(spec, x))
    return m


def solve(spec, **options):
    """The report, and the point. A variable that nothing uses gets its bound nearest to 0."""
    m = build(spec)
    report = pyo.SolverFactory("lfgp").solve(m, **options).report
    unused = [
        min(max(0, -math.inf if low is None else low), math.inf if high is None else high) for low, high in spec.bounds
    ]
    return report, [spare if v.value is None else v.value for v, spare in zip(m.x.values(), unused, strict=True)]


def objective(spec, x):
    return sum(ratio(top, bottom, x) for top, bottom in spec.objective)


def shortfall(goal, x):
    value = ratio(goal.top, goal.bottom, x)
    return max(0, 0 if goal.lower is None else goal.lower - value, 0 if goal.upper is None else value - goal.upper)


def weighted_shortfalls(spec, priority, x):
    return sorted((goal.weight * shortfall(goal, x) for goal in spec.goals if goal.level == priority), reverse=True)


def achievements(spec, x):
    return [(max if spec.method(p) == "minimax" else sum)(weighted_shortfalls(spec, p, x)) for p in spec.priorities]


def ranking(spec, x):
    """What the stages minimise, in their order: achievements, refined minimax levels, the objective."""
    refined = [n for p in spec.priorities if spec.method(p) == "minimax" for n in weighted_shortfalls(spec, p, x)]
    return [*achievements(spec, x), *refined, objective(spec, x)]


def is_feasible(spec, x, slack=0.0):
    return all(affine(row, x) <= slack for row in spec.rows)


def integer_points(spec):
    grid = itertools.product(*([Fraction(v) for v in range(low, high + 1)] for low, high in spec.bounds))
    return [x for x in grid if is_feasible(spec, x)]


def dominates(spec, x, y, margin=1e-6):
    """Whether x is as good as y for every goal, and clearly better for a one-sided one."""
    gains, clear = [], False
    for goal in spec.goals:
        if goal.lower is None or goal.upper is None:
            gain = (ratio(goal.top, goal.bottom, x) - ratio(goal.top, goal.bottom, y)) * (
                1 if goal.upper is None else -1
            )
            clear |= gain > margin
        else:
            gain = shortfall(goal, y) - shortfall(goal, x)
        gains.append(gain)
    return clear and min(gains) >= -1e-12
