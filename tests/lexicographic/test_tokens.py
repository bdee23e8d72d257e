"""A denominator that only a token such as 1e-9 keeps from 0, so that an LP cannot tell its least plans from none."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, optimum, solve
from planning import watch
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, explain
from pyomo_lfgp.lexicographic.hard import hard_region
from pyomo_lfgp.plugins.entry import open_session
from pyomo_lfgp.search.tree import Search

TOKENS = pytest.mark.parametrize("token", [1e-6, 1e-7, 1e-9])
WAYS = pytest.mark.parametrize("way", ["row", "bound", "min_denominator"])


def volumes(way, token):
    """A model with the volumes a and c, what a goal needs to keep them from 0, and the name of that."""
    m = box(a=(0, 1e9), c=(token * (way == "bound"), 1e9))
    m.hours = pyo.Constraint(expr=m.a + 5 * m.c <= 1000)
    if way == "row":
        m.positive = pyo.Constraint(expr=m.a + m.c >= token)
    name = {"row": "positive", "bound": "c.lb", "min_denominator": "goal.min_denominator"}[way]
    return m, {"min_denominator": token} if way == "min_denominator" else {}, name


@TOKENS
@WAYS
def test_a_token_volume_does_not_escape_its_fixed_cost(way, token):
    """The best is c = 200 alone, with the margin 2100/8000. A token of c that was switched off would have 0.45."""
    m, floor, name = volumes(way, token)
    m.on = pyo.Var(["a", "c"], within=pyo.Binary)
    m.switch = pyo.Constraint(["a", "c"], rule=lambda m, i: m.component(i) <= 1e9 * m.on[i])
    profit = 2 * m.a + 18 * m.c - 100 * m.on["a"] - 1500 * m.on["c"]
    m.goal = FractionalGoal(expr=profit / (10 * m.a + 40 * m.c) >= 0.4, **floor)
    results = solve(m)
    assert pyo.check_optimal_termination(results) and results.report.goals["goal"].value == approx(0.2625)
    assert {"hours", "switch[c]", name} <= set(explain(m, results).goals["goal"].blocked_by)


@TOKENS
@WAYS
def test_a_token_volume_does_not_hide_what_blocks_a_share(way, token):
    m, floor, name = volumes(way, token)
    m.mix = pyo.Constraint(expr=m.a <= m.c)
    m.goal = FractionalGoal(expr=m.a / (m.a + m.c) >= 0.9, **floor)
    m.output = pyo.Objective(expr=m.a, sense=pyo.maximize)
    goal = explain(m, solve(m)).goals["goal"]
    assert goal.value == approx(0.5) and set(goal.blocked_by) == {"mix", name} and goal.irreducible


def test_switches_are_branched_on_at_a_token_volume(monkeypatch):
    """A better plan than one with slack in its hours is a larger one, so the grid is on the face that has none."""
    hours, fixed = np.array([1, 1, 3]), np.array([9, 272, 374])
    nums, dens = np.array([[7, 0, 16], [6, 15, 1]]), np.array([[4, 7, 7], [8, 9, 3]])
    m = pyo.ConcreteModel()
    m.x, m.on = pyo.Var(range(3), bounds=(0, 1000)), pyo.Var(range(3), within=pyo.Binary)
    x, on = np.array([*m.x.values()]), np.array([*m.on.values()])
    m.hours, m.positive = pyo.Constraint(expr=hours @ x <= 1000), pyo.Constraint(expr=x.sum() >= 1e-6)
    m.switch = pyo.Constraint(range(3), rule=lambda m, i: m.x[i] <= 1000 * m.on[i])
    m.margin = FractionalGoal(expr=(nums[0] @ x - fixed @ on) / (dens[0] @ x) >= 2)
    m.grade = FractionalGoal(expr=(nums[1] @ x) / (dens[1] @ x) >= 1)
    boxes = watch(monkeypatch, Search, "_explore")
    (level,) = optimum(m, timelimit=30).levels

    grid = (
        np.array([(a, b, 1000 - a - b) for a, b in itertools.product(range(1001), repeat=2) if a + b <= 1000]) / hours
    )
    ratios = (grid @ nums.T - np.outer((grid > 0) @ fixed, [1, 0])) / (grid @ dens.T)
    assert level.achievement == approx(np.maximum([2, 1] - ratios, 0).sum(axis=1).min(), rel=1e-6)
    assert len(boxes) < 1000


def test_a_note_says_when_restoration_has_run_to_a_huge_bound():
    def notes(most, **options):
        m = box(x=(1, 10), y=(1, most))
        m.share = FractionalGoal(expr=m.y / (m.x + m.y) >= 0.5)
        return " ".join(optimum(m, **options).notes)

    assert "Restoration took y to 1e+09" in notes(1e9)
    assert "took" not in notes(100) and not notes(1e9, restore=False)


def switched(m, name, most, least=0.0):
    """A variable that is 0, or between two amounts, and its switch."""
    block = pyo.Block(concrete=True)
    m.add_component(name, block)
    block.x, block.on = pyo.Var(bounds=(0, most)), pyo.Var(within=pyo.Binary)
    block.most, block.least = pyo.Constraint(expr=block.x <= most * block.on), pyo.ConstraintList()
    if least:
        block.least.add(block.x >= least * block.on)
    return block.x, block.on


def bank(token):
    """The least equity that two books need, with amounts of 1e8. Only a token keeps debt and equity from 0."""
    m = pyo.ConcreteModel()
    (x, u), (y, v) = switched(m, "first", 9.03e8, 1.24e7), switched(m, "second", 9.03e8, 1.73e7)
    m.debt, m.equity, m.cash = (
        pyo.Var(bounds=(token, 6.02e8)),
        pyo.Var(bounds=(token, 3.01e8)),
        pyo.Var(bounds=(0, 9e8)),
    )
    total, income = m.debt + m.equity, 0.0578 * x - 652e3 * u + 0.192 * y - 1.55e6 * v
    m.balance, m.gearing = pyo.Constraint(expr=x + y + m.cash == total), pyo.Constraint(expr=m.debt <= 2 * m.equity)
    m.cover = FractionalGoal(expr=income / (0.05 * m.debt) >= 2.98, level=1)
    m.leverage = FractionalGoal(expr=(income - 0.05 * m.debt) / m.equity - income / total >= 0.0599, level=2)
    m.mix = FractionalGoal(expr=x / total == 0.157, level=3)
    m.capital = pyo.Objective(expr=m.equity)
    return m


@pytest.mark.parametrize("token", [1, 1e-3, 1e-6])
def test_a_token_that_is_lost_in_the_rounding_of_the_other_amounts(token):
    """The first book's least size is 15.7 % of the total, and equity a third of that at least."""
    report = optimum(bank(token))
    assert all(level.satisfied for level in report.levels) and report.objective.value == approx(1.24e7 / 0.157 / 3)


