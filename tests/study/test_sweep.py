"""`sweep` in the caller's process: its rows, its columns, and what it refuses."""

import io
import math
import signal
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from fixtures.sweep_models import blend

from pyomo_lfgp import FractionalGoal, LFGPError
from pyomo_lfgp.clock import Clock
from pyomo_lfgp.lexicographic import attempts
from pyomo_lfgp.lexicographic.audit import audited
from pyomo_lfgp.plugins import solver
from pyomo_lfgp.plugins.solver import LFGPSolver
from pyomo_lfgp.study import grid, sweep

RESULTS = ["status", "error", "seconds", "first.achievement", "ratio.value", "ratio.shortfall"]


def run(model, scenarios, **keywords):
    return sweep(model, scenarios, progress=False, **keywords)


def printed(model):
    model.pprint(text := io.StringIO())
    return text.getvalue()


@pytest.fixture
def refused(monkeypatch):
    """Runs a sweep that must fail before any solve, and returns the message."""
    solves = []
    monkeypatch.setattr(LFGPSolver, "solve", lambda *given, **_: solves.append(given))

    def attempt(model, scenarios, **keywords):
        with pytest.raises(LFGPError) as caught:
            run(model, scenarios, **keywords)
        assert not solves
        return str(caught.value)

    return attempt


def test_grid_is_a_product_with_the_last_axis_fastest():
    assert grid(a=np.arange(2), b=iter("xy")) == [{"a": a, "b": b} for a in (0, 1) for b in "xy"]
    assert type(grid(a=np.arange(2))[0]["a"]) is int
    assert grid(a=[1], b=[]) == []


@pytest.mark.parametrize("axis", [3, "high", {"a": 1}])
def test_grid_refuses_an_axis_that_is_one_value(axis):
    with pytest.raises(LFGPError, match="axis target="):
        grid(target=axis)


@pytest.mark.parametrize(("model", "cap"), [(blend(), "limit[cap]"), (blend, "cap")], ids=["model", "function"])
def test_rows_come_in_input_order(model, cap):
    frame = run(model, (row for row in grid(target=[6, 3], **{cap: [4, 10]})), record=["amount", "total", "most"])
    assert list(frame) == ["target", cap, *RESULTS, "amount[x]", "amount[y]", "total", "most"]
    assert list(frame.status) == ["optimal"] * 4
    assert frame.error.isna().all() and (frame.seconds > 0).all()
    assert list(frame["ratio.value"]) == pytest.approx([2, 5, 2, 5])
    assert list(frame["ratio.shortfall"]) == pytest.approx([4, 1, 1, 0])
    assert list(frame["first.achievement"]) == pytest.approx([8, 2, 2, 0])
    assert list(frame.total) == pytest.approx([6, 12, 6, 12])
    assert list(frame.most) == list(frame["amount[x]"]) == pytest.approx([4, 10, 4, 10])


@pytest.mark.parametrize(("model", "cap"), [(blend(), "limit[cap]"), (blend, "cap")], ids=["model", "function"])
def test_a_value_left_out_is_the_models_own(model, cap):
    frame = run(model, [{cap: 2}, {"target": 9}, {}])
    assert list(frame["ratio.shortfall"]) == pytest.approx([3 - 1, 9 - 4, 0])
    assert list(frame[cap]) == [2, 8, 8] and list(frame.target) == [3, 9, 3]


def test_a_frames_index_and_types_are_kept():
    index = pd.MultiIndex.from_tuples([("dry", 1), ("dry", 1), ("wet", 2)], names=["season", "run"])
    given = pd.DataFrame({"target": pd.array([5, 6, 7], "Int64"), "cap": np.float32([4, 6, 8])}, index=index)
    before, seen = given.copy(), []
    frame = run(lambda target, cap: seen.append(type(target)) or blend(target, cap), given)
    pd.testing.assert_frame_equal(frame[["target", "cap"]], before)
    pd.testing.assert_frame_equal(given, before)
    assert list(frame["ratio.shortfall"]) == pytest.approx([3, 3, 3]) and seen == [int] * 3


def test_the_callers_model_is_left_as_it_was():
    m = blend()
    m.sparse = pyo.Param([1, 2], default=5, mutable=True)
    m.amount["x"].value = 1.5
    before = printed(m)
    run(m, [{"target": 9, "sparse[1]": 1}, {"limit[floor]": 11}, {"limit[floor]": 0}], record=["sparse"])
    assert printed(m) == before


