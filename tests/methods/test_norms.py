"""Squares and extended levels, against derivations."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import achievement, box, optimum, solve, two_optima
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel

BEDS = np.array([60, 90, 150])


def wards(staff=120, within=pyo.Reals, **settings):
    m = pyo.ConcreteModel()
    m.nurses = pyo.Var(range(3), bounds=(0, 100), within=within)
    m.staff, m.care = pyo.Constraint(expr=sum(m.nurses.values()) <= staff), PriorityLevel(**settings)
    m.cover = FractionalGoal(range(3), rule=lambda m, w: m.nurses[w] / int(BEDS[w]) >= 0.5)
    return m


def shortfalls(report):
    return [goal.shortfall for goal in report.goals.values()]


def test_squares_share_a_shortage_by_lagranges_rule(subsolver):
    report = optimum(wards(method="squares"), subsolver=subsolver)
    assert shortfalls(report) == approx(30 * BEDS / (BEDS @ BEDS), rel=2e-6 if subsolver == "highs" else 1e-3)
    assert report.levels[0].achievement == approx(900 / (BEDS @ BEDS)) == report.levels[0].bound


def test_a_weight_multiplies_the_square_of_the_normalised_shortfall():
    m = box(x=(0, 10))
    m.level = PriorityLevel(method="squares", normalize="target")
    m.low, m.high = FractionalGoal(expr=m.x <= 2, weight=3), FractionalGoal(expr=(8, m.x, 9), weight_below=16)
    report = optimum(m)  # 3·(x − 2)²/4 + 16·(8 − x)²/64 is least at 3.5
    assert m.x.value == approx(3.5) and report.levels[0].achievement == approx(6.75)
    assert [goal.weighted_shortfall for goal in report.goals.values()] == approx([27 / 16, 81 / 16], rel=1e-5)


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Binary])
@pytest.mark.parametrize("denominator", [lambda m: 1, lambda m: 1 + m.x / 100])
def test_a_cost_does_not_push_a_met_goal_over_by_a_hair(within, denominator):
    """The sum of squares is flat there, so its slack would buy the root of that slack."""
    m = box(x=(0, 10), y=(0, 10))
    m.z, m.level = pyo.Var(bounds=(0, 1), within=within), PriorityLevel(method="squares")
    m.low, m.high = FractionalGoal(expr=m.x / denominator(m) <= 2), FractionalGoal(expr=m.x >= 8)
    m.other, m.cost = FractionalGoal(expr=m.y + m.z >= 3), pyo.Objective(expr=m.y + 2 * m.z + m.x)
    assert optimum(m).goals["other"].satisfied and m.y.value == approx(3, abs=1e-9)


@pytest.mark.parametrize("sense", [1, -1])
def test_whole_optima_that_nearly_agree_are_still_two(sense):
    m = box(pyo.Integers, a=(0, 5000), b=(0, 5000))
    m.stock, m.level = pyo.Constraint(expr=m.a + m.b <= 3999), PriorityLevel(method="squares")
    m.first, m.second = FractionalGoal(expr=m.a >= 4000), FractionalGoal(expr=m.b >= 4000)
    m.cost = pyo.Objective(expr=sense * m.a)
    optimum(m, gap=1e-8)
    assert m.a.value == (1999 if sense > 0 else 2000)


@pytest.mark.parametrize("method", ["squares", "extended"])
@pytest.mark.parametrize("sense", [1, -1])
def test_later_stages_choose_among_separate_optima(method, sense):
    m = two_optima(method=method)
    m.cost = pyo.Objective(expr=sense * m.x)
    x = np.linspace(0, 0.01, 100_001)
    left, right = x / (x + 0.1), (1 - x) / (1.1 - x)
    values = left**2 + right**2 if method == "squares" else right + left / 2
    assert achievement(m) == approx(values.min())
    assert (m.x.value if sense > 0 else 1 - m.x.value) == approx(x[values.argmin()], abs=2e-5)


@pytest.mark.parametrize("tolerance", [{"abs_tol": 18}, {"rel_tol": 1}])
def test_a_tolerance_is_on_the_sum_of_squares(tolerance):
    m = box(x=(0, 10))
    m.level, m.cost = PriorityLevel(method="squares", **tolerance), pyo.Objective(expr=m.x)
    m.low, m.high = FractionalGoal(expr=m.x <= 2), FractionalGoal(expr=m.x >= 8)
    level = optimum(m).levels[0]
    assert (m.x.value, level.best, level.tolerance, level.achievement) == approx((2, 18, 18, 36), rel=1e-5)


@pytest.mark.parametrize("settings", [{"method": "squares"}, {"method": "extended", "alpha": 0.8}])
def test_whole_numbers_agree_with_brute_force(settings):
    n = np.maximum(0.5 - np.array([(a, b, 101 - a - b) for a, b in itertools.product(range(46), repeat=2)]) / BEDS, 0)
    values = 0.8 * n.max(axis=1) + 0.2 * n.sum(axis=1) if "alpha" in settings else (n**2).sum(axis=1)
    assert achievement(wards(101, pyo.Integers, **settings)) == approx(values.min())


def test_an_equality_between_whole_values_has_chords_from_both_sides():
    m = box(pyo.Integers, a=(0, 9), b=(0, 9))
    m.total, m.level = pyo.Constraint(expr=m.a + m.b == 7), PriorityLevel(method="squares")
    m.first, m.second = FractionalGoal(expr=m.a == 2.3), FractionalGoal(expr=2 * m.b == 8.9, weight=0.5)
    assert achievement(m) == approx(min((a - 2.3) ** 2 + 0.5 * (2 * (7 - a) - 8.9) ** 2 for a in range(8)))


@pytest.mark.parametrize(("alpha", "expected"), [(0, 0.2), (0.25, 0.2), (None, 0.1875), (0.8, 0.14), (1, 0.1)])
def test_alpha_goes_from_the_sum_to_the_largest(alpha, expected):
    """The candidates are the misses (0, 0, 0.2), (0, 0.125, 0.125) and (0.1, 0.1, 0.1)."""
    level = optimum(wards(method="extended", alpha=alpha)).levels[0]
    assert level.achievement == approx(expected) and level.alpha == (0.5 if alpha is None else alpha)


def test_alpha_may_be_a_parameter():
    m = wards(method="extended")
    m.alpha = pyo.Param(initialize=0.8, mutable=True)
    m.care.alpha = m.alpha
    assert achievement(m) == approx(0.14)
    m.alpha = 1.5
    with pytest.raises(LFGPError, match=r"'care' has alpha=1.5.*0 to 1"):
        solve(m)


@pytest.mark.parametrize(
    "settings", [{"alpha": 0.5}, {"method": "extended", "alpha": -0.1}, {"method": "extended", "alpha": "x"}]
)
def test_bad_alphas(settings):
    with pytest.raises(LFGPError, match=r"'care' has.*alpha"):
        wards(**settings)


@pytest.mark.parametrize("method", ["squares", "extended"])
def test_one_denominator_needs_no_branching(method, capsys):
    m = box(x=(0, 10), y=(0, 10), z=(1, 10))
    m.level, total = PriorityLevel(method=method), m.x + m.y + m.z
    m.share = FractionalGoal(range(3), rule=lambda m, i: (m.x, m.y, m.z)[i] / total >= 0.5)
    assert achievement(m, tee=True) == approx(1 / 12 if method == "squares" else 1 / 3)
    assert "boxes" not in capsys.readouterr().out


@pytest.mark.parametrize(("method", "limit"), [("squares", 1 + 2**2), ("extended", 2.5)])
def test_a_limit_that_no_plan_attains(method, limit):
    m = box(x=(0, None))
    m.level = PriorityLevel(method=method)
    m.first, m.second = FractionalGoal(expr=m.x / (m.x + 1) >= 2), FractionalGoal(expr=m.x / (m.x + 2) >= 3)
    report = solve(m).report
    assert report.status == "feasible" and report.levels[0].limit == approx(limit, rel=1e-5)