def test_one_ordinary_number_does_not_anchor_the_sizes_of_unrelated_variables():
    with open_session(bank(1e-6)) as (compiled, _):
        names, scale = [variable.name for variable in compiled.variables], compiled.problem.stated.scale
    sizes = dict(zip(names, scale[1:], strict=True))
    assert 1e7 < sizes["equity"] < 1e9


@pytest.mark.parametrize("demand", [11450, 1.004e6, 1.399e6, 3e8])
def test_a_token_that_forces_one_of_two_switches_keeps_their_count_from_zero(demand):
    m = box(stock=(0, demand), early=(0, demand), late=(0, demand))
    (x, u), (y, v) = switched(m, "first", demand), switched(m, "second", demand)
    m.january = pyo.Constraint(expr=x + m.early - m.stock == 0.45 * demand)
    m.february, m.some = pyo.Constraint(expr=m.stock + y + m.late == 0.55 * demand), pyo.Constraint(expr=x + y >= 1e-6)
    m.batch = FractionalGoal(expr=(x + y) / (u + v) >= 2 * demand)
    assert optimum(m).goals["batch"].value == approx(demand)


def test_a_minimax_level_leaves_a_token_plan_for_one_that_meets_its_goals():
    """The second book at its least size earns 1,139,700, which covers so much debt; the rest is equity."""
    m = box(debt=(1e-6, 6.06e8), equity=(1e-6, 3.03e8), cash=(0, 9.09e8))
    (x, u), (y, v) = switched(m, "first", 9.09e8, 5.17e6), switched(m, "second", 9.09e8, 1.09e7)
    m.balance = pyo.Constraint(expr=x + y + m.cash == m.debt + m.equity)
    m.gearing, m.level = (
        pyo.Constraint(expr=m.debt <= 2 * m.equity),
        PriorityLevel(priority=1, method="minimax", normalize="range"),
    )
    m.cover = FractionalGoal(expr=(0.0718 * x - 1.93e6 * u + 0.163 * y - 637e3 * v) / (0.05 * m.debt) >= 7.63, weight=3)
    m.leverage, m.capital = FractionalGoal(expr=m.debt / m.equity <= 1.41), pyo.Objective(expr=m.equity)
    report = optimum(m)
    assert report.levels[0].satisfied and report.objective.value == approx(1.09e7 - 1139700 / 7.63 / 0.05)


