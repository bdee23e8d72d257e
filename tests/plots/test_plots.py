"""What each plot draws, read back from its axes."""

import io
import itertools
import runpy
import subprocess
import sys
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

from pyomo_lfgp import FractionalGoal, LFGPError, PriorityLevel, plots, study

matplotlib.use("Agg")
paper = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "paper.py"))["build"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def solve(m, **options):
    return pyo.SolverFactory("lfgp").solve(m, **options)


def line(ax, label):
    (found,) = (own for own in ax.lines if own.get_label() == label)
    return found.get_xydata()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def ticks(ax):
    return [text.get_text() for text in ax.get_yticklabels()]


def cell_labels(ax):
    return sorted(text.get_text().replace("\N{THIN SPACE}", "").replace("−", "-") for text in ax.texts)


def area(patch):
    x, y = patch.get_xy().T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def assert_readable(ax):
    """The rows' labels are inside the figure, large enough, and clear of each other."""
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in ax.get_yticklabels()]
    assert all(box.x0 >= 0 and box.x1 <= ax.figure.bbox.x1 for box in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))
    assert min(text.get_fontsize() for text in ax.get_yticklabels()) >= 8


def test_attainment_bars_are_percentages_of_the_targets():
    m = paper()
    results = solve(m)
    for source in (results, results.report, m):
        ax = plots.attainment(source)
        assert [bar.get_width() for bar in ax.containers[0]] == approx([-25, -100, 25, -200 / 3])
        assert ticks(ax) == ["level 1", "phi1", "phi2", "phi3", "phi4"]


def test_attainment_of_other_relations():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(2, 2))
    m.g = FractionalGoal(range(5), rule=lambda m, i: [m.x <= 4, m.x <= 1.6, (1, m.x, 3), m.x == 0, m.x >= 0.01][i])
    ax = plots.attainment(m)
    assert [bar.get_width() for bar in ax.containers[0]] == approx([-50, 25, 0, 200, 200])
    assert "of 1 if it is 0" in ax.get_xlabel()


def test_seventy_long_names_stay_readable_and_apart():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 30))
    names = [f"the northern district number {i} of the company's wholesale division" for i in range(70)]
    m.share = FractionalGoal(names, rule=lambda m, name: m.x >= names.index(name))
    ax = plots.attainment(m)
    assert len(set(ticks(ax))) == 71
    assert_readable(ax)


def test_partition_of_the_papers_example():
    m = paper()
    ax = plots.partition(m, solve(m, cells="all"))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x1", "x2")
    assert cell_labels(ax) == ["++\n2.5", "+-\n1.917", "-+\n3.667", "--\n2"]
    assert sorted(map(area, ax.patches)) == approx([0.5, 2, 2, 4.5])
    assert line(ax, "phi3")[:, 1] == approx(3)
    assert line(ax, "phi4").sum(axis=1) == approx(7)
    assert line(ax, "optimum")[0] == approx([1, 4])


def test_partition_finds_the_optimum_whatever_the_model_holds():
    m = paper()
    unloaded = solve(m, load_solutions=False)
    for results in (None, unloaded, unloaded.report):
        assert line(plots.partition(m, results), "optimum")[0] == approx([1, 4])
        assert m.x1.value is None and m.x2.value is None
    m.x1.value = m.x2.value = 3
    assert line(plots.partition(m, unloaded.report), "optimum")[0] == approx([1, 4])
    assert m.x1.value == m.x2.value == 3


def test_partition_cuts_what_earlier_levels_leave():
    m = paper()
    m.first = PriorityLevel(priority=0)
    m.phi3.level = m.first
    ax = plots.partition(m)
    assert sorted(map(area, ax.patches)) == approx([0.5, 2, 4.5, 4.5])
    assert "left by earlier levels" in legend(ax) and "1. phi4 just met" in legend(ax)
    assert "1. phi3 just met" in legend(plots.partition(m, level=m.first))
    with pytest.raises(LFGPError, match=r"no active level 7.*'first'"):
        plots.partition(m, level=7)


def test_partition_of_an_unbounded_set_shows_its_corners():
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.c = pyo.Constraint(expr=m.x + 2 * m.y >= 4000)
    m.a, m.b = FractionalGoal(expr=m.x / (m.y + 1000) <= 2), FractionalGoal(expr=m.y <= 3000)
    ax = plots.partition(m)
    assert 8000 < ax.get_xlim()[1] < 20_000 and 3000 < ax.get_ylim()[1] < 8000
    assert cell_labels(ax) == ["++", "+-", "-+", "--"]


def test_partition_of_integer_and_flat_sets():
    m = paper()
    m.x1.domain = m.x2.domain = pyo.Integers
    points = {tuple(point) for point in line(plots.partition(m), "integer points")}
    assert points == {(a, b) for a in range(5) for b in range(5) if a + b >= 5}
    m.x2.domain = pyo.Reals
    across = line(plots.partition(m), "integer points")[:, 0]
    assert set(across[np.isfinite(across)].round(9)) == {1, 2, 3, 4}
    m = paper()
    m.flat = pyo.Constraint(expr=m.x1 == 2.5)
    assert [label.split()[0] for label in cell_labels(plots.partition(m))] == ["+", "-"]


