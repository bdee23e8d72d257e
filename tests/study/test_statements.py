"""Sweeps and checkpoints with objective levels, zero volumes, sums of ratios and side weights."""

import math

import pyomo.environ as pyo
import pytest
from helpers import box
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel
from pyomo_lfgp.plugins.solver import LFGPSolver
from pyomo_lfgp.study import grid, sweep


def plant():
    """A product of quality 1/2 at best, which is made only if its margin is positive."""
    m = box(cheap=(0, 10), fine=(0, 10))
    for name, number in {"margin": 1, "slack": 0, "heavy": 1, "batch": 2}.items():
        m.add_component(name, pyo.Param(initialize=number, mutable=True))
    m.made = pyo.Expression(expr=m.cheap + m.fine)
    m.tank, m.mix = pyo.Constraint(expr=m.made <= 10), pyo.Constraint(expr=m.fine / m.made <= 0.5)
    m.share = pyo.Expression(expr=m.fine / m.made)
    m.profit = pyo.Objective(expr=m.margin * m.made, sense=pyo.maximize)
    m.profit.deactivate()
    m.money, m.taste = PriorityLevel(objective=m.profit, rel_tol=m.slack), PriorityLevel(priority=2)
    m.quality = FractionalGoal(
        expr=(0.75, m.share, 0.9), level=m.taste, if_zero="met", min_denominator=m.batch, weight_below=m.heavy
    )
    return m


def test_settings_are_swept_through_params(caplog):
    scenarios = [{}, {"heavy": 4}, {"margin": -1}, {"slack": 1}, {"batch": 11}]
    table = sweep(plant(), scenarios, record=["share", "mix", "profit"], progress=False)
    assert set(table["status"]) == {"optimal"} and not caplog.records
    assert list(table["money.achievement"]) == list(table["profit"]) == approx([10, 10, 0, 0, 0])
    assert list(table["taste.achievement"]) == approx([0.25, 1, 0, 0, 0])
    assert list(table["quality.shortfall"]) == approx([0.25, 0.25, 0, 0, 0])
    for column in ("quality.value", "share", "mix"):
        assert list(table[column]) == approx([0.5, 0.5, math.nan, math.nan, math.nan], nan_ok=True)


def test_a_summed_goal():
    def build(most):
        m = box(x=(1, most))
        m.gap = FractionalGoal(expr=m.x - 4 / m.x >= 5)
        return m

    assert list(sweep(build, grid(most=[2, 4]), progress=False)["gap.value"]) == approx([0, 3], abs=1e-5)


@pytest.mark.parametrize("column", ["quality.weight_below", "money.rel_tol"])
def test_a_column_that_names_a_setting_is_told_to_use_a_param(column):
    with pytest.raises(LFGPError, match=r"is a setting of .*Param\(mutable=True\)"):
        sweep(plant(), [{column: 2}], progress=False)


def another_objective(m):
    m.other = pyo.Objective(expr=m.fine, sense=pyo.maximize)
    m.other.deactivate()
    m.money.objective = m.other


CHANGES = {
    "expression": lambda m: m.profit.set_value(m.made + m.fine),
    "its param": lambda m: m.margin.set_value(3),
    "sense": lambda m: m.profit.set_sense(pyo.minimize),
    "objective": another_objective,
    "no objective": lambda m: setattr(m.money, "objective", None),
    "if_zero": lambda m: setattr(m.quality, "if_zero", "error"),
    "weight_below": lambda m: m.heavy.set_value(2),
    "weight_above": lambda m: setattr(m.quality, "weight_above", 0),
    "other side": lambda m: (setattr(m.quality, "weight_below", None), setattr(m.quality, "weight_above", m.heavy)),
    "timelimit": lambda m: setattr(m.taste, "timelimit", 60),
    "gap": lambda m: setattr(m.money, "gap", 0.1),
    "refine": lambda m: setattr(m.taste, "refine", False),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_stored_row_is_reused_until_a_setting_changes(change, tmp_path, monkeypatch):
    solve, solves, m = LFGPSolver.solve, [], plant()
    monkeypatch.setattr(LFGPSolver, "solve", lambda *given, **options: solves.append(1) or solve(*given, **options))

    def run():
        return sweep(m, [{"batch": 11}], checkpoint=tmp_path / "rows.sqlite", record="share", progress=False)

    first = run()
    m.unused = pyo.Objective(expr=m.cheap)
    m.unused.deactivate()
    assert run().equals(first) and len(solves) == 1
    CHANGES[change](m)
    assert run()["status"][0] != "error" and len(solves) == 2
