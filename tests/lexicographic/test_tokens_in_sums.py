"""Sums of ratios whose denominators hold a token such as 1e-6, beside switches and whole numbers.

A term then spans twelve orders of magnitude, and a plan on one side of a switch says nothing of the other's scale.
"""

import itertools

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel, evaluate

TOKEN = 1e-6


def plants(least, capacity, big=None, low=0.0, within=pyo.Reals, upper=1e9):
    """Volumes with switches and a shared capacity. `least` has each one's least batch."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(len(least)), bounds=(low, upper), within=within)
    m.y = pyo.Var(range(len(least)), within=pyo.Binary)
    m.capacity = pyo.Constraint(expr=sum(m.x.values()) <= capacity)
    m.rows = pyo.ConstraintList()
    for i, batch in enumerate(least):
        if big is not None:
            m.rows.add(m.x[i] <= big * m.y[i])
        if batch:
            m.rows.add(m.x[i] >= batch * m.y[i])
    return m, list(m.x.values()), list(m.y.values())


@pytest.mark.parametrize("big", [1e4, 1e6])
def test_a_switch_is_turned_on_for_the_average_that_it_adds(big):
    """The score is at most 5.68 + 8.42, with a and c alone, and those meet the share."""
    m = box(a=(0, 1e9), b=(0, 1e9), c=(0, 1e9))
    a, b, c, m.on = m.a, m.b, m.c, pyo.Var(within=pyo.Binary)
    m.total = pyo.Constraint(expr=(5360, a + b + c, 10000))
    m.most, m.least = pyo.Constraint(expr=c <= big * m.on), pyo.Constraint(expr=c >= 895 * m.on)
    m.share = FractionalGoal(expr=a / (0.706 * a + 0.961 * b + 1.29 * c + 533) >= 0.3039)
    m.score = FractionalGoal(expr=(5.04 * b + 5.68 * a) / (b + a + TOKEN) + 8.42 * c / (c + TOKEN) >= 14.28, weight=2)
    assert achievement(m) == approx(2 * (14.28 - 5.68 - 8.42), rel=1e-4)


def test_whole_numbers_leave_a_plan_whose_term_is_in_the_millions():
    """Both goals are met at (4, 0, 4)."""
    m = box(pyo.Integers, a=(0, 8), b=(0, 8), c=(0, 8))
    a, b, c = m.a, m.b, m.c
    m.total = pyo.Constraint(expr=(1, a + b + c, 8))
    m.sum = FractionalGoal(expr=11 / (2 * a + TOKEN) + (2 * c - 3 * a - 4) / (3 * b + c + TOKEN) - 4 * c <= -7.513)
    m.enough = FractionalGoal(expr=-4 * c <= -5.068)
    assert achievement(m) == 0


def test_a_least_unit_cost_is_not_claimed_for_a_plant_that_may_close():
    """An open plant misses the first goal by 1e10 times its target. Closing both misses the second by all of it."""
    m, x, y = plants([0, 125_000, 119_000, 0], 1e6, 1e6, upper=1e6)
    m.some = pyo.Constraint(expr=sum(x) >= TOKEN)
    m.level = PriorityLevel(normalize="target", rel_tol=0.1)
    cost = (1.47e6 * x[1] + 2.89e11 * y[1]) / (x[1] + TOKEN) + (3.44e6 * x[2] + 2.34e11 * y[2]) / (x[2] + TOKEN)
    score = (4.43 * x[1] + 362e3 * y[1]) / (x[1] + TOKEN) + (1.17 * x[2] + 344e3 * y[2]) / (x[2] + TOKEN)
    m.cost, m.score = FractionalGoal(expr=cost <= 1.3e-4, weight=2), FractionalGoal(expr=score >= 9.85, weight=2)
    m.sales = FractionalGoal(expr=3.91e6 * x[0] - 2.94e6 * x[1] - 1.45e6 * x[2] + 4.37e6 * x[3] >= 3.272e12, weight=2)
    level = solve(m).report.levels[0]
    assert level.achievement == approx(2) and level.bound <= 2


@pytest.mark.parametrize("low", [TOKEN, 1e-3, 1])
def test_a_count_sees_a_target_that_is_small_beside_the_range_of_its_sum(low):
    """Lots of 200,000 cost 143, and the least lots cost up to 1e13."""
    m = box(a=(low, 1e6), b=(low, 1e6))
    m.on, m.level = pyo.Var(within=pyo.Binary), PriorityLevel(method="count")
    m.cost = FractionalGoal(expr=8.2e6 / m.a + 8.8e6 / m.b + 1.78e-4 * m.a + 1.12e-4 * m.b + 4.5 * m.on <= 333.2)
    assert achievement(m) == 0


def test_a_leak_past_a_switch_does_not_keep_a_constraint_on_a_sum():
    """Equal volumes of the second and third, with the fourth switched on too, keep it and meet the goal."""
    m, x, y = plants([0] * 4, 1e6, 1e6)
    m.few, m.need = pyo.Constraint(expr=sum(y) <= 3), pyo.Constraint(expr=sum(x) >= 494_000)
    first = (7.58 * x[1] + 7.86 * x[2] + 1.64 * x[3] + 472e3 * y[3]) / (sum(x[1:]) + TOKEN)
    second = (324e3 * y[2] - 4.13 * x[0] - 8.51 * x[1] - 6.75 * x[2] - 6.16 * x[3]) / (sum(x) + TOKEN)
    m.score = pyo.Constraint(expr=first + second >= 0.7805)
    m.goal = FractionalGoal(
        expr=(7.22 * x[0] - 1.32 * x[1] - 0.0196 * x[2] + 6.26 * x[3]) / (sum(x) + TOKEN) <= -0.3805
    )
    assert achievement(m) == 0 and pyo.value(first + second) >= 0.7805 - 1e-5


def test_drawing_a_sum_in_may_leave_it_no_room():
    """Both goals are met at the volumes 54,900, 150,000 and 380,000, with the last switch on."""
    m, x, y = plants([0, 0, 41_900], 1e6, low=TOKEN)
    m.rows.add(x[0] <= 54_900 + 1e6 * y[0])
    m.rows.add(x[2] <= 194_000 + 1e6 * y[2])
    m.level = PriorityLevel(method="extended", normalize="target", rel_tol=0.1)
    m.mean = FractionalGoal(expr=(6.56 * x[0] + 2.08 * x[1] + 8.47 * x[2]) / sum(x) >= 6.53)
    orders = 1.21e9 * y[0] / x[0] + 4.77e9 / x[1] + 4.15e9 / x[2]
    stock = 0.173 * x[0] + 0.198 * x[1] + 0.0903 * x[2] + 1410 * y[0] + 2010 * y[2]
    m.cost = FractionalGoal(expr=orders + stock <= 178_100, weight=5)
    assert achievement(m) == 0


def test_an_optimum_of_zero_is_proven_beside_terms_in_the_millions():
    """The sum is positive unless the second and third plants are closed."""
    m, x, y = plants([4.76, 0, 17.8, 0], 100, 1e9)
    m.need = pyo.Constraint(expr=sum(x) >= 10.3)
    first = (8.03e6 * x[1] + 4.11e6 * x[2] + 2.27e7 * y[2]) / (x[1] + x[2] + 1)
    m.cost = pyo.Objective(expr=first + (4.23e7 * y[1] - 5.29e6 * x[1]) / (x[1] + 1))
    assert optimum(m).objective.value == approx(0, abs=1e-6)


def test_an_optimum_of_zero_is_proven_beside_steep_penalties():
    """The gain is 0 at b = 0 and negative at b = 1 or 2, and more b misses the first goal."""
    m = box(pyo.Integers, a=(0, 1e6), b=(0, 1e6))
    a, b = m.a, m.b
    m.total = pyo.Constraint(expr=a + b <= 5)
    m.gain = pyo.Objective(expr=900 * b / (3 * b + 2 * a + 100) - 100 * b / (2 * b + 2), sense=pyo.maximize)
    m.level = PriorityLevel(objective=m.gain, rel_tol=0.1)
    m.lead = FractionalGoal(expr=6 * a - 3 * b >= 10.41, level=m.level, weight=1e6)
    m.share = FractionalGoal(expr=-1000 * a / (4000 * a + 5000) <= -0.1558, level=m.level, weight=1e6)
    assert achievement(m) == approx(0, abs=1e-9)


def test_a_milp_that_would_crash_highs_once_presolved_is_not_run():
    m, x, y = plants([0] * 3, 6, within=pyo.Integers)
    for i in (0, 2):
        m.rows.add(x[i] <= 1e9 * y[i])
    m.rows.add(y[0] + y[2] <= 1)
    m.cost = pyo.Objective(expr=6 * x[0] / (2 * x[0] + 2 * x[1] + x[2] + TOKEN) + x[0] / (4 * x[0] + TOKEN))
    m.first, m.second = PriorityLevel(priority=1, objective=m.cost), PriorityLevel(priority=2, method="squares")
    score = 0.05 * x[0] / (0.03 * x[0] + 1e-8) - (5 * x[0] + 4 * x[1]) / (4 * x[0] + 2 * x[1] + 1)
    m.score = FractionalGoal(expr=score - 0.3 * x[0] + 0.7 * x[2] - 0.4 * y[0] >= 3.045, level=2)
    spike = 9000 * x[1] / (4000 * x[1] + 4000 * x[0] + 1e-3) + 9 / (x[1] + TOKEN)
    m.spike = FractionalGoal(expr=spike >= 9.123e6, level=2, weight=5)
    found = [level.achievement for level in optimum(m).levels]
    plans = []
    for x[0].value, x[1].value, x[2].value, y[0].value in itertools.product(range(7), range(7), range(7), (0, 1)):
        y[2].value = 1 - y[0].value
        if not (report := evaluate(m)).violations:
            plans.append([level.achievement for level in report.levels])
    assert found == approx(min(plans))


def test_a_milp_that_would_crash_highs_without_presolve_is_not_run():
    """The first two goals conflict. The third is met by a small volume that is switched on."""
    m, x, y = plants([0] * 3, 1e6, low=TOKEN)
    for i, free in enumerate([197_000, 136_000, 113_000]):
        m.rows.add(x[i] <= free + 1e9 * y[i])
    m.rows.add(sum(y) <= 2)
    m.level = PriorityLevel(method="count")
    m.low = FractionalGoal(expr=(4.43 * x[0] + 3.57 * x[1] + 7.12 * x[2]) / sum(x) <= 3.761)
    m.high = FractionalGoal(expr=(4.59 * x[2] - 1.22 * x[0] - 1.88 * x[1]) / sum(x) >= 2.59, weight=5)
    orders = 7.61e9 * y[0] / x[0] + 5.91e9 * y[1] / x[1] + 1.64e9 * y[2] / x[2]
    stock = 0.0771 * x[0] + 0.148 * x[1] + 0.13 * x[2] + 8170 * y[0] + 3350 * y[1] + 7710 * y[2]
    m.cost = FractionalGoal(expr=orders + stock >= 151_900)
    level = solve(m).report.levels[0]
    assert level.achievement == 1 and level.bound <= 1


def test_a_numerator_that_hardly_varies_does_not_pin_its_volume():
    """The first volume earns 5880 − 2200 however small it is, and the third then meets the goal with 3220 − 1420."""
    m, x, _ = plants([0, 0, 17.8], 100, 1e9, upper=100)
    gain = 5880 * x[0] / (x[0] + TOKEN) - (2200 * x[0] + 8160 * x[1]) / (x[0] + x[1] + TOKEN)
    m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
    m.level = PriorityLevel(objective=m.gain)
    score = 3220 * x[2] / (x[2] + TOKEN) - (3190 * x[0] + 4290 * x[1] + 1420 * x[2]) / (sum(x) + TOKEN)
    m.score = FractionalGoal(expr=score >= 1439, level=m.level, weight=2000)
    solve(m)
    assert pyo.value(score) >= 1439 and pyo.value(gain) == approx(3680, rel=1e-5)
