"""Check what a subsolver says of an LP against the LP's own numbers.

A subsolver's tolerances are absolute, so they mean little if a column's scale was guessed badly. These checks are
componentwise: each sum is judged beside its own terms, which no scale of a row or a column changes.
"""

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, Rows, sums

FAR_OUT = 1e5
"""From a scaled value this large, even a slope within the subsolver's tolerance can lead a long way down."""


def duality_gap(program: Polyhedron, cost: Array, x: Array, y: Array) -> float:
    """How far below cost·x the optimum can be, by weak duality.

    With d = c − Aᵀy, every point z has c·z = y·Az + d·z, for any y. So c·x − c·z is at most the sum of each
    multiplier times the distance from x to the end of its row or column that its sign points to. The price of an
    end that does not exist makes that infinite, unless it is only the error in its own terms.
    """
    rows, ends = program.rows, np.where(y > 0, program.row_lower, program.row_upper)
    y = np.where(np.isfinite(ends), y, 0.0)
    priced, values = np.flatnonzero(y), rows.at(x)
    slack = np.sign(y[priced]) * (values - ends)[priced]
    slack[slack <= tolerances.LP * rows.size(x)[priced] + tolerances.CANCELLED] = 0
    d, sizes = _reduced_costs(rows, cost, y)
    real = np.flatnonzero(np.abs(d) > np.where(np.abs(x) < FAR_OUT, tolerances.FEASIBLE, tolerances.CANCELLED) * sizes)
    distances = np.where(d > 0, x - program.lower, program.upper - x)[real]
    return float(np.abs(y[priced]) @ slack + np.abs(d[real]) @ np.maximum(distances, 0))


def clearly_priced(program: Polyhedron, cost: Array, y: Array) -> tuple[Array, Array]:
    """Marks the rows and columns whose duals are far above both the subsolver's tolerance and their own rounding."""
    d, sizes = _reduced_costs(program.rows, cost, y)
    least = tolerances.BLOCKING * max(1.0, np.abs(y).max(initial=0.0))
    return np.abs(y) > least, np.abs(d) > tolerances.BLOCKING * np.maximum(sizes, 1.0)


def _reduced_costs(rows: Rows, cost: Array, y: Array) -> tuple[Array, Array]:
    """c − Aᵀy, and the size of each one's terms."""
    weights = np.abs(y) + tolerances.DUAL_NOISE * np.abs(y).max(initial=0.0)
    sizes = np.abs(cost) + sums(rows.col, np.abs(rows.value) * weights[rows.row], len(cost))
    return cost - rows.combined(y, len(cost)), sizes


def recession_cone(program: Polyhedron) -> Polyhedron:
    """The directions in which the program's set has no end, cut off at 1 in each column."""
    ends = program.row_lower, program.row_upper, program.lower, program.upper
    row_lower, row_upper, lower, upper = (np.where(np.isinf(own), own, 0.0) for own in ends)
    return Polyhedron.box(np.maximum(lower, -1), np.minimum(upper, 1)).with_rows(program.rows, row_lower, row_upper)


def is_ray(cone: Polyhedron, cost: Array, direction: Array) -> bool:
    """Whether the cost falls along a direction that keeps every row of a recession cone."""
    direction = np.clip(direction * (np.abs(direction) > tolerances.CANCELLED), cone.lower, cone.upper)
    is_kept = cone.excesses(direction) <= tolerances.FEASIBLE * cone.rows.size(direction)
    return bool(cost @ direction < 0 and is_kept.all())
