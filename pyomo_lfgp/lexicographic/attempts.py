"""A solve: one attempt, which ends with the audit, and others if that fails or the model seems infeasible."""

from dataclasses import replace
from functools import reduce

import numpy as np

from ..algebra.problem import Problem
from ..algebra.sizes import fitted, least_sizes, scaled
from ..algebra.sparse import Array
from ..clock import Stopped
from ..errors import ModelError
from ..region.region import Empty
from ..region.session import Session
from .audit import audited
from .hard import hard_constraints
from .outcome import Outcome
from .schedule import Schedule
from .sequence import list_stages
from .stage import Settings
from .warm_start import no_worse_than

DOUBTED = ("infeasible", "solverFailure")
STOPPED = ("maxTimeLimit", "userInterrupt", "resourceInterrupt")
UNCONFIRMED = "The model appears to be infeasible, but that was not confirmed."


def solve(session: Session, settings: Settings) -> Outcome:
    outcome = _attempts(session, settings)
    if session.start.plan is None or outcome.termination not in (*STOPPED, "solverFailure"):
        return outcome
    return no_worse_than(session.start.plan, session.problem, outcome)


def _attempts(session: Session, settings: Settings) -> Outcome:
    """Up to three attempts: at the guessed sizes, at those of the last point, and unscaled with no reduction.

    The model is infeasible if two of them say so, and none has a plan. A later attempt starts from an earlier's plan.
    """
    outcome, point = _attempt(session, settings, True, session.start.plan)
    outcomes = [outcome]
    if outcome.termination not in DOUBTED:
        return outcome
    for as_read in (True, False) if outcome.termination == "infeasible" else (False, True):
        planned = _best_planned(session.problem, outcomes)
        unscaled = np.maximum(least_sizes(session.problem.polyhedron), 1.0)
        scale = unscaled if as_read else fitted(session.problem, point, tokens=True)
        session.log.begin("Solving again, " + ("as read" if as_read else "rescaled"))
        again = session.fork(scaled(session.problem, scale), session.log, session.start)
        start = planned.point if planned else session.start.plan
        try:
            outcome, reached = _attempt(again, settings._replace(tokens=not as_read), not as_read, start)
        except ModelError:
            if planned is None:
                raise
            continue
        outcomes, point = [*outcomes, outcome], point if reached is None else reached
        refuted = [earlier for earlier in outcomes if earlier.termination == "infeasible"]
        if len(refuted) > 1 and planned is None:
            return refuted[0]
        if outcome.termination in STOPPED:
            outcome.messages += [UNCONFIRMED] * (bool(refuted) and outcome.point is None)
            if planned and outcome.termination == "userInterrupt":
                planned.note(outcome.termination, outcome.messages[0])
            return planned or outcome
        if outcome.termination not in DOUBTED:
            return outcome
    failures = [failure for failure in outcomes if failure.termination == "solverFailure"]
    return _best_planned(session.problem, failures) or failures[0]


def _best_planned(problem: Problem, outcomes: list[Outcome]) -> Outcome | None:
    """The one with the lexicographically best plan. Another's bounds may be false, since its audit never saw that."""
    planned = [outcome for outcome in outcomes if outcome.point is not None]
    return reduce(lambda kept, other: other if other.beats(kept, problem) else kept, planned) if planned else None


def _attempt(session: Session, settings: Settings, presolve: bool, start: Array | None) -> tuple[Outcome, Array | None]:
    """The audited outcome, and the point that it reached, which the audit may have refused."""
    schedule, problem = Schedule(session, settings), session.problem
    try:
        hard, constraints = hard_constraints(session, presolve, start)
        problem = replace(problem, constraints=constraints)
        schedule.run(hard, list_stages(hard, settings))
    except Empty as empty:
        outcome = Outcome("infeasible", [str(empty) or "The hard constraints are infeasible."], notes=session.notes)
        return audited(problem, outcome, ()), None
    except (Stopped, KeyboardInterrupt) as raised:
        schedule.stopped(Stopped.of(raised))
    outcome, ceilings = schedule.final()
    return audited(problem, replace(outcome, notes=session.notes), ceilings), outcome.point
