"""The user's side of a subsolver: its object, its options, what it claims, and Ctrl-C."""

import math
import os
import signal
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import achievement, box, example, optimum, solve
from programs import KNAPSACK, backend, best_packing, knapsack, market_split, polyhedron
from pyomo.common.tempfiles import TempfileManager
from pyomo.contrib import appsi
from pytest import approx

from pyomo_lfgp import LFGPError
from pyomo_lfgp.clock import Clock
from pyomo_lfgp.lp import EXACT, Status

GAPS = [
    ("glpk", "mipgap", 0.05),
    ("cbc", "ratio", 0.05),
    ("cbc", "increment", 1e7),
    ("appsi_cbc", "ratioGap", "0.05"),
    ("appsi_cbc", "allow", 1e8),
    ("scip_direct", "limits/gap", 0.05),
    ("appsi_highs", "mip_rel_gap", 0.05),
    ("gurobi_persistent", "mipgap", 0.05),
    ("cplex_direct", "mipgap", 0.05),
    ("xpress_direct", "miprelcutoff", 0.05),
]
LIMITS = [
    ("cbc", "sec"),
    ("appsi_cbc", "seconds"),
    ("scip_direct", "limits/time"),
    ("appsi_highs", "time_limit"),
    ("gurobi_direct", "timelimit"),
    ("cplex_persistent", "timelimit"),
    ("xpress_persistent", "TIMELIMIT"),
]


def given(name, options, on_object):
    """A subsolver and its `subsolver_options`, with the options in one place or the other."""
    solver = pyo.SolverFactory(name)
    for key, value in options.items() if on_object else ():
        solver.options[key] = value
    return solver, {} if on_object else options


class Untried:
    """A solver that the table does not know: GLPK under another name, with its results changed."""

    name = "untried"

    def __init__(self, change=lambda model, results: None):
        self.change, self.calls = change, []

    def available(self, exception_flag):
        return True

    def solve(self, model, **keywords):
        self.calls.append(keywords)
        results = pyo.SolverFactory("glpk").solve(model, load_solutions=False)
        self.change(model, results)
        return results


@pytest.mark.parametrize("on_object", [False, True])
@pytest.mark.parametrize(("name", "option", "gap"), GAPS)
def test_the_gap_of_the_user_is_honoured_and_is_no_proof(installed, name, option, gap, on_object):
    solver, options = given(installed(name), {option: gap}, on_object)
    solution = backend(solver, *KNAPSACK, options).solve(True, EXACT, 0)
    assert -math.inf < solution.bound <= -best_packing() <= solution.value + 1e-6
    assert solution.bound < solution.value - 1


@pytest.mark.parametrize(("name", "option"), [("glpk", "mipgap"), ("cbc", "ratioGap"), ("appsi_cbc", "ratioGap")])
def test_the_report_has_a_true_bound_despite_a_gap(installed, name, option):
    report = solve(knapsack(), subsolver=installed(name), subsolver_options={option: 0.05}).report
    assert report.objective.bound >= best_packing() >= report.objective.value


def test_subsolver_options_override_those_of_the_object_under_any_name(installed):
    solver, _ = given(installed("cbc"), {"ratioGap": 0.05}, True)
    report = optimum(knapsack(), subsolver=solver, subsolver_options={"ratio": 0})
    assert report.objective.value == approx(best_packing())


def test_a_gap_in_the_config_is_honoured():
    solver = appsi.solvers.Highs()
    solver.config.mip_gap = 0.05
    solution = backend(solver, *KNAPSACK).solve(True, EXACT, 0)
    assert solution.bound <= -best_packing() and solution.bound < solution.value - 1


@pytest.mark.parametrize(("reports", "options"), [(False, {}), (True, {"rel_gap": 0.05})])
def test_an_untried_solver_with_no_bound_of_its_own_gets_that_of_the_relaxation(glpk, reports, options):
    solver = Untried(lambda model, results: reports or setattr(results.problem, "lower_bound", None))
    lp = backend(solver, polyhedron([[2, 2]], -np.inf, 7, [(0, 9)] * 2, True), [-1, -1], options)
    solution = lp.solve(True, EXACT, 0)
    assert (solution.value, solution.bound) == approx((-3, -3.5))


def test_an_untried_solver_that_refuses_duals(glpk):
    def refuse(model, results):
        if hasattr(model, "dual"):
            raise RuntimeError("cannot extract solution suffix=dual")

    assert achievement(example(method="minimax"), subsolver=Untried(refuse)) == approx(
        achievement(example(method="minimax"))
    )


def test_duals_that_prove_nothing_are_dropped(glpk):
    def halve(model, results):
        for row in results.solution(0).constraint.values():
            row["Dual"] /= 2

    lp = backend(Untried(halve), polyhedron([[1]], -np.inf, 4, [(0, 9)]), [-1])
    assert lp.solve(False, EXACT, 0).value == approx(-4) and lp.duals() is None


