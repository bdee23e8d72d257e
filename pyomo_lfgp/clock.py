"""When a solve must stop: at its time limit, or at Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(Exception):
    """The solve ends before its last stage. `termination` is the name of a Pyomo termination condition."""

    def __init__(self, termination: str, message: str) -> None:
        super().__init__(message)
        self.termination = termination


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit
        self.interrupted = False

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self._limit - self.elapsed

    def expire(self) -> None:
        """Take a subsolver's word that the time is up."""
        if self._limit < math.inf:
            self._limit = 0.0

    def check(self) -> None:
        if self.interrupted:
            raise Stopped("userInterrupt", "The solve was interrupted.")
        if self.remaining <= 0:
            raise Stopped("maxTimeLimit", "The time limit was reached.")

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a flag, so that it stops the solve between LPs and leaves the bounds consistent."""
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def note(*_: object) -> None:
            self.interrupted = True

        signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
