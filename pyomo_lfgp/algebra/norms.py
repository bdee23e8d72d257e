"""How terms n ≥ 0 add up: by their sum, by Romero's blend of the sum and the largest, or by the Euclidean norm.

Each is a monotone norm N with max n ≤ N(n) ≤ Σ n. So no term exceeds the total, and the terms' errors at most add up.
"""

from __future__ import annotations

import numpy as np

from .polyhedron import Polyhedron
from .sparse import Array, Rows


class Norm:
    """Σ n. In general, N to the `power` is `alpha` · max n + (1 − `alpha`) · Σ n to that power."""

    power, alpha = 1, 0.0
    is_polyhedral = True
    """If it is not, an LP has only its tangents, and its optima are flat: a move by ε changes it by about ε²."""

    def of(self, n: Array) -> float:
        return float(n.sum())

    def rates(self, n: Array, higher: Array) -> Array:
        """How much N to its power rises for each unit, as each term alone rises from `n` to `higher`."""
        return np.ones(len(n))

    def epigraph(self, polyhedron: Polyhedron, n: Array) -> tuple[Polyhedron, Rows]:
        """A form for N to its power, given the terms' columns, with the columns and rows that it needs."""
        return polyhedron, Rows.total(n)

    @property
    def separable(self) -> Norm:
        """The nearest norm that is a sum over the terms once it is raised to its power."""
        return self


SUM = Norm()


class Blend(Norm):
    """α · max n + (1 − α) · Σ n."""

    def __init__(self, alpha: float) -> None:
        self.alpha = alpha

    def of(self, n: Array) -> float:
        largest = float(n.max(initial=0.0))
        return largest if largest == np.inf else self.alpha * largest + (1 - self.alpha) * float(n.sum())

    def rates(self, n: Array, higher: Array) -> Array:
        beyond = np.maximum(higher - n.max(), 0)
        return 1 - self.alpha + self.alpha * np.divide(beyond, higher - n, out=1.0 * (n == n.max()), where=higher > n)

    def epigraph(self, polyhedron: Polyhedron, n: Array) -> tuple[Polyhedron, Rows]:
        polyhedron, (largest,) = polyhedron.with_columns(polyhedron.scale[n].max(keepdims=True))
        polyhedron = polyhedron.with_rows(Rows.each(n).plus(largest, -1.0))
        return polyhedron, Rows.total(n, 1 - self.alpha).plus(largest, self.alpha)

    @property
    def separable(self) -> Norm:
        return SUM


class Euclidean(Norm):
    """√(Σ n²)."""

    power, is_polyhedral = 2, False

    def of(self, n: Array) -> float:
        return float(np.linalg.norm(n))

    def rates(self, n: Array, higher: Array) -> Array:
        return n + higher

    def epigraph(self, polyhedron: Polyhedron, n: Array) -> tuple[Polyhedron, Rows]:
        """A column q for each of the k terms, which stands for k·n², so that an LP's tolerances do not add up.

        The caller bounds each by tangents.
        """
        polyhedron, q = polyhedron.with_columns(np.ones(len(n)))
        return polyhedron, Rows.total(q, 1 / len(n))
