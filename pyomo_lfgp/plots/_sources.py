"""Find the report that a caller means."""

from typing import Any

from pyomo.core.base.block import BlockData

from ..errors import OptionError
from ..plugins.solver import LFGPSolver
from ..report import Report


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
