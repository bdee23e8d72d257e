"""The branch and bounds for one sum of ratios: which coordinates each is in, and when one gives way to the next."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ... import tolerances
from ...algebra.norms import SUM
from ...algebra.polyhedron import Polyhedron
from ...algebra.sparse import Array
from ...clock import Stopped
from ...lp import Gap, Solution, Status
from ...region.incumbent import Incumbent
from ...region.region import Region, SubsolverFailure
from ...search.driver import branch_and_bound
from ...search.parts.groups import Groups
from ...search.parts.recession import Rays, Recession, Singular
from ...search.relaxation import LOWER, UPPER, G, Relaxation, has_remote_integers
from ...search.sums import Group, HeldSum, TermBounds
from ...search.tree import Part, Search, Unsound
from . import charnes_cooper
from .limits import settle
from .local_search import FAR_OFF, LocalSearch
from .piecewise import bound_by_pieces

TRIAL, PROGRESS = 2.0, 0.85
"""A search that branches on integers gives way to the subsolver's unless, from this much work on, each doubling of its
work leaves at most this share of the gap."""
POLISH, POLISHED = 300, 1e-4
"""The boxes spent on a value that later stages will hold, beyond a quarter of those that proved it, and the widest gap
that gets them."""
OPTIONAL = 0.25
"""The share of the time left that may go to work which only helps later stages."""
RESCALE = 100
"""A search starts again when its incumbent's value or denominators have changed by this factor."""


