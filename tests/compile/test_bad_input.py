"""Each fault is an `LFGPError` that names the component and the remedy, and leaves the model's values alone."""

import gc
import math

import pyomo.environ as pyo
import pytest
from helpers import box, example, solve

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel

Goal, Level, Row = FractionalGoal, PriorityLevel, pyo.Constraint
FAULTS = {
    "product": (lambda m: Goal(expr=m.x * m.y >= 1), "multiplies variables.*linearise"),
    "sum under a ratio": (lambda m: Goal(expr=m.x / (m.x / m.y + m.y / m.x) >= 1), "different denominators"),
    "abs": (lambda m: Goal(expr=abs(m.x / m.y - 1) <= 1), "'abs'.*recipes"),
    "sum that may vanish": (lambda m: Goal(expr=m.x / m.y + m.x >= 1, if_zero="met"), "if_zero.*min_denominator"),
    "negative side weight": (lambda m: Goal(expr=m.x == 1, weight_above=-1), "weight_above -1.*at least 0"),
    "expression as objective": (lambda m: Level(priority=7, objective=m.x + 1), "not a single Objective"),
    "power": (lambda m: Goal(expr=m.x**2 / m.y >= 1), "'pow'"),
    "nonlinear row": (lambda m: Row(expr=pyo.exp(m.x) <= 3), "'exp'.*linearise"),
    "nonlinear objective": (lambda m: pyo.Objective(expr=m.x * m.x), "multiplies variables.*linearise"),
    "logic": (lambda m: pyo.LogicalConstraint(expr=m.flag), "logical_to_linear"),
    "NaN coefficient": (lambda m: Goal(expr=m.nan * m.x / m.y >= 1), "NaN"),
    "NaN target": (lambda m: Goal(expr=m.x / m.y >= math.nan), "NaN"),
    "NaN row": (lambda m: Row(expr=m.x + m.nan * m.y <= 1), "NaN"),
    "NaN limit": (lambda m: Row(expr=m.x <= m.nan), "NaN"),
    "NaN weight": (lambda m: Goal(expr=m.x >= 1, weight=m.nan), "weight nan"),
    "no value": (lambda m: Goal(expr=m.x >= m.blank), "blank.*no value"),
    "zero divisor": (lambda m: Goal(expr=m.x / (m.y - m.y) >= 1), "always zero"),
    "negative weight": (lambda m: Goal(expr=m.x >= 1, weight=-1), "weight -1.*at least 0"),
    "text weight": (lambda m: Goal(expr=m.x >= 1, weight="2"), "weight.*not a number"),
    "variable weight": (lambda m: Goal(expr=m.x >= 1, weight=m.y), "weight.*variable"),
    "missing weight": (lambda m: Goal([1, 2], rule=lambda m, i: m.x >= i, weight={1: 1}), "no weight for index 2"),
    "reversed range": (lambda m: Goal(expr=(2, m.x / m.y, 1)), "reversed.*Swap"),
    "variable range": (lambda m: Goal(expr=(m.y, m.x, 3)), "variable at an end"),
    "no target": (lambda m: Goal(expr=(None, m.x, None)), "no finite target"),
    "no relation": (lambda m: Goal(expr=m.x / m.y), "needs a relation"),
    "strict": (lambda m: Goal(expr=m.x > 1), "strict inequality"),
    "truth value": (lambda m: Goal(expr=sum([]) >= 1), "Use the tuple"),
    "floor": (lambda m: Goal(expr=m.x / m.y >= 1, min_denominator=0), "positive number"),
    "level": (lambda m: Goal(expr=m.x >= 1, level="first"), "whole number"),
    "foreign level": (lambda m: Goal(expr=m.x >= 1, level=m.other[0].level), "not part of this model"),
    "same priority": (lambda m: Level(priority=1, method="minimax"), "both have priority 1"),
    "priority": (lambda m: Level(priority=1.5), "whole number"),
    "method": (lambda m: Level(priority=2, method="minmax"), "Did you mean 'minimax'"),
    "tolerance": (lambda m: Level(priority=2, abs_tol=-1), "abs_tol -1"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_faults_in_the_model(fault):
    m = box(x=(1, 2), y=(1, 2))
    m.many, m.flag, m.other = pyo.Var([1, 2], bounds=(0, 1)), pyo.BooleanVar(), [example()]
    m.nan, m.blank = pyo.Param(initialize=math.nan, mutable=True), pyo.Param(mutable=True)
    m.level, m.fine = Level(priority=1), Goal(expr=m.x / m.y >= 3)
    m.x.value = 1.25
    make, message = FAULTS[fault]
    with pytest.raises(LFGPError, match=message) as raised:
        m.culprit = make(m)
        solve(m)
    assert "culprit" in str(raised.value) and (m.x.value, m.y.value) == (1.25, None)


def test_two_objectives():
    m = example()
    m.a, m.b = pyo.Objective(expr=m.x), pyo.Objective(expr=m.y)
    with pytest.raises(LFGPError, match=r"'a', 'b'.*Deactivate"):
        solve(m)


def test_a_domain_with_holes():
    m = pyo.ConcreteModel()
    m.sizes = pyo.Set(initialize=[1, 3, 8])
    m.x = pyo.Var(within=m.sizes)
    m.goal = Goal(expr=m.x == 2)
    with pytest.raises(LFGPError, match=r"Var 'x'.*binary"):
        solve(m)


def test_a_deleted_variable():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1])
    m.goal = Goal(expr=m.x[1] >= 2)
    m.del_component(m.x)
    gc.collect()
    with pytest.raises(LFGPError, match="deleted"):
        solve(m)


def test_a_misspelt_argument():
    with pytest.raises(LFGPError, match="Did you mean 'weight'"):
        Goal(wieght=2)
    with pytest.raises(LFGPError, match="by keyword, such as priority="):
        Level(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": 5}, "Use timelimit="),
        ({"options": {"subslover": "glpk"}}, "Did you mean 'subsolver'"),
        ({"gap": -1}, "gap=-1"),
        ({"timelimit": "soon"}, "timelimit='soon'"),
        ({"cells": "some"}, '"pruned" or "all"'),
        ({"refine": "no"}, "True or False"),
        ({"subsolver": "no_such_solver"}, "not available.*install"),
        ({"subsolver": "lfgp"}, "not available"),
        ({"subsolver_options": {"no_such_option": 1}}, "HiGHS rejects"),
    ],
)
def test_faults_in_the_options(options, message):
    with pytest.raises(LFGPError, match=message):
        solve(example(), **options)


def test_a_missing_glpk_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(type(pyo.SolverFactory("glpk")), "available", lambda *_, **__: False)
    with pytest.raises(LFGPError, match="apt-get install glpk-utils"):
        solve(example(), subsolver="glpk")
