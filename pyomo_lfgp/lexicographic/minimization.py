"""A stage that minimises one function: a level of goals, or an objective. This is the one place where those are held.

A stage is set up at the first point that comes to hand, which may rest on a bound such as 1e-6 or 1e9. If its
incumbent is far from that, it is opened again there: it then has that point's sizes, its sums are measured from floors
that the incumbent's value has raised, and nothing that was proven at the old sizes is kept.
"""

import math
from dataclasses import replace
from typing import Any

from ..algebra.problem import Level
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..methods.base import Function
from ..minimize.minimizer import Minimizer
from ..minimize.sums.capping import COARSE
from ..region.incumbent import Incumbent
from ..region.region import Region
from .stage import Hold, Settings, Stage

REOPENINGS = 8
"""The most for one stage. A descent can gain three orders of magnitude in each, and the audit has the last word."""
GAIN = 3.0
"""Floors are worth measuring again if the incumbent has made them coarser by this factor."""
HELD_REMEDY = 'hold="targets" on the earlier weighted levels, which makes them linear'


class Minimization(Stage):
    """It minimises `function` of `terms`, which are None if it has none. `followed` says that it must be held."""

    is_reported = True
    function: Function
    terms: Terms | None
    minimizer: Minimizer
    _origin: Array

    def __init__(self, level: Level | None, settings: Settings, followed: bool) -> None:
        self.level, self.settings, self.followed, self.allowance = level, settings, followed, 0.0
        self._steps: list[Any] = []

    def prepare(self, region: Region) -> None:
        """Get the region and the terms without minimising anything, for a hold that is known already."""
        raise NotImplementedError

    def open(self, region: Region) -> None:
        self._given, self._reopenings = region.confined(), REOPENINGS * self.is_reported
        self._open(self._given)

    def start(self) -> None:
        if self.incumbents:
            self._start()
            while self._reopened():
                self._start()

    def prove(self) -> None:
        if self.incumbents:
            self._prove()
            while self._reopened():
                self.start()
                self._prove()

    def hold(self, proven: bool) -> Hold:
        """Without a proof, the level's tolerance is measured from the bound, so it may be used up."""
        if not self.incumbents:
            return Hold(point=self.region.known)
        best = self.best
        if best.limit is not None:
            return Hold("limit", best.point)
        optimum, allowance = best.value if proven else best.bound, 0.0
        if self.level and self.is_reported and optimum > -math.inf:
            allowance = max(optimum - best.value + self.level.allowance(optimum + best.offset, best.power), 0.0)
        if proven or self.function.is_linear_to_hold(best.terms):
            return Hold("value", best.point, best.value, allowance, optima=self.minimizer.optima(allowance))
        return Hold("terms", best.point, best.value, allowance)

    def held(self, hold: Hold) -> Region:
        terms, self.allowance = self.best.terms if self.incumbents else self.terms, hold.allowance
        region = self.minimizer.region if hold.optima else self.region
        region = replace(region, known=None) if hold.point is None else region.at(hold.point)
        if self.incumbents and hold.by != "limit":
            region = region.under(self.best, hold.optimum + hold.allowance)
        if terms is None or not self.followed:
            return region
        if hold.by == "value" and not hold.allowance and (face := self._optimal_face(region)):
            return self.function.hold(face, terms, hold.optimum + self.best.noise / 2)
        if hold.by == "value":
            return self.function.hold(region, terms, hold.optimum + hold.allowance, hold.optima)
        if hold.by == "targets":
            return self._at_targets(region, hold)
        if hold.by == "limit" and terms.clipped:  # later stages must not run further out along the ray
            region = region.within(region.polyhedron.scaled_for(region.point))
            region = region.with_rows(terms.den, upper=2 * terms.denominators(region.point))
        return self.function.hold_terms(region, terms, hold.allowance)

    def kept(self, region: Region) -> Region:
        """The part of a later region that uses no more of the allowance than its known point does."""
        return self._at_targets(region, Hold()) if self.allowance else region

    @property
    def remedy(self) -> str:
        return self.minimizer.remedy or HELD_REMEDY * any(held.of == "level" for held in self.region.held)

    def _optimal_face(self, region: Region) -> Region | None:
        """The optima of one ratio over a polyhedron are those of the LP min h − θ·g, where θ is its least value.

        The cap alone describes them too, but so thinly that a long LP loses its way. On the face it has some slack.
        """
        if not self.incumbents or not region.convex or not self.best.proven or self.best.is_met:
            return None
        ratio = self.best.terms.parts
        if len(ratio) > 1 or ratio.may_vanish or not self.minimizer.region.convex:
            return None
        return region.face(ratio.held(ratio.at(region.point)).dense(0, region.session.width))

    def _open(self, region: Region) -> None:
        """Set the stage up, as far as an incumbent with a point, which becomes `_origin`."""
        raise NotImplementedError

    def _start(self) -> None:
        self.minimizer.start()

    def _prove(self) -> None:
        self.minimizer.prove()

    def _at_targets(self, region: Region, hold: Hold) -> Region:
        return region.capped(self.best.terms, self.best.terms.exact(region.point))

    def _measure(self, terms: Terms, label: str, **fields: Any) -> None:
        """Begin with a new incumbent."""
        self.best = Incumbent(self.region, terms, self.function.value, label=label, steps=self._steps, **fields)
        self.terms, self.incumbents, self.minimizer = terms, [self.best], Minimizer(self.region, self.best)

    def _reopened(self) -> bool:
        best, x, coarseness = self.best, self.best.point, self.minimizer.coarseness
        if not self._reopenings or best.limit is not None or self.region.session.clock.stopped:
            return False
        region = self._given.resized(x, self.settings.tokens)
        is_coarse = coarseness(x) > max(COARSE, GAIN * coarseness(self._origin))
        is_exact = self.minimizer.region.convex and best.proven  # an LP's bound is checked against its duals
        if not is_coarse and (region is self._given or is_exact):
            return False
        self._given = (region.at(x) if self.region.accepts(x) else region).confined()
        self._reopenings -= 1
        state = dict(vars(self))
        try:
            self._open(self._given)
        except BaseException:  # a stop leaves the stage as it was
            vars(self).update(state)
            raise
        return True
