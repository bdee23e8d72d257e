"""What surrounds each call to a solver: no noise, no files left behind, and no Ctrl-C lost."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from pyomo.common.tempfiles import TempfileManager

from ...clock import Clock

WAITING = ("subprocess", "highspy")
"""The modules where Python waits for a solver that does not hear Ctrl-C itself. An exception there ends the solver."""


@contextmanager
def quiet() -> Iterator[None]:
    """Pyomo logs each program without an optimum as a warning, but here that is an ordinary answer."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def tidy() -> Iterator[None]:
    """Remove the temporary files that Pyomo keeps when a solve raises an error."""
    depth = len(TempfileManager._context_stack)
    try:
        yield
    except BaseException:
        while len(TempfileManager._context_stack) > depth:
            TempfileManager.pop()
        raise


@contextmanager
def interruptible(clock: Clock) -> Iterator[None]:
    """Let Ctrl-C end the wait for a solver. The clock's own handler only sets a flag."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return

    def stop(number: int, frame: FrameType | None) -> None:
        handler(number, frame)
        if clock.interrupted and frame is not None and frame.f_globals.get("__name__", "").startswith(WAITING):
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
