"""Take the stages of a solve within its time limit, and record how each one ended.

A plan comes first, and proofs second. Before a stage's proof, the later ones are drafted. That gives a whole plan to
fall back on, and shows how much time they need. The proof gets the rest.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

from ..clock import Stopped
from ..errors import ModelError
from ..region.estimate import Ceiling
from ..region.region import Empty, Region
from ..region.session import Session
from .draft import Draft
from .outcome import Outcome, advice, fault
from .refinement import Refinement
from .stage import Hold, Result, Settings, Stage, lexicographic

WORTH_A_DRAFT = 0.1
"""The seconds from which a solve is drafted. A model that starts quicker than this also finishes at once."""
UNDRAFTED = 0.2
"""The share of the time that a draft may take, and that is kept for later stages until there is one."""
RETAKE, LEAST_RESERVE = 3.0, 0.25
"""Later stages keep this many times what their draft took, and at least these seconds."""
HARD_SHARE, MOST_RESERVE = 0.12, 0.5
"""Their share of the time if they need searches of their own, and the most that they keep in any case."""
LEAST_OPTIONAL, OPTIONAL_SHARE = 1.0, 0.5
"""The work that restoration gets in any case, and what it gets for each unit of the solve's."""
GRACE = 1.0, 5.0
"""The least and the most seconds that later stages get after Ctrl-C."""


