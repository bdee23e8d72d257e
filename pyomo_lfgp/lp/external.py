"""Any LP or MILP solver that Pyomo knows. Each solve hands it a fresh Pyomo model."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, Rows
from ..clock import Clock
from ..errors import OptionError
from .backend import Gap, Solution, Status

ENDED = pyo.TerminationCondition
STATUSES = {
    ENDED.optimal: Status.OPTIMAL,
    ENDED.globallyOptimal: Status.OPTIMAL,
    ENDED.locallyOptimal: Status.OPTIMAL,
    ENDED.infeasible: Status.INFEASIBLE,
    ENDED.unbounded: Status.UNBOUNDED,
    ENDED.infeasibleOrUnbounded: Status.UNBOUNDED,
}
EXACT_GAP = {"highs": "mip_rel_gap", "gurobi": "MIPGap", "cplex": "mip_tolerances_mipgap", "xpress": "miprelstop"}
"""The option that switches off the default MILP gap, for solvers that have one."""

GLPK_ATTEMPTS: tuple[dict[str, Any], ...] = (
    {"nopresol": None},  # with its presolver, GLPK does not say why an LP has no optimum
    {"nopresol": None, "dual": None, "noscale": None, "nointopt": None},
    {"nopresol": None, "xcheck": None},
)
MAGNIFY = 128.0
"""Solvers' default tolerances are near 1e-7. Magnifying values and costs brings them down to `tolerances.LP`."""