def test_a_milp_that_would_crash_highs_is_not_run():
    """The least cost is that of 1e-6 of x. At that scale a switch has 1e15 times the coefficient of its volume."""
    m = pyo.ConcreteModel()
    (x, u), (y, v), (z, w) = switched(m, "a", 1e8), switched(m, "b", 7.47e6), switched(m, "c", 1e9)
    m.capacity = pyo.Constraint(expr=x / 6.73e6 + y / 7.47e6 + z / 6.34e6 <= 1)
    m.cost = pyo.Objective(expr=4.97 * x + 6.8 * y + 8.83 * z)
    m.cheap, m.last = (
        PriorityLevel(priority=0, objective=m.cost, rel_tol=0.1),
        PriorityLevel(priority=3, method="minimax", normalize="range"),
    )
    profit, volume = 4.31 * x - 8.1e6 * u + 4.17 * y - 2.68e6 * v + 7.1 * z - 1.28e6 * w, x + y + z
    m.margin = FractionalGoal(expr=profit / volume >= 3.73, level=1, min_denominator=1e-6)
    m.heat = FractionalGoal(expr=(2610 * x + 2120 * y + 3140 * z) / volume >= 3350, level=3, min_denominator=1e-6)
    report = optimum(m)
    assert x.value == approx(1.1e-6) and report.goals["margin"].value == approx(4.31 - 8.1e6 / 1.1e-6)


def test_a_leak_within_tolerance_gives_a_constant_ratio_no_range():
    """The second product is off, so the last ratio is always 31, and its target is the divisor."""
    m = pyo.ConcreteModel()
    (x, u), (y, v) = switched(m, "first", 800), switched(m, "second", 5000, 1250)
    m.hours, m.some = pyo.Constraint(expr=1.4 * x + 2.4 * y <= 4186), pyo.Constraint(expr=x + y >= 1)
    m.either = pyo.Constraint(expr=u + v <= 1)
    u.fix(1)
    m.one, m.two = (
        PriorityLevel(priority=1, normalize="target"),
        PriorityLevel(priority=2, method="minimax", normalize="target", abs_tol=0.013),
    )
    m.three = PriorityLevel(priority=3, normalize="range", hold="targets")
    m.lot = FractionalGoal(expr=y + 2262926.1 / (y + 1) <= 8300)
    m.gain = FractionalGoal(expr=100 * (6.8 * y - 1.3 * x) / (3.5 * x + 0.01) == 210, weight=2)
    m.share = FractionalGoal(expr=(0.89, 0.06 * x / (x + y), 1.1125), weight=2)
    m.output = FractionalGoal(expr=2 * x >= 9400, level=2, weight=100)
    m.grade = FractionalGoal(expr=31 * x / (x + y) == 38, level=3, weight=100)
    m.income = pyo.Objective(expr=5.2 * x + 1218.2 * u + 3158.6 * v, sense=pyo.maximize)
    assert optimum(m).levels[2].achievement == approx(100 * 7 / 38)


def test_a_fixed_cost_over_a_vanishing_volume_has_no_least_margin():
    m = pyo.ConcreteModel()
    (x, u), (y, v) = switched(m, "first", 72900), switched(m, "second", 56400)
    margin = (4.25 * x - 70300 * u + 7.07 * y - 71300 * v) / (x + y)
    m.capacity = pyo.Constraint(expr=x / 72900 + y / 56400 <= 1)
    m.level, m.margin = PriorityLevel(priority=1, normalize="range"), FractionalGoal(expr=margin >= 2.59, if_zero="met")
    with pytest.raises(LFGPError, match="no finite range"):
        solve(m)


