"""The results and their report."""

import io
import json
import pickle

import pyomo.environ as pyo
import pytest
from helpers import box, example, optimum, solve
from pytest import approx

from pyomo_lfgp import FractionalGoal


def test_the_printed_table():
    lines = [" ".join(line.split()) for line in str(optimum(example())).splitlines()]
    assert lines[0] == "optimal: 1 of 4 goals met"
    assert "level (priority 1, weighted): achievement 1.91667, the sum of the shortfalls" in lines
    assert "g1 >= 1 0.75 MISSED 0.25 >= 0.75" in lines and "g3 >= -1 -0.75 met" in lines


def test_names_stay_text_in_html():
    m = box(x=(0, 1))
    m.goal = FractionalGoal(["<script>&"], rule=lambda m, _: m.x >= 2)
    html = optimum(m)._repr_html_()
    assert "<script>" not in html and "&lt;script&gt;&amp;" in html


def test_frames_dicts_and_pickles():
    results = solve(example(), cells="all")
    frame = results.report.to_frame()
    assert list(frame.index) == ["g1", "g2", "g3", "g4"] and frame["shortfall"].sum() == approx(23 / 12)
    data = json.loads(json.dumps(results.report.to_dict(), allow_nan=False))
    assert data["levels"][0]["cells"]["leaves"]["--"]["value"] == approx(2) and data["goals"]["g3"]["satisfied"] is True
    twin = pickle.loads(pickle.dumps(results)).report
    assert twin == results.report and set(twin.levels[0].cells) == set(results.report.levels[0].cells)


@pytest.mark.parametrize("kind", ["yaml", "json"])
def test_results_can_be_written(kind):
    stream = io.StringIO()
    solve(example(), load_solutions=False).write(ostream=stream, format=kind)
    assert "optimal" in stream.getvalue()


def test_loading_later():
    m = example()
    results = solve(m, load_solutions=False)
    assert m.x.value is None and results.report.goals["g1"].value == approx(0.75)
    m.solutions.load_from(results)
    assert (m.x.value, m.y.value) == approx((1, 4))


def test_bounds_of_a_maximised_objective():
    m = box(x=(0, 3))
    m.gain = pyo.Objective(expr=m.x / (m.x + 1), sense=pyo.maximize)
    problem = solve(m).problem
    assert problem.lower_bound == approx(0.75) and 0.75 <= problem.upper_bound <= 0.75 + 1e-6


def test_tee(capsys):
    solve(example())
    assert capsys.readouterr().out == ""
    solve(example(), tee=True)
    out = capsys.readouterr().out
    assert "Level 'level'" in out and "best 1.9166667" in out and "bound" in out and "gap" in out


def test_keywords_override_the_solvers_options_for_one_call():
    solver = pyo.SolverFactory("lfgp")
    solver.options["cells"] = "all"
    assert len(solver.solve(example(), cells="pruned").report.levels[0].steps) == 2
    assert len(solver.solve(example()).report.levels[0].steps) == 5


@pytest.mark.parametrize("subsolver", ["appsi_highs", pyo.SolverFactory("appsi_highs")])
def test_other_pyomo_subsolvers(subsolver):
    assert optimum(example(), subsolver=subsolver).levels[0].achievement == approx(23 / 12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_printed_attainable_target_is_met(sign):
    m = box(x=(0, 2))
    m.goal = FractionalGoal(expr=(0.666667, m.x / 3, None) if sign > 0 else (None, -m.x / 3, -0.666667))
    *_, value, result, _, _, printed = str(optimum(m)).split()
    assert (value, result) == (f"{sign * 2 / 3:.7g}", "MISSED")
    m.goal.set_value((float(printed), m.x / 3, None) if sign > 0 else (None, -m.x / 3, float(printed)))
    assert optimum(m).goals["goal"].satisfied


def test_infeasibility_mentions_min_denominator():
    m = box(x=(1, 2))
    m.goal = FractionalGoal(expr=1 / m.x >= 1, min_denominator=3)
    assert "min_denominator of 'goal'" in solve(m).solver.message
