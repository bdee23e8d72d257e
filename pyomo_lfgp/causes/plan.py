"""A solved model as the explanations see it: its point, with each level's goals there."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..algebra.problem import Level, Targets
from ..algebra.sparse import Array
from ..methods import method_of
from ..region.region import Region
from ..region.session import Session
from .members import Members, signed
from .record import Solved


@dataclass(frozen=True, eq=False)
class Plan:
    session: Session
    members: Members
    x: Array
    solved: list[Solved]

    @property
    def levels(self) -> list[Level]:
        return list(self.session.problem.levels)

    def signed(self, targets: Targets, x: Array | None = None) -> Targets:
        region = replace(Region.of(self.session), known=self.x)
        return signed(targets, self.x if x is None else x, region)

    def cap(self, position: int, x: Array) -> float:
        """What later levels had to keep of a level's objective, as it is minimised, widened to admit a point."""
        objective, solved = self.levels[position].objective, self.solved[position]
        assert objective is not None
        is_alone = solved.proven and not len(self.levels[position].goals)  # with penalties, each part keeps its value
        held = solved.optimum + solved.allowance if is_alone else -math.inf
        return max(held, objective.sense * float(objective.terms.at(x).sum()))

    def attained(self, position: int, x: Array) -> Targets:
        """A level's goals as a point keeps them."""
        level = self.levels[position]
        return attainable(self.signed(level.goals), level.side_weights * self.is_held(position), x)

    def is_held(self, position: int) -> Array:
        """Marks the ends of a level's goals that later stages must respect: all but those that a count gave up."""
        level = self.levels[position]
        if level.columns is None or method_of(level).measures_misses:
            return np.ones((len(level.goals), 2), bool)
        return self.x[level.columns] == 0


def values_at(targets: Targets, x: Array) -> Array:
    """Each body's value, and NaN where it has none."""
    values = np.where(targets.ratios.vanished(x), np.nan, targets.ratios.at(x))
    for i, body in targets.bodies.items():
        values[i] = body.at(x)
    return values


def attainable(targets: Targets, weights: Array, x: Array) -> Targets:
    """The goals with each end that a point misses moved to its value, and without the ends that have no weight.

    A missed equality keeps its target as the other end, since a value between the two would be no worse.
    """
    values = values_at(targets, x)
    lower = np.where(weights[:, 0] > 0, np.fmin(targets.lower, values), -np.inf)
    upper = np.where(weights[:, 1] > 0, np.fmax(targets.upper, values), np.inf)
    return between(targets, lower, upper)


def between(targets: Targets, lower: Array, upper: Array) -> Targets:
    """The same bodies with other ends."""
    bodies = {i: replace(body, lower=float(lower[i]), upper=float(upper[i])) for i, body in targets.bodies.items()}
    return replace(targets, lower=lower, upper=upper, bodies=bodies)
