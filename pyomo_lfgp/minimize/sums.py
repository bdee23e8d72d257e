"""Minimise a sum of ratios to proven global optimality, and hold it for later stages."""

import itertools
import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..lp import Gap, Solution, Status
from ..region.region import Empty, Region, SubsolverFailure
from ..region.session import Incumbent
from ..search.faces import Faces
from ..search.integers import Integers
from ..search.points import Points
from ..search.rays import Horizon, Rays, Singular
from ..search.relaxation import Face, Held, Relaxation
from ..search.tangents import Tangents
from ..search.tightening import Tightening, ceilings
from ..search.tree import Part, Search
from . import charts
from .descent import descend
from .floors import lower_bounds
from .largest import minimize_largest
from .limits import settle

Steering = Callable[[], Sequence[Part]]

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
SAME = 1e-6
"""Optima whose terms differ by less than this share of the sum count as one."""
RESCALE = 100
"""A search starts again when its incumbent's value or denominators have changed by this factor."""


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

    def solve(self, steering: Steering = list) -> None:
        """`steering` gives the caller's own parts for each search that is started."""
        best = self.best
        if len(self.terms) == 1:
            minimize_largest(self.region, best)
            return
        if not self.terms.clipped:
            if (found := lower_bounds(self.region, best)) is None:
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
                region.persist(region.polyhedron, partial(self._search, region.held, reference, steering))
            if self._room + self.offset - best.bound <= best.tolerance:
                break
        if not self.bounded:
            settle(self.region, best, self.terms, self.offset, self.horizon, least_sum)

    def held(self) -> Region:
        """The region where the sum keeps the value that was found."""
        x = self.best.point
        region, values = self.region.at(x), self.terms.exact(x)
        if len(self.terms) == 1 or not self.terms.at(x).any():
            return region.capped(self.terms, values)
        highest = ceilings(self.search) if self.search else None
        highest = np.full(len(values), values.sum()) if highest is None else highest
        if np.maximum(highest - values, 0).sum() <= SAME * values.sum():
            # Every optimum has the same terms, so holding each term is holding the sum, and that is linear.
            return region.capped(self.terms, values)
        return region.holding(self.terms, float(values.sum()), highest)

    @property
    def _room(self) -> float:
        """The least sum of `terms` so far, at a point or in the limit."""
        return min(self.best.value - self.offset, self.horizon.value)

    def _anchor(self) -> Array:
        """A point to scale by: the incumbent, unless it has run far out along a ray."""
        x, start, bottom = self.best.point, self.region.point, self.terms.bottom
        return start if not self.bounded and (bottom.at(x) > tolerances.FAR * bottom.at(start)).any() else x

    def _search(
        self, held: Sequence[Held], reference: Array | None, steering: Steering, polyhedron: Polyhedron
    ) -> Solution:
        """Run the search. It starts again when it meets a new face at infinity, or has outgrown its scaling."""
        best = self.best
        horizon = None if self.bounded or reference is None else self.horizon
        while self._room > best.noise:
            sums, lp = [Held(self.terms, self._room), *held], best.session.new_lp()
            faces, limit = self.horizon.faces.values(), self.horizon.value + self.offset if horizon else math.inf
            relaxation = Relaxation(lp, polyhedron, sums, self._anchor(), None, reference, faces, self.offset)
            parts = [Rays(horizon) if horizon else Points(), Tangents(), Tightening()]
            parts += [Integers()] * (polyhedron.discrete and reference is not None)
            self.search = search = Search(relaxation, best, [*parts, *steering(), Faces(self.horizon)], limit)
            try:
                if not self._run(search, Gap(best.noise / 2, 0.9 * best.session.gap), math.inf):
                    continue
                if self.exact and search.value - search.bound <= best.tolerance:
                    self._run(
                        search,
                        Gap(best.noise / 10, tolerances.LP),
                        search.queue.taken // 4 + (1 if polyhedron.discrete else POLISH),
                    )
            except Singular as singular:
                for terms in singular.args[0]:
                    least = least_sum(self.region, self.terms.only(terms))
                    self.horizon.add(Face(terms, least.bound, least.point, least.terms.at(least.point)))
                self._try_faces()
                continue
            if search.failure and not self._on_trial and search.value - best.bound > best.tolerance:
                return search.failure
            break
        return Solution(Status.OPTIMAL)

    def _run(self, search: Search, tolerance: Gap, boxes: float) -> bool:
        """Search and record the bound. False if the search's scaling can no longer be trusted."""
        best, unit = self.best, search.relaxation.unit
        last, done, review, gap = search.queue.taken + boxes, False, TRIAL, math.inf
        while not done and search.queue.taken < last:
            try:
                done = search.run(tolerance, int(min(BATCH, last - search.queue.taken)))
            finally:
                if trusted := self._is_scaled(search.relaxation):
                    best.prove(search.bound - (0.0 if best.terms.clipped else tolerances.LP * unit))
            if not trusted:
                self.search = None
                return False
            if self._on_trial and search.queue.taken >= review:
                review, before, gap = 2 * review, gap, search.value - search.bound
                if gap > PROGRESS * before:
                    break
            if not done and self.region.convex and self.bounded and search.queue.taken % DESCENT_PERIOD == 0:
                self._descend_again(search)
        return True

    def _descend_again(self, search: Search) -> None:
        """A long search gets a local search now and then, from a point of the part that it is in."""
        starts = [search.relaxation.point(search.latest, self.best.session.width)]
        if search.value - search.bound > FAR_OFF * self._room:
            starts += itertools.islice(self._starts, MORE_STARTS)
        for x in starts:
            if (self.terms.denominators(x) > 0).all() and self.best.offer(descend(self.region, self.terms, x)):
                search.set_cutoff()

    def _is_scaled(self, relaxation: Relaxation) -> bool:
        """Whether the incumbent is still like the point and the value that a relaxation was scaled for."""
        growth = self.terms.denominators(self._anchor()) / relaxation.bottoms[: len(self.terms)]
        alike = relaxation.reference is not None or growth.max() < RESCALE
        return bool(alike) and self._room > relaxation.unit / RESCALE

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


def least_sum(region: Region, terms: Terms) -> Incumbent:
    """The least sum of some terms, found without moving the session's point."""
    best = Incumbent(region.session, terms, np.sum)
    SumOfRatios(region, best, exact=True).solve()
    return best
