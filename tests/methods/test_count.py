"""Levels that count their misses."""

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, evaluate


def either(most=10, **settings):
    """x is low or high, and not both."""
    m = box(x=(0, most))
    m.level = PriorityLevel(method="count", **settings)
    m.low, m.high = FractionalGoal(expr=m.x <= 2), FractionalGoal(expr=m.x / (m.x + 2) >= 0.8)
    return m


@pytest.mark.parametrize("most", [10, 1e6, 1e9, 1e12])
@pytest.mark.parametrize(("aim", "x"), [(3, 2), (7, 8)])
def test_later_stages_may_choose_any_set_with_that_count(aim, x, most, subsolver):
    m = either(most)
    m.near = FractionalGoal(expr=m.x == aim, level=2)
    assert achievement(m, subsolver=subsolver) == 1 and m.x.value == approx(x)


def test_holding_targets_keeps_the_same_goals_met_and_frees_the_rest():
    m = either(hold="targets")
    m.high.weight, m.cost = 2, pyo.Objective(expr=-m.x)
    assert achievement(m) == 1 and m.x.value == approx(10)
    m.level.abs_tol = 1
    with pytest.raises(LFGPError, match=r"'level' has.*count.*tolerance"):
        solve(m)


def test_a_tolerance_gives_up_whole_goals():
    m = either(abs_tol=0.9)
    m.near = FractionalGoal(expr=m.x == 5, level=2)
    assert [level.achievement for level in optimum(m).levels] == approx([1, 3])
    m.level.abs_tol = 1
    assert [level.achievement for level in optimum(m).levels] == approx([2, 0])


def test_each_side_has_its_weight_and_normalising_changes_nothing():
    m = box(x=(0, 10))
    m.whole, m.level = pyo.Var(within=pyo.Binary), PriorityLevel(method="count", normalize="target")
    m.ends = pyo.Constraint(expr=m.x == 10 * m.whole)
    m.band = FractionalGoal(expr=(1, m.x, 2), weight_below=5, weight_above=3)
    assert achievement(m) == 3 and m.x.value == 10


def test_a_goal_with_no_m_asks_for_a_bound_unless_all_can_be_met():
    with pytest.raises(LFGPError, match=r"'low' can be missed by any amount.*finite bounds"):
        solve(m := either(None))
    m.low.set_value(m.x <= 20)
    assert achievement(m) == 0


def test_rows_give_the_m_that_bounds_do_not():
    m = either(None)
    m.a, m.b = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.flow, m.back = pyo.Constraint(expr=m.x - m.a + m.b <= 10), pyo.Constraint(expr=m.a <= m.b)
    assert achievement(m) == 1


def test_a_miss_by_little_counts():
    m = either()
    m.high.set_value(m.x >= 2 + 1e-6)
    assert achievement(m) == 1


def test_a_fixed_cost_over_no_volume_counts_as_missed():
    m = box(x=(0, 10))
    m.level, m.idle = PriorityLevel(method="count"), FractionalGoal(expr=m.x <= 0, weight=5)
    m.unit = FractionalGoal(expr=(m.x + 4) / m.x <= 2, weight=2, if_zero="met")
    report = optimum(m)
    assert report.levels[0].achievement == 2 == evaluate(m).levels[0].achievement and not report.levels[0].satisfied
    assert report.goals["unit"].value is None and "undefined" in str(report)


def test_restoration_brings_a_missed_goal_as_near_as_it_can_come():
    (m := either()).low.weight = 2
    assert optimum(m).goals["high"].value == approx(0.5)
