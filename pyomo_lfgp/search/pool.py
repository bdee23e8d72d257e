"""The pool of cuts that all the boxes of a search share. They are the last rows of its LP."""

import numpy as np

from .. import tolerances
from ..algebra.sparse import Array, Rows
from ..lp import LP

CUTS_PER_CURVE = 3
SLACK = 100 * tolerances.LP
"""A row with this much room is clearly not binding."""
WIDEST = 3
"""The most entries of a cut that may be dropped."""


class Pool:
    """It begins at the LP's row `first`, and has room for a few tangents of each of so many `curves`."""

    def __init__(self, lp: LP, first: int, curves: int) -> None:
        self._lp, self._first, self._curves = lp, first, curves
        self._clear()

    def add(self, columns: Array, values: Array, upper: Array, z: Array | None = None, lasting: bool = False) -> None:
        """Add cuts ≤ upper, each given as a row of columns and of values. A `lasting` one stays when slack.

        When the pool is full, the older cuts that are slack at the LP point `z` go first.
        """
        if z is not None and np.count_nonzero(self._upper > -np.inf) > CUTS_PER_CURVE * self._curves:
            self._drop_slack(z)
        count, width = columns.shape
        self._lp.edit.add_rows(Rows(count, np.arange(count).repeat(width), columns.ravel(), values.ravel()), upper)
        self._remember(count)
        if count and not lasting:
            self._columns[-count:, :width], self._values[-count:, :width], self._upper[-count:] = columns, values, upper

    def keep(self, rows: Rows, upper: Array) -> None:
        """Add lasting cuts of any width."""
        self._lp.edit.add_rows(rows, upper)
        self._remember(rows.height)

    def make_way(self, row: Rows) -> int:
        """Put a free row before the pool, which starts afresh, and give its number."""
        self._lp.edit.drop_rows(self._first + np.arange(len(self._upper)))
        self._clear()
        self._lp.edit.add_rows(row, np.array([np.inf]))
        self._first += 1
        return self._first - 1

    def _clear(self) -> None:
        self._columns, self._values, self._upper = np.zeros((0, WIDEST), int), np.zeros((0, WIDEST)), np.zeros(0)

    def _remember(self, count: int) -> None:
        """Note some more cuts, as ones that are never slack."""
        self._columns = np.concatenate([self._columns, np.zeros((count, WIDEST), int)])
        self._values = np.concatenate([self._values, np.zeros((count, WIDEST))])
        self._upper = np.concatenate([self._upper, np.full(count, -np.inf)])

    def _drop_slack(self, z: Array) -> None:
        slack = np.flatnonzero(self._upper - (self._values * z[self._columns]).sum(axis=1) > SLACK)[: -self._curves]
        self._lp.edit.drop_rows(self._first + slack)
        self._columns, self._values = np.delete(self._columns, slack, axis=0), np.delete(self._values, slack, axis=0)
        self._upper = np.delete(self._upper, slack)
