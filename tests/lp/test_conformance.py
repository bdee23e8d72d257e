"""Every subsolver that is installed does what a back end must, judged by SciPy, brute force and the paper."""

import itertools
import math

import numpy as np
import pytest
from helpers import achievement, example, optimum
from programs import KNAPSACK, SOLVERS, backend, best_packing, market_split, polyhedron
from pytest import approx
from scipy.optimize import linprog

from pyomo_lfgp.algebra.sparse import Rows
from pyomo_lfgp.clock import Clock
from pyomo_lfgp.lp import EXACT, LP, Gap, Status, backend_factory


@pytest.fixture(params=SOLVERS)
def name(request, installed):
    return installed(request.param)


def test_programs_that_are_changed_in_turn(name):
    make, rng, width = backend_factory(name, {}, Clock()), np.random.default_rng(0), 4
    programs = [(make(), rng.uniform(-1, 1, (3, width)).tolist(), [1.0] * 3, [(-2, 2)] * width) for _ in range(2)]
    for lp, rows, ends, bounds in programs:
        lp.load(polyhedron(rows, -np.inf, ends, bounds))
    for step, (lp, rows, ends, bounds) in itertools.product(range(8), programs):
        j, i, value = rng.integers(width), rng.integers(len(rows)), rng.uniform(-1, 1)
        if step % 4 == 0:
            rows[i][j], ends[i] = value, rng.uniform(0, 1)
            lp.set_row(i, [j], [value], ends[i])
        elif step % 4 == 1:
            rows.append(rng.uniform(-1, 1, width).tolist())
            ends.append(0.3)
            lp.add_rows(Rows.single(np.array(rows[-1])), np.array([0.3]))
        elif step % 4 == 2:
            bounds[j] = (-abs(value), 3)
            lp.set_bounds(j, *bounds[j])
        else:
            del rows[i], ends[i]
            lp.drop_rows(np.array([i]))
        lp.set_cost(cost := rng.uniform(-1, 1, width))
        solution, expected = lp.solve(False, EXACT, 0), linprog(cost, rows, ends, bounds=bounds)
        assert solution.status is Status.OPTIMAL and solution.x == approx(expected.x, abs=1e-9)
        assert solution.value == solution.bound == approx(expected.fun, abs=1e-9)
        if name.startswith("scip"):
            assert lp.duals() is None
        else:
            duals, reduced = lp.duals()
            assert duals == approx(expected.ineqlin.marginals, abs=1e-6)
            assert reduced == approx(expected.lower.marginals + expected.upper.marginals, abs=1e-6)


def test_a_column_that_leaves_every_row_and_comes_back(name):
    lp = backend(name, polyhedron([[1, 1]], -np.inf, 4, [(0, 9), (1, 9)]), [-1, 0])
    for coefficient, low, most in [(1, 1, 3), (0, 2, 4), (0, 3, 4), (1, 3, 1)]:
        lp.set_row(0, [1], [coefficient], 4)
        lp.set_bounds(1, low, 9)
        x = lp.solve(False, EXACT, 0).x
        assert x[0] == approx(most) and low <= x[1] <= 9


@pytest.mark.parametrize("attempt", range(3))
def test_integers_on_and_off(name, attempt):
    """Maximise x + y with 2x + 2y ≤ 7: 3 in whole numbers, 3.5 without, and 2 when neither may exceed 1."""
    lp = backend(name, polyhedron([[2, 2]], -np.inf, 7, [(0, 9)] * 2, True), [-1, -1])
    for integer, high, most in [(True, 9, 3), (True, 1, 2), (False, 9, 3.5), (True, 9, 3)]:
        for j in range(2):
            lp.set_bounds(j, 0, high)
        solution = lp.solve(integer, EXACT, attempt)
        assert solution.status is Status.OPTIMAL and (solution.value, solution.bound) == approx((-most, -most))


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.parametrize(("least", "status"), [(0, Status.UNBOUNDED), (5, Status.INFEASIBLE)])
def test_programs_without_an_optimum(name, integer, least, status):
    lp = LP(backend_factory(name, {}, Clock())(), Clock())
    lp.load(polyhedron([[0, 1, 1, 0]], least, np.inf, [(1, 1), (0, 2), (0, 2), (0, np.inf)], [0, *[integer] * 3]))
    lp.set_cost(np.array([0, 0, 0, -1.0]))
    assert lp.solve().status is status


def test_a_ray_that_presolve_finds_is_not_infeasibility(name):
    lp = LP(backend_factory(name, {}, Clock())(), Clock())
    lp.load(polyhedron([[28.8, -1.6]], -np.inf, 0, [(1, 1), (0, np.inf)]))
    lp.set_cost(np.array([18, -1.0]))
    assert lp.solve().status is Status.UNBOUNDED


def test_a_bound_holds_at_any_gap_and_from_any_start(name):
    lp, best = backend(name, *KNAPSACK), -best_packing()
    lp.suggest(np.eye(16)[0])
    rough = lp.solve(True, Gap(0, 0.05), 0)
    assert rough.bound <= best + 1e-6 <= rough.value + 2e-6 and rough.bound >= 1.06 * rough.value
    lp.suggest(rough.x)
    exact = lp.solve(True, EXACT, 0)
    assert (exact.value, exact.bound) == approx((best, best), abs=1e-4)
    lp.set_cost(np.ones(16))
    assert lp.solve(True, EXACT, 0).value == approx(0)


class Budget(Clock):
    """A clock that stands still, so that only the solver's word can end the time."""

    elapsed = 0.0


def test_our_time_limit_reaches_the_solver(name):
    """No solver proves this program, whose least value is not negative, in hours."""
    program, cost = market_split()
    solution = backend(name, program, cost, clock=Budget(0.2)).solve(True, EXACT, 0)
    assert solution.status is (Status.PARTIAL if solution.found else Status.FAILED)
    assert solution.bound < 1e-3 < solution.value
    assert solution.bound > -math.inf or name == "appsi_cbc"
    assert not solution.found or program.holds(solution.x)


def test_the_weighted_level_of_the_paper(name, capfd):
    capfd.readouterr()
    assert achievement(example(), subsolver=name) == approx(23 / 12)
    assert capfd.readouterr().err == ""


def test_the_minimax_level_of_the_paper(name):
    expected = optimum(example(method="minimax")).goals
    for goal, found in optimum(example(method="minimax"), subsolver=name).goals.items():
        assert found.value == approx(expected[goal].value, abs=1e-5)
