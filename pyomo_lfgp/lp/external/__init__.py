"""Any LP or MILP solver that Pyomo knows, by name or as an object.

`backend` runs a solve. It keeps the program as a `draft`, which a `mirror` turns into a Pyomo model for one of Pyomo's
`interfaces`. `settings` joins the user's options with ours, going by the table of solvers in `families`.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...clock import Clock
from ...errors import OptionError
from ..backend import EXACT, Backend, Solution
from . import guards
from .backend import PyomoBackend, name_of
from .families import family_of


def pyomo_backends(subsolver: Any, options: Mapping[str, Any], clock: Clock) -> Callable[[], Backend]:
    """A function that makes back ends, once the solver is known to be installed and to take the options."""
    solver = _find(subsolver)
    if options and "raised" in (detail := _trial(solver, options).detail) and _trial(solver, {}).found:
        raise OptionError(
            f"The subsolver fails with subsolver_options={dict(options)!r}: {detail}. See its list of options."
        )
    return lambda: PyomoBackend(solver, options, clock)


def _find(subsolver: Any) -> Any:
    name = subsolver if isinstance(subsolver, str) else name_of(subsolver)
    if isinstance(subsolver, type):
        raise OptionError(f"The subsolver {subsolver.__name__} is a class. Give an object: {subsolver.__name__}().")
    with guards.quiet():
        solver = pyo.SolverFactory(subsolver) if isinstance(subsolver, str) else subsolver
        if name != "lfgp" and _is_available(solver):
            return solver
    how = (
        family_of(solver).install or "Check its name with `pyomo help --solvers`, and install it so that Pyomo finds it"
    )
    raise OptionError(f"The subsolver {name!r} is not available as an LP solver. {how}, or leave subsolver= out.")


def _is_available(solver: Any) -> bool:
    """Legacy interfaces raise an error unless they are told not to, and the newer ones cannot be told."""
    if not hasattr(solver, "available"):
        return False
    return bool(
        solver.available(exception_flag=False) if inspect.signature(solver.available).parameters else solver.available()
    )


def _trial(solver: Any, options: Mapping[str, Any]) -> Solution:
    """Solve a program with nothing in it, which only bad options or a broken solver can make fail."""
    backend = PyomoBackend(solver, options, Clock())
    backend.lower, backend.upper, backend.cost, backend.integer = np.zeros(1), np.ones(1), np.ones(1), np.zeros(1, bool)
    return backend.solve(False, EXACT, 0)
