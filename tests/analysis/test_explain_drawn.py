"""Explanations of seeded models: prices against solving again, and sets against dropping each member."""

import os

import pyomo.environ as pyo
import pytest
from drawn import Drawn
from helpers import optimum, solve
from pytest import approx

from pyomo_lfgp import explain

SEEDS = range(2, 2 + (int(os.environ.get("LFGP_EXAMPLES", "0")) or 2))
STEP, TIGHT = 1e-3, {"gap": 1e-7, "restore": False}
MINIMAX = {"method": "minimax"}
LEVELS = {
    "weighted": [{}, {}],
    "minimax": [MINIMAX, MINIMAX, {}],
    "normalised": [{"normalize": "target"}, MINIMAX],
    "objectives": [{"objective": pyo.maximize, "rel_tol": 0.1}, {}, {"objective": pyo.minimize}],
    "tolerance": [{"abs_tol": 0.05}, MINIMAX],
    "targets": [{"hold": "targets"}, {}],
    "refined": [MINIMAX | {"hold": "targets"}, {}],
}


def assert_irreducible(drawn, names, report=None, target=None):
    assert not drawn.is_feasible(names, report, target)
    for name in names:
        assert drawn.is_feasible(set(names) - {name}, report, target), name


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", LEVELS)
def test_prices_are_the_slopes_of_solving_again(kind, seed):
    drawn = Drawn(seed, LEVELS[kind])
    report = optimum(m := drawn.build(), **TIGHT)
    why = explain(m, report)
    met = [name for name, goal in report.goals.items() if goal.satisfied]
    for name in [*drawn.rows, *drawn.ends, *met]:
        if name in drawn.ends and not any(name in level.prices for level in why.levels):
            continue
        again = {step: solve(drawn.build(name, step), **TIGHT).report for step in (STEP, -STEP)}
        for k, settings in enumerate(drawn.levels):
            if drawn.level_of.get(name, 0) > k:
                continue
            # A level with a tolerance is priced at its own optimum, which its bound is.
            slopes = [(other.levels[k].bound - report.levels[k].bound) / step for step, other in again.items()]
            margin = 0.02 * max(map(abs, slopes)) + (2e-3 if k else 1e-4)
            assert min(slopes) - margin <= why.levels[k].prices.get(name, 0) <= max(slopes) + margin, (name, settings)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("integers", [0, 2])
@pytest.mark.parametrize("kind", ["weighted", "minimax"])
def test_blocking_sets_are_irreducible_and_use_the_earliest_levels(kind, integers, seed):
    drawn = Drawn(seed, LEVELS[kind], integers)
    report = optimum(m := drawn.build())
    why = explain(m, report)
    assert set(why.goals) == {name for name, goal in report.goals.items() if not goal.satisfied}
    for name, goal in why.goals.items():
        assert goal.irreducible and goal.proven
        assert_irreducible(drawn, goal.blocked_by, report, name)
        if last := max(drawn.level_of.get(other, 0) for other in goal.blocked_by):
            earlier = [other for other, level in drawn.level_of.items() if level < last]
            assert drawn.is_feasible([*drawn.rows, *drawn.ends, *earlier], report, name)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("integers", [0, 2])
@pytest.mark.parametrize("first", [{}, MINIMAX, {"rel_tol": 0.1}], ids=str)
def test_best_alone_is_what_a_solve_without_the_other_goals_gives(first, integers, seed):
    drawn = Drawn(seed, [first, {}], integers)
    for name, goal in explain(m := drawn.build(), optimum(m)).goals.items():
        alone, (_, _, lower, upper) = drawn.build(), drawn.goals[name]
        for other, level in drawn.level_of.items():
            if other != name and level >= drawn.level_of[name]:
                alone.component(other).deactivate()
        alone.level[drawn.level_of[name]].rel_tol = 0
        shortfall = solve(alone, refine=False, restore=False, gap=1e-4).report.goals[name].shortfall
        assert max(lower - goal.best_alone, goal.best_alone - upper, 0) == approx(shortfall, abs=2e-3)


@pytest.mark.parametrize("integers", [0, 2])
def test_conflicts_are_irreducible(integers):
    checked = 0
    for seed in range(10 * len(SEEDS)):
        drawn = Drawn(seed, [{}], integers, crowded=True)
        if (report := solve(m := drawn.build()).report).status == "infeasible":
            why, checked = explain(m, report), checked + 1
            assert why.irreducible
            assert_irreducible(drawn, why.conflict)
    assert checked >= 5