def test_partition_refusals():
    m = paper()
    m.x1.fix(2)
    with pytest.raises(LFGPError, match=r"two variables, but this one uses 1 \(x2\)"):
        plots.partition(m)
    m = paper()
    m.impossible = pyo.Constraint(expr=m.x1 + m.x2 >= 9)
    with pytest.raises(LFGPError, match="hard constraints are infeasible"):
        plots.partition(m)
    with pytest.raises(LFGPError, match="'infeasible' without a plan"):
        plots.attainment(m)
    with pytest.raises(LFGPError, match="but got str"):
        plots.attainment("report")


def test_cells_takes_results_a_report_a_level_or_a_graph():
    results = solve(paper(), cells="all")
    level = results.report.levels[0]
    for source in (results, results.report, level, level.cells):
        ax = plots.cells(source)
        assert ticks(ax) == ["++  solved  2.5", "+-  solved  1.917", "-+  solved  3.667", "--  solved  2"]
        assert legend(ax) == ["4 solved", "best"]


def test_cells_of_a_single_node():
    m = paper()
    m.phi3.deactivate()
    m.phi4.deactivate()
    assert ticks(plots.cells(m)) == ["solved  1.25"]


@pytest.mark.parametrize("depth", [6, 9])
def test_cells_of_a_large_graph(depth):
    graph, leaves = nx.DiGraph(crossing=[f"goal[{i}]" for i in range(depth)]), ["*" * depth]
    for i in range(depth):
        edges = [(node, node.replace("*", sign, 1)) for node in leaves for sign in "+-"]
        graph.add_edges_from(edges, goal=f"goal[{i}]")
        leaves = [child for _, child in edges]
    statuses = ["solved", "pruned", "empty", "open"]
    for i, leaf in enumerate(leaves):
        graph.nodes[leaf].update(status=statuses[i % 4], bound=1.0, value=1.0 + i)
    ax = plots.cells(graph)
    assert legend(ax) == [*(f"{len(leaves) // 4} {status}" for status in statuses), "best"]
    assert list(line(ax, "pruned")[:, 1]) == list(range(1, len(leaves), 4))
    assert_readable(ax)


def test_cells_explains_a_level_without_a_graph():
    m = paper()
    m.fair = PriorityLevel(priority=1, method="minimax")
    report = solve(m).report
    for source in (report, report.levels[0], report.levels[0].cells):
        with pytest.raises(LFGPError, match='cells="all"'):
            plots.cells(source)
    with pytest.raises(LFGPError, match="Level 'fair'"):
        plots.cells(report, level=1)


def test_tradeoff_draws_the_frame_and_joins_only_continuous_points():
    m = paper()
    frame = study.tradeoff(m, m.phi2, m.phi4, points=5)
    ax = plots.tradeoff(frame)
    assert ax.lines[0].get_xydata() == approx(frame.to_numpy())
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.lines[0].get_linestyle()) == ("phi2", "phi4", "-")
    assert "phi4: target ≥ 1" in legend(ax)
    m.x1.domain = m.x2.domain = pyo.Integers
    assert plots.tradeoff(study.tradeoff(m, m.phi2, m.phi4, points=3)).lines[0].get_linestyle() == "None"
    assert legend(plots.tradeoff({"a": [1], "b": [2]})) == ["the only efficient point"]
    with pytest.raises(LFGPError, match="has 3 columns"):
        plots.tradeoff({"a": [1], "b": [2], "c": [3]})


def test_names_stay_text_and_the_given_axes_are_used():
    m, name = paper(), r"_cost $\nonsense^^$"
    for old, new in (("phi4", name), ("x1", name + "x")):
        component = m.component(old)
        m.del_component(component)
        m.add_component(new, component)
    goal, results = m.component(name), solve(m, cells="all")
    figure, axes = plt.subplots(4)
    assert plots.attainment(results, ax=axes[0]) is axes[0]
    assert plots.partition(m, results, ax=axes[1]) is axes[1]
    assert plots.cells(results, ax=axes[2]) is axes[2]
    assert plots.tradeoff(study.tradeoff(m, goal, m.phi2, points=3), ax=axes[3]) is axes[3]
    figure.savefig(io.BytesIO())  # mathtext would fail on this name
    assert plt.get_fignums() == [figure.number]
    assert goal.name in ticks(axes[0]) and f"{goal.name}: target ≥ 1" in legend(axes[3])


def test_without_matplotlib_the_error_names_the_extra():
    code = "import sys; sys.modules['matplotlib'] = None; from pyomo_lfgp import plots; plots.attainment(None)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "MissingExtraError" in run.stderr and "[plots]" in run.stderr
