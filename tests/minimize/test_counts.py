"""Ratios of two counts, against all the ways to split a dozen groups in two."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import optimum
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel
from pyomo_lfgp.algebra.sparse import common_step

GROUPS = 12
SPLITS = np.array(list(itertools.product((0, 1), repeat=GROUPS)))


@pytest.mark.parametrize(
    ("coefficients", "step"),
    [
        ([6, -9, 15], 3),
        ([0.5, 1.25], 0.25),
        ([0.03, 0.07], 0.01),
        ([], 0),
        ([1, np.pi], None),
        ([1, 1 + 1e-7], None),
        ([1e30, 1], None),
    ],
)
def test_common_step(coefficients, step):
    assert common_step(np.array(coefficients, float)) == step


@pytest.mark.parametrize("unit", [1, np.pi / 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_worst_share_of_two_teams(seed, unit):
    rng = np.random.default_rng(seed)
    people = rng.integers(5, 30, GROUPS)
    skilled, targets = unit * rng.integers(1, people), (0.8, 0.9)
    m = pyo.ConcreteModel()
    m.first = pyo.Var(range(GROUPS), within=pyo.Binary)

    def total(values, team):
        return sum(a * (1 - x if team else x) for a, x in zip(values.tolist(), m.first.values(), strict=True))

    m.size = pyo.Constraint(range(2), rule=lambda m, team: total(people, team) >= 50)
    m.level = PriorityLevel(priority=1, method="minimax")
    m.goal = FractionalGoal(range(2), rule=lambda m, team: total(skilled, team) / total(people, team) >= targets[team])
    splits = SPLITS[np.minimum(SPLITS @ people, (1 - SPLITS) @ people) >= 50]
    shares = np.array([team @ skilled / (team @ people) for team in (splits, 1 - splits)]).T
    least = (targets - shares).max(axis=1).min()
    (level,) = optimum(m, refine=False).levels
    assert level.achievement == approx(least, rel=1e-6) and level.bound <= least + 1e-9
