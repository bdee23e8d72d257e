"""Number everything that an explanation can name: constraints, least denominators, bounds, goals and objectives."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..algebra.sparse import Array, Rows, sums
from ..compile import Compiled
from ..compile.origins import is_list
from .families import CAPACITY, DEFINITION, Families, component_names, kinds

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
        aims = [[*level.goals.names, *([level.objective.name] if level.objective else [])] for level in problem.levels]
        counts = [len(compiled.linear.rows), len(problem.constraints), len(problem.sums), len(compiled.sets)]
        counts += [len(self._floored), stated.width, stated.width, *map(len, aims)]
        groups = np.split(np.arange(sum(counts)), np.cumsum(counts)[:-1])
        rows, self.of_ratios, self.of_sums, self.of_sets, floors, self.of_lower, self.of_upper = groups[:7]
        self.of_levels, self._aims = groups[7:], [name for level in aims for name in level]
        self._names: dict[int, str] = {}
        self.rank = np.repeat([CONSTRAINTS] * 5 + [BOUNDS] * 2 + [LEVELS + i for i in range(len(aims))], counts)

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
        """A name is slow to make, and many goals' sets have the same ones. So each is made once."""
        known = self._names
        return [known.get(number) or known.setdefault(number, self._name(number)) for number in numbers.tolist()]

    def _name(self, number: int) -> str:
        if number < len(self._components):
            return self._components[number].name
        if number < self.of_lower[0]:
            return f"{self._floored[number - len(self._components)].name}.min_denominator"
        if number <= self.of_upper[-1]:
            end, column = divmod(number - int(self.of_lower[0]), self.stated.width)
            return f"{self.problem.column_name(column)}.{('lb', 'ub')[end]}"
        return self._aims[number - self.of_upper[-1] - 1]

    def is_listed(self, number: int) -> bool:
        """Whether a member is of a `ConstraintList`, whose members need have nothing in common."""
        return number < len(self._components) and is_list(self._components[number])

    def numbers_of(self, components: Sequence[Any], suffix: str) -> list[int]:
        """The numbers of some of Pyomo's members or, with a suffix, of their bounds or least denominators."""
        if suffix in (".lb", ".ub"):
            ends, numbers = (
                (self.stated.lower, self.of_lower) if suffix == ".lb" else (self.stated.upper, self.of_upper)
            )
            known = {id(own): numbers[j] for j, own in enumerate(self.compiled.variables, 1) if np.isfinite(ends[j])}
        else:
            first = len(self._components) * bool(suffix)
            known = {id(own): at for at, own in enumerate(self._floored if suffix else self._components, first)}
        aims = {} if suffix else {name: at for at, name in enumerate(self._aims, int(self.of_upper[-1]) + 1)}
        found = (known[id(own)] if id(own) in known else aims.get(own.name) for own in components)
        return [int(number) for number in found if number is not None]

    @cached_property
    def families(self) -> Families:
        stated, variables = self.stated, self.compiled.variables
        parts = [component_names(self._components), component_names(self._floored, ".min_denominator")]
        parts += [["1" + end, *component_names(variables, end)] for end in (".lb", ".ub")]
        for level in self.problem.levels:
            parts += [[name for name, _ in level.origins], [level.objective.name] if level.objective else []]
        kind, rows = np.full(len(self), CAPACITY), self.compiled.linear.rows
        kind[rows], kind[self.of_sets] = kinds(stated.row_lower[rows], stated.row_upper[rows]), DEFINITION
        kind[self.of_lower[stated.lower == 0]] = DEFINITION
        return Families(parts, kind)

    @cached_property
    def figures(self) -> Array:
        """The magnitude of each member's larger finite end, or 0."""
        problem, ends = self.problem, np.zeros((2, len(self)))
        ends[:, self.of_rows] = self.stated.row_lower, self.stated.row_upper
        ends[:, self.of_ratios] = problem.constraints.lower, problem.constraints.upper
        ends[:, self.of_sums] = [body.lower for body in problem.sums], [body.upper for body in problem.sums]
        ends[0, self.of_lower], ends[0, self.of_upper], ends[0, self.of_batches] = (
            self.stated.lower,
            self.stated.upper,
            self.least,
        )
        for level, owners in zip(problem.levels, self.of_levels, strict=True):
            ends[:, owners[: len(level.goals)]] = level.goals.lower, level.goals.upper
        return np.abs(np.nan_to_num(ends, posinf=0, neginf=0)).max(axis=0)

    def as_rows(self, numbers: Array) -> tuple[Rows, Array, Array] | None:
        """Linear constraints, least denominators or bounds, as rows with their two ends. None for any others."""
        stated = self.stated
        if len(rows := np.flatnonzero(np.isin(self.of_rows, numbers))):
            is_all = np.isin(numbers, self.of_rows).all()
            return (stated.rows.take(rows), stated.row_lower[rows], stated.row_upper[rows]) if is_all else None
        if self.rank[numbers[0]] != BOUNDS:
            return None
        end, columns = np.divmod(numbers - self.of_lower[0], stated.width)
        declared = np.array([self.compiled.variables[j - 1].bounds[end[0]] for j in columns.tolist()], float)
        none = np.full(len(numbers), np.inf)
        lower, upper = (-none, declared) if end[0] else (declared, none)
        return Rows.each(columns), lower, upper

    def within_domains(self, numbers: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """Columns' bounds, with the ends of the domains of the variables whose bounds are among some members."""
        lower, upper = lower.copy(), upper.copy()
        for j in ((numbers[self.rank[numbers] == BOUNDS] - self.of_lower[0]) % self.stated.width).tolist():
            least, most = np.array(self.compiled.variables[j - 1].domain.bounds(), float)
            lower[j], upper[j] = np.fmax(lower[j], least), np.fmin(upper[j], most)
        return lower, upper

    def written_ends(self, number: int) -> tuple[float | None, float | None]:
        """A constraint's or a bound's own figures, before any constant in its body was moved across."""
        if number < len(self._components) - len(self.of_sets):
            return self._components[number].lb, self._components[number].ub
        if linear := self.as_rows(np.array([number])):
            return float(linear[1][0]), float(linear[2][0])
        return float(self.figures[number]), None

    def up_to(self, position: int) -> Array:
        """Every constraint, least denominator and bound, and the goals and objectives of the levels up to one."""
        (lower, upper), stated = self.domains(), self.stated
        is_member = (self.rank != BOUNDS) & (self.rank <= LEVELS + position)
        is_member[self.of_lower], is_member[self.of_upper] = stated.lower > lower, stated.upper < upper
        return np.flatnonzero(is_member)

    def domains(self) -> tuple[Array, Array]:
        """The bounds that are no members: the 0 and 1 of a `Binary`, and those of the solver's own columns."""
        stated, own = self.stated, self.problem.helpers.copy()
        own[0], binary = True, np.zeros(stated.width, bool)
        for j in np.flatnonzero(stated.integer).tolist():
            binary[j] = self.compiled.variables[j - 1].is_binary()
        lower, upper = np.where(binary, 0.0, -np.inf), np.where(binary, 1.0, np.inf)
        return np.where(own, stated.lower, lower), np.where(own, stated.upper, upper)
