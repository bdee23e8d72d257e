"""Models as people write them: 1e9 for "no limit", 1e-6 for "positive", a big M for "off"."""

import importlib
import math
from dataclasses import replace
from random import Random

import numpy as np
import pyomo.environ as pyo
import pytest
import specs
import twins
from helpers import achievement, box, optimum, solve
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, explain
from pyomo_lfgp.lexicographic.hard import hard_region
from pyomo_lfgp.plugins.entry import open_session

AS_IF_LARGE = {
    "region.region.AFFORDABLE": 0,
    "region.held.OWN_INTEGERS": 0,
    "algebra.polyhedron.LONG": 0,
    "lexicographic.refinement.MANY": 0,
    "lp.highs.LONG": 0,
    "lp.highs.HUGE": 0,
    "search.blocks.MAX_ENTRIES": 0,
    "minimize.sums.local_search.FEW_INTEGERS": 0,
    "lexicographic.schedule.WORTH_A_DRAFT": 0,
}


def assert_same_answer(loose, report):
    """The first stage agrees to the gap. Later ones can differ by the root of the hold on a smooth optimum."""
    other, x = specs.solve(loose)
    assert other.status == report.status and report.status in ("optimal", "infeasible"), other
    if report.status == "optimal":
        expected, found = twins.values(report), twins.values(other)
        assert found[0] == approx(expected[0], rel=2e-5, abs=2e-5) and found == approx(expected, rel=3e-3, abs=3e-3)
        assert specs.is_feasible(replace(loose, limits=[]), x, 1e-6 * max(1, *x))


