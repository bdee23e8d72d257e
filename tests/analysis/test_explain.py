"""Explanations of small models whose answers are derived by hand."""

import math
import pickle
from pathlib import Path

import pyomo.environ as pyo
import pytest
from helpers import box, hard_level, optimum, solve, two_optima
from planning import Ticks
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, explain


def mill(m=None, **settings):
    """The best yield is a / (b + 2) = 7 / 5, where a + b = 10 and b = 3."""
    m = pyo.ConcreteModel() if m is None else m
    m.a, m.b, m.c = (pyo.Var(bounds=(0, 20)) for _ in range(3))
    m.room = pyo.Param(initialize=10, mutable=True)
    m.hours, m.order = pyo.Constraint(expr=m.a + m.b <= m.room), pyo.Constraint(expr=m.b >= 3)
    m.spare = pyo.Constraint(expr=m.c <= 4)
    m.main = PriorityLevel(priority=2, **settings)
    m.yield_ = FractionalGoal(expr=m.a / (m.b + 2) >= 3, level=m.main)
    return m


MILL_PRICES = {"order": 12 / 25, "hours": -1 / 5}


def explained(m, **options):
    return explain(m, optimum(m, **options), **options)


def facts(m, name):
    why = explained(m)
    return why.goals[name].best_alone, set(why.goals[name].blocked_by), why.levels[-1].prices


@pytest.mark.parametrize("name", ["highs", "glpk", "cbc", "scip_direct"])
def test_constraints_block_with_any_subsolver(name, installed):
    options = {"subsolver": name if name == "highs" else installed(name)}
    why = explained(m := mill(), **options)
    goal = why.goals["yield_"]
    assert (goal.best_alone, goal.blocked_by, goal.irreducible) == (approx(1.4), ["hours", "order"], True)
    assert why.levels[0].prices == approx(MILL_PRICES) and list(why.levels[0].prices) == list(MILL_PRICES)
    assert why.conflict == []
    m.a.setlb(8)
    results = solve(m, **options)
    assert explain(m, results, **options).conflict == ["hours", "order", "a.lb"]
    assert "These cannot hold together: hours, order and a.lb. To let a constraint be missed" in results.report.notes[0]


def test_the_model_is_left_alone_and_its_values_play_no_part():
    results = pickle.loads(pickle.dumps(solve(m := mill(), load_solutions=False)))
    m.a.value = 19
    before = pickle.dumps(m)
    for given in (results, results.report):
        assert explain(m, given).levels[0].prices == approx(MILL_PRICES)
    assert pickle.dumps(m) == before
    assert explain(mill(), results).goals["yield_"].best_alone == approx(1.4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.room.set_value(10.001), "'hours' is different"),
        (lambda m: m.hours.set_value(m.a + 2 * m.b <= 10), "'hours' is different"),
        (lambda m: m.c.setub(19), "'c' is different"),
        (lambda m: m.order.deactivate(), "fewer linear constraints"),
        (lambda m: m.b.fix(3), "fewer variables"),
        (lambda m: m.yield_.set_value(m.a / (m.b + 2) >= 4), "'yield_' is different"),
        (lambda m: setattr(m.yield_, "weight", 2), "'yield_' is different"),
        (lambda m: setattr(m.yield_, "min_denominator", 6), "min_denominator"),
        (lambda m: setattr(m.main, "method", "minimax"), "'main' is different"),
        (lambda m: m.add_component("cost", pyo.Objective(expr=m.a)), "more objectives"),
    ],
)
def test_a_changed_model_is_refused(change, words):
    results = solve(m := mill())
    change(m)
    with pytest.raises(LFGPError, match=f"has changed since .*{words}.*Solve it again"):
        explain(m, results)


def test_bad_arguments():
    old = pickle.loads((Path(__file__).parents[1] / "fixtures" / "report-0.1.0.pickle").read_bytes())
    for results, options, words in [
        (None, {}, "needs the results of a solve"),
        (pyo.SolverFactory("lfgp").solve, {}, "needs the results of a solve"),
        (old, {}, "Solve the model again"),
        (solve(mill()), {"time_limit": 1}, "Use timelimit="),
    ]:
        with pytest.raises(LFGPError, match=words):
            explain(mill(), results, **options)


