"""A level's objective, active or not, through Pyomo's transformations and copies."""

import pickle

import pyomo.environ as pyo
import pytest
from helpers import box, optimum
from pyomo.dae import ContinuousSet, Integral
from pyomo.gdp import Disjunction
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel
from pyomo_lfgp.study import payoff_table

Factory = pyo.TransformationFactory
pytestmark = pytest.mark.parametrize("active", [True, False], ids=["active", "inactive"])


def shop(active, **settings):
    """The best profit is 12, at x = y = 4. The tolerance of 3 lets the goal take x down to 3."""
    m = box(x=(0, 9), y=(0, 9))
    m.same, m.most = pyo.Constraint(expr=m.x == m.y), pyo.Constraint(expr=m.y <= 4)
    m.sales = pyo.Expression(expr=2 * m.x)
    m.profit = pyo.Objective(expr=m.sales + m.y, sense=pyo.maximize)
    m.money = PriorityLevel(objective=m.profit, **(settings or {"abs_tol": 3}))
    m.small = FractionalGoal(expr=m.x <= 0, level=2)
    if not active:
        m.profit.deactivate()
    return m


def achievements(m):
    return approx([level.achievement for level in optimum(m).levels])


def transformed(name, m, copy, **keywords):
    if copy:
        return Factory(name).create_using(m, **keywords)
    Factory(name).apply_to(m, **keywords)
    return m


@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize("rename", [True, False])
@pytest.mark.parametrize("settings", [{"abs_tol": 3}, {"rel_tol": 0.25}])
def test_scaling_keeps_the_plan(active, copy, rename, settings):
    m = shop(active, **settings)
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x], m.scaling_factor[m.y], m.scaling_factor[m.profit] = 100, -0.5, 10
    assert achievements(transformed("core.scale_model", m, copy, rename=rename)) == [90, 3]


@pytest.mark.parametrize("copy", [True, False])
@pytest.mark.parametrize(
    "name", ["contrib.aggregate_vars", "contrib.remove_zero_terms", "contrib.constraints_to_var_bounds"]
)
def test_preprocessing(active, copy, name):
    assert achievements(transformed(name, shop(active), copy)) == [9, 3]


def test_an_objective_that_aggregation_left_behind_is_refused(active):
    m = shop(active)
    m.spare = pyo.Objective(expr=m.x)
    m.spare.deactivate()
    with pytest.raises(LFGPError, match=r"Objective 'spare' uses Var 'x', which contrib\.aggregate_vars"):
        payoff_table(transformed("contrib.aggregate_vars", m, copy=False), goals="spare")


def test_a_disjunction(active):
    m = shop(active)
    m.either = Disjunction(expr=[[m.x <= 1], [m.x >= 3.5]])
    assert achievements(transformed("gdp.hull", m, copy=True)) == [10.5, 3.5]


@pytest.mark.parametrize(
    "copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))], ids=["clone", "pickle"]
)
def test_a_copy_has_its_own_objective(active, copy):
    m = shop(active)
    twin = copy(m)
    twin.profit.expr = 6 * twin.x
    assert achievements(twin) == [21, 3.5] and achievements(m) == [9, 3]


def test_eliminating_its_variable_is_refused(active):
    m = shop(active)
    with pytest.raises(LFGPError, match="Objective 'profit' uses it"):
        Factory("contrib.fourier_motzkin_elimination").apply_to(m, vars_to_eliminate=[m.y])


SPELLINGS = {
    "component": lambda m: m.aim,
    "rule": lambda _: lambda m, i: m.aim[i],
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("model", [pyo.ConcreteModel, pyo.AbstractModel])
def test_indexed_levels_with_indexed_objectives(active, model, spelling):
    m = model()
    m.order = pyo.Set(initialize=[1, 2])
    m.x = pyo.Var(m.order, bounds=(0, 4))
    m.room = pyo.Constraint(rule=lambda m: m.x[1] + m.x[2] <= 5)
    m.aim = pyo.Objective(m.order, rule=lambda m, i: m.x[i], sense=pyo.maximize)
    m.level = PriorityLevel(m.order, objective=SPELLINGS[spelling](m), abs_tol={1: 1, 2: 0})
    m = m.clone() if m.is_constructed() else m.create_instance()
    if not active:
        m.aim.deactivate()
    assert achievements(m) == [3, 2]
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x], m.scaling_factor[m.aim] = 7, 2
    assert achievements(transformed("core.scale_model", m, copy=True)) == [6, 4]


def test_an_abstract_model(active):
    m = pyo.AbstractModel()
    m.most = pyo.Param()
    m.x = pyo.Var(bounds=lambda m: (0, m.most))
    m.profit = pyo.Objective(rule=lambda m: 2 * m.x, sense=pyo.maximize)
    m.money = PriorityLevel(objective=m.profit, rel_tol=0.5)
    m.small = FractionalGoal(rule=lambda m: m.x <= 0, level=2)
    for most in (4, 6):
        instance = m.create_instance({None: {"most": {None: most}}})
        if not active:
            instance.profit.deactivate()
        assert achievements(instance) == [most, most / 2]


@pytest.mark.parametrize("index", [None, "a"])
def test_an_integral_over_the_points_that_discretising_adds(active, index):
    m = pyo.ConcreteModel()
    m.t = ContinuousSet(bounds=(0, 2))
    m.x = pyo.Var(m.t, bounds=(0, None))
    m.most = pyo.Constraint(m.t, rule=lambda m, t: m.x[t] <= t * t)
    m.total = Integral(m.t, wrt=m.t, rule=lambda m, t: m.x[t])
    m.aim = pyo.Objective(*[[index]] * bool(index), rule=lambda m, *_: m.total, sense=pyo.maximize)
    m.level = PriorityLevel(objective=m.aim[index])
    if not active:
        m.aim.deactivate()
    assert achievements(transformed("dae.finite_difference", m, copy=True, nfe=2)) == [3]
