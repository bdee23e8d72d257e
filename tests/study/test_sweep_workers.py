"""`sweep` on local processes, on executors and on a Dask cluster."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import types
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from fixtures.sweep_models import Witness, blend, deadly

from pyomo_lfgp import LFGPError
from pyomo_lfgp.study import grid, sweep

SCENARIOS = grid(target=[3, 5, 7], **{"limit[floor]": [1, 0, 11, 4], "limit[cap]": [4, 8]})
TARGETS = [5, 6, 13, 7, 8, 9]
SCRIPT = """
import os, sys, time
import pyomo.environ as pyo
from pyomo_lfgp import FractionalGoal
from pyomo_lfgp.study import grid, sweep

print("started")
BEST = 4

def build(target):
    print("noise")
    if target < 0:
        print("waiting", file=sys.stderr, flush=True)
        time.sleep(600)
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, BEST))
    m.g = FractionalGoal(rule=lambda m: m.x >= target)
    return m

frame = sweep(build, grid(target=map(int, sys.argv[1:])), workers=2, progress=False)
print(frame["g.shortfall"].round(6).tolist())
"""


def run(model, scenarios, **keywords):
    return sweep(model, scenarios, progress=False, **keywords)


def spawning(count):
    return ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))


def check_like_serial_and_sent_once(folder, **placement):
    m = blend()
    m.witness = Witness(folder)
    frame = run(m, SCENARIOS, record=["amount"], **placement)
    serial = run(m, SCENARIOS, record=["amount"])
    pd.testing.assert_frame_equal(frame.drop(columns="seconds"), serial.drop(columns="seconds"), check_exact=True)
    assert set(frame.status) == {"optimal", "infeasible", "error"}
    assert m.amount["x"].value is None
    processes = [file.name.partition("-")[0] for file in folder.iterdir()]
    assert 1 <= len(processes) == len(set(processes)) <= 2


def check_only_the_killer_fails(**placement):
    frame = run(deadly, grid(target=TARGETS), **placement)
    assert list(frame.status) == ["error" if target == 13 else "optimal" for target in TARGETS]
    assert list(frame["ratio.shortfall"].dropna()) == pytest.approx([1, 2, 3, 4, 5])
    return frame.error[TARGETS.index(13)]


class Watched:
    """An executor that notes how much it is given."""

    def __init__(self, executor):
        self.executor, self._max_workers = executor, executor._max_workers
        self.futures, self.most_in_flight, self.large = [], 0, 0

    def submit(self, function, *arguments):
        self.large += any(isinstance(argument, bytes) and len(argument) > 1000 for argument in arguments)
        self.futures.append(self.executor.submit(function, *arguments))
        self.most_in_flight = max(self.most_in_flight, sum(not future.done() for future in self.futures))
        return self.futures[-1]


def test_local_workers(tmp_path):
    check_like_serial_and_sent_once(tmp_path, workers=2)


def test_a_local_worker_dies():
    assert "exit code 7" in check_only_the_killer_fails(workers=2)


def test_a_daemon_may_have_workers(monkeypatch):
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)
    assert list(run(blend(), [{}], workers=2).status) == ["optimal"] and multiprocessing.current_process().daemon


def test_record_is_checked_on_a_worker():
    with pytest.raises(LFGPError, match="Did you mean 'total'"):
        run(deadly, grid(target=[13, 5]), workers=2, record=["totl"])


def test_threads(tmp_path):
    with ThreadPoolExecutor(3) as executor:
        check_like_serial_and_sent_once(tmp_path, executor=(watched := Watched(executor)))
        assert executor.submit(abs, -1).result() == 1
    assert watched.most_in_flight <= 3 and watched.large <= 3


def test_a_process_pool_and_its_breaking(tmp_path, caplog):
    with spawning(2) as executor:
        check_like_serial_and_sent_once(tmp_path, executor=(watched := Watched(executor)))
        assert watched.most_in_flight <= 2 and watched.large <= 4
        assert "exit code 7" in check_only_the_killer_fails(executor=executor)
    assert "goes on with" in caplog.text


def test_dask_and_a_worker_that_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        pytest.importorskip("dask").config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as cluster,
        distributed.Client(cluster) as client,
    ):
        check_like_serial_and_sent_once(tmp_path, executor=client)
        assert "KilledWorker" in check_only_the_killer_fails(executor=client)
        assert client.submit(abs, -1).result() == 1


def test_a_closed_executor_is_refused():
    with ThreadPoolExecutor(1) as executor:
        pass
    with pytest.raises(LFGPError, match="still open"):
        run(blend(), [{}], executor=executor)


def test_what_cannot_be_pickled_is_refused():
    lock = threading.Lock()
    with pytest.raises(LFGPError, match="cannot be sent to a worker"):
        run(lambda: lock and blend(), [{}], workers=2)


def test_a_module_that_workers_lack_is_named(monkeypatch):
    module = types.ModuleType("only_here")
    exec("def build(): pass", module.__dict__)
    monkeypatch.setitem(sys.modules, "only_here", module)
    with pytest.raises(LFGPError, match=r"cannot load the model.*only_here"):
        run(module.build, [{}], workers=2)


def test_a_worker_that_cannot_start_stops_the_sweep(monkeypatch, tmp_path):
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    with pytest.raises(LFGPError, match="could not start"):
        run(blend(), [{}] * 50, workers=2)


@pytest.mark.parametrize("source", ["study.py", "-"], ids=["script", "stdin"])
def test_no_main_guard_is_needed(tmp_path, source):
    Path(tmp_path, "study.py").write_text(SCRIPT)
    command = [sys.executable, source, "5", "7", "3"]
    done = subprocess.run(command, input=SCRIPT, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.stdout == "started\n[1.0, 3.0, 0.0]\n", done.stderr


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_busy_workers_end_with_their_caller(ending):
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SCRIPT
    with subprocess.Popen([sys.executable, "-c", code, "-1"], stderr=subprocess.PIPE, text=True) as caller:
        assert "waiting\n" in caller.stderr
        caller.send_signal(signal.Signals[ending])
        # The worker shares this pipe, which therefore ends only when both processes have.
        rest = caller.communicate(timeout=60)[1]
    assert ("KeyboardInterrupt" in rest) == (ending == "SIGINT")
