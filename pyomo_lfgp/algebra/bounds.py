"""Bounds that the rows imply. Declared bounds and big Ms are often far too loose to say how large a variable gets."""

from dataclasses import replace

import numpy as np

from .polyhedron import Polyhedron
from .sparse import Array, Rows, sums

ROUNDS, MAX_PASSES = 4, 200
"""The rounds in one pass over the rows, and the passes along a chain of them."""
LOOSE = 100.0
"""A big M is replaced when it is more than this many times what the row needs."""


def implied_bounds(polyhedron: Polyhedron, lower: Array, upper: Array) -> tuple[Array, Array]:
    """These bounds, tightened by each row given the others'. They are valid up to rounding."""
    above, below = np.isfinite(polyhedron.row_upper), np.isfinite(polyhedron.row_lower)
    rows = Rows.stack([polyhedron.rows.times(above * 1.0), polyhedron.rows.times(below * -1.0)]).nonzero()
    limits, rising = np.concatenate([polyhedron.row_upper, -polyhedron.row_lower])[rows.row], rows.value > 0
    lower, upper = lower.copy(), upper.copy()
    for _ in range(ROUNDS):
        least = rows.value * np.where(rising, lower[rows.col], upper[rows.col])
        endless = np.isinf(least)
        least[endless] = 0
        known = sums(rows.row, endless, rows.height)[rows.row] == endless
        rounding = 1e-12 * sums(rows.row, np.abs(least), rows.height)[rows.row]
        ends = (limits - sums(rows.row, least, rows.height)[rows.row] + least + rounding) / rows.value
        before = upper - lower
        np.minimum.at(upper, rows.col[known & rising], ends[known & rising])
        np.maximum.at(lower, rows.col[known & ~rising], ends[known & ~rising])
        if not (upper - lower < before / 2).any():
            break
    return lower, upper


def propagated(polyhedron: Polyhedron) -> tuple[Array, Array]:
    """The bounds that the rows imply, passed along chains of rows for as long as more of them become finite."""
    lower, upper, endless = polyhedron.lower, polyhedron.upper, -1
    for _ in range(MAX_PASSES):
        lower, upper = implied_bounds(polyhedron, lower, upper)
        before, endless = endless, np.isinf([lower, upper]).sum()
        if endless in (0, before):
            break
    return np.minimum(lower, upper), np.maximum(lower, upper)


def without_big_ms(polyhedron: Polyhedron) -> Polyhedron:
    """The same integer points, with each binary's coefficient cut down to about what switches its row off."""
    binary = polyhedron.integer & (polyhedron.lower == 0) & (polyhedron.upper == 1)
    if not binary.any():
        return polyhedron
    lower, upper = implied_bounds(polyhedron, polyhedron.lower, polyhedron.upper)
    rows = polyhedron.rows
    signs = np.isinf(polyhedron.row_lower) * 1.0 - np.isinf(polyhedron.row_upper)
    limits = np.where(signs > 0, polyhedron.row_upper, np.where(signs < 0, -polyhedron.row_lower, 0.0))
    values, switch = rows.value * signs[rows.row], binary[rows.col]
    # With each switch at its worse end the row is at most `need` over its limit, so a larger coefficient adds nothing.
    worst = rows.times(signs).extent(np.where(binary, 0, lower), np.where(binary, 1, upper))[1]
    need = 2 * (worst - limits)[rows.row] + 1e-12 * np.abs(values)
    loose = switch & ((worst > limits)[rows.row]) & (np.abs(values) > LOOSE * need)
    cut = np.where(loose, np.copysign(need, values), values)
    limits = limits - sums(rows.row, np.where(values > 0, values - cut, 0), rows.height)
    return replace(
        polyhedron,
        rows=rows.holding(np.where(loose, cut * signs[rows.row], rows.value)),
        row_lower=np.where(signs < 0, -limits, polyhedron.row_lower),
        row_upper=np.where(signs > 0, limits, polyhedron.row_upper),
    )
