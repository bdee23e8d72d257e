"""How to go about a long LP that has no basis. This changes only the time that it takes.

A row over most of the columns, such as a year's share of renewables, makes every pivot dense once it binds. So such
rows come last: the optimum without them is dual feasible, and only the pivots that they ask for are dear.

A linear test of thousands of goals takes a pivot for each, and the interior point method a few dozen steps in all.
"""

import numpy as np

from ..algebra.sparse import Array, Rows, sums

DENSE_ENTRIES, DENSE_SHARE = 500, 0.02
"""A row is dense with more entries than the first, and than the second share of the columns. Such rows come last if
they are at most that share of the rows."""
MANY_DEVIATIONS = 2000


def cold_start(rows: Rows, cost: Array) -> tuple[str, Array]:
    """The method, by HiGHS's name, and the rows to leave out at first."""
    is_dense = np.bincount(rows.row, minlength=rows.height) > max(DENSE_ENTRIES, DENSE_SHARE * len(cost))
    is_costed, none = cost != 0, np.empty(0, int)
    if is_costed.sum() > MANY_DEVIATIONS and (np.bincount(rows.col, minlength=len(cost))[is_costed] == 1).all():
        return "ipm", none
    if is_dense.sum() > DENSE_SHARE * rows.height or not is_costed.any():
        return "choose", none
    if is_costed.sum() <= is_dense.sum():
        # A deviation means nothing without its row, which does no harm while the deviation is basic.
        is_deviation = is_costed & (sums(rows.col, ~is_dense[rows.row], len(cost)) == 0)
        is_dense &= sums(rows.row, is_deviation[rows.col], rows.height) == 0
    return "choose", np.flatnonzero(is_dense)
