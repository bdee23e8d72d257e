"""Romero's extended goal programming: the achievement is α · max w·n + (1 − α) · Σ w·n."""

from __future__ import annotations

from dataclasses import replace
from types import MappingProxyType

from ..algebra.norms import Blend
from ..algebra.problem import Sides
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from .base import Achievement
from .minimax import Minimax
from .weighted import Weighted


class Extended(Achievement):
    measure, remainder = "a blend of the largest {}shortfall and their sum", "blended"
    lacks = MappingProxyType(dict.fromkeys(("parametric", "cell"), 'is an extended level. Use form="exact"'))
    alpha: float

    def __init__(self, alpha: float = 0.5) -> None:
        self.alpha, self.norm, self.sees_only_largest = alpha, Blend(alpha), alpha == 1

    def with_alpha(self, alpha: float | None) -> Extended:
        return self if alpha is None else Extended(alpha)

    def of_sides(self, sides: Sides, weights: Array, columns: Array) -> Achievement:
        return Weighted() if self.alpha == 0 else Minimax() if self.sees_only_largest else self

    def terms(self, sides: Sides, far: Array) -> Terms:
        """Over one denominator the level is one ratio, which Dinkelbach's method solves and linear rows hold."""
        grouped = Terms.grouped(sides.misses)
        return replace(grouped, norm=self.norm) if len(grouped) == 1 else super().terms(sides, far)
