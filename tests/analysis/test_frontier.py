"""Payoff tables and trade-offs, against derivations and brute force."""

import itertools
import math
import shutil
from fractions import Fraction

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_lfgp import DenominatorError, FractionalGoal, LFGPError, PriorityLevel
from pyomo_lfgp.study import payoff_table, tradeoff

GLPK = pytest.param("glpk", marks=pytest.mark.skipif(not shutil.which("glpsol"), reason="GLPK is not installed"))


def plane(upper=4, within=pyo.Reals):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, upper), within=within)
    m.y = pyo.Var(bounds=(0, upper), within=within)
    return m


def opposed():
    """The frontier is the edges x = 4 and y = 4."""
    m = plane()
    m.a = FractionalGoal(expr=m.x / (m.y + 1) >= 2)
    m.b = FractionalGoal(expr=m.y / (m.x + 1) >= 2)
    return m


@pytest.mark.parametrize("subsolver", ["highs", GLPK])
def test_frontier_follows_the_derived_curve(subsolver):
    frame = tradeoff(opposed(), "a", "b", points=9, subsolver=subsolver)
    steps = np.linspace(4, 0, 9)
    assert list(frame.columns) == ["a", "b"]
    assert list(frame["a"]) == approx(steps, abs=1e-7)
    assert list(frame["b"]) == approx([(4 / a - 1) / 5 if a >= 0.8 else 4 / (5 * a + 1) for a in steps], abs=1e-7)


def test_levels_weights_and_the_objective_play_no_part_and_the_model_is_untouched(capsys):
    m = opposed()
    m.a.level, m.b.weight = 5, 0
    m.cost = pyo.Objective(expr=m.x + m.y)
    m.x.value = 3
    m.pprint()
    before = capsys.readouterr().out
    table = payoff_table(m)
    assert list(table.index) == list(table.columns) == ["a", "b"]
    assert table.to_numpy() == approx(np.array([[4, 0], [0, 4]]))
    assert tradeoff(m, m.b, m.a, points=2).to_numpy() == approx(np.array([[4, 0], [0, 4]]))
    m.pprint()
    assert capsys.readouterr().out == before


def test_weakly_dominated_ends_are_left_out():
    m = plane()
    m.c = pyo.Constraint(expr=m.x + m.y <= 6)
    m.a, m.b = FractionalGoal(expr=m.x >= 1), FractionalGoal(expr=m.y >= 1)
    assert tradeoff(m, m.a, m.b, points=3).to_numpy() == approx(np.array([[4, 2], [3, 3], [2, 4]]))
    assert payoff_table(m).to_numpy() == approx(np.array([[4, 2], [2, 4]]))


def test_goals_that_do_not_conflict_give_one_point():
    m = plane()
    m.a, m.b = FractionalGoal(expr=m.x / (m.y + 1) >= 9), FractionalGoal(expr=(m.y + 1) / (m.x + 1) <= 0)
    assert tradeoff(m, m.a, m.b).to_numpy() == approx(np.array([[4, 0.2]]))


@pytest.mark.parametrize(("lower", "upper"), [(1, 2), (2, 2)])
def test_a_two_sided_goal_is_best_anywhere_in_its_range(lower, upper):
    m = plane()
    m.a, m.b = FractionalGoal(expr=(lower, m.x / (m.y + 1), upper)), FractionalGoal(expr=m.x - m.y >= 0)
    assert tradeoff(m, m.a, m.b, points=3).to_numpy() == approx(np.array([[2, 3], [3, 11 / 3], [4, 4]]))
    assert payoff_table(m).to_numpy() == approx(np.array([[2, 3], [4, 4]]))


def test_ties_in_a_payoff_row_favour_a_two_sided_goal():
    m = plane()
    m.a, m.b = FractionalGoal(expr=m.x >= 1), FractionalGoal(expr=m.y / (m.x + 1) == 0.5)
    assert payoff_table(m).to_numpy() == approx(np.array([[4, 0.5], [4, 0.5]]))