def test_the_range_of_a_sum_that_a_constraint_caps(monkeypatch):
    """Its greatest value, 365, is reached along a whole curve. Its least is (√44000 + √45800)² / 8680."""
    m = box(x=(1, 8680), y=(1, 8680))
    orders = 44000 / m.x + 45800 / m.y
    m.space, m.daily = pyo.Constraint(expr=m.x + m.y <= 8680), pyo.Constraint(expr=orders <= 365)
    m.level, m.few = PriorityLevel(priority=1, normalize="range"), FractionalGoal(expr=orders <= 10)
    boxes = watch(monkeypatch, Search, "_explore")
    divisor = optimum(m, timelimit=30).goals["few"].divisor
    assert divisor == approx(365 - (44000**0.5 + 45800**0.5) ** 2 / 8680, rel=1e-5) and len(boxes) < 1000


@pytest.mark.parametrize("most", [1e9, None])
def test_a_small_first_plan_does_not_hide_a_huge_least_lot(most):
    """With the first book at its least size, a total of 2.07e7 / 0.132 meets all three goals."""
    m = box(debt=(1, most), equity=(1e-6, None), cash=(0, 1e12))
    (x, _), (y, _) = switched(m, "first", 1e10, 2.07e7), switched(m, "second", 1e10, 1.79e7)
    total = m.debt + m.equity
    m.balance, m.funds = pyo.Constraint(expr=x + y + m.cash == total), pyo.Constraint(expr=m.equity <= 1.99e8)
    m.gearing = pyo.Constraint(expr=m.debt <= 2 * m.equity)
    m.safe = PriorityLevel(priority=1, method="minimax", normalize="range")
    m.liquid = FractionalGoal(expr=m.cash / total >= 0.0723)
    m.leverage = FractionalGoal(expr=m.debt / m.equity <= 0.38, weight=3)
    m.mix = FractionalGoal(expr=x / total == 0.132, level=2)
    assert all(level.satisfied for level in optimum(m).levels)


def test_a_small_first_plan_does_not_shrink_the_sizes_of_a_milp_out_of_range():
    """The best book takes all that the cash goal leaves of the greatest total, 1.002e9, with two thirds as debt."""
    m = box(debt=(1, 6.68e8), equity=(1, 3.34e8), cash=(0, 1.002e9))
    books = [switched(m, f"book{i}", 1.002e9, least) for i, least in enumerate([2.57e7, 7.31e6, 2.85e7])]
    (x, u), (y, v), (z, w), total = *books, m.debt + m.equity
    m.balance, m.gearing = pyo.Constraint(expr=x + y + z + m.cash == total), pyo.Constraint(expr=m.debt <= 2 * m.equity)
    income = 0.12 * x - 327e3 * u + 0.0897 * y - 353e3 * v + 0.0343 * z - 1.96e6 * w - 0.05 * m.debt
    m.one, m.two = (PriorityLevel(priority=i, method="minimax", normalize="target") for i in (1, 2))
    m.liquid = FractionalGoal(expr=m.cash / total >= 0.165)
    m.income = FractionalGoal(expr=income >= 80494000, level=2, weight=10)
    assert optimum(m).goals["income"].value == approx(0.12 * 0.835 * 1.002e9 - 327e3 - 0.05 * 6.68e8)


def two_books(equity, least_equity, lots, fees, rates):
    """Two books with least lots and fees, paid for by equity and up to twice as much debt. Also gives their income."""
    m = box(debt=(1e-6, 2 * equity), equity=(least_equity, equity), cash=(0, 3 * equity))
    (x, u), (y, v) = (switched(m, f"book{i}", 3 * equity, lot) for i, lot in enumerate(lots))
    m.balance = pyo.Constraint(expr=x + y + m.cash == m.debt + m.equity)
    m.gearing = pyo.Constraint(expr=m.debt <= 2 * m.equity)
    return m, x, rates[0] * x - fees[0] * u + rates[1] * y - fees[1] * v


def least_equity_first(m):
    m.cost = pyo.Objective(expr=m.equity)
    m.zero = PriorityLevel(priority=0, objective=m.cost, rel_tol=0.02)