@pytest.mark.parametrize("moment", ["in an LP", "after the last LP", "outside the solver's handler"])
def test_ctrl_c_stops_the_sweep(monkeypatch, moment):
    m, solve, check, solves = blend(), LFGPSolver.solve, Clock.check, []

    def interrupted(self, model, **options):
        solves.append(model)
        results = solve(self, model, **options)
        if moment != "in an LP":
            signal.raise_signal(signal.SIGINT)
        return results

    monkeypatch.setattr(LFGPSolver, "solve", interrupted)
    if moment == "in an LP":
        monkeypatch.setattr(Clock, "check", lambda clock: signal.raise_signal(signal.SIGINT) or check(clock))
    if moment == "after the last LP":
        monkeypatch.setattr(LFGPSolver, "solve", lambda *given, **options: solves.append(0) or solve(*given, **options))
        monkeypatch.setattr(attempts, "audited", lambda *given: signal.raise_signal(signal.SIGINT) or audited(*given))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(m, grid(target=[5, 6]))
    finally:
        signal.signal(signal.SIGINT, handler)
    assert len(solves) == 1 and m.target.value == 3 and m.amount["x"].value is None


def test_no_result_is_stale():
    m = blend()
    m.unused, m.pinned = pyo.Var(initialize=4), pyo.Var(initialize=6)
    m.pinned.fix()
    m.amount.set_values({"x": 1, "y": 1})
    frame = run(m, grid(**{"limit[floor]": [2, 11]}), record=["amount[y]", "total", "unused", "pinned", "target"])
    assert list(frame.status) == ["optimal", "infeasible"]
    assert frame.loc[1, ["first.achievement", "ratio.value", "ratio.shortfall", "amount[y]", "total"]].isna().all()
    assert frame.unused.isna().all() and list(frame.pinned) == [6, 6] and list(frame.target) == [3, 3]


def test_a_scenario_that_raises_is_an_error_row():
    def build(case: str):
        cases = {"raises": lambda: 1 / 0, "exits": lambda: sys.exit(2), "nothing": lambda: None}
        return (cases | {"zero": lambda: blend(floor=0), "fine": blend})[case]()

    frame = run(build, grid(case=["raises", "exits", "nothing", "zero", "fine"]), record=["total"])
    assert list(frame.status) == ["error"] * 4 + ["optimal"]
    kinds = ["ZeroDivisionError", "SystemExit", "ModelError", "DenominatorError"]
    assert [error.partition(":")[0] for error in frame.error[:4]] == kinds
    assert list(frame.total.isna()) == [True] * 4 + [False]


def test_a_param_without_a_value_stays_so_for_other_scenarios():
    m = blend()
    m.extra = pyo.Param(mutable=True, within=pyo.PositiveReals)
    m.tighter = pyo.Constraint(expr=m.amount["x"] <= m.extra)
    frame = run(m, [{"extra": Decimal(6)}, {}, {"extra": -1}, {"extra": 2}])
    assert list(frame.status) == ["optimal", "error", "error", "optimal"]
    assert list(frame["ratio.value"]) == pytest.approx([3, math.nan, math.nan, 1], nan_ok=True)


@pytest.mark.parametrize("scenarios", [[], [{"limit[floor]": 0}]], ids=["none", "all errors"])
def test_the_columns_are_there_when_nothing_was_solved(scenarios):
    frame = run(blend(), scenarios, record="total")
    assert len(frame) == len(scenarios) and list(frame)[-7:] == [*RESULTS, "total"]


def test_models_of_different_shapes_share_one_table():
    def build(n):
        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(n), bounds=(0, n))
        m.g = FractionalGoal(range(n), rule=lambda m, i: m.x[i] >= 5)
        return m

    frame = run(build, grid(n=[1, 2]), record=["x"])
    assert list(frame["level 1.achievement"]) == pytest.approx([4, 6])
    assert list(frame["g[1].shortfall"]) == pytest.approx([math.nan, 3], nan_ok=True)
    assert list(frame["x[1]"]) == pytest.approx([math.nan, 2], nan_ok=True)


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("site.price[wheat,1]", ("wheat", 1)),
        (" site.price['wheat', 1] ", ("wheat", 1)),
        ("site.price[wheat,'1']", ("wheat", "1")),
        ('site.price["durum, dry",2]', ("durum, dry", 2)),
        ("site.price[farmer's [best],2.5]", ("farmer's [best]", 2.5)),
        ("site.price[blé *,3]", ("blé *", 3)),
    ],
)
def test_names_of_members_and_blocks(name, key):
    keys = [("wheat", 1), ("durum, dry", 2), ("farmer's [best]", 2.5), ("blé *", 3)]
    keys += [key] * (key not in keys)
    m = blend()
    m.site = pyo.Block()
    m.site.price = pyo.Param(keys, default=10, mutable=True)
    m.tighter = pyo.Constraint(expr=m.amount["x"] <= m.site.price[key])
    assert run(m, [{name: 5}])["ratio.value"][0] == pytest.approx(2.5)


