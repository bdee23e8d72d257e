"""The class of a solve's results. Pickles name this module."""

from pyomo.opt import SolverResults

from .report import Report


class Results(SolverResults):
    """`SolverResults` with a report, which is kept out of the sections that Pyomo writes to files."""

    @property
    def report(self) -> Report:
        """What the solve found, goal by goal and level by level."""
        return self.__dict__["_report"]
