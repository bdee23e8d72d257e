"""Minimise a sum of ratios to proven global optimality, and hold it for later stages."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from .. import tolerances
from ..lp import Gap, Solution, Status
from ..polyhedron import Polyhedron
from ..ratios import Terms
from ..sparse import Array
from . import charts, limits
from .branching import STILL_WIDE, WIDE
from .descent import descend
from .fractional import minimize_largest
from .graph import CellGraph
from .horizon import Face, Horizon, Singular
from .region import Empty, Region, SubsolverFailure
from .relaxation import Held, Relaxation
from .search import Search
from .session import Incumbent

BATCH = 64
"""Boxes between two looks at the bound."""
DESCENT_PERIOD = 4 * BATCH
FAR_OFF, MORE_STARTS = 0.15, 4
"""While the gap is above this share, a proof is far off, and the point matters more: local searches get more starts."""
TRIAL = 16 * BATCH
PROGRESS = 0.95
"""A search that branches on integers gives way to the subsolver's unless, from `TRIAL` boxes on, each doubling of its
work leaves at most this share of the gap."""
POLISH = 300
"""The boxes spent on a value that later stages will hold, beyond a quarter of those that proved it."""


class SumOfRatios:
    """The minimisation of `best.terms`' sum over a region.

    With `exact`, the value is taken well beyond the gap where that is cheap: any slack in it would go to later stages.
    `points` are points of the relaxed region that were seen on the way. The search works on `terms`, which are never
    negative and add up to the sum less `offset`.
    """

    def __init__(self, region: Region, best: Incumbent, exact: bool = False) -> None:
        self.region, self.best, self.exact = region, best, exact
        self.terms, self.offset = best.terms, 0.0
        self.search: Search | None = None
        self.horizon, self.bounded, self._on_trial = Horizon(), True, False
        best.offer(region.point)
        self.points: Sequence[Array] = charts.survey(region, self.terms) if len(self.terms) > 1 else []
        self._starts = iter(self.points)
        for point in self.points if region.convex else ():
            best.offer(point)

    def solve(self, graph: CellGraph | None = None) -> None:
        best = self.best
        if len(self.terms) == 1:
            minimize_largest(self.region, best)
            return
        if not self.terms.clipped:
            if (found := limits.lower_bounds(self.region, best)) is None:
                best.limit = -math.inf
                return
            self.region, bounds = found
            best.prove(float(bounds.sum()))
            if not best.proven:
                # A term measured from exactly its limit would keep a slope too small for an LP to see.
                bounds -= 0.1 * (best.value - bounds.sum()) / len(bounds)
            self.terms, self.offset = Terms.separate(best.terms.parts.minus(bounds)), float(bounds.sum())
        if not self.region.held:
            best.offer(descend(self.region, self.terms, best.point))
        if best.proven:
            return
        region = self.region
        if not region.has_bounded_denominators(self.terms):
            # No term of a better point exceeds the incumbent's whole sum, which often closes the set.
            region = region.at(best.point).capped(self.terms, self._room + best.noise)
            self.bounded = region.has_bounded_denominators(self.terms)
        references = charts.references(region, self.terms, best.point, self.points, self.bounded)
        for reference in references:
            self._on_trial = region.polyhedron.discrete and reference is not references[-1]
            with suppress(*([] if reference is references[-1] else [SubsolverFailure])):
                region.persist(region.polyhedron, partial(self._search, region.held, reference, graph))
            if self._room + self.offset - best.bound <= best.tolerance:
                break
        if not self.bounded:
            self._settle()

    def held(self) -> Region:
        """The region where the sum keeps the value that was found."""
        x = self.best.point
        region, values = self.region.at(x), self.terms.exact(x)
        if len(self.terms) == 1 or not self.terms.at(x).any():
            return region.capped(self.terms, values)
        ceilings = self.search.ceilings() if self.search else None
        if ceilings is None:
            ceilings = np.full(len(values), values.sum())
        if np.maximum(ceilings - values, 0).sum() <= 1e-6 * values.sum():
            # Every optimum has the same terms, so holding each term is holding the sum, and that is linear.
            return region.capped(self.terms, values)
        return region.holding(self.terms, float(values.sum()), ceilings)

    @property
    def _room(self) -> float:
        """The least sum of `terms` so far, at a point or in the limit."""
        return min(self.best.value - self.offset, self.horizon.value)

    def _anchor(self) -> Array:
        """A point to scale by: the incumbent, unless it has run far out along a ray."""
        x, start, bottom = self.best.point, self.region.point, self.terms.bottom
        return start if not self.bounded and (bottom.at(x) > tolerances.FAR * bottom.at(start)).any() else x

    def _search(
        self, held: Sequence[Held], reference: Array | None, graph: CellGraph | None, polyhedron: Polyhedron
    ) -> Solution:
        """Run the search. It starts again when it meets a new face at infinity, or has outgrown its scaling."""
        best = self.best
        horizon = None if self.bounded or reference is None else self.horizon
        while self._room > best.noise:
            sums, lp = [Held(self.terms, self._room), *held], best.session.new_lp()
            relaxation = Relaxation(lp, polyhedron, sums, self._anchor(), None, reference, self.horizon.faces.values())
            if graph:
                graph.restart()
            self.search = search = Search(relaxation, polyhedron, sums, best, False, self.offset, graph, horizon)
            search.clusters = self._check_clusters
            try:
                if not self._run(search, Gap(best.noise / 2, 0.9 * best.session.gap), math.inf):
                    continue
                if self.exact and search.value - search.bound <= best.tolerance:
                    self._run(
                        search,
                        Gap(best.noise / 10, tolerances.LP),
                        search.frontier.taken // 4 + (1 if polyhedron.discrete else POLISH),
                    )
            except Singular as singular:
                for terms in singular.args[0]:
                    self.horizon.add(self._face(terms))
                self._try_faces()
                continue
            if search.failure and not self._on_trial and search.value - best.bound > best.tolerance:
                return search.failure
            break
        return Solution(Status.OPTIMAL)

    def _run(self, search: Search, tolerance: Gap, boxes: float) -> bool:
        """Search and record the bound. False if the search's scaling can no longer be trusted."""
        best, unit = self.best, search.relaxation.unit
        last, done, review, gap = search.frontier.taken + boxes, False, TRIAL, math.inf
        while not done and search.frontier.taken < last:
            try:
                done = search.run(tolerance, int(min(BATCH, last - search.frontier.taken)))
            finally:
                if trusted := self._is_scaled(search.relaxation):
                    best.prove(search.bound - (0.0 if best.terms.clipped else tolerances.LP * unit))
            if not trusted:
                self.search = None
                return False
            if self._on_trial and search.frontier.taken >= review:
                review, before, gap = 2 * review, gap, search.value - search.bound
                if gap > PROGRESS * before:
                    break
            if not done and self.region.convex and self.bounded and search.frontier.taken % DESCENT_PERIOD == 0:
                self._descend_again(search)
        return True

    def _descend_again(self, search: Search) -> None:
        """A long search gets a local search now and then, from a point of the part that it is in."""
        starts = [search.latest_point()]
        if search.value - search.bound > FAR_OFF * self._room:
            starts += itertools.islice(self._starts, MORE_STARTS)
        for x in starts:
            if (self.terms.denominators(x) > 0).all() and self.best.offer(descend(self.region, self.terms, x)):
                search.set_cutoff()

    def _is_scaled(self, relaxation: Relaxation) -> bool:
        """Whether the incumbent is still like the point and the value that a relaxation was scaled for."""
        growth = self.terms.denominators(self._anchor()) / relaxation.bottoms[: len(self.terms)]
        alike = relaxation.reference is not None or growth.max() < 100
        return bool(alike) and self._room > relaxation.unit / 100

    def _check_clusters(self, ends: Array) -> None:
        """Ask for a bound on each group of terms that can shrink on its own, given the ends of the denominators.

        That is a group of wide terms, or one whose denominators use a part of the variables, such as one region's.
        """
        bottom, (low, high) = self.terms.bottom, ends
        groups = [
            group
            for group in self.terms.clusters(high > STILL_WIDE * low)
            if not self.horizon.is_known(group)
            and ((high > WIDE * low)[group].all() or len(set(bottom.take(group).col)) <= 2 / 3 * len(set(bottom.col)))
        ]
        if groups:
            raise Singular(groups)

    def _face(self, singular: Array) -> Face:
        least = Incumbent(self.best.session, self.terms.only(singular), np.sum)
        SumOfRatios(self.region, least, exact=True).solve()
        return Face(singular, least.bound, least.point, least.terms.at(least.point))

    def _try_faces(self) -> None:
        """Offer a point at which every face's terms are at their best together, if there is one."""
        region = self.region.within(self.region.polyhedron, keeps_point=False)
        for face in self.horizon.faces.values():
            region = region.capped(self.terms.only(face.terms), face.values * (1 + tolerances.LP))
        if self.bounded and not region.held:
            # Large denominators are the ones that an LP resolves well.
            weights = -1 / self.terms.bottom.size(region.polyhedron.scale)
            with suppress(Empty, SubsolverFailure):
                start = region.lowest(self.terms.bottom.combined(weights, region.session.width))
                if start.found:
                    region = region.at(start.x)
                    self.best.offer(descend(region, self.terms, region.point))

    def _settle(self) -> None:
        """On an unbounded set: decide whether the value is attained, and end no further out than need be."""
        region, terms, best = self.region, self.terms, self.best
        ray = self.horizon.ray if self.horizon.value < best.value - self.offset else None
        reach = tolerances.FAR**2 * terms.denominators(region.point)
        if ray is None:
            if not (terms.denominators(best.point) > tolerances.FAR / 10 * terms.floor).any():
                return
            ray, reach = limits.falling_ray(region, terms, best.point), terms.denominators(best.point)
        ends = terms.exact(best.point) if ray is None else ray.ends
        limit = float(ends.sum()) + self.offset
        if best.value <= limit + best.noise / 100 and ray is self.horizon.ray is not None:
            return
        near = region.within(region.polyhedron.with_rows(terms.bottom, upper=reach)).nearest(terms, ends)
        if near is not None and best.evaluate(near) <= limit + best.noise:
            best.move(near)
        elif ray is not None and not self._attained_elsewhere(limit):
            best.limit, best.bound = limit, min(best.bound, limit)
            best.offer(limits.approach(region, terms, ray))

    def _attained_elsewhere(self, limit: float) -> bool:
        """Search the near part of the set for a point that reaches the limit with other terms."""
        region, bottom = self.region, self.terms.bottom
        start = region.nearest(self.terms, None)
        start = region.point if start is None else start
        inner = region.polyhedron.with_rows(bottom, upper=tolerances.FAR * bottom.at(start))
        rival = Incumbent(region.session, self.best.terms, np.sum)
        SumOfRatios(region.within(inner).at(start), rival, exact=True).solve()
        attained = rival.value <= limit + rival.noise
        if attained:
            self.best.move(rival.point)
        return attained
