"""Where to split a box."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.sparse import Array
from .relaxation import HUGE, LOWER, TINY, UPPER, G, N, P, Relaxation, chord_values

WIDE, STILL_WIDE = 50.0, 4.0
"""A term is wide if its denominator varies by more than the first factor in the root box, and for as long as it varies
by more than the second. Such a ratio often keeps its value while its parts grow together, which no split of the
numerator can follow, so the search splits the ratio itself."""
BY_NUMERATOR = 0.1
"""A split of the numerator needs the chord's error to be this share of the tangents'."""
MARGIN = 0.1
"""A split of a ratio leaves each half this share of the interval at least."""


class Errors(NamedTuple):
    """By how much each term makes an LP point understate its sum, in the parts that cuts and branching can cure.

    `by_squares` is what a tangent of n² can cure. `slopes` are those of the cuts, and `true` the terms' real values.
    """

    by_cuts: Array
    by_branching: Array
    by_squares: Array
    slopes: Array
    true: Array

    @property
    def total(self) -> Array:
        """What a narrower box can cure."""
        return self.by_cuts + self.by_branching

    @staticmethod
    def at(relaxation: Relaxation, box: Array, z: Array) -> Errors:
        """A held sum's terms have errors only while the point breaks it."""
        values = relaxation.read(z)
        true, g, n = relaxation.true_values(z), np.maximum(values[G], TINY), values[N]
        s, shifts = np.where(relaxation.convex, relaxation.roots, chord_values(box, values[P])), relaxation.shifts
        convex = np.where(relaxation.convex, true, np.minimum(s * s / g, true))
        by_cuts, by_branching = np.maximum(convex - n, 0), np.maximum(true - np.maximum(convex, n), 0)
        by_squares = np.zeros(len(n))
        if relaxation.squares:
            by_squares[relaxation.squares.terms] = relaxation.squares.errors(z)
        for i, norm in relaxation.norms:
            own = relaxation.owner == i
            rates = norm.rates(np.maximum(n[own], 0), np.minimum(true[own], HUGE))
            by_cuts[own], by_branching[own] = rates * by_cuts[own], rates * by_branching[own]
        if relaxation.is_held.any():
            kept = (relaxation.is_held & (relaxation.totals(true) <= 1 + relaxation.slacks / 2))[relaxation.owner]
            by_cuts[kept] = by_branching[kept] = by_squares[kept] = 0
        slopes = np.minimum(s / g, 2 * np.sqrt((1 - np.minimum(shifts, 0)) / g))
        return Errors(by_cuts, by_branching, by_squares, slopes, true)


class Split(NamedTuple):
    """Split one term's P or N at a value. A dive takes the half above it if `upward`, or else the one below."""

    kind: int
    term: int
    at: float
    upward: bool = True


def is_wide(relaxation: Relaxation, box: Array) -> Array:
    wide = (relaxation.root[UPPER, G] > WIDE * relaxation.root[LOWER, G]) & (box[UPPER, G] > STILL_WIDE * box[LOWER, G])
    return wide | relaxation.has_free_volume


def choose(relaxation: Relaxation, box: Array, z: Array, errors: Errors) -> Split | None:
    """The split for the term with the largest error, or None if every error is below the LP's precision."""
    values, i = relaxation.read(z), int(errors.total.argmax())
    if errors.by_branching[i] <= tolerances.LP / 10 and errors.by_cuts[i] <= 10 * tolerances.PAD:
        return None
    low, high, p = max(box[LOWER, P, i], 0.0), box[UPPER, P, i], values[P, i]
    by_numerator = (
        errors.by_branching[i] > BY_NUMERATOR * errors.by_cuts[i] and tolerances.PAD * max(1.0, low) < high - low < HUGE
    )
    if by_numerator and not is_wide(relaxation, box)[i]:
        # Between the LP's numerator, where the split cures its error, and where √p is halfway.
        at = ((math.sqrt(low) + math.sqrt(high)) / 4 + math.sqrt(min(max(p, low), high)) / 2) ** 2
        return Split(P, i, at, p < at)
    low, high = box[:, N, i].tolist()
    if high - low <= tolerances.PAD / 10:
        return None
    between = (values[N, i] + errors.true[i]) / 2
    return Split(N, i, min(max(between, low + MARGIN * (high - low)), high - MARGIN * (high - low)), False)


def widest_ratio(box: Array) -> Split | None:
    """The split of a box whose LP gave no point to go by."""
    widths = box[UPPER, N] - box[LOWER, N]
    i = int(widths.argmax())
    return Split(N, i, float(box[:, N, i].mean())) if widths[i] > tolerances.HOLD else None
