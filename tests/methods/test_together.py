"""Every kind of level, with the rest of the package."""

import pickle

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, hard_level, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, evaluate, explain, plots, study, write_html

KINDS = ["squares", "extended", "count", "penalties"]
SUBPROBLEM = pyo.TransformationFactory("lfgp.subproblem")
pytestmark = pytest.mark.parametrize("kind", KINDS)


def levelled(m, kind, cost):
    if kind == "penalties":
        m.cost = pyo.Objective(expr=cost)
    m.first = PriorityLevel(objective=m.cost) if kind == "penalties" else PriorityLevel(method=kind)
    return m


def model(kind, cap=8):
    """Three goals that want more of x, y and z than the cap allows, and a later one."""
    m = box(x=(0.5, 10), y=(0.5, 10), z=(0, 10))
    m.most = pyo.Param(initialize=cap, mutable=True)
    m.cap = pyo.Constraint(expr=m.x + m.y + m.z <= m.most)
    m.a = FractionalGoal(expr=m.x / (m.x + 2) >= 0.75, weight=30)
    m.b = FractionalGoal(expr=m.y / (m.y + 3) >= 0.7, weight=40)
    m.c = FractionalGoal(expr=(1, m.z, 2), weight=9)
    m.later = FractionalGoal(expr=m.x - m.y >= 9, level=2)
    return levelled(m, kind, 0.1 * m.x + 0.2 * m.y)


def test_evaluate_agrees_and_results_pickle(kind):
    report = pickle.loads(pickle.dumps(optimum(m := model(kind))))
    for solved, scored in zip(report.levels, evaluate(m).levels, strict=True):
        assert (scored.achievement, scored.penalty, scored.alpha) == approx(
            (solved.achievement, solved.penalty, solved.alpha)
        )


def test_another_subsolver_agrees(kind, glpk):
    assert achievement(model(kind), subsolver=glpk) == approx(achievement(model(kind)), rel=3e-6)


def test_prices_and_duals_are_what_solving_again_shows(kind):
    m = model(kind)
    m.later.deactivate()
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    why, step = explain(m, solve(m)), 0.01
    slope = (achievement(model(kind, 8 + step)) - achievement(model(kind, 8 - step))) / (2 * step)
    assert why.levels[0].prices.get("cap", 0) == approx(slope, rel=2e-3) == m.dual[m.cap]
    assert (slope == 0) == (kind == "count") == ("count" in why.levels[0].note)


def test_explain_follows_the_hold(kind):
    results = solve(m := model(kind))
    later = explain(m, results).goals["later"]
    assert later.proven and later.best_alone == approx(later.value, abs=3e-3) and "cap" in later.blocked_by


def test_a_stopped_solve_keeps_its_warm_start(kind):
    best = achievement(m := model(kind))
    report = solve(m, warmstart=True, timelimit=0).report
    assert report.status == "maxTimeLimit" and report.levels[0].achievement == approx(best)
    assert achievement(m, warmstart=True) == approx(best)


def test_a_time_limit_leaves_a_plan_and_a_valid_bound(kind):
    m = hard_level(40, 30, within=pyo.Binary)
    for goal in m.goal.values():
        goal.set_value(goal.body >= 0.1)
    m.later = FractionalGoal(expr=m.x[0] >= 1, level=2)
    report = solve(levelled(m, kind, 0.01 * sum(m.x.values())), timelimit=0.5).report
    assert report.status in ("maxTimeLimit", "optimal") and report.levels[0].bound <= report.levels[0].achievement


def test_the_transformation_holds_it(kind, installed):
    report = optimum(m := model(kind))
    written = SUBPROBLEM.create_using(m, level=2, form="exact", after=report)
    pyo.SolverFactory(installed("scip_direct")).solve(written)
    assert pyo.value(written.lfgp.objective) == approx(report.levels[1].achievement, abs=0.02)


def test_the_transformation_writes_it_or_says_why_not(kind, installed):
    with pytest.raises(LFGPError, match="Level 'first'"):
        SUBPROBLEM.create_using(model(kind), form="parametric", at=1)
    if kind in ("squares", "extended"):
        written = SUBPROBLEM.create_using(model(kind), form="exact")
        pyo.SolverFactory(installed("scip_direct")).solve(written)
        assert pyo.value(written.lfgp.objective) == approx(achievement(model(kind)), rel=1e-4)


def test_scaling_the_model_keeps_the_plan(kind):
    optimum(m := model(kind))
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x] = 10
    if kind == "penalties":
        m.scaling_factor[m.cost] = 100
    optimum(scaled := pyo.TransformationFactory("core.scale_model").create_using(m, rename=False))
    assert scaled.x.value == approx(10 * m.x.value, rel=2e-3)


def test_a_study_holds_it(kind):
    report = optimum(m := model(kind))
    table = study.payoff_table(m, goals=["later"], after=1)
    assert table.iloc[0, 0] == approx(report.goals["later"].value, abs=3e-3)


def test_a_checkpoint_tells_the_settings_apart(kind, tmp_path):
    def swept(m):
        return study.sweep(m, [{"most": 8}], checkpoint=tmp_path / "rows", progress=False)["first.achievement"].iloc[0]

    m = model(kind)
    assert swept(m) == approx(achievement(model(kind)))
    m.first.objective, m.first.method, m.first.alpha = None, "extended", 0.9
    assert swept(m) == approx(achievement(m)) != achievement(model(kind))


def test_pages_and_plots(kind, tmp_path):
    pytest.importorskip("matplotlib")
    results = solve(m := model(kind))
    page = write_html(results, tmp_path / "page.html", explanation=explain(m, results)).read_text("utf-8")
    assert kind in page and "<svg" in page
    m.z.fix(1)
    if kind in ("count", "penalties"):
        with pytest.raises(LFGPError, match="level 'first'"):
            plots.partition(m)
    else:
        assert plots.partition(m).has_data()
