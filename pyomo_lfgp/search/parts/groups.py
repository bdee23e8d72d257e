"""Groups of terms that can shrink on their own, found in the root box.

A group's bound comes from a search of its own over the whole region, so it holds in every box.
"""

from dataclasses import dataclass

from ..branching import STILL_WIDE, WIDE
from ..queue import Node
from ..relaxation import G
from ..tree import Part, Search, Visit
from .recession import Recession, Singular

OWN_VARIABLES = 2 / 3
"""A group whose denominators use at most this share of the variables stands apart, as one region's terms do."""


@dataclass
class Groups(Part):
    name = "bounds on groups"
    recession: Recession

    def propagate(self, search: Search, visit: Visit) -> Node:
        """Ask for a bound on each group of wide terms, and on each that stands apart."""
        node = visit.node
        if not search.at_root:
            return node
        terms, (low, high) = search.relaxation.sums[0].terms, node.box[:, G, search.relaxation.owner == 0]
        wide, most = high > WIDE * low, OWN_VARIABLES * len(set(terms.den.col))
        groups = [group for group in terms.clusters(high > STILL_WIDE * low) if not self.recession.is_known(group)]
        if groups := [own for own in groups if wide[own].all() or len(set(terms.den.take(own).col)) <= most]:
            raise Singular(groups)
        return node