class Schedule:
    """With `spare`, no proof uses the last so many seconds, and nothing is drafted: the levels only serve a study."""

    def __init__(self, session: Session, settings: Settings, spare: float | None = None) -> None:
        self.session, self.clock, self.settings, self._spare = session, session.clock, settings, spare
        self.outcome = Outcome()
        self._ceilings: Sequence[Ceiling] = ()
        self._unproven = ""
        """The status of the first stage without a proof, which all later ones share."""
        self._is_whole = False
        self._draft: Draft | None = None
        self._draft_time, self._hard_later = 0.0, False
        self._spent: dict[int, float] = {}

    def run(self, hard: Region, stages: list[Stage]) -> Region:
        """What the stages leave. Whatever stops it, `outcome` has the best plan so far."""
        self._hard, self._stages = hard, stages
        region = lexicographic(hard, stages, self._take).anchored()
        self._ceilings = region.ceilings
        if self.outcome.termination != "unbounded":
            self.outcome.point = region.point
        return region

    def stopped(self, stop: Stopped) -> None:
        """Record a stop that came outside any stage's own work."""
        outcome = self.outcome
        if stop.termination != self._unproven and outcome.termination != "userInterrupt":
            outcome.note(stop.termination, str(stop) + " Raise timelimit." * (stop.termination == "maxTimeLimit"))
        unreached = [level for level in self.session.problem.levels if level.priority not in outcome.results]
        if unreached and not self._unproven:
            outcome.record(unreached[0], Result(f"level '{unreached[0].name}'", stop.termination))

    def final(self) -> tuple[Outcome, Sequence[Ceiling]]:
        """The outcome, or the draft's if the plan is not whole, and what its plan must keep."""
        if not self._is_whole and self._draft and (drafted := self._draft.in_place_of(self.outcome)):
            return drafted, self._draft.region.ceilings
        point = self.session.first_plan if self.outcome.point is None else self.outcome.point
        return replace(self.outcome, point=point), self._ceilings

    def _take(self, stage: Stage, region: Region) -> Hold | None:
        self._ceilings, before = region.ceilings, self.outcome.point if region.known is None else region.known
        try:
            return self._optional(stage, region) if stage.is_optional else self._solve(stage, region)
        finally:
            self.outcome.point = before if stage.point is None else stage.point

    def _solve(self, stage: Stage, region: Region) -> Hold | None:
        """Work on one stage for as long as it may."""
        position, level, clock = self._stages.index(stage), stage.level, self.clock
        later = [other for other in self._stages[position + 1 :] if not other.is_optional]
        self._open(stage, region)
        self._consider_start(stage)
        limit = math.inf if level is None or level.timelimit is None else level.timelimit
        until = clock.elapsed + limit - self._spent.get(id(level), 0.0)
        stop = self._within(stage.start, until, UNDRAFTED * clock.remaining if later else 0.0)
        is_last = not any(other.is_reported for other in later)
        self._is_whole |= is_last and stage.is_reported and not stop
        if not stop and not is_last and not stage.settled and self._spare is None:
            before = clock.elapsed
            stop = self._within(lambda: self._make_draft(position, stage), math.inf, 0.0)
            until += clock.elapsed - before
        stop = stop or self._within(stage.prove, until, self._spare or self._reserve() * bool(later))
        if stop and stop.termination == "maxTimeLimit" and stage.incumbents and stage.settled:
            stop = None  # it was only working on what helps later stages
        if level and limit < math.inf:
            self._spent[id(level)] = limit - (until - clock.elapsed)
        self._consider_start(stage)
        status = self._review(stage, stop, own_limit=clock.elapsed >= until - LEAST_RESERVE)
        hold = stage.hold(proven := status in ("optimal", "feasible", "unbounded"))
        if stage.is_reported:
            inherited = self._unproven if status == "optimal" else ""
            self.outcome.record(level, stage.result(inherited or status, hold))
        if not proven and not self._unproven:
            self._unproven, kept = status, "shortfalls" if level and not level.objective else "terms"
            if later:
                self.session.note(
                    f"The stages after the {stage.what} keep its {kept} as they are, and their bounds assume them."
                )
        if stop and stop.termination == "userInterrupt" and later and self._spare is None:
            clock.wind_down(min(GRACE[0] + RETAKE * self._draft_time, GRACE[1]))
        self._is_whole |= status == "unbounded"
        if status == "unbounded" or (status == "userInterrupt" and self._spare is not None):
            return None  # there is no optimum to hold, or no use for one
        return hold

    def _consider_start(self, stage: Stage) -> None:
        if (x := self.session.start.plan) is not None and stage.is_reported and stage.incumbents and not self._unproven:
            stage.consider(x)

    def _optional(self, stage: Stage, region: Region) -> Hold | None:
        if self.outcome.termination != "optimal":
            return None
        self.session.log.begin("Restoring efficiency")
        try:
            with self.clock.rationed(LEAST_OPTIONAL + OPTIONAL_SHARE * self.clock.work):
                stage.open(region)
                stage.start()
        except Stopped as stop:
            reason = "It gets work in proportion to the solve's." if stop.termination == "resourceInterrupt" else stop
            self.session.note(
                f"Only restoration was left unfinished, so a goal might still improve at no cost. {reason} To skip "
                "it, set restore=False."
            )
            if stop.termination == "userInterrupt":  # any other stop takes nothing from the proofs
                raise
        return stage.hold(proven=True)

    def _open(self, stage: Stage, region: Region) -> None:
        try:
            stage.open(region)
        except ModelError as error:
            if self._spare is not None or self._unproven not in ("maxTimeLimit", "userInterrupt", "resourceInterrupt"):
                raise
            # The earlier stage's optimum may not have this fault, and the plan so far is worth keeping.
            self.session.note(f"The {stage.what} could not be taken from the unproven plan. {error}")
            raise Stopped(self._unproven, "") from None

    def _within(self, work: Callable[[], None], until: float, reserve: float) -> Stopped | None:
        """Run until a time at the latest, keeping some seconds back. Gives what stopped the work, if anything did."""
        left = self.clock.remaining - reserve if reserve < math.inf else math.inf
        try:
            with self.clock.budget(min(until - self.clock.elapsed, left)):
                work()
        except (Stopped, KeyboardInterrupt) as raised:
            return Stopped.of(raised)
        return None

    def _reserve(self) -> float:
        """The seconds to keep back from a proof for the stages after it."""
        left = self.clock.remaining
        if left == math.inf:
            return 0.0
        share = HARD_SHARE * self._hard_later * (2 if self._unproven else 1)
        return min(max(RETAKE * self._draft_time + LEAST_RESERVE, share * left), MOST_RESERVE * left)

    def _review(self, stage: Stage, stop: Stopped | None, own_limit: bool) -> str:
        """Note how a stage ended, and give its status."""
        status, outcome = "optimal", self.outcome
        if stop is None and self.clock.stopped and not stage.settled:
            stop = self._within(self.clock.check, math.inf, 0.0)
        for best in stage.incumbents:
            self.session.log.show(best, always=True)
            if (found := fault(best, stage.what)) and not (stop and best is stage.incumbents[-1]):
                status = found[0]
                outcome.note(*found)
        if stage.fault:
            outcome.note(*stage.fault)
        if stop:
            status = "userInterrupt" if outcome.termination == "userInterrupt" else stop.termination
            words = "" if status == self._unproven else f"{stop} "
            outcome.note(status, words + advice(stage, status, own_limit) if stage.incumbents else str(stop))
        return status

    def _make_draft(self, position: int, stage: Stage) -> None:
        self._hard_later = self._hard.polyhedron.discrete or any(
            isinstance(other, Refinement) or (other.level and len(other.level.goals) > 1)
            for other in self._stages[position + 1 :]
        )
        if self.clock.elapsed < WORTH_A_DRAFT:
            return
        started = self.clock.elapsed
        with suppress(ModelError, Empty), self.clock.optional(UNDRAFTED):
            region = stage.held(stage.hold(proven=False)).around()
            self._draft = Draft.of(self._hard, region, position + 1, self.settings)
        self._draft_time = self.clock.elapsed - started
