"""Pyomo as people write it."""

import io
import pickle
import subprocess
import sys

import numpy as np
import pyomo.environ as pyo
import pytest
from helpers import achievement, box, example, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel


def printed(component):
    stream = io.StringIO()
    component.pprint(ostream=stream)
    return stream.getvalue()


def regions():
    m = pyo.ConcreteModel()
    m.regions = pyo.Set(initialize=["north", "south", "east"])
    m.x = pyo.Var(m.regions, bounds=(1, 4))
    m.total = pyo.Expression(expr=sum(m.x.values()))
    return m


@pytest.mark.parametrize(
    "spelling",
    [
        lambda m: 100 * (m.x / m.y),
        lambda m: 1 - m.x / m.y,
        lambda m: m.x / m.y + m.z / m.y,
        lambda m: m.x / m.y - m.z / (2 * m.y) + 3,
        lambda m: m.x * m.y**-1,
        lambda m: (1 / m.y) * (m.x + m.z),
        lambda m: -(m.x / m.y) / 4,
        lambda m: 1 / (m.y / m.x),
        lambda m: (m.x / m.z) / (m.y / m.z),
        lambda m: m.named / m.y + m.named / m.y,
        lambda m: m.p**2 * m.x**1 / (m.y + pyo.exp(m.p)),
        lambda m: m.fixed * m.x / (m.y * m.fixed + pyo.log(m.fixed)),
        lambda m: pyo.Expr_if(m.p >= 1, m.x, m.z) / m.y,
        lambda m: np.float32(1.5) * m.x / (np.int64(2) * m.y),
        lambda m: m.x / m.fixed + m.z,
        lambda m: m.x / m.y + (m.p - 1.5) * (m.z**2 / m.x),
    ],
)
def test_spellings(spelling):
    """A ratio is largest at a corner of the box, where Pyomo itself can evaluate it."""
    m = box(x=(1, 2), y=(3, 5), z=(1, 7), fixed=(None, None))
    m.fixed.fix(2)
    m.p, m.named = pyo.Param(initialize=1.5, mutable=True), pyo.Expression(expr=m.x + m.z)
    m.goal = FractionalGoal(expr=spelling(m) >= 1000)
    found, corners = optimum(m).goals["goal"].value, []
    for corner in np.ndindex(2, 2, 2):
        for variable, end in zip((m.x, m.y, m.z), corner, strict=True):
            variable.value = variable.bounds[end]
        corners.append(pyo.value(spelling(m)))
    assert found == approx(max(corners))


@pytest.mark.parametrize(
    ("relation", "shortfall", "attainable"),
    [
        (lambda r: r >= 3, 1, 2),
        (lambda r: r <= 0.25, 0.25, 0.5),
        (lambda r: r == 3, 1, 2),
        (lambda r: r == 1, 0, 1),
        (lambda r: (3, r, 4), 1, (2, 4)),
        (lambda r: pyo.inequality(0, r, 0.25), 0.25, (0, 0.5)),
        (lambda r: (None, r, 1), 0, 1),
        (lambda r: (np.float64(3), r, np.inf), 1, 2),
        (lambda r: (r, 3), 1, 2),
        (lambda r: r >= 2 * r + 1, 1.5, -1.5),
    ],
)
def test_relations(relation, shortfall, attainable):
    m = box(x=(1, 2), y=(1, 2))
    m.goal = FractionalGoal(expr=relation(m.x / m.y))
    goal = optimum(m).goals["goal"]
    assert goal.shortfall == approx(shortfall) and goal.attainable_target == approx(attainable)


@pytest.mark.parametrize("weight", [{"north": 2, "south": 3}, lambda m, r: 2 + (r == "south"), "param"])
def test_indexed_goals(weight):
    m = regions()
    m.w = pyo.Param(m.regions, initialize={"north": 2, "south": 3, "east": 0}, mutable=True)

    @m.FractionalGoal(m.regions, weight=m.w if weight == "param" else weight, level=2)
    def share(m, r):
        return FractionalGoal.Skip if r == "east" else m.x[r] >= 5

    report = optimum(m)
    assert list(report.goals) == ["share[north]", "share[south]"] and report.levels[0].achievement == approx(5)
    m.share["south"].deactivate()
    assert achievement(m) == approx(2)
    m.share.deactivate()
    assert not m.share["north"].active and optimum(m).goals == {}
    m.share.activate()
    assert achievement(m) == approx(5)


def test_indexed_levels_and_goals_added_later():
    m = regions()
    m.level = PriorityLevel([1, 2], method={1: "minimax", 2: "weighted"})
    m.goal = FractionalGoal(m.regions, level=lambda m, r: m.level[1 + (r == "east")])
    m.goal["north"] = m.x["north"] / m.total >= 0.5
    m.goal.add("south", m.x["south"] / m.total >= 0.5)
    m.goal["east"] = m.x["east"] >= 2
    assert [(level.name, level.achievement) for level in optimum(m).levels] == [
        ("level[1]", approx(1 / 18)),
        ("level[2]", approx(1)),
    ]
    assert "minimax" in printed(m.level) and "x[east] : +Inf : level[2]" in " ".join(printed(m.goal).split())


def test_abstract_model():
    m = pyo.AbstractModel()
    m.plants = pyo.Set()
    m.target = pyo.Param(m.plants)
    m.x = pyo.Var(m.plants, bounds=(0, 1))
    m.level = PriorityLevel(priority=3, method="minimax")
    m.goal = FractionalGoal(
        m.plants, rule=lambda m, p: m.x[p] / (m.x[p] + 1) >= m.target[p], level=m.level, weight=m.target
    )
    m.first = FractionalGoal(rule=lambda m: m.x["a"] <= 1)
    with pytest.raises(LFGPError, match="create_instance"):
        solve(m)
    instance = m.create_instance({None: {"plants": {None: ["a", "b"]}, "target": {"a": 1, "b": 2}}})
    assert [level.achievement for level in optimum(instance).levels] == approx([0, 3])


