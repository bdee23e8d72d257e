"""A solved model as the explanations see it: its point, with each level's goals there."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .. import tolerances
from ..algebra.problem import Level, Targets
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array
from ..explanation import Limit
from ..lexicographic.denominators import weak_sign
from ..methods import method_of
from ..region.region import Region
from ..region.session import Session
from .members import BOUNDS, LEVELS, Members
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
        """The ratios with their denominators positive at the plan, or at x. One that is 0 there may take an LP."""
        ratios, region = targets.ratios, replace(Region.of(self.session), known=self.x)
        dens, scale = ratios.den.at(self.x if x is None else x), region.polyhedron.scale
        zero = targets.optional & (np.abs(dens) < tolerances.VANISHED * ratios.den.norms(scale))
        signs = np.where(dens < 0, -1.0, 1.0)
        for i in np.flatnonzero(zero).tolist():
            signs[i] = weak_sign(region, ratios.den, i) or 1.0
        return replace(targets, ratios=ratios.expanded(signs).allowing_zero(zero, scale))

    def cap(self, position: int, x: Array) -> float:
        """What later levels had to keep of a level's objective, as it is minimised, widened to admit a point."""
        objective, solved = self.levels[position].objective, self.solved[position]
        assert objective is not None
        is_alone = solved.proven and not len(self.levels[position].goals)  # with penalties, each part keeps its value
        held = solved.optimum + solved.allowance if is_alone else -math.inf
        return max(held, objective.sense * float(objective.terms.at(x).sum()))

    def attained(self, position: int, x: Array) -> Targets:
        """A level's goals with each end that a point misses moved to its value, and without those that are not held.

        A missed equality keeps its target as the other end, since a value between the two would be no worse.
        """
        level = self.levels[position]
        goals, is_held = self.signed(level.goals), (level.side_weights > 0) & self.is_held(position)
        lower = np.where(is_held[:, 0], np.fmin(goals.lower, goals.at(x)), -np.inf)
        return goals.between(lower, np.where(is_held[:, 1], np.fmax(goals.upper, goals.at(x)), np.inf))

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
