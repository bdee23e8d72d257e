"""The solver's options, checked before any work is done."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from pyomo.core.expr.numvalue import value

from ..compile.forms import label
from ..components.level import OVERRIDES, PriorityLevelData
from ..errors import OptionError, suggestion

PYOMO_KEYWORDS = frozenset(
    {"keepfiles", "symbolic_solver_labels", "file_determinism", "report_timing", "save_results"}
    | {"skip_trivial_constraints", "output_fixed_variable_bounds"}
)
"""What Pyomo's command and frameworks pass to every solver. No problem file is written here, so they change nothing."""
ELSEWHERE = {
    "gap=": "mipgap miprelgap relgap ratiogap ratio miptolerancesmipgap limitsgap miprelstop optcr",
    "timelimit=": "timelimit tmlim sec seconds maxtime maxcputime limitstime reslim",
    "tee=": "outputflag logtoconsole streamsolver verbose",
    "logfile=": "logfile",
    "load_solutions=": "loadsolution",
    "subsolver_options=, which go to the LP and MILP solver": "threads parallel presolve method solver lpmethod "
    "crossover runcrossover seed randomseed mipfocus mipabsgap mipgapabs absgap feasibilitytol numericfocus",
}
"""For some of our options, other solvers' names for the same, in lower case and with letters only."""


@dataclass(frozen=True)
class Options:
    subsolver: Any = "highs"
    subsolver_options: Mapping[str, Any] = field(default_factory=dict)
    timelimit: float | None = None
    gap: float = 1e-6
    cells: str = "pruned"
    refine: bool = True
    restore: bool = True
    tee: bool = False
    load_solutions: bool = True
    progress: bool | None = None
    """Whether to show a line of progress. None leaves it to the solver."""
    warmstart: bool = False
    suffixes: Sequence[str] = ()
    logfile: str | os.PathLike[str] | None = None

    def __post_init__(self) -> None:
        checks = {
            "subsolver": (isinstance(self.subsolver, str) or hasattr(self.subsolver, "solve"), "a solver or its name"),
            "subsolver_options": (isinstance(self.subsolver_options, Mapping), "a dict"),
            "cells": (self.cells in ("pruned", "all"), '"pruned" or "all"'),
            "suffixes": (_are_patterns(self.suffixes), 'a list of names or regular expressions, such as ["dual"]'),
            "logfile": (isinstance(self.logfile, str | os.PathLike), "the path of a file"),
        }
        checks |= {key: (is_valid(getattr(self, key)), wanted) for key, (is_valid, wanted) in OVERRIDES.items()}
        switches = ("progress", "restore", "tee", "load_solutions", "warmstart")
        checks |= {key: (getattr(self, key) in (True, False), "True or False") for key in switches}
        for key, (valid, wanted) in checks.items():
            if not valid and getattr(self, key) is not getattr(Options, key, MISSING):  # a default may be None
                raise OptionError(f"The option {key}={getattr(self, key)!r} is not valid. Give it {wanted}.")

    @staticmethod
    def of(given: Mapping[str, Any], besides: Sequence[str] = ()) -> Options:
        """The options with these values. None stands for the default. `besides` are the caller's own keywords."""
        known = [option.name for option in fields(Options)]
        for key in given:
            if key not in known and key not in PYOMO_KEYWORDS:
                raise OptionError(f"The solver lfgp has no option {key!r}. {_instead(key, [*known, *besides])}")
        return Options(**{key: given[key] for key in known if given.get(key) is not None})


def with_numbers(options: dict[str, Any]) -> dict[str, Any]:
    """Frameworks give a solver's options as on a command line, so a number may come as text."""
    for key in ("gap", "timelimit"):
        if isinstance(options.get(key), str):
            with suppress(ValueError):
                options[key] = float(options[key])
    return options


def _instead(key: str, known: Sequence[str]) -> str:
    letters = re.sub("[^a-z]", "", str(key).lower())
    ours = next((option for option, names in ELSEWHERE.items() if letters in names.split()), None)
    return f"Use {ours}." if ours else suggestion(key, known)


def _are_patterns(given: Any) -> bool:
    try:
        return isinstance(given, list | tuple | set) and all(isinstance(own, str) and re.compile(own) for own in given)
    except re.error:
        return False


def check_own(model: Any, given: Any) -> None:
    """Refuse an argument that is a component of another model, such as the original of a clone."""
    if hasattr(given, "parent_block") and given.model() is not model.model():
        raise OptionError(f"{label(given)} is not part of this model. Pass one that is, or its name.")


def find_level(levels: Sequence[Any], wanted: Any) -> Any:
    """The level that an argument names, as a component, a name or a priority. None stands for the first."""
    name = getattr(wanted, "name", wanted)
    for level in levels:
        names = level.name, *getattr(level, "aliases", ())
        if name is None or (name in names if isinstance(name, str) else name == level.priority):
            return level
    if isinstance(wanted, PriorityLevelData) and wanted.active and not any(hasattr(own, "aliases") for own in levels):
        return find_level(levels, value(wanted.priority))  # a report knows a shared level by its first name only
    known = ", ".join(f"'{level.name}' (priority {level.priority})" for level in levels) or "none"
    raise OptionError(f"There is no active level {name!r}. The levels are: {known}.")
