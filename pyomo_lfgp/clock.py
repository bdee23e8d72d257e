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

    @staticmethod
    def of(raised: BaseException) -> "Stopped":
        """The stop itself, or the one that a `KeyboardInterrupt` stands for."""
        return raised if isinstance(raised, Stopped) else Stopped("userInterrupt", "The solve was interrupted.")


class Clock:
    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self._limit = math.inf if limit is None else limit
        self.interrupted = False
        self.work = 0.0
        """A count of the subsolver's work, in about seconds. Unlike time it is the same on every run."""
        self._most = math.inf

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def remaining(self) -> float:
        return self._limit - self.elapsed

    @property
    def work_left(self) -> float:
        return self._most - self.work

    def exhaust(self) -> None:
        """Take it that the work which is left will not do."""
        self._most = -math.inf

    def charge(self, work: float) -> None:
        self.work += work

    def interrupt(self) -> None:
        self.interrupted = True

    def expire(self) -> None:
        """Take a subsolver's word that the time is up."""
        if self._limit < math.inf:
            self._limit = 0.0

    @contextmanager
    def budget(self, seconds: float) -> Iterator[None]:
        """Run out after this many seconds at the latest, until the block is left."""
        outer, self._limit = self._limit, min(self._limit, self.elapsed + seconds)
        try:
            yield
        finally:
            self._limit = outer

    @contextmanager
    def rationed(self, work: float) -> Iterator[None]:
        """The same for an amount of work."""
        outer, self._most = self._most, min(self._most, self.work + work)
        try:
            yield
        finally:
            self._most = outer

    @contextmanager
    def optional(self, share: float) -> Iterator[None]:
        """Give work that can be done without a share of the time left, and go on if that runs out."""
        try:
            with self.budget(share * self.remaining):
                yield
        except Stopped as stop:
            if stop.termination == "userInterrupt":
                raise

    def wind_down(self, seconds: float) -> None:
        """Go on after Ctrl-C for this long at most, or until the next one."""
        self.interrupted, self._limit = False, min(self._limit, self.elapsed + seconds)

    @property
    def stopped(self) -> bool:
        return self.interrupted or self.remaining <= 0 or self.work > self._most

    def check(self) -> None:
        if self.interrupted:
            raise Stopped.of(KeyboardInterrupt())
        if self.remaining <= 0:
            raise Stopped("maxTimeLimit", "The time limit was reached.")
        if self.work > self._most:
            raise Stopped("resourceInterrupt", "The work that it was allowed is done.")

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Turn Ctrl-C into a flag, so that it stops the solve between LPs and leaves the bounds consistent.

        A program's own handler stays. That of `asyncio.run` would only cancel its task once the solve has ended.
        """
        in_main = threading.current_thread() is threading.main_thread()
        handler = signal.getsignal(signal.SIGINT)
        is_asyncio = getattr(getattr(handler, "func", None), "__module__", "") == "asyncio.runners"
        if not in_main or not (handler is signal.default_int_handler or is_asyncio):
            yield
            return

        signal.signal(signal.SIGINT, lambda *_: self.interrupt())
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)


class Metered(Clock):
    """A clock that counts its work apart from another, and stops with that one or after an amount of work."""

    def __init__(self, outer: Clock, work: float = math.inf) -> None:
        super().__init__(outer.remaining)
        self._outer: Clock = outer
        self._most = min(work, outer.work_left)

    @property
    def stopped(self) -> bool:
        return super().stopped or self._outer.stopped

    def check(self) -> None:
        self._outer.check()
        super().check()
