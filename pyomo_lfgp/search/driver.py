"""The parts that every branch and bound has, whether it minimises a sum of ratios or a linear cost under such sums."""

import math
from collections.abc import Sequence

from .parts.obbt import OBBT
from .parts.outer import OuterApproximation
from .parts.points import Points
from .parts.reliability import ReliabilityBranching
from .parts.tangents import Returns, Tangents
from .parts.vub import VariableUpperBounds, vub_rows
from .relaxation import Relaxation
from .statistics import Statistics
from .tree import Best, Part, Search


def branch_and_bound(
    relaxation: Relaxation,
    best: Best,
    statistics: Statistics,
    more: Sequence[Part],
    limit: float = math.inf,
    choices: float = math.inf,
) -> Search:
    """A search that is ready to run. `more` are the caller's parts, which may have their own way with LP points.

    `limit` is the search's, and `choices` those that outer approximation may try.
    """
    polyhedron, parts = relaxation.polyhedron, [Tangents(), OBBT(), *more]
    if relaxation.squares:
        parts.append(Returns())
    if not any(isinstance(part, Points) for part in more):
        parts.append(Points())
    if polyhedron.discrete and not relaxation.lp.polyhedron.discrete:
        parts[2:2] = [VariableUpperBounds(vub_rows(polyhedron)), ReliabilityBranching(polyhedron.integer)]
    elif polyhedron.discrete and (relaxation.convex.any() or relaxation.squares):
        parts.insert(0, OuterApproximation(choices))
    return Search(relaxation, best, parts, statistics, limit)
