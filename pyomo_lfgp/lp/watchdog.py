"""Keep the time limit on a MILP whose integers range widely.

HiGHS may dive through such a range one whole number at a time. Told to stop, it first unwinds the dive, which can take
several times as long as the dive did. So a copy runs in a thread, and is left to unwind there if it is late.
"""

import threading
from typing import Any

import highspy
import numpy as np

from ..algebra.sparse import Array
from ..clock import Clock
from .backend import Solution, Status

WIDE = 1e4
"""An integer column with more values than this allows a dive that is slow to unwind."""
PATIENCE, LOOK = 0.2, 0.05
"""The seconds that HiGHS gets to stop, and those between two looks at the clock."""


def run_watched(original: Any, start: tuple[Array, Array] | None, clock: Clock) -> Any:
    """The copy of a HiGHS instance after its run or, if that is late, a `Solution` with what it had reported."""
    highs, stop = highspy.Highs(), threading.Event()
    highs.passOptions(original.getOptions())
    highs.passModel(original.getLp())
    if start:
        highs.setSolution(len(start[0]), *start)
    seen: dict[str, Any] = {}

    def keep(event: Any) -> None:
        seen.update(x=np.array(event.data_out.mip_solution), value=event.data_out.objective_function_value)

    highs.cbMipImprovingSolution.subscribe(keep)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop.is_set()))
    thread = threading.Thread(target=highs.run, daemon=True)
    thread.start()
    try:
        while thread.is_alive() and not clock.stopped:
            thread.join(LOOK)
    finally:
        stop.set()
    thread.join(PATIENCE)
    return Solution(Status.PARTIAL, **seen) if thread.is_alive() else highs
