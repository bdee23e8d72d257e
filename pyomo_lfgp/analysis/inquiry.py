"""What a study of one model starts from and ends with: the costs, the levels that are held, and the frame."""

from __future__ import annotations

import math
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence, Sized
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from ..algebra.problem import Level, Objective, Targets
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array
from ..clock import Stopped
from ..compile import Compiled
from ..components import FractionalGoal
from ..errors import DenominatorError, LFGPError, ModelError
from ..lexicographic.hard import hard_region
from ..lexicographic.objective import ObjectiveStage
from ..lexicographic.outcome import Outcome
from ..lexicographic.schedule import Schedule
from ..lexicographic.sequence import stage_of, with_refinements
from ..lexicographic.stage import Settings, Stage
from ..plugins.entry import open_session
from ..plugins.options import Options
from ..region.region import Empty, Region
from ..tables import counted
from .arguments import level_of, names_of, objectives_among
from .costs import Cost, cost_of
from .recording import Recorder
from .turns import Choices

if TYPE_CHECKING:
    import pandas

QUESTION = 0.5
"""The share of the time limit that the levels' proofs leave for the question itself."""


class Row(NamedTuple):
    """Each cost's value, and the plan that has them, if one does."""

    values: Sequence[float]
    plan: Array | None


class Progress:
    """Whether a study ran to its end. `what` names it in messages."""

    def __init__(self, what: str) -> None:
        self.what, self.is_complete = what, True
        self.notes: list[str] = []

    @contextmanager
    def running(self, rows: Sized) -> Iterator[None]:
        """Keep the rows so far when the time runs out, and after any other stop if there are some. Otherwise raise."""
        try:
            yield
        except Empty as empty:
            reason = str(empty) or "Relax the hard constraints."
            raise ModelError(f"The model is infeasible, so there is no {self.what}. {reason}") from None
        except Stopped as stop:
            if stop.termination == "userInterrupt":
                raise KeyboardInterrupt from None
            is_late = stop.termination == "maxTimeLimit"
            remedy = "Raise timelimit" if is_late else "Try a larger gap or another subsolver"
            words = f"The {self.what} was not finished. {stop} {remedy}."
            if not is_late and not len(rows):
                raise LFGPError(words) from None
            self.is_complete, self.notes = False, [f"{words} It has {counted(len(rows), 'row')} so far."]
            warnings.warn(self.notes[0], stacklevel=_caller())


def _caller() -> int:
    """The stack level of the first frame outside the package, as seen from this function's caller."""
    frames = [frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe(1))]
    return 1 + next((at for at, name in enumerate(frames) if not name.startswith(("pyomo_lfgp.", "contextlib"))), 0)


class Study(NamedTuple):
    """A question about some goals and objectives, or about every goal if `components` is None."""

    what: str
    model: Any
    components: Sequence[Any] | None
    after: Any
    record: Any
    options: Options

    def frame(self, ask: Callable[[Choices, list[Cost], list[Row]], None]) -> pandas.DataFrame:
        """`ask` gets what the levels up to `after` leave, a cost for each component, and a list for its rows."""
        import pandas

        recorder, progress, rows = Recorder(self.model, self.record), Progress(self.what), list[Row]()
        with open_session(self.model, self.options, objectives_among(self.components or ())) as (compiled, session):
            aims = _aims(self.model, compiled, self.components)
            last = None if self.after is None else level_of(self.model, compiled.problem.levels, self.after)
            with progress.running(rows):
                ask(*_choices(hard_region(session).anchored(), last, aims, self.options.refine), rows)
        targets = dict(map(_target, aims))
        frame = pandas.DataFrame([row.values for row in rows], columns=list(targets), dtype=float)
        plans = pandas.DataFrame([recorder.at(compiled, row.plan) for row in rows], columns=list(recorder.columns))
        if extra := [name for name in recorder.columns if name not in targets]:
            frame = pandas.concat([frame, plans[extra].apply(_numbers)], axis=1)
        frame.attrs = {"targets": targets, "discrete": compiled.problem.polyhedron.discrete}
        frame.attrs |= {"notes": session.notes + progress.notes, "complete": progress.is_complete}
        return frame


def _numbers(column: pandas.Series) -> pandas.Series:
    return column if any(isinstance(cell, str) for cell in column) else column.astype(float)


def _choices(
    hard: Region, last: Level | None, aims: Sequence[Targets | Objective], refine: bool
) -> tuple[Choices, list[Cost]]:
    (region, floored), costs = hold_through(hard, last, refine) if last else (hard, {}), []
    for aim in aims:
        try:
            region, cost = cost_of(region, aim)
        except DenominatorError as error:
            held = f"only the levels up to '{last.name}'" if last else "no level unless after= names one"
            raise DenominatorError(f"{error} Payoff tables and trade-offs hold {held}.") from None
        costs.append(cost)
    return Choices(region, floored, region), costs


def hold_through(hard: Region, last: Level, refine: bool) -> tuple[Region, dict[str, Ratios]]:
    """What the levels up to `last` leave and, by name, the ratio objectives that only a tiny floor keeps defined."""
    settings, declared = Settings(refine=refine), hard.session.problem.levels
    levels = [stage_of(level, hard, settings) for level in declared if level.priority <= last.priority]
    region, _ = held_by(hard, with_refinements(levels)[0], settings, QUESTION)
    aims = [stage for stage in levels if isinstance(stage, ObjectiveStage) and stage.unfloored]
    return region, {aim.objective.name: aim.best.terms.parts for aim in aims}


def held_by(region: Region, stages: Sequence[Stage], settings: Settings, spare: float = 0.0) -> tuple[Region, Outcome]:
    """What some stages leave, with a share of the time to spare. An unproven one is held at its best point."""
    session = region.session
    schedule = Schedule(session, settings, spare=spare * session.clock.remaining)
    region, outcome = schedule.run(region, list(stages)), schedule.outcome
    if outcome.termination == "userInterrupt":
        raise KeyboardInterrupt
    session.clock.check()
    if outcome.termination == "unbounded":
        raise ModelError(f"{outcome.messages[0]} So it cannot be held. Bound its variables, or leave it out of after=.")
    for message in outcome.messages:
        session.note(f"{message} It is held at the best plan that was found.")
    return region, outcome


def _target(aim: Targets | Objective) -> tuple[str, list[float | None]]:
    if isinstance(aim, Objective):
        return aim.name, [None, None]
    return aim.names[0], [end if math.isfinite(end) else None for end in (float(aim.lower[0]), float(aim.upper[0]))]


def _aims(model: Any, compiled: Compiled, components: Sequence[Any] | None) -> list[Targets | Objective]:
    """Each goal or objective that is asked for, once."""
    levels = compiled.problem.levels
    goals = {name: own.goals.take([i]) for own in levels for i, name in enumerate(own.goals.names)}
    known: Mapping[str, Targets | Objective] = goals | {own.name: own for own in compiled.problem.asked}
    if components is not None:
        names = dict.fromkeys(name for own in components for name in names_of(model, own, known))
        return [known[name] for name in names]
    if not goals:
        raise ModelError(
            "The model has no active FractionalGoal. Declare one, activate it and its level, or give goals=."
        )
    return [goals[own.name] for own in model.component_data_objects(FractionalGoal, active=True) if own.name in goals]
