"""Minimise a sum of ratios to proven global optimality: local search, root bounds, and then branch and bound."""

import math

import numpy as np

from ...algebra.norms import SUM
from ...algebra.ratios import Terms
from ...algebra.sparse import Array
from ...region.incumbent import Incumbent
from ...region.region import Region
from ...search.parts.obbt import ceilings
from ...search.sums import TermBounds
from ...search.tree import Search
from ..dinkelbach import Dinkelbach
from ..minimizer import Minimizer
from ..optima import Optima
from .capping import COARSE, remeasured
from .constant import simplified
from .floors import are_penalties, lower_bounds
from .global_search import OPTIONAL, GlobalSearch
from .local_search import LocalSearch
from .root_bounds import ROOT_BOUNDS, Root, is_convex_in_squares

BELOW_FLOOR = 0.1
"""An objective's terms are measured from this share of the first gap below their floors."""


class SumOfRatios(Minimizer):
    """The work is done on `terms`, which are never negative and add up to the sum of `best.terms` less `offset`.

    With `exact`, the value is taken well beyond the gap where that is cheap: any slack in it would go to later stages.
    """

    def __init__(self, region: Region, best: Incumbent, exact: bool = False) -> None:
        super().__init__(region, best)
        self.exact, self.terms, self.offset = exact, best.terms, 0.0
        self._local: LocalSearch | None = None
        self._global: GlobalSearch | None = None
        self._known = Optima(best.terms)

    @property
    def search(self) -> Search | None:
        return self._global.search if self._global else None

    @property
    def _is_strictly_convex(self) -> bool:
        """Whether all its optima have the same terms, as squares over one denominator do on a polyhedron."""
        return self.region.convex and is_convex_in_squares(self.terms)

    def start(self) -> None:
        best = self.best
        best.offer(self.region.point)
        if len(self.terms) == 1:
            self._remeasure(best.terms.exact(best.point))
            Dinkelbach(self.region, best).start()
            return
        if not self.terms.clipped:
            if (found := lower_bounds(self.region, best)) is None:
                best.approach(-math.inf)
                return
            self.region, bounds = found
            self._remeasure(bounds + best.value - bounds.sum())
            best.prove(float(bounds.sum()))
            if not best.proven:
                # A term measured from exactly its limit would keep a slope too small for an LP to see.
                below = BELOW_FLOOR * (best.value - bounds.sum()) / len(bounds)
                bounds -= below * ~are_penalties(self.region, best.terms.parts)
            self.terms, self.offset = Terms.separate(best.terms.parts.minus(bounds)), float(bounds.sum())
        if not best.proven:
            self._local = LocalSearch(self.region, best, self.terms, self.offset)
            self._local.polish()

    def bound_root(self) -> None:
        """Merge the terms whose denominators turn out to be constant, and then take each root bound in turn."""
        best, count = self.best, self.region.session.log.statistics.run
        if self._local and self.terms.norm is SUM and not best.proven:
            terms = simplified(best.region.at(best.point), best.terms, [best.point, self.region.point])
            if terms is not best.terms:
                best.restate(terms)
                self.terms, self.offset, self._local = terms, 0.0, None
                self.start()
        if best.proven or self._local is None:
            return
        root = Root(self._local)
        self._known = self._known._replace(bounds=TermBounds(root.ranges))
        if self.region.polyhedron.discrete:
            count("multistart", self._local.start_from, best.point)
        for name, bound in ROOT_BOUNDS.items():
            if not best.proven:
                better = count(name, bound, root, self._known)
                self._known = better or self._known

    def close_gap(self) -> None:
        """Dinkelbach's method if one term is left, and otherwise branch and bound."""
        best = self.best
        if len(self.terms) == 1:
            Dinkelbach(self.region, best).prove()
        if best.proven or self._local is None or self._known.bounds is None:
            return
        self._global = GlobalSearch(self._local, self._known.bounds, self.exact, least_sum)
        self._global.close()
        self._local.polish_squares()
        self._known = self._known._replace(twins=self._global.twins)
        # Under squares, ceilings matter only if they may show that the optima count as one.
        is_needless = self._is_strictly_convex or (
            self.region.polyhedron.discrete and not self.terms.norm.is_polyhedral
        )
        if self.exact and self.search and best.limit is None and not is_needless:
            with self.region.session.clock.optional(OPTIONAL):
                self._known = self._known._replace(highest=ceilings(self.search))

    def prove(self) -> None:
        self.bound_root()
        self.close_gap()

    def coarseness(self, x: Array) -> float:
        return max(self.region.coarseness(x), abs(self.offset) / self.best.terms.parts.size(x).sum())

    def optima(self, allowance: float) -> Optima | None:
        """An objective's terms are measured from floors that assume that there is no allowance."""
        known, terms = self._known, self.terms
        if not self.best.terms.clipped and (allowance or len(terms) == 1):
            return None
        if allowance:
            return Optima(terms, bounds=known.bounds and known.bounds.wider(), twins=known.twins)
        known = known._replace(terms=terms, offset=self.offset, is_objective=not self.best.terms.clipped)
        if self._is_strictly_convex:
            known = known._replace(highest=terms.exact(self.best.point))
        if not terms.at(self.best.point).any():
            return known._replace(highest=np.zeros(len(terms)), milp=None)
        return known

    def _remeasure(self, caps: Array) -> None:
        """No term of a better point exceeds its cap, which can raise the floors of the held sums."""
        best, x = self.best, self.best.point
        if not best.terms.clipped and self.region.coarseness(x) > COARSE:
            self.region = remeasured(self.region.at(x).capped(best.terms, caps + best.terms.parts.size(x)))


def least_sum(region: Region, terms: Terms) -> Incumbent:
    total = SumOfRatios(region, Incumbent(region, terms, terms.norm.of), exact=True)
    total.start()
    total.prove()
    return total.best
