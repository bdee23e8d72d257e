"""A remedy is tested by making the change and solving again, and by showing that a little less is not enough."""

import pickle
from dataclasses import replace
from random import Random

import pyomo.environ as pyo
import pytest
import specs
from helpers import box, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, explain, soften, study, write_html


def bakery(within=pyo.Reals, oven=100, contract=70, most=60, mix=0.9):
    """The share is 3/17 at best. It is 0.4 with 46.67 fine loaves, or with 42.86 plain ones."""
    m = box(within, fine=(0, most), plain=(0, 100))
    m.oven = pyo.Constraint(expr=2 * m.fine + m.plain + 5 <= oven + 5)
    m.mix = pyo.Constraint(expr=m.fine / (m.fine + m.plain) <= mix)
    m.contract = FractionalGoal(expr=m.plain >= contract)
    m.share = FractionalGoal(expr=m.fine / (m.fine + m.plain) >= 0.4, level=2)
    return m


def why(m, name="share", **keywords):
    return explain(m, solve(m), **keywords).goals[name]


def is_met(m, name="share"):
    return optimum(m).goals[name].satisfied


@pytest.mark.parametrize("within", [pyo.Reals, pyo.Integers])
@pytest.mark.parametrize(
    ("given", "names"),
    [
        ({"oven": 100, "contract": 70}, {"oven": "oven", "contract": "contract"}),
        ({"oven": 500, "most": 30, "contract": 70}, {"fine.ub": "most", "contract": "contract"}),
        ({"oven": 500, "mix": 0.3}, {"mix": "mix"}),
    ],
)
def test_each_is_enough_and_a_little_less_is_not(within, given, names, subsolver):
    remedies = why(bakery(within, **given), subsolver=subsolver).remedies
    assert remedies.keys() == names.keys()
    for name, key in names.items():
        assert is_met(bakery(within, **given | {key: given[key] + remedies[name]}))
        assert not is_met(bakery(within, **given | {key: given[key] + 0.999 * remedies[name]}))


@pytest.mark.parametrize("seed", range(30))
def test_so_it_is_in_random_models(seed):
    random = Random(seed)
    rows = [(*(random.randint(0, 4) for _ in range(3)), -random.randint(6, 12)), (-1, -1, -1, random.randint(1, 2))]
    top, bottom = ((*(random.randint(low, 4) for _ in range(3)), random.randint(1, 6)) for low in (-2, 0))
    spec = specs.Spec(
        [(0, random.randint(1, 4)) for _ in range(3)], [specs.Goal(top, bottom, 9)], rows, integer=(0,) * (seed % 2)
    )
    report, _ = specs.solve(spec)
    spec = replace(spec, goals=[specs.Goal(top, bottom, report.goals["goal[0]"].value + 0.02)])

    def changed(name, amount):
        at = int(name[name.index("[") + 1])
        if name.startswith("rows"):
            return replace(spec, rows=[(*row[:-1], row[-1] - amount * (i == at)) for i, row in enumerate(rows, 1)])
        return replace(spec, bounds=[(0, high + amount * (j == at)) for j, (_, high) in enumerate(spec.bounds)])

    goal = why(specs.build(spec), "goal[0]")
    for name in (name for name in goal.blocked_by if not name.endswith(".lb")):
        change = goal.remedies.get(name)
        assert is_met(specs.build(changed(name, change or 1e3)), "goal[0]") == (change is not None)
        assert change is None or not is_met(specs.build(changed(name, 0.99 * change)), "goal[0]")


def test_the_text_leads_with_them_in_the_limits_own_figures():
    m = bakery()
    lines = [line.strip() for line in str(pickle.loads(pickle.dumps(explain(m, solve(m))))).splitlines()]
    assert set(lines[1:3]) == {
        "Raising oven from 105 to 168.334 would meet it.",
        "Lowering contract's target from 70 to 42.8571 would meet it.",
    }
    assert "Each 1 off contract's target gains 0.00692 of share." in lines


def test_making_nothing_is_no_remedy():
    m = box(good=(0, 10), poor=(0, 100))
    m.order, m.tied = pyo.Constraint(expr=m.good + m.poor >= 20), pyo.Constraint(expr=m.poor >= 2 * m.good)
    m.share = FractionalGoal(expr=m.good / (m.good + m.poor) >= 0.5)
    goal = why(m)
    assert goal.remedies == approx({"tied": 10}) and "order" in goal.blocked_by