def test_a_block_is_swept_alone():
    m = pyo.ConcreteModel()
    m.part, m.other = blend(), blend(floor=11)
    frame = run(m.part, [{"part.target": 7}])
    assert frame["part.ratio.shortfall"][0] == pytest.approx(3) and m.part.amount["x"].value is None


def test_record_takes_components_and_members_of_immutable_params():
    m = blend()
    m.cost = pyo.Param(["a", "b"], initialize={"a": 1.5, "b": "none"}, within=pyo.Any)
    frame = run(m, [{}], record=[m.amount["x"], "cost[a]", "cost['b']"])
    assert frame.iloc[0, -3:].to_dict() == {"amount[x]": pytest.approx(8), "cost[a]": 1.5, "cost[b]": "none"}


def test_a_result_never_overwrites_a_scenarios_column():
    assert list(run(blend(), [{"target": 5}], record=["target"])) == ["target", *RESULTS]
    frame = run(lambda total: blend(cap=total), [{"total": 4}], record=["total"])
    assert (frame.total[0], frame["total.result"][0]) == (4, pytest.approx(6))


def test_options_reach_the_solver():
    assert run(blend(), [{}], timelimit=0).status[0] == "maxTimeLimit"
    assert run(blend(), [{}], options={"timelimit": 0}).status[0] == "maxTimeLimit"


def test_progress_bar(capsys):
    sweep(blend(), grid(**{"limit[floor]": [0, 1]}))
    shown = capsys.readouterr().err
    assert "2/2" in shown and "errors=1" in shown
    run(blend(), [{}])
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        ({"targte": 1}, "Did you mean 'target'"),
        ({"limit[cpa]": 1}, "Did you mean 'limit[cap]'"),
        ({"limit": 1}, "such as 'limit[cap]'"),
        ({"constant": 1}, "mutable=True"),
        ({"amount[x]": 1}, "is a Var"),
        ({"limit[cap]": 1, "limit['cap']": 2}, "the same Param"),
        ({"status": 1}, "own columns"),
        ({"target;limit[cap]": "1;2"}, "separator"),
        ({0: 1}, "with a string"),
    ],
)
def test_bad_names_are_refused(refused, scenario, words):
    m = blend()
    m.constant, m.status = pyo.Param(initialize=1), pyo.Param(initialize=1, mutable=True)
    assert words in refused(m, [{"target": 1}, scenario])


@pytest.mark.parametrize("model", [blend(), blend], ids=["model", "function"])
@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"timelimt": 1}, "Did you mean 'timelimit'"),
        ({"gap": -1}, "gap=-1"),
        ({"subsolver": "no-such-solver"}, "no-such-solver"),
        ({"subsolver_options": {"no_such_option": 1}}, "no_such_option"),
        ({"load_solutions": False}, "load_solutions"),
        ({"record": ["totl"]}, "Did you mean 'total'"),
        ({"record": ["ratio"]}, "FractionalGoal"),
        ({"record": [3]}, "record holds 3"),
        ({"workers": 0}, "workers=0"),
        ({"workers": 1.5}, "workers=1.5"),
        ({"executor": "dask"}, "executor='dask'"),
        ({"checkpoint": True}, "checkpoint=True"),
    ],
)
def test_bad_arguments_are_refused(refused, model, keywords, words):
    assert words in refused(model, [{"target": 1}], **keywords)


def test_other_bad_input_is_refused(refused):
    assert "grid(" in refused(blend(), {"target": [1, 2]})
    assert "read_csv" in refused(blend(), "scenarios.csv")
    assert "Row 0" in refused(blend(), [1, 2])
    assert "two columns" in refused(blend(), pd.DataFrame([[1, 2]], columns=["target", "target"]))
    assert "create_instance" in refused(pyo.AbstractModel(), [{}])
    assert "Did you mean 'target'" in refused(blend, [{"targte": 1}])
    assert "row 1, column 'a': no value" in refused(lambda a: blend(a), [{"a": 1}, {}])
    m = blend()
    m.error = pyo.Var()
    assert "own columns" in refused(m, [{}], record=["error"])


@pytest.mark.parametrize("model", [blend(), blend], ids=["model", "function"])
@pytest.mark.parametrize("cell", [None, math.nan, pd.NA, pd.NaT, "", " ", "0,5", "0.5", "5%", "n/a"], ids=repr)
def test_bad_cells_are_reported_by_row_and_column(refused, model, cell):
    assert "row 1, column 'target'" in refused(model, [{"target": 1}, {"target": cell}])
    table = pd.DataFrame({"target": [1, cell]}, index=["low", "high"])
    assert "row 'high', column 'target'" in refused(model, table)


