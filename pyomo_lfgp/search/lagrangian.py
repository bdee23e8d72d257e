"""Bound each term on its own block, with the rows that tie the blocks together priced (a Lagrangian bound).

Prices π on the tying rows A·x give the columns the costs c = −Aᵀπ. By weak duality the sum is at least π·b plus each
block's least c·x + p/g, where p stands for max(p, 0). Dantzig and Wolfe's master problem only proposes the prices.

A block is an LP once g is fixed. The LP at g = a and its dual give a line L_a(g) ≤ c·x + p/a on the whole block.
Between two such samples, 1/g = w/a + (1 − w)/b, and so c·x + p/g ≥ w·L_a(g) + (1 − w)·L_b(g).

The master problem mixes points in at most one block for each tying row, so the relative gap shrinks with more blocks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, Rows, sums
from ..lp import LP
from .blocks import Blocks

SAMPLES = 14
"""The most values of each denominator that are tried at one set of prices."""
INSIDE = 1e-6
"""A sample stays this share of a denominator away from the ends of its range, where an LP has no useful dual."""
MARGIN = 0.15
"""A new sample leaves this share of its interval on either side."""
SMOOTHING = 0.5
"""The weight of the best prices so far beside the master problem's, which swing widely."""
PRECISION, WIDEST_GAP = 0.05, 0.1
"""The blocks are solved to the share `PRECISION` of the master problem's gap, or of `WIDEST_GAP` of its value."""


class Priced(NamedTuple):
    """At the `costs` of the blocks' columns, each term plus its cost is at least its entry in `least`.

    `bound` is what that proves for the sum. Each term's denominator was sampled at the values in its column of `grid`,
    and `between` has the bound between each two of those. `point` has each block's best point.
    """

    bound: float
    costs: Array
    least: Array
    grid: Array
    between: Array
    point: Array

    def denominators(self, cutoff: float) -> Array:
        """The range of each denominator among the points whose sum is at most the cutoff."""
        possible = self.between - self.least <= max(cutoff - self.bound, 0)
        low, high = np.where(possible, self.grid[:-1], np.inf), np.where(possible, self.grid[1:], 0)
        return np.array([low.min(axis=0), high.max(axis=0)])


