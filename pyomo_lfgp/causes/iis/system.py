"""The model's requirements, each with its owner, in a form that stays true whichever of them are dropped.

A ratio is multiplied out with the sign that its denominator has in the whole model, so it stays one or two linear rows.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ... import tolerances
from ...algebra.bodies import Body
from ...algebra.fbbt import fbbt
from ...algebra.polyhedron import Polyhedron
from ...algebra.problem import Problem, Targets
from ...algebra.ratios import Ratios
from ...algebra.sparse import Array, Rows, padded
from ..members import NOBODY, Members


@dataclass(frozen=True, eq=False)
class System:
    """`owner` has the member of each row, and `sums` the sums of ratios with theirs.

    `domains` are the bounds that remain when a variable's own are dropped. `wedges` are the members with two rows that
    are not parallel, as a band on a ratio has. Unless it `is_whole`, a last row without an owner cuts a part out of it.
    """

    members: Members
    polyhedron: Polyhedron
    owner: Array
    domains: tuple[Array, Array]
    sums: tuple[tuple[int, Body], ...] = ()
    wedges: tuple[int, ...] = ()
    sets: tuple[int, ...] = ()
    """The special ordered sets, by their places in the problem. Their rows would rely on bounds, so they have none."""
    is_whole: bool = True

    @staticmethod
    def linear(members: Members) -> System:
        """The linear constraints, bounds and least denominators. A batch's M relies on no other row."""
        batches, counters, least = members.batches, members.counters, members.least
        system = System(members, members.stated, members.of_rows, members.domains())
        system = replace(system, sets=tuple(range(len(members.of_sets))))
        system = system.with_rows(batches.plus(counters, -least).times(-1), members.of_batches)
        return system.with_rows(batches.plus(counters, -tolerances.FAR * least), members.of_batches)

    @property
    def target(self) -> Array:
        """The rows of the goal that is asked about, which belong to nobody."""
        return np.flatnonzero(self.owner == NOBODY)

    def with_rows(self, rows: Rows, owners: Array) -> System:
        """Append rows ≤ 0."""
        return replace(self, polyhedron=self.polyhedron.with_rows(rows), owner=np.concatenate([self.owner, owners]))

    def with_sums(self, bodies: list[Body], owners: Array) -> System:
        return replace(self, sums=(*self.sums, *zip(owners.tolist(), bodies, strict=True)))

    def with_targets(self, targets: Targets, owners: Array) -> System:
        """Append ratios with positive denominators, or sums, each within its ends."""
        summed = np.array([i for i, body in targets.bodies.items() if body.signs], int)
        single = np.setdiff1d(np.arange(len(targets)), list(targets.bodies))
        system = self.with_sums([targets.bodies[i] for i in summed.tolist()], owners[summed])
        wedges = owners[targets.ratios.varies & ~targets.one_sided & (targets.lower != targets.upper)]
        sides = targets.take(single).sides()
        system = system.with_rows(sides.misses.excess(0.0), owners[single][sides.goal])
        return replace(system, wedges=(*self.wedges, *wedges.tolist()))

    def with_cap(self, name: str, terms: Ratios, cap: float, owner: Array) -> System:
        """Append Σ terms ≤ cap. A single term has a positive denominator."""
        if len(terms) == 1:
            return self.with_rows(terms.excess(cap), owner)
        return self.with_sums([Body(name, terms, -np.inf, cap, NOBODY)], owner)

    def with_sets(self) -> System:
        """The system with those rows of its special ordered sets for which its own members give the bounds."""
        if not self.sets:
            return self
        chosen, polyhedron = np.array(self.sets), self.polyhedron
        sets, owners = self.members.problem.sets.take(chosen), self.members.of_sets[chosen]
        rows, owner = sets.rows(*fbbt(polyhedron))
        integer = polyhedron.integer | np.isin(np.arange(polyhedron.width), sets.choices.col)
        system = replace(self, polyhedron=replace(polyhedron, integer=integer))
        return system.with_rows(rows, owners[owner]).with_rows(sets.choices.plus(0, -1.0), owners)

    def as_problem(self) -> Problem:
        """A problem whose hard constraints are its rows and sums."""
        outer, (polyhedron, (excess,)) = self.members.problem, self.polyhedron.with_columns(np.ones(1), upper=0.0)
        return replace(
            outer,
            polyhedron=polyhedron,
            constraints=outer.constraints.take(np.empty(0, int)),
            sums=[_with_excess(body, excess) for _, body in self.sums],
            helpers=padded(outer.helpers, polyhedron.width, True),
        )

    def present(self) -> Array:
        """Marks the members that require anything."""
        polyhedron, members, marks = self.polyhedron, self.members, np.zeros(len(self.members) + 1, bool)
        marks[self.owner] = marks[[owner for owner, _ in self.sums]] = True
        marks[members.of_sets[list(self.sets)]] = True
        marks[members.of_lower] = polyhedron.lower > self.domains[0]
        marks[members.of_upper] = polyhedron.upper < self.domains[1]
        return marks[:NOBODY]

    def without(self, numbers: Array) -> System:
        """The system less some members. Their variables stay integer, and within their domains."""
        kept = self.present()
        kept[numbers] = False
        rest = self.only(kept)
        lower, upper = self.members.within_domains(numbers, rest.polyhedron.lower, rest.polyhedron.upper)
        polyhedron = replace(rest.polyhedron, lower=lower, upper=upper, integer=self.polyhedron.integer)
        return replace(rest, polyhedron=polyhedron)

    def only(self, kept: Array) -> System:
        """The marked members, and what belongs to nobody. A variable that nothing uses any more is not integer."""
        whole, members, marks = self.polyhedron, self.members, np.append(kept, True)
        chosen, sums = np.flatnonzero(marks[self.owner]), tuple(own for own in self.sums if marks[own[0]])
        polyhedron, sets = whole.only(chosen), tuple(i for i in self.sets if marks[members.of_sets[i]])
        forms = [polyhedron.rows, members.problem.sets.take(np.array(sets, int)).members]
        used = np.isin(np.arange(whole.width), Rows.stack(forms + [body.terms.num for _, body in sums]).col)
        lower, upper = np.where(kept[[members.of_lower, members.of_upper]], [whole.lower, whole.upper], self.domains)
        polyhedron = replace(polyhedron, lower=lower, upper=upper, integer=whole.integer & used)
        wedges = tuple(owner for owner in self.wedges if marks[owner])
        return System(members, polyhedron, self.owner[chosen], self.domains, sums, wedges, sets)


def _with_excess(body: Body, column: int) -> Body:
    """The sum with one more term, which is 0 and has the place for the column that all the sums share."""
    zero = Rows.total([0, column], 0.0)
    one, typical = zero.holding(np.array([1.0, 0.0])), body.terms.typical.max(keepdims=True)
    place = Ratios(zero, one, zero, np.zeros(1), typical, np.zeros(1), body.terms.resolution.max(keepdims=True))
    return replace(body, terms=Ratios.stack([body.terms, place]), column=column)
