"""Spatial branch and bound: take a box, bound it, narrow it while that pays, and split it.

A box is *dropped* only when it has no point at or below the cutoff, a hair above the best value. One whose bound is
within the gap is *shelved*, for a run with a tighter gap, and one that cannot be split is *stuck*. Both stay in the
queue, so it covers every optimum, and its least bound is the search's. All else that a search knows is in its parts.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from .. import tolerances
from ..algebra.sparse import Array
from ..lp import Gap, Solution, Status
from .branching import Errors, Split, choose, widest_ratio
from .queue import Node, Queue
from .relaxation import HUGE, LOWER, UPPER, G, N, Relaxation
from .statistics import Statistics

CUT_ROUNDS = 40
"""The most LPs and MILPs for one bound."""
FAR_SPLITS = 3000
"""Splits of terms whose denominators have no bound. Far out on a ray they converge too slowly to be worth more."""
RETRIES = 20
"""Boxes that are split again after the subsolver has failed on them, before such boxes are given up."""
LEAST_VALUE = 1e-3
"""The cutoff is value + HOLD · max(|value − offset|, LEAST_VALUE · unit). For a linear cost, this is 1."""
BATCH = 16
"""The most boxes between two reviews. At the start there are fewer."""
DIVE = 200
"""Boxes taken depth first after each best-first choice. Neighbours need a third of the pivots that strangers do."""
SHORT_DIVE, WIDE_OPEN = 20, 0.1
"""The same while a sum's relative gap is above `WIDE_OPEN`, so that the bound is good whenever the search stops."""
ASTRAY = 1e-3
"""No tolerance moves a scaled denominator this far."""
MILP_SHARE = 0.25
"""The share of the search's gap that a box's MILP may use."""


class Best(Protocol):
    """The incumbent of a search, in the units of its objective."""

    value: float
    point: Array

    def offer(self, x: Array) -> bool: ...


@dataclass
class Visit:
    """A box and its LP's solution. What the parts ask of that point, `z`, is worked out once."""

    relaxation: Relaxation
    node: Node
    solution: Solution

    @property
    def z(self) -> Array:
        return self.solution.x

    @cached_property
    def errors(self) -> Errors:
        return Errors.at(self.relaxation, self.node.box, self.z)

    @cached_property
    def split(self) -> Split | None:
        """The one that the errors suggest."""
        return choose(self.relaxation, self.node.box, self.z, self.errors)


class Part:
    """A heuristic, separator, propagator or branching rule. It has its own budget, and is counted under its `name`.

    The loop consults the parts in their order, each through the methods that it overrides.
    """

    name: str

    def find(self, search: Search, z: Array) -> bool:
        """Offer any solution that an LP point leads to, and say whether it was better."""
        return False

    def separate(self, search: Search, visit: Visit) -> bool:
        """Add rows that cut off a box's LP point, and say whether the LP is worth solving again."""
        return False

    def propagate(self, search: Search, visit: Visit) -> Node:
        """The node, less points that cannot be below the cutoff. If its box is another array, it is bounded again."""
        return visit.node

    def branch(self, search: Search, visit: Visit) -> Sequence[Node] | None:
        """Boxes that cover this one, the last to be taken first. None leaves it to other parts.

        With ``[]`` the box is kept unsplit, and its bound still counts.
        """
        return None

    def bounded(self, search: Search) -> None:
        """Learn that a box has a new bound."""

    def review(self, search: Search) -> bool:
        """Work between two boxes, and say whether the run should end there."""
        return False


class Unbounded(Exception):
    """A linear cost has no lower bound on a box that cannot be split."""


class Unsound(Exception):
    """An LP's bound has cut off the best point, so no bound of this relaxation can be believed."""


