"""Karush, Kuhn and Tucker's multipliers at a point, as the point of an LP, so that they need no duals.

They solve  cost + Σ ν·∇F + Σ H·d = 0  with ν ≥ 0. An earlier level that is held exactly is optimised again when an end
moves. So the rows that it rests on stay tight, and their ν may have either sign. If its optimum lies between vertices,
that slides as well: the adjoint step d, along those rows and against the Hessian H of that level, accounts for it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...algebra import subproblems
from ...algebra.sparse import Array, Rows, nonzero_or_one, padded, sums
from ...lp import LP
from ...region.region import SubsolverFailure
from .tangent import Functions

NEAR = 1e-4
"""A row may bind if it is this near, in scaled units. A flat optimum is known no better."""
SPARING, STEP = 1e-6, 1e-5
"""The costs of a multiplier and of a step's effect, beside 1 for an error in the equation. They only break ties."""
FIRST = 1e-2
"""The cost of the multipliers that are to be as small as they can be."""
ZERO = 1e-8
"""A scaled multiplier below this, or below the error in the equation, is 0."""
NOISE = 1e-3
"""No error in the equation hides a multiplier above this."""


class Multipliers(NamedTuple):
    """One for each function. `error` is what they leave of the equation, beside the gradient's size."""

    values: Array
    error: float


class Bend(NamedTuple):
    """An earlier level's multipliers, and the functions that its step keeps tight and the terms that it keeps level."""

    values: Array
    tight: Array
    level: Array


class _Unknowns(NamedTuple):
    """Some columns of the LP: what each adds to the equations, and its cost."""

    vectors: Rows
    costs: Array
    lower: float = 0.0


def multipliers(
    lp: LP,
    functions: Functions,
    scale: Array,
    cost: Array,
    own_width: int,
    tight: Array,
    bends: Sequence[Bend],
    least: Array,
) -> Multipliers:
    """`scale` is 0 for a column that cannot move. The columns from `own_width` on are the levels'.

    `tight` marks the functions whose multipliers may be negative, and `least` those whose are to be small.
    """
    count, width = len(functions.value), len(scale)
    gradient = functions.gradient.scaled(scale).nonzero()
    lengths = gradient.norms(np.ones(width))
    units = nonzero_or_one(lengths)
    gradient, slack = gradient.times(1 / units), np.maximum(-functions.value, 0) / units
    near, free = np.flatnonzero((lengths > 0) & ((slack <= NEAR) | tight)), np.flatnonzero(tight)
    costs = SPARING + np.where(tight, 0.0, slack / NEAR) + FIRST * least

    moving, equations = np.flatnonzero(scale[:own_width]), width
    errors = Rows.stack([Rows.each(moving), Rows.each(moving, -1.0)])
    parts = [_Unknowns(gradient.take(near), costs[near]), _Unknowns(gradient.take(free).times(-1), costs[free])]
    parts.append(_Unknowns(errors, np.ones(errors.height)))
    for bend in bends:
        parts += _step(functions, gradient, scale, bend, equations)
        equations = max(equations, *(own.vectors.col.max(initial=0) + 1 for own in parts))
    vectors, size = Rows.stack([own.vectors for own in parts]), np.abs(cost * scale).max()
    lower = np.concatenate([np.full(len(own.costs), own.lower) for own in parts])
    wanted, costs = padded(-cost * scale / size, equations), np.concatenate([own.costs for own in parts])
    solution = lp.minimize(*subproblems.combination(vectors, wanted, costs, lower))
    if not solution.found:
        raise SubsolverFailure(solution)
    forward, backward, above, below, _ = np.split(solution.x[1:], np.cumsum([len(near), len(free), *[len(moving)] * 2]))
    scaled, error = sums(near, forward, count) - sums(free, backward, count), float((above + below).max(initial=0.0))
    scaled[np.abs(scaled) <= np.clip(error, ZERO, NOISE)] = 0
    return Multipliers(scaled * size / units, error)


def _step(functions: Functions, gradient: Rows, scale: Array, bend: Bend, first: int) -> list[_Unknowns]:
    """The step d, and for each term p = slope·d and q = growth·d. Then H·d = −Σ ν·(q·slope + p·growth).

    The equations from the `first` on define those, and keep the step along the tight functions and the level terms.
    """
    slopes, growths = functions.slopes.scaled(scale).nonzero(), functions.growths.scaled(scale).nonzero()
    lengths = slopes.norms(np.ones(len(scale))), growths.norms(np.ones(len(scale)))
    weights = bend.values[functions.of] * lengths[0] * lengths[1]
    if not len(terms := np.flatnonzero(weights)):
        return []
    slopes, growths = slopes.times(1 / nonzero_or_one(lengths[0])), growths.times(1 / nonzero_or_one(lengths[1]))
    kept = [gradient.take(np.flatnonzero(bend.tight)), slopes.take(np.flatnonzero(bend.level))]
    forms = Rows.stack([slopes.take(terms), growths.take(terms), *kept]).transposed(len(scale))
    weights = np.tile(weights[terms] / np.abs(weights).max(), 2)
    up = (
        Rows.stack([growths.take(terms), slopes.take(terms)])
        .times(-weights)
        .plus(first + np.arange(len(weights)), -1.0)
    )
    step = _Unknowns(forms._replace(col=first + forms.col), np.zeros(len(scale)), -np.inf)
    return [step, _Unknowns(up, STEP * np.abs(weights)), _Unknowns(up.times(-1), STEP * np.abs(weights))]
