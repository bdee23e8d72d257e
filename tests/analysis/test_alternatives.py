"""Equally good plans, and the plans and rows that trade-offs keep."""

import itertools
from random import Random

import pyomo.environ as pyo
import pytest
import specs
from helpers import box
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, plots, study
from pyomo_lfgp.clock import Clock
from pyomo_lfgp.lp.highs import HighsBackend


def sites(**tolerance):
    """One of the first two sites and one of the next two cost 3. Cheaper pairs are less rural."""
    m = pyo.ConcreteModel()
    m.open = pyo.Var(range(6), within=pyo.Binary, initialize=0)

    def total(*values):
        return sum(a * m.open[i] for i, a in enumerate(values))

    m.two, m.rent = pyo.Constraint(expr=sum(m.open.values()) == 2), pyo.Objective(expr=total(1, 1, 2, 2, 1, 2.2))
    m.rural = FractionalGoal(expr=total(3, 3, 6, 6, 1, 6) / total(*[10] * 6) >= 0.45)
    if tolerance:
        m.money = PriorityLevel(priority=2, objective=m.rent, **tolerance)
    return m


def chosen(table):
    return [tuple(i for i in range(6) if row[f"open[{i}]"] > 0.5) for _, row in table.iterrows()]


def test_all_the_best_plans_and_no_cheaper_one_that_misses_the_goal(subsolver):
    table = study.alternatives(m := sites(), subsolver=subsolver)
    assert sorted(chosen(table)) == list(itertools.product((0, 1), (2, 3))) and table.attrs["complete"]
    assert list(table["rent"]) == [3] * 4 and list(table["rural.value"]) == approx([0.45] * 4)
    assert not any(variable.value for variable in m.open.values())


@pytest.mark.parametrize(("count", "complete"), [(3, False), (4, True)])
def test_complete_says_whether_there_are_more(count, complete):
    table = study.alternatives(sites(), count, record=["two"])
    assert len(table) == count and table.attrs["complete"] == complete and list(table["two"]) == [2] * count


def test_a_tolerance_admits_dearer_plans_after_the_best():
    table = study.alternatives(sites(rel_tol=0.1))
    assert list(table["money.achievement"]) == approx([3] * 4 + [3.2] * 2) and len(set(chosen(table))) == 6


@pytest.mark.parametrize("seed", range(25))
def test_they_agree_with_brute_force(seed):
    random = Random(seed)

    def form(low):
        return (*(random.randint(low, 1) for _ in range(5)), 1)

    goals = [
        specs.Goal(form(-1), form(0), random.choice([0.5, 1, 1.5]), None, 1, random.randint(1, 2)) for _ in range(3)
    ]
    methods = {p: random.choice(specs.METHODS) for p in (1, 2)}
    spec = specs.Spec([(0, 1)] * 5, goals, [(1, 1, 1, 1, 1, -3)], methods, True, [(form(0), None)] * (seed % 2))
    table = study.alternatives(specs.build(spec), 32, record="x")
    found = sorted(map(tuple, table[[f"x[{j}]" for j in range(5)]].to_numpy()))
    assert found == sorted(specs.best_points(spec, specs.integer_points(spec))) and table.attrs["complete"]


def test_a_model_without_binaries_has_one_plan_and_bad_counts_are_refused():
    m = box(x=(0, 1))
    m.goal = FractionalGoal(expr=m.x >= 2)
    assert len(study.alternatives(m)) == 1
    with pytest.raises(LFGPError, match="count=0"):
        study.alternatives(m, 0)


