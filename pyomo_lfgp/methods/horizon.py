"""What a search of an unbounded set knows about infinity.

In the Charnes–Cooper chart, the points with t = 0 are the ends of the set's rays. A term whose denominator grows along
a ray has a limit there. One whose denominator does not is 0/0, and depends only on where the ray starts. A ray may
start from any point, so together those terms are worth exactly the least that they add up to anywhere.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..sparse import Array


class Face(NamedTuple):
    """Some terms, a lower bound on their sum, and a point and values that reach it.

    They are 0/0 at the end of some ray, or nearly so where their denominators shrink together.
    """

    terms: Array
    bound: float
    point: Array
    values: Array


class Ray(NamedTuple):
    """The terms tend to `ends` along start + s · direction."""

    start: Array
    direction: Array
    ends: Array


class Singular(Exception):
    """The search has met faces that have no bounds yet. The argument lists each one's terms."""


class Horizon:
    """The faces met so far, and the ray whose limit, `value`, is the least."""

    def __init__(self) -> None:
        self.faces: dict[bytes, Face] = {}
        self.ray: Ray | None = None
        self.value = math.inf

    def add(self, face: Face) -> None:
        self.faces[face.terms.tobytes()] = face

    def is_known(self, singular: Array) -> bool:
        return not len(singular) or singular.tobytes() in self.faces

    def offer(self, start: Array, direction: Array, ends: Array, singular: Array) -> bool:
        """Keep a ray if its limit is the least so far. A face supplies the `singular` ends and the start."""
        if not self.is_known(singular):
            return False
        if len(singular):
            face = self.faces[singular.tobytes()]
            start, ends[singular] = face.point, face.values
        better = bool(ends.sum() < self.value)
        if better:
            self.ray, self.value = Ray(start, direction, ends), float(ends.sum())
        return better
