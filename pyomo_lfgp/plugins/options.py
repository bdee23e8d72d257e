"""The solver's options, checked before any work is done."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

from pyomo.core.expr.numvalue import value

from ..components.level import OVERRIDES, PriorityLevelData
from ..errors import OptionError, suggestion

PYOMO_KEYWORDS = frozenset({"keepfiles", "symbolic_solver_labels", "file_determinism", "report_timing"})
"""What Pyomo's command and solver managers pass to every solver. No file is written here, so they change nothing."""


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

    def __post_init__(self) -> None:
        checks = {
            "subsolver": (isinstance(self.subsolver, str) or hasattr(self.subsolver, "solve"), "a solver or its name"),
            "subsolver_options": (isinstance(self.subsolver_options, Mapping), "a dict"),
            "cells": (self.cells in ("pruned", "all"), '"pruned" or "all"'),
        }
        checks |= {key: (is_valid(getattr(self, key)), wanted) for key, (is_valid, wanted) in OVERRIDES.items()}
        switches = ("progress", "restore", "tee", "load_solutions")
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
                raise OptionError(f"The solver lfgp has no option {key!r}. {suggestion(key, [*known, *besides])}")
        return Options(**{key: given[key] for key in known if given.get(key) is not None})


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
