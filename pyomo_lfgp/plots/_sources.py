"""Find the report or the level that a caller means."""

from __future__ import annotations

from typing import Any

from pyomo.core.base.block import BlockData

from ..errors import OptionError
from ..report import LevelReport, Report
from ..solver import LFGPSolver


def report_of(source: Any) -> Report:
    """The report itself, that of some results, or that of a model, which is solved without being changed."""
    if isinstance(source, BlockData):
        source = LFGPSolver().solve(source, load_solutions=False)
    report = getattr(source, "report", source)
    if not isinstance(report, Report):
        raise OptionError(
            f'Expected the results of SolverFactory("lfgp"), their report or a model, but got {type(source).__name__}.'
        )
    return report


def level_of(report: Report, wanted: Any) -> LevelReport:
    """The level given as a `PriorityLevel`, a level's report, a name or a priority."""
    wanted = getattr(wanted, "name", wanted)
    for level in report.levels:
        if wanted == (level.name if isinstance(wanted, str) else level.priority):
            return level
    known = ", ".join(f"'{level.name}' (priority {level.priority})" for level in report.levels) or "none"
    raise OptionError(f"There is no active level {wanted!r}. The levels are: {known}.")
