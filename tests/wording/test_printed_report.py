"""What the printed report says, and the fields behind it."""

import datetime
import json
import pickle
import re
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import box, example, hard_level, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, PriorityLevel


def lines(report):
    return [" ".join(line.split()) for line in str(report).splitlines()]


def lopsided(**settings):
    """x is 4, whatever the goals want."""
    m = box(x=(0, 8))
    m.at = pyo.Constraint(expr=m.x == 4)
    m.level = PriorityLevel(**settings)
    m.more = FractionalGoal(expr=m.x >= 5, weight=3)
    m.band = FractionalGoal(expr=(1, m.x, 2), weight_below=7, weight_above=0.5)
    m.wide = FractionalGoal(expr=(1, m.x, 9), weight_above=2)
    m.watch = FractionalGoal(expr=m.x >= 10, weight=0)
    return m


def many(indexed, method="weighted"):
    """60 goals x ≥ i at x = 44: the last 15 miss, by 1 to 15."""
    m = box(x=(0, 44))
    m.level = PriorityLevel(method=method)
    if indexed:
        m.need = FractionalGoal(range(60), rule=lambda m, i: m.x >= i)
    for i in range(0 if indexed else 60):
        m.add_component(f"goal{i}", FractionalGoal(expr=m.x >= i))
    return m


@pytest.mark.parametrize(("method", "total", "words"), [("weighted", 1.1, "the sum of"), ("minimax", 0.6, "largest")])
def test_a_level_adds_up_from_its_rows(method, total, words):
    report = optimum(lopsided(method=method, normalize="target"))
    assert report.levels[0].achievement == approx(total)
    title, *rows = lines(report)[2:]
    assert "normalised by target" in title and words in title
    assert rows == [
        "goal target value result shortfall weight divisor weighted this plan meets",
        "more >= 5 4 MISSED 1 3 5 0.6 >= 4",
        "band 1 to 2 4 MISSED high 2 0.5 above 2 0.5 1 to 4",
        "wide 1 to 9 4 met 1 below, 2 above",
        "watch >= 10 4 missed 6 0 0 >= 4",
    ]


def test_a_range_is_the_divisor():
    m = box(x=(0, 8))
    m.level = PriorityLevel(normalize="range")
    m.more = FractionalGoal(expr=m.x >= 10, weight=3)
    goal = optimum(m).goals["more"]
    assert (goal.divisor, goal.weighted_shortfall) == approx((8, 0.75))


def test_columns_that_change_nothing_are_left_out():
    assert "goal target value result shortfall this plan meets" in lines(optimum(example()))
    assert "goal target value result shortfall weight weighted this plan meets" in lines(optimum(lopsided()))


@pytest.mark.parametrize("indexed", [True, False])
@pytest.mark.parametrize(("method", "rest"), [("weighted", "5 more, in all 15"), ("minimax", "5 more, at most 5")])
def test_a_large_report_leads_with_its_misses(indexed, method, rest):
    report = optimum(many(indexed, method))
    short, name = lines(report), "need[{}]" if indexed else "goal{}"
    assert [line.split()[0] for line in short[5:15]] == [name.format(i) for i in range(59, 49, -1)]
    assert short[15] == rest and len(short) < 25 and "in_full()" in short[-1]
    assert ("need 45 of 60 44 44 15" in short) == indexed
    assert f"{name.format(0)} >= 0 44 met" in lines(report.in_full())
    assert name.format(7) in report.in_full()._repr_html_() and name.format(7) not in report._repr_html_()


def test_single_goals_share_a_line_beside_indexed_ones():
    m = many(indexed=False)
    m.few = FractionalGoal([1, 2], rule=lambda m, i: m.x >= 43 + i)
    assert {"few 1 of 2 44 44 1", "goal0 and 59 more goals 45 of 60"} <= set(lines(optimum(m)))


def test_an_infeasible_model_prints_no_tables():
    m = many(indexed=True)
    m.impossible = pyo.Constraint(expr=m.x >= 50)
    report = solve(m).report
    assert lines(report)[0] == "infeasible: there is no plan to judge the 60 goals by"
    assert "need[" not in str(report) + report._repr_html_() and report.notes[0] in str(report)
    assert "need[3] >= 3" in lines(report.in_full())


@pytest.mark.parametrize("sign", [1, -1])
def test_an_objective_level_says_what_it_gave_up(sign):
    m = box(x=(0, 100))
    m.profit = pyo.Objective(expr=sign * m.x, sense=pyo.maximize if sign > 0 else pyo.minimize)
    m.money = PriorityLevel(objective=m.profit, rel_tol=0.1)
    m.calm = FractionalGoal(expr=m.x <= 96, level=2)
    report = optimum(m)
    assert (report.levels[0].best, report.levels[0].tolerance) == approx((sign * 100, 10))
    assert lines(report)[2:4] == [
        f"money (priority 1, objective): profit {sign * 96}",
        f"Its best is {sign * 100}; it gave up 4 of its tolerance of 10.",
    ]


