"""§4, Algorithm 4.1: lexicographic minimax. The second largest weighted shortfall is made least, then the third.

Each round minimises the largest weighted shortfall among the free sides, and fixes those that block it: those that
cannot improve while no other is worse than the value. On a polyhedron the duals name them all at once. With integers,
a held sum or ratios that may vanish, there may be none, as when either of two goals must miss but not both. Then the
round only counts one more side as being that bad, and leaves it to the later rounds which one it is.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..algebra.subproblems import Exemption
from ..minimize.dinkelbach import Dinkelbach, Proof, minimize_largest, minimize_ratio
from ..region.incumbent import Incumbent
from ..region.region import Region
from .goals import GoalStage
from .separate import settle_separate
from .stage import Hold, Stage

MANY = 20
"""With more free sides than this, those that are no longer tied are looked for after the rounds 1, 2, 4 and so on."""


class Refinement(Stage):
    """The rounds for one level. It leaves the region that holds the refined shortfalls, each with the allowance."""

    def __init__(self, solved: GoalStage) -> None:
        self.solved, self.level, self.what = solved, solved.level, f"refinement of {solved.what}"
        self.incumbents: list[Incumbent] = []

    def open(self, region: Region) -> None:
        solved = self.solved
        self._needed = bool(solved.incumbents) and not solved.prepared.single and solved.best.limit is None
        self._needed = self._needed and solved.best.evaluate(region.point) > 0
        self.region = self._loose = region

    def start(self) -> None:
        if self.region.convex:
            self._rounds()

    def prove(self) -> None:
        if not self.region.convex:
            self._rounds()

    @property
    def settled(self) -> bool:
        return not self._needed

    @property
    def remedy(self) -> str:
        return "refine=False"

    def held(self, hold: Hold) -> Region:
        solved, x = self.solved, hold.point
        if not solved.incumbents or solved.best.limit is not None or x is None:
            return self.region
        misses = solved.prepared.sides.misses
        if solved.level.hold == "targets":
            region = replace(solved.region, ceilings=self._loose.ceilings).at(x)
            return solved.prepared.hold_targets(region, misses.at(x), solved.allowance)
        if hold.by == "value":
            return self._loose
        terms = Terms.separate(misses)
        return self.region.at(x).capped(terms, terms.exact(x) + solved.allowance * (not self.incumbents))

    def _rounds(self) -> None:
        if not self._needed:
            return
        region, solved = self.region, self.solved
        region.session.log.begin(f"Refining {solved.what}")
        misses, far, allowance = solved.prepared.sides.misses, solved.prepared.far, solved.allowance
        free, exemption, offset = np.arange(len(misses)), None, 0.0
        while len(free) > (exemption.most if exemption else 0):
            rounds = len(self.incumbents)
            if len(free) > MANY and rounds.bit_count() == 1 and region.convex and not misses.may_vanish:
                region, settled = settle_separate(region, misses.take(free), solved.prepared.sides.goal[free])
                if settled.any():
                    fixed = Terms.separate(misses.take(free[settled]))
                    caps, free = fixed.exact(region.point), free[~settled]
                    region = region.capped(fixed, caps)
                    self._loose = self._loose.at(region.point).capped(fixed, caps + allowance)
                    self.incumbents[-1].move(region.point)
                if not len(free):
                    break
            # Values are measured from what no point can remove, which must not change while sides are counted.
            offset = offset if exemption else float(far[free].max())
            terms = Terms.separate(misses.take(free).minus(offset - far[free]) if far.any() else misses.take(free))
            rank = partial(_ranked, exemption.most) if exemption else np.max
            label = f"{solved.level.name} refined"
            best = Incumbent(region, terms, rank, label=label, offset=offset, steps=solved.best.steps)
            best.offer(region.point)
            if not self.incumbents and not region.convex:
                best.prove(solved.best.bound)
            self.incumbents.append(best)
            if not region.convex and not exemption:
                Dinkelbach(region, best).start()
            proof = minimize_largest(region, best, exemption)
            region, loose = region.at(best.point), self._loose.at(best.point)
            if not exemption and best.value > 0 and (narrow := region.capped(terms, best.value)).is_pinned():
                # No other integers reach this value, so all that is left is linear.
                region, self._loose = narrow.around(), loose if allowance else narrow.around()
                continue
            if proof and best.value > 0 and best.limit is None and region.session.lp.polyhedron.is_long:
                # Caps alone describe the optimal face too, but so thinly that a long LP loses its way on it.
                region = region.within(region.polyhedron.face(best.point, proof.rows, proof.columns))
                loose = loose if allowance else region
            if proof and proof.unique and best.limit is None:
                blocking, caps = np.ones(len(free), bool), terms.parts.at(best.point)
            else:
                blocking, caps = _blocking(region, best, proof, exemption), np.full(len(free), best.value)
            if blocking.any():
                fixed, caps = Terms.separate(misses.take(free[blocking])), (caps + offset - far[free])[blocking]
                region, self._loose = region.capped(fixed, caps), loose.capped(fixed, np.maximum(caps, 0) + allowance)
                free = free[~blocking]
                continue
            if not exemption and far[free].min() < offset:
                common = np.minimum(far, far[free].min())
                misses, far, self._loose = misses.minus(common - far), common, loose
                continue
            # The value has used up the held sums' slack, so an exact cap would leave an equal optimum too thin to find.
            cap = float(rank(terms.exact(best.point))) + best.tolerance / 4 * bool(region.held and best.value)
            # No row over the model's own columns says this, so plans are checked against it.
            region, loose = region.under(best, cap + allowance), loose.under(best, cap + allowance)
            region = region.within(subproblems.mostly_capped(region.polyhedron, terms.parts, cap, exemption))
            slack = exemption._replace(cap=exemption.cap + allowance) if exemption else None
            self._loose = loose.within(subproblems.mostly_capped(loose.polyhedron, terms.parts, cap + allowance, slack))
            if best.value == 0:
                break
            exemption = exemption or Exemption(0, cap, _largest_denominators(region, terms))
            exemption = exemption._replace(most=exemption.most + 1)
        self._needed = False


def _ranked(skipped: int, values: Array) -> float:
    """The largest value once the `skipped` largest are passed over."""
    return float(np.sort(values)[-1 - skipped])


def _blocking(region: Region, best: Incumbent, proof: Proof | None, exemption: Exemption | None) -> Array:
    """Which terms are at the value in every point where none is above it."""
    terms = best.terms
    if exemption or best.value == 0:
        return np.full(len(terms), not exemption)
    if proof is not None and proof.blocking.any() and best.limit is None:
        return proof.blocking
    values = terms.at(best.point)
    blocking, level = values >= best.value - tolerances.TIED * best.tolerance, region.capped(terms, best.value)
    for i in np.flatnonzero(blocking).tolist() if len(terms) > 1 else ():
        if blocking[i]:
            alone = minimize_ratio(level, terms.only([i]))
            blocking &= terms.at(alone.point) >= best.value - tolerances.TIED * best.tolerance
    if region.convex and not terms.parts.may_vanish and not blocking.any():
        blocking[values.argmax()] = True
    return blocking


def _largest_denominators(region: Region, terms: Terms) -> Array:
    width = region.session.width
    peaks = np.array([region.peak(terms.den.dense(i, width)) for i in range(len(terms))])
    if np.isinf(peaks).any():
        region.session.note(
            "A minimax level has unbounded denominators and ties that are not convex, so its refinement considered "
            f"only denominators up to {tolerances.FAR:g} times those at its optimum."
        )
    return np.where(np.isinf(peaks), tolerances.FAR * terms.denominators(region.point), peaks)
