"""What a solve found, as plain data: ``results.report``.

Pickles name this module, so its classes stay here, and a field that is added has a default.
"""

from __future__ import annotations

import datetime
import math
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

from .document import Document, compose

if TYPE_CHECKING:
    import networkx
    import pandas

EVALUATED = "evaluated"
"""The status of a plan that was only scored."""
FRAME_COLUMNS = (
    *("level", "lower", "upper", "weight", "value", "shortfall", "satisfied", "attainable_target", "weight_below"),
    *("weight_above", "divisor", "weighted_shortfall", "attainable_lower", "attainable_upper", "component"),
)
"""Those of `Report.to_frame`, before the indices. A new column goes at the end."""
NOT_NUMBERS = "level", "satisfied", "attainable_target", "component"


@dataclass(frozen=True)
class Step:
    """One subproblem that was solved for a level.

    Attributes:
        form: ``"test"``, ``"parametric"`` or ``"cell"``, as in the transformation ``lfgp.subproblem``.
        value: Its optimal value.
        time: The seconds that it took.
        at: The achievement that a parametric step started from, or the name of a cell.
    """

    form: str
    value: float
    time: float
    at: float | str | None = None


@dataclass(frozen=True)
class GoalReport:
    """One goal in the returned plan. Without a plan, the fields from `value` to `attainable_target` are None.

    Attributes:
        name: Its Pyomo name, such as ``share[north]``.
        level: The name of its level.
        lower: The lower end of its target, or None.
        upper: The upper end of its target, or None.
        weight: As declared.
        value: The value of its body. It is None where the denominator is 0.
        shortfall: The distance from the value to the target, in the goal's own units.
        satisfied: Whether it is met. With ``if_zero="met"`` and the denominator 0 it is, and its shortfall is 0.
        attainable_target: The target if the goal is met, and otherwise the value. For a range it is the range, with
            the end that is missed moved out to the value. All goals' attainable targets can be met at once.
        weight_below: As declared, or None if it is `weight`.
        weight_above: As declared, or None if it is `weight`.
        component: The name without indices, such as ``plant[*].purity``.
        index: The indices of its blocks, and then its own.
        divisor: What the level's `normalize` divides the shortfall by, if anything.
        weighted_shortfall: What the goal brings to its level's achievement: the shortfall times the weight of the
            side that is missed, over the `divisor`. That is the weight times the square of the rest under
            ``"squares"``, and the weight alone under ``"count"``.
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
    """One level in the returned plan.

    Attributes:
        name: Its Pyomo name, or ``level 2`` for one that was given only as the number 2.
        priority: As declared.
        method: As declared, or ``"objective"`` if it optimises one.
        status: A termination condition's name, ``"evaluated"``, or ``"skipped"`` if the solve stopped before it.
        satisfied: Whether every goal with a positive weight is met.
        achievement: What its method makes of the weighted shortfalls; or the objective's value, with any `penalty`
            added to it, or taken off if it is maximised.
        bound: A proven bound on the best achievement: a lower one, unless an objective is maximised.
        limit: The best value, if it is approached but never attained.
        steps: A `Step` for each subproblem that was solved.
        objective: The name of the objective that it optimises, or None.
        normalize: As declared.
        best: The value that the level reached before the later stages.
        tolerance: How much of `best` the later stages could give up.
        conditional: Whether `bound` holds only while the earlier levels' shortfalls stay as they are.
        alpha: The share of the largest shortfall in an extended level, and otherwise None.
        objective_value: The objective's own value, if the level has goals too. Otherwise None.
        penalty: The sum of those goals' weighted shortfalls, or None.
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
    alpha: float | None = None
    objective_value: float | None = None
    penalty: float | None = None

    @cached_property
    def cells(self) -> networkx.DiGraph | None:
        """A weighted level's graph of cells, as a ``networkx.DiGraph``.

        It is None for other levels, and for one that was met or has one goal, unless the solve had ``cells="all"``.
        """
        if self._cells is None:
            return None
        import networkx

        cells = _spelt_out(**self._cells) if "cell" in self._cells else self._cells
        graph = networkx.DiGraph(crossing=cells["crossing"])
        graph.add_edges_from((parent, child, {"goal": goal}) for parent, child, goal in cells["edges"])
        graph.add_nodes_from(cells["leaves"].items())
        return graph


