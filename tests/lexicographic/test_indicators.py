"""Big Ms and bounds that the variables can really reach, against an LP for each choice of the binaries."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, optimum
from pytest import approx
from scipy.optimize import linprog

from pyomo_lfgp import FractionalGoal
from pyomo_lfgp.region import indicators


def windowed(rows, ends, cost, lower, top, level):
    """The model, and the best of its windows' LPs."""
    m, count = pyo.ConcreteModel(), len(cost)
    m.x = pyo.Var(range(count), bounds=lambda m, j: (lower[j], top))
    m.rows = pyo.Constraint(range(len(rows)), rule=lambda m, i: sum(rows[i][j] * m.x[j] for j in m.x) <= ends[i])
    m.cost, m.set = pyo.Objective(expr=sum(cost[j] * m.x[j] for j in m.x)), pyo.SOSConstraint(var=m.x, sos=level)
    solved = [
        linprog(cost, rows, ends, bounds=[(lower[j], top) if 0 <= j - first < level else (0, 0) for j in range(count)])
        for first in range(count - level + 1)
    ]
    return m, min(own.fun for own in solved if own.success)


def test_an_optimum_near_the_origin_beside_ms_of_1e9():
    rows = [[3, 0.5, 3, 0.5, -1, -1], [-1, -2, 0.5, 0.5, 3, 0.5], [3, 3, -1, 1, 0.5, -2], [2, -1, 0.5, 3, 3, -2]]
    m, least = windowed(rows, [3, 0, 0, 10], [1, 4, -4, 3, -1, 3], [0, -1e9, 0, 0, -1e9, 0], 1e9, 3)
    assert optimum(m).objective.value == approx(least) == approx(-69 / 19)


@pytest.mark.parametrize("top", [1e9, 1e12])
@pytest.mark.parametrize("seed", range(12))
def test_an_optimum_wherever_it_is(seed, top):
    """At the level 6 there is one window, and so an LP with a binary beside it."""
    rng = np.random.default_rng(seed)
    units = rng.choice([1, 1, 1, 1e-4, 1e4], 6)
    rows, cost = rng.choice([0.5, -1, 1, 2, 3, -2], (4, 6)) * units, rng.choice([-5, -3, -1, 1, 2, 4], 6) * units
    lower, level = rng.choice([0, 0, -top], 6).tolist(), [1, 2, 3, 6][seed % 4]
    m, least = windowed(rows.tolist(), rng.integers(0, 20, 4).tolist(), cost.tolist(), lower, top, level)
    assert optimum(m).objective.value == approx(least, rel=2e-6, abs=1e-7)


def test_overlapping_sets_of_integers_that_once_crashed_highs():
    m = box(d=(1, 5))
    m.x = x = pyo.Var(range(5), bounds=lambda m, j: (-4 * (j == 0), 1e9))
    x[1].domain = x[3].domain = pyo.Integers
    m.row = pyo.Constraint(expr=5 * x[3] - x[0] - 3 * x[2] + m.d <= 1)
    m.first = FractionalGoal(expr=3 * x[1] + 3 * x[2] - 2 * x[4] == 4)
    m.second = FractionalGoal(expr=3 * x[0] + 5 * x[4] + 2 * x[1] >= 18)
    m.one = pyo.SOSConstraint(var=x, index=[3, 4, 1], sos=1)
    m.other = pyo.SOSConstraint(var=x, index=[4, 0, 2, 1], sos=1)
    assert optimum(m, restore=False).levels[0].achievement == approx(4)  # x[0] alone meets the second goal


@pytest.mark.parametrize("nodes", [0, 3, 400])
def test_fixed_charges_that_only_the_cost_bounds(monkeypatch, nodes):
    """What is over can be dumped, so no row bounds what a plant makes. One plant makes it all."""
    monkeypatch.setattr(indicators, "NODES", nodes)
    rng, m = np.random.default_rng(0), box(dumped=(0, None))
    fixed, unit = rng.uniform(50, 150, 25), rng.uniform(1, 5, 25)
    m.on, m.made = pyo.Var(range(25), within=pyo.Binary), pyo.Var(range(25), bounds=(0, None))
    m.switch = pyo.Constraint(range(25), rule=lambda m, j: m.made[j] <= 1e8 * m.on[j])
    m.need = pyo.Constraint(expr=sum(m.made.values()) - m.dumped == 30)
    m.cost = pyo.Objective(expr=sum(float(fixed[j]) * m.on[j] + float(unit[j]) * m.made[j] for j in range(25)))
    assert optimum(m).objective.value == approx((fixed + 30 * unit).min())
