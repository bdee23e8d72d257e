"""Hand an answer back to Pyomo: ordinary `SolverResults`, and values in the model's variables."""

from typing import Any

from pyomo.core import Var
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution, SolutionStatus, SolverStatus, TerminationCondition

from ..algebra.sparse import Array
from ..compile import Compiled
from ..report import Report
from ..results import Results

STATUSES = {
    "optimal": SolverStatus.ok,
    "feasible": SolverStatus.ok,
    "maxTimeLimit": SolverStatus.aborted,
    "userInterrupt": SolverStatus.aborted,
    "resourceInterrupt": SolverStatus.aborted,
}


def deliver(compiled: Compiled, x: Array | None, report: Report, load: bool) -> Results:
    results = Results()
    results.__dict__["_report"] = report
    results.solver.name = "lfgp"
    results.solver.status = STATUSES.get(report.status, SolverStatus.warning)
    results.solver.termination_condition = TerminationCondition[report.status]
    results.solver.wallclock_time = report.time
    if report.status != "optimal":
        results.solver.message = results.solver.termination_message = report.notes[0]
    _describe(results, compiled, report)
    if x is None:
        return results
    values = x[1:].tolist()
    if load:
        StaleFlagManager.mark_all_as_stale()
        for variable, value in zip(compiled.variables, values, strict=True):
            variable.set_value(value, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)
        return results
    solution, symbols = Solution(), SymbolMap()
    solution.status = SolutionStatus.optimal if report.status == "optimal" else SolutionStatus.feasible
    for variable, value in zip(compiled.variables, values, strict=True):
        symbols.addSymbol(variable, variable.name)
        solution.variable[variable.name] = {"Value": value}
    results.solution.insert(solution)
    results._smap = symbols
    return results


def deliver_to_command(model: Any, compiled: Compiled, x: Array | None, report: Report) -> Results:
    """Pyomo's command writes out the model's stored solution, and fails on a variable that has no value."""
    results = deliver(compiled, x, report, load=False)
    if x is not None:
        model.solutions.load_from(results)
        for variable in model.component_data_objects(Var):
            if variable.value is None:
                lower, upper = (0 if end is None else end for end in variable.bounds)
                variable.set_value(lower if lower > 0 else min(upper, 0), skip_validation=True)
    return results


def _describe(results: Results, compiled: Compiled, report: Report) -> None:
    """The problem's size, and the bounds of its objective or, without one, of the last level that was solved."""
    problem, objective = results.problem, compiled.problem.objective
    problem.number_of_variables = len(compiled.variables)
    problem.number_of_constraints = compiled.own_rows + len(compiled.ratio_constraints)
    problem.sense = objective.sense if objective else 1
    reached = [level for level in report.levels if level.status != "skipped"]
    if objective and report.objective and report.objective.value is not None:
        problem.lower_bound, problem.upper_bound = (report.objective.bound, report.objective.value)[:: objective.sense]
    elif not objective and reached and reached[-1].achievement is not None:
        problem.lower_bound, problem.upper_bound = reached[-1].bound, reached[-1].achievement
