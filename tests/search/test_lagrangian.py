"""The bound from priced blocks, against dynamic programming and a dense sample of each block."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import optimum
from planning import Plants, watch
from pytest import approx

from pyomo_lfgp import FractionalGoal
from pyomo_lfgp.search.lagrangian import Lagrangian, _lowest


def rounds_of(monkeypatch, plants):
    calls = watch(monkeypatch, Lagrangian, "_price")
    (level,) = optimum(plants.model()).levels
    assert calls
    return level, calls[0][0][0].blocks, [priced for _, priced in calls if priced]


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("seed", range(1, 4))
def test_no_round_is_above_the_optimum_and_the_best_is_near_it(monkeypatch, seed, whole):
    """Prices know nothing of whole numbers, so they come near the optimum without them."""
    plants = Plants(seed, whole=whole)
    level, _, rounds = rounds_of(monkeypatch, plants)
    least = plants.least()
    assert 0.9 * Plants(seed).least() < max(priced.bound for priced in rounds) <= least + 1e-9
    assert level.achievement == approx(least, rel=1e-6 if whole else Plants.GRID_ERROR) and level.bound <= least + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_each_cut_holds_on_its_whole_block(monkeypatch, seed):
    plants = Plants(seed)
    _, blocks, rounds = rounds_of(monkeypatch, plants)
    x, y = np.mgrid[0 : Plants.MOST : 201j, 0 : Plants.MOST : 201j]
    x, y = (values[x + y >= Plants.LEAST] for values in (x, y))
    for priced in rounds:
        for i in range(plants.count):
            # Only x is in the row that ties the plants, so only it has a price.
            price = priced.costs[blocks.owner == i].sum()
            assert priced.least[i] <= (plants.shortfall(i, x, y) + price * x).min() + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_narrowed_denominators_keep_every_point_below_the_cutoff(monkeypatch, seed):
    plants = Plants(seed)
    _, blocks, rounds = rounds_of(monkeypatch, plants)
    best, cutoff = max(rounds, key=lambda priced: priced.bound), 1.01 * plants.least()
    low, high = best.denominators(cutoff)
    assert (high - low < best.grid[-1] - best.grid[0]).any()
    used, y = np.meshgrid(np.arange(Plants.MOST * plants.steps + 1), np.linspace(0, Plants.MOST, 101))
    x = used / plants.steps
    # A term's denominator is a multiple of its goal's.
    factors = blocks.den.value[blocks.den.col == 0] / plants.bottom[:, 2]
    for i in range(plants.count):
        others = plants.least_by_supply(set(range(plants.count)) - {i})[-1 - used]
        good = (x + y >= Plants.LEAST) & (plants.shortfall(i, x, y) + others <= cutoff)
        bottoms = factors[i] * plants.parts(i, x[good], y[good])[1]
        assert low[i] - 1e-9 <= bottoms.min() and bottoms.max() <= high[i] + 1e-9


def test_the_lowest_mix_of_two_lines():
    rng = np.random.default_rng(0)
    at, (intercept, slope) = np.sort(rng.uniform(0.5, 5, (2, 100)), axis=0), rng.normal(size=(2, 2, 100))
    g = np.linspace(*at, 2001)
    share = (1 / g - 1 / at[1]) / (1 / at[0] - 1 / at[1])
    mix = share * (intercept[0] + slope[0] * g) + (1 - share) * (intercept[1] + slope[1] * g)
    assert _lowest(at, intercept, slope)[0][0] == approx(mix.min(axis=0), abs=1e-5)


def test_a_far_second_end_costs_no_bound(capsys):
    """Each shortfall of a band has a column, whose row must count as its block's and not as a tie."""

    def bands(upper):
        rng, m = np.random.default_rng(1), pyo.ConcreteModel()
        m.x, m.y = (pyo.Var(range(12), bounds=(0, 5)) for _ in range(2))
        m.most, m.least = pyo.Constraint(expr=sum(m.x.values()) <= 18), pyo.Constraint(expr=sum(m.y.values()) >= 21)
        a, b = rng.uniform(0.5, 2, (2, 12)).tolist()
        m.goal = FractionalGoal(range(12), rule=lambda m, i: (2, (a[i] * m.x[i] + 1) / (b[i] * m.y[i] + 1), upper))
        return pyo.SolverFactory("lfgp").solve(m, tee=True).report.levels[0].achievement

    assert bands(100) == approx(bands(None), rel=1e-5)
    assert "gave up" not in capsys.readouterr().out
