"""Meet as many goals as can be met: the achievement is Σ w·z, where a binary z says that a side is missed.

f/g ≥ u is the linear row h ≤ 0, so the level is one MILP with the rows h ≤ M·z. Each M is a proven bound on its h.
"""

from __future__ import annotations

from dataclasses import replace
from types import MappingProxyType

import numpy as np

from .. import tolerances
from ..algebra.fbbt import fbbt
from ..algebra.problem import Sides
from ..algebra.ratios import Ratios, Terms
from ..algebra.reductions import Missed
from ..algebra.sparse import Array, Rows
from ..errors import ModelError
from ..lp import Status
from ..minimize.dinkelbach import minimize_affine
from ..minimize.minimizer import Minimizer
from ..minimize.optima import Optima
from ..minimize.sums.floors import least_values
from ..region.incumbent import Incumbent
from ..region.region import Region
from .base import Achievement, Request

WIDER = 1e-3
"""An M from an LP is moved out by this share of itself and of its row's length, far beyond the LP's tolerance."""


class Count(Achievement):
    measure, measures_misses = "the {}count of the goals that are missed", False
    lacks = MappingProxyType(dict.fromkeys(("parametric", "cell", "exact"), 'counts its misses. Use form="test"'))

    def of_sides(self, sides: Sides, weights: Array, columns: Array) -> Achievement:
        return _CountOf(sides, weights, columns)

    def penalty(self, shortfall: float) -> float:
        return 1.0

    def hold_targets(self, region: Region, sides: Sides, shortfalls: Array, allowance: float) -> Region:
        """The goals that are met stay so, and the others are free."""
        sizes = sides.misses.typical if region.known is None else sides.misses.size(region.point)
        return region.capped(
            Terms.separate(sides.misses.take(np.flatnonzero(shortfalls <= tolerances.LP * sizes))), 0.0
        )


class _CountOf(Count):
    """One level's count. Its z are tied to their sides only once some must be missed, so a met level needs no M."""

    def __init__(self, sides: Sides, weights: Array, columns: Array) -> None:
        self.sides, self.weights, self.columns = sides, weights, columns
        self._ms: Array | None = None

    def reduced(self, region: Region) -> Region:
        return region.reduced(Missed(self.sides.misses, self.columns))

    def terms(self, sides: Sides, far: Array) -> Terms:
        num = Rows.total(self.columns, self.weights).plus(0, 0.0)
        one, size = np.ones(1), self.weights.min(keepdims=True)
        return Terms.separate(Ratios(num, num.holding(1.0 * (num.col == 0)), num, one, size, 0 * one, size))

    def minimizer(self, region: Region, best: Incumbent, request: Request) -> Minimizer:
        return _OneMILP(region, best, self)

    def hold(self, region: Region, terms: Terms, cap: float, optima: Optima | None = None) -> Region:
        if cap < self.weights.min() * (1 - tolerances.ROUNDING):
            return self.hold_targets(region, self.sides, np.zeros(len(self.sides)), 0.0)
        return self.tied(region).capped(terms, cap)

    def hold_terms(self, region: Region, terms: Terms, allowance: float) -> Region:
        return self.hold_targets(region, self.sides, self.sides.misses.at(region.point), 0.0)

    def is_linear_to_hold(self, terms: Terms) -> bool:
        return False

    def tied(self, region: Region) -> Region:
        """The region with binary z and the rows h ≤ M·z."""
        polyhedron, misses, x = region.polyhedron, self.sides.misses, region.known
        self._ms = ms = _big_ms(region, self.sides) if self._ms is None else self._ms
        sizes = np.inf if x is None else (misses.size(x) * misses.denominators(x))[ms > 0]
        rows = misses.num.nonzero().plus(self.columns, -ms).take(np.flatnonzero(ms > 0))
        integer = polyhedron.integer | np.isin(np.arange(polyhedron.width), self.columns)
        return region.within(replace(polyhedron, integer=integer).with_rows(rows, size=sizes))


def _big_ms(region: Region, sides: Sides) -> Array:
    """The most that each h can be: by the bounds, and by an LP if that is cheap or the bounds are far off."""
    polyhedron, num, relaxed = region.polyhedron, sides.misses.num, region.relaxed()
    lower, upper = fbbt(polyhedron)
    for body in region.bodies:  # a column that stands for a sum need never be further out than the sum can be
        if body.column in num.col:
            signed = (Terms.separate(body.signed(sign, 0.0), clipped=False) for sign in (1.0, -1.0))
            least, most = (
                sign * least_values(region.anchored(), own).sum() for sign, own in zip((1, -1), signed, strict=True)
            )
            lower[body.column], upper[body.column] = body.column_at(least), body.column_at(most)
    most, lengths = num.extent(lower, upper)[1], num.norms(polyhedron.scale)
    for i in np.flatnonzero(most > tolerances.FAR * lengths * (not region.affords(len(sides)))).tolist():
        most[i] = min(most[i], WIDER * lengths[i] - relaxed.lowest(-num.dense(i, region.session.width)).bound)
        if most[i] == np.inf:
            raise ModelError(
                f"FractionalGoal '{sides.names[i].removesuffix(':lower').removesuffix(':upper')}' can be missed by any "
                'amount, and method="count" needs a limit to that. Give its variables finite bounds.'
            )
    return np.where(most > 0, np.maximum((1 + WIDER) * most, WIDER * lengths), 0.0)


class _OneMILP(Minimizer):
    remedy = "tighter bounds on the goals' variables"

    def __init__(self, region: Region, best: Incumbent, count: _CountOf) -> None:
        super().__init__(region, best)
        self.count = count

    def prove(self) -> None:
        if not self.best.is_met and not self.best.proven:
            self.region = self.count.tied(self.region.at(self.best.point))
            if minimize_affine(self.region, self.best).status is Status.PARTIAL:
                self.region.session.clock.check()