def test_bounds_of_a_tokens_size_set_the_scale_whatever_the_other_constants():
    """Nothing can be lent, so the return is −0.05·debt/equity, and is best at 1e-6 and 1.02e-6."""
    m, book, income = two_books(7.55e7, 1e-6, [1.35e7, 8.44e6], [9.99e5, 1.54e6], [0.0766, 0.137])
    m.debt.setub(3e-6), m.equity.setub(1.02e-6), m.cash.setub(5e-6)
    m.limit = pyo.Constraint(expr=m.equity <= 7.55e7)
    for variable in (m.book0.x, m.book0.on, m.book1.x, m.book1.on):
        variable.fix(0)
    m.one = PriorityLevel(priority=1, normalize="target", rel_tol=0.05)
    m.mix = FractionalGoal(expr=book / (m.debt + m.equity) == 0.324, weight=10)
    m.roe = FractionalGoal(expr=(income - 0.05 * m.debt) / m.equity >= 0.245)
    m.two = PriorityLevel(priority=2, method="minimax", normalize="target")
    m.income = FractionalGoal(expr=income - 0.05 * m.debt >= 7263100, level=2, weight=1000)
    assert optimum(m).levels[0].best == approx(11 + 0.05 / 1.02 / 0.245, rel=1e-6)


@pytest.mark.parametrize("method", ["weighted", "minimax"])
def test_a_level_that_confines_a_huge_model_to_tokens_leaves_its_tolerance_to_the_next(method):
    """No lot fits in 3e-6, so the spread is −0.05·debt/equity, and is best at 1e-6 and 1.02e-6."""
    m, _, income = two_books(3.15e8, 1e-6, [2e7, 1e7], [1.09e6, 1.6e6], [0.124, 0.181])
    least_equity_first(m)
    m.one = PriorityLevel(priority=1, method=method)
    m.spread = FractionalGoal(expr=(income - 0.05 * m.debt) / m.equity - income / (m.debt + m.equity) >= 0.199)
    assert optimum(m).goals["spread"].value == approx(-0.05 / 1.02)


def test_a_leak_past_a_switch_is_no_income_over_a_token_debt():
    """No lot fits in an equity of 1.02, so every goal misses by its whole target. A book of 1e-8 would cover 0.02."""
    m, book, income = two_books(270000, 1, [27900, 25800], [72.6, 140], [0.0767, 0.103])
    least_equity_first(m)
    m.one = PriorityLevel(priority=1, normalize="target", hold="targets")
    m.mix = FractionalGoal(expr=book / (m.debt + m.equity) == 0.477, weight=3)
    m.income = FractionalGoal(expr=income - 0.05 * m.debt >= 38880, weight=10)
    m.cover = FractionalGoal(expr=income / (0.05 * m.debt) >= 2.55, weight=1000)
    m.roe = FractionalGoal(expr=(income - 0.05 * m.debt) / m.equity >= 0.221)
    assert optimum(m).levels[1].achievement == approx(1014) and book.value == 0


@pytest.mark.parametrize("size", [1, 1e5])
@pytest.mark.parametrize("bound", [1e9, None])
def test_switches_that_exclude_each_other_leave_a_token_batch_room_to_grow(size, bound):
    """Only one product may be made. The first has the most profit, 7·90 − 60, and no other goal comes before that."""
    m, products = pyo.ConcreteModel(), range(3)
    m.x, m.on = pyo.Var(products, bounds=(0, bound)), pyo.Var(products, within=pyo.Binary)
    m.switch = pyo.Constraint(products, rule=lambda m, i: m.x[i] <= 1e9 * m.on[i])
    m.hours = pyo.Constraint(expr=m.x[0] / 90 + m.x[1] / 40 + m.x[2] / 25 <= size)
    m.one = pyo.Constraint(expr=sum(m.on.values()) <= 1)
    profit, total = sum(p * m.x[i] - 60 * size * m.on[i] for i, p in enumerate([7, 6, 2])), sum(m.x.values())
    m.profit = FractionalGoal(expr=profit >= 600 * size)
    m.grade = FractionalGoal(expr=m.x[2] / total >= 0.5, if_zero="met", min_denominator=1e-6, level=2)
    assert optimum(m).goals["profit"].value == approx(570 * size)


def products(capacities, most):
    """Products that share a plant, of which at most so many are made. Also gives their total."""
    m, n = pyo.ConcreteModel(), range(len(capacities))
    m.x, m.on = pyo.Var(n, bounds=lambda _, i: (0, capacities[i])), pyo.Var(n, within=pyo.Binary)
    m.switch = pyo.Constraint(n, rule=lambda m, i: m.x[i] <= capacities[i] * m.on[i])
    m.hours = pyo.Constraint(expr=sum(m.x[i] / capacities[i] for i in n) <= 1)
    m.few = pyo.Constraint(expr=sum(m.on.values()) <= most)
    return m, sum(m.x.values())