def test_negative_denominators_and_hard_ratio_constraints():
    m = plane()
    m.c = pyo.Constraint(expr=m.x / (m.y + 1) <= 3)
    m.a, m.b = FractionalGoal(expr=m.x / (-m.y - 1) <= -9), FractionalGoal(expr=m.x <= 0)
    assert tradeoff(m, m.a, m.b, points=4).to_numpy() == approx(np.array([[-3, 3], [-2, 2], [-1, 1], [0, 0]]))


def knapsack(seed, kinds, unit=1.0):
    """A model with binary variables, a function from ratios to costs, and the exact efficient costs."""
    rng, size = np.random.default_rng(seed), 7
    tops, bottoms = rng.integers(0, 12, (2, len(kinds), size)).tolist()
    weights = rng.integers(1, 9, size).tolist()
    targets = {">=": (1, None), "<=": (None, 1), "==": (1.75, 1.75), "range": (0.25, 0.5)}

    def dot(row, x):
        return sum(a * x[j] for j, a in enumerate(row))

    def goal(m, i):
        lower, upper = (None if end is None else unit * end for end in targets[kinds[i]])
        return lower, unit * dot(tops[i], m.x) / (dot(bottoms[i], m.x) + 5), upper

    def cost(kind, value):
        lower, upper = targets[kind]
        if None in (lower, upper):
            return value if lower is None else -value
        return max(Fraction(lower) - value, value - Fraction(upper), 0)

    def costs(values):
        return tuple(map(cost, kinds, values))

    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(size), within=pyo.Binary)
    m.c = pyo.Constraint(expr=(6, dot(weights, m.x), 22))
    m.g = FractionalGoal(range(len(kinds)), rule=goal)
    every = {
        costs(Fraction(dot(top, x), dot(bottom, x) + 5) for top, bottom in zip(tops, bottoms, strict=True))
        for x in itertools.product((0, 1), repeat=size)
        if 6 <= dot(weights, x) <= 22
    }
    efficient = [p for p in every if not any(q != p and all(a <= b for a, b in zip(q, p, strict=True)) for q in every)]
    return m, costs, np.array(sorted(efficient), float)


PAIRS = [(">=", ">="), (">=", "<="), ("<=", "=="), ("range", ">="), ("==", "range")]


@pytest.mark.parametrize("subsolver", ["highs", GLPK])
@pytest.mark.parametrize("seed", range(5))
def test_an_integer_frontier_is_complete_when_there_is_room(seed, subsolver):
    unit = 1e4 ** (seed % 3 - 1)
    m, costs, efficient = knapsack(seed, PAIRS[seed], unit)
    frame = tradeoff(m, m.g[0], "g[1]", points=len(efficient) + 1, subsolver=subsolver)
    assert np.array([costs(row) for row in frame.to_numpy() / unit], float) == approx(efficient, abs=1e-9)


def test_an_integer_frontier_has_as_many_points_as_were_asked_for():
    m = plane(upper=20, within=pyo.Integers)
    m.c = pyo.Constraint(expr=m.x + m.y <= 20)
    m.a, m.b = FractionalGoal(expr=m.x / (m.y + 1) >= 1), FractionalGoal(expr=m.y >= 1)
    frame = tradeoff(m, m.a, m.b, points=12)
    assert len(frame) == frame["b"].nunique() == 12 and frame["b"].is_monotonic_increasing
    assert list(frame["a"]) == approx([(20 - y) / (y + 1) for y in frame["b"]])


def test_a_mixed_integer_frontier_skips_its_dominated_stretch():
    m = plane(upper=10)
    m.z = pyo.Var(within=pyo.Binary)
    m.c = pyo.Constraint(expr=m.x + m.y <= 10 + 4 * m.z)
    m.d = pyo.Constraint(expr=m.x <= 10 - 5 * m.z)
    m.a, m.b = FractionalGoal(expr=m.x >= 1), FractionalGoal(expr=m.y >= 1)
    frame = tradeoff(m, m.a, m.b, points=7)
    assert list(frame["a"]) == approx([10, 9, 8, 7, 6, 5, 4])
    assert list(frame["b"]) == approx([0, 1, 2, 3, 4, 9, 10])


