"""``lfgp.subproblem`` with objective levels, zero volumes, sums of ratios and side weights, solved by other solvers."""

import pyomo.environ as pyo
import pytest
from helpers import box, optimum
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel

subproblem = pyo.TransformationFactory("lfgp.subproblem")


@pytest.fixture
def value(installed):
    """The optimum of a written model: by HiGHS if it is linear, and otherwise by SCIP."""

    def solve(model, **keywords):
        written = subproblem.create_using(model, **keywords)
        (objective,) = written.component_data_objects(pyo.Objective, active=True)
        rows = [row.body for row in written.component_data_objects(pyo.Constraint, active=True)]
        linear = all(part.polynomial_degree() in (0, 1) for part in (objective.expr, *rows))
        solver = pyo.SolverFactory("appsi_highs" if linear else installed("scip_direct"))
        assert pyo.check_optimal_termination(solver.solve(written))
        return approx(pyo.value(objective), rel=1e-4, abs=1e-5)

    return solve


@pytest.mark.parametrize(("low", "high", "shortfall"), [(0, 1, 2 * 1), (7, 9, 5 * 0.5)])
def test_each_side_has_its_own_weight(value, low, high, shortfall):
    m = box(x=(low, high), y=(2, 2))
    m.band = FractionalGoal(expr=(1.5, m.x / m.y, 3), weight_below=2, weight_above=5)
    assert value(m, form="exact") == shortfall and value(m, form="cell", cell="") == shortfall
    assert value(m) == 2 * shortfall
    assert value(m, form="parametric", at=shortfall) == 0


def shop(expression, active, **settings):
    m = box(x=(1, 4))
    m.aim = pyo.Objective(expr=expression(m.x), sense=pyo.maximize)
    m.first, m.small = PriorityLevel(objective=m.aim, **settings), FractionalGoal(expr=m.x <= 0, level=2)
    if not active:
        m.aim.deactivate()
    return m


@pytest.mark.parametrize("active", [True, False])
@pytest.mark.parametrize(
    ("expression", "settings", "least"),
    [
        (lambda x: 2 * x, {}, 4),
        (lambda x: 2 * x - 18, {"rel_tol": 0.2}, 3),
        (lambda x: x / (x + 1), {"abs_tol": 0.05}, 3),
        (lambda x: (x - 1) ** -1 * (2 * x - 3), {"abs_tol": 2 / 3}, 2),
        (lambda x: x - 4 / x, {"abs_tol": 3}, 2),
    ],
    ids=["linear", "negative", "ratio", "vanishing", "sum"],
)
def test_an_earlier_objective_is_held_as_it_was_solved(value, expression, settings, least, active):
    m = shop(expression, active, **settings)
    assert value(m, level=2, after=optimum(m)) == least


def test_an_objective_has_no_subproblem_and_no_target():
    m = shop(lambda x: x, active=True)
    with pytest.raises(LFGPError, match=r"'first' optimises an objective.*level="):
        subproblem.apply_to(m)
    with pytest.raises(LFGPError, match=r"'first' comes earlier.*after=results\.report"):
        subproblem.apply_to(m, level=2)
    assert m.aim.active and m.first.active


def product(**settings):
    """The quality is met up to 4 units, and is at most 1/4 from 8 on. A later goal asks for 5 units."""
    m = box(cheap=(0, 10), fine=(0, 2))
    m.quality = FractionalGoal(expr=m.fine / (m.cheap + m.fine) >= 0.5, if_zero="met", **settings)
    m.volume = FractionalGoal(expr=m.cheap + m.fine == 5, level=2)
    return m


@pytest.mark.parametrize("form", ["test", "exact"])
@pytest.mark.parametrize(("batch", "shortfall"), [(None, 1), (3, 1), (8, 5)])
def test_an_earlier_goal_may_be_met_by_making_nothing(value, form, batch, shortfall):
    m = product(min_denominator=batch)
    assert value(m, form=form) == 0
    assert value(m, level=2, form=form) == shortfall and value(m, level=2, form=form, after=optimum(m)) == shortfall


def test_a_least_batch_binds_once_something_must_be_made(value):
    m = product(min_denominator=8)
    m.some = pyo.Constraint(expr=m.cheap >= 1)
    assert value(m) == 2 and value(m, form="exact") == 0.25 and value(m, form="parametric", at=0.25) == 0


def test_a_vanishing_denominator_has_no_cell_and_its_step_stays_at_zero(value):
    m = product(min_denominator=8)
    assert value(m, form="parametric", at=0.1) == 0
    with pytest.raises(LFGPError, match=r"'quality' may be 0.*exact"):
        subproblem.apply_to(m, form="cell", cell="+")


@pytest.mark.parametrize(("lower", "upper", "shortfall"), [(5, None, 2), (None, -4, 1), (4, 6, 1), (-1, 1, 0)])
@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
def test_a_summed_goal(value, lower, upper, shortfall, within):
    """x − 4/x rises from −3 to 3."""
    m = box(within, x=(1, 4))
    m.gap = FractionalGoal(expr=(lower, m.x - 4 / m.x, upper))
    assert value(m) == shortfall and value(m, form="exact") == shortfall
    assert value(m, form="parametric", at=shortfall + 0.5).expected < -0.4


def test_a_summed_goal_beside_another_has_an_exact_form_and_no_cells(value):
    m = box(x=(1, 4))
    m.gap, m.small = FractionalGoal(expr=m.x - 4 / m.x >= 0, weight=0.1), FractionalGoal(expr=m.x <= 0)
    assert value(m, form="exact") == 1.3
    with pytest.raises(LFGPError, match=r"'gap' is a sum of ratios.*exact"):
        subproblem.apply_to(m, form="cell", cell="+")


@pytest.mark.parametrize("hold", ["achievement", "targets"])
@pytest.mark.parametrize(("lower", "upper", "least"), [(0, None, 2), (0, 1, 2), (5, 6, 4), (5, None, 4)])
def test_an_earlier_summed_goal(value, hold, lower, upper, least):
    m = box(x=(1, 4))
    m.first, m.gap = PriorityLevel(hold=hold), FractionalGoal(expr=(lower, m.x - 4 / m.x, upper))
    m.small = FractionalGoal(expr=m.x <= 0, level=2)
    assert value(m, level=2, after=optimum(m)) == least
    assert lower or value(m, level=2) == least


@pytest.mark.parametrize(("within", "least"), [(pyo.Reals, 1 + 5**0.5), (pyo.Integers, 4)])
def test_a_hard_sum(value, within, least):
    m = box(within, x=(1, 5))
    m.gap, m.small = pyo.Constraint(expr=m.x - 4 / m.x >= 2), FractionalGoal(expr=m.x <= 0)
    assert value(m) == least
    m.x.setub(3)
    with pytest.raises(LFGPError, match="is infeasible"):
        subproblem.apply_to(m)
