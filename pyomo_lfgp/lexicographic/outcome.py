"""What a solve found, and the words for how it ended."""

import math
from dataclasses import dataclass, field

import numpy as np

from .. import tolerances
from ..algebra.problem import Level, Problem
from ..algebra.sparse import Array
from ..audit.goals import Score, value_of
from ..region.estimate import Estimate
from .stage import Result, Stage

OVERRIDING = ("solverFailure", "feasible", "resourceInterrupt", "maxTimeLimit", "unbounded", "userInterrupt")
"""The first fault decides the termination, unless one comes that is among the last four of these and later in order."""
GAPS = (1e-5, 1e-4, 1e-3, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
"""The gaps that a note may suggest."""


@dataclass(eq=False)
class Outcome:
    """The dicts go by priority, and lack the levels that were not reached. `messages` start with the termination's."""

    termination: str = "optimal"
    messages: list[str] = field(default_factory=list)
    point: Array | None = None
    results: dict[int, Result] = field(default_factory=dict)
    objective: Result | None = None
    scores: dict[int, Score] = field(default_factory=dict)
    """Every level as the audit found it in the plan."""
    notes: list[str] = field(default_factory=list)

    def record(self, level: Level | None, result: Result) -> None:
        if level:
            self.results[level.priority] = result
        else:
            self.objective = result

    def beats(self, other: "Outcome", problem: Problem) -> bool:
        """Whether its audited plan is better at the first stage where they differ by more than the other's may."""
        results = [*(other.results.get(level.priority) for level in problem.levels), other.objective]
        for own, theirs, result in zip(self._values(problem), other._values(problem), results, strict=False):
            room = result.best.shown_step(result.allowance + result.best.noise) if result and result.best else 0.0
            if not np.isclose(own, theirs, rtol=tolerances.SAME_OPTIMUM, atol=room):
                return own < theirs
        return False

    def _values(self, problem: Problem) -> list[float]:
        """Each level's and the objective's, as they are minimised."""
        values = [(self.scores[level.priority].achievement, level.objective) for level in problem.levels]
        values += [(value_of(aim, self.point), aim)] if (aim := problem.objective) else []
        return [math.inf if value is None else value * (aim.sense if aim else 1) for value, aim in values]

    def note(self, status: str, message: str) -> None:
        """Record a fault."""
        rank = OVERRIDING.index(status)
        if self.termination == "optimal" or rank > max(OVERRIDING.index(self.termination), 1):
            self.termination = status
            self.messages.insert(0, message)
        elif message not in self.messages:
            self.messages.append(message)


def fault(best: Estimate, what: str) -> tuple[str, str] | None:
    """The status and the message for a minimisation that ran to its end and is not proven optimal."""
    if best.limit == -math.inf:
        return "unbounded", f"The {what} is unbounded."
    if best.limit is not None:
        return "feasible", f"The best value of {what}, {best.shown(best.limit):.8g}, is approached but never attained."
    if best.proven:
        return None
    return "solverFailure", (
        f"The subsolver's precision was not enough to prove {what}: the best value is {best.shown(best.value):.10g} "
        f"and the bound {best.shown(best.bound):.10g}. Finite bounds on the variables, close to their real sizes, "
        "make this easier."
    )


def advice(stage: Stage, termination: str, own_limit: bool) -> str:
    """Where a stage was stopped, and what to change so that it finishes."""
    best = stage.incumbents[-1] if stage.incumbents else None
    gap = best.relative_gap if best and not best.proven else math.inf
    where = f"The {stage.what} is not proven" + (f": its gap is {100 * gap:.3g} %." if gap < math.inf else ".")
    changes = [f"a larger timelimit{' on the level' * own_limit}"] * (termination == "maxTimeLimit")
    changes += [f"gap={wider:g}" for wider in GAPS if wider > gap][:1] + [stage.remedy] * bool(stage.remedy)
    return f"{where} To finish, try {', or '.join(changes)}." if changes else where
