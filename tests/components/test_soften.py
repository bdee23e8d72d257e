"""`soften`, and the messages that lead to it."""

import math
import pickle

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, explain, soften


def blend():
    """The share of x is at most 0.9, so "a" can hold and "b" misses by 0.05."""
    m = box(x=(0, 9), y=(1, 9))
    m.least = pyo.Param(["a", "b", "c"], initialize={"a": 0.8, "b": 0.95, "c": 0.99}, mutable=True)
    m.total = pyo.Constraint(expr=m.x + m.y == 10)
    m.pure = pyo.Constraint(["a", "b", "c"], rule=lambda m, k: m.x / (m.x + m.y) >= m.least[k])
    m.pure["c"].deactivate()
    return m


def test_an_infeasible_model_offers_it():
    results = solve(m := blend())
    assert "soften" in results.solver.message and "soften" in str(explain(m, results))


def test_a_ratio_is_missed_in_its_own_units():
    goal = soften((m := blend()).pure, weight={"a": 1, "b": 2}, level=3)
    assert goal is m.pure_goal and list(goal) == ["a", "b"] and not m.pure.active
    report = optimum(m)
    assert report.goals["pure_goal[a]"].satisfied and report.goals["pure_goal[b]"].shortfall == approx(0.05)
    assert report.levels[0].priority == 3 and report.levels[0].achievement == approx(0.1)


@pytest.mark.parametrize("copy", [lambda m: m, lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_bounds_stay_mutable(copy):
    m = box(x=(0, 4))
    m.least = pyo.Param([1], initialize=5, mutable=True)
    m.need = pyo.ConstraintList()
    m.need.add(m.x >= m.least[1])
    soften(m.need)
    (m := copy(m)).least[1] = 7
    assert achievement(m) == approx(3)


def test_members_one_by_one_keep_their_own_settings():
    m = blend()
    assert soften(m.pure["b"], weight=3) is m.pure_goal["b"] and m.pure["a"].active
    assert achievement(m) == approx(0.15)
    soften(m.pure, weight=5)
    assert [m.pure_goal[k].weight for k in "ab"] == [5, 3] and not m.pure.active


@pytest.mark.parametrize(
    ("relation", "missed"),
    [
        (lambda m: m.x == 7, 3),
        (lambda m: (5, m.x, 6), 1),
        (lambda m: (None, m.x, -2), 2),
        (lambda m: m.x >= m.y + 5, 2),
        (lambda m: m.x / m.y + m.y / (m.x + 1) >= 9, 4.8),
    ],
)
def test_every_kind_of_relation(relation, missed):
    m = box(x=(0, 4), y=(1, 2))
    m.part = pyo.Block()
    m.part.rule = pyo.Constraint(expr=relation(m))
    soften(m.part.rule)
    assert optimum(m).goals["part.rule_goal"].shortfall == approx(missed, abs=1e-5)


def test_a_ratio_that_may_be_0_over_0_still_may():
    m = box(x=(0, 4), y=(0, 4))
    m.share, m.cost = pyo.Constraint(expr=m.x / (m.x + m.y) >= 0.5), pyo.Objective(expr=m.x + m.y)
    soften(m.share)
    assert optimum(m).objective.value == approx(0)
    m.share.activate(), m.del_component(m.share_goal), soften(m.share, min_denominator=2)
    assert optimum(m).objective.value == approx(2)


def test_members_without_a_bound_are_left_out():
    m = box(x=(0, 4))
    m.cap = pyo.Constraint([1, 2], rule=lambda m, i: (None, m.x, -1 if i == 1 else math.inf))
    assert list(soften(m.cap)) == [1]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: soften(m.x), "Var 'x'.*FractionalGoal"),
        (lambda m: soften(m.x >= 1), "needs a Constraint"),
        (lambda m: soften(m.pure["c"]), "not active"),
        (lambda m: soften(m.pure, wieght=2), "weight"),
        (lambda m: soften(m.pure, expr=m.x >= 1), "no expr="),
        (lambda m: soften(m.pure, weight={"a": 1}), "no weight for index 'b'"),
        (lambda m: FractionalGoal(m.pure), "Constraint 'pure'.*soften"),
        (lambda m: FractionalGoal(expr=m.total), "Constraint 'total'.*soften"),
        (lambda m: FractionalGoal(rule=m.pure), "soften"),
    ],
)
def test_a_refusal_loses_nothing(call, words):
    with pytest.raises(LFGPError, match=words):
        call(m := blend())
    assert m.pure["a"].active and m.pure["b"].active and m.component("pure_goal") is None


def test_a_name_that_is_taken():
    (m := blend()).total_goal = pyo.Var()
    with pytest.raises(LFGPError, match="'total_goal', which exists"):
        soften(m.total)
    assert m.total.active


def test_a_rule_that_returns_constraints():
    m = blend()
    with pytest.raises(LFGPError, match="soften"):
        m.goal = FractionalGoal(["a"], rule=lambda m, k: m.pure[k])


@pytest.mark.parametrize(
    "relation", [lambda m: m.x >= m.blank, lambda m: (0, m.x, math.nan), lambda m: m.x == math.nan]
)
def test_a_blank_target(relation):
    m = box(x=(0, 4))
    m.blank = pyo.Param(initialize=math.nan, mutable=True, within=pyo.Any)
    m.goal = FractionalGoal(expr=relation(m))
    with pytest.raises(LFGPError, match=r"'goal'.*NaN.*None.*Skip"):
        solve(m)
