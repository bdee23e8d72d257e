"""The line of progress: where and when it shows, what it says, and that it leaves nothing behind."""

import io
import os
import re
import select
import sys
import threading

import pyomo.environ as pyo
import pytest
from helpers import achievement, solve, two_optima
from planning import TICK, Plants, Ticks, watch
from pytest import approx

from pyomo_lfgp import study
from pyomo_lfgp.errors import OptionError
from pyomo_lfgp.plugins import progress

FAILSAFE = 60
"""The seconds after which a test that would hang fails."""
LINE = re.compile(r"Level 'level': best (\S+), bound (\S+), gap (\S+) %, (\d+) s")


class File(io.StringIO):
    """Says when it is written to."""

    def __init__(self):
        super().__init__()
        self.written = threading.Semaphore(0)

    def flush(self):
        self.written.release()

    def await_update(self):
        """Wait for a line that was made after this call."""
        while self.written.acquire(blocking=False):
            pass
        assert self.written.acquire(timeout=FAILSAFE) and self.written.acquire(timeout=FAILSAFE)


class Terminal(File):
    def isatty(self):
        return True


class Notebook(File):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def ticks(monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(progress, "PERIOD", 0.001)
    return Ticks(monkeypatch)


def shown(monkeypatch, ticks, stream, **options):
    """What a solve writes when it waits for an update after its 5th and its 30th subproblem."""
    monkeypatch.setattr(sys, "stderr", stream)
    ticks.after = lambda: ticks.calls in (5, 30) and stream.await_update()
    solve(Plants(0).model(), **options)
    return stream.getvalue()


def screen(text):
    """What is left to see of a line that has been overwritten."""
    line = ""
    for part in text.split("\r"):
        line = part + line[len(part) :]
    return line


@pytest.mark.parametrize(("kind", "wanted"), [(Terminal, None), (Notebook, None), (File, True)])
def test_one_line_is_updated_and_then_wiped(monkeypatch, ticks, kind, wanted):
    monkeypatch.setattr(progress, "DELAY", 0.0 if wanted is None else 2 * FAILSAFE)
    text = shown(monkeypatch, ticks, kind(), progress=wanted)
    figures = {tuple(map(float, found)) for found in LINE.findall(text)}
    assert len(figures) > 1 and "\n" not in text and not screen(text).strip() and text.endswith("\r")
    least = Plants(0).least()
    assert all(bound <= least <= best * (1 + Plants.GRID_ERROR) for best, bound, _, _ in figures)
    best, bound, gap, _ = min(figures, key=lambda own: own[1])
    assert gap == approx(100 * (1 - bound / best), abs=0.2)


def test_the_line_waits_until_the_solve_is_two_seconds_old(monkeypatch):
    waits, wait = [], threading.Event.wait
    monkeypatch.setattr(threading.Event, "wait", lambda event, timeout=None: waits.append(timeout) or wait(event))
    monkeypatch.setattr("pyomo_lfgp.clock.Clock.elapsed", 0.5)
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    solve(two_optima())
    assert [timeout for timeout in waits if timeout is not None] == [1.5] and not stream.getvalue()


@pytest.mark.parametrize(("kind", "options"), [(File, {}), (Terminal, {"progress": False}), (Terminal, {"tee": True})])
def test_no_line_in_a_file_or_when_unwanted_or_beside_the_log(monkeypatch, kind, options):
    painted = watch(monkeypatch, progress, "_paint")
    monkeypatch.setattr(sys, "stderr", stream := kind())
    solve(two_optima(), **options)
    assert not painted and not stream.getvalue()


@pytest.mark.parametrize("bar", [False, True])
def test_no_line_inside_a_sweep(monkeypatch, bar):
    painted = watch(monkeypatch, progress, "_paint")
    monkeypatch.setattr(sys, "stderr", Terminal())
    m = two_optima()
    m.target = pyo.Param(initialize=0, mutable=True)
    m.left.set_value(m.left.body <= m.target)
    assert len(study.sweep(m, [{"target": 0}, {"target": 0.1}], progress=bar)) == 2 and not painted
    solve(m)
    assert painted


def test_the_line_fits_a_narrow_terminal(monkeypatch, ticks):
    monkeypatch.setenv("COLUMNS", "30")
    lines = shown(monkeypatch, ticks, Terminal(), progress=True).split("\r")
    assert max(map(len, lines)) == 29 and any("best" in line for line in lines)


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_a_stream_that_fails_does_not_cost_the_solve(monkeypatch, ticks):
    tried = threading.Event()

    class Broken(Terminal):
        def write(self, text):
            tried.set()
            raise BrokenPipeError

    monkeypatch.setattr(sys, "stderr", Broken())
    ticks.after = lambda: tried.wait(FAILSAFE)
    assert achievement(two_optima(), progress=True) == approx(10 / 11) and tried.is_set()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="there are no pseudo-terminals here")
def test_on_a_real_terminal(monkeypatch, ticks):
    monkeypatch.setattr(progress, "DELAY", 0.0)
    reader, writer = os.openpty()
    seen = bytearray()

    def read_a_line():
        while ticks.calls == 5 and not LINE.search(seen.decode()):
            assert select.select([reader], [], [], FAILSAFE)[0]
            seen.extend(os.read(reader, 4096))

    ticks.after = read_a_line
    monkeypatch.setattr(progress, "PERIOD", 0.05)  # nobody reads the later lines, and they must not fill the terminal
    with open(reader, "rb"), open(writer, "w") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", terminal)
        solve(Plants(0).model(), timelimit=6 * TICK)
    assert LINE.search(seen.decode()) and b"\n" not in seen


def test_a_bad_value_is_refused():
    with pytest.raises(OptionError, match="progress='yes'"):
        solve(two_optima(), progress="yes")
