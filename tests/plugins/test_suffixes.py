"""Duals, reduced costs and slacks, against derivations, Pyomo's own solvers and solving again."""

import warnings

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, hard_level, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, explain, study


def imports(m, *names):
    for name in names or ("dual", "rc", "slack"):
        m.add_component(name, pyo.Suffix(direction=pyo.Suffix.IMPORT))
    return m


def mill(need=100, share=0.4):
    """Scrap is used up, so a further tonne is 0.4 of sorted at 80 and 0.6 of ore at 40."""
    m = box(scrap=(0, 30), sorted=(0, 50), ore=(0, 200))
    m.need = pyo.Constraint(expr=m.scrap + m.sorted + m.ore == need)
    m.yard = pyo.Constraint(expr=m.sorted + m.ore <= 500)
    m.recycled = FractionalGoal(expr=(m.scrap + m.sorted) / (m.scrap + m.sorted + m.ore) >= share)
    m.cost = pyo.Objective(expr=50 * m.scrap + 80 * m.sorted + 40 * m.ore)
    return m


def random_lp(seed, shift=None):
    """Rows of every kind, in both senses. `shift` raises one row's ends."""
    rng, m = np.random.default_rng(seed), pyo.ConcreteModel()
    m.x = pyo.Var(range(7), bounds=(0, 9))
    m.rows, inside = pyo.ConstraintList(), rng.uniform(1, 5, 7)

    def form(a):
        return sum(own * x for own, x in zip(a.tolist(), m.x.values(), strict=True))

    for i in range(8):
        a = rng.normal(size=7)
        at = float(a @ inside) + (shift[1] if shift and shift[0] == i else 0)
        m.rows.add([form(a) <= at + 1, form(a) >= at - 1, form(a) == at, (at - 2, form(a), at + 1)][i % 4])
    m.cost = pyo.Objective(expr=form(rng.normal(size=7)), sense=pyo.maximize if seed % 2 else pyo.minimize)
    return m, form, rng, inside


@pytest.mark.parametrize("name", ["highs", "glpk", "scip_direct"])
@pytest.mark.parametrize("sense", [1, -1])
def test_a_goal_is_a_constraint_of_the_objectives_lp(installed, name, sense):
    m = imports(mill())
    m.cost.set_value(sense * m.cost.expr)
    m.cost.set_sense(sense)
    optimum(m, subsolver=installed(name))
    assert [m.dual[m.need], m.dual[m.yard]] == approx([56 * sense, 0])
    assert [m.rc[m.scrap], m.rc[m.sorted], m.rc[m.ore]] == approx([-30 * sense, 0, 0])
    assert [m.slack[m.need], m.slack[m.yard]] == approx([0, 430])


def test_a_missed_goal_is_held_at_its_attainable_target():
    """The share is 0.8, and one tonne less saves 0.8 of sorted and 0.2 of ore."""
    m = imports(mill(share=0.95))
    optimum(m)
    assert m.dual[m.need] == approx(72)


@pytest.mark.parametrize("seed", range(6))
def test_without_goals_they_are_those_of_pyomos_highs(seed):
    theirs, ours = imports(random_lp(seed)[0], "dual", "rc"), imports(random_lp(seed)[0])
    pyo.SolverFactory("appsi_highs").solve(theirs)
    optimum(ours)
    assert [ours.dual[row] for row in ours.rows.values()] == approx([theirs.dual[row] for row in theirs.rows.values()])
    assert [ours.rc[x] for x in ours.x.values()] == approx([theirs.rc[x] for x in theirs.x.values()], abs=1e-9)


@pytest.mark.parametrize("kind", ["goal", "ratio objective", "sum objective", "ratio constraint", "no objective"])
@pytest.mark.parametrize("seed", range(3))
def test_a_dual_is_what_solving_again_shows(kind, seed):
    def built(shift=None):
        m, form, rng, inside = random_lp(seed, shift)
        num, den = rng.uniform(0, 1, (2, 7))
        ratio, usual = form(num) / (form(den) + 1), float(num @ inside / (den @ inside + 1))
        if kind == "ratio constraint":
            m.rows.add(ratio == usual + (shift[1] if shift and shift[0] == 8 else 0))
        elif kind == "goal":
            m.goal = FractionalGoal(expr=ratio == usual)
        elif kind == "no objective":
            m.cost.deactivate()
            m.goal = FractionalGoal(expr=ratio >= 9, weight=3)
        else:
            m.cost.set_value(ratio + m.cost.expr / 10 if kind == "sum objective" else ratio)
        return m

    def value(m):
        report = optimum(m, gap=1e-8)
        return report.objective.value if report.objective else report.levels[0].achievement

    at = value(m := imports(built(), "dual"))
    rates = [(value(built((i, 1e-4))) - at) / 1e-4 for i in range(len(m.rows))]
    assert any(rates) and [m.dual[row] for row in m.rows.values()] == approx(rates, rel=5e-3, abs=2e-3)


def test_integers_are_fixed_and_a_big_m_keeps_its_own_row():
    m = imports(box(made=(0, None), bought=(0, None)))
    m.on = pyo.Var(within=pyo.Binary)
    m.switch, m.most = pyo.Constraint(expr=m.made <= 1e6 * m.on), pyo.Constraint(expr=m.made <= 6)
    m.need = pyo.Constraint(expr=m.made + m.bought >= 10)
    m.cost = pyo.Objective(expr=5 * m.on + m.made + 3 * m.bought)
    optimum(m)
    assert [m.dual[row] for row in (m.switch, m.most, m.need)] == approx([0, -2, 3]) and m.rc[m.on] == approx(5)


