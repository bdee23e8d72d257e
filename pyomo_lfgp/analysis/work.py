"""Tasks that share the time, and keep what they have found when they are stopped."""

import math
from collections.abc import Callable, Sequence

from ..clock import Clock, Stopped
from ..errors import ModelError
from ..region.region import Empty

WORDS = {
    "maxTimeLimit": "The time limit cut this explanation short. Give explain a larger timelimit for the rest.",
    "userInterrupt": "This explanation was interrupted.",
    "solverFailure": "The subsolver failed on part of this explanation. Another subsolver may do better.",
    "resourceInterrupt": "A search for this explanation reached its memory limit.",
    "refused": "Part of this explanation is missing, since a ratio is not defined or not bounded there.",
}


class Work:
    """It remembers what stopped any task."""

    def __init__(self, clock: Clock) -> None:
        self.clock = clock
        self._stops: set[str] = set()

    def each(self, tasks: Sequence[Callable[[], object]], share: float = 1.0) -> None:
        """Most tasks are quick, so one may take more than an equal part of the time, though not all of it."""
        with self.clock.budget(share * self.clock.remaining):
            for done, task in enumerate(tasks):
                try:
                    self.clock.check()
                    with self.clock.budget(self.clock.remaining / math.sqrt(len(tasks) - done)):
                        task()
                except (Stopped, KeyboardInterrupt) as raised:
                    self._stops.add(Stopped.of(raised).termination)
                    if "userInterrupt" in self._stops:
                        self.clock.interrupt()
                except (ModelError, Empty):
                    self._stops.add("refused")

    @property
    def ran_out(self) -> bool:
        return "maxTimeLimit" in self._stops

    def notes(self) -> list[str]:
        return [note for stop, note in WORDS.items() if stop in self._stops]
