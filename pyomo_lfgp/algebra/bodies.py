"""A sum of ratios as the body of a goal or a constraint.

A goal's body gets a column v, and the goal becomes an affine goal on v, which every method takes. Two limits tie v to
the body: body ≥ v − w for a lower end and body ≤ v + w for an upper one. For a band, w is half its width and v aims at
its middle, and otherwise w is 0. The least shortfall of v is then the body's own.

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
    def half_width(self) -> float:
        return (self.upper - self.lower) / 2 if len(self.signs) == 2 else 0.0

    @property
    def aims(self) -> tuple[float, float]:
        """The ends of a goal's column."""
        return ((self.lower + self.upper) / 2,) * 2 if len(self.signs) == 2 else (self.lower, self.upper)

    def signed(self, sign: float, coefficient: float) -> Ratios:
        """The terms of sign · body + coefficient · column."""
        terms = self.terms.times(np.full(len(self.terms), sign))
        top, gross = (
            rows.holding(np.where(rows.col == self.column, value, rows.value))
            for rows, value in ((terms.top, coefficient), (terms.gross, abs(coefficient)))
        )
        return replace(terms, top=top, gross=gross)

    def settled(self, x: Array, only_better: bool = False) -> Array:
        """The point with a goal's column at the best value that the body allows, or at its own if that is better."""
        value, here, (low, high) = self.at(x), x[self.column], self.aims
        if len(self.signs) == 2:
            value = min(max(low, value - self.half_width), value + self.half_width)
        better = max(low - value, value - high) < max(low - here, here - high)
        if math.isnan(value) or (only_better and not better):
            return x
        x = x.copy()
        x[self.column] = value
        return x
