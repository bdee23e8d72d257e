"""The ranges that blocks give, against SciPy's LPs over the whole polyhedron."""

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import solve
from planning import Plants, watch
from pytest import approx
from scipy.optimize import linprog

from pyomo_lfgp.search import blocks
from pyomo_lfgp.search.blocks import Blocks


def extremes(whole, cost):
    matrix = np.array([whole.rows.dense(i, whole.width) for i in range(whole.height)])
    rows, ends = np.vstack([matrix, -matrix]), np.concatenate([whole.row_upper, -whole.row_lower])
    finite, bounds = np.isfinite(ends), np.column_stack([whole.lower, whole.upper])
    return [sign * linprog(sign * cost, rows[finite], ends[finite], bounds=bounds).fun for sign in (1, -1)]


def ranges_of(monkeypatch, m):
    """The blocks of a solve's first level, and for each form its range on its block and on the whole polyhedron."""
    made, ranged = watch(monkeypatch, Blocks, "of"), watch(monkeypatch, Blocks, "ranges")
    solve(m, gap=0.01)
    (whole, ratios, _), own = made[0]
    forms = [rows.dense(i, whole.width) for rows in (ratios.num, ratios.den) for i in range(len(ratios))]
    return own, whole, np.hstack([ends for _, ends in ranged[:2]]), np.array([extremes(whole, f) for f in forms]).T


@pytest.mark.parametrize("seed", range(3))
def test_ranges_are_exact_when_no_tie_narrows_a_block(monkeypatch, seed):
    own, whole, found, true = ranges_of(monkeypatch, Plants(seed).model())
    assert found == approx(true, abs=1e-5) and (found[0] <= true[0] + 1e-12).all()
    (tie,) = own.ties(whole)
    assert np.count_nonzero(whole.rows.dense(tie, whole.width)) == 6


@pytest.mark.parametrize("entries", [blocks.MAX_ENTRIES, 0])
@pytest.mark.parametrize("seed", range(3))
def test_ranges_hold_under_ties_of_either_sign(monkeypatch, seed, entries):
    monkeypatch.setattr(blocks, "MAX_ENTRIES", entries)
    m = Plants(seed).model()
    m.ties = pyo.ConstraintList()
    for i in range(5):
        m.ties.add(m.x[i] + m.y[i] - 0.5 * m.y[i + 1] <= 2.5)
    m.ties.add(m.x[0] + 2 * m.y[0] + m.x[5] == 5)
    own, _, found, true = ranges_of(monkeypatch, m)
    assert bool(own.polyhedron.height) == bool(entries) and np.isfinite(found).all()
    assert (found[0] <= true[0] + 1e-9).all() and (found[1] >= true[1] - 1e-9).all()
    by_bounds = own.den.extent(own.polyhedron.lower, own.polyhedron.upper)[0]
    assert (found[0, -len(by_bounds) :] > by_bounds + 1e-3).any() == bool(entries)
