"""Find the magnitude of each variable from the data, so that no tolerance depends on the user's units."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..algebra.bounds import implied_bounds
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array, Rows, sums

SWEEPS = 60
BOUND_WEIGHT = 0.25
"""A bound or a big M is often a loose guess, so it counts for less than a coefficient."""
OFFSET_WEIGHT = 0.05
"""A floor, or a constant in a ratio, often only keeps a denominator from zero, so it counts for less still."""
HUGE_M = 1e4
"""A coefficient this many times the fitted size of the rest of its row was chosen only for being large."""
LOOSE = 32.0
"""Bounds are loose if they make a column this many times as large as the rest of the data does."""
OUTLIER = 3.0
"""An entry further than this many powers of two from the fit, such as a big M, pulls on it less and less."""


def column_scales(polyhedron: Polyhedron, forms: Rows, own_rows: int) -> Array:
    """Powers of two that make the terms within each row, and within each of the other forms, alike in size.

    This is a robust fit of log|a_ij| + r_i + c_j = 0. A right-hand side or a bound is an entry of column 0, whose
    scale is 1. Integer columns keep that scale too. The rows after `own_rows` are floors on denominators.
    """
    rows = polyhedron.rows.plus(0, _largest_finite(polyhedron.row_lower, polyhedron.row_upper))
    reach = _largest_finite(polyhedron.lower, polyhedron.upper)
    bounded = np.flatnonzero((reach > 0) & ~polyhedron.integer)[1:]
    bounds = Rows.empty(len(bounded)).plus(bounded, 1.0).plus(0, reach[bounded])
    entries = Rows.stack([rows, forms, bounds]).nonzero()
    owner = np.where(polyhedron.integer, 0, np.arange(polyhedron.width))
    row, col, logs = entries.row, owner[entries.col], np.log2(np.abs(entries.value))
    informative = sums(row, col > 0, entries.height) * (np.bincount(row, minlength=entries.height) > 1) > 0
    row, col, logs = (array[informative[row]] for array in (row, col, logs))
    trust = np.where(row >= entries.height - bounds.height, BOUND_WEIGHT, 1.0)
    trust[(row >= own_rows) & (row < rows.height + forms.height) & (col == 0)] = OFFSET_WEIGHT
    trust[(row < own_rows) & polyhedron.integer[entries.col[informative[entries.row]]]] = BOUND_WEIGHT
    weights, fit = trust, np.zeros(polyhedron.width)
    for _ in range(SWEEPS):
        residuals = logs + fit[col]
        residuals -= _means(row, residuals, weights, entries.height)[row]
        step = _means(col, residuals, weights, polyhedron.width)
        fit -= step
        if np.abs(step).max() < 0.2:
            break
        weights = trust / np.maximum(1, np.abs(residuals - step[col]) / OUTLIER)
    fitted = np.bincount(col, minlength=polyhedron.width)[owner] > 0
    scale = np.exp2(np.where(fitted, fit[owner] - fit[0], 0))
    polyhedron = _without_huge_ms(polyhedron, scale)
    lower, upper = implied_bounds(polyhedron, polyhedron.lower, polyhedron.upper)
    most = np.maximum(np.abs(lower), np.abs(upper))
    # A scale that is too small is the dangerous kind. Capacity rows are believed more than bounds.
    signs = np.where(polyhedron.lower >= 0, 0.0, -np.inf), np.where(polyhedron.upper <= 0, 0.0, np.inf)
    capacity = np.minimum(_largest_finite(*implied_bounds(polyhedron, *signs)), most)
    least = np.max([lower, -upper, capacity / 2**8, _largest_finite(lower, upper) / 2**20], axis=0)
    most = np.where(most > 1e-6 * scale, most, np.maximum(np.abs(polyhedron.lower), np.abs(polyhedron.upper)))
    scale = np.minimum(np.maximum(scale, least), np.where(most > 0, most, np.inf))
    return np.where(polyhedron.integer, 1.0, np.exp2(np.round(np.log2(scale))))


def beside_zero(polyhedron: Polyhedron, forms: Rows, own_rows: int, columns: Array, scale: Array) -> Array:
    """Cap the scales of columns that may make a denominator 0. Under loose bounds, real volume would pass for 0."""
    upper = polyhedron.upper.copy()
    upper[columns] = np.inf
    if np.array_equal(upper, polyhedron.upper):
        return scale
    most = np.maximum(
        LOOSE * column_scales(replace(polyhedron, upper=upper), forms, own_rows), polyhedron.upper / 2**20
    )
    return np.where(columns, np.minimum(scale, np.exp2(np.round(np.log2(most)))), scale)


def beside_ratios(polyhedron: Polyhedron, bodies: Sequence[Ratios], scale: Array) -> Array:
    """Cap the scale of a column that only its bounds have sized, if it is added to ratios, as a spread's top is."""
    if not bodies:
        return scale
    rows, wanted = polyhedron.rows.nonzero(), np.zeros(polyhedron.width)
    known = polyhedron.integer | (np.arange(polyhedron.width) == 0)
    known[rows.col[_largest_finite(polyhedron.row_lower, polyhedron.row_upper)[rows.row] > 0]] = True
    for terms in bodies:
        gross, varies = terms.gross.nonzero(), terms.varies
        known[terms.top.col[varies[terms.top.row]]] = True
        size, affine = sized(terms, scale).typical[varies].sum(), ~varies[gross.row]
        sizes = size * terms.bottom.norms(scale)[gross.row] / gross.value
        np.maximum.at(wanted, gross.col[affine], sizes[affine])
    chosen = ~known & (wanted > 0)
    wanted = np.max([wanted, polyhedron.lower, -polyhedron.upper], axis=0)
    return np.where(chosen, np.minimum(scale, np.exp2(np.round(np.log2(np.where(chosen, wanted, 1.0))))), scale)


def _without_huge_ms(polyhedron: Polyhedron, scale: Array) -> Polyhedron:
    """The set without the rows where an integer's coefficient dwarfs the rest. They say nothing of any size."""
    whole, rest = (polyhedron.rows.norms(scale * own) for own in (polyhedron.integer, ~polyhedron.integer))
    huge = (whole > HUGE_M * rest) & (rest > 0)
    lower, upper = np.where(huge, -np.inf, polyhedron.row_lower), np.where(huge, np.inf, polyhedron.row_upper)
    return replace(polyhedron, row_lower=lower, row_upper=upper)


def sized(ratios: Ratios, scale: Array) -> Ratios:
    """The ratios with their typical sizes."""
    typical = ratios.gross.norms(scale) / ratios.bottom.norms(scale)
    return replace(ratios, typical=np.where(typical > 0, typical, 1.0))


def sized_sum(terms: Ratios, scale: Array) -> Ratios:
    """The same for the terms of one sum. One that is always 0 is as large as the others."""
    typical = terms.gross.norms(scale) / terms.bottom.norms(scale)
    return replace(terms, typical=np.where(typical > 0, typical, typical.max() or 1.0))


def _largest_finite(lower: Array, upper: Array) -> Array:
    ends = np.abs([lower, upper])
    return np.where(np.isfinite(ends), ends, 0).max(axis=0)


def _means(group: Array, values: Array, weights: Array, count: int) -> Array:
    return sums(group, weights * values, count) / np.maximum(sums(group, weights, count), 1e-300)
