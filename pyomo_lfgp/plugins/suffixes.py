"""The suffixes ``dual``, ``rc`` and ``slack``: which a solve is asked for, and their values in Pyomo's signs."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import Suffix, Var

from ..algebra.sparse import Array
from ..causes.members import Members
from ..causes.plan import Plan
from ..causes.rates.duals import Duals, duals
from ..causes.record import solved_levels
from ..clock import Stopped
from ..compile import Compiled
from ..lexicographic.outcome import Outcome
from ..region.session import Session

PRICED = frozenset({"dual", "rc"})
KNOWN = ("dual", "rc", "slack")
RESERVE = 0.1
"""The share of the time limit that is kept for the duals, if they are asked for."""
GRACE = 5.0
"""The seconds that they get after Ctrl-C."""

Values = dict[str, list[tuple[Any, float]]]
"""By suffix, the components with their values."""


def wanted(model: Any, patterns: Sequence[str]) -> set[str]:
    """The model's own import suffixes, and those that ``suffixes=`` matches."""
    declared = model.component_map(Suffix, active=True)
    imported = [name for name, suffix in declared.items() if suffix.import_enabled()]
    for pattern in patterns:
        if not _matches(pattern) and (pattern in imported or pattern not in declared):
            warnings.warn(f"The solver lfgp has no suffix {pattern!r}. It fills dual, rc and slack.", stacklevel=3)
    return {name for pattern in (*imported, *patterns) for name in _matches(pattern)}


def _matches(pattern: str) -> list[str]:
    """Pyomo takes a suffix's name for a regular expression too, as in ``--solver-suffix=".*"``."""
    try:
        return [name for name in KNOWN if re.fullmatch(pattern, name)]
    except re.error:
        return []


def suffix_values(
    names: set[str], model: Any, compiled: Compiled, session: Session, outcome: Outcome
) -> tuple[Values, list[str]]:
    """What can be had of the suffixes. If the duals cannot, there is a note, and the caller gets a warning."""
    if (x := outcome.point) is None or not names:
        return {}, []
    constraints, values, notes = [*compiled.linear.components, *compiled.ratio_constraints], {}, []
    if "slack" in names:
        values["slack"] = list(zip(constraints, _slacks(compiled, x).tolist(), strict=True))
    found = _duals(compiled, session, outcome, x) if names & PRICED else None
    if isinstance(found, str):
        notes.append(f"The solve gives no duals or reduced costs. {found}")
        warnings.warn(notes[0], stacklevel=3)
    elif found:
        used = set(map(id, compiled.variables))
        unused = [own for own in model.component_data_objects(Var, active=True) if id(own) not in used]
        values["dual"] = list(zip(constraints, found.rates.tolist(), strict=False))
        values["rc"] = compiled.values(found.reduced) + [(own, 0.0) for own in unused if not own.fixed]
    return {name: pairs for name, pairs in values.items() if name in names}, notes


def _duals(compiled: Compiled, session: Session, outcome: Outcome, x: Array) -> Duals | str:
    """The duals, or the reason why there are none."""
    if outcome.termination in ("unbounded", "feasible"):
        return "A stage has no optimum."
    if outcome.termination == "userInterrupt":
        session.clock.wind_down(GRACE)
    session.log.begin("Duals")
    try:
        found = duals(Plan(session, Members(compiled), x, solved_levels(compiled, outcome)))
    except (Stopped, KeyboardInterrupt) as raised:
        session.clock.wind_down(0.0)  # a Ctrl-C has done its work, and must not cost the plan
        return str(Stopped.of(raised))
    return found or "The plan is not near enough to an optimum."


def _slacks(compiled: Compiled, x: Array) -> Array:
    """The end less the body. Of two ends it is the farther one, as in Pyomo's interfaces to Gurobi and CPLEX."""
    problem, stated, rows = compiled.problem, compiled.problem.stated, compiled.linear.rows
    ratios, sums = problem.constraints, problem.sums
    bodies = np.concatenate([stated.rows.at(x)[rows], ratios.at(x), [body.at(x) for body in sums]])
    below = np.concatenate([stated.row_lower[rows], ratios.lower, [body.lower for body in sums]]) - bodies
    above = np.concatenate([stated.row_upper[rows], ratios.upper, [body.upper for body in sums]]) - bodies
    slacks = np.where(np.isinf(below) | (np.isfinite(above) & (above > -below)), above, below)
    return np.where(np.isnan(slacks), 0.0, slacks) + 0.0  # a ratio that is 0/0 holds multiplied out, as 0 ≤ 0
