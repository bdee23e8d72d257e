"""A sum of ratios as the body of a goal or a constraint.

A goal's body gets a column v, and the goal becomes an affine goal on v, which every method takes. Two limits tie v to
the body: body ≥ v − a for a lower end and body ≤ v + b for an upper one. For a band, v aims at the end that is nearer
to 0, and a and b are the distances from there to the two ends. Otherwise they are 0. The least shortfall of v is then
the body's own, and a far end costs it no digits.

A constraint's body has a column too, for the excess that the search for a first point brings down to 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import tolerances
from .ratios import Ratios
from .sparse import Array


@dataclass(frozen=True, eq=False)
class Body:
    """lower ≤ Σ terms ≤ upper. The last term is affine, and has a place for `column`, with the coefficient 0."""

    name: str
    terms: Ratios
    lower: float
    upper: float
    column: int

    def at(self, x: Array) -> float:
        return float(self.terms.at(x).sum())

    def size(self, x: Array) -> float:
        return float(self.terms.size(x).sum())

    def shortfall(self, x: Array) -> float:
        return float(np.max([self.lower - self.at(x), self.at(x) - self.upper, 0.0]))

    def holds(self, x: Array) -> bool:
        return self.shortfall(x) <= tolerances.SUMMED * self.size(x)

    @property
    def signs(self) -> list[float]:
        """−1 if there is a lower end, and 1 if there is an upper one."""
        return [sign for sign, end in ((-1.0, self.lower), (1.0, self.upper)) if math.isfinite(end)]

    @property
    def aims(self) -> tuple[float, float]:
        """The ends of a goal's column."""
        return (min(self.lower, self.upper, key=abs),) * 2 if len(self.signs) == 2 else (self.lower, self.upper)

    def margin(self, sign: float) -> float:
        """How far the body may be from a goal's column, towards one of its ends."""
        return self.upper - self.aims[1] if sign > 0 else self.aims[0] - self.lower

    def signed(self, sign: float, coefficient: float) -> Ratios:
        """The terms of sign · body + coefficient · column."""
        terms = self.terms.times(sign)
        num, gross = (
            rows.holding(np.where(rows.col == self.column, value, rows.value))
            for rows, value in ((terms.num, coefficient), (terms.gross, abs(coefficient)))
        )
        return replace(terms, num=num, gross=gross)

    def column_at(self, value: float) -> float:
        """The best that a goal's column can be where the body has this value."""
        if len(self.signs) < 2:
            return value
        return min(max(self.aims[0], value - self.margin(1)), value + self.margin(-1))

    def invert(self, x: Array) -> Array:
        return self.settled(x, lenient=True)

    def settled(self, x: Array, lenient: bool = False) -> Array:
        """The point with a goal's column at the best value that the body allows.

        With `lenient`, a better value stays if the difference is within the precision to which sums are held.
        """
        value, here, (low, high) = self.column_at(self.at(x)), x[self.column], self.aims
        loss = max(low - value, value - high) - max(low - here, here - high)
        if math.isnan(value) or (lenient and 0 <= loss <= tolerances.LENIENCE * self.size(x)):
            return x
        x = x.copy()
        x[self.column] = value
        return x
