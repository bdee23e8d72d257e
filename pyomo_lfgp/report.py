"""What a solve found, as plain data: ``results.report``.

Pickles name this module, so its classes stay here, and a field that is added has a default.
"""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .wording.frame import goal_frame
from .wording.layout import Tables, shown

if TYPE_CHECKING:
    import networkx
    import pandas


@dataclass(frozen=True)
class Step:
    """One subproblem that was solved. `at` is the achievement of a parametric step, or the name of a cell."""

    form: str
    value: float
    time: float
    at: float | str | None = None


@dataclass(frozen=True)
class GoalReport:
    """One goal at the returned point. From `value` to `attainable_target`, all are None when there is no point.

    `attainable_target` is the target if the goal is met, and otherwise the value. For a range it is the range, with
    the end that is missed moved out to the value. Where the denominator is 0, a goal with ``if_zero="met"`` has the
    `value` None, the `shortfall` 0, and is `satisfied`. A side's own weight is None if it is `weight`.

    `component` is the name without indices, such as ``plant[*].purity``, and `index` has those of its blocks and then
    its own. `weighted_shortfall` is what the goal brings to its level's achievement: the shortfall times the weight of
    the side that is missed, over the `divisor` that the level's `normalize` gives that side.
    """

    name: str
    level: str
    lower: float | None
    upper: float | None
    weight: float
    value: float | None
    shortfall: float | None
    satisfied: bool | None
    attainable_target: float | tuple[float, float] | None
    weight_below: float | None = None
    weight_above: float | None = None
    component: str | None = None
    index: tuple[Any, ...] = ()
    divisor: float | None = None
    weighted_shortfall: float | None = None


@dataclass(frozen=True)
class LevelReport:
    """One level. `limit` is set when its best value is approached but never attained.

    For a level that optimises an `objective`, `achievement` and `bound` are that objective's, in its own sense.

    `best` is the value that the level reached before the later stages, and `tolerance` how much of it they could give
    up. The bound is `conditional` if it holds only while the earlier levels' shortfalls stay as they are.
    """

    name: str
    priority: int
    method: str
    status: str
    satisfied: bool | None
    achievement: float | None
    bound: float
    limit: float | None = None
    steps: list[Step] = field(default_factory=list, repr=False)
    _cells: dict[str, Any] | None = field(default=None, repr=False)
    objective: str | None = None
    normalize: str | None = None
    best: float | None = None
    tolerance: float | None = None
    conditional: bool = False

    @cached_property
    def cells(self) -> networkx.DiGraph | None:
        """The cells of a weighted level, or None if it did not need any."""
        if self._cells is None:
            return None
        import networkx

        graph = networkx.DiGraph(crossing=self._cells["crossing"])
        graph.add_edges_from((parent, child, {"goal": goal}) for parent, child, goal in self._cells["edges"])
        graph.add_nodes_from(self._cells["leaves"].items())
        return graph


@dataclass(frozen=True)
class ObjectiveReport:
    """The model's own objective, in its own sense. `conditional` is as for a level."""

    name: str
    value: float | None
    bound: float
    limit: float | None = None
    conditional: bool = False


@dataclass(frozen=True, repr=False)
class Report:
    """`status` is the termination condition's name. `levels` go by priority, and `goals` by Pyomo name."""

    status: str
    levels: list[LevelReport]
    goals: dict[str, GoalReport]
    objective: ObjectiveReport | None
    notes: list[str]
    time: float

    def __repr__(self) -> str:
        return repr(shown(self))

    def _repr_html_(self) -> str:
        return shown(self)._repr_html_()

    def in_full(self) -> Tables:
        """Give the report with a row for every goal, however many there are.

        Returns:
            An object that prints as text, and shows as HTML in a notebook.
        """
        return shown(self, full=True)

    def to_frame(self) -> pandas.DataFrame:
        """Give the goals as a table.

        Returns:
            One row for each goal, indexed by its name, with a column for each of its fields. `index` is spread over
            ``index_0``, ``index_1`` and so on. ``attainable_lower`` and ``attainable_upper`` are the ends of
            `attainable_target` as numbers, and NaN where the goal has no such end.
        """
        return goal_frame(list(self.goals.values()))

    def to_dict(self) -> dict[str, Any]:
        """Give everything in the report, ready for JSON.

        Returns:
            Dicts, lists, strings and finite numbers. Other numbers become None, and dates their ISO text.
        """
        return dict(_plain(self))


def _plain(item: Any) -> Any:
    if hasattr(item, "__dataclass_fields__"):
        return {f.name.lstrip("_"): _plain(getattr(item, f.name)) for f in fields(item)}
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    if isinstance(item, datetime.date):
        return item.isoformat()
    return None if isinstance(item, float) and not math.isfinite(item) else item
