"""The requirements that bind at a point, to first order, with the integers fixed.

Each is a function F ≤ 0 of the model's columns and of further ones: a level has a column for each shortfall, or one for
the largest, or one for its objective. So a level minimises a linear cost, and its kinks are rows like any other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...algebra.polyhedron import Polyhedron
from ...algebra.problem import Targets
from ...algebra.ratios import Ratios
from ...algebra.sparse import Array, Rows, padded, sums
from ..members import NOBODY, Members


class Functions(NamedTuple):
    """Each one's gradient and value, its `owner`, and the `rate` at which it changes as the owner's end is raised.

    A function may add up ratios. Each such term f/g has its function's number in `of`, its own gradient in `slopes`,
    and ∇g/g in `growths`. Its Hessian is −(slope·growthᵀ + growth·slopeᵀ).
    """

    gradient: Rows
    value: Array
    owner: Array
    rate: Array
    slopes: Rows
    growths: Rows
    of: Array

    @staticmethod
    def linear(gradient: Rows, value: Array, owner: Array | int = NOBODY, rate: Array | float = 0.0) -> Functions:
        count, none = gradient.height, Rows.empty(0)
        return Functions(gradient, value, np.full(count, owner), np.full(count, rate), none, none, np.empty(0, int))

    @staticmethod
    def stack(parts: list[Functions]) -> Functions:
        starts = np.cumsum([0, *(len(part.value) for part in parts)])
        gradient, value, owner, rate, slopes, growths, of = zip(*parts, strict=True)
        return Functions(
            *(Rows.stack(gradient), np.concatenate(value), np.concatenate(owner), np.concatenate(rate)),
            *(Rows.stack(slopes), Rows.stack(growths)),
            np.concatenate([own + start for own, start in zip(of, starts, strict=False)]),
        )


class Misses(NamedTuple):
    """The weighted misses of some goals or constraints. `vanished` marks those that are multiplied out, as g is 0."""

    functions: Functions
    vanished: Array


def switched(members: Members, x: Array) -> tuple[Polyhedron, Array]:
    """The stated rows, then what the solver's own integers require, and each row's owner.

    A batch that is made has its least size. The other batches, and the members of ordered sets that are off, stay at 0.
    """
    made, sets = members.batches.at(x) > members.least / 2, members.problem.sets
    polyhedron = members.stated.with_rows(members.batches, members.least * made, np.where(made, np.inf, 0.0))
    polyhedron = polyhedron.with_rows(sets.members.take(np.flatnonzero(sets.switched_off(x))), 0.0, 0.0)
    owners = np.append(members.of_rows, np.where(made, members.of_batches, NOBODY))
    return polyhedron, padded(owners, polyhedron.height, NOBODY)


def linear_ends(members: Members, x: Array) -> Functions:
    """The `inequalities` of that polyhedron."""
    polyhedron, rows = switched(members, x)
    bounds = np.where(members.problem.helpers, NOBODY, [members.of_lower, members.of_upper])
    forms, limits, places = polyhedron.inequalities()
    rates = np.repeat([1.0, -1.0, 1.0, -1.0], [len(rows), len(rows), len(x), len(x)])
    return Functions.linear(forms, forms.at(x) - limits, np.concatenate([rows, rows, *bounds])[places], rates[places])


def constraints_at(members: Members, ratios: Targets, x: Array) -> Functions:
    """The hard constraints on `ratios`, whose denominators are positive, and on sums."""
    parts = [sides_at(ratios, np.ones((len(ratios), 2)), members.of_ratios, x).functions]
    for body, owner in zip(members.problem.sums, members.of_sums.tolist(), strict=True):
        parts += [sum_at(body.terms, sign, body.upper if sign > 0 else body.lower, owner, x) for sign in body.signs]
    return Functions.stack(parts)


def sum_at(terms: Ratios, sign: float, end: float, owner: int, x: Array) -> Functions:
    """The one function sign · (Σ terms − end)."""
    return summed(terms, np.zeros(len(terms), int), np.array([float(sign)]), np.array([end]), np.array([owner]), x)


def summed(terms: Ratios, of: Array, factors: Array, ends: Array, owner: Array, x: Array) -> Functions:
    """The functions factor · (Σ terms − end), where `of` gives each term's function."""
    dens, values = terms.den.at(x), terms.num.at(x) / terms.den.at(x)
    slopes = terms.excess(values).times(factors[of] / dens)
    curved = np.flatnonzero(terms.varies)
    growths = terms.den.times(1 / dens).take(curved).nonzero()
    value = factors * (sums(of, values, len(ends)) - ends)
    return Functions(slopes.added(of, len(ends)), value, owner, -factors, slopes.take(curved), growths, of[curved])


def sides_at(targets: Targets, weights: Array, owners: Array, x: Array, cap: float = 0.0) -> Misses:
    """Every finite end with a weight. One whose ratio has vanished may only come back with a miss of at most `cap`."""
    ends = targets.ends
    goal, end = np.nonzero(np.isfinite(ends) & (weights > 0))
    factors, ends = weights[goal, end] * (2.0 * end - 1), ends[goal, end]
    is_summed = np.isin(goal, list(targets.bodies))
    gone = (targets.ratios.vanished(x) | (targets.ratios.den.at(x) == 0))[goal]
    order = np.concatenate([np.flatnonzero(~gone & ~is_summed), np.flatnonzero(is_summed)])
    single, bodies = goal[~gone & ~is_summed], [targets.bodies[i].terms for i in goal[is_summed].tolist()]
    of = np.repeat(np.arange(len(order)), [1] * len(single) + [len(terms) for terms in bodies])
    terms = Ratios.stack([targets.ratios.take(single), *bodies])
    defined = summed(terms, of, factors[order], ends[order], owners[goal[order]], x)
    rows = targets.ratios.take(goal[gone]).minus(ends[gone]).times(factors[gone]).excess(cap)
    functions = Functions.stack([defined, Functions.linear(rows, np.zeros(rows.height))])
    return Misses(functions, np.arange(len(goal)) >= len(order))