def test_constraints_come_before_earlier_levels_and_those_before_the_goals_own():
    m = mill()
    m.early, m.own = FractionalGoal(expr=m.b >= 3, level=1), FractionalGoal(expr=m.b >= 3, level=2, weight=9)
    assert facts(m, "yield_")[1] == {"hours", "order"}
    m.order.deactivate()
    assert facts(m, "yield_")[:2] == (approx(1.4), {"hours", "early"})
    m.early.deactivate()
    assert facts(m, "yield_")[:2] == (approx(5), {"hours", "own"})


def test_a_missed_earlier_goal_takes_what_a_constraint_gives():
    """b takes all the hours that a's bound leaves, so more hours do nothing for a."""
    m = box(a=(1, 20), b=(0, 20))
    m.hours = pyo.Constraint(expr=m.a + m.b <= 10)
    m.first, m.second = FractionalGoal(expr=m.b >= 15), FractionalGoal(expr=m.a >= 5, level=2, weight=2)
    assert facts(m, "second") == (approx(1), {"hours", "first"}, approx({"first": 2, "a.lb": -2}))


def test_an_optimum_between_vertices_and_the_level_after_it():
    """1/a + 4/b under a + b <= h is least at a = h/3, where it is 9/h."""
    m = box(a=(0.1, 9), b=(0.1, 9))
    m.hours = pyo.Constraint(expr=m.a + m.b <= 6)
    m.p, m.q = FractionalGoal(expr=1 / m.a <= 0), FractionalGoal(expr=4 / m.b <= 0)
    m.later = FractionalGoal(expr=m.a >= 5, level=2)
    why = explained(m)
    assert why.levels[0].prices == approx({"hours": -9 / 36}, rel=1e-3)
    assert why.levels[1].prices["hours"] == approx(-1 / 3, rel=1e-2)
    assert why.goals["later"].best_alone == approx(2, abs=1e-2)


def test_best_alone_sees_every_optimum_of_an_earlier_level():
    m = two_optima()
    m.up, m.down = FractionalGoal(expr=m.x >= 2, level=2), FractionalGoal(expr=m.x <= -1, level=2, weight=5)
    goal = explained(m).goals["up"]
    assert (goal.value, goal.best_alone) == approx((0, 1), abs=1e-6)


def test_an_objective_level_with_a_tolerance():
    """The best profit is 4h. Keeping 95 % of it leaves b <= h / 5."""
    m = box(a=(0, 200), b=(0, 200))
    m.hours = pyo.Constraint(expr=m.a + m.b <= 100)
    m.profit = pyo.Objective(expr=4 * m.a + 3 * m.b, sense=pyo.maximize)
    m.money = PriorityLevel(priority=1, objective=m.profit, rel_tol=0.05)
    m.fine = FractionalGoal(expr=m.b >= 30, level=2)
    assert facts(m, "fine") == (approx(20), {"hours", "profit"}, approx({"profit": 1, "hours": -0.2, "b.lb": -0.95}))
    money = explained(m).levels[0]
    assert money.prices == approx({"hours": 4, "b.lb": -1}) and "tolerance" in money.note


def test_side_weights_and_normalising():
    m = mill(normalize="target")
    m.yield_.set_value((3, m.a / (m.b + 2), 4))
    m.yield_.weight_below, m.yield_.weight_above = 6, 100
    assert facts(m, "yield_")[::2] == (approx(1.4), approx({name: 2 * p for name, p in MILL_PRICES.items()}))


def test_a_far_target_is_blocked_by_what_bounds_the_numerator():
    m = mill()
    m.yield_.set_value(m.a / (m.b + 2) >= 1e9)
    assert facts(m, "yield_") == (approx(1.4), {"hours", "order"}, approx(MILL_PRICES))


def test_a_hard_ratio_and_a_least_denominator():
    m = box(a=(0, 20), b=(0, 20))
    m.mix = pyo.Constraint(expr=m.a / m.b <= 2)
    m.output = FractionalGoal(expr=m.a >= 50)
    m.b.setub(4)
    assert facts(m, "output") == (approx(8), {"a.ub"}, approx({"mix": -4, "b.ub": -2}))
    m = box(a=(0, 6), b=(0, 20))
    m.rate = FractionalGoal(expr=m.a / m.b >= 5, min_denominator=2)
    prices = {"rate.min_denominator": 6 / 4, "a.ub": -1 / 2}
    assert facts(m, "rate") == (approx(3), set(prices), approx(prices))
    m.b.setub(1)
    assert explain(m, solve(m)).conflict == ["rate.min_denominator", "b.ub"]


