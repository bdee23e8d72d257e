"""A function that is minimised, with its best point and bound so far, and the precision to which those are known."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .. import tolerances
from ..algebra.ratios import Terms
from ..algebra.sparse import Array

ROOMY = 0.005
"""A ceiling is roomy if its cap is above the optimum by more than this share of the cap."""


@dataclass(eq=False, kw_only=True)
class Estimate:
    """`combine` turns the values of `terms` into the function's. Users see `sense` · (that + `offset`) ** `power`.

    `limit` is set when the best value is approached but never attained, and is −∞ when the function is unbounded.
    `searched` says that its proof is a branch and bound, which knows values less well than one LP does. `steps` has
    the form, the value, the seconds and a detail of each subproblem that was solved.
    """

    terms: Terms
    combine: Callable[[Array], float]
    gap: float
    searched: bool
    label: str = ""
    sense: int = 1
    offset: float = 0.0
    power: int = 1
    point: Array = field(default_factory=lambda: np.empty(0))
    value: float = math.inf
    bound: float = -math.inf
    limit: float | None = None
    steps: list[tuple[str, float, float, str | float | None]] = field(default_factory=list)

    def evaluate(self, x: Array) -> float:
        if not (self.terms.parts.denominators(x) > 0).all():
            return math.inf
        return float(self.combine(self.terms.at(x)))

    def shown(self, value: float) -> float:
        """A value of the function as the user knows it."""
        return float(self.sense * (value + self.offset) ** self.power + 0.0)

    def shown_step(self, step: float) -> float:
        """How far a step up from the value moves the figure that the user knows."""
        return step if self.power == 1 else self.shown(self.value + step) - self.shown(self.value)

    def unshown(self, figure: float) -> float:
        """The value that the user knows by this figure."""
        return float((self.sense * figure) ** (1 / self.power) - self.offset)

    @property
    def noise(self) -> float:
        return self.noise_at(self.point)

    def noise_at(self, x: Array) -> float:
        """How well LPs can know the value near a point."""
        is_rough = self.searched or self.terms.parts.may_vanish
        return self.terms.noise(x) * (tolerances.HOLD / tolerances.LP if is_rough else 1)

    def drift(self, x: Array, cap: float) -> float:
        """By how much a later stage's point may overrun a cap on the value."""
        return max(self.gap * abs(cap), self.noise_at(x), 2 * len(self.terms.parts) * self.terms.noise(x))

    @property
    def tolerance(self) -> float:
        """The distance from the value to a bound that proves it."""
        return max(self.gap * abs(self.value), self.noise)

    @property
    def proven(self) -> bool:
        return self.value - self.bound <= self.tolerance

    @property
    def is_met(self) -> bool:
        """Whether the terms are shortfalls, and the point has none."""
        return self.terms.clipped and self.value == 0

    @property
    def relative_gap(self) -> float:
        value, bound = self.value**self.power, self.bound**self.power
        return max(value - bound, 0) / abs(value) if value else math.inf if bound < 0 else 0.0

    def unproven(self) -> "Estimate":
        """The same point, with only the bound that needs no proof."""
        return self.copy(bound=-self.offset if self.terms.clipped else -math.inf, limit=None)

    def copy(self, **changes: Any) -> "Estimate":
        """The estimate as it stands now, as a plain value."""
        return Estimate(**({name: getattr(self, name) for name in Estimate.__dataclass_fields__} | changes))


class Ceiling(NamedTuple):
    """The most that later stages may make a finished one's function. Their plans are checked against it."""

    function: Estimate
    cap: float

    @property
    def is_met(self) -> bool:
        return self.cap == 0 and self.function.terms.clipped

    @property
    def is_roomy(self) -> bool:
        """Whether it is an objective's, and has a tolerance that lets later stages move far from its optimum."""
        return not self.function.terms.clipped and self.cap - self.function.value > ROOMY * abs(self.cap)

    def is_kept(self, x: Array) -> bool:
        """Met goals must stay met; others may drift within the gap."""
        function, parts = self.function, self.function.terms.parts
        if self.is_met:
            return not function.combine(1.0 * ~(parts.at(x) <= tolerances.LP * parts.size(x)))
        return function.evaluate(x) <= self.cap + function.drift(x, self.cap)
