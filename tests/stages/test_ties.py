"""Refinement and later stages where the best points come in mirror images."""

import pyomo.environ as pyo
from helpers import optimum
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel


def mirrored():
    """Level 1 needs x = (3, 0) or (0, 3). Take the first: g[1] is 3 − y[1], h[1] is 4 − 1 / (y[0] + 1), and h[0] is
    4 − 4 / (y[1] + 1). So y[0] = 0 gives the largest, 3, and y[1] = 1 then makes the next two equal, at 2."""
    m = pyo.ConcreteModel()
    x, y = m.x, m.y = pyo.Var([0, 1], bounds=(0, 3)), pyo.Var([0, 1], bounds=(0, 3))
    m.first, m.second = pyo.Constraint(expr=x[0] + x[1] <= 5), pyo.Constraint(expr=y[0] + y[1] <= 4)
    m.fair = PriorityLevel(priority=2, method="minimax")
    m.f = FractionalGoal([0, 1], rule=lambda m, i: (3 * x[i] + 1) / (x[1 - i] + 3) >= 9)
    m.g = FractionalGoal([0, 1], rule=lambda m, i: 2 * x[i] + y[i] >= 3, level=m.fair)
    m.h = FractionalGoal([0, 1], rule=lambda m, i: (x[i] + 1) / (y[1 - i] + 1) >= 4, level=m.fair)
    return m


def test_an_objective_keeps_a_refinement_that_only_counts_goals():
    m = mirrored()
    x, y = m.x, m.y
    m.cost = pyo.Objective(
        expr=(x[0] + 4 * x[1] + y[0] + y[1]) / (x[1] + 3 * y[0] + 1)
        - (x[0] + x[1] + 2 * y[0] + 4 * y[1]) / (3 * x[1] + 1)
    )
    report = optimum(m, restore=False)
    shortfalls = sorted(goal.shortfall for goal in report.goals.values() if goal.level == "fair")
    assert shortfalls == approx([0, 2, 2, 3], abs=1e-5) and report.objective.value == approx(-3, abs=1e-5)
