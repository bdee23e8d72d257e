"""Minimise the largest of some ratios: Dinkelbach's method for one (§2), and Newmodm for several (§4, problem (9)).

Each step solves `subproblems.parametric` just below the best value so far, so it either finds a better point or
proves that there is none. The steps converge superlinearly when the denominators are bounded. Otherwise a step may
be unbounded or slow; then the value is bracketed and bisected, and may turn out to be a limit that is not attained.

A ratio that has vanished keeps the row h ≤ θ·g without any gain in it. One that has to vanish for θ to fall makes a
step's optimum exactly 0, so there only a clearly positive optimum proves anything.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.fbbt import fbbt
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..algebra.subproblems import Exemption, Subproblem
from ..lp import Gap, Solution, Status
from ..region.incumbent import Incumbent
from ..region.region import Region, SubsolverFailure
from .minimizer import Minimizer

NEWTON_STEPS = 6
"""After this many steps, one that gains more than a quarter of the one before is followed by a bisection."""
ROUGHNESS = 1e-3
"""A step may miss this share of its gain, since another follows. With constant denominators none has to."""
SHRUNK = 2.0
"""An equal point takes the best one's place if it has less volume by this factor."""
WIDEN = 30
"""The factor by which the gap of the steps grows when the subsolver cannot resolve one."""
LEAST_GAIN = 1e-6
"""The least coefficient of d in a goal's row, beside the row's size."""


class Proof(NamedTuple):
    """What the duals of the last step say: the terms that block the value, and whether the point is unique.

    `rows` and `columns` mark those that have a price, and so are at an end at every optimum.
    """

    blocking: Array
    unique: bool
    rows: Array
    columns: Array


class Dinkelbach(Minimizer):
    def start(self) -> None:
        """Go as far as LPs alone can: in the convex part of the region around the point."""
        region, best = self.region, self.best
        best.offer(region.point)
        if best.is_met:
            return
        if region.convex:
            minimize_largest(region, best)
            return
        with suppress(SubsolverFailure):  # this is only a start
            _polish(region, best)
            if not best.proven:
                best.prove(minimize_ratio(region.relaxed().at(best.point), best.terms).bound)

    def prove(self) -> None:
        region, best, started = self.region, self.best, self.region.session.clock.elapsed
        if best.is_met or region.convex:
            return
        is_cost = len(best.terms) == 1 and not best.terms.clipped and not best.terms.den.col.any()
        if is_cost and not region.held and not best.proven and (least := minimize_affine(region, best)).found:
            best.record("parametric", least.value, started, best.offset)
        minimize_largest(region, best)


def minimize_affine(region: Region, best: Incumbent) -> Solution:
    """One MILP for a term over a constant. A step's gap would be a share of the first value, which may be far off."""
    cost = best.terms.parts.num.dense(0, region.session.width) / best.terms.denominators(best.point)
    solution = region.at(best.point).lowest(cost, Gap(best.noise / 2, best.gap / 2), partial=True)
    if solution.found:
        best.offer(solution.x)
        best.prove(solution.bound)
    return solution


def minimize_largest(region: Region, best: Incumbent, exemption: Exemption | None = None) -> Proof | None:
    """Bring `best` to the least value over the region of its largest term, passing over any exempt ones."""
    best.offer(region.point)
    return _Bracket(region, best, exemption).close()


def _polish(region: Region, best: Incumbent) -> None:
    near = Incumbent(region, best.terms, np.max)
    try:
        minimize_largest(region.at(best.point).around(), near)
    finally:
        if near.limit is None and len(near.point):
            best.offer(near.point)


def minimize_ratio(region: Region, terms: Terms) -> Incumbent:
    """The least value of one term, or of the largest of several."""
    best = Incumbent(region, terms, np.max)
    minimize_largest(region, best)
    return best


