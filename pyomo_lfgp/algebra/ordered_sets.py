"""Special ordered sets (SOS). In one of level k, only k members in a row, a *window*, may differ from 0.

A binary z_w chooses each set's window, Σ z_w = 1. A member x in [L, U] then has L·s ≤ x ≤ U·s, where its switch s is
the sum of the z_w of the windows that contain it.
"""

from typing import NamedTuple

import numpy as np

from .. import tolerances
from .sparse import Array, Rows, sums


class OrderedSets(NamedTuple):
    """`members` and `switches` have a row for each member, in order, and `owner` has its set. `choices` are the Σ z_w.

    A member is one column, or a constant if its variable is fixed.
    """

    members: Rows
    switches: Rows
    owner: Array
    choices: Rows

    def take(self, chosen: Array) -> "OrderedSets":
        """Some of the sets, given in increasing order."""
        own = np.flatnonzero(np.isin(self.owner, chosen))
        owner = np.searchsorted(chosen, self.owner[own])
        return OrderedSets(self.members.take(own), self.switches.take(own), owner, self.choices.take(chosen))

    def rows(self, lower: Array, upper: Array) -> tuple[Rows, Array]:
        """x − U·s ≤ 0 and L·s − x ≤ 0 wherever these bounds give U > 0 or L < 0 a finite value, and each row's set."""
        parts, owners = [], []
        for sign, ends in zip((-1.0, 1.0), self.members.extent(lower, upper), strict=True):
            own = np.flatnonzero((sign * ends > 0) & np.isfinite(ends))
            members, switches = self.members.take(own), self.switches.take(own).times(-ends[own])
            parts.append(members.plus(switches.col, switches.value, switches.row).times(sign))
            owners.append(self.owner[own])
        return Rows.stack(parts), np.concatenate(owners)

    def completed(self, x: Array, resolution: Array) -> Array:
        """The point with each set's binaries on the window that holds the most of it."""
        held, choices, x = self.switches.combined(self._amounts(x, resolution), len(x)), self.choices, x.copy()
        order = np.lexsort((-held[choices.col], choices.row))
        x[choices.col] = 0
        x[choices.col[order][np.unique(choices.row[order], return_index=True)[1]]] = 1
        return x

    def switched_off(self, x: Array) -> Array:
        """Marks the members outside the windows that a point's binaries choose."""
        return self.switches.at(x) < 0.5

    def violations(self, x: Array, resolution: Array) -> Array:
        """For each set, the sum of the magnitudes outside its best window. The point's binaries play no part."""
        is_stray = self.switched_off(self.completed(x, resolution)) & self.nonzero(x, resolution)
        return sums(self.owner, np.abs(self.members.at(x)) * is_stray, self.choices.height)

    def nonzero(self, x: Array, resolution: Array) -> Array:
        return self._amounts(x, resolution) > tolerances.FEASIBLE

    def branches(self, x: Array, resolution: Array) -> list[Rows]:
        """Beale and Tomlin's branching on the first set that a point breaks: two groups, of which one must be 0.

        No window has both the first and the last member that differ from 0. So the windows are divided into those
        that end before the last, and the rest, which start after the first.
        """
        own = np.flatnonzero(self.owner == np.flatnonzero(self.violations(x, resolution))[0])
        last = np.flatnonzero(self.nonzero(x, resolution)[own])[-1]
        level = len(own) + 1 - np.count_nonzero(self.choices.row == self.owner[own[0]])
        return [self.members.take(own[last:]), self.members.take(own[: last - level + 1])]

    def _amounts(self, x: Array, resolution: Array) -> Array:
        return self.members.size(x) / sums(self.members.row, resolution[self.members.col], self.members.height)