@pytest.mark.parametrize("on_object", [False, True])
@pytest.mark.parametrize(("name", "option"), LIMITS)
def test_a_shorter_time_limit_of_the_user_stays_and_does_not_end_ours(installed, name, option, on_object):
    (solver, options), clock = given(installed(name), {option: 0.1}, on_object), Clock(60)
    solution = backend(solver, *market_split(), options, clock).solve(True, EXACT, 0)
    assert solution.status in (Status.PARTIAL, Status.FAILED) and clock.remaining > 0


@pytest.mark.parametrize(("theirs", "passed", "expired"), [(5, 5, False), (500, 60, True)])
def test_the_shorter_limit_is_passed_and_only_ours_ends_the_time(glpk, theirs, passed, expired):
    solver = Untried(lambda model, results: setattr(results.solver, "termination_condition", "maxTimeLimit"))
    solver.options, clock = {"time_limit": theirs}, Clock(60)
    assert backend(solver, *KNAPSACK, clock=clock).solve(True, EXACT, 0).status is Status.PARTIAL
    assert solver.calls[0]["timelimit"] == solver.calls[0]["options"]["time_limit"] == passed
    assert (clock.remaining <= 0) == expired


def settings(solver):
    config = solver.config.value() if hasattr(solver, "config") else None
    return dict(getattr(solver, "options", {})), config, dict(vars(solver))


def contrib_highs():
    return pytest.importorskip("pyomo.contrib.solver.solvers.highs").Highs()


@pytest.mark.parametrize("kind", ["glpk", "highs", "scip_direct", "cplex_direct", appsi.solvers.Highs, contrib_highs])
def test_a_solver_object_is_left_as_it_was(installed, kind):
    solver = pyo.SolverFactory(installed(kind)) if isinstance(kind, str) else kind()
    solver.available()
    before = settings(solver)
    assert optimum(knapsack(), subsolver=solver, timelimit=60).objective.value == approx(best_packing())
    assert achievement(example(), subsolver=solver) == approx(23 / 12)
    assert settings(solver) == before


@pytest.mark.parametrize("name", ["appsi_highs", "gurobi_persistent", "gurobi_persistent_v2", "cplex_persistent"])
def test_a_persistent_solver_keeps_the_model_of_its_user(installed, name):
    solver, own = pyo.SolverFactory(installed(name)), box(x=(2, 5))
    own.cost = pyo.Objective(expr=own.x)
    solver.set_instance(own)
    native = solver._solver_model
    assert achievement(example(), subsolver=solver) == approx(23 / 12)
    solver.solve(own)
    assert own.x.value == approx(2) and solver._solver_model is native


@pytest.mark.parametrize("name", ["appsi_highs", "scip_persistent", "gurobi_persistent", "xpress_persistent"])
def test_a_persistent_solver_is_changed_in_place(installed, name, monkeypatch):
    kind, built = type(pyo.SolverFactory(installed(name))), []
    honest = kind.set_instance
    monkeypatch.setattr(kind, "set_instance", lambda *args, **keywords: built.append(honest(*args, **keywords)))
    lp = backend(name, polyhedron([[1]], -np.inf, 1, [(0, 9)]), [-1])
    for slope in (1, 2, 4):
        lp.set_row(0, [0], [slope], 1)
        assert lp.solve(False, EXACT, 0).x == approx([1 / slope])
    assert lp.warm and len(built) == 1


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("glpk", {"no_such_option": 1}, "no_such_option.*list of options"),
        ("scip_direct", {"no/such/option": 1}, "no/such/option.*list of options"),
        ("cbc", {"seconds": "soon"}, "seconds='soon' is not a number"),
    ],
)
def test_a_bad_option_is_named(installed, name, options, message):
    depth = len(TempfileManager._context_stack)
    with pytest.raises(LFGPError, match=message):
        solve(example(), subsolver=installed(name), subsolver_options=options)
    assert len(TempfileManager._context_stack) == depth


def test_a_class_is_not_a_solver():
    with pytest.raises(LFGPError, match=r"Give an object: Highs\(\)"):
        solve(example(), subsolver=appsi.solvers.Highs)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("name", ["glpk", "cbc", "scip_direct", "appsi_highs", "gurobi_direct", "cplex_persistent"])
def test_ctrl_c_stops_a_long_solve(installed, name):
    """The signal comes from outside, since a solver may hold the interpreter. The limit only ends a test that fails."""
    clock = Clock(60)
    lp = backend(installed(name), *market_split(), clock=clock)
    command = ["sh", "-c", f"while sleep 0.3; do kill -INT {os.getpid()}; done"]
    with clock.catching_interrupts(), subprocess.Popen(command) as sender:
        try:
            solution = lp.solve(True, EXACT, 0)
        finally:
            sender.terminate()
    assert clock.interrupted and clock.remaining > 0 and solution.status in (Status.PARTIAL, Status.FAILED)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
