"""Branch and bound for a sum of ratios or a linear cost, over a polyhedron and any held sums of ratios.

The search branches on the terms' numerators, whatever the number of variables. Every LP point lies in the polyhedron,
so it is also a candidate. A box is dropped only when it has no point at or below the cutoff, a hair above the best
value, so the boxes that remain at the end cover every optimum.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .. import tolerances
from ..lp import Gap, Solution, Status
from ..polyhedron import Polyhedron
from ..sparse import Array, sums
from .frontier import Frontier, Node
from .graph import CellGraph
from .horizon import Horizon, Singular
from .relaxation import HUGE, LOWER, UPPER, G, Held, N, P, Relaxation, chord_values

CUT_ROUNDS = 40
BISECTIONS = 2000
RETRIES = 20
"""Boxes that are split again after the subsolver has failed on them, before such boxes are given up."""
PAYS = 0.3
"""Tightening goes on, in a box and in its children, while each round closes this share of the box's gap."""
PAD = 2 * tolerances.LP
"""A bound from an LP is moved out by this, so that the LP's tolerance cuts off no point."""
FAR_BOX = 1e4
"""An unbounded numerator is split here. Beyond it the chord says nothing, so the search branches on the ratio."""


class Best(Protocol):
    """The incumbent of a search, in the units of its objective."""

    value: float
    point: Array

    def offer(self, x: Array) -> bool: ...


class Unbounded(Exception):
    """A linear cost has no lower bound on a box that cannot be split."""


