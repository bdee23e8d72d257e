"""An objective at any priority, and one ratio over the points where it is defined."""

import math
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, optimum, solve
from planning import TICK, Ticks
from pytest import approx
from scipy.optimize import linprog

from pyomo_lfgp import DenominatorError, FractionalGoal, LFGPError, PriorityLevel


def shop(share, **settings):
    """With the oven full, the profit is 400 − fine, and the share of fine is fine / 100."""
    m = box(cheap=(0, 100), fine=(0, 100))
    m.oven = pyo.Constraint(expr=(50, m.cheap + m.fine, 100))
    m.profit = pyo.Objective(expr=4 * m.cheap + 3 * m.fine, sense=pyo.maximize)
    m.money = PriorityLevel(objective=m.profit, **settings)
    m.quality = FractionalGoal(expr=m.fine / (m.cheap + m.fine) >= share, level=2)
    return m


@pytest.mark.parametrize(
    ("share", "settings", "profit"),
    [
        (0.5, {}, 400),
        (0.5, {"rel_tol": 0.05}, 380),
        (0.5, {"abs_tol": 30, "rel_tol": 0.05}, 370),
        (0.1, {"abs_tol": 30}, 390),
    ],
)
@pytest.mark.parametrize("active", [True, False])
def test_later_levels_take_only_what_they_need_of_the_tolerance(share, settings, profit, active, subsolver):
    m = shop(share, **settings)
    m.profit.activate() if active else m.profit.deactivate()
    report = optimum(pickle.loads(pickle.dumps(m.clone())), subsolver=subsolver)
    money, quality = report.levels
    assert (money.method, money.objective, report.objective) == ("objective", "profit", None)
    assert (money.achievement, money.bound) == approx((profit, 400))
    assert quality.achievement == approx(share - (400 - profit) / 100, abs=1e-8)


def test_the_last_objective_uses_the_tolerance_before_it_goes_back():
    m = shop(0.1, abs_tol=30)
    m.waste = pyo.Objective(expr=m.cheap)
    report = optimum(m)
    assert (report.levels[0].achievement, report.objective.value) == approx((370, 70))


def test_giving_back_does_not_spend_another_levels_tolerance():
    """Level 2 takes fine to 20, and its tolerance would let that fall to 10, but no stage asks for it."""
    m = shop(0.5, rel_tol=0.05)
    m.second = PriorityLevel(priority=2, abs_tol=0.1)
    assert [level.achievement for level in optimum(m).levels] == approx([380, 0.3])


def test_a_sum_of_ratios_with_a_tolerance():
    """x + 1/x is least at 1, and is 2.5 at x = 2."""
    m = box(x=(0.1, 9))
    m.cost = pyo.Objective(expr=m.x + 1 / m.x)
    m.first, m.large = PriorityLevel(objective=m.cost, rel_tol=0.25), FractionalGoal(expr=m.x >= 5, level=2)
    assert [level.achievement for level in optimum(m).levels] == approx([2.5, 3], rel=1e-6)
    m.large.set_value(m.x >= 1.5)
    assert optimum(m).levels[0].achievement == approx(1.5 + 1 / 1.5, rel=1e-6)


def test_the_results_have_the_last_levels_bounds_in_its_sense():
    m = shop(0.5)
    m.quality.level = 0
    problem = solve(m).problem
    assert (problem.sense, problem.lower_bound, problem.upper_bound) == (pyo.maximize, approx(350), approx(350))


def test_an_unbounded_level_skips_the_later_ones():
    m = box(x=(0, None))
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.first, m.small = PriorityLevel(objective=m.gain), FractionalGoal(expr=m.x <= 1, level=2)
    report = solve(m).report
    assert [report.status, *(level.status for level in report.levels)] == ["unbounded", "unbounded", "skipped"]
    assert report.levels[0].bound == math.inf


def test_a_deactivated_level_leaves_its_objective_to_come_last():
    m = shop(0.5)
    m.money.deactivate()
    assert optimum(m).objective.value == approx(350)


