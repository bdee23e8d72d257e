"""Linear programs: one narrow `Backend` interface, its two implementations, and the `LP` that the methods use."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ..clock import Clock
from .backend import EXACT, Backend, Gap, Solution, Status
from .program import LP

__all__ = ["EXACT", "LP", "Backend", "Gap", "Solution", "Status", "backend_factory", "own_threads"]


@contextmanager
def own_threads() -> Iterator[None]:
    """HiGHS keeps a pool of threads for each thread that calls it, and fails a run that asks for another number.

    So a solve neither inherits a pool nor leaves one.
    """

    def reset() -> None:
        if highspy := sys.modules.get("highspy"):
            highspy.Highs.resetGlobalScheduler(True)

    reset()
    try:
        yield
    finally:
        reset()


def backend_factory(subsolver: Any, options: Mapping[str, Any], clock: Clock) -> Callable[[], Backend]:
    """A function that makes back ends for a subsolver. A missing subsolver or a bad option is refused here."""
    if isinstance(subsolver, str) and subsolver == "highs":
        from .highs import HighsBackend

        if options:
            HighsBackend(options, clock)
        return lambda: HighsBackend(options, clock)
    from .external import pyomo_backends

    return pyomo_backends(subsolver, options, clock)
