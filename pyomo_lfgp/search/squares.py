"""The cuts under n² for the terms of a sum of squares: q ≥ (a + b)·n − a·b.

With a = b that is a tangent. A term that takes only evenly spaced values has the chord between two neighbours a and b
instead, which is far stronger: with tangents alone, an LP gains by every fraction.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Terms
from ..algebra.sparse import Array, Rows, common_step, nonzero_or_one, sums, unit_vector
from .pool import Pool

RESOLVED = 2 * tolerances.LP
"""A cut that is broken by less is not worth adding, since an LP could ignore it."""


class Squares:
    """The columns `n` and `q` of every squared term, where q stands for n² over the term's entry in `factors`.

    `terms` has their places among a relaxation's. Each of a term's two sides takes the values `origins` + `steps` · ℤ.
    """

    def __init__(self) -> None:
        self.terms, self.n, self.q = np.empty((3, 0), int)
        self.factors, self.origins, self.steps = np.empty(0), np.empty((2, 0)), np.empty((2, 0))

    def __len__(self) -> int:
        return len(self.terms)

    def include(self, places: Array, n: Array, total: Rows, grids: Array) -> None:
        """Add one sum's terms. `total` is its form in the q."""
        self.terms, self.n, self.q = np.hstack([[self.terms, self.n, self.q], [places, n, total.col]])
        self.factors = np.append(self.factors, total.value)
        self.origins, self.steps = np.concatenate([[self.origins, self.steps], grids], axis=2)

    def errors(self, z: Array) -> Array:
        """By how much a cut would raise each square at an LP point."""
        n = z[self.n]
        a, b = self._neighbours(np.arange(len(self)), n)
        errors = (a + b) * n - a * b - z[self.q] * self.factors
        return errors * (errors > RESOLVED * self.factors)

    def cut(self, pool: Pool, chosen: Array, at: Array, z: Array | None = None, lasting: bool = False) -> None:
        """Add the cuts for some squares at these values. `z` and `lasting` are the pool's."""
        (a, b), counts = self._neighbours(chosen, at), 1 / self.factors[chosen]
        values = np.column_stack([(a + b) * counts, -np.ones(len(chosen))])
        pool.add(np.column_stack([self.n[chosen], self.q[chosen]]), values, a * b * counts, z, lasting)

    def cut_around(self, pool: Pool, n: Array, distances: Sequence[float], lasting: bool = False) -> None:
        """The same at some distances from a point's terms. Those are shares of a usual term, 1/√k."""
        at = (n[self.terms] + np.outer(distances, np.sqrt(self.factors))).ravel()
        chosen = np.tile(np.arange(len(self)), len(distances))
        first = np.unique([chosen, self._neighbours(chosen, at)[0]], axis=1, return_index=True)[1]
        if len(first := first[at[first] > 0]):
            self.cut(pool, chosen[first], at[first], lasting=lasting)

    def _neighbours(self, chosen: Array, at: Array) -> tuple[Array, Array]:
        """The nearest values that each term can take, at or below a value and above it."""
        origins, steps = self.origins[:, chosen], self.steps[:, chosen]
        below = origins + steps * np.floor((at - origins) / nonzero_or_one(steps))
        a, b = np.maximum(below.max(axis=0), 0), (below + steps).min(axis=0)
        is_spaced = (steps > 0).all(axis=0)
        return np.where(is_spaced, a, at), np.where(is_spaced, b, at)


def grids(terms: Terms, polyhedron: Polyhedron) -> Array:
    """The origins and the steps of each term's first and last side. A step is 0 unless integers space the values."""
    parts, found = terms.parts, np.zeros((2, len(terms.parts)))
    rows = parts.num.without_constant()
    is_whole = ~parts.varies & (sums(rows.row, ~polyhedron.integer[rows.col], len(parts)) == 0)
    origin, order = unit_vector(polyhedron.width, 0), rows.row.argsort(kind="stable")
    coefficients = np.split(np.abs(rows.value[order]), np.bincount(rows.row, minlength=len(parts)).cumsum()[:-1])
    for i in np.flatnonzero(is_whole).tolist():
        if len(own := coefficients[i]):
            found[1, i] = own.min() * (common_step(own / own.min()) or 0.0)
    found[0] = parts.num.at(origin)
    last = len(parts) - 1 - np.unique(terms.term[::-1], return_index=True)[1]
    return (found * is_whole / np.where(is_whole, parts.den.at(origin), 1.0))[:, [terms.leaders, last]]
