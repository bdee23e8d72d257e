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
from ..algebra.sparse import Rows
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
        """The first cost has the linear penalties, which need no point to prove a sign. So it bounds the total."""
        goals, bound = self.level.goals, -np.inf
        is_linear = ~goals.ratios.varies & ~np.isin(np.arange(len(goals)), list(goals.bodies))
        if region.known is None and not self.objective.terms.varies.any() and self.level.normalize != "range":
            chosen, columns = np.flatnonzero(is_linear), np.asarray(self.level.columns)
            weights = self.level.side_weights[chosen]
            linear = replace(self.level, goals=goals.take(chosen), side_weights=weights, columns=columns[chosen])
            first, bound = self._first_point(*self._with_penalties(region, linear)[:2], 1)
            region = region.at(first.point)
        return *self._admit(region.anchored()), bound

    def _admit(self, region: Region) -> tuple[Region, Ratios]:
        region, terms, self.prepared = self._with_penalties(region, self.level)
        return region, terms

    def _with_penalties(self, region: Region, level: Level) -> tuple[Region, Ratios, Prepared]:
        """The region with a level's deviations, and the terms of its total."""
        region, prepared = prepare(level, region, self.hard)
        if not len(sides := prepared.sides):
            return *admit_objective(region, self.objective), prepared
        region, aim = admit_objective(with_defined_shortfalls(region, prepared), self.objective, may_vanish=False)
        misses, columns = sides.misses.times(1 / prepared.weights), prepared.columns
        region = region.reduced(Deviations(misses, columns))
        x = region.known
        sizes = np.inf if x is None else misses.size(x) * misses.denominators(x)
        region = region.within(region.polyhedron.with_rows(misses.num.nonzero().plus(columns, -1.0), size=sizes))
        shortfalls = replace(sides.misses, den=misses.den.nonzero()).with_numerators(
            Rows.each(columns, prepared.weights)
        )
        return region if x is None else region.at(x), Ratios.stack([aim, shortfalls]).by_denominator(), prepared
