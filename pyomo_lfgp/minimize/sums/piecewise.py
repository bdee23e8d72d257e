"""Piecewise relaxation: one MILP, in which binary columns choose a piece of each denominator's range.

On the piece from a to b, a term p/g is at least p/b. That is exact if each piece is one value, as for a denominator
that takes a few whole values. Otherwise it is a bound, and the pieces are cut finer where its point errs.
The pieces cover a proven range, so every point is in one of them, and the MILP's bound is one on the sum.
"""

from typing import NamedTuple

import numpy as np

from ...algebra import subproblems
from ...algebra.ratios import Terms
from ...algebra.sparse import Array, Rows, common_step, sums
from ...algebra.subproblems import Subproblem
from ...lp import Gap
from ...region.region import Region
from .local_search import LocalSearch

FEW_VALUES = 12
"""The most values of a denominator that get a piece each."""
CUTS = 3
"""The parts into which a piece is cut."""
WORTH_CUTTING = 0.1
"""A term's piece is cut if its error is this share of the largest."""
PRECISION = 0.1
"""The share of the gap to which a MILP that only bounds is solved."""
PROGRESS, MAX_PIECES = 0.9, 100
"""Pieces are cut while a round leaves at most this share of the gap, until there are so many."""


class Piecewise(NamedTuple):
    """Piece i lets the denominator of the term `owner[i]` go from `low[i]` to `high[i]`."""

    owner: Array
    low: Array
    high: Array

    @staticmethod
    def of_values(region: Region, terms: Terms, ends: Array) -> "Piecewise | None":
        """A piece for each value between the `ends`, if no denominator takes more than a few."""
        den, here, choices = terms.den, terms.denominators(region.point), []
        if terms.parts.may_vanish or not (region.polyhedron.integer[den.col] | (den.col == 0)).all():
            return None
        for i, (low, high) in enumerate(ends.T.tolist()):
            step = common_step(den.value[(den.row == i) & (den.col > 0)])
            if step is None or (step and high - low >= FEW_VALUES * step):
                return None
            values, slack = np.unique(here[i] + step * np.arange(-FEW_VALUES, FEW_VALUES + 1)), step / 2
            choices.append(values[((values > max(low - slack, 0)) & (values < high + slack)) | (values == here[i])])
        values = np.concatenate(choices)
        return Piecewise(np.arange(len(terms)).repeat(list(map(len, choices))), values, values)

    def solve(self, local: LocalSearch, gap: Gap) -> tuple[Subproblem, Array]:
        """Give an incumbent the MILP's point and bound. Returns the MILP and that point."""
        best, region = local.best, local.region.at(local.best.point)
        subproblem = self.subproblem(region, local.terms, local.room + best.noise)
        solution = region.minimize(subproblem, gap, partial=True)
        best.offer(solution.x)
        best.prove(solution.bound + local.offset)
        return subproblem, solution.x

    def subproblem(self, region: Region, terms: Terms, room: float) -> Subproblem:
        """The MILP, for the points where no term is above `room`. Its last columns are the choices and their terms."""
        owner, low, high = self
        polyhedron, ratios = subproblems.lift(region.polyhedron, terms, region.point, room)
        polyhedron, chosen = polyhedron.with_columns(np.ones(len(owner)), upper=1.0, integer=True)
        polyhedron, shares = polyhedron.with_columns(np.full(len(owner), room))
        polyhedron = polyhedron.with_rows(Rows.empty(len(terms)).plus(chosen, 1.0, owner), 1.0, 1.0)
        polyhedron = polyhedron.with_rows(ratios.den.nonzero().plus(chosen, -high, owner))
        polyhedron = polyhedron.with_rows(ratios.den.nonzero().plus(chosen, -low, owner), 0.0, np.inf)
        polyhedron = polyhedron.with_rows(ratios.num.nonzero().plus(shares, -high, owner))
        polyhedron = polyhedron.with_rows(Rows.each(shares).plus(chosen, -room))
        return Subproblem(polyhedron, sums(shares, np.ones(len(shares)), polyhedron.width))

    def refined(self, terms: Terms, z: Array) -> "Piecewise":
        """The pieces after cutting those in which a point of the MILP understates its terms most."""
        chosen = z[-2 * len(self.owner) : -len(self.owner)] > 0.5
        errors = chosen * terms.at(z)[self.owner] * (1 - terms.denominators(z)[self.owner] / self.high)
        counts = np.where((errors > 0) & (errors >= WORTH_CUTTING * errors.max()), CUTS, 1)
        source = np.arange(len(counts)).repeat(counts)
        place, growth = np.arange(len(source)) - (counts.cumsum() - counts)[source], (self.high / self.low)[source]
        low = self.low[source] * growth ** (place / counts[source])
        last = place == counts[source] - 1
        return Piecewise(self.owner[source], low, np.where(last, self.high[source], np.roll(low, -1)))


def bound_by_pieces(local: LocalSearch, ends: Array, enough: float) -> bool:
    """Cut the denominators' ranges ever finer, while that pays and the gap is above the share `enough`."""
    first = local.best.bound
    best, pieces, gap = local.best, Piecewise(np.arange(ends.shape[1]), *ends), np.inf
    while best.value - best.bound > max(enough * local.room, best.tolerance) and len(pieces.owner) <= MAX_PIECES:
        subproblem, z = pieces.solve(local, Gap(PRECISION * (best.value - best.bound)))
        local.finish(z)
        before, gap = gap, local.room - subproblem.cost @ z
        if not 0 < gap <= PROGRESS * before:
            break
        pieces = pieces.refined(local.terms, z)
    return bool(best.bound > first)
