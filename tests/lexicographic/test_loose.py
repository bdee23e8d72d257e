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

from pyomo_lfgp import FractionalGoal, PriorityLevel, explain
from pyomo_lfgp.lexicographic.hard import hard_region
from pyomo_lfgp.plugins.entry import open_session

AS_IF_LARGE = {
    "region.region.AFFORDABLE": 0,
    "region.held.OWN_INTEGERS": 0,
    "lp.program.LONG": 0,
    "region.region.LONG": 0,
    "lexicographic.refinement.MANY": 0,
    "lp.highs.LARGE": 0,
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
