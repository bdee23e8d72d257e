"""How levels are held, and the stages that follow them."""

import math

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, optimum, solve, two_optima
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel


@pytest.mark.parametrize(("lower", "upper", "shortfall"), [(0.8, None, 0), (None, 0.2, 0), (0.4, 0.4, 0.4)])
def test_a_level_in_two_pieces_leaves_both_and_nothing_between(lower, upper, shortfall, subsolver):
    m = two_optima()
    m.later = FractionalGoal(expr=(lower, m.x, upper), level=2)
    levels = optimum(m, subsolver=subsolver).levels
    assert [level.achievement for level in levels] == approx([10 / 11, shortfall], abs=1e-6)


@pytest.mark.parametrize(("sense", "x"), [(pyo.maximize, 1), (pyo.minimize, 0)])
def test_the_objective_chooses_between_the_pieces(sense, x):
    m = two_optima()
    m.objective = pyo.Objective(expr=m.x, sense=sense)
    assert optimum(m).objective.value == approx(x, abs=1e-6)


def test_an_optimum_between_vertices_is_held():
    """1/(x + 1) + 1/(5 − x) is least at x = 2, and flat there, so a hold of 1e-8 leaves about 3e-4."""
    m = box(x=(0, 4))
    m.goal = FractionalGoal([0, 1], rule=lambda m, i: 1 / (5 - m.x if i else m.x + 1) <= 0)
    m.later = FractionalGoal(expr=m.x >= 3, level=2)
    first, second = optimum(m).levels
    assert first.achievement == approx(2 / 3, rel=1e-7) and second.achievement == approx(1, abs=1e-3)


def shared_budget(**settings):
    m = box(a=(0, 10), b=(0, 10))
    m.budget = pyo.Constraint(expr=m.a + m.b <= 10)
    m.level = PriorityLevel(priority=1, **settings)
    m.first, m.second = FractionalGoal(expr=m.a >= 8), FractionalGoal(expr=m.b >= 8)
    m.later = FractionalGoal(expr=m.a == 5, level=2)
    return m


def test_a_level_keeps_its_total_unless_it_holds_targets():
    assert [level.achievement for level in optimum(shared_budget()).levels] == approx([6, 0])
    assert [level.achievement for level in optimum(shared_budget(hold="targets")).levels] == approx([6, 3])


@pytest.mark.parametrize("method", ["weighted", "minimax"])
@pytest.mark.parametrize("slack", [{"abs_tol": 0.5}, {"rel_tol": 0.25}, {"abs_tol": 0.5, "rel_tol": 0.1}])
def test_later_stages_may_spend_the_tolerance(method, slack):
    m = box(x=(0, 1), y=(0, 1))
    m.level = PriorityLevel(priority=1, method=method, **slack)
    m.first, m.second = FractionalGoal(expr=m.x >= 3), FractionalGoal(expr=m.y >= 1)
    m.cost = pyo.Objective(expr=m.x)
    (level,) = optimum(m).levels
    assert (m.x.value, level.achievement, level.bound) == approx((0.5, 2.5, 2))


def test_tolerance_on_a_sum_of_ratios():
    """x/(x + 0.1) + (1 − x)/(1.1 − x) = 1 where x² − x + 0.01 = 0."""
    m = two_optima(abs_tol=1 / 11)
    m.later = FractionalGoal(expr=m.x == 0.4, level=2)
    optimum(m)
    assert m.x.value == approx((1 - math.sqrt(0.96)) / 2, abs=1e-6)


@pytest.mark.parametrize(("normalize", "expected"), [("none", 0.5), ("target", 0.25), ("range", 0.5)])
def test_normalize(normalize, expected):
    """The shortfalls are 400·(1 − x) and x/2. Their targets are 400 and 2; their ranges 400 and 1/2."""
    m = box(x=(0, 1))
    m.level = PriorityLevel(priority=1, normalize=normalize, method="minimax" if normalize == "range" else "weighted")
    m.money, m.share = FractionalGoal(expr=400 * m.x >= 400), FractionalGoal(expr=2 + m.x / 2 <= 2)
    assert achievement(m) == approx(expected)


def test_normalize_without_a_divisor():
    m = box(x=(0, 1), y=(0, None))
    m.level = PriorityLevel(priority=1, normalize="range")
    m.goal = FractionalGoal(expr=(2 * m.x + 2) / (m.x + 1) >= 4)
    assert achievement(m) == approx(0.5)
    m.goal.set_value(m.y <= 0)
    with pytest.raises(LFGPError, match="'goal' has no finite range"):
        solve(m)
    m.level.normalize = "target"
    with pytest.raises(LFGPError, match="'goal' has a target of 0"):
        solve(m)


