"""The keywords, results and signals that frameworks expect of any solver."""

import asyncio
import signal

import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from helpers import example, hard_level, optimum, solve

from pyomo_lfgp import LFGPError, evaluate, study
from pyomo_lfgp.search.tree import Search


def test_keywords_that_frameworks_pass():
    results = solve(example(), warmstart=False, suffixes=[], logfile=None, save_results=False, keepfiles=False)
    assert results.solver.time == results.report.time > 0


def test_a_number_in_the_options_may_be_text():
    assert solve(hard_level(), options={"timelimit": "0.1", "gap": "1e-3"}).report.status == "maxTimeLimit"
    with pytest.raises(LFGPError, match="gap='small' is not valid"):
        solve(example(), options={"gap": "small"})


@pytest.mark.parametrize("tee", [False, True])
def test_a_log_file_gets_what_tee_prints(tmp_path, capsys, tee):
    (path := tmp_path / "Łódź.log").write_text("the last solve")
    report = optimum(example(), logfile=path, tee=tee)
    text = path.read_text(encoding="utf-8")
    assert text.startswith("Level 'level'") and str(report) in text
    assert capsys.readouterr().out == text * tee


def test_a_log_file_that_cannot_be_written(tmp_path):
    with pytest.raises(LFGPError, match=r"logfile=.*cannot be written"):
        solve(example(), logfile=tmp_path / "no folder" / "solve.log")


@pytest.mark.parametrize(
    ("theirs", "ours"),
    [
        ("mipgap", "gap"),
        ("MIPGap", "gap"),
        ("time_limit", "timelimit"),
        ("sec", "timelimit"),
        ("threads", "subsolver_"),
    ],
)
def test_another_solvers_option_names_ours(theirs, ours):
    with pytest.raises(LFGPError, match=f"no option '{theirs}'. Use {ours}"):
        solve(example(), options={theirs: 1})


@pytest.mark.parametrize("option", [{"warmstart": True}, {"suffixes": ["dual"]}, {"logfile": "solve.log"}])
def test_a_sweep_refuses_what_is_for_one_solve(option):
    with pytest.raises(LFGPError, match=f"sweep does not take {next(iter(option))}="):
        study.sweep(lambda n: example(), [{"n": 1}], **option)


@pytest.mark.parametrize("call", [solve, evaluate, lambda m: study.sweep(m, [{"p": 1}])])
def test_a_kernel_model_is_told_what_it_is(call):
    with pytest.raises(LFGPError, match=r"pyomo\.kernel model"):
        call(kernel.block())


def test_ctrl_c_under_asyncio(monkeypatch):
    run = Search.run

    def interrupted(*arguments):
        monkeypatch.undo()
        signal.raise_signal(signal.SIGINT)
        return run(*arguments)

    async def main():
        handler, results = signal.getsignal(signal.SIGINT), solve(hard_level(), timelimit=30)
        assert signal.getsignal(signal.SIGINT) is handler
        return results

    monkeypatch.setattr(Search, "run", interrupted)
    assert asyncio.run(main()).solver.termination_condition == pyo.TerminationCondition.userInterrupt
