"""A level with an objective and goals. It minimises the objective + Σ λ·n, which is an objective like any other.

Each side gets a deviation column n′ ≥ h, as in (4), and so its shortfall is the ratio n′/g. Ratios over one denominator
add up to one. With a linear objective and no varying denominator, the level is therefore one LP.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..algebra.problem import Level
from ..algebra.ratios import Ratios
from ..algebra.reductions import Deviations
from ..region.region import Region
from .objective import ObjectiveStage, admit_objective
from .prepared import Prepared, prepare, with_defined_shortfalls
from .stage import Hold, Result, Settings


class PenaltyStage(ObjectiveStage):
    """`hard` is the region of the hard constraints."""

    level: Level
    prepared: Prepared
    is_exhausted = False

    def __init__(self, level: Level, hard: Region, settings: Settings, followed: bool) -> None:
        assert level.objective is not None
        super().__init__(level.objective, level, settings, followed)
        self.hard = hard

    def result(self, status: str, hold: Hold) -> Result:
        return replace(super().result(status, hold), prepared=self.prepared)

    def _anchored(self, region: Region) -> tuple[Region, Ratios, float]:
        """Linear penalties join the first cost. Ratios need a point first, and the objective alone bounds the total."""
        if self.level.goals.ratios.varies.any() or self.level.goals.bodies or self.objective.terms.varies.any():
            return super()._anchored(region)
        region, terms = self._admit(region)
        region, bound = self._first_point(region, terms, 1)
        return region, terms, bound

    def _admit(self, region: Region) -> tuple[Region, Ratios]:
        region, self.prepared = prepare(self.level, region, self.hard)
        if not len(sides := self.prepared.sides):
            return super()._admit(region)
        region, aim = admit_objective(with_defined_shortfalls(region, self.prepared), self.objective, may_vanish=False)
        weights, columns = self.prepared.weights, self.prepared.columns
        misses = sides.misses.times(1 / weights)
        region = region.reduced(Deviations(misses, columns))
        x, den = region.known, misses.den.nonzero()
        sizes = np.inf if x is None else misses.size(x) * misses.denominators(x)
        region = region.within(region.polyhedron.with_rows(misses.num.nonzero().plus(columns, -1.0), size=sizes))
        region = region if x is None else region.at(x)
        num = den.holding(0 * den.value).plus(columns, weights)
        shortfalls = replace(sides.misses, num=num, den=den.plus(columns, 0.0), gross=num)
        return region, Ratios.stack([aim, shortfalls]).by_denominator()
