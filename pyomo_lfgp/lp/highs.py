"""HiGHS in process, warm-started from one program to the next."""

from collections.abc import Mapping, Sequence
from typing import Any

import highspy
import numpy as np

from .. import tolerances
from ..algebra.polyhedron import LONG, Polyhedron
from ..algebra.sparse import Array, Rows
from ..clock import Clock
from ..errors import OptionError
from .backend import LENIENT, PLAIN, Gap, Solution, Status
from .cold_start import cold_start
from .watchdog import WIDE, run_watched

MODEL = highspy.HighsModelStatus
STATUSES = {
    MODEL.kOptimal: Status.OPTIMAL,
    MODEL.kInfeasible: Status.INFEASIBLE,
    MODEL.kUnbounded: Status.UNBOUNDED,
    MODEL.kUnboundedOrInfeasible: Status.UNBOUNDED,
}
EARLY = (MODEL.kTimeLimit, MODEL.kInterrupt, MODEL.kSolutionLimit, MODEL.kObjectiveTarget)
HUGE = 30_000
"""With more columns than this, the primal simplex method is slow even after a change of cost."""
FLAT = 4
"""So it is in a long LP with this many times as many columns as rows, such as the pieces of a separable cost."""
STEP = 200
"""About how many pivots a step of the interior point method is worth."""
EDGE_WEIGHTS, STEEPEST = "simplex_dual_edge_weight_strategy", 2

MAX_SWITCH = 1e14
"""HiGHS divides a MILP's row by its largest continuous coefficient. If an integer's then reaches 1e15, its own LP
solver rejects the model, and version 1.16 crashes. So a MILP with a ratio above this fails without being run."""
WIDE_RANGE = 1e9
"""Presolve may bring such a ratio about. If a MILP's coefficients span this much, it is presolved once to find out."""

FIXED = {"output_flag": False, "small_matrix_value": 1e-12}
FIRST = {
    "primal_feasibility_tolerance": tolerances.LP,
    "dual_feasibility_tolerance": tolerances.LP,
    "mip_feasibility_tolerance": tolerances.LP,
    "simplex_strategy": 0,  # primal simplex after a change of cost, dual after a change of rows
    EDGE_WEIGHTS: 1,  # Devex: steepest edge would start over after each change of a row
    "simplex_scale_strategy": 0,  # the program is scaled already
    "mip_heuristic_run_feasibility_jump": False,
}
CAUTIOUS = FIRST | {"simplex_strategy": 1, EDGE_WEIGHTS: -1, "simplex_scale_strategy": 2}
WIDER = CAUTIOUS | {f"{kind}_feasibility_tolerance": tolerances.FEASIBLE for kind in ("primal", "dual", "mip")}
ATTEMPTS = {0: FIRST, PLAIN: CAUTIOUS, LENIENT: WIDER}
SMALL = 600
BY_SIZE = {
    "mip_allow_restart": (LONG, False, True),
    "mip_heuristic_run_rens": (LONG, False, True),
    "mip_heuristic_run_root_reduced_cost": (LONG, False, True),
    "mip_pool_soft_limit": (SMALL, 20, 10_000),
    "mip_lp_age_limit": (SMALL, 3, 10),
}
"""Up to so many rows and columns, a MILP's first attempt gets the first value: it ends before HiGHS's default pays."""