@contextmanager
def _quiet() -> Iterator[None]:
    """Pyomo logs each program without an optimum as a warning, but here that is an ordinary answer."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def find_solver(subsolver: Any) -> Any:
    """The Pyomo solver with this name, or the solver object itself, once it is known to be installed."""
    name = subsolver if isinstance(subsolver, str) else getattr(subsolver, "name", subsolver)
    with _quiet():
        solver = pyo.SolverFactory(subsolver) if isinstance(subsolver, str) else subsolver
        if name != "lfgp" and hasattr(solver, "available") and solver.available(exception_flag=False):
            return solver
    how = (
        "Install GLPK with `apt-get install glpk-utils`, `brew install glpk` or `conda install -c conda-forge glpk`"
        if name == "glpk"
        else "Check its name with `pyomo help --solvers`, and install it so that Pyomo finds it"
    )
    raise OptionError(f"The subsolver {name!r} is not available as an LP solver. {how}, or leave subsolver= out.")


class PyomoBackend:
    warm = False

    def __init__(self, solver: Any, options: Mapping[str, Any], clock: Clock) -> None:
        self._solver, self._options, self._clock = solver, options, clock
        self._name = str(getattr(solver, "name", type(solver).__name__))
        self._rows: list[tuple[float, dict[int, float], float]] = []
        self._lower = self._upper = self._cost = np.empty(0)
        self._integer: Array = np.empty(0, bool)
        self._duals: tuple[Array, Array] | None = None

    def load(self, polyhedron: Polyhedron) -> None:
        self._lower, self._upper, self._integer = polyhedron.lower.copy(), polyhedron.upper.copy(), polyhedron.integer
        self._cost, self._rows = np.zeros(polyhedron.width), []
        self._append(polyhedron.rows, polyhedron.row_lower, polyhedron.row_upper)

    def set_cost(self, cost: Array) -> None:
        self._cost = cost

    def set_bounds(self, column: int, lower: float, upper: float) -> None:
        self._lower[column], self._upper[column] = lower, upper

    def set_row(self, row: int, columns: Sequence[int], values: Sequence[float], upper: float) -> None:
        self._rows[row] = -math.inf, self._rows[row][1] | dict(zip(columns, values, strict=True)), upper

    def add_rows(self, rows: Rows, upper: Array) -> None:
        self._append(rows, np.full(rows.height, -np.inf), upper)

    def drop_rows(self, rows: Array) -> None:
        for row in sorted(rows.tolist(), reverse=True):
            del self._rows[row]

    def duals(self) -> tuple[Array, Array] | None:
        return self._duals

    def solve(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        solution = self._run(integer, attempt)
        if integer and solution.status is Status.FAILED and self._clock.remaining > 0:
            # A MILP solver may not say that it stopped because the relaxation has no optimum.
            relaxed = self._run(False, attempt)
            if relaxed.status in (Status.INFEASIBLE, Status.UNBOUNDED):
                return relaxed
        return solution

    def _append(self, rows: Rows, lower: Array, upper: Array) -> None:
        forms: list[dict[int, float]] = [{} for _ in range(rows.height)]
        for row, column, value in zip(rows.row.tolist(), rows.col.tolist(), rows.value.tolist(), strict=True):
            forms[row][column] = value
        self._rows += zip(lower.tolist(), forms, upper.tolist(), strict=True)

    def _run(self, integer: bool, attempt: int) -> Solution:
        self._duals = None
        magnify = MAGNIFY if attempt < 2 else 1.0
        whole = self._integer & integer
        units = np.where(whole, 1.0, 1 / magnify)
        model = self._model(whole, units, magnify)
        if model is None:
            return Solution(Status.INFEASIBLE)
        try:
            with _quiet():
                results = self._solver.solve(model, load_solutions=False, **self._keywords(attempt))
                ended = results.solver.termination_condition
                status = STATUSES.get(ended, Status.FAILED)
                if ended == ENDED.maxTimeLimit:
                    self._clock.expire()
                if ended in (ENDED.maxTimeLimit, ENDED.feasible) and integer and len(results.solution):
                    status = Status.PARTIAL if self._clock.remaining <= 0 else Status.FAILED
                if status not in (Status.OPTIMAL, Status.PARTIAL) or not len(results.solution):
                    status = Status.FAILED if status is Status.OPTIMAL else status
                    return Solution(status, detail=f"{self._name} ended as {str(ended)!r}")
                results.solver.status = pyo.SolverStatus.ok
                model.solutions.load_from(results)
        except Exception as error:  # whatever a subsolver raises is its failure, to be retried and then reported
            return Solution(Status.FAILED, detail=f"{self._name} raised {error!r:.200}")
        x = np.clip(
            np.array([variable.value or 0.0 for variable in model.x.values()]) * units, self._lower, self._upper
        )
        value = float(self._cost @ x)
        if not integer:
            if len(model.dual) and len(model.rc):
                rows = np.zeros(len(self._rows))
                for (i, _), row in model.rows.items():
                    rows[i] += model.dual.get(row, 0)
                self._duals = rows / magnify, np.array([model.rc.get(v, 0) for v in model.x.values()], float) / magnify
            return Solution(status, x, value, value)
        proven = results.problem.lower_bound
        if isinstance(proven, float | int) and math.isfinite(proven):
            return Solution(status, x, value, min(value, proven / magnify**2))
        return Solution(status, x, value, value if status is Status.OPTIMAL else -math.inf)

    def _keywords(self, attempt: int) -> dict[str, Any]:
        options = dict(GLPK_ATTEMPTS[attempt]) if self._name == "glpk" else {}
        options |= {option: 0.0 for family, option in EXACT_GAP.items() if family in self._name.lower()}
        keywords: dict[str, Any] = {"options": options | dict(self._options)}
        if self._clock.remaining < math.inf:
            keywords["timelimit"] = max(1, math.ceil(self._clock.remaining))  # GLPK takes only whole seconds
        return keywords

    def _model(self, whole: Array, units: Array, magnify: float) -> Any:
        """The program in magnified variables x / units, or None if it is plainly infeasible."""
        if (self._lower > self._upper).any():
            return None
        model = pyo.ConcreteModel()
        lower, upper = (self._lower / units).tolist(), (self._upper / units).tolist()
        model.x = pyo.Var(
            range(len(lower)),
            bounds=lambda _, j: (lower[j], upper[j]),
            within=lambda _, j: pyo.Integers if whole[j] else pyo.Reals,
        )
        x, factors = list(model.x.values()), (units * magnify).tolist()

        def linear(form: Mapping[int, float]) -> Any:
            return LinearExpression([MonomialTermExpression((a * factors[j], x[j])) for j, a in form.items() if a])

        model.rows = pyo.Constraint(pyo.Any)
        for i, (low, form, high) in enumerate(self._rows):
            if not any(form.values()):
                if low > tolerances.LP or high < -tolerances.LP:
                    return None
            elif low == high:
                model.rows[i, "<"] = linear(form) == high * magnify
            else:
                if high < math.inf:
                    model.rows[i, "<"] = linear(form) <= high * magnify
                if low > -math.inf:
                    model.rows[i, ">"] = linear(form) >= low * magnify
        # File formats want at least one row, and solvers a variable in the objective.
        model.spare = pyo.Var(bounds=(0, 1))
        model.anchor = pyo.Constraint(expr=model.spare == 0)
        model.cost = pyo.Objective(expr=linear(dict(enumerate((self._cost * magnify).tolist()))) + model.spare)
        if not whole.any():
            model.dual, model.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
        return model
