"""Weighted goal programming, §3: the achievement is Σ λ·n, a sum of ratios, which is not convex."""

from types import MappingProxyType

from ..algebra.problem import Sides
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..minimize.minimizer import Minimizer
from ..region.incumbent import Incumbent
from ..region.region import Region
from .base import Achievement, Request
from .cells import CellEnumeration, CellSearch


class Weighted(Achievement):
    measure, is_pareto, takes_offsets = "the sum of the {}shortfalls", True, True
    lacks = MappingProxyType(
        {"parametric": 'is a weighted sum of goals, which has no parametric step. Use form="cell"'}
    )

    def terms(self, sides: Sides, far: Array) -> Terms:
        return Terms.grouped(sides.misses)

    def minimizer(self, region: Region, best: Incumbent, request: Request) -> Minimizer:
        return (CellEnumeration if request.all_cells else CellSearch)(region, best, request)
