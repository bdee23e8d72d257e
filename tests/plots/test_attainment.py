"""The attainment plot's labels, directions and choice of goals."""

import pyomo.environ as pyo
import pytest
from helpers import box, optimum
from matplotlib.figure import Figure
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, plots


def drawn(source, **options):
    """The labels on the right by the names on the left, and the bars' lengths."""
    ax = plots.attainment(source, Figure().subplots(), **options)
    left, right = ([text.get_text() for text in side.get_yticklabels()] for side in (ax, *ax.child_axes))
    return dict(zip(left, right, strict=True)), [bar.get_width() for bar in ax.containers[0]]


def two_levels():
    m = box(x=(10, 10))
    m.first = PriorityLevel(priority=1)
    m.a = FractionalGoal([1, 9, 11, 30], rule=lambda m, i: m.x >= i)
    m.b = FractionalGoal([12, 13, 14], rule=lambda m, i: m.x >= i, level=2)
    return m


@pytest.mark.parametrize(
    ("value", "target", "label"),
    [
        (102.05 + 1e-9, 102.05, "102.05  (target ≤ 102.05)"),
        (102.051, 102.06, "102.05  (target ≤ 102.06)"),
        (102.01, 102, "102.01, too high  (target ≤ 102)"),
        (102.00004, 102.00001, "102.00004, too high  (target ≤ 102.00001)"),
    ],
)
def test_a_label_agrees_with_the_result(value, target, label):
    m = box(x=(value, value))
    m.goal = FractionalGoal(expr=m.x <= target)
    assert drawn(m)[0]["goal"] == label


def test_a_bands_bar_points_to_the_side_that_is_missed():
    m = box(x=(6, 6))
    m.high, m.low = FractionalGoal(expr=(2, m.x, 4)), FractionalGoal(expr=(8, m.x, 9))
    labels, bars = drawn(m)
    assert bars == approx([50, -25]) and "too high" in labels["high"] and "too low" in labels["low"]


def test_one_level():
    m = two_levels()
    report = optimum(m)
    assert list(drawn(report, level=2)[0]) == ["level 2", "b[12]", "b[13]", "b[14]"]
    assert drawn(report, level=m.first) == drawn(report, level="first") != drawn(report)
    with pytest.raises(LFGPError, match=r"no active level 7.*'first'"):
        drawn(report, level=7)


def test_the_most_pressing_goals():
    report = optimum(two_levels())
    assert list(drawn(report, most=2)[0]) == ["first", "a[30]", "level 2", "b[14]"]
    assert list(drawn(report, most=6)[0])[1:5] == ["a[30]", "a[11]", "a[9]", "level 2"]
    assert drawn(report, most=7) == drawn(report)
    for bad in (0, 2.5, True, "3"):
        with pytest.raises(LFGPError, match="whole number from 1"):
            drawn(report, most=bad)


def test_objective_levels_and_goals_without_a_value():
    m = box(x=(0, 100), z=(0, 0))
    m.profit = pyo.Objective(expr=m.x, sense=pyo.maximize)
    m.money = PriorityLevel(objective=m.profit, abs_tol=10)
    m.calm = FractionalGoal(expr=m.x <= 96, level=2)
    m.purity = FractionalGoal(expr=2 * m.z / m.z <= 1, if_zero="met", level=3)
    m.unit_cost = FractionalGoal(expr=(5 + m.z) / m.z <= 1, if_zero="met", weight=0, level=3)
    report = optimum(m)
    assert drawn(report)[0]["money"] == "profit 96, gave up 4 of 10"
    labels, bars = drawn(report, level=3)
    assert labels["purity"] == "not applicable  (target ≤ 1)" and not bars
    assert labels["unit_cost"] == "undefined  (target ≤ 1, weight 0)"
    with pytest.raises(LFGPError, match="'money' has no goals"):
        drawn(report, level=m.money)
