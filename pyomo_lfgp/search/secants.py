"""What a step of successive LP takes for a norm of its terms: a linear form that is exact at the last point.

A blend has its epigraph. Squares have m² = n² + 2n·(m − n) + (m − n)², with secants for the last part. Those lie above
it, so a step never promises too much. Their grid is geometric, so they are as good near the optimum as far from it.
"""

import numpy as np

from ..algebra.norms import Norm
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, Rows

GRID = np.append(0.0, np.geomspace(1e-7, 1.0, 11))
"""The moves at which the secants are exact, as shares of the norm. An LP cannot resolve a much shorter one."""


class Model:
    """`terms` are the columns of the next point's terms m, and `centre` those to fix at the last point's, n."""

    def __init__(self, polyhedron: Polyhedron, norm: Norm, count: int, is_held: bool) -> None:
        polyhedron, self.terms = polyhedron.with_columns(np.ones(count))
        if norm.is_polyhedral:
            self.centre = np.empty(0, int)
            self.polyhedron, self._fixed = norm.epigraph(polyhedron, self.terms)
            return
        polyhedron, self.centre = polyhedron.with_columns(np.ones(count))
        lengths, slopes = np.append(np.diff(GRID)[:-1], np.inf), GRID[:-1] + GRID[1:]
        polyhedron, moves = polyhedron.with_columns(
            np.ones(2 * count * len(lengths)), upper=np.tile(lengths, 2 * count)
        )
        signs, owner = np.tile([-1.0, 1.0], count).repeat(len(lengths)), np.arange(count).repeat(2 * len(lengths))
        ties = Rows.each(self.terms).plus(self.centre, -1.0).plus(moves, signs, owner)
        self.polyhedron = polyhedron.with_rows(ties, 0.0, 0.0)
        self._fixed = Rows.total(moves, np.tile(slopes, 2 * count))
        if is_held:  # its row is written again at each step, so one column stands for the part that stays
            polyhedron, (curvature,) = self.polyhedron.with_columns(np.ones(1))
            self.polyhedron = polyhedron.with_rows(self._fixed.plus(curvature, -1.0), 0.0, 0.0)
            self._fixed = Rows.total([curvature])

    def form(self, n: Array) -> tuple[Array, Array, float]:
        """The columns, the coefficients and the constant of the norm, to its power, around these terms."""
        if not len(self.centre):
            return self._fixed.col, self._fixed.value, 0.0
        return np.append(self._fixed.col, self.terms), np.append(self._fixed.value, 2 * n), -float(n @ n)
