"""Hand an answer back to Pyomo: ordinary `SolverResults`, and values in the model's variables."""

from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.core import Suffix, Var
from pyomo.core.base.PyomoModel import ModelSolution, ModelSolutions
from pyomo.core.expr.symbol_map import SymbolMap
from pyomo.core.staleflag import StaleFlagManager
from pyomo.opt import Solution, SolutionStatus, SolverStatus, TerminationCondition

from ..algebra.sparse import Array
from ..compile import Compiled
from ..compile.forms import distinct_names
from ..components.base import lineage
from ..report import Report
from ..results import Results
from .suffixes import Values

Entries = dict[str, dict[int, tuple[Any, dict[str, float]]]]
"""For variables and for constraints, by id, each one with its values."""

STATUSES = {
    "optimal": SolverStatus.ok,
    "feasible": SolverStatus.ok,
    "maxTimeLimit": SolverStatus.aborted,
    "userInterrupt": SolverStatus.aborted,
    "resourceInterrupt": SolverStatus.aborted,
}


def deliver(model: Any, compiled: Compiled, x: Array | None, report: Report, suffixes: Values, load: bool) -> Results:
    results = Results()
    results.__dict__["_report"] = report
    results.solver.name = "lfgp"
    results.solver.status = STATUSES.get(report.status, SolverStatus.warning)
    results.solver.termination_condition = TerminationCondition[report.status]
    results.solver.time = results.solver.wallclock_time = report.time
    if report.status != "optimal":
        results.solver.message = results.solver.termination_message = report.notes[0]
    _describe(results, compiled, report)
    if not hasattr(model, "solutions"):
        model.solutions = ModelSolutions(model)  # a block gets them from its first solver
    if load:
        _forget_earlier_solves(model)
    if x is not None:
        status = SolutionStatus.optimal if report.status == "optimal" else SolutionStatus.feasible
        with PauseGC():  # or the collector would walk the whole model several times
            point = compiled.values(x)
            entries = _entries(point, suffixes)
            if load:
                _load(model, point, suffixes)
                _store(model, entries, status)
            else:
                _attach(results, entries, status)
    return results


def fill_unused(model: Any) -> None:
    """Pyomo's command writes out the model's stored solution, and fails on a variable that has no value."""
    for variable in model.component_data_objects(Var):
        if variable.value is None:
            lower, upper = (0 if end is None else end for end in variable.bounds)
            variable.set_value(lower if lower > 0 else min(upper, 0), skip_validation=True)


def _forget_earlier_solves(model: Any) -> None:
    """Drop the stored solution, and the duals and other imported values that belong to it."""
    if isinstance(model.solutions, ModelSolutions):
        model.solutions.clear(clear_symbol_maps=False)
    for suffix in model.component_objects(Suffix, active=True):
        if suffix.import_enabled():
            suffix.clear_all_values()
    for block in lineage(model)[1:]:
        for suffix in block.component_map(Suffix, active=True).values():
            if suffix.import_enabled():
                for key in [key for key in suffix if hasattr(key, "parent_block")]:
                    if any(item is model for item in lineage(key)):
                        del suffix[key]


def _entries(point: list[tuple[Any, float]], suffixes: Values) -> Entries:
    """The solution as Pyomo stores it. A variable that nothing uses keeps its value, if it has one."""
    entries: Entries = {"variable": {id(own): (own, {"Value": value}) for own, value in point}, "constraint": {}}
    for name, pairs in suffixes.items():
        group = entries["variable" if name == "rc" else "constraint"]
        for component, value in pairs:
            if id(component) not in group:
                group[id(component)] = component, {"Value": component.value} if name == "rc" else {}
            group[id(component)][1][name.capitalize()] = value
    return entries


def _load(model: Any, point: list[tuple[Any, float]], suffixes: Values) -> None:
    """What ``solutions.load_from`` does, without the names that it needs or its warning about a time limit."""
    StaleFlagManager.mark_all_as_stale()
    for variable, value in point:
        variable.set_value(value, skip_validation=True)
    StaleFlagManager.mark_all_as_stale(delayed=True)
    for name, suffix in model.component_map(Suffix, active=True).items():
        if suffix.import_enabled():
            suffix.update(suffixes.get(name, ()))


def _store(model: Any, entries: Entries, status: SolutionStatus) -> None:
    if isinstance(model.solutions, ModelSolutions):  # a block may have a component of that name
        solution = ModelSolution()
        solution.status = status
        solution._entry.update(entries)
        model.solutions.solutions.append(solution)
        model.solutions.index = 0


def _attach(results: Results, entries: Entries, status: SolutionStatus) -> None:
    """Put the solution in the results, for ``solutions.load_from``."""
    solution, symbols = Solution(), SymbolMap()
    solution.status = status
    names = distinct_names(component for group in entries.values() for component, _ in group.values())
    for kind, group in entries.items():
        named = getattr(solution, kind)
        for key, (component, values) in group.items():
            symbols.addSymbol(component, names[key])
            named[names[key]] = values
    results.solution.insert(solution)
    results._smap = symbols


def _describe(results: Results, compiled: Compiled, report: Report) -> None:
    """The problem's size, and the bounds of its objective or, without one, of the last level that was solved."""
    problem, objective = results.problem, compiled.problem.objective
    problem.number_of_variables = len(compiled.variables) - int(compiled.problem.helpers.sum())
    problem.number_of_constraints = len(compiled.linear.rows) + len(compiled.ratio_constraints) + len(compiled.sets)
    problem.sense = objective.sense if objective else 1
    reached = [level for level in report.levels if level.status != "skipped"]
    if objective and report.objective and report.objective.value is not None:
        problem.lower_bound, problem.upper_bound = (report.objective.bound, report.objective.value)[:: objective.sense]
    elif not objective and reached and reached[-1].achievement is not None:
        last = next(level for level in compiled.problem.levels if level.priority == reached[-1].priority)
        problem.sense = sense = last.objective.sense if last.objective else 1
        problem.lower_bound, problem.upper_bound = (reached[-1].bound, reached[-1].achievement)[::sense]
