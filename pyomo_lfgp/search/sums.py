"""The sums of ratios that a search minimises or holds, and what is known of their terms."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Ratios, Terms
from ..algebra.sparse import Array, Rows

MOVES = 1.01
"""A denominator moves if it changes by this factor."""


class TermBounds(NamedTuple):
    """What is known of some terms at every point of interest, in the user's units.

    `ranges` is indexed by [LOWER or UPPER, P or G, term]. Row i of `cuts`, plus the term i modulo their number, is at
    least 0.
    """

    ranges: Array
    cuts: Rows = Rows.empty(0)
    everywhere: Array | None = None
    """The ranges at all points, if the others leave out those that are worse than an incumbent."""

    def wider(self) -> "TermBounds":
        return self if self.everywhere is None else TermBounds(self.everywhere, self.cuts)


class Cap(NamedTuple):
    """Ratios of either sign that add up to at most `most`. `label` names them in messages."""

    ratios: Ratios
    most: float
    label: str

    def size(self, x: Array) -> float:
        return float(self.ratios.size(x).sum()) + abs(self.most)


class HeldSum(NamedTuple):
    """Terms that must add up, by their norm, to at most `cap`. A sum that is minimised has its best value so far."""

    terms: Terms
    cap: float
    bounds: TermBounds | None = None
    twins: Sequence[Array] = ()
    """Points that have the same terms, with denominators as unlike as can be."""

    slack: float = tolerances.HOLD
    """The share by which a point may overrun the cap. Bounds are for the cap itself, so this lets a search end."""

    of: Literal["level", "objective", "body"] = "level"
    """Whose terms they are. A body's slack is only for the search, and is not there to be used."""

    plain: Array | None = None
    """Marks the terms that are single ratios and never negative, so that max(p, 0) is p."""

    source: "Cap | None" = None
    """The sum as it was given, if the terms are measured from floors."""

    @property
    def is_convex(self) -> bool:
        parts = self.terms.parts
        return bool((~parts.varies | (self.terms.alone & (parts.hyperbolas[1] > 0))).all())

    def free_volumes(self, reference: Array | None) -> Array:
        """Marks the terms that keep a positive value while their denominators move, as a share of a free volume does.

        A body has no twins to tell by, but its ratios are mostly such rates.
        """
        if self.of == "body" or not self.twins:
            return self.terms.parts.varies[self.terms.leaders] & (self.of == "body")
        dens = np.array(
            [self.terms.denominators(x) / (1.0 if reference is None else reference @ x) for x in self.twins]
        )
        return (dens.max(axis=0) > MOVES * dens.min(axis=0)) & (self.terms.at(self.twins[0]) > 0)

    def keeps(self, x: Array) -> bool:
        return bool(self.terms.norm.of(self.terms.at(x)) <= self.cap * (1 + self.slack) + self.terms.noise(x))


class Group(NamedTuple):
    """Some terms that can shrink on their own, a lower bound on their sum, and values that reach it."""

    terms: Array
    bound: float
    values: Array


class Sums:
    """Several of them, with all their terms in one row. `owner` has each term's sum, and `caps` that sum's cap."""

    def __init__(self, each: Sequence[HeldSum]) -> None:
        self.each = each
        self.owner = np.arange(len(each)).repeat([len(held.terms) for held in each])
        self.caps = np.array([held.cap for held in each])[self.owner]
        self.nominal = np.concatenate([held.terms.nominal for held in each])

    def denominators(self, x: Array) -> Array:
        return np.concatenate([held.terms.denominators(x) for held in self.each])

    def volumes(self, x: Array) -> Array:
        return np.concatenate([held.terms.volumes(x) for held in self.each])

    def shares(self, x: Array) -> Array:
        """Each term at a point, as a share of its cap."""
        return np.concatenate([held.terms.exact(x) for held in self.each]) / self.caps

    def lifted(self, polyhedron: Polyhedron, x: Array, units: Array) -> tuple[Polyhedron, Ratios]:
        """Each of those shares as one ratio p/g, with g in these units, and the polyhedron that this needs."""
        ratios = []
        for held in self.each:
            polyhedron, own = subproblems.lift(polyhedron, held.terms, x, held.cap)
            ratios.append(own)
        return polyhedron, Ratios.stack(ratios).times(1 / self.caps).expanded(1 / units)
