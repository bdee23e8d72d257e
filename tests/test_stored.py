"""What users pickled with release 0.1.0 still opens, whole. The files in `fixtures/` are never regenerated."""

import json
import pickle
from pathlib import Path

from helpers import optimum
from pytest import approx

ACHIEVEMENTS = [23 / 12, 1 / 3, 1 / 9]


def stored(kind):
    return pickle.loads((Path(__file__).parent / "fixtures" / f"{kind}-0.1.0.pickle").read_bytes())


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


def test_a_report():
    report = stored("report")
    assert [level.achievement for level in report.levels] == approx(ACHIEVEMENTS)
    assert report.levels[0].cells.nodes["--"]["value"] == approx(2) and report.levels[0].steps[0].form == "test"
    assert report.goals["share"].attainable_target == approx((4 / 9, 0.6))
    assert "1 of 7 goals met" in str(report) and "part.enough[a]" in report._repr_html_()
    assert report.to_frame().loc["g4", "shortfall"] == approx(2 / 3)
    assert json.loads(json.dumps(report.to_dict()))["objective"]["value"] == approx(4)


def test_results():
    results = stored("results")
    assert results.solver.termination_condition == "optimal"
    assert results.report.levels[0].cells.graph["crossing"] == ["g3", "g4"]
