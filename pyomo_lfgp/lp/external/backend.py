"""The back end for a Pyomo solver: it runs one, and decides what the answer proves."""

import math
import time
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...algebra.sparse import Array
from ...clock import Clock
from ..backend import EXACT, Gap, Solution, Status
from . import guards
from .buffer import ProgramBuffer, is_integral
from .families import SCALE, family_of
from .interfaces import RawResult, interface_for
from .mirror import Mirror
from .settings import Request, Settings

STATUSES = {
    **dict.fromkeys(("optimal", "globallyOptimal", "locallyOptimal", "convergenceCriteriaSatisfied"), Status.OPTIMAL),
    **dict.fromkeys(("infeasible", "provenInfeasible"), Status.INFEASIBLE),
    **dict.fromkeys(("unbounded", "infeasibleOrUnbounded"), Status.UNBOUNDED),
}
"""By the names of the termination conditions in all of Pyomo's interfaces."""
INTERRUPTED = ("userInterrupt", "interrupted")
BROKEN = ("error", "solverFailure", "internalSolverError")
"""Ends after which a solver's bound is not believed, unless it was only the time that ran out."""
RAISED = "raised"
"""The word in the detail of a failure that was an exception."""

SCALED_ATTEMPTS = 2
"""Later attempts leave the program as it is, and so have the solver's usual tolerances."""
CYCLING_LIMIT = 1e-5
"""A solver that cycles gets these seconds for each entry of an LP's tableau, and then tries in another way."""
REFINEMENT_SCALE = 128.0
"""How much the surroundings of a rounded point are enlarged, so that they are far wider than the solver's tolerance."""


