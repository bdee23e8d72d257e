"""Plots of models with objective levels, zero volumes, sums of ratios and side weights."""

import matplotlib.pyplot as plt
import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, plots, study


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def shop():
    """The profit may fall from 40 to 36, which leaves the triangle (9, 0), (10, 0), (6, 4)."""
    m = box(cheap=(0, 10), fine=(0, 10))
    m.oven = pyo.Constraint(expr=m.cheap + m.fine <= 10)
    m.profit = pyo.Objective(expr=4 * m.cheap + 3 * m.fine, sense=pyo.maximize)
    m.money = PriorityLevel(objective=m.profit, rel_tol=0.1)
    m.quality = FractionalGoal(expr=m.fine / (m.cheap + m.fine) >= 0.2, level=2, if_zero="met")
    return m


def test_the_cells_cut_what_an_objective_leaves():
    ax = plots.partition(shop())
    corners = {tuple(xy) for cell in ax.patches if cell.get_zorder() == 2 for xy in cell.get_xy().round(5).tolist()}
    assert corners == {(9, 0), (10, 0), (6, 4), (8, 2), (round(144 / 19, 5), round(36 / 19, 5))}
    assert legend(ax)[-1] == "optimum (8, 2)"


def test_an_objective_is_never_the_level_that_is_drawn():
    m = shop()
    m.money.priority = 3
    assert "level 2" in plots.partition(m).get_title("left")
    with pytest.raises(LFGPError, match=r"'money' optimises an objective.*such as 'level 2'"):
        plots.partition(m, level=m.money)
    with pytest.raises(LFGPError, match=r"'money' \(objective, optimal\) has no graph"):
        plots.cells(m, level=m.money)
    m.quality.deactivate()
    with pytest.raises(LFGPError, match="no active FractionalGoal"):
        plots.partition(m)


def test_results_from_before_the_objective_changed_are_not_drawn():
    m = shop()
    results = solve(m)
    m.profit.expr = m.fine
    assert legend(plots.partition(m, results))[-1] == "optimum (0, 10)"


def test_a_goal_that_is_not_applicable():
    m = shop()
    m.money.priority, m.profit.sense = 3, pyo.minimize
    assert legend(plots.partition(m, solve(m)))[-2:] == ["1. quality just met", "optimum (0, 0)"]


def wait(m):
    return 1 / (m.cheap + 1) + 1 / (m.fine + 1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda m: m.add_component("sum", pyo.Constraint(expr=wait(m) <= 1)), "Constraint 'sum' is a sum"),
        (lambda m: m.add_component("sum", FractionalGoal(expr=wait(m) <= 1, level=2)), "Goal 'sum' is a sum"),
        (lambda m: m.profit.set_value(-wait(m)), "Objective 'profit' is a sum"),
        (lambda m: setattr(m.quality, "min_denominator", 2), "'quality' has a least batch"),
    ],
)
def test_sets_that_are_not_polygons_are_refused(change, message):
    m = shop()
    change(m)
    with pytest.raises(LFGPError, match=message + r".*plots\.cells"):
        plots.partition(m)


def test_the_cells_of_a_summed_goal():
    m = box(x=(1, 4))
    m.gap, m.small = FractionalGoal(expr=m.x - 4 / m.x >= 0, weight=0.1), FractionalGoal(expr=m.x <= 0)
    labels = [label.get_text().split() for label in plots.cells(solve(m)).get_yticklabels()]
    assert [label for label in labels if "solved" in label] == [["-", "solved", "1.3"]]


def test_an_objective_is_an_axis_without_a_target():
    ax = plots.tradeoff(study.tradeoff(shop(), "quality", "profit", points=3, after=1))
    assert ax.lines[0].get_xydata() == approx(np.array([[0.4, 36], [0.2, 38], [0, 40]]))
    assert ax.get_ylabel() == "profit" and legend(ax) == ["efficient points", "quality: target ≥ 0.2"]