def test_an_objective_with_a_level_of_its_own_has_the_later_goals_as_constraints():
    """5 % of 4,000 buys 20 tonnes of scrap, so the share is 0.2 and a tonne costs 0.2 · 50 + 0.8 · 40."""
    m = imports(mill())
    m.money, m.recycled.level = PriorityLevel(priority=1, objective=m.cost, rel_tol=0.05), 2
    optimum(m)
    assert m.dual[m.need] == approx(42)


def test_slacks_are_the_end_less_the_body():
    m = imports(box(x=(2, 2), y=(1, 1)), "slack")
    m.rows = pyo.ConstraintList()
    for row in (m.x <= 5, m.x >= -1, (1, m.x, 9), (-7, m.x, 3), m.x / (m.y + 3) <= 2, m.x / m.y + m.y / m.x >= 1):
        m.rows.add(row)
    optimum(m)
    assert [m.slack[row] for row in m.rows.values()] == approx([3, -3, 7, -9, 1.5, -1.5])


@pytest.mark.parametrize("later", [False, True])
def test_every_active_constraint_and_variable_has_an_entry(later):
    m = imports(mill())
    m.idle, m.set = pyo.Var(), pyo.Var(initialize=1)
    m.set.fix()
    m.trivial, m.off = pyo.Constraint(expr=m.set <= 3), pyo.Constraint(expr=m.ore <= 0)
    m.off.deactivate()
    results = solve(m, load_solutions=not later)
    if later:
        assert not m.dual
        m.solutions.load_from(results)
    assert {row.name: dual for row, dual in m.dual.items()} == approx({"need": 56, "yard": 0, "trivial": 0})
    assert {x.name for x in m.rc} == {"scrap", "sorted", "ore", "idle"} and m.idle.value is None
    assert m.slack[m.trivial] == 2


def test_the_keyword_puts_them_in_the_results():
    results = solve(mill(), suffixes=["dual"], load_solutions=False)
    assert results.solution(0).constraint["need"] == {"Dual": approx(56)}
    assert set(solve(mill(), suffixes=[".*"], load_solutions=False).solution(0).variable["ore"]) == {"Value", "Rc"}


def test_a_declared_name_may_be_a_pattern():
    results = solve(imports(mill(), ".*", "a("), load_solutions=False)
    assert set(results.solution(0).constraint["need"]) == {"Dual", "Slack"}


def test_they_cost_nothing_unless_asked_for(monkeypatch):
    monkeypatch.setattr("pyomo_lfgp.plugins.suffixes.duals", None)
    m = imports(mill(), "slack")
    optimum(m)
    assert m.slack[m.yard] == approx(430)
    m = imports(mill())
    m.p = pyo.Param(initialize=0, mutable=True)
    assert list(study.sweep(m, [{"p": 1}], progress=False)["status"]) == ["optimal"]


def test_a_warning_says_why_there_are_none():
    m = imports(box(x=(0, None)))
    m.row, m.gain = pyo.Constraint(expr=m.x >= 1), pyo.Objective(expr=-m.x)
    with pytest.warns(UserWarning, match="no duals.*no optimum"):
        report = solve(m).report
    assert not m.dual and "no duals" in report.notes[-1]


def test_a_stopped_solve_keeps_time_for_them():
    m = imports(hard_level())
    m.cost = pyo.Objective(expr=sum(m.x.values()))
    assert solve(m, timelimit=2).report.status == "maxTimeLimit" and m.some in m.dual


def test_a_suffix_that_is_not_ours():
    m = mill()
    m.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        optimum(m, suffixes=["priority"])
    with pytest.warns(UserWarning, match="no suffix 'iis'"):
        optimum(m, suffixes=["iis"])
    for wrong in ("dual", ["("], [1]):
        with pytest.raises(LFGPError, match="list of names"):
            solve(m, suffixes=wrong)


def test_a_least_batch_that_binds_is_part_of_a_reduced_cost():
    """Against solving again. At the optimum a is at its bound, and b makes up the batch."""

    def solved(most=12.4, batch=27.3):
        m = imports(box(a=(0, most), b=(0, 1e9), c=(0, 1e9)), "rc")
        a, b, c = m.a, m.b, m.c
        m.room = pyo.Constraint(expr=1.15 * a + 0.94 * b + 0.702 * c <= 62.7)
        m.need = pyo.Constraint(expr=1.23 * a + 1.75 * b + 1.65 * c >= 7.43)
        mix = (1.04 * a + 1.39 * b) / (1.14 * a + 1.64 * b)
        m.mix = FractionalGoal(expr=mix <= 3.27, if_zero="met", min_denominator=batch)
        m.heat = FractionalGoal(expr=(4.19 * a + b + 0.932 * c) / (1.75 * a + 1.33 * b + 1.53 * c) <= 1.31, level=2)
        m.cost = pyo.Objective(expr=(0.518 * b + 0.148 * c - 0.564 * a) / (1.75 * a + 1.33 * b + 1.66 * c))
        return m, optimum(m)

    (m, report), step = solved(), 1e-4
    rates = [
        (solved(**moved)[1].objective.value - report.objective.value) / step
        for moved in ({"most": 12.4 + step}, {"batch": 27.3 + step})
    ]
    assert m.rc[m.a] == approx(rates[0], rel=1e-3)
    assert explain(m, report).objective.prices["mix.min_denominator"] == approx(rates[1], rel=1e-3)
