"""Recession directions of an unbounded set, and the limits along them.

In Charnes–Cooper coordinates, the points with t = 0 are the ends of the set's rays. A term whose denominator grows
along a ray has a limit there. One whose denominator does not is 0/0, and depends only on where the ray starts. A ray
may start from any point, so together those terms are worth exactly the least that they add up to anywhere.
"""

import math

import numpy as np

from ... import tolerances
from ...algebra.norms import Norm
from ...algebra.sparse import Array
from ..relaxation import G
from ..sums import Group
from ..tree import Search
from .points import Points

VANISHED = 10 * tolerances.LP
"""A scaled denominator below this is zero to an LP."""


class Singular(Exception):
    """The search has met groups that have no bounds yet. The argument lists each one's terms."""


class Recession:
    """The groups met so far, and the terms' limits, `ends`, on the ray where their norm, `value`, is least."""

    def __init__(self, norm: Norm) -> None:
        self.norm = norm
        self.groups: dict[bytes, Group] = {}
        self.ends, self.value = np.empty(0), math.inf

    def add(self, group: Group) -> None:
        self.groups[group.terms.tobytes()] = group

    def offer(self, ends: Array) -> bool:
        value = self.norm.of(ends)
        if is_better := value < self.value:
            self.ends, self.value = ends, value
        return is_better

    def is_known(self, singular: Array) -> bool:
        return not len(singular) or singular.tobytes() in self.groups


class Rays(Points):
    """Takes the place of `Points` on an unbounded set, where an LP point may be the end of a ray."""

    name = "LP points and rays"

    def __init__(self, recession: Recession) -> None:
        self.recession = recession

    def find(self, search: Search, z: Array) -> bool:
        is_better = super().find(search, z)
        if search.relaxation.bounding and not self.recession.is_known(singular := _singular(search, z)):
            raise Singular([singular])
        return is_better

    def _offer(self, search: Search, z: Array, totals: Array) -> bool:
        """Keep a ray if its limit is the least so far. A group supplies the ends that are 0/0."""
        if z[0] >= tolerances.LP:
            return super()._offer(search, z, totals)
        relaxation, recession, singular = search.relaxation, self.recession, _singular(search, z)
        if relaxation.overruns(values := relaxation.true_values(z)) or not recession.is_known(singular):
            return False
        ends = values[relaxation.owner == 0] * relaxation.unit
        if len(singular):
            ends[singular] = recession.groups[singular.tobytes()].values
        if better := recession.offer(ends):
            search.approach(recession.value + relaxation.offset)
        return better


def _singular(search: Search, z: Array) -> Array:
    """The objective's terms that are 0/0 at an LP point, which happens only at infinity."""
    relaxation = search.relaxation
    return np.flatnonzero((relaxation.read(z)[G] < VANISHED) & (relaxation.owner == 0) & (z[0] < tolerances.LP))
