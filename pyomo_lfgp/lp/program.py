"""A program in the user's units: it scales for its back end, retries, and checks what comes back."""

from __future__ import annotations

import numpy as np

from .. import tolerances
from ..clock import Clock
from ..polyhedron import Polyhedron
from ..sparse import Array
from .backend import Backend, Gap, Solution, Status

ATTEMPTS = 3
EXACT = Gap()


class LP:
    """Rows that are added to or changed in `backend` directly may use only columns whose scale is 1."""

    def __init__(self, backend: Backend, clock: Clock) -> None:
        self.backend = backend
        self._clock = clock
        self._polyhedron: Polyhedron | None = None
        self._cost = np.empty(0)
        self._unit = 1.0

    @property
    def polyhedron(self) -> Polyhedron:
        assert self._polyhedron is not None, "load() comes first"
        return self._polyhedron

    def load(self, polyhedron: Polyhedron) -> None:
        if polyhedron is self._polyhedron:
            return
        self._polyhedron, self._cost = polyhedron, np.zeros(polyhedron.width)
        rows, scale, units = polyhedron.rows, polyhedron.scale, polyhedron.row_scale
        scaled = rows.holding(rows.value * scale[rows.col] / units[rows.row])
        ends = polyhedron.row_lower / units, polyhedron.row_upper / units
        bounds = polyhedron.lower / scale, polyhedron.upper / scale
        self.backend.load(Polyhedron(scaled, *ends, *bounds, polyhedron.integer, np.ones(len(scale))))

    def set_cost(self, cost: Array) -> None:
        """Costs are scaled up until the least is 1 or the greatest 1000, so that small ones are not lost."""
        scaled = cost * self.polyhedron.scale
        sizes = np.abs(scaled[self.polyhedron.lower != self.polyhedron.upper])
        largest = sizes.max(initial=0.0)
        self._unit = max(sizes[sizes > 0].min(), 1e-3 * largest) if largest else np.abs(scaled).max() or 1.0
        self._cost = scaled / self._unit
        self.backend.set_cost(self._cost)

    def solve(
        self, integer: bool = True, gap: Gap = EXACT, doubt_infeasible: bool = False, check: bool = True
    ) -> Solution:
        """Minimise, with retries. Raises `Stopped` if the clock stops it before it has an answer.

        With `doubt_infeasible`, INFEASIBLE comes back only if every attempt says so. With `check`, a point that breaks
        the polyhedron's rows counts as a failure.
        """
        integer = integer and self.polyhedron.discrete
        gap = Gap(gap.absolute / self._unit, gap.relative) if integer else EXACT
        failure = None
        for attempt in range(ATTEMPTS):
            self._clock.check()
            solution = self._attempt(integer, gap, attempt)
            if solution.found:
                solution = self._unscaled(solution, integer, check)
            if solution.status is Status.FAILED:
                failure = solution
            elif solution.status is not Status.INFEASIBLE or not doubt_infeasible:
                return solution
        self._clock.check()
        return solution if solution.status is Status.INFEASIBLE or failure is None else failure

    def duals(self) -> tuple[Array, Array] | None:
        """The magnitudes of the row duals in the user's units, and of the scaled duals of all rows and columns."""
        if (duals := self.backend.duals()) is None:
            return None
        return np.abs(duals[0]) * self._unit / self.polyhedron.row_scale, np.abs(np.concatenate(duals))

    def _attempt(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        try:
            solution = self.backend.solve(integer, gap, attempt)
            if solution.status is not Status.UNBOUNDED:
                return solution
            # Presolvers do not tell unbounded from infeasible, but a program without a cost cannot be unbounded.
            self.backend.set_cost(np.zeros(len(self._cost)))
            probe = self.backend.solve(integer, gap, attempt)
            self.backend.set_cost(self._cost)
        except KeyboardInterrupt:
            self._clock.interrupted = True
            return Solution(Status.FAILED)
        if probe.found:
            return solution if self._cost.any() else probe
        return probe._replace(status=Status.INFEASIBLE) if probe.status is Status.UNBOUNDED else probe

    def _unscaled(self, solution: Solution, integer: bool, check: bool) -> Solution:
        polyhedron = self.polyhedron
        x = solution.x * polyhedron.scale
        if integer:
            x = self._rounded(x)
        elif check:
            x = np.clip(x, polyhedron.lower, polyhedron.upper)
        if check and not polyhedron.holds(x):
            return Solution(Status.FAILED, detail="its point breaks a constraint")
        return Solution(solution.status, x, solution.value * self._unit, solution.bound * self._unit)

    def _rounded(self, x: Array) -> Array:
        """Make the integer columns whole. If rows feel that, solve for the other columns again."""
        polyhedron = self.polyhedron
        rounded = polyhedron.snapped(x)
        if (polyhedron.breaches(rounded) <= tolerances.ROUNDING).all():
            return rounded
        columns = np.flatnonzero(polyhedron.integer).tolist()
        for j in columns:
            self.backend.set_bounds(j, rounded[j], rounded[j])
        mended = self._attempt(False, EXACT, 0)
        for j in columns:
            self.backend.set_bounds(j, polyhedron.lower[j], polyhedron.upper[j])
        return polyhedron.snapped(mended.x * polyhedron.scale) if mended.found else rounded
