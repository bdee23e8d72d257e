"""Every example runs as a script, and its answer is checked by other means."""

import itertools
import os
import runpy
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

EXAMPLES = Path(__file__).parents[1] / "examples"
PRINTS = {
    "paper": "Attainable targets: 0.75, 0, -0.75, 0.3333",
    "feed_blend": "optimal: 3 of 4 goals met",
    "repair_blend": "fibre_goal",
    "forest_plan": "habitat (priority 1, minimax): met",
    "optional_products": "not applicable",
    "parity": "Admitted",
    "project_portfolio": "Chosen: new line",
    "common_weights": "university",
    "target_sweep": "Saved target_sweep.png",
}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


def load(name):
    return runpy.run_path(str(EXAMPLES / f"{name}.py"))


@pytest.mark.parametrize("name", sorted(path.stem for path in EXAMPLES.glob("*.py")))
def test_runs_as_a_script(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert PRINTS[name] in capsys.readouterr().out


def test_paper():
    example = load("paper")
    m, results = example["main"]()
    graph = results.report.levels[0].cells
    values = {cell: value for cell, value in graph.nodes(data="value") if value is not None}
    assert graph.graph["crossing"] == ["phi3", "phi4"]
    assert values == approx({"++": 2.5, "+-": 23 / 12, "--": 2, "-+": 11 / 3})
    assert (m.x1.value, m.x2.value) == approx((1, 4))
    assert [goal.attainable_target for goal in results.report.goals.values()] == approx([0.75, 0, -1, 1 / 3])
    optimum, ends = example["linear_answers"](m)
    assert optimum == approx(7)
    assert np.array(ends) == approx(np.array([[1, 4, 23 / 12], [4, 3, 11 / 3]]))


def test_paper_needs_no_extra_and_no_glpk():
    code = (
        "import runpy, sys, pyomo.environ; sys.modules.update(matplotlib=None, dask=None); "
        "runpy.run_path(sys.argv[1])['main']()"
    )
    command = [sys.executable, "-c", code, str(EXAMPLES / "paper.py")]
    run = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PATH": ""})
    assert "really fall short by 3.67, against 1.92" in run.stdout, run.stderr


def test_feed_blend():
    example = load("feed_blend")
    m, results = example["main"]()
    kg = np.array([variable.value for variable in m.kg.values()])
    price, energy, protein, lysine, calcium, phosphorus, _ = kg @ np.array(list(example["FEEDS"].values()))
    assert kg.sum() == approx(1000)
    assert lysine / energy == approx(0.72) and 1.3 - 1e-7 <= calcium / phosphorus <= 1.6 + 1e-7
    assert results.report.levels[1].achievement == approx(protein / energy / 12.5 - 1)
    assert results.report.objective.value == approx(price)


def test_forest_plan():
    example = load("forest_plan")
    m, results = example["main"]()
    assert pyo.check_optimal_termination(results)
    area, missed = list(example["HECTARES"].values()), 0
    for t in example["PERIODS"]:
        mature, old = m.felled[t, 3].value, m.felled[t, 4].value
        area = [mature + old, area[0], area[1], area[2] - mature + area[3] - old]
        assert 230 * mature + 310 * old >= example["MILL"] - 1e-3 and area[3] >= 120 - 1e-6
        missed += t * max(0.9 - area[0] / area[3], area[0] / area[3] - 1.1, 0)
    assert results.report.levels[1].achievement == approx(missed) and missed > 0


def test_project_portfolio_against_every_choice():
    example = load("project_portfolio")
    m, _ = example["main"]()
    ranked = []
    for choice in itertools.product((0, 1), repeat=len(example["PROJECTS"])):
        chosen = dict(zip(example["PROJECTS"], choice, strict=True))
        assets, debt, sales, profit, exports = example["FIRM"] + choice @ np.array(list(example["PROJECTS"].values()))
        if assets - example["FIRM"][0] <= example["BUDGET"] and chosen["web shop"] <= chosen["warehouse"]:
            shares = np.array([profit / assets / 0.135, profit / sales / 0.12, exports / sales / 0.3])
            board = np.maximum(1 - shares, 0) @ [2, 1, 1]
            ranked.append((max(debt / (assets - debt) - 0.68, 0), board, -profit, choice))
    assert tuple(variable.value for variable in m.chosen.values()) == min(ranked)[-1]


def test_common_weights_against_a_grid():
    example = load("common_weights")
    found = {key: np.array([pyo.value(s) for s in m.score.values()]) for key, m in example["main"]().items()}
    data = np.array(list(example["CLINICS"].values()))
    a, b = np.mgrid[0.01:0.99:99j, 0.03:0.3:200j].reshape(2, -1, 1)
    scores = (b * data[:, 2] + (1 - b) * data[:, 3]) / (a * data[:, 0] + (1 - a) * data[:, 1])
    scores /= scores.max(axis=1, keepdims=True)
    assert found["minimax"].max() == approx(1) and found["weighted"].max() == approx(1)
    assert -1e-6 <= found["minimax"].min() - scores.min(axis=1).max() < 0.005
    assert -1e-6 <= found["weighted"].mean() - scores.mean(axis=1).max() < 0.005


def test_target_sweep():
    frame = load("target_sweep")["main"]()
    best = (0.6 * 2000 + 0.9 * 4000 + 8 * 400) / (3 * 2000 + 2.5 * 4000 + 18 * 400)  # the least bread, the most else
    assert set(frame["status"]) == {"optimal"}
    assert list(frame["margin.shortfall"]) == approx([max(target - best, 0) for target in frame["target"]], abs=1e-8)
    assert (frame["profit"].diff().dropna() <= 1e-4).all() and frame["profit"].iloc[-1] == approx(8000)
    assert Path("target_sweep.png").read_bytes().startswith(b"\x89PNG")


def test_pyomo_solve_command(tmp_path):
    if "pkg_resources" in Path(find_spec("pyomo.scripting.pyomo_main").origin).read_text():
        pytest.importorskip("pkg_resources")
    shutil.copytree(EXAMPLES / "command_line", tmp_path, dirs_exist_ok=True)
    pyomo = shutil.which("pyomo", path=sysconfig.get_path("scripts")) or "pyomo"
    run = subprocess.run([pyomo, "solve", "--solver=lfgp", "model.py", "data.dat"], capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "optimal: 3 of 4 goals met" in run.stdout
    # The two products with the best margins take 45 % of sales each: 0.45 * 0.35 + 0.45 * 0.3 + 0.1 * 0.2.
    assert ">= 0.3125" in run.stdout
    assert "Number of solutions: 1" in run.stdout and "Value" in next(tmp_path.glob("results.*")).read_text()


def test_the_repaired_blend_uses_all_the_good_stock_in_the_least_order():
    example = load("repair_blend")
    example["soften"]((m := example["build"]()).fibre)
    report = pyo.SolverFactory("lfgp").solve(m).report
    assert report.goals["fibre_goal"].value == approx((500 * 10 + 60 * 42 + 120 * 9 + 120 * 2) / 800)
