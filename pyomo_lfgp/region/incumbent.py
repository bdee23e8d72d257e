"""The incumbent of a minimisation. A stop is an exception, and whatever was found is already recorded here."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import tolerances
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from .estimate import Estimate
from .region import Region


class Incumbent(Estimate):
    """An estimate that takes only the points that its region accepts. One with a `label` shows in the log."""

    def __init__(self, region: Region, terms: Terms, combine: Callable[[Array], float], **fields: Any) -> None:
        is_sum = combine(np.ones(len(terms))) > 1  # as opposed to one term, or the largest of several
        searched = is_sum or (bool(region.held) and not terms.clipped)
        gap = region.gap / fields.get("power", 1)
        super().__init__(terms=terms, combine=combine, gap=gap, searched=searched, **fields)
        self.region, self.bound = region, 0.0 if terms.clipped else -math.inf

    def offer(self, x: Array) -> bool:
        """Keep a point if it is better by more than rounding."""
        x = self.region.plan(x)
        value = self.evaluate(x)
        return value + tolerances.CANCELLED * abs(value) < self.value and self.move(x)

    def move(self, x: Array) -> bool:
        """Keep a point even if it is no better. One that the region does not accept is kept only as the first."""
        x = self.region.plan(x)
        if len(self.point) and not self.region.accepts(x):
            return False
        self.point, self.value = x, self.evaluate(x)
        self._show()
        return True

    def prove(self, bound: float) -> None:
        """Record a bound. One above the value is kept as it is, so that the audit sees it."""
        self.bound = max(self.bound, bound)
        self._show()

    def withdraw(self) -> None:
        """Forget a bound that held only on a part of the region."""
        self.bound = -math.inf

    def approach(self, limit: float) -> None:
        """Record that the best value is this limit, which no point attains."""
        self.limit, self.bound = limit, min(self.bound, limit)

    def restate(self, terms: Terms) -> None:
        """Take fewer terms that have the same sum."""
        self.terms, self.searched = terms, self.searched and len(terms) > 1
        self.value = self.evaluate(self.point)

    def record(self, form: str, value: float, started: float, detail: str | float | None = None) -> None:
        self.steps.append((form, float(value), self.region.session.clock.elapsed - started, detail))

    def _show(self) -> None:
        if self.label and self.value < math.inf:
            self.region.session.log.show(self)