class Search:
    """`offset` is what the objective has beyond the relaxation's. `sums` are the relaxation's own."""

    def __init__(
        self,
        relaxation: Relaxation,
        polyhedron: Polyhedron,
        sums: Sequence[Held],
        best: Best,
        linear: bool,
        offset: float = 0.0,
        graph: CellGraph | None = None,
        horizon: Horizon | None = None,
    ) -> None:
        self.relaxation, self.polyhedron, self.sums, self.best = relaxation, polyhedron, sums, best
        self.linear, self.offset, self.graph, self.horizon = linear, offset, graph, horizon
        self.is_held = np.arange(len(sums)) >= (not linear)
        self.frontier = Frontier(Node(-math.inf if linear else offset, relaxation.root, graph.root if graph else ""))
        self.failure: Solution | None = None
        self._retries, self._bisections = RETRIES, BISECTIONS
        self.tolerance = Gap()
        self.cutoff = math.inf
        self._set_cutoff()
        here = relaxation.coordinates(relaxation.x, sums)
        self._here = relaxation.x, here
        terms = np.flatnonzero(here[N] > 0)
        relaxation.add_cuts(terms, np.sqrt(here[N] / here[G])[terms])

    @property
    def value(self) -> float:
        """The best value so far, at a point or in the limit."""
        return min(self.best.value, self.horizon.value + self.offset) if self.horizon else self.best.value

    @property
    def bound(self) -> float:
        return min(self.frontier.bound, self.value)

    def run(self, tolerance: Gap, boxes: int) -> bool:
        """Explore at most this many boxes. True when none is left that could beat the best value by the tolerance."""
        self.tolerance = tolerance
        for _ in range(boxes):
            node = self.frontier.take(self.value - self._slack())
            if node is None:
                return True
            try:
                self._explore(node)
            except BaseException:
                self.frontier.add(node)
                raise
        return False

    def ceilings(self) -> Array | None:
        """The most that each term of the objective can be at an optimum, unless too many boxes remain to ask."""
        relaxation = self.relaxation
        nodes = [node for node in self.frontier if node.bound <= self.cutoff]
        if len(nodes) > 500:
            return None
        terms = np.flatnonzero(relaxation.owner == 0).tolist()
        highest = np.zeros(len(terms))
        for node in nodes:
            relaxation.set_box(node.box)
            for i in terms:
                if node.box[UPPER, N, i] > highest[i]:
                    relaxation.aim(relaxation.columns[N, i], -1.0)
                    solution = relaxation.lp.solve(check=False)
                    if solution.status is Status.INFEASIBLE:
                        break
                    highest[i] = max(highest[i], min(-solution.bound, node.box[UPPER, N, i]))
        return (highest + PAD) * relaxation.unit

    def _slack(self) -> float:
        value = self.value
        return max(self.tolerance.absolute, self.tolerance.relative * abs(value)) if value < math.inf else 0.0

    def _set_cutoff(self) -> None:
        unit, value = self.relaxation.unit, self.value - self.offset
        self.cutoff = self.value + tolerances.HOLD * max(abs(value), unit if self.linear else 1e-3 * unit)
        self.relaxation.set_cutoff(self.cutoff - self.offset)

    def _explore(self, node: Node) -> None:
        """Bound a box, tighten it while that pays, and then shelve it, drop it or split it."""
        gap, rounds = math.inf, 0
        while True:
            solution = self._bound(node.box)
            if solution.status is Status.INFEASIBLE:
                self._drop(node)
                return
            if not solution.found:
                self._split_blindly(node, solution)
                return
            node = node._replace(bound=max(node.bound, solution.bound * self.relaxation.unit + self.offset))
            if node.bound >= self.value - self._slack():
                self.frontier.shelve(node)
                return
            previous, gap = gap, self.value - node.bound
            if not node.tighten or (rounds and not gap < (1 - PAYS) * previous):
                break
            node, rounds = self._tighten(node, solution.x), rounds + 1
        self._split(node._replace(tighten=rounds > 2), solution.x)

    def _drop(self, node: Node) -> None:
        """Drop a box that the LP finds empty, unless it holds the best point, which shows that the LP is wrong."""
        if self.is_held.any() or self.value < self.best.value:
            return  # the best point may overrun a held sum by its tolerance, or be above the cutoff
        if self._here[0] is not self.best.point:
            self._here = self.best.point, self.relaxation.coordinates(self.best.point, self.sums)
        if ((node.box[LOWER] <= self._here[1]) & (self._here[1] <= node.box[UPPER])).all():
            self._split_blindly(node, Solution(Status.FAILED, detail="it found no point in a box that has one"))

    def _solve(self, integer: bool = False) -> Solution:
        solution = self.relaxation.lp.solve(integer, Gap(self._slack() / self.relaxation.unit / 4), check=False)
        if solution.found and (integer or not self.polyhedron.discrete):
            self._consider(solution.x)
        return solution

    def _consider(self, z: Array) -> None:
        """Offer an LP point as a solution if it is better and keeps the held sums."""
        relaxation = self.relaxation
        true = _true_values(relaxation.read(z))
        totals = sums(relaxation.owner, true, len(self.sums))
        value = z[relaxation.objective] if self.linear else totals[0]
        if value * relaxation.unit + self.offset >= self.value or (totals[self.is_held] > 1.001).any():
            return
        if self.horizon and z[0] < tolerances.LP:
            ends, direction = true[relaxation.owner == 0] * relaxation.unit, z[: len(relaxation.x)].copy()
            direction[0] = 0
            better = (totals[self.is_held] <= 1 + tolerances.HOLD).all() and self.horizon.offer(
                relaxation.x, direction, ends, self._singular(z)
            )
        else:
            x = self.polyhedron.snapped(z[: self.polyhedron.width] / max(z[0], 1e-100))
            better = self._is_feasible(x) and self.best.offer(x)
        if better:
            self._set_cutoff()

    def _is_feasible(self, x: Array) -> bool:
        return self.polyhedron.holds(x) and all(
            terms.at(x).sum() <= cap * (1 + tolerances.HOLD) + terms.noise(x).sum()
            for terms, cap in self.sums[not self.linear :]
        )

    def _singular(self, z: Array) -> Array:
        """The terms that are 0/0 at an LP point, which happens only at infinity."""
        return np.flatnonzero((self.relaxation.read(z)[G] < 10 * tolerances.LP) & (z[0] < tolerances.LP))

    def _errors(self, box: Array, z: Array) -> tuple[Array, Array, Array]:
        """By how much n understates each term that matters, split into what cuts and what branching can cure.

        Also gives the slopes of the cuts. A held sum matters only while the point breaks it.
        """
        relaxation = self.relaxation
        values = relaxation.read(z)
        true, g, n = _true_values(values), np.maximum(values[G], 1e-12), values[N]
        s = chord_values(box, values[P])
        convex = np.minimum(s * s / g, true)
        by_cuts, by_branching = np.maximum(convex - n, 0), np.maximum(true - np.maximum(convex, n), 0)
        if self.is_held.any():
            kept = self.is_held & (sums(relaxation.owner, true, len(self.sums)) <= 1 + tolerances.HOLD / 2)
            by_cuts[kept[relaxation.owner]] = by_branching[kept[relaxation.owner]] = 0
        return by_cuts, by_branching, np.minimum(s / g, 2 / np.sqrt(g))

    def _bound(self, box: Array) -> Solution:
        """Solve a box's relaxation, adding tangents while they are its larger error, and then with integrality."""
        relaxation = self.relaxation
        relaxation.set_box(box)
        relaxation.aim(relaxation.objective)
        integer = False
        for _ in range(CUT_ROUNDS):
            solution = self._solve(integer)
            if self.horizon and solution.found and not self.horizon.is_known(self._singular(solution.x)):
                raise Singular(self._singular(solution.x))
            gap = self.value - self.offset - solution.bound * relaxation.unit
            if not solution.found or gap <= self._slack():
                break
            by_cuts, by_branching, slopes = self._errors(box, solution.x)
            terms = np.flatnonzero(by_cuts > max(PAD, 0.02 * by_branching.max()))
            if len(terms):
                relaxation.add_cuts(terms, slopes[terms], solution.x)
            if not len(terms) or by_cuts.sum() < 0.5 * by_branching.sum():
                if integer or not self.polyhedron.discrete:
                    break
                integer = True
        return solution

    def _tighten(self, node: Node, z: Array) -> Node:
        """Shrink a box to the points that are below the cutoff, with one LP for each bound that might move."""
        relaxation, box = self.relaxation, node.box.copy()
        seen = np.array([relaxation.read(z)[:3]] * 2)
        for kind, end in ((P, UPPER), (P, LOWER), (G, LOWER), (G, UPPER), (N, UPPER), (N, LOWER)):
            sign = 1.0 if end == LOWER else -1.0
            for i in range(relaxation.count):
                span = min(box[UPPER, kind, i] - max(box[LOWER, kind, i], 0), HUGE)
                if sign * (seen[end, kind, i] - box[end, kind, i]) < max(0.1 * span, 2 * PAD):
                    continue
                if (kind, end) == (P, LOWER) and seen[LOWER, P, i] <= 0:
                    continue
                relaxation.aim(relaxation.columns[kind, i], sign)
                solution = self._solve()
                if solution.found:
                    values = relaxation.read(solution.x)[:3]
                    seen = np.array([np.minimum(seen[LOWER], values), np.maximum(seen[UPPER], values)])
                    moved = solution.bound - PAD * max(1.0, abs(solution.bound))
                    box[end, kind, i] = sign * max(moved, sign * box[end, kind, i])
            relaxation.set_box(box)
        if self.graph and node.whole:
            node = node._replace(cell=self.graph.settle(node.cell, box[LOWER, P] > 0, box[UPPER, P] < 0))
        return node._replace(box=box)

    def _split(self, node: Node, z: Array) -> None:
        """Split the term with the largest error, between the LP's numerator and where √p is halfway."""
        box, p = node.box, self.relaxation.read(z)[P]
        by_cuts, by_branching, _ = self._errors(box, z)
        i = int(by_branching.argmax())
        low, high = max(box[LOWER, P, i], 0.0), box[UPPER, P, i]
        if by_branching[i] <= tolerances.LP / 10 or high - low <= PAD * max(1.0, low):
            i = int(by_cuts.argmax())
            if by_cuts[i] <= 10 * PAD:
                self.frontier.stuck.append(node)
            else:
                self._bisect_ratio(node, i)
        elif high >= HUGE and low >= FAR_BOX:
            self._bisect_ratio(node, i)
        elif high >= HUGE:
            self._divide(node, P, i, min(max(4 * p[i], 4 * low, 1.0), FAR_BOX), False)
        elif self.graph and node.whole and self.graph.can_divide(node.cell, i) and p[i] < high / 16:
            met, missed = self.graph.divide(node.cell, i)
            self._divide(node, P, i, 0.0, True, (met, missed))
        else:
            middle = (math.sqrt(low) + math.sqrt(high)) / 2
            at = (0.5 * middle + 0.5 * math.sqrt(min(max(p[i], low), high))) ** 2
            self._divide(node, P, i, at, p[i] < at)

    def _split_blindly(self, node: Node, solution: Solution) -> None:
        """Split a box whose LP gave no point: a narrower one may be bounded, or easier for the subsolver."""
        widths = np.diff(node.box[:, N], axis=0)[0]
        i = int(widths.argmax())
        if solution.status is Status.UNBOUNDED and widths[i] <= tolerances.HOLD:
            raise Unbounded
        if solution.status is Status.UNBOUNDED:
            self._bisect_ratio(node._replace(tighten=False), i)
        elif self._retries:
            self._retries -= 1
            self._bisect_ratio(node, i)
        else:
            self.failure = solution
            self.frontier.stuck.append(node)

    def _bisect_ratio(self, node: Node, i: int) -> None:
        """The split of last resort. It always converges, but so slowly that a search gets only so many."""
        low, high = node.box[:, N, i].tolist()
        if self._bisections and high - low > PAD:
            self._bisections -= 1
            self._divide(node, N, i, (low + high) / 2, False)
        else:
            self.frontier.stuck.append(node)

    def _divide(self, node: Node, kind: int, i: int, at: float, up_first: bool, cells: Sequence[str] = ()) -> None:
        below, above = node.box.copy(), node.box.copy()
        below[UPPER, kind, i] = above[LOWER, kind, i] = at
        names = cells or (node.cell, node.cell)
        children = [
            Node(node.bound, b, c, bool(cells), node.tighten) for b, c in zip((below, above), names, strict=True)
        ]
        self.frontier.add(*(children if up_first else children[::-1]))


def _true_values(values: Array) -> Array:
    return values[P] * (values[P] > tolerances.ROUNDING) / np.maximum(values[G], 1e-12)
