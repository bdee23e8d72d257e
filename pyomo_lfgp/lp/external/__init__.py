"""Any LP or MILP solver that Pyomo knows, by name or as an object.

`backend` runs a solve. It keeps the program in a `buffer`, which a `mirror` turns into a Pyomo model for one of Pyomo's
`interfaces`. `settings` joins the user's options with ours, going by the table of solvers in `families`.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from ...algebra.polyhedron import Polyhedron
from ...clock import Clock
from ...errors import OptionError
from ..backend import EXACT, Backend, Solution
from . import guards
from .backend import RAISED, PyomoBackend, name_of
from .families import family_of


def pyomo_backends(subsolver: Any, options: Mapping[str, Any], clock: Clock) -> Callable[[], Backend]:
    """A function that makes back ends, once the solver is known to be installed and to take the options."""
    trial = Clock()
    with trial.catching_interrupts():  # a solver's library may swallow the exception while it is imported
        solver = _find(subsolver)
        fault = _trial(solver, options, trial).detail if options else ""
        if RAISED in fault and _trial(solver, {}, trial).found:
            raise OptionError(
                f"The subsolver fails with subsolver_options={dict(options)!r}: {fault}. See its list of options."
            )
    if trial.interrupted:
        raise KeyboardInterrupt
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
    keywords = {"exception_flag": False} if inspect.signature(solver.available).parameters else {}
    return bool(solver.available(**keywords))


def _trial(solver: Any, options: Mapping[str, Any], clock: Clock) -> Solution:
    """Solve a program with nothing in it, which only bad options or a broken solver can make fail."""
    backend = PyomoBackend(solver, options, clock)
    backend.load(Polyhedron.box(np.zeros(1), np.ones(1)))
    return backend.solve(False, EXACT, 0)
