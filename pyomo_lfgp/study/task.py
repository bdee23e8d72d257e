"""Solve one scenario. This is all that a worker runs, in the caller's process or in any other."""

import os
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..analysis.recording import check_record, evaluate, recorded, values_cleared
from ..errors import LFGPError, OptionError
from ..plugins.solver import LFGPSolver
from .fingerprint import fingerprint
from .scenarios import Scenario
from .sources import Builder, Template

FINISHED = ("optimal", "feasible", "infeasible", "unbounded", "maxTimeLimit")
"""The statuses that answer a scenario. Any other is solved again when the sweep is resumed."""

_lock = threading.RLock()
"""Threads take turns, since Pyomo's temporary files, output capture and stale flags are global to the process."""


def _reset_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_lock)


class Task(NamedTuple):
    """One scenario's work.

    `stored` holds the fingerprints of the models that the checkpoint has this scenario's row for. A `trial` only
    builds the model, to check the names in ``record=``.
    """

    position: int
    scenario: Scenario
    stored: frozenset[str] = frozenset()
    trial: bool = False


@dataclass(frozen=True)
class Row:
    """One scenario's result. `model` is the fingerprint, if one was taken; a missing value is None."""

    status: str
    error: str | None = None
    seconds: float | None = None
    model: str = ""
    levels: dict[str, float | None] = field(default_factory=dict)
    goals: dict[str, list[float | None]] = field(default_factory=dict)
    """Each goal's value and shortfall."""
    recorded: dict[str, float | str | None] = field(default_factory=dict)


class Unsolved(NamedTuple):
    """The model was built and needs no solve: the task was a trial, or the row for this fingerprint is stored."""

    model: str


Outcome = Row | Unsolved | LFGPError
"""An error is a reason to stop the whole sweep. It is returned, so that it is not taken for a worker's failure."""


class _Solver(LFGPSolver):
    fills_suffixes = False


def failure(error: BaseException, seconds: float | None = None, model: str = "") -> Row:
    return Row("error", f"{type(error).__name__}: {error}", seconds, model)


@dataclass(frozen=True)
class Job:
    """What all the scenarios share. Each worker gets it once."""

    source: Template | Builder
    record: tuple[str, ...]
    options: Mapping[str, Any]
    fingerprinted: bool

    def run(self, task: Task) -> Outcome:
        with _lock:
            start, digest = time.perf_counter(), ""
            try:
                with self.source.model_for(task.scenario) as model:
                    if task.trial:
                        return self._try_record(model)
                    expressions = recorded(model, self.record)
                    digest = fingerprint(model, expressions) if self.fingerprinted else ""
                    if digest in task.stored:
                        return Unsolved(digest)
                    with values_cleared(model):
                        report = _Solver(progress=False).solve(model, **self.options).report
                        values = {name: evaluate(expression) for name, expression in expressions.items()}
            except (Exception, SystemExit) as error:
                return failure(error, time.perf_counter() - start, digest)
        message = None if report.status in FINISHED else " ".join(report.notes)
        levels = {level.name: level.achievement for level in report.levels}
        goals = {name: [goal.value, goal.shortfall] for name, goal in report.goals.items()}
        return Row(report.status, message, time.perf_counter() - start, digest, levels, goals, values)

    def recognise(self, task: Task) -> Unsolved | None:
        """Match a stored row without a worker, where that runs no function of the user's that builds a model."""
        if task.stored and isinstance(self.source, Template):
            # Whatever fails here fails again in `run`, which reports it.
            with _lock, suppress(Exception), self.source.model_for(task.scenario) as model:
                if (digest := fingerprint(model, recorded(model, self.record))) in task.stored:
                    return Unsolved(digest)
        return None

    def _try_record(self, model: Any) -> Outcome:
        try:
            check_record(model, self.record)
        except OptionError as error:
            return error
        return Unsolved("")
