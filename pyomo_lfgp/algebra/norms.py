"""How terms n ≥ 0 add up: by their sum, by Romero's blend of the sum and the largest, or by the Euclidean norm.

Each is a monotone norm N with max n ≤ N(n) ≤ Σ n. So no term exceeds the total, and the terms' errors at most add up.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .polyhedron import Polyhedron
from .sparse import Array, Rows


class Norm:
    """Σ n. An LP has N to the `power`, which is a sum over the terms or has a linear epigraph."""

    power = 1

    def of(self, n: Array) -> float:
        return float(n.sum())

    def rates(self, n: Array, higher: Array) -> Array:
        """How much N to its power rises for each unit, as each term alone rises from `n` to `higher`."""
        return np.ones(len(n))

    def epigraph(self, polyhedron: Polyhedron, n: Array) -> tuple[Polyhedron, Rows]:
        """A form for N to its power, given the terms' columns, with the columns and rows that it needs."""
        return polyhedron, _total(n, 1.0)

    @property
    def separable(self) -> Norm:
        """The nearest norm that is a sum over the terms once it is raised to its power."""
        return self


SUM = Norm()


@dataclass(frozen=True)
class Blend(Norm):
    """α · max n + (1 − α) · Σ n."""

    alpha: float

    def of(self, n: Array) -> float:
        largest = float(n.max(initial=0.0))
        return largest if largest == np.inf else self.alpha * largest + (1 - self.alpha) * float(n.sum())

    def rates(self, n: Array, higher: Array) -> Array:
        beyond = np.maximum(higher - n.max(), 0)
        return 1 - self.alpha + self.alpha * np.divide(beyond, higher - n, out=1.0 * (n == n.max()), where=higher > n)

    def epigraph(self, polyhedron: Polyhedron, n: Array) -> tuple[Polyhedron, Rows]:
        polyhedron, (largest,) = polyhedron.with_columns(polyhedron.scale[n].max(keepdims=True))
        polyhedron = polyhedron.with_rows(Rows.empty(len(n)).plus(n, 1.0).plus(largest, -1.0))
        return polyhedron, _total(n, 1 - self.alpha).plus(largest, self.alpha)

    @property
    def separable(self) -> Norm:
        return SUM


class Euclidean(Norm):
    """√(Σ n²)."""

    power = 2

    def of(self, n: Array) -> float:
        return float(np.linalg.norm(n))

    def rates(self, n: Array, higher: Array) -> Array:
        return n + higher

    def epigraph(self, polyhedron: Polyhedron, n: Array) -> tuple[Polyhedron, Rows]:
        """A column q for each of the k terms, which stands for k·n², so that an LP's tolerances do not add up.

        The caller bounds each by tangents.
        """
        polyhedron, q = polyhedron.with_columns(np.ones(len(n)))
        return polyhedron, _total(q, 1 / len(n))


def _total(columns: Array, factor: float) -> Rows:
    return Rows.empty(1).plus(columns, factor, np.zeros(len(columns), int))
