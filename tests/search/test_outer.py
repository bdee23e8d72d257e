"""Outer approximation, against the enumeration of the integers."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import optimum
from pytest import approx

from pyomo_lfgp.region import held


@pytest.mark.parametrize("choices", [1, 100])
@pytest.mark.parametrize("seed", range(3))
def test_boxes_of_a_least_area(monkeypatch, capsys, seed, choices):
    """A box that is taken needs w·h ≥ its area, so its least w + h is twice the root of that."""
    monkeypatch.setattr(held, "CHOICES", choices)
    rng, m, count = np.random.default_rng(seed), pyo.ConcreteModel(), 13
    area, worth = rng.uniform(4, 30, count), rng.integers(3, 20, count)
    m.take = pyo.Var(range(count), within=pyo.Binary)
    m.w, m.h = (pyo.Var(range(count), bounds=(1, 40)) for _ in range(2))
    m.fits = pyo.Constraint(range(count), rule=lambda m, i: float(area[i]) / m.w[i] <= m.h[i] + 30 * (1 - m.take[i]))
    m.enough = pyo.Constraint(expr=sum(int(worth[i]) * m.take[i] for i in range(count)) >= 40)
    m.cost = pyo.Objective(expr=sum(m.w.values()) + sum(m.h.values()))
    taken = np.array(list(itertools.product((0, 1), repeat=count)))
    costs = taken @ (2 * np.sqrt(area) - 2) + 2 * count
    assert optimum(m, tee=True, gap=1e-5).objective.value == approx(costs[taken @ worth >= 40].min(), rel=2e-5)
    assert "outer approximation" in capsys.readouterr().out
