"""Sums of ratios on unbounded sets, where a best value may be approached and never attained."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, optimum, solve, two_optima
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel
from pyomo_lfgp.lp import Solution, Status
from pyomo_lfgp.search.tree import Search


@pytest.fixture
def m():
    """A missed level, 1/x + 1/(5 − x) ≤ 0.9, that leaves x from 5/3 to 10/3 and knows nothing of y and z."""
    m = box(x=(1, 4), y=(0, None), z=(0, None))
    m.first = PriorityLevel(priority=1, abs_tol=0.1)
    m.left, m.right = FractionalGoal(expr=1 / m.x <= 0), FractionalGoal(expr=1 / (5 - m.x) <= 0)
    return m


def assert_approaches(m, limit):
    report = solve(m).report
    level = report.levels[-1]
    assert report.status == "feasible" and level.limit == approx(limit)
    assert level.bound <= level.limit < level.achievement < limit + 1e-5 and max(m.y.value or 0, m.z.value) < 1e9


@pytest.mark.parametrize(("method", "limit"), [("weighted", 1.3), ("squares", 1.09), ("extended", 1.15)])
def test_a_limit_after_a_missed_level(m, method, limit):
    m.second = PriorityLevel(priority=2, method=method)
    m.share, m.small = FractionalGoal(expr=m.z / (m.z + 1) >= 2, level=2), FractionalGoal(expr=1 / m.x <= 0, level=2)
    assert_approaches(m, limit)


def test_goals_that_are_met_do_not_choose_the_ray(m):
    """With z = 3y + 2 the first is just met, and the second tends to 8/9."""
    m.ratio = FractionalGoal(expr=(m.z + 1) / (m.y + 1) >= 3, level=2)
    m.share = FractionalGoal(expr=(2 * m.y + 2 * m.z + 1) / (m.x + 3 * m.z + 2) >= 1, level=2)
    m.size = FractionalGoal(expr=(3 * m.y - 2 * m.x - 3) / (3 * m.x + 1) >= 2, level=2)
    assert_approaches(m, 1 / 9)


@pytest.mark.parametrize(("least", "is_held"), [(0.1, True), (0.1, False), (1e4, False), (1e7, False)])
def test_a_value_that_is_level_along_a_ray_is_attained(m, least, is_held):
    """Only r = y/z matters, and 1/(1 + r) + r/16 is least at r = 3."""
    m.z.setlb(0.01)
    m.first.hold = "achievement" if is_held else "targets"
    m.big = FractionalGoal(expr=m.z >= least, level=2)
    m.share = FractionalGoal(expr=m.y / (m.y + m.z) >= 1, level=2)
    m.ratio = FractionalGoal(expr=m.y / m.z <= 0, level=2, weight=1 / 16)
    assert optimum(m).levels[1].achievement == approx(1 / 4 + 3 / 16, rel=1e-5)


def test_terms_that_trade_through_a_held_variable_are_searched_in_the_models_own_coordinates(m):
    m.second = PriorityLevel(priority=2, method="extended")
    m.rising = FractionalGoal(expr=(3 * m.z - 2) / (m.x + 1) >= 3, level=2)
    m.falling = FractionalGoal(expr=(2 * m.x - 2 * m.z - 2) / (m.z + 2) >= 2, level=2)
    m.small = FractionalGoal(expr=2 / (m.y + m.z + 1) >= 1, level=2)
    x, z = np.meshgrid(np.linspace(5 / 3, 10 / 3, 21), np.linspace(0, 8, 80_001))
    n = np.maximum([3 - (3 * z - 2) / (x + 1), 2 - (2 * x - 2 * z - 2) / (z + 2), 1 - 2 / (z + 1)], 0)
    assert optimum(m).levels[1].achievement == approx((n.max(axis=0) + n.sum(axis=0)).min() / 2, rel=1e-5)


@pytest.mark.parametrize(("end", "most"), [(0.72, 685.21), (0.75, 419.544), (0.8, 252.451)])
def test_a_ray_that_keeps_only_the_tangents_of_held_squares_is_no_ray(end, most):
    """Both shortfalls tend to `end`, and 2·end² is above the optimum and its tolerance."""
    m = box(z=(0, None))
    m.level, m.most = PriorityLevel(method="squares", abs_tol=0.4), pyo.Objective(expr=m.z, sense=pyo.maximize)
    m.falling = FractionalGoal(expr=(1 + end * m.z) / (1 + m.z) <= 0)
    m.rising = FractionalGoal(expr=end * m.z / (m.z + 50) <= 0)

    def squares(z):
        return ((1 + end * z) / (1 + z)) ** 2 + (end * z / (z + 50)) ** 2

    assert squares(most) == approx(min(squares(z / 100) for z in range(3000)) + 0.4, rel=1e-5)
    assert optimum(m).objective.value == approx(most, rel=1e-4)


@pytest.mark.parametrize("status", [Status.UNBOUNDED, Status.INFEASIBLE])
def test_a_search_does_not_believe_what_its_incumbent_refutes(monkeypatch, status):
    m = two_optima()
    m.met = FractionalGoal(expr=m.x / (m.x + 3) <= 5)
    monkeypatch.setattr(Search, "solve", lambda *_: Solution(status))
    level = solve(m).report.levels[0]
    assert level.status == "solverFailure" and level.bound < 10 / 11