class HighsBackend:
    warm = True

    def __init__(self, options: Mapping[str, Any], clock: Clock) -> None:
        self._highs = highspy.Highs()
        self._clock = clock
        self._options: dict[str, Any] = {}
        self._fixed: Mapping[str, Any] = {}
        self._mode: tuple[bool, Gap, int] | None = None
        self._columns, self._integer = np.empty(0, np.int32), np.empty(0, bool)
        self._is_long = self._listening = self._wide = self._is_risky = False
        self._loaded: Polyhedron | None = None
        """The program as it was loaded. Only rows that were added later are ever changed."""
        self._set(FIXED)
        for key, value in options.items():
            if self._highs.setOptionValue(key, value) == highspy.HighsStatus.kError:
                raise OptionError(f"HiGHS rejects the subsolver option {key}={value!r}. See HiGHS's list of options.")
        self._fixed, self._start = options, np.empty(0)
        self._patience = float(self._highs.getOptionValue("time_limit")[1])
        """The user's own limit on each subproblem."""

    def load(self, polyhedron: Polyhedron) -> None:
        highs, width, height = self._highs, polyhedron.width, polyhedron.height
        basis, shape = highs.getBasis(), (highs.getNumCol(), highs.getNumRow())
        rows = polyhedron.rows
        order = rows.row.argsort(kind="stable")
        highs.passModel(
            *(width, height, len(order), int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(np.zeros(width), polyhedron.lower, polyhedron.upper, polyhedron.row_lower, polyhedron.row_upper),
            *(_starts(rows), rows.col[order], rows.value[order], polyhedron.integer),
        )
        self._columns, self._integer = np.arange(width, dtype=np.int32), polyhedron.integer
        self._wide = bool((polyhedron.upper - polyhedron.lower > WIDE)[polyhedron.integer].any())
        self._is_risky = polyhedron.discrete and _has_wide_range(rows)
        self._is_long, self._mode, self._start = polyhedron.is_long, None, np.empty(0)
        self._loaded = polyhedron
        if basis.valid and height:
            if shape != (width, height):
                # Programs share their first rows and columns. HiGHS mends a basis that is marked as alien.
                kinds = highspy.HighsBasisStatus
                basis.col_status = (basis.col_status + [kinds.kNonbasic] * (width - shape[0]))[:width]
                basis.row_status = (basis.row_status + [kinds.kBasic] * (height - shape[1]))[:height]
            basis.alien = True
            highs.setBasis(basis)

    def forget(self) -> None:
        self._highs.clearSolver()

    def set_cost(self, cost: Array) -> None:
        self._highs.changeColsCost(len(cost), self._columns, cost)

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(column, lower, upper)

    def set_row(self, row: int, columns: Sequence[int], values: Sequence[float], upper: float) -> None:
        for column, value in zip(columns, values, strict=True):
            self._highs.changeCoeff(row, column, value)
        self._highs.changeRowBounds(row, -highspy.kHighsInf, upper)

    def add_rows(self, rows: Rows, upper: Array) -> None:
        lower = np.full(rows.height, -np.inf)
        self._highs.addRows(rows.height, lower, upper, len(rows.value), _starts(rows), rows.col, rows.value)

    def drop_rows(self, rows: Array) -> None:
        self._highs.deleteRows(len(rows), rows)

    def suggest(self, x: Array) -> None:
        self._start = x

    def solve(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        highs = self._highs
        if attempt:
            basis = highs.getBasis()
            highs.clearSolver()
            if attempt == PLAIN and self._is_long and not integer and basis.valid:
                highs.setBasis(basis)  # with neither presolve nor a basis, a long LP takes many times as long
        if self._mode != (integer, gap, attempt) or attempt:
            self._mode = integer, gap, attempt
            presolve = (integer or self._is_long) != (attempt == PLAIN)
            chosen = {"presolve": "on" if presolve else "off", "solve_relaxation": not integer, "solver": "choose"}
            # The dual simplex method flips many bounds in one pivot.
            flips = len(self._columns) > HUGE or (
                self._is_long and len(self._columns) > FLAT * highs.getNumRow() > LONG
            )
            self._set(ATTEMPTS[attempt] | chosen | ({"simplex_strategy": 1} if flips else {}))
            size = highs.getNumCol() + highs.getNumRow()
            is_retry = attempt and gap.nodes is None  # a few nodes that only check a bound need no more
            self._set({key: usual if is_retry or size > most else own for key, (most, own, usual) in BY_SIZE.items()})
            # The simplex method can cycle; this many pivots end that, and the next attempt goes another way.
            pivots = 2000 + 10 * size
            pivots = highspy.kHighsIInf if attempt == LENIENT else pivots
            self._set({"simplex_iteration_limit": highspy.kHighsIInf if integer else min(pivots, gap.pivots or pivots)})
            self._set({"mip_abs_gap": gap.absolute, "mip_rel_gap": gap.relative, "objective_target": gap.enough})
            self._set({"mip_max_nodes": highspy.kHighsIInf if gap.nodes is None else gap.nodes})
            if integer or self._is_long:
                self._listen()
        # An LP's limit counts all the runs of this instance; a MILP's counts its own.
        seconds = min(max(self._clock.remaining, 0.0), self._patience)
        highs.setOptionValue("time_limit", seconds + (0.0 if integer else highs.getRunTime()))
        if integer and self._is_risky and self._would_crash():
            return Solution(Status.FAILED, detail="an integer's coefficient is too large beside the rest of its row")
        start, earlier = None, 0
        if self._is_long and self._loaded and not integer and not attempt and not highs.getBasis().valid:
            earlier, self._mode = self._begin_cold(self._loaded), None
        if integer and len(self._start):
            known = np.flatnonzero(self._integer & ~np.isnan(self._start)).astype(np.int32)
            start, self._start = (known, self._start[known]), np.empty(0)
        if integer and self._wide:
            if isinstance(highs := run_watched(highs, start, self._clock), Solution):
                return highs
        else:
            if start:
                highs.setSolution(len(start[0]), *start)
            highs.run()
        if highs.getModelStatus() == MODEL.kUnknown and not integer and (basis := highs.getBasis()).valid:
            # A warm start sometimes gives up after a few pivots. Starting over from its basis is the cheapest cure.
            highs.clearSolver()
            highs.setBasis(basis)
            highs.run()
        if highs.getModelStatus() == MODEL.kUnknown and not integer and attempt == LENIENT:
            # The interior point method settles the barely infeasible LPs that the simplex method leaves unknown.
            self._set({"solver": "ipm"})
            highs.clearSolver()
            highs.run()
        ended = highs.getModelStatus()
        status = STATUSES.get(ended, Status.FAILED)
        if ended == MODEL.kTimeLimit and seconds < self._patience:
            self._clock.expire()
        if integer and ended in EARLY:
            status, info = Status.PARTIAL, highs.getInfo()
            if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
                return Solution(status, bound=info.mip_dual_bound if info.mip_node_count >= 0 else -np.inf)
        info = highs.getInfo()
        pivots = max(info.simplex_iteration_count, 0) + earlier + STEP * max(info.ipm_iteration_count, 0)
        if status is not Status.OPTIMAL and status is not Status.PARTIAL:
            return Solution(status, detail=f"HiGHS ended as {highs.modelStatusToString(ended)!r}", pivots=pivots)
        x, value = np.array(highs.getSolution().col_value), highs.getObjectiveValue()
        if integer:
            return Solution(status, x, value, info.mip_dual_bound, pivots=pivots)
        doubtful = info.max_dual_infeasibility > tolerances.CANCELLED
        return Solution(status, x, value, value, pivots=pivots, doubtful=doubtful)

    def program(self) -> Polyhedron:
        lp = self._highs.getLp()
        matrix = lp.a_matrix_
        start, inner, value = np.array(matrix.start_), np.array(matrix.index_, int), np.array(matrix.value_)
        outer = np.arange(len(start) - 1).repeat(np.diff(start))
        row, col = (outer, inner) if matrix.format_ == highspy.MatrixFormat.kRowwise else (inner, outer)
        box = Polyhedron.box(np.array(lp.col_lower_), np.array(lp.col_upper_))
        return box.with_rows(Rows(lp.num_row_, row, col, value), np.array(lp.row_lower_), np.array(lp.row_upper_))

    def duals(self) -> tuple[Array, Array] | None:
        solution = self._highs.getSolution()
        return (np.array(solution.row_dual), np.array(solution.col_dual)) if solution.dual_valid else None

    def _would_crash(self) -> bool:
        """Whether HiGHS would scale a coefficient beyond `MAX_SWITCH`. Without presolve, fixed columns count."""
        highs, program = self._highs, self.program()
        if program.width < len(self._columns):  # it has refused the program
            return True
        rows, is_presolved = program.rows.nonzero(), highs.getOptionValue("presolve")[1] != "off"
        sizes = np.abs(rows.value)
        counts, largest = ~self._integer & ((program.lower < program.upper) | (not is_presolved)), np.zeros(rows.height)
        np.maximum.at(largest, rows.row, sizes * counts[rows.col])
        if (self._integer[rows.col] & (largest[rows.row] > 0) & (sizes > MAX_SWITCH * largest[rows.row])).any():
            return True
        if is_presolved:
            highs.presolve()
        return is_presolved and bool((np.abs(highs.getPresolvedLp().a_matrix_.value_) > MAX_SWITCH).any())

    def _begin_cold(self, polyhedron: Polyhedron) -> int:
        """Choose a long LP's method, and solve it without the rows that come last. Gives the pivots that this took."""
        highs = self._highs
        method, rows = cold_start(polyhedron.rows, np.array(highs.getLp().col_cost_))
        self._set({"solver": method})
        if not len(rows):
            return 0
        for row in rows.tolist():
            highs.changeRowBounds(row, -np.inf, np.inf)
        highs.run()
        pivots, is_solved = highs.getInfo().simplex_iteration_count, highs.getModelStatus() == MODEL.kOptimal
        for row in rows.tolist():
            highs.changeRowBounds(row, polyhedron.row_lower[row], polyhedron.row_upper[row])
        if is_solved:
            self._set({EDGE_WEIGHTS: STEEPEST})
        else:
            highs.clearSolver()
        return max(pivots, 0)

    def _set(self, options: Mapping[str, Any]) -> None:
        """Set our own options, except those that the user has set."""
        for key, value in options.items():
            if key not in self._fixed and self._options.get(key) != value:
                self._options[key] = value
                self._highs.setOptionValue(key, value)

    def _listen(self) -> None:
        """Have HiGHS call back into Python, where the handler of Ctrl-C can run."""
        if not self._listening:
            self._listening, clock = True, self._clock
            for callback in (self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt, self._highs.cbMipInterrupt):
                callback.subscribe(lambda event: event.interrupt(clock.stopped))


def _has_wide_range(rows: Rows) -> bool:
    sizes = np.abs(rows.value[rows.value != 0])
    return bool(sizes.max(initial=0.0) > WIDE_RANGE * sizes.min(initial=1.0))


def _starts(rows: Rows) -> Array:
    counts = np.bincount(rows.row, minlength=rows.height)
    return counts.cumsum() - counts