class PyomoBackend(ProgramBuffer):
    def __init__(self, solver: Any, options: Mapping[str, Any], clock: Clock) -> None:
        super().__init__()
        self._solver, self._options, self._clock = solver, options, clock
        self._name, self._family = name_of(solver), family_of(solver)
        self._interface = interface_for(solver, self._family)
        self._settings = Settings(self._family, self._interface.config, self._interface.options, options)
        self.warm = self._interface.in_place
        self._mirror: Mirror | None = None
        self._mode: object = None
        self._start: Array | None = None
        self._duals: tuple[Array, Array] | None = None

    def forget(self) -> None:
        self._mirror = None

    def suggest(self, x: Array) -> None:
        self._start = x.copy()

    def solve(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        discrete = self.integer & integer
        solution = self._try(discrete, gap, attempt)
        if discrete.any() and solution.bound == -math.inf and solution.status is not Status.INFEASIBLE:
            solution = self._with_relaxation(solution, attempt)
        if solution.found and self._family.rounding:
            solution = self._refined(solution, discrete, attempt)
        if discrete.any():
            self._start = self._duals = None
        return solution

    def duals(self) -> tuple[Array, Array] | None:
        return self._duals

    @property
    def _has_time(self) -> bool:
        return self._clock.remaining > 0 and not self._clock.interrupted

    def _with_relaxation(self, solution: Solution, attempt: int) -> Solution:
        """A MILP's answer that lacks a bound. The relaxation gives one, or the reason that a solver did not give."""
        if solution.status is Status.UNBOUNDED or not self._has_time:
            return solution
        relaxed = self._try(np.zeros_like(self.integer), EXACT, attempt)
        if not solution.found and relaxed.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            return relaxed
        return solution._replace(bound=min(relaxed.bound, solution.value))

    @cached_property
    def _refiner(self) -> "PyomoBackend":
        return PyomoBackend(self._solver, self._options, self._clock)

    def _refined(self, solution: Solution, discrete: Array, attempt: int) -> Solution:
        """Iterative refinement: recover the digits that the solver did not print, by solving for its point's error."""
        x, rounding = solution.x, self._family.rounding
        if not self._has_time or not self.shows_rounding(x, rounding):
            return solution
        radius = np.where(discrete, 0.0, rounding * np.abs(x))
        self._refiner.load(self.residual_program(x, radius, REFINEMENT_SCALE))
        self._refiner.set_cost(self.cost)
        step = self._refiner._try(np.zeros_like(discrete), EXACT, attempt)
        if not step.found:
            return solution
        x = np.clip(x + step.x / REFINEMENT_SCALE, self.lower, self.upper)
        value = float(self.cost @ x)
        # A bound that was derived from the rounded value moves with it.
        bound = value - (solution.value - solution.bound) if solution.status is Status.OPTIMAL else solution.bound
        return solution._replace(x=x, value=value, bound=min(bound, value))

    def _try(self, discrete: Array, gap: Gap, attempt: int) -> Solution:
        self._duals = None
        if self.is_trivially_infeasible(discrete):
            return Solution(Status.INFEASIBLE)
        try:
            with guards.quiet(self._settings.logs), guards.removing_files(), guards.interruptible(self._clock):
                return self._run(discrete, gap, attempt)
        except KeyboardInterrupt:
            self._clock.interrupt()
            detail = "was interrupted"
        except Exception as error:  # whatever a subsolver raises is its failure, to be retried and then reported
            detail = f"{RAISED} {error!r:.200}"
        self._mirror = None  # the solver may have taken in only some of the changes
        return Solution(Status.FAILED, detail=f"{self._name} {detail}")

    def _run(self, discrete: Array, gap: Gap, attempt: int) -> Solution:
        interface, integer = self._interface, bool(discrete.any())
        # A solver's model keeps its options, so it is built anew whenever one of them would have to be taken back.
        mode = discrete.tobytes(), attempt, self._clock.remaining < math.inf
        mirror = self._mirror if mode == self._mode and not attempt else None
        fresh = mirror is None
        mirror = mirror or Mirror(discrete, SCALE if attempt < SCALED_ATTEMPTS else 1.0)
        self._mirror, self._mode = mirror, mode
        changes = mirror.update(self)
        start = self._start if integer and not attempt and self._family.takes_start else None
        if start is not None and not (len(start) == len(discrete) and self.is_feasible(start, discrete)):
            start = None
        mirror.set_point(start)
        gap = Gap(gap.absolute / mirror.cost_unit, gap.relative) if interface.exact_bound else EXACT
        seconds = remaining = self._clock.remaining
        if self._family.cycles and not integer and attempt < SCALED_ATTEMPTS:
            seconds = min(remaining, CYCLING_LIMIT * len(discrete) * (len(discrete) + len(self.rows)) + 0.5)
        request = self._settings.request(integer, gap, attempt, seconds, interface.time_as_option)
        began = time.perf_counter()
        result = interface.solve(mirror.model, None if fresh else changes, request, integer, start is not None)
        late = time.perf_counter() - began >= request.seconds
        if result.termination not in STATUSES and (result.termination in INTERRUPTED or interface.was_interrupted()):
            self._clock.interrupt()
        if result.termination == "maxTimeLimit" and not late and not fresh and self.warm and not integer:
            self._mirror = None  # HiGHS counts the earlier LPs of a model against the limit
            return self._run(discrete, EXACT, attempt)
        timed_out = result.termination == "maxTimeLimit" and (late or not self._settings.limits_work)
        if timed_out and request.limit_is_ours and seconds == remaining:
            self._clock.expire()
        return self._read(result, request, mirror, late)

    def _read(self, result: RawResult, request: Request, mirror: Mirror, late: bool) -> Solution:
        status, discrete = STATUSES.get(result.termination, Status.FAILED), mirror.integer
        failure = Solution(Status.FAILED, detail=f"{self._name} ended as {result.termination!r}")
        if status in (Status.INFEASIBLE, Status.UNBOUNDED):
            # CBC calls a program infeasible when the time runs out in its presolve.
            return failure if late or self._clock.interrupted else failure._replace(status=status)
        x, optimal = mirror.point(), status is Status.OPTIMAL
        acceptable = is_integral(x[discrete]) if optimal else discrete.any() and self.is_feasible(x, discrete)
        found = result.found and acceptable
        value = float(self.cost @ x) if found else math.inf
        if not found and (optimal or not discrete.any()):
            return failure._replace(detail=f"{failure.detail} without a solution")
        if not discrete.any():
            return Solution(status, x, value, value, doubtful=self._read_duals(result, mirror, x))
        believed = result.termination not in BROKEN or late or self._clock.interrupted or self._settings.limits_work
        reported, unit = result.bound if believed else -math.inf, mirror.cost_unit
        bound = unit * self._settings.bound(request, value / unit, optimal, reported, self._interface.exact_bound)
        if not found:
            return failure._replace(bound=bound)
        return Solution(status if optimal else Status.PARTIAL, x, value, bound)

    def _read_duals(self, result: RawResult, mirror: Mirror, x: Array) -> bool:
        """Keep an LP's duals if they prove its point optimal. True if there are some, and they do not."""
        try:
            duals = result.duals()
        except Exception:  # each interface has its own way to say that it has none
            return False
        self._duals = self.certified_duals(x, mirror.row_duals(self, duals))
        return self._duals is None and len(duals) > 0


def name_of(solver: Any) -> str:
    """What messages call a solver. Those of appsi have no name."""
    return str(getattr(solver, "name", None) or family_of(solver).pattern or type(solver).__name__)
