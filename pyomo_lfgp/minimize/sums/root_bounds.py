"""What can be proven of a sum of ratios before any branching. `ROOT_BOUNDS` lists the bounds in their order."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...algebra import subproblems
from ...algebra.norms import SUM
from ...algebra.ratios import Terms
from ...algebra.sparse import Rows
from ...lp import Gap
from ...search.blocks import Blocks
from ...search.lagrangian import Lagrangian, Priced
from ...search.relaxation import LOWER, UPPER, G
from ...search.statistics import GaveUp
from ...search.sums import TermBounds
from ..dinkelbach import minimize_ratio
from ..optima import Optima
from .local_search import LocalSearch
from .piecewise import Piecewise

TIES_PER_TERM = 6
"""With more rows that tie each block to the others, prices take too long to settle and bound too little."""
FEW_TERMS = 4
"""With fewer terms than this, a search is quicker than pricing."""
ROUNDS, PATIENCE, PROGRESS = 60, 6, 0.02
"""The most rounds of pricing, and those in a row that may each close less than this share of the gap."""
CONVERGED = 0.1
"""Pricing ends when it could close no more than this share of the gap."""
CUT_ROUNDS = 3
"""The best rounds whose prices become cuts."""


class Root:
    """The sum that `local` improves, as blocks: each term's own columns and rows. Four LPs give each a first box."""

    def __init__(self, local: LocalSearch) -> None:
        region, terms, self.local = local.region, local.terms, local
        self.lifted, ratios = subproblems.lift(region.polyhedron.relaxed(), terms, local.best.point, local.room)
        parts = terms.parts.num.nonzero()
        self.blocks, lp = (
            Blocks.of(self.lifted, ratios, parts._replace(row=terms.term[parts.row])),
            region.session.new_lp(),
        )
        self.ranges = np.stack([self.blocks.ranges(lp, forms) for forms in (self.blocks.num, self.blocks.den)], axis=1)
        self.ranges[LOWER, G] = np.maximum(self.ranges[LOWER, G], terms.floor)


def lagrangian(root: Root, known: Optima) -> Optima | None:
    """Dantzig–Wolfe decomposition, if the terms have columns of their own and few rows tie them."""
    local, blocks, count = root.local, root.blocks, len(root.local.terms)
    region, best, terms, ends = local.region, local.best, local.terms, root.ranges[:, G]
    if (
        terms.norm is not SUM
        or region.held
        or count < FEW_TERMS
        or terms.parts.may_vanish
        or np.isinf(ends[UPPER]).any()
    ):
        return None
    if len(np.unique(blocks.origin)) < len(blocks.origin) or len(blocks.ties(root.lifted)) > TIES_PER_TERM * count:
        return None
    x = best.point if region.convex else local.relaxed(best.point)
    if (prices := local.slp.prices(x)) is None:
        raise GaveUp("the subsolver gave no duals to start from")
    joint = replace(root.lifted, lower=blocks.bounds[0], upper=blocks.bounds[1])
    shortfalls = np.maximum(terms.parts.num.at(x), 0)[~terms.alone]
    start = np.concatenate([x, np.zeros(joint.width - len(x) - len(shortfalls)), shortfalls])
    if not joint.holds(start):
        raise GaveUp("an earlier stage added columns, whose values are not known")
    pricing, stalled = Lagrangian(region.session.new_lp, joint, blocks, ends, local.room / count), 0
    rounds: list[Priced] = []
    for done, (priced, value, x) in enumerate(pricing.run(start, prices[: joint.height]), 1):
        gap = local.room - (rounds[-1].bound if rounds else 0.0)
        stalled = 0 if local.room - priced.bound < (1 - PROGRESS) * gap else stalled + 1
        rounds = sorted([*rounds, priced], key=lambda kept: kept.bound)[-CUT_ROUNDS:]
        best.prove(rounds[-1].bound + local.offset)
        if region.convex:
            best.offer(x)
        gap = local.room - rounds[-1].bound
        if value - rounds[-1].bound <= CONVERGED * gap or best.proven or done >= ROUNDS or stalled >= PATIENCE:
            break
    if not rounds:
        raise GaveUp("a pricing LP had no optimum")
    if not best.proven:
        local.start_from(x)
    ranges = root.ranges.copy()
    ranges[:, G] = rounds[-1].denominators(local.room + best.tolerance)
    cuts = [Rows(count, blocks.owner, blocks.origin, kept.costs).nonzero().plus(0, -kept.least) for kept in rounds]
    return known._replace(bounds=TermBounds(ranges, Rows.stack(cuts), root.ranges))


def disjunctive(root: Root, known: Optima) -> Optima | None:
    """If each denominator takes only a few whole values, the sum is one MILP."""
    local, best, ranges = root.local, root.local.best, known.bounds.ranges if known.bounds else root.ranges
    pieces = local.terms.norm is SUM and Piecewise.of_values(local.region.at(best.point), local.terms, ranges[:, G])
    return known._replace(milp=pieces.solve(local, Gap(best.tolerance / 2))[0]) if pieces else None


def is_convex_in_squares(terms: Terms) -> bool:
    """Whether it is a sum of squares over one denominator, and so convex in Charnes–Cooper coordinates."""
    return not (terms.norm.is_polyhedral or terms.parts.may_vanish or terms.parts.families[0].any())


def supporting_hyperplane(root: Root, known: Optima) -> Optima | None:
    """‖n‖ ≥ u·n ≥ u·h/g for any u ≥ 0 of length 1, which is one ratio. A descent's prices give the u that is exact."""
    local, (region, best, terms) = root.local, (root.local.region, root.local.best, root.local.terms)
    if not is_convex_in_squares(terms) or not region.has_bounded_denominators(terms):
        return None
    x = best.point if region.convex else local.relaxed(best.point)
    u, order = local.slp.term_prices(x), np.argsort(-terms.parts.at(x), kind="stable")
    if not u.any():
        raise GaveUp("the relaxation meets every goal")
    worst = terms.parts.take(order[np.unique(terms.term[order], return_index=True)[1]])
    ratio = Terms.separate(worst.times(u / np.linalg.norm(u)).by_denominator(), clipped=False)
    best.prove(minimize_ratio(region.relaxed().at(best.point), ratio).bound)
    return known


ROOT_BOUNDS: dict[str, Callable[[Root, Optima], Optima | None]] = {
    "Lagrangian bound": lagrangian,
    "one MILP over the values": disjunctive,
    "supporting hyperplane": supporting_hyperplane,
}
"""Each raises the incumbent's bound, and adds to what is known. It gives None if it does not apply, or gives up."""