class GlobalSearch(Part):
    """Closes the gap of `local`'s sum. `least(region, terms)` minimises another sum, and `search` is the latest one.

    It is also a part of each search, to record the bound as it rises, and to end one that has stalled.
    """

    def __init__(self, local: LocalSearch, bounds: TermBounds, exact: bool, least: Callable[..., Incumbent]) -> None:
        self.local, self.bounds, self.exact, self.least = local, bounds, exact, least
        self.region, self.best, self.terms, self.offset = local.region, local.best, local.terms, local.offset
        self.search: Search | None = None
        self.twins: Sequence[Array] = ()
        self._recession, self._is_bounded, self._on_trial = Recession(self.terms.norm), True, False
        self._trial = TRIAL, math.inf
        """The work at which the search is judged next, and its gap when it was judged last."""

    def close(self) -> None:
        best, region = self.best, self._closed_region()
        attempts = self._attempts(region)
        for attempt in attempts:
            (reference, milp), last = attempt, attempt is attempts[-1]
            plain = milp and not region.held and not self.terms.parts.may_vanish and self.terms.norm is SUM
            if plain and ((ends := self._denominators())[UPPER] < tolerances.FAR**2 * ends[LOWER]).all():
                region.session.log.statistics.run("piecewise relaxation", bound_by_pieces, self.local, ends, FAR_OFF)
            self._on_trial = region.polyhedron.discrete and not last
            if not best.proven:
                with suppress(*([] if last else [SubsolverFailure])):
                    region.persist(region.polyhedron, partial(self._search, region.held, reference, milp))
            if self._room + self.offset - best.bound <= best.tolerance:
                break
        if not self._is_bounded:
            settle(self.region, best, self.terms, self.offset, self._recession, self.least)

    def bounded(self, search: Search) -> None:
        if search.at_root:  # the root can take long
            self._record(search)

    def review(self, search: Search) -> bool:
        (due, before), gap = self._trial, search.value - search.bound
        if is_due := self._on_trial and search.work >= due:
            self._trial = 2 * search.work, gap
        return not self._record(search) or (is_due and gap > PROGRESS * before)

    @property
    def _room(self) -> float:
        """The least sum of `terms` so far, at a point or in the limit."""
        return min(self.best.value - self.offset, self._recession.value)

    @property
    def _sum(self) -> HeldSum:
        """The sum, under that value."""
        plain = None if self.best.terms.clipped else np.ones(len(self.terms), bool)
        return HeldSum(self.terms, self._room, self.bounds, self.twins, plain=plain)

    def _closed_region(self) -> Region:
        """No term of a better point exceeds the incumbent's whole sum, which often bounds a set that was not."""
        region, best = self.region, self.best
        if np.isinf(self.bounds.ranges[UPPER, G]).any() and not region.has_bounded_denominators(self.terms):
            region = region.at(best.point).capped(self.terms, self._room + best.noise)
            self._is_bounded = region.has_bounded_denominators(self.terms)
        return region

    def _attempts(self, region: Region) -> list[tuple[Array | None, bool]]:
        """The searches to try in turn: each one's reference, and whether its boxes are MILPs."""
        if self._is_bounded and has_remote_integers(region.polyhedron, self.best.point):
            return [(None, False)]
        self.twins = charnes_cooper.twins(region, self.terms, self.best.point)
        references = charnes_cooper.references(region, self._sum, self.best.point, self._is_bounded)
        if self.bounds.cuts.height:
            references.sort(key=lambda reference: reference is not None)  # cuts hold only in the model's coordinates
        attempts = [(reference, False) for reference in references]
        if region.polyhedron.discrete and (self._is_bounded or references[-1] is None):
            is_milp = not region.held and not self.terms.parts.varies.any()  # only cuts lie between it and one
            return [*attempts[: region.session.lp.warm and not is_milp], (None, True)]
        return attempts

    def _denominators(self) -> Array:
        """Each denominator's range, as far as the root bounds and the latest search have narrowed it."""
        ends, here = self.bounds.ranges[:, G], self.terms.denominators(self.best.point)
        if self.search and self.search.relaxation.reference is None:
            ends = (self.search.relaxation.root[:, G] * self.search.relaxation.dens)[:, : len(here)]
        return np.array([np.minimum(np.maximum(ends[LOWER], self.terms.floor), here), np.maximum(ends[UPPER], here)])

    def _draw_in(self) -> None:
        """A ratio keeps its value along a ray, which an LP follows to any loose bound. Take a near, equal point."""
        best, terms, region = self.best, self.terms, self.region
        if (
            self._is_bounded
            and (terms.denominators(best.point) > tolerances.FAR * terms.den.size(region.polyhedron.scale)).any()
        ):
            near = region.nearest(terms, terms.exact(best.point))
            if near is not None and best.evaluate(near) <= best.value + tolerances.SAME_VALUE * best.noise:
                best.move(near)

    def _anchor(self) -> Array:
        """A point to scale by: the incumbent, unless it has run far out along a ray."""
        x, start, den = self.best.point, self.region.point, self.terms.den
        return start if not self._is_bounded and (den.at(x) > tolerances.FAR * den.at(start)).any() else x

    def _search(self, held: Sequence[HeldSum], reference: Array | None, milp: bool, polyhedron: Polyhedron) -> Solution:
        """Run one search. It starts again when it meets a new group, or has outgrown its scaling."""
        best, session, recession = self.best, self.region.session, self._recession
        rays = not self._is_bounded and reference is not None
        while True:
            self._draw_in()
            if self._room <= best.noise:
                break
            sums, groups = [self._sum, *held], recession.groups.values()
            lp, limit = session.new_lp(), recession.value + self.offset if rays else math.inf
            relaxation = Relaxation(lp, polyhedron, sums, self._anchor(), None, reference, groups, self.offset, milp)
            parts: list[Part] = [Groups(recession), self]
            parts += [self.local] if self._is_bounded else [Rays(recession)] if rays else []
            self.search = search = branch_and_bound(relaxation, best, session.log.statistics, parts, limit)
            try:
                if not self._run(search, Gap(best.noise / 2, tolerances.GAP_USED * best.gap), math.inf):
                    continue
                if self.exact and search.value - search.bound <= best.tolerance and best.gap <= POLISHED:
                    boxes = search.queue.taken // 4 + (1 if milp else POLISH)
                    with session.clock.optional(OPTIONAL):
                        self._run(search, Gap(best.noise / 10, tolerances.LP), boxes)
            except Unsound:
                self.search = None
                return Solution(Status.FAILED, detail="one of its bounds cut off a known plan")
            except Singular as singular:
                for terms in singular.args[0]:
                    least = self.least(self.region, replace(self.terms.only(terms), norm=self.terms.norm.separable))
                    recession.add(Group(terms, least.bound, least.terms.at(least.point)))
                continue
            if search.failure and not self._on_trial and search.value - best.bound > best.tolerance:
                return search.failure
            break
        return Solution(Status.OPTIMAL)

    def _run(self, search: Search, tolerance: Gap, boxes: float) -> bool:
        """Search and record the bound. False if the search's scaling can no longer be trusted."""
        self._trial = search.work + TRIAL, math.inf
        try:
            search.run(tolerance, boxes)
        except (Singular, Stopped, KeyboardInterrupt):
            self._record(search)
            raise
        trusted = self._record(search)
        self.search = search if trusted else None
        return trusted

    def _record(self, search: Search) -> bool:
        """Keep a search's bound, unless the incumbent is no longer like the point and the value it was scaled for."""
        relaxation = search.relaxation
        growth = self.terms.denominators(self._anchor()) / relaxation.dens[: len(self.terms)]
        alike = relaxation.reference is not None or growth.max() < RESCALE
        if trusted := bool(alike) and (self._room / relaxation.unit) ** relaxation.power > 1 / RESCALE:
            self.best.prove(search.bound - (0.0 if self.best.terms.clipped else tolerances.LP * relaxation.unit))
        return trusted
