"""Small models as plain data, built with Pyomo and judged without the package.

A form is a sequence of coefficients with the constant last. Judging uses exact fractions where the point allows it.
"""

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel, soften

METHODS = ["weighted", "minimax", "extended", "squares", "count"]
MET = 1e-5
"""A count takes a smaller miss for rounding. Those of the exact points here are far larger."""


@dataclass(frozen=True)
class Goal:
    top: tuple
    bottom: tuple | None = None
    lower: float | None = None
    upper: float | None = None
    weight: float = 1
    level: int = 1
    below: float | None = None
    above: float | None = None
    if_zero: str = "error"
    least: float | None = None
    more: tuple = ()
    """Further (top, bottom) pairs that the body adds."""


@dataclass(frozen=True)
class Spec:
    bounds: list
    goals: list = field(default_factory=list)
    rows: list = field(default_factory=list)
    """Forms that are at most 0."""
    methods: dict = field(default_factory=dict)
    integer: bool | tuple = False
    """Whether all the variables are whole, or the positions of those that are."""
    objective: list = field(default_factory=list)
    """(top, bottom) pairs whose sum is minimised."""
    limits: list = field(default_factory=list)
    """Goals that are hard constraints."""
    aims: dict = field(default_factory=dict)
    """By priority: (sense, pairs, rel_tol) of a level that optimises an objective. Its goals are penalties."""
    settings: dict = field(default_factory=dict)
    """By priority: further settings of a level. The judges below know none of them."""
    alpha: Fraction = Fraction(1, 2)
    """That of every extended level."""
    soft: bool = False
    """Whether the goals are declared as constraints, and then softened."""

    @property
    def priorities(self):
        return sorted({goal.level for goal in self.goals} | self.aims.keys())

    def method(self, priority):
        return "weighted" if priority in self.aims else self.methods.get(priority, "weighted")


def affine(form, x):
    return sum(a * v for a, v in zip(form[:-1], x, strict=True) if a) + form[-1]


def ratio(top, bottom, x):
    return affine(top, x) if bottom is None else affine(top, x) / affine(bottom, x)


def total(pairs, x):
    return sum(ratio(top, bottom, x) for top, bottom in pairs)


def body(goal, x):
    return total([(goal.top, goal.bottom), *goal.more], x)


def build(spec):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(spec.bounds)), bounds=lambda _, j: spec.bounds[j])
    for j in m.x if spec.integer is True else spec.integer or ():
        m.x[j].domain = pyo.Integers
    x = list(m.x.values())
    m.rows = pyo.ConstraintList()
    for row in spec.rows:
        m.rows.add((None, affine(row, x) + 0.0 * x[0], 0))
    m.level = PriorityLevel(spec.priorities, method=lambda _, priority: spec.method(priority))
    for priority in spec.priorities:
        for name, value in spec.settings.get(priority, {}).items():
            setattr(m.level[priority], name, value)
        if spec.method(priority) == "extended":
            m.level[priority].alpha = float(spec.alpha)
    for limit in spec.limits:
        m.rows.add((limit.lower, body(limit, x) + 0.0 * x[0], limit.upper))
    m.aim = pyo.Objective(
        list(spec.aims), rule=lambda _, p: total(spec.aims[p][1], x), sense=lambda _, p: spec.aims[p][0]
    )
    for priority, (_, _, tolerance) in spec.aims.items():
        m.level[priority].objective, m.level[priority].rel_tol = m.aim[priority], float(tolerance)
    goals = spec.goals
    relations = {i: (goal.lower, body(goal, x), goal.upper) for i, goal in enumerate(goals)}
    if spec.soft:
        m.hard = pyo.Constraint(
            list(relations), rule=lambda _, i: (*relations[i][:1], relations[i][1] + 0.0 * x[0], relations[i][2])
        )
    declare = partial(soften, m.hard) if spec.soft else partial(FractionalGoal, list(relations), rule=relations)
    goal = declare(
        level=lambda _, i: goals[i].level,
        weight=lambda _, i: goals[i].weight,
        weight_below=lambda _, i: goals[i].below,
        weight_above=lambda _, i: goals[i].above,
        if_zero=lambda _, i: goals[i].if_zero,
        min_denominator=lambda _, i: goals[i].least,
    )
    if not spec.soft:
        m.goal = goal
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
    return total(spec.objective, x)


def misses(goal, x):
    """How far the body is below and above its ends. At a zero denominator that is the least n with n·g ≥ h."""
    ends = (goal.lower, 1), (goal.upper, -1)
    if goal.bottom and affine(goal.bottom, x) == 0:
        top = affine(goal.top, x) * (1 if sum(goal.bottom) > 0 else -1)
        return [0 if end is None or sign * top >= -1e-9 else math.inf for end, sign in ends]
    return [0 if end is None else max(0, sign * (end - body(goal, x))) for end, sign in ends]


def shortfall(goal, x):
    return max(misses(goal, x))


def weighted_shortfall(goal, x, penalty=lambda miss: miss):
    weights = (goal.weight if own is None else own for own in (goal.below, goal.above))
    return max(weight * penalty(miss) if weight else 0 for weight, miss in zip(weights, misses(goal, x), strict=True))


def weighted_shortfalls(spec, priority, x):
    penalties = {"squares": lambda miss: miss**2, "count": lambda miss: int(miss > MET)}
    penalty = penalties.get(spec.method(priority), lambda miss: miss)
    return sorted((weighted_shortfall(goal, x, penalty) for goal in spec.goals if goal.level == priority), reverse=True)


def achievement(spec, priority, x):
    """As it is minimised."""
    missed = weighted_shortfalls(spec, priority, x)
    if priority in spec.aims:
        return spec.aims[priority][0] * total(spec.aims[priority][1], x) + sum(missed)
    alpha = {"minimax": 1, "extended": spec.alpha}.get(spec.method(priority), 0)
    return math.inf if math.inf in missed else alpha * max(missed) + (1 - alpha) * sum(missed)


def achievements(spec, x):
    return [achievement(spec, priority, x) for priority in spec.priorities]


def best_points(spec, points):
    """The points that the stages leave, one after another. None if some level has no finite achievement."""

    def keep(points, key, tolerance=0):
        least = min(map(key, points))
        return [x for x in points if key(x) == least or (tolerance and key(x) <= least + tolerance * abs(least))]

    for p in spec.priorities:
        if min(achievement(spec, p, x) for x in points) == math.inf:
            return None
        points = keep(points, partial(achievement, spec, p), spec.aims[p][2] if p in spec.aims else 0)
    for p in spec.priorities:
        points = keep(points, partial(weighted_shortfalls, spec, p)) if spec.method(p) == "minimax" else points
    points = keep(points, partial(objective, spec))
    for p in sorted(spec.aims):
        points = keep(points, partial(achievement, spec, p))
    return points


def ranking(spec, x):
    """What the stages minimise, in their order: achievements, refined minimax levels, the objective."""
    refined = [n for p in spec.priorities if spec.method(p) == "minimax" for n in weighted_shortfalls(spec, p, x)]
    return [*achievements(spec, x), *refined, objective(spec, x)]


def is_feasible(spec, x, slack=0.0):
    volumes = [(goal, affine(goal.bottom, x)) for goal in spec.goals if goal.least]
    return (
        all(affine(row, x) <= slack for row in spec.rows)
        and all(shortfall(limit, x) <= slack for limit in spec.limits)
        and all(g >= goal.least - slack or (g == 0 and goal.if_zero == "met") for goal, g in volumes)
    )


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
