"""The solver's options, checked before any work is done."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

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

    def __post_init__(self) -> None:
        checks = {
            "subsolver": (isinstance(self.subsolver, str) or hasattr(self.subsolver, "solve"), "a solver or its name"),
            "subsolver_options": (isinstance(self.subsolver_options, Mapping), "a dict"),
            "timelimit": (self.timelimit is None or _within(self.timelimit, math.inf), "seconds, at least 0"),
            "gap": (_within(self.gap, 1), "a number from 0 to 1"),
            "cells": (self.cells in ("pruned", "all"), '"pruned" or "all"'),
        }
        switches = ("refine", "restore", "tee", "load_solutions")
        checks |= {key: (getattr(self, key) in (True, False), "True or False") for key in switches}
        for key, (valid, wanted) in checks.items():
            if not valid:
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
    wanted = getattr(wanted, "name", wanted)
    for level in levels:
        if wanted is None or wanted == (level.name if isinstance(wanted, str) else level.priority):
            return level
    known = ", ".join(f"'{level.name}' (priority {level.priority})" for level in levels) or "none"
    raise OptionError(f"There is no active level {wanted!r}. The levels are: {known}.")


def _within(value: Any, most: float) -> bool:
    return not isinstance(value, bool) and isinstance(value, numbers.Real) and 0 <= float(value) <= most
