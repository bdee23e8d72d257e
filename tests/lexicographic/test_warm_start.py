"""A feasible start is never lost, and any other is a hint."""

import random

import pyomo.environ as pyo
import pytest
from helpers import box, example, hard_level, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel, evaluate


def needle(seed=3):
    """A market split problem, whose planted solution no search finds in seconds."""
    rng, m = random.Random(seed), pyo.ConcreteModel()
    m.take = pyo.Var(range(40), within=pyo.Binary, initialize={i: rng.randint(0, 1) for i in range(40)})
    totals = [sum(rng.randint(1, 99) * x for x in m.take.values()) for _ in range(5)]
    return m, [total == pyo.value(total) for total in totals]


def test_a_planted_solution_meets_its_goals_at_once():
    m, rows = needle()
    m.split = FractionalGoal(range(5), rule=lambda m, k: rows[k])
    assert pyo.SolverFactory("lfgp").warm_start_capable()
    assert optimum(m, warmstart=True, timelimit=20).levels[0].satisfied


@pytest.mark.parametrize("fault", ["no value for spare", "breaks a constraint"])
def test_the_integers_of_a_faulty_start_are_a_hint(fault):
    m, rows = needle()
    m.split = pyo.Constraint(range(5), rule=lambda m, k: rows[k])
    m.spare = pyo.Var(initialize=None if "value" in fault else -5)
    m.least, m.goal = pyo.Constraint(expr=m.spare >= m.take[0]), FractionalGoal(expr=m.spare >= 3)
    report = optimum(m, warmstart=True, timelimit=20, restore=False)
    assert any(fault in note and "hint" in note for note in report.notes)


def test_an_lp_says_that_a_faulty_start_was_not_used():
    report = optimum(example(), warmstart=True)
    assert report.levels[0].achievement == approx(optimum(example()).levels[0].achievement)
    assert any("not used" in note for note in report.notes)


@pytest.mark.parametrize("seconds", [1e-9, 0.02, 0.3])
def test_a_stopped_solve_is_no_worse_than_its_start(seconds):
    m = hard_level(goals=12, variables=30)
    m.cost = pyo.Objective(expr=sum(i * x for i, x in m.x.items()))
    solve(m, timelimit=1)
    before = evaluate(m)
    after = solve(m, warmstart=True, timelimit=seconds).report
    gain = before.levels[0].achievement - after.levels[0].achievement
    assert after.status == "maxTimeLimit" and gain >= -1e-6
    assert gain > 1e-7 or after.objective.value <= before.objective.value * (1 + 1e-6)


def test_a_later_stage_gets_the_start_though_an_earlier_one_moved_away():
    """The first level may give up all that it gains on the start, which the second could not find again."""
    m, rows = needle()
    m.first = PriorityLevel(priority=1, abs_tol=40)
    m.few = FractionalGoal(expr=sum(m.take.values()) <= 0)
    m.split = FractionalGoal(range(5), rule=lambda m, k: rows[k], level=2)
    assert optimum(m, warmstart=True, timelimit=20, restore=False).levels[1].satisfied


def test_a_gain_of_a_hair_does_not_shut_the_start_out():
    """The first level can gain 2e-8 by turning on the one switch, which the objective has a far better use for."""
    m = box(x=(0, 1), y=(0, 10), z=(0, 1))
    m.on = pyo.Var(within=pyo.Binary, initialize=0)
    m.first, m.second = pyo.Constraint(expr=m.x <= m.on), pyo.Constraint(expr=m.y <= 10 * (1 - m.on))
    m.goal, m.gain = FractionalGoal(expr=m.z + 2e-8 * m.x >= 2), pyo.Objective(expr=m.y, sense=pyo.maximize)
    m.x.value, m.y.value, m.z.value = 0, 10, 1
    assert optimum(m, warmstart=True).objective.value == 10


def test_the_solvers_own_columns_follow_from_the_start():
    m = box(x=(0, None), y=(0, 9), z=(0, 9))
    m.pair = pyo.Reference([m.y, m.z])
    m.one = pyo.SOSConstraint(var=m.pair, sos=1)
    m.share = FractionalGoal(expr=m.x / (m.x + m.y) >= 0.5, if_zero="met", min_denominator=2)
    m.both = FractionalGoal(expr=m.x / (m.y + 1) + m.y / (m.z + 1) <= 1)
    m.x.value, m.y.value, m.z.value = 5e4, 0, 4
    report = solve(m, warmstart=True, timelimit=1e-9).report
    assert not any("warm" in note for note in report.notes) and report.goals["both"].value == approx(5e4)
    assert optimum(m, warmstart=True).levels[0].satisfied