def test_a_goal_that_is_tight_but_not_blocking_is_refined(subsolver):
    """The last two shortfalls are equal on y + z = 1.5 where 0.6 − y/(y + 1) = 0.7 − z/(z + 1)."""
    m = box(x=(0, 1), y=(0, 1), z=(0, 1))
    m.shared = pyo.Constraint(expr=m.y + m.z <= 1.5)
    m.level = PriorityLevel(method="minimax")
    m.goal = FractionalGoal("xyz", rule=lambda m, v: 1 - 1 / (m.component(v) + 1) >= {"x": 1, "y": 0.6, "z": 0.7}[v])
    rest = 1 / ((23.5 - math.sqrt(23.5**2 - 140)) / 2) - 0.4
    assert [goal.shortfall for goal in optimum(m, subsolver=subsolver).goals.values()] == approx([0.5, rest, rest])


def test_refinement_when_no_goal_blocks():
    """Only 8 of 12 can be served. Any one could be, so the worst shortfall has no owner; the rest must still be met."""
    m = pyo.ConcreteModel()
    m.served = pyo.Var(range(12), within=pyo.Binary)
    m.capacity = pyo.Constraint(expr=sum(m.served.values()) <= 8)
    m.level = PriorityLevel(method="minimax")
    m.goal = FractionalGoal(range(12), rule=lambda m, i: m.served[i] >= 1)
    m.cost = pyo.Objective(expr=sum((i + 1) * m.served[i] for i in range(12)))
    assert optimum(m).objective.value == approx(36)
    assert optimum(m, refine=False).objective.value == approx(0)


def test_sums_of_ratios_as_objectives(subsolver):
    m = box(x=(0, None))
    m.cost = pyo.Objective(expr=m.x + 9 / (m.x + 1))
    assert optimum(m, subsolver=subsolver).objective.value == approx(5)
    m.cost.set_value(m.x - 8 * m.x / (m.x + 2))
    assert optimum(m, subsolver=subsolver).objective.value == approx(-2)


def test_terms_that_offset_each_other_on_a_ray():
    m = box(x=(0, None), y=(0, 1))
    m.cost = pyo.Objective(expr=3 * m.x - (m.x + 1) / (m.y + 1))
    assert optimum(m).objective.value == approx(-1)


def test_restoration_uses_slack_that_costs_nothing():
    m = box(x=(1, 5), y=(1, 5), z=(0, 4))
    m.ratio = FractionalGoal(expr=m.x / m.y >= 0.2)
    m.band = FractionalGoal(expr=(0, m.x - m.z, 1))
    m.cost = pyo.Objective(expr=m.z, sense=pyo.maximize)
    assert optimum(m).goals["ratio"].value == approx(5)
    assert not any(goal.shortfall for goal in optimum(m, restore=False).goals.values())


def test_restoration_leaves_an_endless_improvement_and_says_so():
    m = box(x=(0, None), y=(0, 3))
    m.endless = FractionalGoal(expr=m.x / (m.x + 1) >= 0.5)
    m.ends = FractionalGoal(expr=m.y >= 1)
    report = optimum(m)
    assert m.y.value == approx(3) and m.x.value < 100
    assert "'endless'" in report.notes[0] and "'ends'" not in " ".join(report.notes)


def test_empty_levels_and_constant_goals():
    m = box(x=(0, 1))
    m.p = pyo.Param(initialize=2, mutable=True)
    m.empty = PriorityLevel(priority=1)
    m.missed, m.met = FractionalGoal(expr=m.p / 4 >= 1, level=2), FractionalGoal(expr=(1, 3, None), level=2)
    report = optimum(m)
    assert [(level.achievement, level.satisfied) for level in report.levels] == [(0, True), (0.5, False)]
    assert m.x.value is None
    assert optimum(pyo.ConcreteModel()).levels == []


def test_a_sum_of_ratios_whose_optimum_is_zero():
    """2y/(2x + 3) − (2x + 2y)/(x + 3) is 0 at the origin. The goal keeps x at 0, where the two terms cancel."""
    m = box(x=(0, 1), y=(0, 2))
    m.goal = FractionalGoal(expr=m.x + 3 <= 1.25)
    m.cost = pyo.Objective(expr=2 * m.y / (2 * m.x + 3) - (2 * m.x + 2 * m.y) / (m.x + 3))
    assert optimum(m).objective.value == approx(0, abs=1e-9)


@pytest.mark.parametrize("ends", [(1e12, None), (1e12, 2e12)])
def test_restoration_beside_a_target_that_swamps_the_ratio(ends):
    m = box(a=(0, 20), b=(3, 20), c=(0, 2))
    m.room = pyo.Constraint(expr=m.a + m.b <= 10)
    m.far, m.other = FractionalGoal(expr=(ends[0], m.a / (m.b + 2), ends[1])), FractionalGoal(expr=m.c >= 1, level=2)
    assert [goal.value for goal in optimum(m).goals.values()] == approx([1.4, 2])
