"""A program in the user's units: it scales for its back end, retries, and checks what comes back."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, padded, sums
from ..clock import Clock
from .backend import EXACT, LENIENT, PLAIN, Backend, Gap, Solution, Status
from .certificates import FAR_OUT, clearly_priced, duality_gap, is_ray, recession_cone

ATTEMPTS = 3
MAX_SPLITS = 100
ANY = 1e19
"""A value that every point beats."""
CALL, PIVOT, SETUP = 3e-4, 1.5e-8, 0.02
"""The work of a solve, of a pivot for each row and column, and of setting up a MILP: about seconds on a usual core."""
NODE, HARDER = 20, 4.0
"""Where work is rationed, a MILP's node counts as so many pivots. Its root cannot be limited, so it is not begun
without the second multiple of the dearest one's work: a later MILP is slowed by the earlier costs in its rows."""
REMOTE = 1e6
"""A bound this many times its column's scale is left out until a solution needs it. An LP may rest a column on either
of its bounds, and the digits of a point would be lost in such a one."""
COST_RANGE = 1e3
CRUMB = 1e-13
"""A scaled value below this is the rounding of a 0."""
MAGNIFY, MOST_MAGNIFIED = 2.0**10, 2.0**20
"""The step by which a cost is magnified to tighten the subsolver's dual tolerance, and the most in all."""
TINY, FAINT, FEW_NODES = 200, 1e-6, 20
"""A MILP's bound is cross-checked if it has so few rows and columns, or a continuous column with so small a scaled
coefficient. That takes at most so many nodes."""

Bounds = Mapping[int, tuple[float, float]]


def has_remote_bounds(polyhedron: Polyhedron) -> bool:
    return bool(_remote_ends(polyhedron).any())


def _remote_ends(polyhedron: Polyhedron) -> Array:
    ends = np.array([-polyhedron.lower, polyhedron.upper]) / polyhedron.scale
    return ~polyhedron.integer & (ends >= REMOTE) & (ends < np.inf)


