"""Long LPs and levels of many goals, whose shortcuts must not change an answer."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, optimum
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel
from pyomo_lfgp.algebra.sparse import Rows
from pyomo_lfgp.lexicographic import refinement, schedule
from pyomo_lfgp.lexicographic.restoration import Restoration
from pyomo_lfgp.lp.cold_start import cold_start


def hourly(hours=700, seed=0):
    """Wind is limited, and ties with nothing. Two fuels cost the same in half of the hours."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    wind, load = rng.uniform(0, 12, hours).tolist(), rng.uniform(8, 10, hours).tolist()
    dear = (rng.integers(0, 2, hours) * rng.uniform(0, 5, hours)).tolist()
    m.wind = pyo.Var(range(hours), bounds=lambda m, t: (0, wind[t]))
    m.gas, m.coal = (pyo.Var(range(hours), bounds=(0, 7)) for _ in range(2))
    m.demand = pyo.Constraint(range(hours), rule=lambda m, t: (load[t], m.wind[t] + m.gas[t] + m.coal[t], load[t] + 1))
    m.total = pyo.Expression(expr=sum(m.wind.values()) + sum(m.gas.values()) + sum(m.coal.values()))
    cost = sum((41 + t % 7) * m.wind[t] + (40 + dear[t]) * m.gas[t] + 40 * m.coal[t] for t in range(hours))
    m.cost = pyo.Objective(expr=cost)
    return m


def by_highs(m, *rows):
    """The objective's optimum under some more rows."""
    m.more = pyo.Constraint(range(len(rows)), rule=lambda m, i: rows[i])
    pyo.SolverFactory("appsi_highs").solve(m)
    m.del_component(m.more)
    return next(m.component_data_objects(pyo.Objective, active=True))()


@pytest.mark.parametrize("share", [0.4, 0.9])
def test_the_cost_under_a_dense_goal(share):
    m = hourly()
    wind = sum(m.wind.values())
    m.green = FractionalGoal(expr=wind / m.total >= share)
    report = optimum(m)
    reached = report.goals["green"].attainable_target
    assert report.goals["green"].satisfied == (share < 0.5)
    assert report.objective.value == approx(by_highs(m, wind >= (reached - 1e-11) * m.total), rel=1e-7)
    if share > 0.5:
        m.cost.set_value(reached * m.total - wind)
        assert by_highs(m) == approx(0, abs=1e-5)


@pytest.mark.parametrize("tolerance", [0, 0.02])
def test_a_later_level_has_all_the_optima_of_a_cost(tolerance):
    m = hourly()
    least = by_highs(m)
    m.money = PriorityLevel(priority=1, objective=m.cost, rel_tol=tolerance)
    m.gassy = FractionalGoal(expr=sum(m.gas.values()) >= 1e4, level=2)
    reached = optimum(m).goals["gassy"].value
    m.cost.deactivate()
    m.most = pyo.Objective(expr=sum(m.gas.values()), sense=pyo.maximize)
    assert reached == approx(by_highs(m, m.cost.expr <= least * (1 + tolerance + 1e-12)), rel=1e-6)


def test_which_rows_come_last():
    """Rows 0 and 1 are dense, and column 600 is in row 1 alone."""
    row = np.concatenate([np.repeat([0, 1], 600), [1], np.arange(2, 602)])
    rows = Rows(602, row, np.concatenate([np.tile(np.arange(600), 2), [600], np.arange(600)]), np.ones(len(row)))
    assert cold_start(rows, 1.0 * (np.arange(601) < 600))[1].tolist() == [0, 1]
    assert cold_start(rows, 1.0 * (np.arange(601) == 600))[1].tolist() == [0]


