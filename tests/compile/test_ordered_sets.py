"""Special ordered sets, against the enumeration of their windows."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, evaluate, explain
from pyomo_lfgp.study.fingerprint import fingerprint


def drawn(seed):
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    top = [4, 1e9, None][seed % 3]
    m.x = pyo.Var(range(8), bounds=lambda m, j: (-2 * (j % 3 == 0), top))
    m.total = pyo.Constraint(expr=sum(m.x.values()) <= 9)

    def form(low):
        return sum(a * x for a, x in zip(rng.uniform(low, 1, 8).tolist(), m.x.values(), strict=True))

    m.goal = FractionalGoal(range(2), rule=lambda m, i: form(-0.3) / (form(0) + 8) >= 0.6)
    m.cost = pyo.Objective(expr=form(-1))
    if seed % 4 == 0:
        m.x[4].fix(seed % 8 / 4)
    return m, [(rng.permutation(5).tolist(), 1 + seed % 3), ((3 + rng.permutation(5)).tolist(), 2)]


@pytest.mark.parametrize("seed", range(9))
def test_the_optimum_is_that_of_the_best_windows(seed):
    m, sets = drawn(seed)
    for i, (order, level) in enumerate(sets):
        weights = {j: order.index(j) + 1 for j in sorted(order)}
        m.add_component(f"set{i}", pyo.SOSConstraint(var=m.x, index=sorted(order), weights=weights, sos=level))
    values = []
    for starts in itertools.product(*(range(6 - level) for _, level in sets)):
        part, _ = drawn(seed)
        part.zero = pyo.ConstraintList()
        for (order, level), start in zip(sets, starts, strict=True):
            for j in order[:start] + order[start + level :]:
                part.zero.add(part.x[j] == 0)
        values.append(solve(part, restore=False).report.levels[0].achievement)
    assert optimum(m).levels[0].achievement == approx(min(v for v in values if v is not None), rel=1e-5, abs=1e-8)
    assert not evaluate(m).violations


def boiler():
    """Its efficiency is 1/4, 1/2 and 4/11 at the breakpoints. Their convex hull would allow more at 70."""
    m = box(heat=(20, 80), fuel=(0, None))
    m.curve = pyo.Piecewise(m.fuel, m.heat, pw_pts=[20, 50, 60, 80], f_rule=[80, 100, 190, 220], pw_constr_type="EQ")
    m.need = pyo.Constraint(expr=m.heat >= 70)
    m.efficiency = FractionalGoal(expr=m.heat / m.fuel >= 0.38)
    return m


def test_the_default_piecewise_with_duals_and_an_explanation():
    m = boiler()
    m.cost, m.dual = pyo.Objective(expr=m.fuel), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    results = solve(m)
    assert results.report.goals["efficiency"].value == approx(4 / 11)
    why = explain(m, results).goals["efficiency"]
    assert {"need", "curve.SOS2_sosconstraint"} <= set(why.blocked_by) and why.irreducible
    m.efficiency.deactivate()
    optimum(m)
    assert m.dual[m.need] == approx(1.5)


def pair(upper=10):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0, upper))
    m.one = pyo.SOSConstraint(var=m.x, sos=1)
    return m


def test_a_conflict_does_not_hide_a_bound_in_a_set():
    m = pair()
    m.much = pyo.Constraint(expr=m.x[0] + m.x[1] >= 12)
    why = explain(m, solve(m))
    assert set(why.conflict) == {"much", "one", "x[0].ub", "x[1].ub"} and why.irreducible
    m.much.deactivate()
    m.each = pyo.Constraint([0, 2], rule=lambda m, j: m.x[j] >= 1)
    why = explain(m, solve(m))
    assert set(why.conflict) == {"each[0]", "each[2]", "one"} and why.irreducible


def test_a_member_without_a_bound_is_named():
    with pytest.raises(LFGPError, match=r"Var 'x\[0\]' is in SOSConstraint 'one', and has no upper bound"):
        solve(pair(None))


def test_evaluate_gives_what_lies_outside_the_best_window():
    m = pair()
    m.x.set_values({0: 2, 1: 7, 2: 0.5})
    assert evaluate(m).violations == {"one": 2.5}


def test_the_transformation_writes_binaries_in_its_place():
    m = boiler()
    written = pyo.TransformationFactory("lfgp.subproblem").create_using(m)
    pyo.SolverFactory("appsi_highs").solve(written)
    assert pyo.value(written.lfgp.objective) == approx(0.38 * 220 - 80)


def test_a_changed_set_is_another_model():
    m = pair()
    m.goal = FractionalGoal(expr=sum(m.x.values()) >= 15)
    results, digest = solve(m), fingerprint(m, {})
    m.one.set_items([m.x[0], m.x[1]], [1, 2])
    assert fingerprint(m, {}) != digest
    with pytest.raises(LFGPError, match="has changed"):
        explain(m, results)
