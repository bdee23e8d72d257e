"""Better points for a sum of ratios: multistart successive LP, with perturbation, diving and sub-MIPs.

Its choices are random, but the same on every run, and its budget is a share of the branch and bound's work.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ... import tolerances
from ...algebra.ratios import Terms
from ...algebra.sparse import Array
from ...lp import Gap
from ...lp.program import CALL
from ...region.incumbent import Incumbent
from ...region.region import Region
from ...search.slp import FINE, ROUGH, SLP
from ...search.sums import HeldSum
from ...search.tree import Part, Search

PROMISING = 0.01
"""A rough descent that ends within this share of the best value is taken further."""
FEW_INTEGERS = 50
"""Up to this many integer columns are rounded by LPs, which is far quicker than to set up a MILP."""
SUB_MIP = Gap(relative=1e-3, nodes=50)
"""What a step with integers asks of its MILP."""
REACHES = (0.03, 0.1, 0.3, 1.0)
"""How far the denominators may move in such a step."""
FREED = (20, 40, 80)
"""How many integer columns of some terms are freed together, before their neighbours."""
FAR_OFF = 0.01
"""While the gap is above this share, a proof is far off, and the point matters more."""
SHARES, DISCOURAGED = (0.1, 0.6), 20
"""The work that it gets for each unit of the search's, when a proof is near and when it is far off. That is halved
after so many attempts have failed in a row."""
WARM_UP = 5.0
"""Those shares grow from nothing over this much work, since a short search finds its own points."""
SHRUNK = 10.0
"""A descent of a sum of squares is set up again once that has fallen by this factor."""
SHORT_ROW = 12
"""Columns are neighbours if they share a row with no more integer columns than this."""


class LocalSearch(Part):
    """`terms` add up to the incumbent's sum less `offset`."""

    def __init__(self, region: Region, best: Incumbent, terms: Terms, offset: float) -> None:
        self.region, self.best, self.terms, self.offset = region, best, terms, offset
        self._count, self._failures, self._credit, self._counted = region.session.log.statistics.run, 0, 0.0, 0.0
        self._search: Search | None = None
        self.slp, self._polished = self._new_slp(), np.empty(0)
        self._random = np.random.default_rng(0)

    @property
    def room(self) -> float:
        """The least sum of `terms` so far."""
        return self.best.value - self.offset

    def polish(self) -> None:
        self._count("successive LP", lambda: self._offer(self.slp.run(self.best.point, *FINE)))
        self.polish_squares()

    def polish_squares(self) -> None:
        """Bring the terms of a sum of squares as near to their optimum as its value is."""
        region, best = self.region, self.best
        is_settled = best.point is self._polished or best.value <= best.noise or best.limit is not None
        if self.terms.norm.is_polyhedral or is_settled:
            return
        if self.slp.sums[0].cap > SHRUNK * self.room:  # its grid is too coarse by now
            self.slp = self._new_slp()
        x = self.slp.polished_squares(best.point)
        if self.slp.value(x) <= best.value * (1 + tolerances.ROUNDING) and region.polyhedron.admits(x):
            best.move(x)
        self._polished = best.point

    def _new_slp(self) -> SLP:
        region = self.region
        return SLP(
            region.session.new_lp(),
            region.polyhedron,
            [HeldSum(self.terms, self.room), *region.held],
            self.best.point,
        )

    def review(self, search: Search) -> bool:
        """Take the share of the work, starting in the part of the region that the search is in."""
        best, clock = self.best, self.region.session.clock
        work, self._counted = search.work - self._counted * (search is self._search), search.work
        self._search, far = search, bool(best.value - best.bound > FAR_OFF * self.room)
        if best.proven:
            return False
        easy = search.relaxation.reference is not None and self.region.convex  # nearly linear, so few local optima
        share = SHARES[far and not easy] * min(clock.work / WARM_UP, 1.0) ** 2
        self._credit += work * share / (1 + self._failures / DISCOURAGED)
        is_first = True
        while self._credit > 0:
            before, value = clock.work, best.value
            if is_first:
                self._count("multistart", self.start_from, search.relaxation.point(search.latest, self.slp.width))
            self._count(*self._move())
            self._failures = 0 if best.value < value - best.tolerance else self._failures + 1
            is_first, self._credit = False, self._credit - max(clock.work - before, CALL)
        search.set_cutoff()
        return False

    def relaxed(self, x: Array) -> Array:
        """Where a descent ends if the integers may be fractions."""
        return self.slp.run(x, *ROUGH, relaxed=True)

    def start_from(self, x: Array) -> bool:
        """Descend from a point of the relaxed region. Here and below, the result says whether that gained."""
        slp, x = self.slp, x[: self.slp.width]
        if not slp.is_defined(x):
            return False
        if 0 < len(slp.integers) <= FEW_INTEGERS and (rounded := slp.dive(x, {})) is not None:
            return self.finish(rounded)
        if len(slp.integers) or slp.hidden:
            x = self.relaxed(x)
            differ = np.abs(x - self.best.point)[slp.integers] > tolerances.FEASIBLE
            return self.finish(slp.sub_mip(x, slp.integers[differ], tolerances.FAR, SUB_MIP, self.best.point))
        return self.finish(x)

    def finish(self, x: Array | None) -> bool:
        """Descend from a point of the region, with its integers fixed."""
        if x is None:
            return False
        x = self.slp.run(self.region.session.problem.polyhedron.snapped(x[: self.slp.width]), *ROUGH)
        return self.slp.value(x) < (1 + PROMISING) * self.room and self._offer(self.slp.run(x, *FINE))

    def _move(self) -> tuple[str, Callable[[], bool]]:
        """A move of a few terms from the best point, and its name. Terms that are missed by more are likelier."""
        x, slp, random = self.best.point, self.slp, self._random
        odds = (shortfalls := self.terms.at(x)) + shortfalls.mean() + np.finfo(float).tiny
        order = random.choice(len(odds), len(odds), replace=False, p=odds / odds.sum())
        if 0 < len(slp.integers) <= FEW_INTEGERS:
            return "diving", lambda: self.finish(slp.dive(x, self._flipped(x)))
        if len(slp.integers):
            free, reach = self._neighbourhood(order), random.choice(REACHES)
            return "sub-MIP", lambda: self.finish(slp.sub_mip(x, free, reach, SUB_MIP, x))
        pushed = order[: random.integers(1, 2 + len(order) // 4)]
        return "perturbation", lambda: self.finish(slp.perturbed(x, pushed, random.choice([-1.0, 1.0], len(pushed))))

    def _offer(self, x: Array) -> bool:
        return self.slp.value(x) < np.inf and self.region.polyhedron.admits(x) and self.best.offer(x)

    def _flipped(self, x: Array) -> dict[int, float]:
        """About half of the integer columns as they are, and one moved by 1."""
        columns, polyhedron = self._random.permutation(self.slp.integers).tolist(), self.region.polyhedron
        j = columns[0]
        up = x[j] <= polyhedron.lower[j] or (x[j] < polyhedron.upper[j] and self._random.random() < 0.5)
        moved = min(x[j] + 1, polyhedron.upper[j]) if up else x[j] - 1
        return {own: x[own] for own in columns[: len(columns) // 2]} | {j: moved}

    def _neighbourhood(self, order: Array) -> Array:
        """Integer columns of the first terms, half of them ones in use, and their neighbours."""
        integer, count = self.region.polyhedron.integer, self._random.choice(FREED)
        parts, rank = self.terms.parts.num, np.full(len(integer), float(len(order)))
        np.minimum.at(rank, parts.col, order.argsort()[self.terms.term[parts.row]])
        columns = self.slp.integers
        columns = columns[np.argsort(rank[columns] + self._random.random(len(columns)) * self._random.integers(1, 4))]
        free = np.zeros(len(integer), bool)
        free[columns[:count]] = free[columns[self.best.point[columns] != 0][: count // 2]] = True
        row, col = self._short_rows
        free[col[np.isin(row, row[free[col]])]] = True
        return np.flatnonzero(free)

    @cached_property
    def _short_rows(self) -> tuple[Array, Array]:
        polyhedron = self.region.polyhedron
        row, col = (own[polyhedron.integer[polyhedron.rows.col]] for own in (polyhedron.rows.row, polyhedron.rows.col))
        short = np.bincount(row)[row] <= SHORT_ROW
        return row[short], col[short]