def test_a_big_m_does_not_keep_a_dropped_constraint_alive():
    m = box(a=(0, None))
    m.on = pyo.Var(within=pyo.Binary)
    m.link, m.hours = pyo.Constraint(expr=m.a <= 1e6 * m.on), pyo.Constraint(expr=m.a <= 5)
    m.output = FractionalGoal(expr=m.a >= 100)
    assert facts(m, "output") == (approx(5), {"hours"}, approx({"hours": -1}))


def optional_product(**settings):
    m = box(good=(0, 2), poor=(0, 30))
    m.grade = FractionalGoal(expr=m.good / (m.good + m.poor) >= 0.5, if_zero="met", level=2, **settings)
    return m


def test_a_product_that_may_be_left_out():
    m = optional_product()
    m.sales = FractionalGoal(expr=m.good + m.poor >= 10)
    assert facts(m, "grade") == (approx(0.2), {"sales", "good.ub"}, approx({"good.ub": -0.1, "sales": 0.02}))


def test_a_least_batch():
    m = optional_product(min_denominator=10)
    m.sales = FractionalGoal(expr=m.good + m.poor >= 1)
    least = "grade.min_denominator"
    assert facts(m, "grade") == (approx(0.2), {"sales", least, "good.ub"}, approx({"good.ub": -0.1, least: 0.02}))
    m.sales.level = 3
    assert facts(m, "sales")[:2] == (approx(0), {"grade", least, "good.ub"})
    m.some = pyo.Constraint(expr=(1, m.good + m.poor, 9))
    assert explain(m, solve(m)).conflict == ["some", least]


def test_a_fixed_cost_over_no_volume_is_a_conflict():
    m = box(a=(0, 5))
    m.shut, m.cost = pyo.Constraint(expr=m.a <= 0), FractionalGoal(expr=(m.a + 3) / m.a <= 2, if_zero="met")
    assert explain(m, solve(m)).conflict == ["shut", "cost"]


def rates():
    """The gap 6/a − 2/b is at least 6/3 − 2/2."""
    m = box(a=(1, 5), b=(2, 4), c=(0, 9))
    m.staff, m.spare = pyo.Constraint(expr=m.a <= 3), pyo.Constraint(expr=m.c <= 4)
    return m, 6 / m.a - 2 / m.b


def test_a_sum_as_a_goal():
    m, gap = rates()
    m.parity = FractionalGoal(expr=(-0.5, gap, 0.5))
    best, blocked, prices = facts(m, "parity")
    assert (best, prices) == (approx(1, abs=1e-5), approx({"staff": -6 / 9, "b.lb": 2 / 4}, rel=1e-4))
    assert {"staff", "b.lb"} <= blocked and not blocked & {"spare", "c.lb", "c.ub"}
    assert "may not be the smallest" in str(explained(m))


def test_a_sum_as_a_constraint():
    """6/a <= 1.5 + 2/2 gives a >= 2.4."""
    m, gap = rates()
    m.parity, m.lean = pyo.Constraint(expr=gap <= 1.5), FractionalGoal(expr=m.a <= 2)
    best, blocked, prices = facts(m, "lean")
    assert (best, prices) == (approx(2.4, abs=1e-5), approx({"parity": -0.96, "b.lb": 0.48}, rel=1e-4))
    assert {"parity", "b.lb"} <= blocked and not blocked & {"staff", "spare"}
    m.parity.set_value(gap <= 0.5)
    conflict = set(explain(m, solve(m)).conflict)
    assert {"parity", "staff", "b.lb"} <= conflict and "spare" not in conflict


def test_whole_numbers():
    m = mill()
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 9))
    m.crew = FractionalGoal(expr=(7, 3 * m.n, 7.5), level=1)
    goal = explained(m).goals["crew"]
    assert (goal.best_alone, goal.blocked_by) == (approx(6), []) and "No values" in goal.reason
    m.n.bounds = 1.2, 1.8
    assert explain(m, solve(m)).conflict == ["n.lb", "n.ub"]
    m.n.bounds, m.lots = (0, 9), pyo.Constraint(expr=(7, 3 * m.n, 8))
    assert "This cannot hold: lots. To let a constraint be missed" in solve(m).report.notes[0]


def test_whole_numbers_without_bounds():
    m = box(pyo.Integers, p=(0, 9), q=(0, 9))
    m.odd = pyo.Constraint(expr=2 * m.p - 4 * m.q == 3)
    why = explain(m, results := solve(m))
    assert (why.conflict, why.irreducible) == (["odd"], True) and "cannot hold: odd" in results.solver.message
    # Without the upper bounds, a MILP would look for ever for a fraction that is the square root of 2.
    m.odd.set_value(m.p == math.sqrt(2) * m.q + 1e-3)
    why = explain(m, solve(m))
    assert "odd" in why.conflict and not why.notes