def knapsack(count):
    random, m = Random(0), pyo.ConcreteModel()
    m.x = pyo.Var(range(count), within=pyo.Binary)
    m.data = sizes, first, second = [[random.randint(1, 100) for _ in range(count)] for _ in range(3)]
    m.room = pyo.Constraint(expr=sum(a * m.x[i] for i, a in enumerate(sizes)) <= sum(sizes) // 2)
    m.a, m.b = (pyo.Objective(expr=sum(a * m.x[i] for i, a in enumerate(own)), sense=-1) for own in (first, second))
    return m


@pytest.mark.parametrize("count", [4, 12])
def test_the_work_follows_the_size_of_the_front(count, monkeypatch):
    m, honest, milps = knapsack(count), HighsBackend.solve, []
    monkeypatch.setattr(HighsBackend, "solve", lambda *given: milps.append(given[1] and not given[3]) or honest(*given))
    frontier = study.tradeoff(m, m.a, m.b, points=1000, record=[m.x])
    totals = [[sum(itertools.compress(own, x)) for own in m.data] for x in itertools.product((0, 1), repeat=count)]
    pairs = {(a, b) for size, a, b in totals if size <= sum(m.data[0]) // 2}
    front = sorted((p for p in pairs if not any(q != p and q[0] >= p[0] and q[1] >= p[1] for q in pairs)), reverse=True)
    assert list(zip(frontier["a"], frontier["b"], strict=True)) == front and sum(milps) <= 2 * len(front) + 10
    assert list(frontier.iloc[:, 2:] @ m.data[1]) == list(frontier["a"]) and frontier.attrs["complete"]


def test_a_payoff_table_gives_its_plans_and_a_frontier_with_plans_is_drawn():
    m = knapsack(6)
    table = study.payoff_table(m, goals=[m.a, m.b], record=["x", "a"])
    assert list(table.index) == ["a", "b"] and list(table.iloc[:, 2:] @ m.data[2]) == list(table["b"])
    pytest.importorskip("matplotlib")
    assert plots.tradeoff(study.tradeoff(m, m.a, m.b, record="x")).get_ylabel() == "b"


@pytest.mark.parametrize(
    "ask",
    [
        lambda **limit: study.tradeoff(knapsack(12), "a", "b", points=99, **limit),
        lambda **limit: study.payoff_table(knapsack(12), goals=["a", "b"], **limit),
        lambda **limit: study.alternatives(sites(), **limit),
    ],
)
def test_a_time_limit_keeps_the_rows_so_far(ask, monkeypatch):
    whole, honest, calls, sizes = ask(), HighsBackend.solve, [], set()
    monkeypatch.setattr(HighsBackend, "solve", lambda *given: calls.append(1) or honest(*given))
    monkeypatch.setattr(Clock, "elapsed", property(lambda _: 1000.0 * len(calls)))
    ask(timelimit=1e9)
    for share, total in zip((0, 0.4, 0.7), [len(calls)] * 3, strict=True):
        calls.clear()
        with pytest.warns(UserWarning, match="Raise timelimit") as caught:
            part = ask(timelimit=1000 * share * total)
        assert not part.attrs["complete"] and caught[0].filename == __file__ and list(part) == list(whole)
        assert set(map(tuple, part.to_numpy().round(6))) <= set(map(tuple, whole.to_numpy().round(6)))
        sizes.add(len(part))
    assert 0 in sizes and max(sizes) > 0


@pytest.mark.parametrize("base", [0, 1e3, 1e6, 1e7])
def test_a_frontier_beside_a_fixed_cost_is_whole_or_says_that_it_is_coarse(base):
    m = pyo.ConcreteModel()
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 7))
    m.cost, m.g = pyo.Objective(expr=base + m.n), FractionalGoal(expr=m.n >= 8)
    frontier = study.tradeoff(m, m.cost, m.g, points=50)
    assert "may be missing" in frontier.attrs["notes"][0] if base >= 1e6 else list(frontier["g"]) == list(range(8))


def test_a_note_says_that_other_integers_do_not_tell_plans_apart():
    m = pyo.ConcreteModel()
    m.n = pyo.Var(range(2), within=pyo.Integers, bounds=(0, 3))
    m.g = FractionalGoal(expr=m.n[0] + m.n[1] == 3)
    assert "not binary" in study.alternatives(m).attrs["notes"][0]