def test_nested_and_deactivated_blocks():
    m = box(x=(0, 1))
    m.level = PriorityLevel(priority=1)

    @m.Block([1, 2])
    def site(block, i):
        block.inner = pyo.Block()
        block.inner.goal = FractionalGoal(expr=m.x >= 1 + i, level=m.level)

    assert achievement(m) == approx(3)
    m.site[2].deactivate()
    assert list(optimum(m).goals) == ["site[1].inner.goal"]
    m.level.deactivate()
    report = optimum(m)
    assert report.goals == {} and "'level'" in report.notes[0]


def test_parameters_and_fixed_variables_are_read_at_each_solve():
    m = box(x=(0, 1), aim=(None, None), unused=(0, 1))
    m.slope, m.weight = (pyo.Param(initialize=1, mutable=True) for _ in range(2))
    m.aim.fix(2)
    m.goal = FractionalGoal(expr=m.slope * m.x / (m.x + 1) >= m.aim, weight=m.weight)
    solver = pyo.SolverFactory("lfgp")
    assert solver.solve(m).report.levels[0].achievement == approx(1.5)
    m.slope, m.weight = 2, 3
    m.aim.fix(4)
    goal = solver.solve(m).report.goals["goal"]
    assert (goal.lower, goal.value, goal.weight) == (4, 1, 3)
    m.x.fix(0)
    assert achievement(m) == approx(12) and m.unused.value is None


def test_units_of_measure():
    units = pyo.units
    m = pyo.ConcreteModel()
    m.mass, m.volume = pyo.Var(bounds=(1, 2), units=units.kg), pyo.Var(bounds=(4, 5), units=units.m**3)
    m.density = FractionalGoal(expr=units.convert(m.mass, units.g) / m.volume >= 600 * units.g / units.m**3)
    assert achievement(m) == approx(100)


@pytest.mark.parametrize("copy", [lambda m: m.clone(), lambda m: pickle.loads(pickle.dumps(m))])
def test_copies_are_independent(copy):
    m = example()
    m.more = FractionalGoal([1, 2], rule=lambda m, i: m.x >= i, level=2)
    twin = copy(m)
    assert [level.achievement for level in optimum(twin).levels] == approx([23 / 12, 1])
    assert twin.g1.level is twin.level and m.x.value is None


@pytest.mark.parametrize(
    "nest", [lambda m, e: 1.0 * (m.one * e + 0), lambda m, e: -(-e / m.fixed), lambda m, e: m.add(e)]
)
def test_expressions_nested_10000_deep(nest):
    m = box(x=(0, 1), fixed=(None, None))
    m.fixed.fix(1)
    m.one, m.named = pyo.Param(initialize=1, mutable=True), pyo.Expression(pyo.Any)
    m.add = lambda e: m.named.add(len(m.named), e)
    body = m.x / (m.x + 1)
    for _ in range(10_000):
        body = nest(m, body)
    m.goal = FractionalGoal(expr=body >= 1)
    assert achievement(m) == approx(0.5)


def test_a_solve_changes_only_variable_values():
    m, untouched = example(), example()
    optimum(m, cells="all")
    for variable in (m.x, m.y):
        assert not variable.stale
        variable.value = None
        variable.stale = True
    assert printed(m) == printed(untouched)


@pytest.mark.parametrize("name", ["appsi_highs", "glpk"])
def test_plain_solvers_ignore_goals(name, request):
    m = example()
    m.cost = pyo.Objective(expr=m.x + 2 * m.y)
    pyo.SolverFactory(request.getfixturevalue("glpk") if name == "glpk" else name).solve(m)
    assert pyo.value(m.cost) == approx(6)


def test_relax_integer_vars():
    m = box(pyo.Integers, x=(0, 3))
    m.goal = FractionalGoal(expr=m.x / (m.x + 1) == 0.6)
    assert achievement(m) == approx(1 / 15)
    assert achievement(pyo.TransformationFactory("core.relax_integer_vars").create_using(m)) == approx(0)


def test_importing_the_package_loads_nothing_heavy():
    code = "import sys, pyomo.environ; a = set(sys.modules); import pyomo_lfgp; print(*set(sys.modules) - a)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "pyomo_lfgp.plugins.solver" in loaded
    assert not {"pandas", "networkx", "highspy", "matplotlib", "scipy", "tqdm", "dask"} & set(loaded)


def test_settings_of_an_indexed_component_reach_its_members():
    m = regions()
    m.level = PriorityLevel([1, 2])
    m.goal = FractionalGoal(m.regions, rule=lambda m, r: m.x[r] >= 5)
    m.goal.weight, m.goal.level, m.level.method = {"north": 1, "south": 2, "east": 7}, 2, "minimax"
    assert [level.achievement for level in optimum(m.clone()).levels] == approx([0, 7])
    optimum(m)
    assert pyo.value(m.goal["east"]) == approx(4)


def test_a_reference_to_goals_counts_each_once():
    m = box(x=(0, 1))
    m.site = pyo.Block([1, 2], rule=lambda block, i: setattr(block, "goal", FractionalGoal(expr=m.x >= 1 + i)))
    m.goals = pyo.Reference(m.site[:].goal)
    assert achievement(m) == approx(3)
