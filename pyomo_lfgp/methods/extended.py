"""Romero's extended goal programming: the achievement is α · max w·n + (1 − α) · Σ w·n."""

from __future__ import annotations

from types import MappingProxyType

from ..algebra.norms import Blend
from ..algebra.problem import Sides
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..lp import Gap
from ..minimize.minimizer import Minimizer
from ..minimize.optima import steady
from ..region.incumbent import Incumbent
from ..region.region import Region
from .base import Achievement, Request
from .minimax import Minimax
from .weighted import Weighted


class Extended(Achievement):
    measure, remainder = "a blend of the largest {}shortfall and their sum", "blended"
    lacks = MappingProxyType(dict.fromkeys(("parametric", "cell"), 'is an extended level. Use form="exact"'))
    alpha: float

    def __init__(self, alpha: float = 0.5) -> None:
        self.alpha, self.norm = alpha, Blend(alpha)

    def with_alpha(self, alpha: float | None) -> Extended:
        return self if alpha is None else Extended(alpha)

    def of_sides(self, sides: Sides, weights: Array, columns: Array) -> Achievement:
        return Weighted() if self.alpha == 0 else Minimax() if self.alpha == 1 else self

    def minimizer(self, region: Region, best: Incumbent, request: Request) -> Minimizer:
        return _OneLP(region, best) if self.is_linear_to_hold(best.terms) else super().minimizer(region, best, request)

    def is_linear_to_hold(self, terms: Terms) -> bool:
        return not terms.parts.varies.any()


class _OneLP(Minimizer):
    """With no varying denominator, the level is a linear cost."""

    def start(self) -> None:
        self._solve(self.region.at(self.best.point).around(), is_whole=self.region.convex)

    def prove(self) -> None:
        self._solve(self.region.at(self.best.point), is_whole=True)

    def _solve(self, region: Region, is_whole: bool) -> None:
        best = self.best
        if not best.proven and (subproblem := steady(region, best.terms)):
            solution = region.minimize(subproblem, Gap(best.noise / 2, best.gap / 2), partial=True)
            best.offer(solution.x)
            best.prove(solution.bound if is_whole else 0.0)