class _Bracket:
    """The best value lies between `best.bound` and `ceiling`, which is below `best.value` only along a ray."""

    def __init__(self, region: Region, best: Incumbent, exemption: Exemption | None) -> None:
        self.region, self.best, self.exemption, self.terms = region, best, exemption, best.terms
        self.ceiling = best.value
        self.nearest = self.terms.denominators(best.point)
        """The least value of each denominator at the points seen."""
        self.vanishing = self.terms.parts.may_vanish
        self.may_run_off = bool(
            self.vanishing
            or not region.polyhedron.discrete
            or np.isinf(self.terms.den.extent(*fbbt(region.polyhedron))[1]).any()
        )
        self.from_below: Array | None = None
        self.proof: Proof | None = None
        self.again = False
        """Whether the last step is to be taken again."""
        self.roughness = ROUGHNESS if self.terms.den.col.any() else 0.0
        gap = best.gap
        # An LP costs no more for being exact, and later levels gain by it; a search does cost more.
        self.gap, self.widest_gap = 0.0 if region.convex and not self.vanishing else gap / 2, tolerances.GAP_USED * gap

    def close(self) -> Proof | None:
        best, gain, bisect, reach = self.best, math.inf, False, 1.0
        for count in range(tolerances.MAX_STEPS):
            margin = max(self.gap * abs(self.ceiling), best.noise / 2)
            if self.ceiling - best.bound <= 1.5 * margin:
                break
            before, newton = self.ceiling, best.value <= self.ceiling and not bisect
            if newton or (bisect and best.bound == -math.inf and best.value <= self.ceiling):
                at = self.ceiling - margin
            elif best.bound > -math.inf:
                at = (best.bound + self.ceiling) / 2
            elif reach == 1 and self._is_unbounded():
                best.approach(-math.inf)
                return None
            else:
                at, reach = self.ceiling - reach * self._size(), 4 * reach
            bound = best.bound
            self._step(at, margin, newton)
            if self.again:
                continue
            if before - self.ceiling <= margin / 2 and best.bound - bound <= margin / 2 and best.bound < at:
                # The subsolver's tolerance hides a step this small.
                if self.gap >= self.widest_gap:
                    break
                self.gap = min(max(WIDEN * self.gap, tolerances.MIN_GAP), self.widest_gap)
            bisect = newton and count >= NEWTON_STEPS and self.may_run_off and before - self.ceiling > gain / 4
            gain = before - self.ceiling if newton else gain
        self._settle()
        return self.proof

    def _size(self) -> float:
        """The magnitude of the terms that decide the value."""
        return max(abs(self.ceiling), self.best.noise / tolerances.LP)

    def _step(self, at: float, margin: float, newton: bool) -> None:
        best, floor, self.again = self.best, self.terms.floor, False
        norms = self.terms.denominators(best.point)
        # Rows divided by large denominators would hide a better point whose denominators are small.
        careful = np.where(norms > tolerances.FAR * floor, np.maximum(floor, self.nearest / tolerances.FAR), norms)
        # Token denominators would hide d itself from every row, and so any better point of an ordinary size.
        usual = self.terms.den.size(self.region.polyhedron.scale)
        bold = np.where(norms < tolerances.DEFINED * usual, usual, norms)
        if newton and len(self.terms) > 1 and (careful != bold).any():
            before = best.value
            solution, _ = self._solve(at, margin, bold)
            if not solution.found or best.value < before - margin / 2:
                return
        solution, bound = self._solve(at, margin, careful if len(self.terms) > 1 else np.ones(1))
        if solution.found:
            best.prove(bound)
            if solution.bound > 0:
                self.from_below = solution.x
            if solution.status is Status.PARTIAL:
                self.region.session.clock.check()

    def _solve(self, at: float, margin: float, norms: Array) -> tuple[Solution, float]:
        """One parametric subproblem, and the bound on the value that it proves."""
        region, best, terms = self.region, self.best, self.terms
        started, unit = region.session.clock.elapsed, self._size()
        polyhedron, ratios = subproblems.lift(region.polyhedron, terms, best.point, unit)
        if len(terms) > 1:
            polyhedron = polyhedron.scaled_for(best.point) if (norms > self.nearest / 100).all() else polyhedron
            # A goal far larger than the value needs a larger norm, or d would vanish from its row.
            norms = norms * np.maximum(1.0, LEAST_GAIN * terms.parts.size(best.point) / unit)
        gains = norms * (terms.volumes(best.point) > 0) if len(terms) > 1 else norms
        step = subproblems.parametric(polyhedron, ratios, at, gains, unit, self.exemption)
        # The best point's own d is about the margin, so half of that settles the sign of the optimum.
        enough = margin / 2 * float((terms.denominators(best.point) / norms).min())
        gap = Gap(enough, self.roughness)
        if self.roughness and region.polyhedron.discrete and at > best.value - 2 * margin:
            gap = gap._replace(enough=-enough)  # any better point will do, since another step follows
        # The held sums keep this stage's caps. Widened for each new point, they would give every step fresh slack.
        solution = replace(region.at(best.point), held=region.held).minimize(step, gap, partial=True)
        best.record("parametric", solution.value if solution.found else -math.inf, started, at + best.offset)
        if not solution.found:
            if terms.clipped and self.ceiling >= best.value and (met := region.nearest(terms, 0.0)) is not None:
                best.offer(met)  # the ray may lead through points that meet every goal
                at = min(at, best.value)
            self.ceiling = min(self.ceiling, max(at, best.bound))
            return solution, -math.inf
        x = region.plan(solution.x)
        self.nearest = np.minimum(self.nearest, np.maximum(terms.denominators(x), terms.floor + terms.nominal))
        if best.offer(x) and region.polyhedron.integer[: len(x)].any() and self.roughness and not self.exemption:
            with suppress(SubsolverFailure):
                _polish(region, best)
        self.ceiling = min(self.ceiling, best.value)
        if region.convex and len(terms) > 1 and not self.vanishing:
            self.proof = self._read_duals(step, norms, max(best.value - at, margin) / unit)
        if not self.vanishing:
            # Every point has some h − at·g ≥ norm·d, so a ratio of at least at + norm·d/g, and g ≥ floor.
            return solution, at + min(solution.bound, 0.0) * float((norms / terms.floor).max())
        if solution.bound > tolerances.CLEARLY_POSITIVE * enough and best.evaluate(x) > at:
            return solution, at
        is_leaner = (SHRUNK * terms.denominators(x) < terms.denominators(best.point)).any()
        if is_leaner and best.evaluate(x) <= best.value + tolerances.SAME_VALUE * best.noise and best.move(x):
            self.again, self.ceiling = True, best.value  # the next step is scaled for these volumes
        return solution, -math.inf

    def _read_duals(self, step: Subproblem, norms: Array, offset: float) -> Proof | None:
        """A step that is a relative `offset` away from the value has duals of that size where the value's are zero."""
        lp = self.region.session.lp
        if self.exemption or lp.polyhedron is not step.polyhedron or (duals := lp.duals()) is None:
            return None
        (rows, scaled), zero = duals, max(tolerances.BLOCKING, tolerances.FAR * offset)
        scaled[step.polyhedron.height] = np.inf  # column 0 is fixed, whatever its reduced cost
        # A vertex is the only optimum when everything that is not basic has a price.
        unique = np.count_nonzero(scaled > zero) >= step.polyhedron.width
        shares = rows[-len(norms) :] * norms
        priced = np.split(scaled > zero, [step.polyhedron.height])
        return Proof(shares > zero * shares.sum(), bool(unique), *priced)

    def _is_unbounded(self) -> bool:
        """Whether a single ratio has no lower bound: its numerator falls for ever while its denominator stays."""
        region, den, num = self.region, self.terms.den, self.terms.parts.num
        return not region.with_rows(den, upper=den.at(self.best.point)).lowest(num.dense(0, region.session.width)).found

    def _settle(self) -> None:
        """Decide whether the value is attained, and if it is not, move to a point close to the limit.

        A step from below never runs off along a ray, so its point comes as close to the value as the step does
        exactly when the value is attained.
        """
        best, terms = self.best, self.terms
        far = (terms.denominators(best.point) > tolerances.FAR * self.nearest).any()
        if self.ceiling >= best.value and (not far or self.region.has_bounded_denominators(terms)):
            return
        tolerance = self.widest_gap * abs(self.ceiling) + best.noise
        if self.from_below is None:
            at = best.bound - best.noise
            self.from_below = self._solve(at, tolerance, np.maximum(terms.floor, self.nearest / tolerances.FAR))[0].x
        if len(self.from_below) and best.evaluate(self.from_below) <= self.ceiling + tolerance:
            best.move(self.from_below)
        elif self.ceiling - best.bound <= 2 * tolerance:
            best.approach((self.ceiling + best.bound) / 2 if best.bound else 0.0)
            if self.exemption is None:
                cap = self.ceiling + self.region.near_limit * self._size()
                if (near := self.region.nearest(terms, cap)) is not None:
                    best.move(near)