@settings(max_examples=settings.default.max_examples // 2)
@pytest.mark.parametrize("family", [twins.planning, twins.lots, twins.lines, twins.blends])
@given(random=st.randoms(use_true_random=True))
def test_a_loose_model_has_its_tidy_twins_answer(family, random):
    tidy, loose = family(random)
    assert_same_answer(loose, specs.solve(tidy)[0])


@settings(max_examples=settings.default.max_examples // 2)
@pytest.mark.parametrize("family", [twins.planning, twins.lots, twins.lines, twins.blends])
@given(random=st.randoms(use_true_random=True))
def test_so_it_has_with_any_method(family, random):
    tidy, loose = twins.with_any_method(random, *family(random))
    is_endless = any(goal.more for goal in loose.goals) and any(upper is None for _, upper in loose.bounds)
    if family is twins.lots and is_endless and loose.methods[1] == "count" and not loose.aims and not loose.rows:
        with pytest.raises(LFGPError, match="missed by any amount"):  # a lot without a bound has no M
            specs.solve(loose)
    else:
        assert_same_answer(loose, specs.solve(tidy)[0])


@settings(max_examples=settings.default.max_examples // 2)
@given(random=st.randoms(use_true_random=True))
def test_the_paths_of_large_models_give_the_same_answer(random):
    tidy, loose = twins.with_any_method(random, *twins.planning(random))
    report = specs.solve(tidy)[0]
    with pytest.MonkeyPatch.context() as patch:
        for path, value in AS_IF_LARGE.items():
            module, name = path.rsplit(".", 1)
            patch.setattr(importlib.import_module(f"pyomo_lfgp.{module}"), name, value)
        assert_same_answer(loose, report)


@pytest.mark.parametrize("bounds", [(1e-5, None), (1e-6, 1e9), (1e-3, 1e6)])
class TestLotSize:
    """2x + 45000/x is least at x = 150, where it is 600. It is 650 at x = 100."""

    @pytest.fixture
    def m(self, bounds):
        m = box(x=bounds)
        m.cost = pyo.Expression(expr=2 * m.x + 45000 / m.x)
        return m

    def test_as_an_objective(self, m):
        m.least = pyo.Objective(expr=m.cost)
        objective = optimum(m).objective
        assert objective.value == approx(600) and objective.bound <= 600

    def test_as_a_goal(self, m):
        m.cheap = FractionalGoal(expr=m.cost <= 550)
        goal = optimum(m).goals["cheap"]
        assert goal.shortfall == approx(50, rel=1e-5) and goal.value == approx(pyo.value(m.cost), rel=1e-12)

    def test_as_a_constraint(self, m):
        m.budget, m.least = pyo.Constraint(expr=m.cost <= 650), pyo.Objective(expr=m.x)
        assert optimum(m).objective.value == approx(100, rel=1e-5)

    def test_as_a_constraint_that_cannot_hold(self, m):
        m.budget = pyo.Constraint(expr=m.cost <= 599)
        assert solve(m).report.status == "infeasible"


@pytest.mark.parametrize("ramp", [7, 40, 93, 1e6])
def test_a_unit_that_must_start_has_no_room_to_ramp(ramp, subsolver):
    m = box(extra=(0, 60), other=(10, 100))
    m.start = pyo.Var(within=pyo.Binary)
    m.must, m.ramp = pyo.Constraint(expr=m.start >= 1), pyo.Constraint(expr=m.extra + ramp * m.start <= ramp)
    m.share = FractionalGoal(expr=m.extra / (m.extra + m.other) >= 0.3)
    results = solve(m, subsolver=subsolver)
    assert results.report.status == "optimal" and results.report.levels[0].achievement == approx(0.3)
    assert not explain(m, results).conflict


@pytest.mark.parametrize("big", [1e5, 1e7, 1e9])
def test_a_small_line_beside_a_big_m(big):
    m = box(small=(0, None), large=(0, None))
    m.choice = pyo.Var(within=pyo.Binary)
    m.one, m.other = pyo.Constraint(expr=m.small <= m.choice / 4), pyo.Constraint(expr=m.large <= big * (1 - m.choice))
    m.margin = pyo.Objective(expr=(8 * m.small + 3 * m.large) / (m.small + m.large), sense=pyo.maximize)
    assert optimum(m).objective.value == approx(8)


@pytest.mark.parametrize("capacity", [1e8, 1e10, 1e13])
def test_a_capacity_that_never_binds(capacity):
    """The flows leave x ≤ 2, so a fixed cost of 60 is at least 30 a unit."""
    m = box(x=(0, None), bought=(0, None), sold=(0, None))
    m.balance, m.trade = pyo.Constraint(expr=m.x - m.bought + m.sold <= 2), pyo.Constraint(expr=m.bought <= m.sold)
    m.capacity = pyo.Constraint(expr=m.x + m.bought + m.sold <= capacity)
    m.unit_cost = FractionalGoal(expr=(60 + m.x) / m.x <= 4, if_zero="met")
    assert achievement(m) == approx(27)


def test_a_denominators_own_bounds_prove_its_sign():
    m = box(x=(1e-6, 1e9), y=(2, 5))
    m.stock, m.rate = pyo.Constraint(expr=m.x <= 4 * m.y - 7), FractionalGoal(expr=m.y / m.x <= 0.25)
    assert achievement(m) == approx(5 / 13 - 0.25)


@pytest.mark.parametrize("target", [1e9, 1e13, 1e17])
def test_a_far_target_over_integers(target):
    m = box(pyo.Integers, x=(0, 1000), y=(1, 1000))
    m.limit, m.far = pyo.Constraint(expr=m.x <= 2 * m.y + 3), FractionalGoal(expr=m.x / m.y >= target)
    (level,) = optimum(m).levels
    assert (m.x.value, m.y.value) == (5, 1) and level.bound <= level.achievement == target - 5


@pytest.mark.parametrize("tolerance", [1e-4, 1e-2, 0.5])
def test_a_loose_dual_tolerance_proves_nothing_false(tolerance):
    """Each place is a hair cheaper than the one before, so all is made in the last."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(6), bounds=(0, 10))
    m.need = pyo.Constraint(expr=sum(m.x.values()) >= 10)
    m.cost = FractionalGoal(expr=sum((1 - 1e-5 * j) * m.x[j] for j in m.x) / sum(m.x.values()) <= 0.999)
    m.full = pyo.Constraint(expr=sum(m.x.values()) <= 30)
    report = optimum(m, subsolver_options={"dual_feasibility_tolerance": tolerance})
    assert report.levels[0].achievement == approx(1e-3 - 5e-5)


def test_a_range_is_over_the_hard_constraints_whatever_earlier_levels_hold():
    m = box(x=(0, 9))
    m.small, m.second = FractionalGoal(expr=m.x <= 1), PriorityLevel(priority=2, normalize="range")
    m.share = FractionalGoal(expr=m.x / (m.x + 1) >= 0.8, level=2)
    m.both = FractionalGoal(expr=m.x / (m.x + 1) + m.x / (m.x + 3) >= 1, level=2)
    goals = optimum(m).goals
    assert (goals["share"].divisor, goals["both"].divisor) == approx((0.9, 0.9 + 0.75))


def test_an_objective_of_zero_under_a_held_sum():
    """Level 1 leaves only x = 1 and y = 0."""
    m = box(x=(0, 5), y=(0, 0))
    m.some, m.cost = pyo.Constraint(expr=m.x + m.y >= 1), pyo.Objective(expr=1 - m.x - 2 * m.y)
    m.low = FractionalGoal(expr=(-1.31, 5 * m.x + 1 + (1 - 2 * m.x + 3 * m.y) / (3 * m.x + 3 * m.y + 3), -1.06))
    m.high = FractionalGoal(expr=(5 * m.x + 1) / (3 * m.x + 2) + (2 * m.x + 1) / (2 * m.x + 1 + m.y) >= 2.02)
    report = optimum(m)
    assert report.levels[0].achievement == approx(6 - 1 / 6 + 1.06) and math.isclose(m.x.value, 1, abs_tol=1e-6)


def test_room_for_a_large_point_is_not_used_at_a_small_one():
    """A breach of 3e-7 is rounding at x = 400, and is too much at x = 1/2."""
    m = box(x=(0, 500), y=(0.5, 500))
    m.cover = pyo.Constraint(expr=m.x >= m.y)
    with open_session(m) as (compiled, session):
        is_x = np.array([0, *(variable is m.x for variable in compiled.variables)], float)
        region = hard_region(session).at(np.array([1, 400, 400]) - 3e-7 * is_x)
        assert region.lowest(is_x).value == approx(0.5, abs=1e-9)


def test_an_optimum_that_presolve_loses_is_found_by_the_second_attempt():
    """HiGHS 1.16 misses the third product in one step. Alone it meets the profit, and has the best grade."""
    loose = twins.blends(Random(62))[1]
    grade = loose.goals[2]
    assert specs.solve(loose)[0].levels[2].best == approx(1 - grade.top[2] / grade.lower)


@pytest.mark.parametrize(("seed", "least"), [(900002, 4.5), (900105, 6.0)])
def test_a_box_is_not_closed_by_a_point_at_the_end_of_a_big_m(seed, least):
    """From a volume of 1e9, the slope towards the best line is within an LP's dual tolerance."""
    report = specs.solve(twins.lines(Random(seed))[1])[0]
    assert report.status == "optimal" and report.levels[0].achievement == approx(least)


def four_products(within, **settings):
    """Up to 10 of each are wanted, and two rates that add up to 0.85. Those are 0.75 where all four are equal."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(4), bounds=(1, 1e9), within=within)
    m.profit = pyo.Objective(expr=sum((i + 1) * m.x[i] for i in m.x), sense=pyo.maximize)
    m.level = PriorityLevel(**(settings or {"objective": m.profit}))
    m.few = FractionalGoal(range(4), rule=lambda m, i: m.x[i] <= 10, weight=20)
    m.rates = FractionalGoal(expr=m.x[0] / sum(m.x.values()) + m.x[1] / (m.x[2] + m.x[3]) >= 0.85, weight=10)
    return m


def test_penalties_bring_whole_numbers_in_from_a_bound_of_1e9():
    assert achievement(four_products(pyo.Integers)) == approx(100 - 10 * 0.1)


def test_a_search_comes_in_from_whole_numbers_at_1e9():
    m = box(pyo.Integers, x=(1, 1e9), y=(1, 9))
    m.profit = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.level, m.rate = PriorityLevel(objective=m.profit), FractionalGoal(expr=m.x / m.y <= 2, weight=20)
    assert achievement(m) == approx(18)


@pytest.mark.parametrize("method", ["weighted", "extended", "squares"])
@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
def test_a_levels_other_goals_bound_its_sum_of_ratios(method, within):
    assert optimum(four_products(within, method=method)).levels[0].satisfied


@pytest.mark.parametrize("seed", [0, 2])
def test_a_milp_sees_small_costs_beside_huge_ones(seed):
    random = Random(seed)
    needs = [random.randint(10, 40) for _ in range(10)]
    weights = [random.choice([1e-3, 1e-3, 1, 1e9]) * random.randint(1, 3) for _ in needs]
    m = pyo.ConcreteModel()
    m.x, m.level = pyo.Var(range(10), bounds=(0, 100)), PriorityLevel(method="count")
    m.stock = pyo.Constraint(expr=sum(m.x.values()) <= 150.5)
    m.served = FractionalGoal(range(10), rule=lambda m, i: m.x[i] >= needs[i], weight=weights)
    served = np.arange(1024)[:, None] >> np.arange(10) & 1
    assert achievement(m) == approx(((1 - served) @ weights)[served @ needs <= 150].min())


def test_a_relaxation_that_cuts_off_the_best_point_is_given_up():
    """In these units, an LP in Charnes–Cooper coordinates ends at a false optimum."""
    m = box(a=(1e-6, None), b=(0.1, None), c=(1e-3, None), d=(1e-6, None), e=(1e-3, None), later=(1e-6, None))
    m.kept, m.made = pyo.Var(range(5), bounds=(0, None)), pyo.Var(range(3), within=pyo.NonNegativeIntegers)
    m.on, m.rows = pyo.Var(range(3), within=pyo.Binary), pyo.ConstraintList()
    used = m.a + m.kept[0], (m.e + m.kept[1]) / 1000, m.later + m.kept[2] - m.kept[3]
    for i, amount in enumerate(used):
        m.rows.add(m.made[i] == amount), m.rows.add(m.made[i] <= 200 * m.on[i])
    for amount in (m.b / 1e5, m.c / 1000, m.d, m.kept[4]):
        m.rows.add(amount <= 300)
    tonnes = [m.a, m.b / 1e5, m.c / 1000, m.d, m.e / 1000]
    margins, prices = (2.9, 20.2, 13.4, 4.3, 15.4), (40, 49, 37, 10, 40)
    m.rows.add(sum(tonnes) >= 10)
    m.level, m.few = PriorityLevel(method="extended", alpha=0.3), FractionalGoal(expr=m.d <= 150, weight=1000)
    m.margin = FractionalGoal(expr=np.dot(margins, tonnes) / np.dot(prices, tonnes) >= 0.37)
    m.share = FractionalGoal(expr=m.a / sum(tonnes) >= 0.44, weight=1e-3)
    share = 49 * (20.2 / 49 - 0.37) / (49 * (20.2 / 49 - 0.37) + 40 * (0.37 - 2.9 / 40))  # with a and b alone
    assert achievement(m) == approx(1e-3 * (0.44 - share), rel=1e-5)
