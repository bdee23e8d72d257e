"""What a solve found, as plain data and in words: ``results.report``. Pickles name this module."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields
from decimal import ROUND_CEILING, ROUND_FLOOR
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .tables import Table, apart, number, outwards, relation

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


@dataclass(frozen=True)
class LevelReport:
    """One level. `limit` is set when its best value is approached but never attained.

    For a level that optimises an `objective`, `achievement` and `bound` are that objective's, in its own sense.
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
    """The model's own objective, in its own sense."""

    name: str
    value: float | None
    bound: float
    limit: float | None = None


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
        return _table(self).as_text()

    def _repr_html_(self) -> str:
        return _table(self).as_html()

    def to_frame(self) -> pandas.DataFrame:
        """One row for each goal, indexed by its name."""
        import pandas

        columns = [column.name for column in fields(GoalReport)]
        frame = pandas.DataFrame([vars(goal) for goal in self.goals.values()], columns=columns)
        numbers = dict.fromkeys(
            ("lower", "upper", "weight", "value", "shortfall", "weight_below", "weight_above"), float
        )
        return frame.astype(numbers).set_index("name").rename_axis("goal")

    def to_dict(self) -> dict[str, Any]:
        """Everything as dicts, lists, strings and finite numbers, ready for JSON. Other numbers become None."""
        return dict(_plain(self))


def _plain(item: Any) -> Any:
    if hasattr(item, "__dataclass_fields__"):
        return {f.name.lstrip("_"): _plain(getattr(item, f.name)) for f in fields(item)}
    if isinstance(item, dict):
        return {key: _plain(value) for key, value in item.items()}
    if isinstance(item, list | tuple):
        return [_plain(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item


def _row(goal: GoalReport) -> tuple[str, ...]:
    lower, upper, value = goal.lower, goal.upper, goal.value
    if goal.satisfied and value is None:
        return goal.name, relation(lower, upper), "-", "not applicable", "", ""
    if goal.satisfied or value is None:
        return goal.name, relation(lower, upper), number(value), "met" if goal.satisfied else "-", "", ""
    if lower == upper:
        attainable = relation(value, value)
    elif lower is not None and value < lower:
        attainable = relation(outwards(value, ROUND_FLOOR), upper)
    else:
        attainable = relation(lower, outwards(value, ROUND_CEILING))
    return goal.name, relation(lower, upper), apart(value, lower, upper), "MISSED", number(goal.shortfall), attainable


def _headline(report: Report) -> str:
    met = sum(bool(goal.satisfied) for goal in report.goals.values())
    judged = any(goal.satisfied is not None for goal in report.goals.values())
    return report.status + (f": {met} of {len(report.goals)} goals met" if judged else "")


def _level_line(level: LevelReport, empty: bool) -> str:
    line = f"{level.name} (priority {level.priority}, {level.method})"
    if (empty and not level.objective) or level.achievement is None:
        return f"{line}: {'no goals' if empty and not level.objective else level.status}"
    figure = f": {level.objective or 'achievement'} {apart(level.achievement, level.limit)}"
    line += ": met" if level.satisfied and not level.objective else figure
    if level.limit is not None:
        return f"{line}, approaching {number(level.limit)}"
    return line if level.status == "optimal" else f"{line}, bound {number(level.bound)} ({level.status})"


def _footer(report: Report) -> list[str]:
    lines, objective = [f"Note: {note}" for note in report.notes], report.objective
    if objective is None or objective.value is None or report.status == "unbounded":
        return lines
    bound = "" if report.status == "optimal" else f", bound {number(objective.bound)}"
    return [f"Objective {objective.name}: {number(objective.value)}{bound}", *lines]


def _table(report: Report) -> Table:
    rows: dict[str, list[tuple[str, ...]]] = {level.name: [] for level in report.levels}
    for goal in report.goals.values():
        rows[goal.level].append(_row(goal))
    sections = [(_level_line(level, not rows[level.name]), rows[level.name]) for level in report.levels]
    columns = "goal", "target", "value", "result", "shortfall", "attainable"
    return Table(_headline(report), columns, (2, 4), sections, _footer(report))
