"""The simplest heuristic: every LP point lies in the polyhedron, so it may be a better solution."""

from ... import tolerances
from ...algebra.sparse import Array
from ..tree import Part, Search

OVERRUN = 1.001
"""An LP point that has a held sum above this share of its cap is not worth an exact look."""
SLIGHT = 10 * tolerances.HOLD
"""A gain below this share of the objective's unit counts only if the point keeps its rows exactly."""


def _objective(search: Search, z: Array, totals: Array) -> float:
    return float(z[search.relaxation.objective] if search.relaxation.has_linear_cost else totals[0])


class Points(Part):
    name = "LP points"

    def find(self, search: Search, z: Array) -> bool:
        relaxation = search.relaxation
        totals = relaxation.totals(relaxation.true_values(z))
        better = relaxation.in_user_units(_objective(search, z, totals)) < search.value
        return better and not (totals[relaxation.is_held] > OVERRUN).any() and self._offer(search, z, totals)

    def _offer(self, search: Search, z: Array, totals: Array) -> bool:
        polyhedron, held = search.relaxation.polyhedron, search.relaxation.sums[not search.relaxation.has_linear_cost :]
        x = polyhedron.snapped(search.relaxation.point(z, polyhedron.width))
        gain = search.value - search.relaxation.in_user_units(_objective(search, z, totals))
        if gain < SLIGHT * search.relaxation.unit and (polyhedron.breaches(x) > tolerances.ROUNDING).any():
            return False  # later stages would be held to a value that only the LP's tolerance allows
        return polyhedron.holds(x) and all(kept.keeps(x) for kept in held) and search.best.offer(x)
