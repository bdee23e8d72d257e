"""By how much a plan breaks each hard constraint."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.problem import Problem, Targets
from ..algebra.sparse import Array


class Violations(NamedTuple):
    """Amounts in the model's own units, which are 0 for what holds within the tolerances.

    `rows` are the stated ones, `ratios` the constraints on one ratio and then those on sums, and `batches` the least
    batches. `sets` are the special ordered ones. `columns` has a row for the lower bounds, one for the upper bounds and
    one for integrality.
    """

    rows: Array
    ratios: Array
    batches: Array
    sets: Array
    columns: Array

    def __bool__(self) -> bool:
        return any(amounts.any() for amounts in self)


def violations(problem: Problem, x: Array) -> Violations:
    stated = problem.stated
    columns = off_columns(stated, x) * ~problem.helpers
    # A big M turns a hair's distance from a whole number into a real breach.
    x = np.where(stated.integer & (columns[-1] == 0), np.round(x), x)
    ratios = _off_ratios(as_judged(problem.constraints, stated), x)
    sums = [0.0 if body.holds(x) else body.shortfall(x) for body in problem.sums]
    rows = stated.excesses(x) * problem.polyhedron.broken(x)[: stated.height]
    ratios = np.nan_to_num(np.append(ratios, sums), nan=np.inf)
    return Violations(rows, ratios, _off_batches(problem, x), problem.sets.violations(x, stated.resolution), columns)


def off_columns(polyhedron: Polyhedron, x: Array) -> Array:
    """How far each column is under its lower bound, over its upper bound, and from a whole number if it must be one."""
    amounts = np.array([polyhedron.lower - x, x - polyhedron.upper, np.abs(x - np.round(x)) * polyhedron.integer])
    room = tolerances.FEASIBLE * np.maximum(np.abs(x), polyhedron.resolution)
    return np.where(amounts > [room, room, np.full(len(x), tolerances.WHOLE)], amounts, 0.0)


def as_judged(targets: Targets, stated: Polyhedron) -> Targets:
    """The ratios with the signs that a solve proved, or else that the bounds give, and with 0 allowed where it is."""
    if not targets.signed:
        least, most = targets.ratios.den.extent(stated.lower, stated.upper)
        ratios = targets.ratios.expanded(np.where(most <= 0, -1.0, 1.0))
        may_vanish = targets.optional & (least <= 0) & (most >= 0)
    else:
        ratios, may_vanish = targets.ratios, targets.ratios.nominal > 0
    return replace(targets, ratios=ratios.allowing_zero(may_vanish, stated.resolution))


def _off_ratios(constraints: Targets, x: Array) -> Array:
    """A ratio whose denominator is 0 is judged multiplied out."""
    sides, amounts = constraints.sides(), np.zeros(len(constraints))
    values = sides.misses.at(x)
    broken = ~(values <= tolerances.FEASIBLE * sides.misses.size(x)) | np.isposinf(values)
    np.maximum.at(amounts, sides.goal[broken], np.where(np.isfinite(values), values, sides.misses.num.at(x))[broken])
    return amounts


def _off_batches(problem: Problem, x: Array) -> Array:
    """The distance from each denominator to 0 or to its least batch, whichever is nearer."""
    forms, _, least, _ = problem.batches
    volumes = forms.at(x)
    zero = tolerances.VANISHED * forms.norms(problem.stated.resolution)
    holds = (np.abs(volumes) <= zero) | (volumes >= least - tolerances.FEASIBLE * forms.size(x))
    return np.where(holds, 0.0, np.minimum(np.abs(volumes), least - volumes))
