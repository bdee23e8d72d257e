"""What an achievement function says: its value, its linear test, its minimisation, its hold and its wording."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..algebra.norms import SUM, Norm
from ..algebra.problem import Level, Sides
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..minimize.minimizer import Minimizer
from ..minimize.optima import Optima
from ..minimize.sums.total import SumOfRatios
from ..region.incumbent import Incumbent
from ..region.region import Region


class Request(NamedTuple):
    """What a stage asks of a minimisation. `exact` says that later stages would gain by any slack in its value."""

    exact: bool = False
    sides: Sides | None = None
    all_cells: bool = False
    level: Level | None = None


class Function:
    """A function of some terms, which a stage minimises and the later ones hold."""

    def value(self, terms: Array) -> float:
        raise NotImplementedError

    def minimizer(self, region: Region, best: Incumbent, request: Request) -> Minimizer:
        raise NotImplementedError

    def hold(self, region: Region, terms: Terms, cap: float, optima: Optima | None = None) -> Region:
        """The part of a region where the value is at most `cap`. `optima` is what its minimisation has learnt."""
        raise NotImplementedError

    def hold_terms(self, region: Region, terms: Terms, allowance: float) -> Region:
        """A linear hold: each term keeps its value at the known point, with a share of the allowance."""
        return region.capped(terms, terms.exact(region.point) + allowance / len(terms))

    def is_linear_to_hold(self, terms: Terms) -> bool:
        """If it is not, every later stage is a branch and bound."""
        return len(terms) == 1


class Achievement(Function):
    """A function of a level's shortfalls that is 0 exactly when they all are. The achievement is its `power`."""

    measure: str
    """The achievement in words, with a place for "weighted "."""
    remainder = "in all"
    """What the value is of a group of goals, as in "12 more, in all"."""
    lacks: Mapping[str, str]
    """The forms of the transformation that it has only for one goal, each with the reason."""
    norm: Norm = SUM
    """How its deviations add up."""
    alpha: float | None = None
    is_refinable = False
    """Whether a refinement follows, to lower the shortfalls that its optimum leaves free."""
    sees_only_largest = False
    """Whether no other shortfall counts."""
    is_pareto = False
    """Whether its proof shows that no missed goal can gain unless another loses."""
    takes_offsets = False
    """Whether shortfall that no point can remove may be taken off the sides."""
    measures_misses = True
    """Whether the size of a miss matters. If not, each side has a helper column that says whether it is missed."""

    @property
    def power(self) -> int:
        return self.norm.power

    @property
    def has_cells(self) -> bool:
        return "cell" not in self.lacks

    def with_alpha(self, alpha: float | None) -> Achievement:
        """The method with a level's own `alpha`."""
        return self

    def of_sides(self, sides: Sides, weights: Array, columns: Array) -> Achievement:
        """The function of one level's weighted sides, given their helper columns."""
        return self

    def reduced(self, region: Region) -> Region:
        """The region with any reduction that its terms rely on."""
        return region

    def value(self, terms: Array) -> float:
        return self.norm.of(terms)

    def penalty(self, shortfall: float) -> float:
        """What a normalised shortfall brings to the achievement, for each unit of its weight."""
        return shortfall**self.power

    def total(self, penalties: Array) -> float:
        """The achievement, from what each goal brings to it."""
        return self.value(penalties)

    def deviations(self, count: int) -> Array:
        """For each side, which deviation variable bounds it in the linear test, which minimises their sum.

        As in (3) and (4), each has its own, n′.
        """
        return np.arange(count)

    def terms(self, sides: Sides, far: Array) -> Terms:
        """The terms whose value is that of the weighted sides less ``value(far)``, which has been taken off them.

        By default each goal is a term, since at most one of its sides is missed.
        """
        return Terms(sides.misses, np.unique(sides.goal, return_inverse=True)[1], True, self.norm)

    def minimizer(self, region: Region, best: Incumbent, request: Request) -> Minimizer:
        return SumOfRatios(region, best, request.exact)

    def hold(self, region: Region, terms: Terms, cap: float, optima: Optima | None = None) -> Region:
        return (optima or Optima(terms)).held(region, cap)

    def hold_targets(self, region: Region, sides: Sides, shortfalls: Array, allowance: float) -> Region:
        """The part where each goal's weighted shortfall, given by side, grows by at most its share of the allowance."""
        goals, goal = np.unique(sides.goal, return_inverse=True)
        by_goal = np.zeros(len(goals))
        np.maximum.at(by_goal, goal, shortfalls)
        return region.capped(Terms.separate(sides.misses), by_goal[goal] + allowance / self.value(np.ones(len(goals))))
