"""A report's goals as a `DataFrame`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .goals import component

if TYPE_CHECKING:
    import pandas

    from ..report import GoalReport

FIELDS = (
    *("name", "level", "lower", "upper", "weight", "value", "shortfall", "satisfied", "attainable_target"),
    *("weight_below", "weight_above", "divisor", "weighted_shortfall"),
)
"""The fields that are columns as they stand. A new column goes after the present ones."""
ENDS = "attainable_lower", "attainable_upper"
NOT_NUMBERS = "name", "level", "satisfied", "attainable_target", "component"


def goal_frame(goals: Sequence[GoalReport]) -> pandas.DataFrame:
    import pandas

    columns = [*FIELDS, *ENDS, "component"]
    rows = [[*(getattr(goal, name) for name in FIELDS), *_attainable_ends(goal), component(goal)] for goal in goals]
    frame = pandas.DataFrame(rows, columns=columns).astype({name: float for name in columns if name not in NOT_NUMBERS})
    for place in range(max((len(goal.index) for goal in goals), default=0)):
        parts = [goal.index[place] if place < len(goal.index) else None for goal in goals]
        # Among gaps or floats, pandas would turn the year 2025 into 2025.0.
        frame[f"index_{place}"] = pandas.Series(parts, dtype=object if len(set(map(type, parts))) > 1 else None)
    return frame.set_index("name").rename_axis("goal")


def _attainable_ends(goal: GoalReport) -> tuple[Any, ...]:
    target = goal.attainable_target
    if isinstance(target, tuple):
        return target
    return tuple(None if end is None else target for end in (goal.lower, goal.upper))
