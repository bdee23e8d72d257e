"""Minimax (Chebyshev) goal programming, §4: the achievement is max λ·n. One goal alone, §2, is its simplest case."""

from types import MappingProxyType

import numpy as np

from ..algebra.problem import Sides
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..minimize.dinkelbach import Dinkelbach
from ..minimize.optima import Optima
from ..region.incumbent import Incumbent
from ..region.region import Region
from .base import Achievement, Request


class Minimax(Achievement):
    measure, remainder = "the largest {}shortfall", "at most"
    lacks = MappingProxyType({"cell": 'is a minimax level, which has no cells. Use form="parametric"'})
    is_refinable = sees_only_largest = takes_offsets = True

    def value(self, terms: Array) -> float:
        return float(terms.max()) if len(terms) else 0.0

    def deviations(self, count: int) -> Array:
        """(7) and (8): one variable, d, for all the sides."""
        return np.zeros(count, int)

    def terms(self, sides: Sides, far: Array) -> Terms:
        return Terms.separate(sides.misses.minus(far.max() - far) if far.any() else sides.misses)

    def minimizer(self, region: Region, best: Incumbent, request: Request) -> Dinkelbach:
        return Dinkelbach(region, best)

    def hold(self, region: Region, terms: Terms, cap: float, optima: Optima | None = None) -> Region:
        """λ·h ≤ cap·g for each side."""
        return region.capped(terms, cap)

    def is_linear_to_hold(self, terms: Terms) -> bool:
        return True
