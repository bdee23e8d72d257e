"""What Pyomo's users expect of any solver."""

import contextlib
import io
import pickle

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, example, optimum, solve
from pyomo.core.base import constraint, objective
from pyomo.version import version_info
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError
from pyomo_lfgp.study import sweep


@pytest.mark.parametrize("load", [True, False])
def test_the_solution_can_be_stored_and_loaded_elsewhere(load):
    m, twin = example(), example()
    solve(m)
    results = solve(m, load_solutions=load)
    if not load:
        m.solutions.load_from(results)
    m.solutions.store_to(results)
    assert len(results.solution) == 1 and results.solution(0).status == "optimal"
    twin.solutions.load_from(pickle.loads(pickle.dumps(results)))
    m.x.value = None
    m.solutions.select(0)
    assert (twin.x.value, twin.y.value, m.x.value) == approx((1, 4, 1))


def test_a_block_keeps_its_own_solution():
    m = pyo.ConcreteModel()
    m.other = pyo.Block([1])
    b = m.other[1]
    b.x = pyo.Var(bounds=(0, 2))
    b.goal = FractionalGoal(expr=b.x >= 3)
    results = solve(b)
    b.solutions.store_to(results)
    assert results.solution(0).variable["other[1].x"]["Value"] == approx(2)
    twin = pickle.loads(pickle.dumps(m.clone()))
    assert achievement(twin.other[1]) == approx(1)


def test_a_solved_model_clones_after_a_variable_is_deleted():
    m = box(x=(0, 1))
    m.old = pyo.Var([1, 2], bounds=(0, 1))
    m.goal = FractionalGoal(expr=m.x + m.old[1] >= 3)
    solve(m)
    m.goal.set_value(m.x >= 3)
    m.del_component(m.old)
    assert achievement(pickle.loads(pickle.dumps(m.clone()))) == approx(2)


def test_an_infeasible_solve_stores_no_earlier_solution():
    m = example()
    solve(m)
    m.never = pyo.Constraint(expr=m.x >= 5)
    m.solutions.store_to(results := solve(m))
    assert len(results.solution) == 0


def test_imported_suffixes_are_renewed():
    m = pyo.ConcreteModel()
    m.a, m.b = example(), example()
    m.dual, m.a.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    m.mine = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.dual[m.a.total] = m.dual[m.b.total] = m.a.rc[m.a.x] = m.mine[m.a.x] = 7
    solve(m, load_solutions=False)
    assert len(m.dual) == 2 and len(m.a.rc) == 1
    solve(m.a)
    assert [key.name for key in m.dual] == ["b.total"] and m.a.rc[m.a.x] != 7
    solve(m)
    assert 7 not in m.dual.values() and not m.a.rc and m.mine[m.a.x] == 7


def test_two_variables_of_one_name():
    m, other = box(x=(0, 1)), box(x=(0, 2))
    m.goal = FractionalGoal(expr=m.x + other.x >= 5)
    m.solutions.load_from(solve(m, load_solutions=False))
    assert (m.x.value, other.x.value) == approx((1, 2))


def test_two_goals_of_one_name():
    class Site:
        def __repr__(self):
            return "site"

    m, sites = box(x=(0, 1)), {Site(): 2, Site(): 5}
    m.goal = FractionalGoal(list(sites), rule=lambda m, site: m.x >= sites[site])
    assert {name: goal.shortfall for name, goal in optimum(m).goals.items()} == {"goal[site]": 1, "goal[site] #2": 4}


@pytest.fixture
def templates(monkeypatch):
    """x[i] ≤ 2·i and their sum is at most 5, so x[2] = 4 and then x[1] = 1."""
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True)
    monkeypatch.setattr(objective, "TEMPLATIZE_OBJECTIVES", True)
    m = pyo.ConcreteModel()
    m.crops = pyo.RangeSet(2)
    m.x, m.land = pyo.Var(m.crops, bounds=(0, 9)), pyo.Param(initialize=5, mutable=True)
    m.each = pyo.Constraint(m.crops, rule=lambda _, i: m.x[i] <= 2 * i)
    m.size = pyo.Param(m.crops, m.crops, initialize=lambda _, i, j: 9 * i + j)
    m.pair = pyo.Constraint(m.crops, m.crops, rule=lambda _, i, j: (0, m.x[i] + j * m.x[j], m.size[i, j]))
    m.all = pyo.Constraint(rule=lambda m: sum(m.x[i] for i in m.crops) <= m.land)
    m.most = pyo.Objective(rule=lambda _: sum(m.x[i] for i in m.crops), sense=pyo.maximize)
    m.goal = FractionalGoal(expr=m.x[2] >= 7)
    assert hasattr(m.each[1], "template_expr")
    return m


def test_templatized_constraints(templates):
    assert achievement(m := templates) == approx(3) and m.x[1].value == approx(1)
    assert m.pair[1, 2].ub == 11 and pyo.value(m.pair[1, 2].body) == approx(9)


@pytest.mark.skipif(version_info < (6, 11), reason="Earlier releases of Pyomo may never finish cloning a template")
def test_a_clones_templates_use_its_own_variables(templates):
    assert achievement(twin := templates.clone()) == approx(3) and twin.x[1].value == approx(1)
    assert templates.x[1].value is None


def test_templatized_constraints_in_a_sweep(templates, tmp_path):
    table = sweep(templates, [{"land": 5}, {"land": 3}], record=["each"], checkpoint=tmp_path / "rows", progress=False)
    assert list(table["each[1]"]) == approx([1, 0]) and list(table["each[2]"]) == approx([4, 3])


@pytest.mark.parametrize(("encoding", "shown"), [("cp1252", r"\u0141ód\u017a"), ("ascii", r"\u0141\xf3d\u017a")])
def test_a_log_that_the_console_cannot_encode(encoding, shown):
    m = box(x=(0, 1))
    m.goal = FractionalGoal(["Łódź"], rule=lambda m, _: m.x >= 2)
    with contextlib.redirect_stdout(console := io.TextIOWrapper(io.BytesIO(), encoding)):
        solve(m, tee=True)
    assert m.x.value == 1 and shown in console.buffer.getvalue().decode(encoding)


def test_progress_is_an_option():
    assert achievement(example(), progress=False) == achievement(example(), progress=None) == approx(23 / 12)
    with pytest.raises(LFGPError, match=r"progress='yes'.*True or False"):
        solve(example(), progress="yes")
