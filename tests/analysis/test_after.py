"""Payoff tables and trade-offs that hold levels, and the choice of their goals and objectives."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, example, hard_level, two_optima
from pytest import approx

from pyomo_lfgp import DenominatorError, FractionalGoal, LFGPError, PriorityLevel
from pyomo_lfgp.study import payoff_table, tradeoff


def with_extremes(m, expression):
    """Two inactive objectives, whose payoff table shows the range of an expression."""
    m.least, m.most = pyo.Objective(expr=expression), pyo.Objective(expr=expression, sense=pyo.maximize)
    m.least.deactivate()
    m.most.deactivate()
    return m


def extent(m, **keywords):
    return list(np.diag(payoff_table(m, goals=["least", "most"], **keywords)))


def bank():
    m = box(loans=(0, 100), capital=(0, 20))
    m.safety = PriorityLevel(priority=1)
    m.cover = FractionalGoal(expr=m.capital / (m.loans + 10) >= 0.25, level=m.safety)
    m.size = FractionalGoal(expr=m.loans >= 60, level=3)
    m.cost = pyo.Objective(expr=m.capital)
    return m


@pytest.mark.parametrize("spell", [lambda m: m.safety, lambda m: "safety", lambda m: 1, lambda m: np.int64(1)])
def test_a_frontier_keeps_an_earlier_goal(spell):
    m = bank()
    frame = tradeoff(m, "size", m.cost, points=3, after=spell(m))
    assert frame.to_numpy() == approx(np.array([[70, 20], [35, 11.25], [0, 2.5]]))
    assert frame.attrs["targets"] == {"size": [60, None], "cost": [None, None]} and not frame.attrs["notes"]
    assert m.loans.value is None and m.cost.active


def test_after_includes_its_own_level_and_none_beyond(subsolver):
    m = with_extremes(bank(), 0)
    m.least.expr = m.most.expr = m.loans
    found = [extent(m, after=after, subsolver=subsolver) for after in (None, 1, 3)]
    assert np.array(found) == approx(np.array([[0, 100], [0, 70], [60, 70]]))


@pytest.mark.parametrize(("settings", "least"), [({}, 4), ({"abs_tol": 1}, 3), ({"rel_tol": 0.25}, 2.5)])
def test_a_missed_level_is_held_with_its_tolerance(settings, least):
    m = box(x=(0, 4))
    m.level, m.goal = PriorityLevel(**settings), FractionalGoal(expr=m.x >= 10)
    assert extent(with_extremes(m, m.x), after=1) == approx([least, 4])


@pytest.mark.parametrize(("hold", "width"), [("achievement", 1), ("targets", 0)])
def test_a_level_with_two_optima_keeps_both_unless_it_holds_its_targets(hold, width):
    m = two_optima(hold=hold)
    frame = tradeoff(with_extremes(m, m.x), "least", "most", points=5, after=1)
    assert len(frame) == 1 + width and np.ptp(frame["least"]) == approx(width, abs=1e-6)
    assert frame.attrs["discrete"] == bool(width)


@pytest.mark.parametrize(("hold", "least"), [("achievement", 1), ("targets", 3)])
def test_a_minimax_level_is_refined_first_only_if_it_holds_its_targets(hold, least):
    m = box(x=(0, 1), y=(0, 3))
    m.level = PriorityLevel(method="minimax", hold=hold)
    m.a, m.b = FractionalGoal(expr=m.x >= 5), FractionalGoal(expr=m.y >= 5)
    assert extent(with_extremes(m, m.y), after=1) == approx([least, 3])


def test_the_papers_weighted_level_leaves_its_optimum():
    m = example()
    assert payoff_table(with_extremes(m, m.x - m.y), goals=m.most, after=1).iloc[0, 0] == approx(1 - 4, abs=1e-5)


def test_an_objective_level_is_traded_within_its_tolerance():
    m = box(cheap=(0, 100), fine=(0, 100))
    m.oven = pyo.Constraint(expr=(50, m.cheap + m.fine, 100))
    m.profit = pyo.Objective(expr=4 * m.cheap + 3 * m.fine, sense=pyo.maximize)
    m.money = PriorityLevel(objective=m.profit, rel_tol=0.05)
    m.quality = FractionalGoal(expr=m.fine / (m.cheap + m.fine) >= 0.1, level=2)
    frame = tradeoff(m, m.profit, m.quality, points=3, after=m.money)
    assert frame.to_numpy() == approx(np.array([[400, 0], [390, 0.1], [380, 0.2]]))


def test_a_held_level_may_be_what_keeps_a_denominator_from_zero():
    m = box(x=(0, 4), y=(0, 4))
    m.some, m.share = FractionalGoal(expr=m.y >= 1), FractionalGoal(expr=m.x / (m.x + m.y) >= 1, level=2)
    with pytest.raises(DenominatorError, match="after="):
        payoff_table(m, goals="share")
    assert payoff_table(m, goals="share", after=1).iloc[0, 0] == approx(0.8)


def test_a_level_that_is_not_proven_is_noted():
    m = hard_level(goals=6, variables=10)
    m.level = PriorityLevel(timelimit=0)
    table = payoff_table(m, goals=[m.goal[0]], after=1)
    assert "level 'level' is not proven" in table.attrs["notes"][0] and math.isfinite(table.iloc[0, 0])
    with pytest.warns(UserWarning, match="Raise timelimit"):
        assert payoff_table(m, after=1, timelimit=0).empty


def test_a_level_without_an_optimum():
    m = box(x=(0, None), y=(0, 1))
    m.aim = pyo.Objective(expr=m.x / (m.x + 1), sense=pyo.maximize)
    m.level, m.goal = PriorityLevel(objective=m.aim), FractionalGoal(expr=m.y >= 1, level=2)
    assert "never attained" in payoff_table(m, after=1).attrs["notes"][0]
    m.aim.expr = m.x
    with pytest.raises(LFGPError, match="level 'level' is unbounded"):
        payoff_table(m, after=1)


def indexed():
    m = box(x=(1, 2))
    m.part = pyo.Block()
    m.part.goal = FractionalGoal(["a", "b c", "d"], rule=lambda _, i: len(i) * m.x >= 1)
    m.part.goal["d"].deactivate()
    m.aim = pyo.Objective([1, 2], rule=lambda _, i: i / m.x, sense=pyo.maximize)
    return m


def test_goals_come_in_the_order_given_and_once():
    m = indexed()
    table = payoff_table(m, goals=["aim[2]", m.part.goal, m.aim, "part.goal[a]"])
    assert list(table.index) == list(table.columns) == ["aim[2]", "part.goal[a]", "part.goal[b c]", "aim[1]"]
    assert table.to_numpy() == approx(np.array([[2, 1, 3, 1], [1, 2, 6, 0.5], [1, 2, 6, 0.5], [2, 1, 3, 1]]))
    assert list(payoff_table(m, goals=m.aim)) == list(payoff_table(m, goals="aim")) == ["aim[1]", "aim[2]"]
    assert list(payoff_table(m, goals=m.aim[:])) == ["aim[1]", "aim[2]"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"goals": []}, "goals= is empty"),
        ({"goals": ["cots"]}, "Did you mean 'cost'"),
        ({"goals": ["loans"]}, "Var 'loans' is not a FractionalGoal or an Objective"),
        ({"goals": [bank().cost]}, "Objective 'cost' is not part of this model"),
        ({"goal": "size"}, "Did you mean 'goals'"),
        ({"after": 2}, r"no active level 2.*'safety' \(priority 1\)"),
        ({"after": True}, "after= got bool"),
        ({"after": [1]}, "after= got list"),
        ({"after": bank().safety}, "'safety' is not part of this model"),
    ],
)
def test_refusals(keywords, message):
    with pytest.raises(LFGPError, match=message):
        payoff_table(bank(), **keywords)


@pytest.mark.parametrize("model", [None, pyo.AbstractModel()])
def test_the_model_is_checked_before_its_names(model):
    with pytest.raises(LFGPError, match=r"Pyomo model|abstract"):
        tradeoff(model, "a", "b")
    with pytest.raises(LFGPError, match=r"Pyomo model|abstract"):
        payoff_table(model, goals="a")
