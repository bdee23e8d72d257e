"""Goals as penalties beside an objective."""

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, optimum, solve
from pytest import approx

from pyomo_lfgp import DenominatorError, FractionalGoal, LFGPError, PriorityLevel, soften


def factory(price, sense=pyo.maximize, most=None, **settings):
    """Each unit earns 5. The capacity of 10 is soft."""
    m = box(x=(0, most))
    m.profit = pyo.Objective(expr=-5 * int(sense) * m.x, sense=sense)
    m.money, m.capacity = PriorityLevel(objective=m.profit, **settings), pyo.Constraint(expr=m.x <= 10)
    soften(m.capacity, weight=price)
    return m


@pytest.mark.parametrize("most", [None, 1e9])
def test_a_penalty_bounds_an_objective_that_has_no_bound_alone(most, subsolver):
    assert achievement(factory(7, most=most), subsolver=subsolver) == approx(50)


def test_a_penalty_that_is_too_low_does_not():
    assert solve(factory(3)).report.status == "unbounded"


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_the_report_has_both_parts(sense):
    report, sign = optimum(factory(3, sense, 14)), -int(sense)
    level = report.levels[0]
    assert (level.objective_value, level.penalty, level.achievement, level.bound) == approx(
        (sign * 70, 12, sign * 58, sign * 58)
    )
    assert level.satisfied is False and f"profit {sign * 70} {'+-'[sign > 0]} penalties 12 = {sign * 58}" in str(report)


def test_a_tolerance_is_of_the_total_and_what_is_left_goes_back():
    m = factory(3, most=14, rel_tol=0.5)
    m.rest = FractionalGoal(expr=m.x <= 2, level=2)
    assert achievement(m) == approx(29)
    m.rest.set_value(m.x <= 12)
    assert achievement(m) == approx(54)


def test_later_levels_choose_among_equal_totals():
    m = factory(5, most=14)
    m.near = FractionalGoal(expr=m.x == 13, level=2)
    assert achievement(m) == approx(50) and m.x.value == approx(13)


def test_normalising_makes_the_weight_a_price_for_a_share_of_the_target():
    assert achievement(factory(30, most=14, normalize="target")) == approx(58)


@pytest.mark.parametrize("bounds", [(1, 100), (1e-6, 1e9)])
def test_a_ratio_trades_against_cost_between_vertices(bounds):
    """x + 100·(4/x − 0.1) is least at x = 20."""
    m = box(x=bounds)
    m.cost = pyo.Objective(expr=m.x)
    m.money, m.rate = PriorityLevel(objective=m.cost), FractionalGoal(expr=4 / m.x <= 0.1, weight=100)
    assert achievement(m) == approx(30) and m.x.value == approx(20, rel=2e-3)


@pytest.mark.parametrize(("price", "total"), [(10, -7), (100, 0)])
def test_a_product_is_made_only_if_it_pays_for_its_miss(price, total):
    m = box(good=(0, 2), poor=(0, 8))
    m.mix, m.cost = pyo.Constraint(expr=m.poor >= 4 * m.good), pyo.Objective(expr=-m.good - m.poor)
    m.money = PriorityLevel(objective=m.cost)
    m.grade = FractionalGoal(expr=m.good / (m.good + m.poor) >= 0.5, weight=price, if_zero="met")
    assert achievement(m) == approx(total, abs=1e-7)


def test_a_huge_price_costs_the_objective_no_precision():
    assert achievement(factory(1e9, most=14)) == approx(50, rel=1e-9)


@pytest.mark.parametrize("settings", [{"method": "squares"}, {"hold": "targets"}])
def test_other_methods_and_holds_are_refused(settings):
    with pytest.raises(LFGPError, match=r"'money' has an objective and.*level of their own"):
        solve(factory(7, **settings))


def test_an_objective_that_may_be_0_over_0_takes_no_penalties():
    m = factory(7, most=14)
    m.y = pyo.Var(bounds=(0, 1))
    m.profit.set_value(m.x / (m.x + m.y))
    with pytest.raises(DenominatorError, match="Objective 'profit'"):
        solve(m)
