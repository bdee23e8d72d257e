"""Refinement and later stages where the best points come in mirror images."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, optimum
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel
from pyomo_lfgp.algebra.ratios import Terms
from pyomo_lfgp.lp import Gap
from pyomo_lfgp.plugins.entry import open_session
from pyomo_lfgp.region.held import minimize_linear
from pyomo_lfgp.search.sums import HeldSum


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


def mixes(seed, count=10):
    """Mixes share six scarce inputs, and each has three goals for its quality. The cost comes last."""
    rng, m, inputs = np.random.default_rng(seed), pyo.ConcreteModel(), range(6)
    quality, price, need = rng.uniform(0, 1, (3, 6)), rng.uniform(1, 3, (count, 6)), rng.uniform(5, 15, count)
    m.x = pyo.Var(range(count), inputs, within=pyo.NonNegativeReals)
    m.stock = pyo.Constraint(inputs, rule=lambda m, j: sum(m.x[:, j]) <= 0.2 * need.sum())
    m.size = pyo.Constraint(range(count), rule=lambda m, i: (0.6 * need[i], sum(m.x[i, :]), 1.4 * need[i]))
    m.total = pyo.Constraint(expr=sum(m.x.values()) >= need.sum())
    m.cost = pyo.Objective(expr=sum(price[i, j] * m.x[i, j] for i, j in m.x))

    @m.FractionalGoal(range(count), range(3), weight=lambda *_: rng.uniform(1, 3))
    def goal(m, i, k):
        return sum(quality[k, j] * m.x[i, j] for j in inputs) / sum(m.x[i, :]) >= quality[k].mean() * rng.uniform(
            1, 1.3
        )

    return m


@pytest.mark.parametrize("seed", [7, 26, 33])
def test_a_held_levels_slack_does_not_show_as_a_missed_goal(seed):
    assert min(goal.shortfall for goal in optimum(mixes(seed)).goals.values() if not goal.satisfied) > 1e-4


@pytest.mark.parametrize("side", [0, 1])
def test_refinement_keeps_both_of_two_tied_optima(side):
    m = mirrored()
    m.cost = pyo.Objective(expr=m.x[side])
    assert optimum(m, restore=False).objective.value == approx(0, abs=1e-5)


def test_slack_is_not_taken_back_at_the_polyhedrons_own_optimum():
    """At x = y = 1 the sum is 3/2, a hair over its cap. Taking that off y would hold later stages 3e-8 too tightly."""
    m = box(x=(1, 2), y=(0, 1))
    m.goal = FractionalGoal(expr=m.x / (m.x + 1) + (m.y + 9) / (11 - m.x) <= 2)
    with open_session(m) as (compiled, session):
        polyhedron, (body,) = compiled.problem.polyhedron, compiled.problem.levels[0].goals.bodies.values()
        held = HeldSum(Terms.separate(body.terms), 1.5 - 3e-9, of="body")
        is_y = np.array([0, *(variable is m.y for variable in compiled.variables)], float)
        known = np.clip(0, polyhedron.lower, polyhedron.upper)
        assert minimize_linear(session, polyhedron, -is_y, [held], known, Gap()).value == approx(-1, abs=1e-12)


def test_rounding_in_a_level_held_as_a_milp_loses_no_tie():
    """With b = c = 0 both levels are the same for a = 0 to 3, and the last objective falls with a."""
    m = box(pyo.Integers, a=(0, None), b=(0, None), c=(0, None))
    m.u, m.v = pyo.Var(within=pyo.Binary), pyo.Var(within=pyo.Binary)
    a, b, c, u, v, m.rows = m.a, m.b, m.c, m.u, m.v, pyo.ConstraintList()
    for row in (a + b + c <= 9, b <= 1e9 * u, c <= 1e9 * v, c >= 2 * v):
        m.rows.add(row)
    gain = (6 - 2 * u) / (4 * b + c + 1) - 30000 * u / (1000 * b + 100) + 9 * c
    m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    m.cost = pyo.Objective(expr=(60000 * b - 20000) / (4 * u + 0.1) - 2e7 * u / (2000 * b + 1000))
    m.first, m.second = PriorityLevel(priority=1, objective=m.gain), PriorityLevel(priority=2, objective=m.cost)
    load = 2000 * a / (3000 * a + 5000) + 16 * v / (2 * c + 2) + 9 * a - b + 2 * c + 9 * u
    m.busy = FractionalGoal(expr=load <= 29.49, level=1, weight=10)
    m.share = FractionalGoal(expr=-0.02 * c / (0.01 * a + 0.04 * c + 0.01) >= 1.3e-4, level=1, weight=1e6)
    m.rate = FractionalGoal(expr=13 * v / (c + 0.1) - c / (4 * a + 2 * b + 4 * c + 0.1) >= 3.031, level=2, weight=1000)
    m.fee = FractionalGoal(expr=-0.1 * u / (0.01 * b + 1) >= -0.09734, level=2, weight=1e6)
    mean = (1e-4 * a - 3e-4 * v + 3e-4) / (0.01 * a + 0.02 * b + 0.02 * c + 0.01 * u + 0.01 * v + 0.01)
    m.last = pyo.Objective(expr=mean + 0.3 * u / (3 * b + 5) + 0.07 * c - 0.02 * u)
    assert optimum(m).objective.value == approx(0.015) and a.value == 3
