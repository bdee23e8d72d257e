"""Number everything that an explanation can name: constraints, least denominators, bounds, goals and objectives."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from .. import tolerances
from ..algebra.problem import Targets
from ..algebra.sparse import Array, sums
from ..compile import Compiled
from ..lexicographic.denominators import weak_sign
from ..region.region import Region

NOBODY = -1
"""The owner of a row that is part of what the model means, and so is never dropped, priced or named."""
CONSTRAINTS, BOUNDS, BATCHES, LEVELS = 0, 1, 2, 3
"""The ranks in the order of preference. Each level has its own, from `LEVELS` on.

A least batch also says that a volume is not negative. Coming after the bounds, it is named only if its size matters.
"""


class Members:
    """`of_rows`, `of_ratios` and the like have each one's number. `of_levels` has a level's goals, then its objective.

    `batches` are the denominators that are 0 or at least `least`, and `counters` their integer columns.
    """

    def __init__(self, compiled: Compiled) -> None:
        problem, stated = compiled.problem, compiled.problem.stated
        self.compiled, self.stated, self.problem = compiled, stated, problem
        self._components = [*compiled.linear.components, *compiled.ratio_constraints, *compiled.sets]
        self._floored = list({id(goal): goal for goal in compiled.floored}.values())
        self._aims = [
            [*level.goals.names, *([level.objective.name] if level.objective else [])] for level in problem.levels
        ]
        counts = [len(compiled.linear.rows), len(problem.constraints), len(problem.sums), len(compiled.sets)]
        counts += [len(self._floored), stated.width, stated.width, *map(len, self._aims)]
        groups = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        rows, self.of_ratios, self.of_sums, self.of_sets, floors, self.of_lower, self.of_upper = groups[:7]
        self.of_levels = groups[7:]
        self.rank = np.repeat([CONSTRAINTS] * 5 + [BOUNDS] * 2 + [LEVELS + i for i in range(len(self._aims))], counts)

        numbers = dict(zip(map(id, self._floored), floors.tolist(), strict=True))
        self.of_rows = np.array([*rows, *(numbers[id(goal)] for goal in compiled.floors.components)], int)
        self.of_batches = np.array([numbers[id(goal)] for goal in compiled.batches.components], int)
        self.batches, self.counters, self.least, _ = problem.batches
        self.rank[self.of_batches] = BATCHES
        self.movable = np.append(0.0, (stated.scale * ~stated.integer)[1:])
        """Each column's scale, or 0 if prices take it as fixed."""

    def __len__(self) -> int:
        return len(self.rank)

    def totals(self, owners: Array, amounts: Array) -> Array:
        """The sum of the amounts that each member owns."""
        return sums(owners % (len(self) + 1), amounts, len(self) + 1)[:NOBODY]

    def names(self, numbers: Array) -> list[str]:
        others = [f"{goal.name}.min_denominator" for goal in self._floored] if len(numbers) else []
        aims, names = [name for level in self._aims for name in level], []
        for number in numbers.tolist():
            if number < len(self._components):
                names.append(self._components[number].name)
            elif number < self.of_lower[0]:
                names.append(others[number - len(self._components)])
            elif number <= self.of_upper[-1]:
                end, column = divmod(number - int(self.of_lower[0]), self.stated.width)
                names.append(f"{self.problem.column_name(column)}.{('lb', 'ub')[end]}")
            else:
                names.append(aims[number - self.of_upper[-1] - 1])
        return names

    @cached_property
    def hard_names(self) -> list[str]:
        """Every constraint, least denominator and bound."""
        (lower, upper), stated = self.domains(), self.stated
        bounds = self.of_lower[stated.lower > lower], self.of_upper[stated.upper < upper]
        return self.names(np.concatenate([np.flatnonzero(np.isin(self.rank, (CONSTRAINTS, BATCHES))), *bounds]))

    def held_names(self, position: int, besides: str) -> list[str]:
        """The goals and objectives of the levels up to one."""
        return [name for level in self._aims[: position + 1] for name in level if name != besides]

    def domains(self) -> tuple[Array, Array]:
        """The bounds that are no members: the 0 and 1 of a `Binary`, and those of the solver's own columns."""
        stated, own = self.stated, self.problem.helpers.copy()
        own[0], binary = True, np.zeros(stated.width, bool)
        for j in np.flatnonzero(stated.integer).tolist():
            binary[j] = self.compiled.variables[j - 1].is_binary()
        lower, upper = np.where(binary, 0.0, -np.inf), np.where(binary, 1.0, np.inf)
        return np.where(own, stated.lower, lower), np.where(own, stated.upper, upper)


def signed(targets: Targets, x: Array, region: Region) -> Targets:
    """The ratios with their denominators positive at a point. The region gives the sign of one that is 0 there."""
    ratios, scale = targets.ratios, region.polyhedron.scale
    dens = ratios.den.at(x)
    zero = targets.optional & (np.abs(dens) < tolerances.VANISHED * ratios.den.norms(scale))
    signs = np.where(dens < 0, -1.0, 1.0)
    for i in np.flatnonzero(zero).tolist():
        signs[i] = weak_sign(region, ratios.den, i) or 1.0
    return replace(targets, ratios=ratios.expanded(signs).allowing_zero(zero, scale))