class LP:
    def __init__(self, backend: Backend, clock: Clock) -> None:
        self._backend, self.clock, self.warm = backend, clock, backend.warm
        self._polyhedron: Polyhedron | None = None
        self._scaled: Polyhedron | None = None
        """What the back end holds, until that is edited."""
        self._cost, self._remote, self._has_remote = np.empty(0), np.empty(0, int), False
        self._unit, self._magnified, self._splits = 1.0, 1.0, 0
        self._narrowed: Bounds = {}
        self._dearest = 0.0
        """The most work that one MILP has taken."""

    @property
    def edit(self) -> Backend:
        """The back end, to change in place. Rows that are added or changed are in its scaled columns."""
        self._scaled = None
        return self._backend

    @property
    def polyhedron(self) -> Polyhedron:
        assert self._polyhedron is not None, "load() comes first"
        return self._polyhedron

    def load(self, polyhedron: Polyhedron) -> None:
        if polyhedron is self._polyhedron:
            return
        self._narrowed = {}
        self._polyhedron, self._cost = polyhedron, np.zeros(polyhedron.width)
        rows, scale, units = polyhedron.rows, polyhedron.scale, polyhedron.row_scale
        scaled = rows.holding(rows.value * scale[rows.col] / units[rows.row])
        ends = polyhedron.row_lower / units, polyhedron.row_upper / units
        bounds = polyhedron.lower / scale, polyhedron.upper / scale
        self._scaled = Polyhedron(scaled, *ends, *bounds, polyhedron.integer, np.ones(len(scale)), polyhedron.row_size)
        low, high = _remote_ends(polyhedron)
        self._remote, self._has_remote = np.flatnonzero(low | high), bool((low | high).any())
        lower, upper = np.where(low, -np.inf, bounds[0]), np.where(high, np.inf, bounds[1])
        self._backend.load(replace(self._scaled, lower=lower, upper=upper) if len(self._remote) else self._scaled)

    def forget(self) -> None:
        """Have a long LP start afresh. Presolve and the dual simplex method then beat the way from a distant basis."""
        if self._polyhedron is not None and self._polyhedron.is_long:
            self._backend.forget()

    def narrow(self, bounds: Bounds) -> None:
        """Give some integer columns other bounds, and all the rest their own again."""
        polyhedron, scale = self.polyhedron, self.polyhedron.scale  # a relaxation may have scaled them
        for j in self._narrowed.keys() - bounds.keys():
            self._backend.set_bounds(j, polyhedron.lower[j] / scale[j], polyhedron.upper[j] / scale[j])
        for j, ends in bounds.items():
            if self._narrowed.get(j) != ends:
                self._backend.set_bounds(j, ends[0] / scale[j], ends[1] / scale[j])
        self._narrowed = bounds

    def set_cost(self, cost: Array) -> None:
        """Costs are scaled up until the least is 1 or the greatest `COST_RANGE`, so that small ones are not lost."""
        scaled = cost * self.polyhedron.scale
        sizes = np.abs(scaled[self.polyhedron.lower != self.polyhedron.upper])
        largest = sizes.max(initial=0.0)
        self._unit = max(sizes[sizes > 0].min(), largest / COST_RANGE) if largest else np.abs(scaled).max() or 1.0
        self._cost, self._magnified = scaled / self._unit, 1.0
        self._backend.set_cost(self._cost)

    def minimize(self, polyhedron: Polyhedron, cost: Array, **how: Any) -> Solution:
        """Load a program, and `solve` it. The cost may leave out its last columns."""
        self.load(polyhedron)
        self.set_cost(padded(cost, polyhedron.width))
        return self.solve(**how)

    def solve(
        self,
        integer: bool = True,
        gap: Gap = EXACT,
        doubt_infeasible: bool = False,
        check: bool = True,
        attempts: int = ATTEMPTS,
        start: Array | None = None,
        allow_no_incumbent: bool = False,
    ) -> Solution:
        """Minimise, with retries. Raises `Stopped` if the clock stops it before it has an answer.

        An LP's bound is checked against its duals, and a MILP's against the points found. UNBOUNDED needs a ray, and
        with `doubt_infeasible` INFEASIBLE comes back only if every attempt says so. With `check`, a point that breaks
        the polyhedron's rows counts as a failure. A MILP may begin at the integers of `start`. With
        `allow_no_incumbent`, one that is stopped before it has a point is PARTIAL too.
        """
        integer = integer and self.polyhedron.discrete
        gap = gap.in_units(self._unit) if integer else EXACT
        failure = None
        for attempt in range(attempts):
            self.clock.check()
            if attempt == PLAIN and integer and failure is None and self.polyhedron.is_long:
                continue  # that attempt has no presolve, without which a long MILP may never be refuted again
            if integer and start is not None and not attempt:
                self._backend.suggest(padded(start, self.polyhedron.width, np.nan))
            solution = self._attempt(integer, gap, attempt) if integer else self._certified(attempt)
            while integer and solution.status is Status.OPTIMAL and self._hides_costs(solution):
                self._magnify()
                gap = gap.in_units(1 / MAGNIFY)
                self._backend.suggest(solution.x)
                solution = self._attempt(integer, gap, attempt)
            if integer and not attempt and solution.status is Status.OPTIMAL:
                solution = self._cross_checked(solution, gap)
            if integer and not solution.found and (solution.status is Status.PARTIAL or solution.bound > -np.inf):
                if allow_no_incumbent:
                    return Solution(Status.PARTIAL, bound=solution.bound * self._unit)
                if gap.nodes is not None and not self.clock.stopped:
                    solution = self._attempt(integer, gap._replace(nodes=None, enough=ANY), attempt)
                if solution.status is Status.PARTIAL and not solution.found:
                    solution = Solution(
                        Status.FAILED, detail="it stopped at one of its limits before it had a solution"
                    )
            if solution.found and self._is_inconsistent(solution):
                solution = Solution(Status.FAILED, detail="its value or its bound does not fit its own solution")
            if solution.found and integer:
                self._splits = 0
                solution = self._whole(solution, gap, attempt, self._narrowed)
            if solution.found:
                solution = self._unscaled(solution, check)
            if solution.status is Status.UNBOUNDED and not self._is_unbounded(attempt):
                solution = Solution(Status.FAILED, detail="it called a program unbounded that may not be")
            if solution.status is Status.FAILED:
                failure = solution
            elif solution.status is not Status.INFEASIBLE or not doubt_infeasible:
                return solution
        self.clock.check()
        return solution if solution.status is Status.INFEASIBLE or failure is None else failure

    def duals(self) -> tuple[Array, Array] | None:
        """The magnitudes of the row duals in the user's units, and of the scaled duals of all rows and columns."""
        if (duals := self._backend.duals()) is None:
            return None
        scaled = np.abs(np.concatenate(duals)) / self._magnified
        return np.abs(duals[0]) * self._unit / self.polyhedron.row_scale, scaled

    def priced(self) -> tuple[Array, Array] | None:
        """Marks the rows and the columns whose duals in the last LP are clearly not 0."""
        if self._scaled is None or (duals := self._backend.duals()) is None:
            return None
        return clearly_priced(self._scaled, self._cost / self._magnified, duals[0] / self._magnified)

    def prices(self) -> Array | None:
        """The rate at which the last LP's value changes with each of the polyhedron's rows, in the user's units."""
        if (duals := self._backend.duals()) is None:
            return None
        return duals[0][: self.polyhedron.height] * self._unit / self.polyhedron.row_scale

    def _certified(self, attempt: int) -> Solution:
        """An LP's solution. While its duals leave a gap, it is solved again with the cost magnified.

        A value that stands at the most magnification has met a dual tolerance near the rounding of the cost, so what
        is left of the gap is rounding in the duals.
        """
        solution = self._attempt(False, EXACT, attempt)
        while solution.found and self._magnified < MOST_MAGNIFIED and self._leaves_gap(solution):
            self._magnify()
            solution = self._attempt(False, EXACT, attempt)
        return solution

    def _magnify(self) -> None:
        self._cost, self._unit = self._cost * MAGNIFY, self._unit / MAGNIFY
        self._magnified *= MAGNIFY
        self._backend.set_cost(self._cost)

    def _hides_costs(self, solution: Solution) -> bool:
        """No dual checks a MILP. If the large costs play no part in its optimum, it must be able to see the small."""
        sizes = np.abs(self._cost[1:])
        is_faint = self._magnified < MOST_MAGNIFIED and ((sizes > 0) & (sizes < FAINT)).any()
        return bool(is_faint and sizes @ np.abs(solution.x[1:]) < 1)

    def _leaves_gap(self, solution: Solution) -> bool:
        """A program that was edited is fetched, and checked, only if its duals are doubtful or its point far out."""
        program = None if self._narrowed else self._scaled
        is_trusted = program is None and not solution.doubtful and np.abs(solution.x).max() < FAR_OUT
        if is_trusted or (duals := self._backend.duals()) is None:
            return solution.doubtful
        gap = duality_gap(program or self._backend.program(), self._cost, solution.x, duals[0])
        return gap > tolerances.LP * float(np.abs(self._cost) @ np.abs(solution.x))

    def _is_inconsistent(self, solution: Solution) -> bool:
        """Whether the value is not the point's, or the bound is above it."""
        value, size = float(self._cost @ solution.x), float(np.abs(self._cost) @ np.abs(solution.x)) + self._magnified
        return not max(abs(solution.value - value), solution.bound - value) <= tolerances.FEASIBLE * size

    def _cross_checked(self, solution: Solution, gap: Gap) -> Solution:
        """A small MILP's optimum, or another attempt's if a few nodes of that give a true point below its bound.

        At tight tolerances HiGHS loses an optimum now and then, and so does its presolve beside a faint coefficient.
        """
        scaled = self._scaled
        if scaled is None or scaled.is_long or not self.warm or not self._cost.any():
            return solution
        sizes = np.abs(scaled.rows.value[(scaled.rows.col > 0) & ~scaled.integer[scaled.rows.col]])
        others = [LENIENT] * (scaled.size <= TINY) + [PLAIN] * bool((sizes[sizes > 0] < FAINT).any())
        below = solution.bound - tolerances.FEASIBLE * max(1.0, abs(solution.bound))
        for attempt in others:
            other = self._attempt(True, gap._replace(nodes=FEW_NODES), attempt)
            if other.found and other.value < below:
                exact = self._with_integers_of(np.round(other.x), 0)
                if exact.found and exact.value < below:
                    return self._attempt(True, gap, attempt)
        return solution

    def _with_integers_of(self, x: Array, attempt: int) -> Solution:
        fixed = {j: (x[j], x[j]) for j in np.flatnonzero(self.polyhedron.integer).tolist()}
        return self._within(fixed, False, EXACT, attempt)

    def _is_unbounded(self, attempt: int) -> bool:
        """Look for a ray and check it. A program that was edited takes a second attempt's word."""
        if self._scaled is None or self._narrowed:
            return attempt > 0
        cone = recession_cone(self._scaled)
        self._backend.load(cone)
        self._backend.set_cost(self._cost)
        ray = self._run(False, EXACT, attempt)
        self._backend.load(self._scaled)
        self._backend.set_cost(self._cost)
        return ray.found and is_ray(cone, self._cost, ray.x)

    def _attempt(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        solution = self._confirmed(integer, gap, attempt)
        if len(self._remote) and self._needs_remote_bounds(solution):
            own = self.polyhedron
            for j in self._remote.tolist():
                self._backend.set_bounds(j, own.lower[j] / own.scale[j], own.upper[j] / own.scale[j])
            self._remote = np.empty(0, int)
            solution = self._confirmed(integer, gap, attempt)
        if solution.status is not Status.UNBOUNDED:
            return solution
        # Presolvers do not tell unbounded from infeasible, but a program without a cost cannot be unbounded.
        probe = self._without_cost(integer, gap, attempt)
        if probe.found:
            return solution if self._cost.any() else probe
        return Solution(Status.INFEASIBLE) if probe.status is Status.UNBOUNDED else probe._replace(bound=-np.inf)

    def _confirmed(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        """HiGHS can call a MILP infeasible whose cost only leads out of range, as to a remote bound."""
        solution = self._run(integer, gap, attempt)
        is_doubted = integer and self._has_remote and solution.status is Status.INFEASIBLE and self._cost.any()
        if is_doubted and self._without_cost(integer, gap, attempt).found:
            return Solution(Status.FAILED, detail="it called a feasible program infeasible")
        return solution

    def _without_cost(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        self._backend.set_cost(np.zeros(len(self._cost)))
        probe = self._run(integer, gap, attempt)
        self._backend.set_cost(self._cost)
        return probe

    def _needs_remote_bounds(self, solution: Solution) -> bool:
        """Without them the program is a relaxation, so a bound or "infeasible" stands, and a point that keeps them."""
        if not solution.found:
            return solution.status in (Status.UNBOUNDED, Status.FAILED)
        return bool((np.abs(solution.x[self._remote]) >= REMOTE).any())

    def _run(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        size = (self.polyhedron.size + 1000) ** 0.75 * 7  # fitted to timings, as below
        per_pivot, left, own = PIVOT * size * (1 + 5 * integer), self.clock.work_left, gap
        if integer and HARDER * self._dearest > left:
            self.clock.exhaust()
            return Solution(Status.FAILED)
        if left < np.inf:
            most = int(max(left, 0) / per_pivot / (NODE if integer else 1)) + 1
            own = gap._replace(nodes=min(most, most if gap.nodes is None else gap.nodes), pivots=most)
        try:
            solution = self._backend.solve(integer, own, attempt)
        except KeyboardInterrupt:
            self.clock.interrupt()
            return Solution(Status.FAILED)
        self.clock.charge(work := CALL + per_pivot * solution.pivots + 10 * PIVOT * size + SETUP * integer)
        self._dearest = max(self._dearest, work * integer)
        if solution.status is Status.PARTIAL and own.nodes != gap.nodes and not solution.value < gap.enough:
            self.clock.exhaust()
        return solution

    def _unscaled(self, solution: Solution, check: bool) -> Solution:
        polyhedron = self.polyhedron
        x = solution.x * polyhedron.scale
        if check:
            x = np.clip(x * (np.abs(solution.x) > CRUMB), polyhedron.lower, polyhedron.upper)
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
        if (breaches <= tolerances.ROUNDING).all() and not polyhedron.broken(x).any():
            return rounded
        mended = self._with_integers_of(x, attempt)
        slack = max(gap.allowed(solution.value), tolerances.LP * max(1.0, abs(solution.value)))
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
