"""What users pickled with earlier releases still opens, whole. The files in `fixtures/` are never regenerated."""

import json
import pickle
from pathlib import Path

import matplotlib.figure
import pyomo.environ as pyo
import pytest
from helpers import optimum, solve
from pyomo.version import version_info
from pytest import approx

from pyomo_lfgp import LFGPError, explain, plots, write_html
from pyomo_lfgp.components.goal import FractionalGoalData
from pyomo_lfgp.components.level import PriorityLevelData

WRITTEN_WITH = (6, 11)
ACHIEVEMENTS = [23 / 12, 1 / 3, 1 / 9]


def stored(kind, release="0.1.0"):
    if kind not in ("report", "explanation") and version_info < WRITTEN_WITH:
        pytest.skip("Pyomo cannot load its own objects from a later release")
    return pickle.loads((Path(__file__).parent / "fixtures" / f"{kind}-{release}.pickle").read_bytes())


def test_a_model():
    m = stored("model")
    assert m.later[2].method == "minimax" and m.part.enough["b"].weight == 2 and not m.off.active
    for twin in (m, m.clone(), pickle.loads(pickle.dumps(m))):
        report = optimum(twin)
        assert [level.achievement for level in report.levels] == approx(ACHIEVEMENTS)
        assert report.objective.value == approx(4)
    m.want = 4
    m.part.enough.weight = 3
    m.pprint()
    assert optimum(m).levels[1].satisfied


def test_a_model_gains_the_settings_that_came_later():
    m = stored("model")
    assert [(level.timelimit, level.gap, level.refine) for level in (m.level, m.later[2])] == [(None,) * 3] * 2
    m.level.gap, m.later.timelimit = 0.01, {2: 20, 3: 30}
    twin = pickle.loads(pickle.dumps(m.clone()))
    assert (twin.level.gap, twin.later[3].timelimit, twin.later[3].normalize) == (0.01, 30, "target")


def test_slots_are_only_ever_added_at_the_end():
    goal = ("_relation", "_scaling", "level", "min_denominator", "weight")
    level = ("abs_tol", "hold", "method", "normalize", "priority", "rel_tol", "timelimit", "gap", "refine")
    assert FractionalGoalData.__slots__[: len(goal)] == goal and PriorityLevelData.__slots__[: len(level)] == level


@pytest.mark.parametrize("name", ["core.scale_model", "contrib.aggregate_vars"])
def test_a_model_can_be_transformed(name):
    m = stored("model")
    m.twin = pyo.Var()
    m.same, m.scaling_factor = pyo.Constraint(expr=m.twin == m.x), pyo.Suffix(direction=pyo.Suffix.EXPORT)
    m.scaling_factor[m.x] = m.scaling_factor[m.z] = 10
    report = optimum(pyo.TransformationFactory(name).create_using(m))
    assert [level.achievement for level in report.levels] == approx(ACHIEVEMENTS)


def test_models_that_were_transformed_before_they_were_stored():
    """Both had x = y ≤ 4 and the goal x ≥ 6, which that release left in the old variables."""
    for name, m in stored("transformed").items():
        with pytest.raises(LFGPError, match=f"'goal'.*{name}"):
            solve(m)


def test_a_report():
    report = stored("report")
    assert [level.achievement for level in report.levels] == approx(ACHIEVEMENTS)
    assert report.levels[0].cells.nodes["--"]["value"] == approx(2) and report.levels[0].steps[0].form == "test"
    assert report.goals["share"].attainable_target == approx((4 / 9, 0.6))
    assert "1 of 7 goals met" in str(report) and "part.enough[a]" in report._repr_html_()
    assert report.to_frame().loc["g4", "shortfall"] == approx(2 / 3)
    assert json.loads(json.dumps(report.to_dict()))["objective"]["value"] == approx(4)


def test_a_report_gains_what_came_later(tmp_path):
    report = stored("report")
    frame = report.to_frame()
    assert frame.loc["part.enough[a]", "component"] == "part.enough" and frame["weighted_shortfall"].isna().all()
    assert frame.loc["share", ["attainable_lower", "attainable_upper"]].tolist() == approx([4 / 9, 0.6])
    # It does not record that two of its levels are normalised, so it must not claim that their rows add up.
    assert "the sum of" not in str(report) and str(report.in_full()) == str(report)
    assert len(plots.attainment(report, matplotlib.figure.Figure().subplots(), most=3).containers[0]) == 3
    page = write_html(report, tmp_path / "old.html").read_text("utf-8")
    assert "1 of 7 goals met" in page and "<svg" in page


def test_results():
    results = stored("results")
    assert results.solver.termination_condition == "optimal"
    assert results.report.levels[0].cells.graph["crossing"] == ["g3", "g4"]


def test_a_solve_of_the_second_release_can_still_be_explained():
    """With y = 3 and x = 5, the share misses by 1/3, three times, and the sum 5/3 + 1/2 misses 4."""
    m, results = stored("model", "0.2.0"), stored("results", "0.2.0")
    for report in (results.report, optimum(m.clone())):
        assert [level.achievement for level in report.levels] == approx([1, 11 / 6])
        assert "1 of 3 goals met" in str(report) and report.to_dict()["objective"]["value"] == approx(5)
    for why in (explain(m, results), stored("explanation", "0.2.0")):
        assert why.goals["share"].blocked_by == ["cap", "floor", "z.lb"] and "cap" in str(why)
        assert why.levels[0].prices["floor"] == approx(8 / 3, rel=1e-4)


def test_a_solve_of_the_third_release_keeps_its_methods_and_remedies():
    """With x >= 7 and x + y <= 10, the share of y is 0.3. It is 0.5 with a total of 14, or with x = 5."""
    m, results = stored("model", "0.3.0"), stored("results", "0.3.0")
    for report in (results.report, optimum(m.clone())):
        assert [(level.method, level.alpha) for level in report.levels] == [("count", None), ("extended", 0.25)]
        assert [level.achievement for level in report.levels] == approx([0, 0.2])
    for why in (explain(m, results), stored("explanation", "0.3.0")):
        assert why.goals["share"].remedies == approx({"cap": 4, "need_goal": -2})
        assert why.objective.value == approx(17) and "Raising cap from 10 to 14 would meet it" in str(why)