@pytest.mark.parametrize("seed", range(3))
def test_payoff_rows_are_efficient_and_best_for_their_goal(seed):
    m, costs, efficient = knapsack(seed, (">=", "range", "<=", "=="))
    for i, row in enumerate(payoff_table(m).to_numpy()):
        found = np.array(costs(row), float)
        assert found[i] == approx(efficient[:, i].min(), abs=1e-9)
        assert np.abs(efficient - found).max(axis=1).min() < 1e-9


def test_an_unbounded_ratio():
    m = plane(upper=None)
    m.a, m.b = FractionalGoal(expr=m.x / (m.y + 1) >= 1), FractionalGoal(expr=m.x <= 1)
    table = payoff_table(m)
    assert table.loc["a", "a"] == math.inf and math.isnan(table.loc["a", "b"])
    assert list(table.loc["b"]) == approx([0, 0])
    with pytest.raises(LFGPError, match=r"'a' can improve without end.*Bound its variables"):
        tradeoff(m, m.b, m.a)


@pytest.mark.parametrize("order", [("a", "b"), ("b", "a")])
def test_an_end_that_is_not_attained_is_left_out(order):
    m = plane(upper=None)
    m.a, m.b = FractionalGoal(expr=m.x / (m.x + 1) >= 2), FractionalGoal(expr=m.x <= 1)
    frame = tradeoff(m, *order, points=4)
    assert frame[["a", "b"]].to_numpy()[:: 1 if order[0] == "b" else -1] == approx(
        np.array([[0, 0], [0.25, 1 / 3], [0.5, 1], [0.75, 3]]), abs=1e-4
    )
    assert "'a', 1, is approached but never attained" in frame.attrs["notes"][0]
    assert list(payoff_table(m).loc["a"]) == approx([1, math.nan], nan_ok=True)


def test_no_efficient_point():
    m = plane(upper=None)
    m.a, m.b = FractionalGoal(expr=m.x / (m.x + 1) >= 2), FractionalGoal(expr=m.y / (m.y + 1) >= 2)
    with pytest.raises(LFGPError, match="No efficient point was found for 'a' and 'b'"):
        tradeoff(m, m.a, m.b, points=3)


def test_only_the_chosen_denominators_are_checked():
    m = opposed()
    m.share = FractionalGoal(expr=m.x / (m.x + m.y) >= 0.5)
    assert len(tradeoff(m, m.a, m.b, points=3)) == 3
    with pytest.raises(DenominatorError, match=r"'share'.*hold no level"):
        payoff_table(m)
    m.share.min_denominator = 1
    assert payoff_table(m).loc["share", "share"] == approx(1)


def test_refusals_name_what_is_wrong():
    m = opposed()
    m.many = FractionalGoal(["north", "south"], rule=lambda m, _: m.x >= 1)
    m.late = PriorityLevel(priority=2)
    m.off = FractionalGoal(expr=m.y >= 1, level=m.late)
    m.late.deactivate()
    other = opposed()
    for second, message in [
        ("many[nort]", r"Did you mean 'many\[north\]'"),
        ("many", r"'many' is indexed.*many\[north\]"),
        (m.many, "is indexed"),
        (m.off, "'off' is not active"),
        (m.x, "Var 'x' is not a FractionalGoal"),
        (3, "3 is not a FractionalGoal"),
        (other.b, "not part of this model"),
        (m.a, "two different goals"),
    ]:
        with pytest.raises(LFGPError, match=message):
            tradeoff(m, "a", second)
    for options, message in [
        ({"points": 1}, "points=1"),
        ({"points": 2.5}, "points=2.5"),
        ({"timelimt": 3}, "Did you mean 'timelimit'"),
    ]:
        with pytest.raises(LFGPError, match=message):
            tradeoff(m, "a", "b", **options)
    with pytest.raises(LFGPError, match="no active FractionalGoal"):
        payoff_table(plane())
    m.impossible = pyo.Constraint(expr=m.x + m.y >= 9)
    with pytest.raises(LFGPError, match="infeasible, so there is no payoff table"):
        payoff_table(m)
