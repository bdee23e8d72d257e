"""The duals of a plan: those of the last objective's LP, or the last level's prices if there is no objective.

In that LP the integers are fixed, each goal is a constraint at its attainable target, and each other objective keeps
the value that it was held to. A ratio enters by its tangent at the plan, so its dual is per unit of the ratio.
If that objective's level has penalties, the duals are the level's prices, and so are those of its total.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ... import tolerances
from ...algebra.polyhedron import Polyhedron
from ...algebra.problem import Objective
from ...algebra.sparse import Array, sums
from ...region.region import Region
from ..members import NOBODY
from ..plan import Plan
from .multipliers import NEAR, multipliers
from .prices import STATIONARY, Pricing
from .tangent import Functions, constraints_at, linear_ends, sides_at, sum_at, switched


class Duals(NamedTuple):
    """The rate at which the value changes with each member's end, and the reduced cost of each column."""

    rates: Array
    reduced: Array


def duals(plan: Plan) -> Duals | None:
    """None if the plan is not near enough to an optimum to have any."""
    members, problem = plan.members, plan.members.problem
    if problem.objective:
        return objective_duals(plan, problem.objective)
    pursued = [position for position, level in enumerate(plan.levels) if level.has_aim]
    if not pursued:
        return Duals(np.zeros(len(members)), np.zeros(len(plan.x)))
    last = max(pursued, key=lambda position: (plan.levels[position].objective is not None, position))
    if (aim := plan.levels[last].objective) and not len(plan.levels[last].goals):
        return objective_duals(plan, aim)
    if (rates := Pricing(plan).prices(last).rates) is None:
        return None
    rates = rates * (aim.sense if aim else 1) + 0.0
    return Duals(rates, rates[members.of_lower] + rates[members.of_upper])


def objective_duals(plan: Plan, aim: Objective, is_warm: bool = True) -> Duals | None:
    """Unless the session `is_warm` from the solve, a long LP would crawl along the goals' rows."""
    members, x = plan.members, plan.x
    if not np.isfinite(aim.terms.at(x)).all():
        return None
    cost, held = sum_at(aim.terms, aim.sense, 0.0, NOBODY, x).gradient.dense(0, len(x)), _held(plan, aim)
    # A sum of ratios can be least between vertices, where the LP of its tangent would leave the plan.
    objectives = [aim, *(level.objective for level in plan.levels if level.objective)]
    has_sums = members.problem.sums or any(level.goals.bodies for level in plan.levels)
    is_slow = not is_warm and len(held.value) > 0 and members.stated.is_long
    is_vertex, (linear, owners) = not has_sums and all(len(own.terms) == 1 for own in objectives), switched(members, x)
    found = _from_lp(plan, linear, cost, held) if is_vertex and not is_slow else None
    if (found := found or _from_multipliers(plan, linear, cost, held)) is None:
        return None
    y, weights = found
    rates = members.totals(owners, y) + members.totals(held.owner, weights * held.rate)
    # What keeps a variable switched off has no name, so its price stays in the reduced cost.
    parts = linear.rows.times(-y * (owners != NOBODY)), held.gradient.times(weights)
    reduced = cost + sum(sums(rows.col, rows.value, len(x)) for rows in parts)
    gross = np.abs(cost) + sum(sums(rows.col, np.abs(rows.value), len(x)) for rows in parts)
    reduced[np.abs(reduced) <= tolerances.LP * gross] = 0
    stated = members.stated  # what multipliers leave of their equation is no price of a bound that is not reached
    at_lower, at_upper = np.abs(x - [stated.lower, stated.upper]) <= NEAR * stated.scale
    at_lower[0] = at_upper[0] = False  # the constant
    rates[members.of_lower] = np.maximum(reduced, 0) * at_lower
    rates[members.of_upper] = np.minimum(reduced, 0) * at_upper
    return Duals(aim.sense * rates + 0.0, aim.sense * reduced + 0.0)


def _held(plan: Plan, aim: Objective) -> Functions:
    """The constraints on ratios, the goals and the other objectives."""
    members, x = plan.members, plan.x
    parts = [constraints_at(members, plan.signed(members.problem.constraints), x)]
    for position, (level, owners) in enumerate(zip(plan.levels, members.of_levels, strict=True)):
        if len(level.goals):
            parts.append(sides_at(plan.attained(position, x), np.ones((len(level.goals), 2)), owners, x).functions)
        if (other := level.objective) and other is not aim and np.isfinite(other.terms.at(x)).all():
            parts.append(sum_at(other.terms, other.sense, other.sense * plan.cap(position, x), owners[-1], x))
    return Functions.stack(parts)


def _from_lp(plan: Plan, linear: Polyhedron, cost: Array, held: Functions) -> tuple[Array, Array] | None:
    """The duals of the linear rows, and the multipliers of the functions. The solve's last basis is a warm start."""
    x, lp, region = plan.x, plan.session.lp, replace(Region.of(plan.session), known=plan.x)
    polyhedron = linear.with_integers_of(x).with_rows(held.gradient, upper=held.gradient.at(x) - held.value)
    polyhedron = polyhedron.admitting(x).scaled_for(x)
    solution = region.persist(polyhedron, lambda loosened: lp.minimize(loosened, cost, doubt_infeasible=True))
    if not solution.found or (y := lp.prices()) is None:
        return None
    return y[: linear.height], -y[linear.height :]


def _from_multipliers(plan: Plan, linear: Polyhedron, cost: Array, held: Functions) -> tuple[Array, Array] | None:
    """The same from Karush, Kuhn and Tucker's conditions, which need no duals from the subsolver."""
    members, ends = plan.members, linear_ends(plan.members, plan.x)
    functions, values = Functions.stack([ends, held]), np.zeros(len(ends.value) + len(held.value))
    if (cost * members.movable).any():
        none = np.zeros(len(values), bool)
        values, error = multipliers(plan.session.new_lp(), functions, members.movable, cost, len(cost), none, [], none)
        if error > STATIONARY:
            return None
    places = linear.inequalities()[2]
    y = sums(places, values[: len(places)] * ends.rate, 2 * linear.size)[: 2 * linear.height].reshape(2, -1).sum(axis=0)
    return y, values[len(places) :]