def _spelt_out(crossing: list[str], cell: str, leaves: list[dict[str, Any]]) -> dict[str, Any]:
    """The edges and the named leaves of a graph that is divided only down to one cell."""
    edges, names, node = [], [], "*" * len(cell)
    for place, (goal, sign) in enumerate(zip(crossing, cell, strict=True)):
        met, missed = (node[:place] + own + node[place + 1 :] for own in "+-")
        edges += [(node, met, goal), (node, missed, goal)]
        node, beside = (met, missed) if sign == "+" else (missed, met)
        names.append(beside)
    return {"crossing": crossing, "edges": edges, "leaves": dict(zip([*names, node], leaves, strict=True))}


@dataclass(frozen=True)
class ObjectiveReport:
    """The model's own objective, which comes after the levels.

    Attributes:
        name: Its Pyomo name.
        value: Its value in the returned plan, or None without one.
        bound: A proven bound on its best value: an upper one if it is maximised, and otherwise a lower one.
        limit: The best value, if it is approached but never attained.
        conditional: Whether `bound` holds only while the levels' shortfalls stay as they are.
    """

    name: str
    value: float | None
    bound: float
    limit: float | None = None
    conditional: bool = False


@dataclass(frozen=True, repr=False)
class Report:
    """What a solve found: ``results.report``. It prints as a table, shows as HTML in a notebook, and pickles.

    Attributes:
        status: The termination condition's name, such as ``"optimal"``, or ``"evaluated"`` from `evaluate`.
        levels: A `LevelReport` for each level, by priority.
        goals: A `GoalReport` for each goal, by its Pyomo name.
        objective: An `ObjectiveReport`, or None if no objective comes after the levels.
        notes: Remarks in words, such as why the solve stopped and what to change.
        time: The seconds that the solve took.
        violations: From `evaluate`, by how much the plan breaks each constraint, bound (``x.lb``, ``x.ub``),
            integrality (``x.domain``) or least denominator (``goal.min_denominator``), the largest first. A solve
            returns no plan that breaks any.
    """

    status: str
    levels: list[LevelReport]
    goals: dict[str, GoalReport]
    objective: ObjectiveReport | None
    notes: list[str]
    time: float
    violations: dict[str, float] = field(default_factory=dict)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"violations": {}} | state)

    def __repr__(self) -> str:
        return repr(compose(self))

    def _repr_html_(self) -> str:
        return compose(self)._repr_html_()

    def in_full(self) -> Document:
        """Give the report with a row for every goal, however many there are.

        Returns:
            An object that prints as text, and shows as HTML in a notebook.
        """
        return compose(self, full=True)

    def to_frame(self) -> pandas.DataFrame:
        """Give the goals as a table.

        Returns:
            One row for each goal, indexed by its name, with a column for each of its fields. `index` is spread over
            ``index_0``, ``index_1`` and so on. ``attainable_lower`` and ``attainable_upper`` are the ends of
            `attainable_target` as numbers, and NaN where the goal has no such end.
        """
        import pandas

        goals = self.goals.values()
        frame = pandas.DataFrame(map(_frame_row, goals), columns=["name", *FRAME_COLUMNS])
        frame = frame.astype({name: float for name in FRAME_COLUMNS if name not in NOT_NUMBERS})
        for place, parts in enumerate(zip_longest(*(goal.index for goal in goals))):
            # Among gaps or floats, pandas would turn the year 2025 into 2025.0.
            frame[f"index_{place}"] = pandas.Series(parts, dtype=object if len(set(map(type, parts))) > 1 else None)
        return frame.set_index("name").rename_axis("goal")

    def to_dict(self) -> dict[str, Any]:
        """Give everything in the report, ready for JSON.

        Returns:
            Dicts, lists, strings and finite numbers. Other numbers become None, and dates their ISO text.
        """
        return dict(_plain(self))


def component_of(goal: GoalReport) -> str:
    """A report from 0.1.0 has only the goal's name to tell its component by."""
    return goal.component or goal.name.partition("[")[0]


def _frame_row(goal: GoalReport) -> dict[str, Any]:
    ends: Any = goal.attainable_target
    if not isinstance(ends, tuple):
        ends = [None if end is None else goal.attainable_target for end in (goal.lower, goal.upper)]
    return vars(goal) | {"attainable_lower": ends[0], "attainable_upper": ends[1], "component": component_of(goal)}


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
