"""§4, Algorithm 4.1: refine a minimax level, so that the second largest shortfall is least, then the third.

Each round minimises the largest weighted shortfall among the free sides, and fixes those that block it: those that
cannot improve while no other is worse than the value. On a polyhedron the duals name them all at once. With integers
or a held weighted level there may be none, as when either of two goals must miss but not both. Then the round only
counts one more side as being that bad, and leaves it to the later rounds which one it is.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.ratios import Ratios, Terms
from ..algebra.sparse import Array
from ..algebra.subproblems import Exemption
from ..minimize.largest import Proof, minimize_largest, minimize_ratio
from ..region.region import Region
from ..region.session import Incumbent


def refine(region: Region, misses: Ratios, allowance: float, review: Callable[[Incumbent], None], label: str) -> Region:
    """The region that holds the refined shortfalls, each with the level's allowance. `review` sees each round."""
    free, exemption, loose = np.arange(len(misses)), None, region
    while len(free) > (exemption.most if exemption else 0):
        terms = Terms.separate(misses.take(free))
        rank = partial(_ranked, exemption.most) if exemption else np.max
        best = Incumbent(region.session, terms, rank, label)
        proof = minimize_largest(region, best, exemption)
        review(best)
        region, loose = region.at(best.point), loose.at(best.point)
        if proof and proof.unique and best.limit is None:
            blocking, caps = np.ones(len(free), bool), terms.exact(best.point)
        else:
            blocking, caps = _blocking(region, best, proof, exemption), np.full(len(free), best.value)
        if blocking.any():
            fixed = Terms.separate(misses.take(free[blocking]))
            region, loose = region.capped(fixed, caps[blocking]), loose.capped(fixed, caps[blocking] + allowance)
            free = free[~blocking]
            continue
        cap = float(rank(terms.exact(best.point)))
        region = region.within(subproblems.mostly_capped(region.polyhedron, terms.parts, cap, exemption))
        slack = exemption._replace(cap=exemption.cap + allowance) if exemption else None
        loose = loose.within(subproblems.mostly_capped(loose.polyhedron, terms.parts, cap + allowance, slack))
        if best.value == 0:
            break
        exemption = exemption or Exemption(0, cap, _largest_denominators(region, terms))
        exemption = exemption._replace(most=exemption.most + 1)
    return loose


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
    blocking, level = values >= best.value - 10 * best.tolerance, region.capped(terms, best.value)
    for i in np.flatnonzero(blocking).tolist() if len(terms) > 1 else ():
        if blocking[i]:
            alone = minimize_ratio(level, terms.only(np.array([i])))
            blocking &= terms.at(alone.point) >= best.value - 10 * best.tolerance
    if region.convex and not blocking.any():
        blocking[values.argmax()] = True
    return blocking


def _largest_denominators(region: Region, terms: Terms) -> Array:
    width = region.session.width
    peaks = np.array([region.peak(terms.bottom.dense(i, width)) for i in range(len(terms))])
    if np.isinf(peaks).any():
        region.session.notes.append(
            "A minimax level has unbounded denominators and ties that are not convex, so its refinement considered "
            f"only denominators up to {tolerances.FAR:g} times those at its optimum."
        )
    return np.where(np.isinf(peaks), tolerances.FAR * terms.denominators(region.point), peaks)