def test_an_equality_moves_as_a_whole_and_a_domain_does_not_move():
    m = box(y=(0, 9))
    m.x = pyo.Var(within=pyo.PercentFraction)
    m.total, m.share = pyo.Constraint(expr=m.x + m.y == 4), FractionalGoal(expr=m.x / (m.x + m.y) >= 0.5)
    assert why(m).remedies == approx({"total": -2})


def test_an_earlier_objective_can_give_more():
    m = box(x=(1, 10))
    m.cost = pyo.Objective(expr=10 * m.x)
    m.money, m.share = (
        PriorityLevel(objective=m.cost, rel_tol=0.5),
        FractionalGoal(expr=m.x / (m.x + 1) >= 0.8, level=2),
    )
    explained = explain(m, solve(m))
    assert explained.goals["share"].remedies == approx({"cost": 25}) and "Letting cost go from 15 to 40" in str(
        explained
    )


def test_they_say_when_another_goal_could_take_the_gain():
    m = bakery()
    assert not why(m).conditional
    m.contract.set_value(m.plain >= 120)
    assert why(m).conditional and "stay as they are" in str(explain(m, solve(m)))


def shifts(count=3, overtime=0):
    """Each shift makes 10 + overtime of its own, and buys the rest of 20."""
    m = pyo.ConcreteModel()
    m.own, m.bought = pyo.Var(range(count), bounds=(0, 15)), pyo.Var(range(count), bounds=(0, 20))
    m.hours = pyo.Constraint(range(count), rule=lambda m, t: m.own[t] <= 10 + overtime)
    m.demand = pyo.Constraint(range(count), rule=lambda m, t: m.own[t] + m.bought[t] == 20)
    made = pyo.quicksum(m.own.values())
    m.share = FractionalGoal(expr=made / (made + pyo.quicksum(m.bought.values())) >= 0.55)
    return m


@pytest.mark.parametrize("count", [3, 900])
def test_an_indexed_constraint_may_move_as_a_whole(count):
    m = shifts(count)
    goal = why(m, negotiable=[m.hours, "demand"])
    assert goal.remedies["hours"] == approx(1) and goal.remedies["demand"] == approx(10 / 0.55 - 20)
    assert goal.remedies.get("hours[0]") == (approx(3) if count == 3 else None)
    assert is_met(shifts(count, goal.remedies["hours"])) and not is_met(shifts(count, 0.999))
    assert goal.irreducible and goal.families == {"hours": count, "demand": count}


def test_only_what_is_negotiable_is_tried():
    m = bakery()
    assert list(why(m, negotiable=m.oven).remedies) == ["oven"]
    assert list(why(m, negotiable=["contract", m.fine]).remedies) == ["contract"] and not why(m, negotiable=[]).remedies


def test_a_slice_is_a_list_of_members():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 1))
    m.goal = FractionalGoal(expr=m.x[1] + 2 * m.x[2] >= 4)
    assert why(m, "goal", negotiable=m.x[:]).remedies == {"x[1].ub": approx(1), "x[2].ub": approx(0.5)}
    assert study.payoff_table(m, record=m.x[:]).loc["goal", ["x[1]", "x[2]"]].tolist() == approx([1, 1])


def test_a_variables_bounds_and_a_goals_targets_move_as_a_whole():
    m = shifts()
    m.hours.deactivate(), m.own.setub(8)
    assert why(m, negotiable=["own.ub"]).remedies["own.ub"] == approx(3)
    m.own.setub(15)
    m.some = FractionalGoal(range(3), rule=lambda m, t: m.bought[t] / (m.own[t] + 1) >= 1, level=0)
    assert why(m, negotiable=[m.some]).remedies["some"] == approx(9 / 12 - 1)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (lambda m: [m.p], "Param 'p'.*name the constraint"),
        (lambda m: ["ovn"], "oven"),
        (lambda m: bakery().oven, "not part"),
    ],
)
def test_what_cannot_be_negotiable(given, words):
    m = bakery()
    m.p = pyo.Param(initialize=1)
    with pytest.raises(LFGPError, match=words):
        why(m, negotiable=given(m))