def test_two_token_floors_do_not_outvote_a_capacity_of_millions():
    """One product is made. The third has the most heat, and its excess of sulphur weighs little."""
    m, total = products([3.45e6, 4.27e6, 4.21e6, 8.22e6], 1)
    heat, sulphur = (np.dot(own, list(m.x.values())) for own in ([756, 2820, 3490, 2470], [338, 299, 579, 837]))
    m.one = PriorityLevel(priority=1, normalize="range")
    m.heat = FractionalGoal(expr=heat / total >= 3920, min_denominator=1e-6, weight=1000)
    m.sulphur = FractionalGoal(expr=1e-9 * sulphur / total <= 4.8e-7, min_denominator=1e-6, weight=3)
    assert optimum(m).levels[0].achievement == approx(1000 * 430 / 2734 + 3 * 99 / 538)


def test_the_rounding_of_one_level_does_not_make_a_later_one_pay_a_fee():
    """Only the first product at its capacity comes nearest to the volume, which leaves the profit 7.75·77.4 − 81.9."""
    m, total = products([77.4, 30.2, 21.5, 72.8], 4)
    for i, (bound, big) in enumerate([(1e8, 1e6), (1e9, 1e8), (1e9, 1e9), (None, 1e6)]):
        m.x[i].setub(bound), m.switch[i].set_value(m.x[i] <= big * m.on[i])
    m.positive = pyo.Constraint(expr=total >= 1e-6)
    x, on = list(m.x.values()), list(m.on.values())
    profit = np.dot([7.75, 4.04, 6.59, 4], x) - np.dot([81.9, 66.5, 64.8, 42.1], on)
    m.one = PriorityLevel(priority=1, normalize="target")
    m.two, m.three = (PriorityLevel(priority=i, method="minimax", normalize="target") for i in (2, 3))
    m.volume = FractionalGoal(expr=total >= 81.2, weight=1000)
    m.enough = FractionalGoal(expr=profit >= 262, level=2)
    m.heat = FractionalGoal(expr=np.dot([404, 1580, 2460, 2770], x) / total >= 3370, level=2)
    m.grade = FractionalGoal(expr=(0.45, np.dot([0.745, 0.42, 0.348, 0.18], x) / total, 0.5), level=3)
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    assert optimum(m).objective.value == approx(517.95)


def test_a_book_that_highs_loses_at_a_tight_tolerance_is_found():
    """The best income comes from the second book alone, with all of the equity and the debt."""
    m = box(debt=(1, None), equity=(1e-6, 1e9), cash=(0, 1e12))
    (x, u), (y, v) = switched(m, "book0", 1e9, 9480), switched(m, "book1", 1e9, 8780)
    y.setub(1e8)
    m.balance = pyo.Constraint(expr=x + y + m.cash == m.debt + m.equity)
    m.limit, m.gearing = pyo.Constraint(expr=m.equity <= 386000), pyo.Constraint(expr=m.debt <= 2 * m.equity)
    m.one = PriorityLevel(priority=1, method="minimax", normalize="range", rel_tol=0.05)
    m.income = FractionalGoal(expr=0.0722 * x - 976 * u + 0.0855 * y - 1960 * v - 0.05 * m.debt >= 93412, weight=1000)
    m.mix = FractionalGoal(expr=x / (m.debt + m.equity) == 0.22, level=2)
    m.cost = pyo.Objective(expr=m.equity)
    most, least = 0.0855 * 1158000 - 1960 - 38600, 0.0722 * 9480 - 976 + 0.0855 * 8780 - 1960 - 38600
    assert optimum(m).levels[0].best == approx(1000 * (93412 - most) / (most - least))


def test_a_switch_that_is_open_by_1e_10_admits_no_volume():
    m = box()
    x, _ = switched(m, "book", 1e10)
    m.goal = FractionalGoal(expr=x >= 1)
    with open_session(m) as (_, session):
        region, integer = hard_region(session), session.problem.polyhedron.integer
    leak = np.where(integer, 2e-10, 2.0)
    leak[0] = 1
    assert not region.accepts(region.plan(leak)) and region.accepts(region.plan(np.where(integer, 1 - 2e-10, leak)))