@pytest.mark.parametrize("model", [blend(), blend], ids=["model", "function"])
def test_the_cell_that_spoiled_a_column_comes_first(refused, model):
    table = pd.read_csv(io.StringIO("target\n" + "1.5\n" * 30 + '"0,5"\n'))
    lines = refused(model, table).splitlines()
    assert "row 30, column 'target': '0,5'" in lines[1] and "and 21 more" in lines[-2]


@pytest.mark.parametrize("model", [blend(), blend], ids=["model", "function"])
@pytest.mark.parametrize(
    ("text", "keywords", "words"),
    [
        ("name;target\nlow;1\nhigh;2\n", {"index_col": 0}, "sep=';'"),
        ("name\ttarget\nlow\t1\n", {"index_col": 0}, r"sep='\t'"),
        ("name\n1\n2\n", {"index_col": 0}, "index_col="),
        ("limit[cap]|target\n1|2\n", {}, "sep='|'"),
        (",target\nlow,1\n", {}, "index_col=0"),
        ("target,\n1,\n", {}, "axis=1"),
        ("My study,\nname,target\nlow,1\n", {}, "'My study'"),
        ("name,target\nlow,1\n,\n", {"index_col": 0}, 'dropna(how="all")'),
        ("name,target\nlow,1\nhigh,\n", {"index_col": 0}, "Fill in"),
        ("target\n11%\n0.2\n", {}, '0.11 for "11%"'),
        ("target\n$3\n", {}, "currency"),
        ("target\n(4)\n", {}, "such as -1200.5"),
        ("target\n1 200\n", {}, "or space"),
        ("target\n1\n", {"dtype": str}, "to_numeric"),
    ],
)
def test_the_advice_fits_the_file(refused, model, text, keywords, words):
    message = refused(model, pd.read_csv(io.StringIO(text), **keywords))
    assert words in message and "decimal=" not in message


@pytest.mark.parametrize("cell", ["0,125", "1,250"])
def test_commas_in_numbers(refused, cell):
    message = refused(blend(), [{"target": cell}])
    assert "column 'target'" in message and 'decimal=","' in message and 'thousands=","' in message


def test_a_blank_row_is_reported_once(refused):
    table = pd.read_csv(io.StringIO("target,limit[cap]\n5,8\n,\n6,8\n"))
    assert refused(blend(), table).splitlines()[1:-1] == ["  row 1: the row is blank"]
    table = pd.read_csv(io.StringIO("name,target,limit[cap]\nlow,5,8\n,,\n"), index_col=0)
    assert "the row at position 1: the row is blank" in refused(blend(), table)


def test_solves_in_a_sweep_show_no_progress_of_their_own(monkeypatch):
    seen, open_session = [], solver.open_session
    monkeypatch.setattr(solver, "open_session", lambda m, options: seen.append(options) or open_session(m, options))
    sweep(blend(), [{}], options={"progress": True})
    assert [options.progress for options in seen] == [False]


def test_a_function_gets_text_and_none_where_it_asks_for_them(refused):
    seen = []

    def build(crop, code: str, cap=None, rate: float = 1):
        seen.append((crop, code, cap))
        return blend()

    run(build, [{"crop": "wheat", "code": "007", "cap": None}, {"crop": "2-row barley", "code": "1,2", "cap": 4}])
    assert seen == [("wheat", "007", None), ("2-row barley", "1,2", 4)]


def test_a_function_is_not_given_text_that_may_be_a_number(refused):
    def build(size, rate: float = 1):
        return blend()

    assert "column 'size': '0,5'" in refused(build, [{"size": "0,5"}, {"size": "1,5"}])
    assert "column 'rate': 'high'" in refused(build, [{"size": 1, "rate": "high"}])
    assert "column 'target': [1]" in refused(blend(), [{"target": [1]}])


def test_heavy_packages_load_only_when_used():
    code = "import sys, pyomo_lfgp.study; print({'pandas', 'tqdm', 'dask', 'distributed'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_a_set_that_was_made_from_a_dicts_keys_is_cloned_without_an_error(caplog):
    m = pyo.ConcreteModel()
    m.flows, m.most = pyo.Set(initialize={("a", "b"): 1}.keys(), dimen=2), pyo.Param(initialize=1, mutable=True)
    m.x = pyo.Var(m.flows, bounds=(0, m.most))
    m.goal = FractionalGoal(expr=m.x["a", "b"] >= 5)
    assert list(sweep(m, [{"most": 2}], progress=False)["goal.shortfall"]) == [3] and not caplog.records
    m.clone()
    assert "uncopyable" in caplog.text
