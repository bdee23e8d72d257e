"""The requirements that bind at a point, to first order, with the integers fixed.

Each is a function F ≤ 0 of the model's columns and of further ones: a level has a column for each shortfall, or one for
the largest, or one for its objective. So a level minimises a linear cost, and its kinks are rows like any other.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...algebra.problem import Targets
from ...algebra.ratios import Ratios
from ...algebra.sparse import Array, Rows, sums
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


@dataclass(frozen=True, eq=False)
class Misses:
    """The weighted misses of some goals or constraints. `vanished` marks those that are multiplied out, as g is 0."""

    functions: Functions
    vanished: Array


def linear_ends(members: Members, x: Array) -> Functions:
    """The lower and then the upper ends of the linear rows, the same of the bounds, and what is `switched`."""
    stated, is_own = members.stated, members.problem.helpers
    columns = Rows.empty(stated.width).plus(np.arange(stated.width), 1.0)
    parts = [
        _ends(stated.rows, stated.row_lower, -1.0, members.of_rows, x),
        _ends(stated.rows, stated.row_upper, 1.0, members.of_rows, x),
        _ends(columns, stated.lower, -1.0, np.where(is_own, NOBODY, members.of_lower), x),
        _ends(columns, stated.upper, 1.0, np.where(is_own, NOBODY, members.of_upper), x),
    ]
    return Functions.stack([*parts, switched(members, x)])


def switched(members: Members, x: Array) -> Functions:
    """What the solver's own integers require: a batch that is made has its least size, and the rest stay at 0."""
    made, sets = members.batches.at(x) > members.least / 2, members.problem.sets
    batches = np.where(made, members.of_batches, NOBODY)
    off = sets.members.take(np.flatnonzero(sets.switched_off(x)))
    parts = [
        _ends(members.batches, members.least * made, -1.0, batches, x),
        _ends(members.batches, np.where(made, np.inf, 0.0), 1.0, batches, x),
    ]
    parts += [_ends(off, np.zeros(off.height), sign, np.full(off.height, NOBODY), x) for sign in (-1.0, 1.0)]
    return Functions.stack(parts)


def _ends(forms: Rows, ends: Array, sign: float, owner: Array, x: Array) -> Functions:
    finite = np.flatnonzero(np.isfinite(ends))
    rows = forms.take(finite).times(np.full(len(finite), sign))
    return Functions.linear(rows, rows.at(x) - sign * ends[finite], owner[finite], -sign)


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
    keys, place = np.unique(of[slopes.row] * len(x) + slopes.col, return_inverse=True)
    gradient = Rows(len(ends), keys // len(x), keys % len(x), sums(place, slopes.value, len(keys)))
    curved = np.flatnonzero(terms.varies)
    growths = terms.den.times(1 / dens).take(curved).nonzero()
    value = factors * (sums(of, values, len(ends)) - ends)
    return Functions(gradient, value, owner, -factors, slopes.take(curved), growths, of[curved])


def sides_at(targets: Targets, weights: Array, owners: Array, x: Array, cap: float = 0.0) -> Misses:
    """Every finite end with a weight. One whose ratio has vanished may only come back with a miss of at most `cap`."""
    ends = np.column_stack([targets.lower, targets.upper])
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
