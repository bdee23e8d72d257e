"""A solved model as the explanations see it: its point, with each level's goals there."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..algebra.problem import Level, Targets
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array
from ..explanation import Limit
from ..methods import method_of
from ..region.region import Region
from ..region.session import Session
from .members import BOUNDS, LEVELS, Members, signed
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

    def as_targets(self, numbers: Array, attained: bool = False) -> Targets | None:
        """Some goals, constraints on ratios or an earlier objective, as declared or as the plan keeps them.

        None if any is a sum of ratios, or an objective with penalties.
        """
        members, parts = self.members, []
        groups = [(self.signed(members.problem.constraints), members.of_ratios)]
        for position, (level, owners) in enumerate(zip(self.levels, members.of_levels, strict=True)):
            if np.isin(owners, numbers).any() and len(level.goals):
                goals = self.attained(position, self.x) if attained else self.signed(level.goals)
                groups.append((goals, owners[: len(goals)]))
            elif np.isin(owners, numbers).any() and (aim := level.objective) and len(aim.terms) == 1:
                lower, upper = np.sort(aim.sense * np.array([[-np.inf], [self.cap(position, self.x)]]), axis=0)
                groups.append((self.signed(Targets([aim.name], aim.terms, lower, upper, np.ones(1, bool))), owners))
        for targets, owners in groups:
            parts += [targets.take(chosen)] if len(chosen := np.flatnonzero(np.isin(owners, numbers))) else []
        if sum(map(len, parts)) < len(numbers) or any(part.bodies for part in parts):
            return None
        lower, upper, optional = (
            np.concatenate([getattr(own, key) for own in parts]) for key in ("lower", "upper", "optional")
        )
        names = [name for part in parts for name in part.names]
        return Targets(names, Ratios.stack([part.ratios for part in parts]), lower, upper, optional)

    def limit(self, numbers: Array, sign: float) -> Limit:
        """The figure that moves when some members' limits are raised, or lowered if the sign is negative."""
        members, number = self.members, int(numbers[0])
        position = int(members.rank[number]) - LEVELS
        if len(numbers) > 1:
            is_equal = (linear := members.as_rows(numbers)) and (linear[1] == linear[2]).any()
            return Limit(float(np.median(members.figures[numbers])), "several", "equality" if is_equal else "one")
        if position < 0:
            return _moving(
                members.written_ends(number), sign, "bound" if members.rank[number] == BOUNDS else "constraint"
            )
        level, i = self.levels[position], number - int(members.of_levels[position][0])
        if level.objective and i == len(level.goals):
            return Limit(level.objective.sense * self.cap(position, self.x), "objective")
        return _moving((float(level.goals.lower[i]), float(level.goals.upper[i])), sign, "target")

    def is_held(self, position: int) -> Array:
        """Marks the ends of a level's goals that later stages must respect: all but those that a count gave up."""
        level = self.levels[position]
        if level.columns is None or method_of(level).measures_misses:
            return np.ones((len(level.goals), 2), bool)
        return self.x[level.columns] == 0


def _moving(
    ends: tuple[float | None, float | None], sign: float, kind: Literal["constraint", "bound", "target"]
) -> Limit:
    finite = [end for end in ends if end is not None and math.isfinite(end)]
    if len(finite) < 2:
        return Limit(float(sum(finite)), kind)
    return Limit(float(finite[int(sign > 0)]), kind, "equality" if finite[0] == finite[1] else "range")


def attainable(targets: Targets, weights: Array, x: Array) -> Targets:
    """The goals with each end that a point misses moved to its value, and without the ends that have no weight.

    A missed equality keeps its target as the other end, since a value between the two would be no worse.
    """
    values = targets.at(x)
    lower = np.where(weights[:, 0] > 0, np.fmin(targets.lower, values), -np.inf)
    upper = np.where(weights[:, 1] > 0, np.fmax(targets.upper, values), np.inf)
    return targets.between(lower, upper)
