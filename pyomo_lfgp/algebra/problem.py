"""A model as frozen arrays: what `compile` hands to the methods."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .bodies import Body
from .ordered_sets import OrderedSets
from .polyhedron import Polyhedron
from .ratios import Ratios
from .reductions import Batches
from .sparse import Array, Indices


@dataclass(frozen=True, eq=False)
class Targets:
    """Named ratios, each with a range to lie in. An end that was not given is infinite.

    `optional` marks those whose denominators may be 0. The ratio of one that has an entry in `bodies` is the column
    that stands for that sum. With `signed`, the denominators are proven positive, or not negative if they may be 0.
    """

    names: Sequence[str]
    ratios: Ratios
    lower: Array
    upper: Array
    optional: Array
    bodies: Mapping[int, Body] = field(default_factory=dict)
    signed: bool = False

    def __len__(self) -> int:
        return len(self.names)

    @property
    def one_sided(self) -> Array:
        return np.isinf(self.lower) | np.isinf(self.upper)

    @property
    def ends(self) -> Array:
        """A row for each, with its lower and its upper end."""
        return np.column_stack([self.lower, self.upper])

    def take(self, chosen: Indices) -> Targets:
        names = [self.names[i] for i in chosen]
        bodies = {place: self.bodies[i] for place, i in enumerate(chosen) if i in self.bodies}
        ends = self.lower[chosen], self.upper[chosen]
        return Targets(names, self.ratios.take(chosen), *ends, self.optional[chosen], bodies, self.signed)

    def between(self, lower: Array | float, upper: Array | float) -> Targets:
        """The same bodies with other ends."""
        low, high = np.full(len(self), lower), np.full(len(self), upper)
        bodies = {i: replace(body, lower=float(low[i]), upper=float(high[i])) for i, body in self.bodies.items()}
        return replace(self, lower=low, upper=high, bodies=bodies)

    def at(self, x: Array) -> Array:
        """Each body's value, and NaN where it has none."""
        values = np.where(self.ratios.vanished(x), np.nan, self.ratios.at(x))
        for i, body in self.bodies.items():
            values[i] = body.at(x)
        return values

    def terms(self, i: int) -> Ratios:
        """The ratios that add up to one's body."""
        return self.bodies[i].terms if i in self.bodies else self.ratios.take([i])

    def sides(self) -> Sides:
        """One side for each finite end, in declaration order."""
        ends = self.ends
        for i, body in self.bodies.items():
            ends[i] = body.aims
        goal, end = np.nonzero(np.isfinite(ends))
        target, single = ends[goal, end], self.one_sided
        names = [
            self.names[i] + ("" if single[i] else (":lower", ":upper")[j])
            for i, j in zip(goal.tolist(), end.tolist(), strict=True)
        ]
        return Sides(names, goal, end, target, self.ratios.take(goal).minus(target).times(2.0 * end - 1))


@dataclass(frozen=True, eq=False)
class Sides:
    """Each side f/g ≥ u as the ratio h/g with h = u·g − f, which is its shortfall wherever it is positive.

    `end` is 0 for a goal's lower end and 1 for its upper end.
    """

    names: Sequence[str]
    goal: Array
    end: Array
    target: Array
    misses: Ratios

    def __len__(self) -> int:
        return len(self.names)

    def weighted(self, weights: Array) -> Sides:
        """The sides with a positive weight, each multiplied by it."""
        keep = np.flatnonzero(weights > 0)
        misses = self.misses.take(keep).times(weights[keep])
        names = [self.names[i] for i in keep.tolist()]
        return Sides(names, self.goal[keep], self.end[keep], self.target[keep], misses)


@dataclass(frozen=True, eq=False)
class Level:
    """A priority level's settings, with its goals and their weights, and with its objective if it has one.

    `side_weights` has two for each goal, below and above, and those are the ones that count.
    `timelimit`, `gap` and `refine` are None where the solver's own apply. `aliases` are the names of the other
    components that declare the same level. `origins` has each goal's component and indices, for the report.
    `columns` has a helper column beside each side that counts, if the level needs them.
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
    side_weights: Array
    objective: Objective | None = None
    timelimit: float | None = None
    gap: float | None = None
    refine: bool | None = None
    aliases: Sequence[str] = ()
    origins: Sequence[tuple[str, tuple[object, ...]]] = ()
    alpha: float | None = None
    columns: Array | None = None

    @property
    def has_aim(self) -> bool:
        return len(self.goals) > 0 or self.objective is not None

    @property
    def has_tolerance(self) -> bool:
        return bool(self.abs_tol or self.rel_tol)

    def allowance(self, optimum: float, power: int = 1) -> float:
        """How much of its optimum the level lets later stages give up. Its achievement is that optimum to a power."""
        given = max(self.abs_tol, self.rel_tol * abs(optimum) ** power if self.rel_tol else 0.0)
        return given if power == 1 or not given else (optimum**power + given) ** (1 / power) - optimum

    def held_at(self, achievement: float, bound: float) -> float:
        """The achievement that later stages were held to, from the figures in a report, as it is minimised."""
        sense = self.objective.sense if self.objective else 1
        return max(sense * achievement, sense * bound + self.allowance(bound) if math.isfinite(bound) else -math.inf)


@dataclass(frozen=True, eq=False)
class Objective:
    """One of the model's objectives: `sense` (1 or −1) times the sum of the terms is minimised."""

    name: str
    sense: int
    terms: Ratios


@dataclass(frozen=True, eq=False)
class Problem:
    """`constraints` are the hard ones on ratios; they join the polyhedron once their denominators' signs are known.

    `sums` are the hard ones on sums of ratios. `objective` is the one that comes last, and `asked` are any that were
    read on request. `helpers` marks the columns that stand for no variable of the model. `stated` has the linear rows
    and the bounds as the model has them, and `polyhedron` adds the rows of the least batches and the special ordered
    sets, and one for each token floor.
    """

    polyhedron: Polyhedron
    constraints: Targets
    levels: Sequence[Level]
    objective: Objective | None
    column_name: Callable[[int], str]
    sums: Sequence[Body]
    helpers: Array
    stated: Polyhedron
    batches: Batches
    sets: OrderedSets
    asked: Sequence[Objective] = ()
