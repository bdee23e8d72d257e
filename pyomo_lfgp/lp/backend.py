"""What a back end must do. It sees only scaled numbers, and never decides what a failure means."""

import enum
import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, Rows


class Status(enum.Enum):
    OPTIMAL = enum.auto()
    PARTIAL = enum.auto()
    """A MILP that was stopped early, with a bound. It has a point too, unless the caller allows for none."""
    INFEASIBLE = enum.auto()
    UNBOUNDED = enum.auto()
    """From a back end this may also mean infeasible; from an `LP` it does not."""
    FAILED = enum.auto()


class Solution(NamedTuple):
    """`x` is empty unless the status is OPTIMAL or PARTIAL. `detail` says what went wrong in a failure.

    An LP's optimum is `doubtful` if the subsolver's own duals are not quite feasible.
    """

    status: Status
    x: Array = np.empty(0)
    value: float = math.inf
    bound: float = -math.inf
    detail: str = ""
    pivots: int = 0
    doubtful: bool = False

    @property
    def found(self) -> bool:
        return len(self.x) > 0


class Gap(NamedTuple):
    """A search may stop once its value is within `absolute` or `relative` of its bound.

    A MILP may also stop, as PARTIAL, after so many `nodes` or at a value below `enough`. An LP may fail after so
    many `pivots`. A back end may ignore all three.
    """

    absolute: float = 0.0
    relative: float = 0.0
    nodes: int | None = None
    enough: float = -math.inf
    pivots: int | None = None

    def in_units(self, unit: float) -> "Gap":
        return self._replace(absolute=self.absolute / unit, enough=self.enough / unit)

    def allowed(self, value: float) -> float:
        """How far a bound may be from this value."""
        return max(self.absolute, self.relative * abs(value))


EXACT = Gap()
PLAIN, LENIENT = 1, 2
"""The later attempts at a program. In HiGHS a plain MILP has no presolve, and a lenient one wider tolerances."""


class Backend(Protocol):
    """One program that is changed in place and solved again."""

    warm: bool
    """Whether a small change is cheap to solve again."""

    def load(self, polyhedron: Polyhedron) -> None:
        """Replace the program, keeping any warm start that still fits. The cost becomes zero."""

    def forget(self) -> None:
        """Drop any warm start."""

    def set_cost(self, cost: Array) -> None: ...

    def set_bounds(self, column: int, lower: float, upper: float) -> None: ...

    def set_row(self, row: int, columns: Sequence[int], values: Sequence[float], upper: float) -> None:
        """Change some coefficients of a row that has no lower end, and its upper end."""

    def add_rows(self, rows: Rows, upper: Array) -> None:
        """Append rows ≤ upper. Their entries come in row order."""

    def drop_rows(self, rows: Array) -> None: ...

    def suggest(self, x: Array) -> None:
        """A point that the next MILP may start from. Only its integer columns count, and they are NaN if unknown."""

    def solve(self, integer: bool, gap: Gap, attempt: int) -> Solution:
        """Minimise. Each later `attempt` at one program starts afresh and goes about it in another way."""

    def program(self) -> Polyhedron:
        """The program as it stands, without integrality."""

    def duals(self) -> tuple[Array, Array] | None:
        """The row duals and the reduced costs of the last LP, if the subsolver gives them."""
