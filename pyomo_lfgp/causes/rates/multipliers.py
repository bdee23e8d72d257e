"""Karush, Kuhn and Tucker's multipliers at a point, as the point of an LP, so that they need no duals.

They solve  cost + Σ ν·∇F + Σ H·d = 0  with ν ≥ 0. An earlier level that is held exactly is optimised again when an end
moves. So the rows that it rests on stay tight, and their ν may have either sign. If its optimum lies between vertices,
that slides as well: the adjoint step d, along those rows and against the Hessian H of that level, accounts for it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...algebra.polyhedron import Polyhedron
from ...algebra.sparse import Array, Rows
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
    gradient = _scaled(functions.gradient, scale)
    lengths = gradient.norms(np.ones(width))
    units = np.where(lengths > 0, lengths, 1.0)
    gradient, slack = gradient.times(1 / units), np.maximum(-functions.value, 0) / units
    near, free = np.flatnonzero((lengths > 0) & ((slack <= NEAR) | tight)), np.flatnonzero(tight)
    costs = SPARING + np.where(tight, 0.0, slack / NEAR) + FIRST * least

    program = _Program(width)
    forward, backward = program.columns(costs[near]), program.columns(costs[free])
    program.push(gradient.take(near), forward, 1.0)
    program.push(gradient.take(free), backward, -1.0)
    moving = np.flatnonzero(scale[:own_width])
    identity = Rows.empty(len(moving)).plus(moving, 1.0)
    errors = [program.columns(np.ones(len(moving))) for _ in range(2)]
    program.push(identity, errors[0], 1.0)
    program.push(identity, errors[1], -1.0)
    for bend in bends:
        _add_step(program, functions, gradient, scale, bend)

    size = np.abs(cost * scale).max()
    y = program.solve(lp, -cost * scale / size)
    scaled = np.zeros(count)
    scaled[near] = y[forward]
    scaled[free] -= y[backward]
    error = float((y[errors[0]] + y[errors[1]]).max(initial=0.0))
    scaled[np.abs(scaled) <= np.clip(error, ZERO, NOISE)] = 0
    return Multipliers(scaled * size / units, error)


def _scaled(rows: Rows, scale: Array) -> Rows:
    return rows.holding(rows.value * scale[rows.col]).nonzero()


def _add_step(program: "_Program", functions: Functions, gradient: Rows, scale: Array, bend: Bend) -> None:
    """H·d, through two numbers for each term: p = slope·d and q = growth·d. Then H·d = −Σ ν·(q·slope + p·growth)."""
    slopes, growths, ones = _scaled(functions.slopes, scale), _scaled(functions.growths, scale), np.ones(len(scale))
    lengths = slopes.norms(ones), growths.norms(ones)
    weights = bend.values[functions.of] * lengths[0] * lengths[1]
    if not len(terms := np.flatnonzero(weights)):
        return
    step = program.columns(np.zeros(len(scale)), lower=-np.inf)
    program.require(gradient.take(np.flatnonzero(bend.tight)), step)
    slopes, growths = (
        rows.times(1 / np.where(own > 0, own, 1.0)) for rows, own in zip((slopes, growths), lengths, strict=True)
    )
    program.require(slopes.take(np.flatnonzero(bend.level)), step)
    weights, slopes, growths = weights[terms] / np.abs(weights).max(), slopes.take(terms), growths.take(terms)
    for measured, pushed in ((slopes, growths), (growths, slopes)):
        up, down = (program.columns(STEP * np.abs(weights)) for _ in range(2))
        program.require(measured, step, up, down)
        program.push(pushed.times(weights), up, -1.0)
        program.push(pushed.times(weights), down, 1.0)


class _Program:
    """An LP of equations: first one for each of the model's columns, and then those that are required to be 0."""

    def __init__(self, equations: int) -> None:
        self._equations, self._width = equations, 1
        self._costs, self._lower = [np.zeros(1)], [np.ones(1)]
        self._pushes: list[tuple[Array, Array, Array]] = []
        self._required: list[Rows] = []

    def columns(self, costs: Array, lower: float = 0.0) -> Array:
        self._costs.append(costs)
        self._lower.append(np.full(len(costs), lower))
        self._width += len(costs)
        return np.arange(self._width - len(costs), self._width)

    def push(self, vectors: Rows, columns: Array, sign: float) -> None:
        """Add each vector, times its column, to the first equations."""
        self._pushes.append((vectors.col, columns[vectors.row], sign * vectors.value))

    def require(self, forms: Rows, step: Array, up: Array | None = None, down: Array | None = None) -> None:
        """forms · step = up − down, or 0 without those."""
        rows = Rows(forms.height, forms.row, step[forms.col], forms.value)
        self._required.append(rows if up is None or down is None else rows.plus(up, -1.0).plus(down, 1.0))

    def solve(self, lp: LP, ends: Array) -> Array:
        first = Rows(self._equations, *map(np.concatenate, zip(*self._pushes, strict=True)))
        rows, width = Rows.stack([first, *self._required]), self._width
        ends, upper = np.pad(ends, (0, rows.height - len(ends))), np.append(1.0, np.full(width - 1, np.inf))
        columns = np.concatenate(self._lower), upper, np.zeros(width, bool), np.ones(width)
        lp.load(Polyhedron(rows, ends, ends, *columns, np.full(rows.height, np.inf)))
        lp.set_cost(np.concatenate(self._costs))
        if not (solution := lp.solve()).found:
            lp.clock.check()
            raise SubsolverFailure(solution)
        return solution.x