def grid(hours=30, sense=pyo.minimize, **settings):
    """Wind gives 3 of the load of 10. The goal is met by shedding 4 in each hour, at 1000 each."""
    m = pyo.ConcreteModel()
    m.flow = pyo.Var(["wind", "gas", "shed"], range(hours), bounds=lambda m, g, t: (0, 3 if g == "wind" else None))
    m.balance = pyo.Constraint(range(hours), rule=lambda m, t: sum(m.flow[:, t]) == 10)
    wind, gas, shed = (sum(m.flow[g, :]) for g in ("wind", "gas", "shed"))
    m.cost = pyo.Objective(expr=int(sense) * (50 * gas + 1000 * shed), sense=sense)
    m.green = FractionalGoal(expr=wind / (wind + gas) >= 0.5, **(settings or {"min_denominator": 1}))
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_what_the_goals_cost_shows_a_misused_slack(sense):
    explained = explain(m := grid(sense=sense), solve(m))
    aim, sign = explained.objective, int(sense)
    assert (aim.value, aim.best_alone, aim.proven) == (approx(sign * 30 * 4150), approx(sign * 30 * 350), True)
    assert aim.rises == approx({"flow[shed,*]": 120_000}) and "flow[shed,*] (120,000)" in str(explained)
    assert aim.prices["green"] == approx(sign * 950 * 90 / 0.5**2) and aim.component_prices["balance"] == approx(
        sign * 30_000
    )
    assert not [name for name in aim.prices if name.endswith(".ub") and "wind" not in name]
    assert {"objective_alone", "objective_price", "rise"} == set(explained.to_frame()["kind"])


@pytest.mark.parametrize("if_zero", ["error", "met"])
def test_a_least_denominator_is_part_of_what_its_goal_costs(if_zero):
    m = box(x=(0, 10), y=(0, 10))
    m.some, m.cost = pyo.Constraint(expr=m.x + m.y >= 1), pyo.Objective(expr=m.x + m.y)
    m.share = FractionalGoal(expr=m.x / (m.x + m.y) >= 0.5, min_denominator=4, if_zero=if_zero)
    aim = explain(m, solve(m)).objective
    assert (aim.value, aim.best_alone) == approx((4, 1))


def test_a_constant_in_the_objective_is_no_bounds_price():
    m = box(x=(0, 10))
    m.cost, m.some = pyo.Objective(expr=2 * m.x + 500), FractionalGoal(expr=m.x >= 4)
    assert explain(m, solve(m)).objective.prices == approx({"some": 2})


def test_an_objective_that_only_the_goals_bound():
    m = box(x=(0, None))
    m.profit, m.few = pyo.Objective(expr=m.x, sense=pyo.maximize), FractionalGoal(expr=m.x <= 5)
    assert "without limit" in str(explain(m, solve(m)))
    m.profit.deactivate()
    assert explain(m, solve(m)).objective is None


def test_a_long_set_leads_with_its_one_capacity():
    m = shifts(40)
    m.size, m.link = pyo.Var(bounds=(0, 9)), pyo.Constraint(range(40), rule=lambda m, t: m.own[t] <= m.size)
    m.hours.deactivate()
    explained = explain(m, solve(m))
    goal = explained.goals["share"]
    assert (
        list(goal.families.items()) == [("size.ub", 1), ("link", 40), ("demand", 40)]
        and goal.blocked_by[0] == "size.ub"
    )
    assert goal.remedies == approx({"size.ub": 2}) and explained.levels[0].component_prices["link"] == approx(-1 / 20)


def test_a_list_of_constraints_is_priced_one_by_one_in_steps_that_fit_the_miss():
    m = pyo.ConcreteModel()
    m.x, m.rows = pyo.Var(range(5)), pyo.ConstraintList()
    for i in m.x:
        m.rows.add(m.x[i] <= 1000 * (i + 1))
    m.total = FractionalGoal(expr=sum(m.x.values()) >= 15_020)
    assert "Each 10 more on rows[5] gains 10 of total." in str(explain(m, solve(m)))


def test_unfinished_sets_share_their_names():
    def stored(count):
        m = shifts(300)
        m.each = FractionalGoal(range(count), rule=lambda m, t: m.own[t] >= 12)
        return pickle.dumps(explain(m, solve(m), timelimit=0))

    goal = pickle.loads(many := stored(200)).goals["each[7]"]
    assert len(many) < 4 * len(stored(2)) and goal.families["each"] == 199
    assert "each[7]" not in goal.blocked_by and {"each[8]", "hours[7]"} < set(goal.blocked_by)
    assert [goal.blocked_by[i] for i in range(len(goal.blocked_by))] == goal.blocked_by == goal.blocked_by[:]


