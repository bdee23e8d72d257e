"""The audit that ends every solve: what the stages claim, against what the plan itself has."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.problem import Problem
from ..algebra.sparse import Array
from ..audit.constraints import violations
from ..audit.goals import divisors, score, value_of
from ..region.estimate import Ceiling, Estimate
from .outcome import Outcome
from .stage import Result


def audited(problem: Problem, claimed: Outcome, ceilings: Sequence[Ceiling]) -> Outcome:
    """The outcome with its plan's scores, and with a note on each claim that the plan does not bear out."""
    x = None if claimed.point is None else problem.polyhedron.snapped(claimed.point)
    outcome = replace(claimed, messages=list(claimed.messages), point=x, results=dict(claimed.results), scores={})
    if x is not None and violations(problem, x):
        outcome.termination, outcome.point = "solverFailure", (x := None)
        outcome.messages.insert(0, "The subsolver's solution breaks a hard constraint, so it was not loaded.")
    for level in problem.levels:
        result = outcome.results.get(level.priority)
        prepared = result.prepared if result else None
        signed = replace(level, goals=prepared.goals) if prepared else level
        found = score(signed, problem.stated, x, prepared.divisors if prepared else divisors(level))
        outcome.scores[level.priority] = found
        if x is not None and result:
            outcome.record(level, _checked(outcome, result, x, found.achievement, bool(found.satisfied)))
    if x is not None and problem.objective and (result := outcome.objective):
        result = replace(result, status=outcome.termination)
        outcome.record(None, _checked(outcome, result, x, value_of(problem.objective, x), True))
    for ceiling in ceilings:
        if x is not None and not ceiling.is_kept(x):
            outcome.note("solverFailure", f"A later stage made {ceiling.function.label} worse beyond the tolerances.")
    return outcome


def _checked(outcome: Outcome, result: Result, x: Array, value: float | None, met: bool) -> Result:
    """The result as far as the plan's value bears it out. A bound that is shown to be false is withdrawn."""
    if (best := result.best) is None or best.limit == -math.inf:
        return result
    fault = f"The plan gives the {result.what} no value."
    if value is not None:
        reached, room = best.unshown(value), _precision(result, best, x)
        slack = (tolerances.FLAT if result.under_sums else tolerances.IMPROVEMENT) * best.terms.parts.size(x).sum()
        is_lost = best.terms.clipped and not met and best.value + best.offset + result.allowance == 0
        bound = f"{best.shown(best.bound):.10g}"
        if best.bound > min(reached, best.value) + room + slack:
            fault, best = (
                f"The bound {bound} on the {result.what} is false, since a plan has {value:.10g}.",
                best.unproven(),
            )
        elif result.status == "optimal" and (is_lost or reached > best.bound + result.allowance + room):
            fault = (
                f"The subsolver's precision was not enough to prove {result.what}: the plan has {value:.10g}, and the "
                f"bound is {bound}."
            )
        else:
            return result
    outcome.note("solverFailure", fault)
    return replace(result, status="solverFailure", best=best)


def _precision(result: Result, best: Estimate, x: Array) -> float:
    """The gap, the drift that later stages are allowed, and the precision of summed bodies, all at the plan."""
    room = max(best.gap * abs(best.value), best.noise_at(x)) + best.drift(x, best.value + result.allowance)
    if prepared := result.prepared:
        weights = np.zeros(len(prepared.goals))
        np.maximum.at(weights, prepared.sides.goal, prepared.weights)
        room += tolerances.SUMMED * sum(weights[i] * body.size(x) for i, body in prepared.goals.bodies.items())
    return room + tolerances.CANCELLED * abs(best.offset)