class Search:
    """One tree over a relaxation. `limit` is the least value known to be approached along a ray.

    `latest` is the LP point of the box that was split last, or at first the known point. `work` is what the boxes have
    cost, without the reviews. `failure` is the subsolver's, if that left a box stuck.
    """

    def __init__(
        self, relaxation: Relaxation, best: Best, parts: Sequence[Part], statistics: Statistics, limit: float = math.inf
    ) -> None:
        self.relaxation, self.best, self.statistics, self.limit = relaxation, best, statistics, limit
        self._parts = {
            hook: [part for part in parts if getattr(type(part), hook) is not getattr(Part, hook)]
            for hook in ("find", "separate", "propagate", "branch", "bounded", "review")
        }
        self._node = Node(-math.inf if relaxation.has_linear_cost else relaxation.offset, relaxation.root)
        self.queue, self._is_busy = Queue(self._node), False
        self.failure: Solution | None = None
        self.latest, self.tolerance, self.cutoff, self.work = relaxation.x, Gap(), math.inf, 0.0
        self._retries, self._far_splits, self._dive = RETRIES, FAR_SPLITS, DIVE
        self.set_cutoff()

    @property
    def value(self) -> float:
        return min(self.best.value, self.limit)

    @property
    def bound(self) -> float:
        return min(self.queue.bound, self.value, self._node.bound if self._is_busy else math.inf)

    @property
    def allowed_gap(self) -> float:
        """How far below the best value a box's bound may be for the box to be left alone."""
        value = self.value
        return self.tolerance.allowed(value) if value < math.inf else 0.0

    @property
    def at_root(self) -> bool:
        return self.queue.taken == 1

    def is_pruned(self, bound: float) -> bool:
        return bound >= self.value - self.allowed_gap

    def run(self, tolerance: Gap, boxes: float = math.inf) -> bool:
        """Explore at most this many boxes. True when none is left to explore; only `bound` says what that proves."""
        queue, clock, self.tolerance = self.queue, self.relaxation.lp.clock, tolerance
        last, next_review = queue.taken + boxes, min(2 * queue.taken + 1, queue.taken + BATCH)
        while queue.taken < last:
            if (node := queue.take(self.value - self.allowed_gap, self._dive)) is None:
                return True
            self._node, self._is_busy, before = node, True, clock.work
            try:
                self.statistics.run("boxes (closed)", self._explore)
            except BaseException:
                queue.replace(self._node, [self._node])
                raise
            finally:
                self._is_busy, self.work = False, self.work + clock.work - before
            if queue.taken >= next_review:
                if any(part.review(self) for part in self._parts["review"]):
                    break
                is_wide_open = self.value - self.bound > WIDE_OPEN * (self.value - self.relaxation.offset)
                self._dive = SHORT_DIVE if is_wide_open and not self.relaxation.has_linear_cost else DIVE
                next_review = min(2 * queue.taken + 1, queue.taken + BATCH)
        return False

    def approach(self, limit: float) -> None:
        self.limit = min(self.limit, limit)

    def set_cutoff(self) -> None:
        relaxation = self.relaxation
        least = relaxation.unit * (1 if relaxation.has_linear_cost else LEAST_VALUE)
        self.cutoff = self.value + tolerances.HOLD * max(abs(self.value - relaxation.offset), least)
        relaxation.set_cutoff(self.cutoff)

    def solve(self, integer: bool = False) -> Solution:
        """Solve the relaxation as it stands, and show its point to the heuristics."""
        relaxation = self.relaxation
        relative = self.tolerance.relative if relaxation.has_linear_cost else 0.0  # a sum's column lacks its offset
        slope = 1.0 if relaxation.power == 1 else 2 * (self.value - relaxation.offset) / relaxation.unit  # of a square
        gap = Gap(MILP_SHARE * slope * self.allowed_gap / relaxation.unit, MILP_SHARE * relative)
        solution = relaxation.lp.solve(integer, gap, check=False, attempts=1, allow_no_incumbent=True)
        if solution.status is Status.FAILED:
            # The usual cause is a box that the cutoff barely empties. Without the cutoff it needs no cold start.
            relaxation.set_cutoff(math.inf)
            solution = relaxation.lp.solve(integer, gap, check=False)
            self.set_cutoff()
        if solution.found and (integer or not relaxation.lp.polyhedron.discrete):
            for part in self._parts["find"]:
                if self.statistics.run(part.name, part.find, self, solution.x):
                    self.set_cutoff()
        return solution

    def evaluate(self, node: Node) -> Visit:
        """Bound the present box, with as many rounds of cuts as pay, and then the same with integrality."""
        relaxation, integer, run = self.relaxation, False, self.statistics.run
        relaxation.set_box(node.box)
        relaxation.aim(relaxation.objective)
        for _ in range(CUT_ROUNDS):
            solution = self.solve(integer)
            if solution.bound > -math.inf:
                self._node = node = node._replace(bound=max(node.bound, relaxation.in_user_units(solution.bound)))
            visit = Visit(relaxation, node, solution)
            if not solution.found or self.is_pruned(relaxation.in_user_units(solution.bound)):
                break
            if not any(run(part.name, part.separate, self, visit) for part in self._parts["separate"]):
                if integer or not relaxation.lp.polyhedron.discrete:
                    break
                integer = True
        if solution.status is Status.PARTIAL:
            relaxation.lp.clock.check()
        for part in self._parts["bounded"]:
            part.bounded(self)
        return visit

    def halves(self, node: Node, split: Split | None) -> list[Node]:
        """The boxes on either side of a split, the last to be taken first."""
        if split is None or (node.box[UPPER, G, split.term] >= HUGE and self._far_splits <= 0):
            return []
        self._far_splits -= node.box[UPPER, G, split.term] >= HUGE
        below, above = node.box.copy(), node.box.copy()
        below[UPPER, split.kind, split.term] = above[LOWER, split.kind, split.term] = split.at
        return [node._replace(box=box) for box in ((below, above) if split.upward else (above, below))]

    def _explore(self) -> bool:
        """Deal with the present box, and say whether it is closed: dropped or shelved."""
        self.relaxation.set_ranges(self._node.ranges)
        while True:
            visit = self.evaluate(self._node)
            node, solution = visit.node, visit.solution
            if not solution.found:
                if is_open := solution.status is not Status.INFEASIBLE or self._contains_incumbent(node):
                    self._split_blindly(node, solution)
                return not is_open
            if self.is_pruned(node.bound):
                self.queue.shelve(node)
                return True
            for part in self._parts["propagate"]:
                self.statistics.run(part.name, self._propagate, part, visit)
            if visit.node.box is node.box:
                self._split(visit)
                return False

    def _propagate(self, part: Part, visit: Visit) -> bool:
        before = visit.node.box
        self._node = visit.node = part.propagate(self, visit)
        return visit.node.box is not before and bool((visit.node.box != before).any())

    def _split(self, visit: Visit) -> None:
        self.latest = visit.z
        answers = (self.statistics.run(part.name, part.branch, self, visit) for part in self._parts["branch"])
        chosen = next((nodes for nodes in answers if nodes is not None), None)
        self.queue.replace(visit.node, self.halves(visit.node, visit.split) if chosen is None else chosen)

    def check_root(self, box: Array) -> None:
        """Raise `Unsound` if the root box has been narrowed so that it lacks a denominator of the best point."""
        if self.at_root and not self.relaxation.is_held.any() and self.best.value <= self.limit:
            here = self.relaxation.coordinates(self.best.point)[G]
            if (np.maximum(box[LOWER, G] - here, here - box[UPPER, G]) > ASTRAY * np.maximum(here, 1)).any():
                raise Unsound

    def _contains_incumbent(self, node: Node) -> bool:
        """Whether a box is sure to contain the best point, so that an LP that finds it empty is wrong."""
        if self.relaxation.is_held.any() or node.ranges or self.limit < self.best.value:
            return False  # the best point may overrun a held sum by its tolerance, be out of range or above the cutoff
        here, (lower, upper) = self.relaxation.coordinates(self.best.point), np.maximum(node.box, 0)
        return bool(((lower <= here) & (here <= upper)).all())

    def _split_blindly(self, node: Node, solution: Solution) -> None:
        """Split a box whose LP gave no point: a narrower one may be bounded, or easier for the subsolver."""
        split, relaxation = widest_ratio(node.box), self.relaxation
        if relaxation.overruns(node.box[LOWER, N]):
            return  # it is empty, which an LP that has only tangents of a sum's squares may not see
        if solution.status is Status.UNBOUNDED and relaxation.has_linear_cost:
            if split is None:
                raise Unbounded
        elif self._retries:
            self._retries -= 1
        else:
            split, self.failure = None, solution._replace(status=Status.FAILED)
        self.queue.replace(node, self.halves(node, split))
