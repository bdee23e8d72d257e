"""Each form of ``lfgp.subproblem``, solved by a solver that knows nothing of goals."""

import pyomo.environ as pyo
import pytest
from helpers import box, example, optimum, two_optima
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError

subproblem = pyo.TransformationFactory("lfgp.subproblem")


def lp_value(model, solver="appsi_highs"):
    assert pyo.check_optimal_termination(pyo.SolverFactory(solver).solve(model))
    (objective,) = model.component_data_objects(pyo.Objective, active=True)
    return pyo.value(objective)


def test_the_linear_test_under_plain_glpk(glpk):
    m = example()
    m.cost = pyo.Objective(expr=m.x)
    test = subproblem.create_using(m, level=m.level, form="test")
    assert lp_value(test, glpk) == approx(7)
    assert not test.g1.active and not test.cost.active and m.g1.active and m.cost.active


def test_the_minimax_test():
    """The deviations of goals 1 and 2 are x and y, and x + y ≥ 5."""
    m = example(method="minimax")
    subproblem.apply_to(m, level=1, form="test")
    assert lp_value(m) == approx(2.5)


@pytest.mark.parametrize(("at", "value"), [(4, -27), (1.3, 0), (0.5, 3.5)])
def test_soyster_and_levs_test(at, value):
    m = box(x=(0, 9))
    m.goal = FractionalGoal(expr=3 * m.x / (m.x + 1) >= 4)
    assert lp_value(subproblem.create_using(m, form="parametric", at=at)) == approx(value)


def test_a_newmodm_step_changes_sign_at_the_optimum():
    m = example(method="minimax")
    below, there, above = (lp_value(subproblem.create_using(m, form="parametric", at=at)) for at in (0.9, 1, 1.1))
    assert below > 0 > above and there == approx(0, abs=1e-9)


@pytest.mark.parametrize(("cell", "value"), [("++", 2.5), ("+-", 23 / 12), ("--", 2), ("-+", 11 / 3)])
def test_cells(cell, value):
    assert optimum(subproblem.create_using(example(), form="cell", cell=cell)).objective.value == approx(value)


@pytest.mark.parametrize(("method", "point", "value"), [("weighted", (1, 4), 23 / 12), ("minimax", (2, 3), 1)])
def test_the_exact_form_is_an_lp_once_the_point_is_fixed(method, point, value):
    exact = subproblem.create_using(example(method=method), form="exact")
    assert max(row.body.polynomial_degree() for row in exact.lfgp.rows.values()) == 2
    exact.x.fix(point[0])
    exact.y.fix(point[1])
    assert lp_value(exact) == approx(value)


def test_earlier_levels_at_their_targets_or_as_solved():
    m = example()
    m.g2.level = m.g3.level = m.g4.level = 2
    results = pyo.SolverFactory("appsi_highs").solve(subproblem.create_using(m, level=2), load_solutions=False)
    assert results.solver.termination_condition == pyo.TerminationCondition.infeasible
    assert lp_value(subproblem.create_using(m, level=2, after=optimum(m))) == approx(4 + 0 + 2)


@pytest.mark.parametrize(("x", "feasible"), [(0, True), (0.5, False), (1, True)])
def test_a_level_in_pieces_is_held_exactly(x, feasible):
    m = two_optima()
    m.later = FractionalGoal(expr=m.x == 0.4, level=2)
    test = subproblem.create_using(m, level=2, after=optimum(m))
    test.x.fix(x)
    assert pyo.check_optimal_termination(pyo.SolverFactory("appsi_highs").solve(test, load_solutions=False)) == feasible


def test_hard_ratios_and_floors_become_linear_rows():
    m = box(a=(0, 9), b=(1, 9))
    m.hard = pyo.Constraint(expr=m.a / m.b <= 1)
    m.goal = FractionalGoal(expr=m.a / (m.a + m.b) >= 0.75, min_denominator=8)
    assert lp_value(subproblem.create_using(m)) == approx(2)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"form": "tset"}, "Did you mean 'test'"),
        ({"from": "test"}, "Did you mean 'form'"),
        ({"level": 7}, r"no active level 7.*'level' \(priority 1\)"),
        ({"level": example().level}, "not part of this model"),
        ({"form": "parametric"}, "needs at="),
        ({"form": "parametric", "at": 1}, "no parametric step"),
        ({"form": "cell", "cell": "+"}, r"\['g3', 'g4'\]"),
        ({"after": "report"}, r"results\.report"),
    ],
)
def test_a_bad_request_leaves_the_model_alone(keywords, message):
    m = example()
    with pytest.raises(LFGPError, match=message):
        subproblem.apply_to(m, **keywords)
    assert m.g1.active and m.component("lfgp") is None