def test_goals_without_a_value():
    m = box(x=(0, 0))
    m.purity = FractionalGoal(expr=2 * m.x / m.x <= 1, if_zero="met")
    m.unit_cost = FractionalGoal(expr=(5 + m.x) / m.x <= 1, if_zero="met", weight=0)
    printed = lines(optimum(m))
    assert printed[0] == "optimal: 1 of 2 goals met (1 of them not applicable)"
    assert printed[-2:] == ["purity <= 1 - not applicable 1", "unit_cost <= 1 - undefined 0"]


def test_a_met_goal_never_reads_as_missed():
    report = optimum(lopsided())
    goal = replace(report.goals["wide"], lower=0.0, value=-1e-12)
    assert "wide 0 to 9 0 met 1 below, 2 above" in lines(replace(report, goals={"wide": goal}))


def refinable(**settings):
    """The first goal fixes the largest shortfall at 9. Refinement then takes y from 0 to 1."""
    m = box(x=(0, 1), y=(0, 1))
    m.level = PriorityLevel(method="minimax", **settings)
    m.far, m.near = FractionalGoal(expr=m.x >= 10), FractionalGoal(expr=m.y >= 2)
    m.travel = pyo.Objective(expr=m.y)
    return m


def test_refinement_is_named_when_an_objective_follows():
    report = optimum(refinable())
    assert report.objective.value == approx(1)
    assert re.search(r"refinement of 'level' ran.*'travel'.*refine=False", str(report))
    assert optimum(refinable(refine=False)).notes == optimum(refinable(), refine=False).notes == []
    alone, met = refinable(), refinable()
    alone.travel.deactivate()
    met.x.setub(10), met.y.setub(2)
    assert optimum(alone).notes == optimum(met).notes == []


@pytest.mark.parametrize(("hold", "travel"), [("targets", 1), ("achievement", 0)])
def test_refinement_is_named_only_if_it_came_before_an_objective_level(hold, travel):
    m = refinable(hold=hold)
    m.later = PriorityLevel(priority=2, objective=m.travel)
    report = optimum(m)
    assert report.levels[1].achievement == approx(travel) and ("refine=False" in str(report)) == bool(travel)


def test_bounds_after_an_unproven_level_carry_their_condition():
    m = hard_level()
    m.first = PriorityLevel(priority=1, timelimit=0.2)
    m.later = FractionalGoal(expr=m.x[0] >= 2, level=2)
    m.cost = pyo.Objective(expr=m.x[1])
    report = solve(m).report
    assert [stage.conditional for stage in (*report.levels, report.objective)] == [False, True, True]
    bounds = [line for line in lines(report) if line.startswith(("Not proven", "Objective"))]
    assert ["only if the earlier" in line for line in bounds] == [False, True, True]
    assert not any(level.conditional for level in optimum(refinable()).levels)


def test_a_level_after_one_that_is_not_attained_carries_the_condition():
    m = box(x=(0, None))
    m.far, m.near = FractionalGoal(expr=m.x / (m.x + 1) >= 1), FractionalGoal(expr=m.x <= 1, level=2)
    printed = lines(solve(m).report)
    assert "It approaches 0, and never attains that." in printed
    assert "This is its best only if the earlier levels' results stay as they are." in printed


def test_the_frame_has_indices_and_plain_numbers():
    m = lopsided()
    m.plant = pyo.Block(["north, upper", "south"])
    for plant in m.plant.values():
        plant.purity = FractionalGoal([2025], ["a", "b"], rule=lambda _, year, kind: m.x <= 3)
    frame = optimum(m).to_frame()
    old = ["level", "lower", "upper", "weight", "value", "shortfall", "satisfied", "attainable_target"]
    assert list(frame.columns[: len(old)]) == old and frame.loc["band", "attainable_target"] == approx((1, 4))
    ends = frame[["attainable_lower", "attainable_upper"]].to_numpy()
    assert ends[[0, 1, -1]] == approx(np.array([[4, np.nan], [1, 4], [np.nan, 4]]), nan_ok=True)
    row = frame.loc[m.plant["north, upper"].purity[2025, "b"].name, ["component", "index_0", "index_1", "index_2"]]
    assert list(map(str, row)) == ["plant[*].purity", "north, upper", "2025", "b"]


def test_any_index_can_be_stored():
    class Site:
        def __str__(self):
            return "depot"

    m = box(x=(0, 1))
    m.keys_ = pyo.Set(initialize=[(Site(), datetime.date(2025, 3, 1), np.int64(4))])
    m.goal = FractionalGoal(m.keys_, rule=lambda m, *_: m.x >= 2)
    report = pickle.loads(pickle.dumps(optimum(m)))
    (goal,) = json.loads(json.dumps(report.to_dict()))["goals"].values()
    assert goal["index"] == ["depot", "2025-03-01", 4]


def test_wide_characters_keep_the_columns_in_line():
    m = box(x=(0, 1))
    m.g = FractionalGoal(["東京", "Oslo"], rule=lambda m, _: m.x >= 2)
    tokyo, oslo = str(optimum(m)).splitlines()[-2:]
    assert tokyo.replace("東京", "Oslo") == oslo