def test_a_stopped_objective_level_still_leads_to_a_whole_plan(monkeypatch):
    Ticks(monkeypatch)
    rng, m = np.random.default_rng(0), box(y=(0, 2))
    m.x = pyo.Var(range(30), bounds=(0, 1))

    def form(low):
        return sum(a * x for a, x in zip(rng.uniform(low, 1, 30).tolist(), m.x.values(), strict=True))

    m.gain = pyo.Objective(expr=sum(form(-1) / (form(0) + 1) for _ in range(12)), sense=pyo.maximize)
    m.first, m.later = PriorityLevel(objective=m.gain), FractionalGoal(expr=m.y == 1.5, level=2)
    first, later = solve(m, timelimit=400 * TICK).report.levels
    assert first.status == later.status == "maxTimeLimit" and later.satisfied
    assert 0 < first.achievement == approx(pyo.value(m.gain)) and first.achievement < first.bound < math.inf


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda m: m.add_component("again", PriorityLevel(priority=3, objective=m.profit)),
            "both.*'money' and 'again'",
        ),
        (lambda m: m.add_component("twin", PriorityLevel(priority=1)), "'money' and 'twin'.*same objective"),
        (lambda m: setattr(m.money, "method", "minimax"), "'money'.*Leave out method"),
        (lambda m: setattr(m.money, "objective", shop(0).profit), "'money'.*not part of this model"),
        (lambda m: setattr(m.money, "objective", "profit"), "'money'.*not a single Objective"),
    ],
)
def test_bad_declarations(change, message):
    change(m := shop(0.5))
    with pytest.raises(LFGPError, match=message):
        solve(m)


@pytest.mark.parametrize("unit", range(6))
def test_an_efficiency_score_as_textbooks_write_it(unit, subsolver):
    outputs, inputs = np.random.default_rng(1).uniform(10, 90, (2, 6, 2))
    m = pyo.ConcreteModel()
    m.u, m.v = (pyo.Var([0, 1], within=pyo.NonNegativeReals) for _ in range(2))

    def score(k):
        return sum(outputs[k, j] * m.u[j] for j in (0, 1)) / sum(inputs[k, j] * m.v[j] for j in (0, 1))

    m.most = pyo.Constraint(range(6), rule=lambda m, k: score(k) <= 1)
    m.score = pyo.Objective(expr=score(unit), sense=pyo.maximize)
    linear = linprog([*-outputs[unit], 0, 0], np.hstack([outputs, -inputs]), np.zeros(6), [[0, 0, *inputs[unit]]], [1])
    report = optimum(m, subsolver=subsolver)
    assert report.objective.value == approx(-linear.fun) == pyo.value(m.score)
    assert max(v.value for v in m.v.values()) > 1e-4 and "multiplied out" in report.notes[0]


def test_a_ratio_that_grows_as_its_denominator_vanishes_is_unbounded():
    m = box(x=(0, 1), y=(0, 1))
    m.gain = pyo.Objective(expr=m.x / m.y, sense=pyo.maximize)
    assert solve(m).report.status == "unbounded"


def test_whole_numbers_keep_a_ratio_away_from_its_pole():
    m = box(pyo.Integers, x=(0, 3))
    m.gain = pyo.Objective(expr=(m.x + 5) / m.x, sense=pyo.maximize)
    assert optimum(m).objective.value == approx(6)


def test_later_stages_that_want_the_denominator_at_zero_have_no_optimum():
    m = box(x=(0, 4), y=(0, 4))
    m.share = pyo.Objective(expr=m.x / (m.x + m.y), sense=pyo.maximize)
    m.first, m.cost = PriorityLevel(objective=m.share), pyo.Objective(expr=m.y)
    assert optimum(m).levels[0].achievement == approx(1) and m.x.value > 1e-3
    m.cost.set_value(m.x)
    report = solve(m).report
    assert report.status == "feasible" and "'share' goes to 0" in report.notes[0]


@pytest.mark.parametrize(
    ("high", "extra", "message"), [(0, 0, "is 0 at every point"), (4, 1, "In a sum of ratios it cannot be 0")]
)
def test_objectives_that_are_not_defined(high, extra, message):
    m = box(x=(0, 4), y=(0, high))
    m.cost = pyo.Objective(expr=m.x / m.y + extra * m.y)
    with pytest.raises(DenominatorError, match=f"Objective 'cost'.*{message}"):
        solve(m)


def test_a_tolerance_that_looks_like_a_percentage_gets_a_note():
    assert "give it 0.05" in optimum(shop(0.5, rel_tol=5)).notes[0] and not optimum(shop(0.5, rel_tol=0.05)).notes
