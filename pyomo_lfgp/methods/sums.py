"""Minimise a sum of ratios to proven global optimality, and hold it for later stages."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .. import tolerances
from ..lp import Gap, Solution, Status
from ..polyhedron import Polyhedron
from ..ratios import Terms
from ..sparse import Array
from . import charts, limits
from .descent import descend
from .fractional import minimize_largest
from .graph import CellGraph
from .region import Empty, Region
from .relaxation import Held, Relaxation
from .search import Search
from .session import Incumbent

BATCH = 64
"""Boxes between two looks at the bound."""
POLISH = 300
"""The fewest boxes spent on a value that later stages will hold, beyond those that prove it."""


class SumOfRatios:
    """The minimisation of `best.terms`' sum over a region.

    With `exact`, the value is taken well beyond the gap where that is cheap: any slack in it would go to later stages.
    `points` are points of the relaxed region that were seen on the way.
    """

    def __init__(self, region: Region, best: Incumbent, exact: bool = False) -> None:
        self.region, self.best, self.exact = region, best, exact
        self.terms, self.offset = best.terms, 0.0
        self.search: Search | None = None
        best.offer(region.point)
        self.points: Sequence[Array] = charts.survey(region, self.terms) if len(self.terms) > 1 else []
        for point in self.points if region.convex else ():
            best.offer(point)

    def solve(self, graph: CellGraph | None = None) -> None:
        region, best = self.region, self.best
        if len(self.terms) == 1:
            minimize_largest(region, best)
            return
        if not self.terms.clipped:
            # The search wants terms that are not negative, so each is measured from its least value.
            if (found := limits.lower_bounds(region, best)) is None:
                best.limit = -math.inf
                return
            self.region, bounds = found
            self.terms, self.offset = Terms.separate(best.terms.parts.minus(bounds)), float(bounds.sum())
            best.prove(self.offset)
        if not region.held:
            descend(self.region, self.terms, best)
        bounded = self.region.has_bounded_denominators(self.terms)
        reference = charts.choose_reference(self.region, self.terms, self._anchor(), self.points, bounded)
        if not best.proven:
            self.region.persist(self.region.polyhedron, lambda polyhedron: self._search(polyhedron, reference, graph))
        if not bounded:
            self._settle()

    def held(self) -> Region:
        """The region where the sum keeps the value that was found."""
        x = self.best.point
        region, values = self.region.at(x), self.terms.exact(x)
        if len(self.terms) == 1 or not self.terms.at(x).any():
            return region.capped(self.terms, values)
        ceilings = self.search.ceilings() if self.search and self.best.limit is None else None
        if ceilings is None:
            ceilings = np.full(len(values), values.sum())
        if np.maximum(ceilings - values, 0).sum() <= 1e-6 * values.sum():
            # Every optimum has the same terms, so holding each term is holding the sum, and that is linear.
            return region.capped(self.terms, values)
        return region.holding(self.terms, float(values.sum()), ceilings)

    def _anchor(self) -> Array:
        """A point to scale by: the incumbent, unless it has run far out along a ray."""
        x, start = self.best.point, self.region.point
        return start if (self.terms.bottom.at(x) > 1e6 * self.terms.bottom.at(start)).any() else x

    def _search(self, polyhedron: Polyhedron, reference: Array | None, graph: CellGraph | None) -> Solution:
        """Run the search, and start it again whenever the value has shrunk far below the unit that it was scaled by."""
        best = self.best
        while best.value - self.offset > best.noise:
            unit, x = best.value - self.offset, self._anchor()
            sums = [Held(self.terms, unit), *self.region.held]
            scaled = None if reference is None else reference / (reference @ x)
            relaxation = Relaxation(best.session.new_lp(), polyhedron, sums, x, reference=scaled)
            if graph:
                graph.restart()
            self.search = search = Search(relaxation, polyhedron, sums, best, False, self.offset, graph)
            if self._run(search, Gap(best.noise / 2, 0.9 * best.session.gap), math.inf):
                if self.exact:
                    self._run(search, Gap(best.noise / 10, tolerances.LP), max(POLISH, search.frontier.taken))
                if search.failure and not best.proven:
                    return search.failure
                break
        return Solution(Status.OPTIMAL)

    def _run(self, search: Search, tolerance: Gap, boxes: float) -> bool:
        """Search and record the bound. False if the search's unit has become too large for it to be trusted."""
        best, unit = self.best, search.relaxation.unit
        last, done = search.frontier.taken + boxes, False
        while not done and search.frontier.taken < last:
            try:
                done = search.run(tolerance, BATCH)
            finally:
                if trusted := best.value - self.offset > unit / 100:
                    best.prove(search.bound - (0.0 if best.terms.clipped else tolerances.LP * unit))
            if not trusted:
                self.search = None
                return False
        return True

    def _settle(self) -> None:
        """Decide whether the value is attained, when the best point has run far out along a ray."""
        region, terms, best = self.region, self.terms, self.best
        x = best.point
        if not (terms.bottom.at(x) > tolerances.FAR / 10 * terms.floor).any() or not terms.at(x).any():
            return
        ends = limits.values_at_infinity(region, terms, x)
        with suppress(Empty):
            near = region.nearest(terms, terms.exact(x) if ends is None else ends, region.point)
            if (terms.bottom.at(near) < terms.bottom.at(x) / 10).any() and best.evaluate(
                near
            ) <= best.value + best.noise:
                best.move(near)
                return
        if ends is None:
            return
        # Another point may attain the same sum with other terms.
        limit, start = float(ends.sum()) + self.offset, region.nearest(terms, 1e6 * terms.exact(x).sum(), region.point)
        inner = region.polyhedron.with_rows(terms.bottom, upper=tolerances.FAR * terms.bottom.at(start))
        rival = Incumbent(best.session, best.terms, np.sum)
        SumOfRatios(region.within(inner).at(start), rival, exact=True).solve()
        if rival.value <= limit + rival.noise:
            best.move(rival.point)
            return
        best.limit, best.bound = limit, min(best.bound, limit)
        with suppress(Empty):
            room = tolerances.NEAR_LIMIT * terms.noise(x) / tolerances.LP * (ends < terms.exact(x))
            best.move(region.nearest(terms, ends + room, region.point))