def test_thousands_of_goals_over_one_denominator():
    """With y = 1, the capacity goes to the goals with the greatest weights."""
    m, count = box(y=(1, 2)), 2500
    m.x = pyo.Var(range(count), bounds=(0, 10))
    m.cap = pyo.Constraint(expr=sum(m.x.values()) <= 3 * 1500)
    m.goal = FractionalGoal(range(count), rule=lambda m, i: m.x[i] / m.y >= 3, weight=lambda m, i: 1 + i)
    assert optimum(m).levels[0].achievement == approx(3 * 1000 * 1001 / 2)


def scenarios(seed, tied=0, **settings):
    """Two decisions come first. The first `tied` scenarios also share a capacity."""
    rng, m, count = np.random.default_rng(seed), box(a=(0, 4), b=(0, 4)), 30
    m.x, m.y = (pyo.Var(range(count), bounds=(1, 5)) for _ in range(2))
    m.both, m.fair = pyo.Constraint(expr=m.a + m.b <= 5), PriorityLevel(method="minimax", **settings)
    c = rng.uniform(0.2, 1, (count, 4)).tolist()
    m.link = pyo.Constraint(range(count), rule=lambda m, s: m.x[s] <= 1 + c[s][0] * m.a + c[s][1] * m.y[s] / 2)
    if tied:
        m.shared = pyo.Constraint(expr=sum(m.x[s] for s in range(tied)) <= 1.5 * tied)
    m.goal = FractionalGoal(
        range(count), rule=lambda m, s: (5, (m.x[s] + c[s][2] * m.b) / (c[s][3] * m.y[s] + 1), None if s % 2 else 5.2)
    )
    m.cost = pyo.Objective(expr=sum(m.x.values()) - sum(m.y.values()))
    return m


@pytest.mark.parametrize("settings", [{}, {"tied": 4}, {"abs_tol": 0.05}, {"hold": "targets"}])
@pytest.mark.parametrize("seed", range(2))
def test_goals_that_nothing_ties_are_refined_as_by_rounds(monkeypatch, seed, settings):
    together = optimum(scenarios(seed, **settings))
    monkeypatch.setattr(refinement, "MANY", 1000)
    by_rounds = optimum(scenarios(seed, **settings))
    shortfalls = [[goal.shortfall for goal in report.goals.values()] for report in (together, by_rounds)]
    assert shortfalls[0] == approx(shortfalls[1], abs=1e-6)
    assert together.objective.value == approx(by_rounds.objective.value, rel=1e-5)
    assert len(together.levels[0].steps) < len(by_rounds.levels[0].steps) / 1.5


def spare():
    m = box(within=pyo.Integers, n=(1, 5))
    m.x = pyo.Var(bounds=(0, 9))
    m.room, m.goal = pyo.Constraint(expr=m.x <= 2 * m.n), FractionalGoal(expr=m.x / (m.n + 9) >= 0.01)
    return m


def test_restoration_that_runs_out_of_work_is_a_note(monkeypatch):
    assert optimum(spare()).goals["goal"].value == approx(9 / 14)
    monkeypatch.setattr(schedule, "LEAST_OPTIONAL", 0.0)
    monkeypatch.setattr(schedule, "OPTIONAL_SHARE", 0.0)
    report = optimum(spare())
    assert report.levels[0].satisfied and "restoration was left unfinished" in report.notes[0]


def test_a_time_limit_in_restoration_costs_no_proof(monkeypatch):
    start = Restoration.start

    def late(stage):
        stage.region.session.clock.expire()
        start(stage)

    monkeypatch.setattr(Restoration, "start", late)
    assert "time limit" in optimum(spare(), timelimit=100).notes[0]


def test_restoration_improves_a_missed_goal_only_where_no_proof_has():
    def shortfall(**settings):
        m = box(x=(0, 1), y=(0, 3))
        m.fair = PriorityLevel(method="minimax", **settings)
        m.far, m.near = FractionalGoal(expr=m.x >= 9), FractionalGoal(expr=m.y >= 4)
        return optimum(m).goals["near"].shortfall

    assert [shortfall(), shortfall(refine=False), shortfall(abs_tol=2)] == approx([1, 1, 1])
