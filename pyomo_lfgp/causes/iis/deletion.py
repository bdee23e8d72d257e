"""Reduce an infeasible set of members to an irreducible one. Whenever it is stopped, what it has is infeasible."""

import numpy as np

from ...algebra.sparse import Array, unit_vector
from ..members import BOUNDS
from .certificate import UNUSED, certificate
from .oracle import Oracle
from .system import System

DEAR = 100.0
"""In a certificate, the members of the rank that is being thinned out cost this many times what others do."""
SLOW = 0.3
"""The work, in about seconds, from which the first few LPs of a set count as slow."""
SHORT = 8
"""A set or a component with up to this many members is read member by member."""


class DeletionFilter:
    """`kept` marks the members. `infeasible` says whether they are, and is None while that is not known."""

    def __init__(
        self, system: System, oracle: Oracle, infeasible: bool | None = None, without: int | None = None
    ) -> None:
        self.system, self.oracle, self.infeasible = system, oracle, infeasible
        self.kept, self._rank = system.present(), system.members.rank
        if without is not None:
            self.kept[without] = False
        self._needed = np.zeros(len(self.kept), bool)
        """The members without which the rest are feasible. That stays so when others are dropped."""
        self._narrowed = self._certified = False
        self._is_long = oracle.point is not None and system.polyhedron.is_long

    @property
    def irreducible(self) -> bool:
        return bool(self.infeasible) and not (self.kept & ~self._needed).any()

    @property
    def names(self) -> list[str]:
        """Those of a long set begin with its capacities."""
        members, numbers = self.system.members, np.flatnonzero(self.kept)
        return (
            members.names(numbers if len(numbers) <= SHORT else members.families.ordered(numbers))
            if self.infeasible
            else []
        )

    def narrow(self) -> None:
        """With a few solves, drop each rank that is not needed, the least preferred first, and thin out the others."""
        if self._narrowed:
            return
        before = (clock := self.oracle.session.clock).work
        for rank in np.unique(self._rank[self.kept & (self._rank >= BOUNDS)])[::-1].tolist():
            group = self.kept & (self._rank == rank)
            if self._drop(group):
                continue
            if not self.is_confirmed():
                break
            if rank > BOUNDS and group.sum() > 1:
                self._certify(group)
        if self.is_confirmed():
            # Where each LP is slow, one certificate does more than all the components' LPs in the same time.
            self._certified = self._is_long and clock.work - before > SLOW and self._certify(self.kept)
            if not self._certified:
                self._drop_components()
                self._certified = self._certify(self.kept)
        self._narrowed = True

    def finish(self) -> None:
        """Try to drop each member that is not yet known to be needed. Without a certificate, try many at a time."""
        self.narrow()
        if not self.infeasible:
            return
        doubtful = np.flatnonzero(self.kept & ~self._needed)
        pending = [doubtful[self._rank[doubtful] == rank] for rank in np.unique(self._rank[doubtful])]
        if self._certified:
            pending = [chunk[i : i + 1] for chunk in pending for i in range(len(chunk))]
        while pending:
            chunk, group = pending.pop(), np.zeros(len(self.kept), bool)
            group[chunk] = True
            if not self._drop(group) and len(chunk) > 1:
                pending += np.array_split(chunk, 2)

    def is_confirmed(self) -> bool:
        if self.infeasible is None:
            self.infeasible = self.oracle.is_infeasible(self.system.only(self.kept))
        return bool(self.infeasible)

    def _drop_components(self) -> None:
        """Try to do without each long component as a whole, so that the set names few. Capacities go last."""
        families, numbers = self.system.members.families, np.flatnonzero(self.kept)
        order = dict.fromkeys(families.of[families.ordered(numbers)][::-1].tolist()) if len(numbers) > SHORT else ()
        for family in order:
            if (group := self.kept & (families.of == family)).sum() > SHORT:
                self._drop(group)

    def _drop(self, group: Array) -> bool:
        """Drop some members if the rest are proven infeasible."""
        rest = self.kept & ~group
        verdict = self.oracle.is_infeasible(self.system.only(rest))
        if verdict:
            self.kept, self.infeasible = rest, True
        elif verdict is False and group.sum() == 1:
            self._needed |= group
        return bool(verdict)

    def _certify(self, group: Array) -> bool:
        """Drop those of a group that a certificate of the linear relaxation does without."""
        oracle, is_all = self.oracle, group is self.kept
        origin = unit_vector(self.system.polyhedron.width, 0) if oracle.point is None else oracle.point
        system = self.system.only(self.kept)
        used: Array | None
        sure: Array | None
        # A long LP's duals come far sooner than a certificate that is chosen for its cost. The least may be rounding.
        if self._is_long and (shares := oracle.priced(system)) is not None:
            used, sure = shares > 0, shares > UNUSED
        else:
            used = sure = certificate(oracle.session.new_lp(), system, np.where(group, DEAR, 1.0), origin)
        if used is None or ((group & ~used).any() and not self._drop(group & ~used)):
            return False
        left = self.system.only(self.kept)
        if is_all and not (left.polyhedron.discrete or left.sums or left.wedges or left.sets):
            self._needed |= self.kept & np.asarray(sure)
        return True