def test_the_report_says_when_restoration_moved_a_plan_with_no_objective():
    m = box(spent=(0, 100))
    m.enough = FractionalGoal(expr=m.spent / (m.spent + 10) >= 0.5)
    assert "restore=False" in optimum(m).notes[0] and m.spent.value == approx(100)
    assert not optimum(m, restore=False).notes
    m.other = pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=m.other)
    assert not optimum(m).notes


def test_the_page_leads_with_the_remedies_and_holds_the_plan(tmp_path):
    results = solve(m := bakery())
    shown = {"<b>": m.fine + m.plain, "fine": m.fine}
    page = write_html(
        results, tmp_path / "a.html", explanation=explain(m, results), record=shown, plot=False
    ).read_text("utf-8")
    assert page.index("Raising oven") < page.index("Results by priority") and "<dt>blocked by</dt>" in page
    assert "&lt;b&gt;</td>" in page and ">85</td>" in page
    m = shifts()
    assert "own[2]" in write_html(solve(m), tmp_path / "b.html", record=[m.own], plot=False).read_text("utf-8")
    with pytest.raises(LFGPError, match="give the components"):
        write_html(results, tmp_path / "a.html", record=["fine"])


@pytest.mark.parametrize(
    ("within", "factor", "figure"), [(pyo.Integers, 1234.567, "8641.969"), (pyo.Reals, 1 / 3, "2.33333333333")]
)
def test_an_equalitys_printed_figure_can_be_typed_in(within, factor, figure):
    m = box(within, x=(0, 7))
    m.c, m.g = pyo.Constraint(expr=factor * m.x == 3 * factor), FractionalGoal(expr=m.x >= 7)
    assert f"to {figure} would meet it" in str(explain(m, solve(m)))
    m.c.set_value(factor * m.x == float(figure))
    assert is_met(m, "g")


@pytest.mark.parametrize(("sign", "words"), [(1, "Raising c from 0 to 3 "), (-1, "Lowering c from 0 to -3 ")])
def test_a_two_sided_limit_at_zero_says_which_way_it_moves(sign, words):
    m = box(x=(0, 9), y=(0, 9))
    m.c, m.g = pyo.Constraint(expr=m.x == m.y), FractionalGoal(expr=sign * (m.x - m.y) >= 3)
    assert words in str(explain(m, solve(m), negotiable=m.c))


@pytest.mark.parametrize(
    ("tolerance", "weight", "words"), [(2, 1, "within the tolerance of top"), (0, 0, "a weight above 0")]
)
def test_a_remedy_that_a_solve_would_not_take_up_is_conditional(tolerance, weight, words):
    m = box(x=(0, 100))
    m.c, m.cost = pyo.Constraint(expr=m.x <= 10), pyo.Objective(expr=m.x)
    m.top = PriorityLevel(priority=1, abs_tol=tolerance)
    m.g = FractionalGoal(expr=m.x >= 17, level=m.top, weight=weight)
    found = explain(m, solve(m))
    assert found.goals["g"].remedies == {"c": approx(7)} and found.goals["g"].conditional and words in str(found)
    m.c.set_value(m.x <= 17)
    assert not is_met(m, "g")


def test_the_text_says_when_less_may_do():
    m = box(x=(0, 100))
    m.top = PriorityLevel(priority=1, abs_tol=2)
    m.a, m.g = FractionalGoal(expr=m.x <= 10, level=m.top), FractionalGoal(expr=m.x >= 17, level=2)
    assert "Less may do, given the tolerance of top." in str(explain(m, solve(m)))
    m.a.set_value(m.x <= 15)
    assert is_met(m, "g")


def test_the_text_says_that_a_penalty_could_be_traded():
    m = box(x=(0, 100), y=(0, 40))
    m.c, m.profit = pyo.Constraint(expr=m.x + m.y <= 100), pyo.Objective(expr=4 * m.x + 3 * m.y, sense=pyo.maximize)
    m.money = PriorityLevel(priority=1, objective=m.profit)
    m.g = FractionalGoal(expr=m.y >= 50, level=m.money, weight=2)
    assert "This keeps profit at its value" in str(explain(m, solve(m)))
    m.y.setub(50)
    assert is_met(m, "g")


def test_a_softened_constraint_is_negotiable_as_its_goal():
    m = box(x=(0, 100), y=(0, 100))
    m.c, m.need = pyo.Constraint(expr=m.x + m.y <= 10), pyo.Constraint(expr=m.x >= 7)
    m.g = FractionalGoal(expr=m.y >= 7, level=2)
    soften(m.need)
    assert why(m, "g", negotiable=[m.need]).remedies == {"need_goal": approx(-4)}
