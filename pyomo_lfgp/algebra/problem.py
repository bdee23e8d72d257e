"""A model as frozen arrays: what `compile` hands to the methods."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .polyhedron import Polyhedron
from .ratios import Ratios
from .sparse import Array


@dataclass(frozen=True, eq=False)
class Targets:
    """Named ratios, each with a range to lie in. An end that was not given is infinite."""

    names: Sequence[str]
    ratios: Ratios
    lower: Array
    upper: Array

    def __len__(self) -> int:
        return len(self.names)

    @property
    def one_sided(self) -> Array:
        return np.isinf(self.lower) | np.isinf(self.upper)

    def take(self, chosen: Array) -> Targets:
        names = [self.names[i] for i in chosen.tolist()]
        return Targets(names, self.ratios.take(chosen), self.lower[chosen], self.upper[chosen])

    def sides(self) -> Sides:
        """One side for each finite end, in declaration order."""
        ends = np.column_stack([self.lower, self.upper])
        goal, end = np.nonzero(np.isfinite(ends))
        target, single = ends[goal, end], self.one_sided
        names = [
            self.names[i] + ("" if single[i] else (":lower", ":upper")[j])
            for i, j in zip(goal.tolist(), end.tolist(), strict=True)
        ]
        return Sides(names, goal, target, self.ratios.take(goal).minus(target).times(2.0 * end - 1))


@dataclass(frozen=True, eq=False)
class Sides:
    """Each side f/g ≥ u as the ratio h/g with h = u·g − f, which is its shortfall wherever it is positive."""

    names: Sequence[str]
    goal: Array
    target: Array
    misses: Ratios

    def __len__(self) -> int:
        return len(self.names)

    def weighted(self, weights: Array) -> Sides:
        """The sides with a positive weight, each multiplied by it."""
        keep = np.flatnonzero(weights > 0)
        misses = self.misses.take(keep).times(weights[keep])
        return Sides([self.names[i] for i in keep.tolist()], self.goal[keep], self.target[keep], misses)


@dataclass(frozen=True, eq=False)
class Level:
    """A priority level's settings, with its goals and their weights.

    `timelimit`, `gap` and `refine` are None where the solver's own apply. `aliases` are the names of the other
    components that declare the same level.
    """

    name: str
    priority: int
    method: str
    normalize: str
    hold: str
    abs_tol: float
    rel_tol: float
    goals: Targets
    weights: Array
    timelimit: float | None = None
    gap: float | None = None
    refine: bool | None = None
    aliases: Sequence[str] = ()

    def allowance(self, optimum: float) -> float:
        """How much of its optimum the level lets later stages give up."""
        return max(self.abs_tol, self.rel_tol * optimum)

    def held_at(self, achievement: float, bound: float) -> float:
        """The achievement that later stages were held to, from the figures in a report."""
        return max(achievement, bound + self.allowance(bound))


@dataclass(frozen=True, eq=False)
class Objective:
    """The model's own objective: `sense` (1 or −1) times the sum of the terms is minimised."""

    name: str
    sense: int
    terms: Ratios


@dataclass(frozen=True, eq=False)
class Problem:
    """`constraints` are the hard ones on ratios; they join the polyhedron once their denominators' signs are known."""

    polyhedron: Polyhedron
    constraints: Targets
    levels: Sequence[Level]
    objective: Objective | None
    column_name: Callable[[int], str]