def test_a_constraint_on_fixed_variables_conflicts_alone():
    m = mill()
    m.b.fix(1)
    assert explain(m, solve(m)).conflict == ["order"]


def test_a_best_value_without_end():
    m = box(a=(0, None))
    m.more, m.less = FractionalGoal(expr=m.a >= 5), FractionalGoal(expr=m.a <= 1, weight=2)
    assert facts(m, "more")[:2] == (math.inf, {"less"})


@pytest.mark.parametrize(
    ("settings", "weight", "words"),
    [({"abs_tol": 2}, 1, "tolerance of main"), ({}, 0, "weight is 0"), ({"method": "minimax"}, 1, "refinement")],
)
def test_a_goal_that_nothing_blocks(settings, weight, words):
    m = mill(**settings)
    m.stock, m.cost = FractionalGoal(expr=m.c >= 1, level=2, weight=weight), pyo.Objective(expr=m.c)
    goal = explained(m, refine=False).goals["stock"]
    assert (goal.blocked_by, goal.best_alone) == ([], approx(4)) and words in goal.reason


def test_a_block_and_a_transformation():
    m = pyo.ConcreteModel()
    m.site = pyo.Block(["n", "s"], rule=lambda b, _: mill(b) and None)
    assert explained(m.site["s"]).goals["site[s].yield_"].blocked_by == ["site[s].hours", "site[s].order"]
    m = mill()
    m.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.hours] = m.scaling_factor[m.a] = 10
    scaled = pyo.TransformationFactory("core.scale_model").create_using(m, rename=False)
    assert explained(scaled).levels[0].prices == approx({"order": 0.48, "hours": -0.02})


def test_without_time_the_set_still_blocks_and_says_so():
    results = solve(m := mill())
    why = explain(m, results, timelimit=1e-9)
    goal = why.goals["yield_"]
    assert {"hours", "order", "spare"} <= set(goal.blocked_by) and not (goal.irreducible or goal.proven)
    assert "may not be the smallest" in str(why) and "time limit" in why.notes[-1]
    m.a.setlb(8)
    why = explain(m, solve(m), timelimit=1e-9)
    assert {"hours", "order", "a.lb"} <= set(why.conflict) and not why.irreducible
    assert "nothing to explain" in str(explain(mill(), solve(mill(), timelimit=1e-9)))


def test_after_a_stopped_solve(monkeypatch):
    m = hard_level(goals=8, variables=20)
    with monkeypatch.context() as patch:
        Ticks(patch)
        report = solve(m, timelimit=2).report
    why = explain(m, report)
    assert report.status == "maxTimeLimit" and "not proven" in why.levels[0].note and why.levels[0].prices
    assert all(goal.best_alone > goal.value and (goal.blocked_by or goal.reason) for goal in why.goals.values())


def test_a_large_explanation_is_short_and_its_frame_whole():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(30), ["<b>", "p", "q", "r", "s"], bounds=(0, 1))
    m.fill = FractionalGoal(range(30), rule=lambda m, i: sum(m.x[i, :]) >= 6 + i)
    why = pickle.loads(pickle.dumps(explained(m)))
    text, frame = str(why), why.to_frame()
    assert text.startswith("fill[29] is 5, and misses its target >= 35.") and len(text.splitlines()) < 25
    assert "blocked by 5 of x[*].ub" in text and "Also missed: 28 of fill[*]" in text
    assert frame["kind"].value_counts().to_dict() == {"blocked_by": 150, "remedy": 150, "price": 150, "best_alone": 30}
    assert "<b>" in text and "<b>" not in why._repr_html_() and "&lt;b&gt;" in why._repr_html_()


def test_a_least_batch_is_not_blamed_for_what_bounds_say():
    m = box(a=(0, None), b=(0, 50), c=(0, 50))
    m.cap, m.order = pyo.Constraint(expr=m.a + m.b + m.c <= 100), pyo.Constraint(expr=m.a >= 200)
    m.share = FractionalGoal(expr=m.b / (m.b + m.c) >= 0.2, if_zero="met", min_denominator=10)
    assert set(explain(m, solve(m)).conflict) == {"cap", "order", "b.lb", "c.lb"}
