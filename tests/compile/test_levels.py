"""Which level a goal is in, when blocks are solved alone or declare the same level, and what a level may set."""

import io
import math

import pyomo.environ as pyo
import pytest
from helpers import achievement, box, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel
from pyomo_lfgp.compile import compile_model
from pyomo_lfgp.plugins.options import find_level


def nested():
    """The goals are 8 apart: the least sum of shortfalls is 8, and the least largest one is 4."""
    m = box(x=(0, 9))
    m.outer = pyo.Block()
    b = m.outer.inner = pyo.Block()
    b.high, b.low = FractionalGoal(expr=m.x >= 10), FractionalGoal(expr=m.x <= 2)
    return m, b


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("place", ["", "outer", "outer.inner"])
def test_a_block_alone_has_the_levels_around_it(place, closed, named):
    m, b = nested()
    level = PriorityLevel(method="minimax")
    (m.find_component(place) if place else m).first = level
    m.unused = PriorityLevel(priority=2)
    if named:
        b.high.level = level
    if closed:
        m.outer.deactivate()
    assert [(own.name, own.achievement) for own in optimum(b).levels] == [(level.name, approx(4))]
    level.deactivate()
    report = optimum(b)
    assert not report.goals and level.name in report.notes[0]


def test_the_nearest_level_counts_and_a_siblings_does_not():
    m, b = nested()
    m.sibling = pyo.Block()
    m.sibling.first = PriorityLevel(method="minimax")
    assert achievement(b) == approx(8)
    m.first, m.outer.first = PriorityLevel(), PriorityLevel(method="minimax")
    assert achievement(b) == approx(4)
    b.first = PriorityLevel()
    assert achievement(b) == approx(8)


def test_a_level_in_a_deactivated_block_beside_the_solved_one():
    m, b = nested()
    m.sibling = pyo.Block()
    m.sibling.first = b.high.level = PriorityLevel(priority=2)
    m.sibling.deactivate()
    assert list(optimum(b).goals) == ["outer.inner.low"]


def test_a_deactivated_block_is_refused():
    _, b = nested()
    b.deactivate()
    with pytest.raises(LFGPError, match=r"'outer\.inner' is deactivated.*activate\(\)"):
        solve(b)


def test_the_subproblem_of_a_block_has_its_parents_level():
    m, b = nested()
    m.first, b.y = PriorityLevel(method="minimax"), pyo.Var(bounds=(0, 9))
    b.high.set_value(b.y >= 10)
    b.low.set_value(b.y <= 2)
    copy = pyo.TransformationFactory("lfgp.subproblem").create_using(b, level=m.first)
    assert optimum(copy).objective.value == approx(4) and copy.y.value == approx(6)
    assert b.y.value is None and b.high.active and m.first.active


def scenarios():
    m = box(x=(0, 9))
    m.slack = pyo.Param(initialize=0, mutable=True)

    @m.Block([2, 4, 8])
    def case(b, demand):
        b.first = PriorityLevel(method="minimax", abs_tol=m.slack if demand == 4 else 0)
        b.match = FractionalGoal(expr=m.x == demand, level=b.first)

    return m


def test_levels_that_agree_are_one():
    m = scenarios()
    report = optimum(m)
    assert [(level.name, level.achievement) for level in report.levels] == [("case[2].first", approx(3))]
    assert {goal.level for goal in report.goals.values()} == {"case[2].first"}
    assert find_level(report.levels, m.case[8].first) is report.levels[0]
    for level in (m.case[8].first, "case[8].first"):
        test = pyo.TransformationFactory("lfgp.subproblem").create_using(m, level=level)
        assert optimum(test).objective.value == approx(3)
    m.case[2].first.deactivate()
    assert achievement(m) == approx(2)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("method", "weighted"),
        ("normalize", "target"),
        ("hold", "targets"),
        ("abs_tol", 0.5),
        ("rel_tol", 0.5),
        ("timelimit", 5.0),
        ("gap", 0.5),
        ("refine", False),
    ],
)
def test_levels_that_differ_are_refused(key, value):
    m = scenarios()
    setattr(m.case[8].first, key, value)
    with pytest.raises(LFGPError, match=rf"'case\[2\].first' and 'case\[8\].first'.*other {key}={value!r}"):
        solve(m)


def overrides(m):
    return [(level.timelimit, level.gap, level.refine) for level in compile_model(m).problem.levels]


def test_a_levels_own_options():
    m = box(x=(0, 1))
    m.seconds = pyo.Param([1, 2], initialize={1: 5, 2: math.inf}, mutable=True)
    m.switch = pyo.Param(initialize=False, mutable=True)
    m.level = PriorityLevel([1, 2], timelimit=m.seconds, gap={1: 0.1, 2: None}, refine=lambda m, i: i == 1)
    m.plain, m.goal = PriorityLevel(priority=3), FractionalGoal(expr=m.x >= 1, level=4)
    assert overrides(m) == [(5, 0.1, True), (math.inf, None, False), (None, None, None), (None, None, None)]
    m.seconds[1], m.level.gap, m.plain.refine = 7, 0, m.switch
    assert overrides(m.clone())[:3] == [(7, 0, True), (math.inf, 0, False), (None, None, False)]
    m.plain.pprint(ostream=(text := io.StringIO()))
    assert "Refine" in text.getvalue() and "Gap" not in text.getvalue()


@pytest.mark.parametrize(
    ("key", "value", "wanted"),
    [
        ("timelimit", -1, "seconds"),
        ("timelimit", "5", "seconds"),
        ("timelimit", True, "seconds"),
        ("timelimit", math.nan, "seconds"),
        ("timelimit", lambda m: m.blank, "no fixed value"),
        ("gap", lambda m: m.x, "no fixed value"),
        ("gap", 5, "from 0 to 1"),
        ("refine", "no", "True or False"),
    ],
)
def test_bad_options_name_the_level(key, value, wanted):
    m = box(x=(0, 1))
    m.blank = pyo.Param(mutable=True)
    m.first = PriorityLevel(**{key: value})
    with pytest.raises(LFGPError, match=f"'first' has {key}=.*{wanted}"):
        solve(m)
