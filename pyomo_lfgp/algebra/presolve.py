"""Presolve: coefficient tightening, and propagation with whole numbers. Both keep every integer point."""

from dataclasses import replace

import numpy as np

from .. import tolerances
from .fbbt import fbbt_pass
from .polyhedron import ZOOM_REACH, Polyhedron
from .sparse import Array, nearest_power_of_two, sums

LOOSE = 100.0
"""A coefficient is cut if it is more than this many times what its row needs."""
PASSES = 3
"""The first bounds what is tied to a tiny column, the second turns switches off, and the third what they switch."""
NEGLIGIBLE = 2.0**-40
"""The scale of a column that is fixed at 0, beside the least other. Its coefficients then set no later row's unit."""


def propagated(polyhedron: Polyhedron, lower: Array, upper: Array) -> tuple[Array, Array] | None:
    """The bounds that the rows and integrality imply, or None if they cross by more than a row may be broken.

    Unlike an LP, this sees that a switch at 0 leaves no room for 1e-6 of a variable whose usual size is 1e9.
    """
    integer, room = polyhedron.integer, tolerances.FEASIBLE * polyhedron.resolution
    for _ in range(PASSES):
        lower, upper = fbbt_pass(polyhedron, lower, upper)
        lower = np.where(integer, np.ceil(lower - tolerances.WHOLE), lower)
        upper = np.where(integer, np.floor(upper + tolerances.WHOLE), upper)
        crossed = np.flatnonzero(lower > upper)
        allowed = room[crossed] + tolerances.FEASIBLE * np.nan_to_num(np.abs(upper[crossed]), posinf=0.0)
        if (lower[crossed] - upper[crossed] > allowed).any():
            return None
    return lower, upper


def presolved(near: Polyhedron, reach: float = ZOOM_REACH) -> Polyhedron | None:
    """A set around a tiny point, fit for an LP at that scale, or None if propagation proves it empty.

    Columns that the rows keep tiny get scales `reach` times under their bounds, those that they keep at 0 are fixed,
    and whole numbers lose their now huge coefficients.
    """
    if (bounds := propagated(near, near.lower, near.upper)) is None:
        return None
    lower, upper = bounds
    most = np.maximum(np.abs(lower), np.abs(upper))
    is_tiny, is_off = ~near.integer & (most > 0) & (most * ZOOM_REACH < near.scale), most == 0
    scale = np.where(is_tiny, nearest_power_of_two(np.where(is_tiny, most, 1) / reach), near.scale)
    near = replace(
        near,
        rows=near.rows.holding(near.rows.value * ~is_off[near.rows.col]),
        lower=np.where(near.integer | is_off, lower, near.lower),
        upper=np.where(near.integer | is_off, upper, near.upper),
        integer=near.integer & ~is_off,
        scale=np.where(is_off, NEGLIGIBLE * scale[~is_off].min(), scale),
    )
    return tightened(near, np.maximum(near.lower, -2 * most), np.minimum(near.upper, 2 * most))


def binaries(polyhedron: Polyhedron) -> Array:
    return polyhedron.integer & (polyhedron.lower == 0) & (polyhedron.upper == 1)


def excess_factors(polyhedron: Polyhedron) -> Array:
    """For each entry of a binary in a one-sided row, how many times the rest of the row it is. 0 for the others."""
    rows, binary = polyhedron.rows, binaries(polyhedron)
    one_sided = np.isinf(polyhedron.row_lower) != np.isinf(polyhedron.row_upper)
    rest = rows.norms(polyhedron.scale * ~binary * (np.arange(polyhedron.width) > 0))[rows.row]
    return np.abs(rows.value) * (binary[rows.col] & one_sided[rows.row]) / np.where(rest, rest, np.inf)


def columns_of(polyhedron: Polyhedron, entries: Array) -> Array:
    """Marks the columns of the rows that have any of the marked entries."""
    rows = polyhedron.rows
    return sums(rows.col, sums(rows.row, entries, rows.height)[rows.row], polyhedron.width) > 0


def tightened(polyhedron: Polyhedron, lower: Array, upper: Array) -> Polyhedron:
    """For a·x ≤ b: if no point within the bounds exceeds b by more than e, then any |a_j| ≥ e switches the row off."""
    binary = binaries(polyhedron)
    rows, signs = polyhedron.rows, np.isinf(polyhedron.row_lower) * 1.0 - np.isinf(polyhedron.row_upper)
    limits = np.where(signs > 0, polyhedron.row_upper, np.where(signs < 0, -polyhedron.row_lower, 0.0))
    values = rows.value * signs[rows.row]
    switched = binary[rows.col] & (values > 0)
    # The switches are taken off the limit first, where M cancels exactly.
    others = rows.holding(values * ~binary[rows.col]).extent(lower, upper)[1]
    excess = (others - (limits - sums(rows.row, values * switched, rows.height)))[rows.row]
    need = 2 * excess + np.finfo(float).resolution * rows.size(binary * 1.0)[rows.row]
    loose = binary[rows.col] & (excess > 0) & (np.abs(values) > LOOSE * need)
    cut = np.where(loose, np.copysign(need, values), values)
    for amounts in (-values, cut):
        limits = limits + sums(rows.row, amounts * (loose & switched), rows.height)
    used = columns_of(polyhedron, loose)
    return replace(
        polyhedron,
        rows=rows.holding(np.where(loose, cut * signs[rows.row], rows.value)),
        row_lower=np.where(signs < 0, -limits, polyhedron.row_lower),
        row_upper=np.where(signs > 0, limits, polyhedron.row_upper),
        lower=np.where(used, lower, polyhedron.lower),
        upper=np.where(used, upper, polyhedron.upper),
    )
