"""Branch and bound for a sum of ratios or a linear cost, over a polyhedron and any held sums of ratios.

The search branches on the terms' numerators, whatever the number of variables. Every LP point lies in the polyhedron,
so it is also a candidate. A box is dropped only when it has no point at or below the cutoff, a hair above the best
value, so the boxes that remain at the end cover every optimum.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from .. import tolerances
from ..lp import Gap, Solution, Status
from ..polyhedron import Polyhedron
from ..sparse import Array, sums
from .branching import Errors, Split, choose, fractional_column, is_wide, widest_ratio
from .frontier import Frontier, Node
from .graph import CellGraph
from .horizon import Horizon, Singular
from .relaxation import HUGE, LOWER, PAD, UPPER, G, Held, N, P, Relaxation, true_values
from .tightening import tighten

CUT_ROUNDS = 40
MAX_RANGES = 1000
"""The deepest branching on integers. Along a ray it could go on for ever, one whole number at a time."""
FAR_SPLITS = 3000
RETRIES = 20
"""Boxes that are split again after the subsolver has failed on them, before such boxes are given up."""
PAYS = 0.12
"""Tightening goes on, in a box and in its children, while each round closes this share of the box's gap."""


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
        self._retries, self._far_splits = RETRIES, FAR_SPLITS
        self._own_integers = polyhedron.discrete and relaxation.reference is not None
        self.clusters: Callable[[Array], None] | None = None
        self.tolerance = Gap()
        self.cutoff = math.inf
        self.set_cutoff()
        here = relaxation.coordinates(relaxation.x, sums)
        self._here, self._latest = (relaxation.x, here), relaxation.x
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
            relaxation.set_ranges(node.ranges)
            for i in terms:
                if node.box[UPPER, N, i] > highest[i]:
                    relaxation.aim(relaxation.columns[N, i], -1.0)
                    solution = relaxation.lp.solve(check=False)
                    if solution.status is Status.INFEASIBLE:
                        break
                    highest[i] = max(highest[i], min(-solution.bound, node.box[UPPER, N, i]))
        return (highest + PAD) * relaxation.unit

    def latest_point(self) -> Array:
        """The model's point for the box that was split last."""
        return self._latest[: len(self.relaxation.x)] / max(self._latest[0], 1e-100)

    def _slack(self) -> float:
        value = self.value
        return max(self.tolerance.absolute, self.tolerance.relative * abs(value)) if value < math.inf else 0.0

    def set_cutoff(self) -> None:
        unit, value = self.relaxation.unit, self.value - self.offset
        self.cutoff = self.value + tolerances.HOLD * max(abs(value), unit if self.linear else 1e-3 * unit)
        self.relaxation.set_cutoff(self.cutoff - self.offset)

    def _explore(self, node: Node) -> None:
        """Bound a box, tighten it while that pays, and then shelve it, drop it or split it."""
        gap, rounds = math.inf, 0
        self.relaxation.set_ranges(node.ranges)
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
        if self.is_held.any() or node.ranges or self.value < self.best.value:
            return  # the best point may overrun a held sum by its tolerance, be out of range or above the cutoff
        if self._here[0] is not self.best.point:
            self._here = self.best.point, self.relaxation.coordinates(self.best.point, self.sums)
        if ((node.box[LOWER] <= self._here[1]) & (self._here[1] <= node.box[UPPER])).all():
            self._split_blindly(node, Solution(Status.FAILED, detail="it found no point in a box that has one"))

    def _solve(self, integer: bool = False) -> Solution:
        gap = Gap(self._slack() / self.relaxation.unit / 4, self.tolerance.relative / 4 * self.linear)
        relaxation = self.relaxation
        solution = relaxation.lp.solve(integer, gap, check=False, attempts=1)
        if solution.status is Status.FAILED:
            # The usual cause is a box that the cutoff barely empties. Without the cutoff it needs no cold start.
            relaxation.set_cutoff(math.inf)
            solution = relaxation.lp.solve(integer, gap, check=False)
            self.set_cutoff()
        if solution.found and (integer or not relaxation.lp.polyhedron.discrete):
            self._consider(solution.x)
        return solution

    def _consider(self, z: Array) -> None:
        """Offer an LP point as a solution if it is better and keeps the held sums."""
        relaxation = self.relaxation
        true = true_values(relaxation.read(z))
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
            self.set_cutoff()

    def _is_feasible(self, x: Array) -> bool:
        return self.polyhedron.holds(x) and all(
            terms.at(x).sum() <= cap * (1 + tolerances.HOLD) + terms.noise(x)
            for terms, cap in self.sums[not self.linear :]
        )

    def _singular(self, z: Array) -> Array:
        """The terms that are 0/0 at an LP point, which happens only at infinity."""
        return np.flatnonzero((self.relaxation.read(z)[G] < 10 * tolerances.LP) & (z[0] < tolerances.LP))

    def _errors(self, box: Array, z: Array) -> Errors:
        """The errors of the terms that matter at an LP point. A held sum matters only while the point breaks it."""
        owner, values = self.relaxation.owner, self.relaxation.read(z)
        errors = Errors.at(box, values)
        if self.is_held.any():
            kept = (self.is_held & (sums(owner, true_values(values), len(self.sums)) <= 1 + tolerances.HOLD / 2))[owner]
            errors.by_cuts[kept] = errors.by_branching[kept] = 0
        return errors

    def _bound(self, box: Array) -> Solution:
        """Solve a box's relaxation, adding tangents while they are its larger error, and then with integrality."""
        relaxation = self.relaxation
        relaxation.set_box(box)
        relaxation.aim(relaxation.objective)
        integer = False
        for _ in range(CUT_ROUNDS):
            solution = self._solve(integer)
            if self.horizon and solution.found and not self.horizon.is_known(self._singular(solution.x)):
                raise Singular([self._singular(solution.x)])
            gap = self.value - self.offset - solution.bound * relaxation.unit
            if not solution.found or gap <= self._slack():
                break
            by_cuts, by_branching, slopes = self._errors(box, solution.x)
            terms = np.flatnonzero(by_cuts > max(PAD, 0.02 * by_branching.max()))
            if len(terms):
                relaxation.add_cuts(terms, slopes[terms], solution.x)
            if not len(terms) or by_cuts.sum() < 0.5 * by_branching.sum():
                if integer or not relaxation.lp.polyhedron.discrete:
                    break
                integer = True
        return solution

    def _tighten(self, node: Node, z: Array) -> Node:
        box = tighten(self.relaxation, node.box, z, self._solve, self.frontier.taken == 1)
        if self.clusters and self.frontier.taken == 1:
            self.clusters(box[:, G, self.relaxation.owner == 0])
        if self.graph and node.whole:
            node = node._replace(cell=self.graph.settle(node.cell, box[LOWER, P] > 0, box[UPPER, P] < 0))
        return node._replace(box=box)

    def _split(self, node: Node, z: Array) -> None:
        values, errors, self._latest = self.relaxation.read(z), self._errors(node.box, z), z
        split = choose(node.box, values, errors, is_wide(node.box, self.relaxation.root))
        error = (errors.by_branching.sum() + errors.by_cuts.sum()) * self.relaxation.unit
        if self._own_integers and z[0] >= tolerances.LP and (split is None or error < (self.value - node.bound) / 2):
            x = z[: self.polyhedron.width] / z[0]
            column = fractional_column(x, self.polyhedron.integer)
            if column is not None and len(node.ranges) >= MAX_RANGES:
                self.frontier.stuck.append(node)
                return
            if column is not None:
                ranges = (column, -1.0, math.ceil(x[column])), (column, 1.0, math.floor(x[column]))
                self.frontier.add(*(node._replace(whole=False, ranges=(*node.ranges, new)) for new in ranges))
                return
        if split and split.kind == N:
            split = self._towards_face(node.box, values, split)
        # Deciding a goal pays when the LP point is so near its target that the split would fall there anyway.
        near_target = split and node.whole and values[P, split.term] < node.box[UPPER, P, split.term] / 16
        if split and near_target and self.graph and self.graph.can_divide(node.cell, split.term):
            self._divide(node, Split(P, split.term, 0.0), self.graph.divide(node.cell, split.term))
        else:
            self._divide(node, split)

    def _towards_face(self, box: Array, values: Array, split: Split) -> Split:
        """Where a face's bound holds the LP up, split at the values that reach it, which makes them a candidate."""
        unit = self.relaxation.unit
        for face in self.relaxation.faces:
            if split.term in face.terms and values[N, face.terms].sum() * unit <= face.bound + self._slack():
                at = face.values[face.terms == split.term][0] / unit + PAD
                if box[LOWER, N, split.term] < at < box[UPPER, N, split.term] - PAD:
                    return split._replace(at=at, below=True)
        return split

    def _split_blindly(self, node: Node, solution: Solution) -> None:
        """Split a box whose LP gave no point: a narrower one may be bounded, or easier for the subsolver."""
        split = widest_ratio(node.box)
        if solution.status is Status.UNBOUNDED:
            if split is None:
                raise Unbounded
        elif self._retries:
            self._retries -= 1
        else:
            split, self.failure = None, solution
        self._divide(node, split)

    def _divide(self, node: Node, split: Split | None, cells: Sequence[str] = ()) -> None:
        """Split a box, or give it up. Far out on a ray splits converge so slowly that a search gets only so many."""
        if split and node.box[UPPER, G, split.term] >= HUGE:
            self._far_splits -= 1
            split = split if self._far_splits >= 0 else None
        if split is None:
            self.frontier.stuck.append(node)
            return
        below, above = node.box.copy(), node.box.copy()
        below[UPPER, split.kind, split.term] = above[LOWER, split.kind, split.term] = split.at
        halves = zip((below, above), cells or (node.cell, node.cell), strict=True)
        children = [Node(node.bound, box, cell, bool(cells), node.tighten, node.ranges) for box, cell in halves]
        self.frontier.add(*(children if split.below else children[::-1]))