class Lagrangian:
    """`whole` is the polyhedron that the blocks come from. They must share no column.

    `ends` has each denominator's range, which must be positive and finite. `unit` is a term's usual value. The LP has
    the columns p/(unit · max g) and g/max g for each term.
    """

    def __init__(self, new_lp: Callable[[], LP], whole: Polyhedron, blocks: Blocks, ends: Array, unit: float) -> None:
        self.whole, self.blocks, self.ends, self._unit = whole, blocks, ends, unit
        self._lp, self._master, self._count = new_lp(), new_lp(), blocks.num.height
        self._ties = blocks.ties(whole)
        self._rows = whole.rows.take(self._ties).nonzero()
        self._sides = whole.row_lower[self._ties], whole.row_upper[self._ties]
        self._outside = ~np.isin(np.arange(whole.width), blocks.origin[1:])
        polyhedron, columns = blocks.polyhedron.with_columns(np.ones(2 * self._count))
        self._p, self._g = columns.reshape(2, -1)
        polyhedron = polyhedron.with_rows(blocks.num.times(1 / (unit * ends[1])).plus(self._p, -1.0))
        self._lp.load(polyhedron.with_rows(blocks.den.times(1 / ends[1]).plus(self._g, -1.0), 0.0, 0.0))

    def run(self, x: Array, prices: Array) -> Iterator[tuple[Priced, float, Array]]:
        """From a point and its rows' prices, each round's result, the master problem's value and its point.

        The caller decides when to stop.
        """
        points, value = [x[self.blocks.origin]], self._values(x[self.blocks.origin]).sum()
        tried = best = prices[self._ties]
        bound, guess = -np.inf, self.blocks.den.at(points[0])
        while (priced := self._price(tried, guess, PRECISION * min(value - bound, WIDEST_GAP * value))) is not None:
            if priced.bound > bound:
                best, bound, guess = tried, priced.bound, self.blocks.den.at(priced.point)
            points.append(priced.point)
            if (mixed := self._mix(points)) is None:
                return
            value, x, prices = mixed
            yield priced, value, x
            tried = SMOOTHING * best + (1 - SMOOTHING) * prices

    def _values(self, point: Array) -> Array:
        return np.maximum(self.blocks.num.at(point), 0) / self.blocks.den.at(point)

    def _price(self, prices: Array, guess: Array, precision: float) -> Priced | None:
        blocks, (lower, upper), every = self.blocks, self._sides, np.arange(self._count)
        # A positive price is on a row's lower end, and a negative one on its upper end.
        prices = np.where(np.isfinite(np.where(prices > 0, lower, upper)), prices, 0)
        reduced = -self._rows.combined(prices, self.whole.width)
        costs = np.append(0.0, reduced[blocks.origin[1:]])
        # π·b, and the least cost of the columns that are in no block
        rest = prices @ np.where(prices > 0, lower, np.where(prices < 0, upper, 0))
        rest += Rows.single(reduced * self._outside).extent(self.whole.lower, self.whole.upper)[0][0]
        samples, value, point = np.empty((3, 0, self._count)), np.full(self._count, np.inf), np.ones(len(costs))
        pending = [self.ends[0], np.clip(guess, *self.ends), self.ends[1]]
        for _ in range(SAMPLES):
            if (sample := self._sample(costs, pending.pop())) is None:
                return None
            line, x = sample
            here = self._values(x) + sums(blocks.owner, costs * x, self._count)
            point, value = np.where((here < value)[blocks.owner], x, point), np.minimum(here, value)
            samples = np.concatenate([samples, line[:, None]], axis=1)
            if pending:
                continue
            samples = np.take_along_axis(samples, samples[:1].argsort(axis=1), axis=1)
            between, where = _lowest(*samples)
            worst = between.argmin(axis=0)
            if (value - between[worst, every]).sum() <= precision:
                break
            left, right = samples[0, worst, every], samples[0, worst + 1, every]
            pending = [np.clip(where[worst, every], left + MARGIN * (right - left), right - MARGIN * (right - left))]
        size = sums(blocks.owner, np.abs(costs) * np.maximum(blocks.polyhedron.scale, np.abs(point)), self._count)
        between -= tolerances.SAFETY * (size + self._unit)
        least = between.min(axis=0)
        return Priced(float(rest + least.sum()), costs, least, samples[0], between, point)

    def _sample(self, costs: Array, at: Array) -> tuple[Array, Array] | None:
        """The lines below c·x + p/at, as (at, intercept, slope in g), and the points where they touch.

        g is fixed just inside its range. The least cost is convex in g, so a tangent anywhere is a valid line.
        """
        lp, (low, high) = self._lp, self.ends
        inside = np.minimum(INSIDE * high, (high - low) / 2)
        g = np.clip(at, low + inside, high - inside)
        for column, fixed in zip(self._g.tolist(), (g / high).tolist(), strict=True):
            lp.edit.set_bounds(column, fixed, fixed)
        lp.set_cost(np.concatenate([costs, self._unit * high / at, np.zeros(self._count)]))
        if not (solution := lp.solve(attempts=2)).found or (prices := lp.prices()) is None:
            return None
        x, slope = solution.x[: len(costs)], prices[-self._count :] / high
        value = sums(self.blocks.owner, costs * x, self._count) + np.maximum(self.blocks.num.at(x), 0) / at
        return np.array([at, value - slope * g, slope]), x

    def _mix(self, points: list[Array]) -> tuple[float, Array, Array] | None:
        """The master problem: the best mix of each block's points that keeps the ties. Its value, point and prices.

        Its columns are those outside the blocks, and then the share of point k in block i, at k · count + i.
        """
        whole, blocks, rows, count = self.whole, self.blocks, self._rows, self._count
        place, outside = np.zeros(whole.width, int), np.flatnonzero(self._outside)
        place[blocks.origin], place[outside] = np.arange(len(blocks.origin)), np.arange(len(outside))
        own = self._outside[rows.col]
        inner = place[rows.col[~own]]
        keys, entry = np.unique(rows.row[~own] * count + blocks.owner[inner], return_inverse=True)
        ties = Rows(rows.height, rows.row[own], place[rows.col[own]], rows.value[own]).plus(
            (len(outside) + count * np.arange(len(points))[:, None] + keys % count).ravel(),
            np.concatenate([sums(entry, rows.value[~own] * point[inner], len(keys)) for point in points]),
            np.tile(keys // count, len(points)),
        )
        master = Polyhedron.box(whole.lower[outside], whole.upper[outside], whole.scale[outside])
        master, shares = master.with_columns(np.ones(count * len(points)))
        master = master.with_rows(ties.nonzero(), *self._sides)
        self._master.load(master.with_rows(Rows.empty(count).plus(shares, 1.0, (shares - shares[0]) % count), 1.0, 1.0))
        self._master.set_cost(np.concatenate([np.zeros(len(outside)), *map(self._values, points)]))
        if not (solution := self._master.solve(attempts=2)).found or (prices := self._master.prices()) is None:
            return None
        x = np.zeros(whole.width)
        x[blocks.origin] = (solution.x[shares].reshape(-1, count)[:, blocks.owner] * points).sum(axis=0)
        x[outside] = solution.x[: len(outside)]
        return solution.value, x, prices[: rows.height]


def _lowest(at: Array, intercept: Array, slope: Array) -> tuple[Array, Array]:
    """Between each two samples, the least value of their lines' mix, and the g where it is.

    The left line has the weight w = (1/g − 1/right) · rate. So the mix is a constant + beta·g + gamma/g.
    """
    left, right = at[:-1], at[1:]
    close = right - left <= INSIDE * right  # w is then all rounding. w = 0 is valid, since p/g ≥ p/right
    rate = np.where(close, 0, left * right / np.where(close, 1, right - left))
    steps = intercept[:-1] - intercept[1:], slope[:-1] - slope[1:]
    beta, gamma = slope[1:] - steps[1] * rate / right, steps[0] * rate
    g = np.array([left, right, np.clip(np.sqrt(np.abs(gamma) / np.maximum(np.abs(beta), 1e-300)), left, right)])
    values = intercept[1:] + slope[1:] * g + (1 / g - 1 / right) * rate * (steps[0] + steps[1] * g)
    return values.min(axis=0), np.take_along_axis(g, values.argmin(axis=0)[None], axis=0)[0]
