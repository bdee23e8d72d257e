"""A program in the user's units: it scales for its back end, retries, and checks what comes back."""

from collections.abc import Mapping

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, sums
from ..clock import Clock
from .backend import EXACT, Backend, Gap, Solution, Status

ATTEMPTS = 3
MAX_SPLITS = 100
ANY = 1e19
"""A value that every point beats."""
LONG = 2000
"""With more rows and columns than this, an LP takes long enough to be asked for sparingly."""
CALL, PIVOT, SETUP = 3e-4, 1.5e-8, 0.02
"""The work of a solve, of a pivot for each row and column, and of setting up a MILP: about seconds on a usual core."""

Bounds = Mapping[int, tuple[float, float]]


class LP:
    """Rows that are added to or changed in `backend` directly may use only columns whose scale is 1."""

    def __init__(self, backend: Backend, clock: Clock) -> None:
        self.backend = backend
        self.clock = clock
        self._polyhedron: Polyhedron | None = None
        self._cost = np.empty(0)
        self._unit, self._splits = 1.0, 0
        self._narrowed: Bounds = {}

    @property
    def polyhedron(self) -> Polyhedron:
        assert self._polyhedron is not None, "load() comes first"
        return self._polyhedron

    @property
    def is_long(self) -> bool:
        return self.polyhedron.width + self.polyhedron.height > LONG

    def load(self, polyhedron: Polyhedron) -> None:
        if polyhedron is self._polyhedron:
            return
        self._narrowed = {}
        self._polyhedron, self._cost = polyhedron, np.zeros(polyhedron.width)
        rows, scale, units = polyhedron.rows, polyhedron.scale, polyhedron.row_scale
        scaled = rows.holding(rows.value * scale[rows.col] / units[rows.row])
        ends = polyhedron.row_lower / units, polyhedron.row_upper / units
        bounds = polyhedron.lower / scale, polyhedron.upper / scale
        self.backend.load(
            Polyhedron(scaled, *ends, *bounds, polyhedron.integer, np.ones(len(scale)), polyhedron.row_size)
        )

    def narrow(self, bounds: Bounds) -> None:
        """Give some integer columns other bounds, and all the rest their own again."""
        polyhedron = self.polyhedron
        for j in self._narrowed.keys() - bounds.keys():
            self.backend.set_bounds(j, polyhedron.lower[j], polyhedron.upper[j])
        for j, ends in bounds.items():
            if self._narrowed.get(j) != ends:
                self.backend.set_bounds(j, *ends)
        self._narrowed = bounds

    def set_cost(self, cost: Array) -> None:
        """Costs are scaled up until the least is 1 or the greatest 1000, so that small ones are not lost."""
        scaled = cost * self.polyhedron.scale
        sizes = np.abs(scaled[self.polyhedron.lower != self.polyhedron.upper])
        largest = sizes.max(initial=0.0)
        self._unit = max(sizes[sizes > 0].min(), 1e-3 * largest) if largest else np.abs(scaled).max() or 1.0
        self._cost = scaled / self._unit
        self.backend.set_cost(self._cost)

    def solve(
        self,
        integer: bool = True,
        gap: Gap = EXACT,
        doubt_infeasible: bool = False,
        check: bool = True,
        attempts: int = ATTEMPTS,
        start: Array | None = None,
        pointless: bool = False,
    ) -> Solution:
        """Minimise, with retries. Raises `Stopped` if the clock stops it before it has an answer.

        UNBOUNDED comes back only if a second attempt confirms it, and with `doubt_infeasible` INFEASIBLE only if every
        attempt says so. With `check`, a point that breaks the polyhedron's rows counts as a failure. A MILP may
        begin at the integers of `start`. With `pointless`, one that is stopped before it has a point is PARTIAL too.
        """
        integer = integer and self.polyhedron.discrete
        gap = gap._replace(absolute=gap.absolute / self._unit, enough=gap.enough / self._unit) if integer else EXACT
        failure = None
        for attempt in range(attempts):
            self.clock.check()
            if integer and start is not None and not attempt:
                self.backend.suggest(np.append(start, np.full(self.polyhedron.width - len(start), np.nan)))
            solution = self._attempt(integer, gap, attempt)
            if integer and not solution.found and (solution.status is Status.PARTIAL or solution.bound > -np.inf):
                if pointless:
                    return Solution(Status.PARTIAL, bound=solution.bound * self._unit)
                if gap.nodes is not None and not self.clock.stopped:
                    solution = self._attempt(integer, gap._replace(nodes=None, enough=ANY), attempt)
                if solution.status is Status.PARTIAL and not solution.found:
                    solution = Solution(
                        Status.FAILED, detail="it stopped at one of its limits before it had a solution"
                    )
            if solution.found and integer:
                self._splits = 0
                solution = self._whole(solution, gap, attempt, self._narrowed)
            if solution.found:
                solution = self._unscaled(solution, check)
            if solution.status is Status.UNBOUNDED and (not attempt or self._is_boxed()):
                solution = Solution(Status.FAILED, detail="it called a program unbounded that may not be")
            if solution.status is Status.FAILED:
                failure = solution
            elif solution.status is not Status.INFEASIBLE or not doubt_infeasible:
                return solution
        self.clock.check()
        return solution if solution.status is Status.INFEASIBLE or failure is None else failure

    def duals(self) -> tuple[Array, Array] | None:
        """The magnitudes of the row duals in the user's units, and of the scaled duals of all rows and columns."""
        if (duals := self.backend.duals()) is None:
            return None
        return np.abs(duals[0]) * self._unit / self.polyhedron.row_scale, np.abs(np.concatenate(duals))

    def prices(self) -> Array | None:
        """The rate at which the last LP's value changes with each of the polyhedron's rows, in the user's units."""
        if (duals := self.backend.duals()) is None:
            return None
        return duals[0][: self.polyhedron.height] * self._unit / self.polyhedron.row_scale

    def _is_boxed(self) -> bool:
        """Whether the columns' own bounds keep the cost from falling for ever."""
        ends = np.where(self._cost > 0, self.polyhedron.lower, self.polyhedron.upper)
        return bool(np.isfinite(ends[self._cost != 0]).all())

    def _attempt(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        try:
            solution = self.backend.solve(integer, gap, attempt)
            size = (self.polyhedron.width + self.polyhedron.height + LONG / 2) ** 0.75 * 7
            self.clock.work += CALL + PIVOT * size * (solution.pivots * (1 + 5 * integer) + 10) + SETUP * integer
            if solution.status is not Status.UNBOUNDED:
                return solution
            # Presolvers do not tell unbounded from infeasible, but a program without a cost cannot be unbounded.
            self.backend.set_cost(np.zeros(len(self._cost)))
            probe = self.backend.solve(integer, gap, attempt)
            self.backend.set_cost(self._cost)
        except KeyboardInterrupt:
            self.clock.interrupted = True
            return Solution(Status.FAILED)
        if probe.found:
            return solution if self._cost.any() else probe
        return Solution(Status.INFEASIBLE) if probe.status is Status.UNBOUNDED else probe._replace(bound=-np.inf)

    def _unscaled(self, solution: Solution, check: bool) -> Solution:
        polyhedron = self.polyhedron
        x = solution.x * polyhedron.scale
        if check:
            x = np.clip(x, polyhedron.lower, polyhedron.upper)
            if not polyhedron.holds(x):
                return Solution(Status.FAILED, detail="its solution breaks a constraint")
        return Solution(solution.status, x, solution.value * self._unit, solution.bound * self._unit)

    def _whole(self, solution: Solution, gap: Gap, attempt: int, bounds: Bounds) -> Solution:
        """A MILP's solution with exactly whole numbers in the integer columns.

        A subsolver takes a value near a whole number as whole, which a big M turns into a real breach. If solving for
        the other columns again does not mend that for free, the search goes on here, around the column at fault.
        """
        polyhedron = self.polyhedron
        x = polyhedron.snapped(solution.x * polyhedron.scale)
        breaches, rounded = polyhedron.breaches(x), solution._replace(x=x / polyhedron.scale)
        if (breaches <= tolerances.ROUNDING).all():
            return rounded
        fixed = {j: (x[j], x[j]) for j in np.flatnonzero(polyhedron.integer).tolist()}
        mended = self._within(fixed, False, EXACT, attempt)
        slack = max(gap.absolute, gap.relative * abs(solution.value), tolerances.LP * max(1.0, abs(solution.value)))
        if mended.found and mended.value <= solution.value + slack:
            return solution._replace(x=mended.x, value=mended.value, bound=min(solution.bound, mended.value))
        rows = polyhedron.rows
        blame = sums(rows.col, np.abs(rows.value) * breaches[rows.row] / polyhedron.row_scale[rows.row], len(x))
        blame *= polyhedron.integer
        blame[[j for j, (low, high) in bounds.items() if low == high]] = 0
        if not blame.any() or self._splits >= MAX_SPLITS or solution.status is Status.PARTIAL:
            return solution._replace(x=mended.x, value=mended.value) if mended.found else rounded
        self._splits += 1
        j = int(blame.argmax())
        low, high = bounds.get(j, (polyhedron.lower[j], polyhedron.upper[j]))
        parts = []
        for ends in ((x[j], x[j]), (low, x[j] - 1), (x[j] + 1, high)):
            if ends[0] <= ends[1]:
                part = self._within({**bounds, j: ends}, True, gap, attempt)
                parts.append(self._whole(part, gap, attempt, {**bounds, j: ends}) if part.found else part)
        parts = [part for part in parts if part.status is not Status.INFEASIBLE]
        best = min(parts, key=lambda part: part.value, default=Solution(Status.INFEASIBLE))
        return best._replace(bound=max(solution.bound, min((part.bound for part in parts), default=-np.inf)))

    def _within(self, bounds: Bounds, integer: bool, gap: Gap, attempt: int) -> Solution:
        """One attempt with other bounds on some integer columns."""
        before = self._narrowed
        self.narrow(bounds)
        solution = self._attempt(integer, gap, attempt)
        self.narrow(before)
        return solution
