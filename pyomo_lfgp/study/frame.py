"""Lay a sweep's rows out as a `DataFrame`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ..analysis.recording import recorded
from ..compile import compile_model
from ..components import FractionalGoal
from ..errors import LFGPError
from .scenarios import Scenarios
from .sources import Template
from .task import Job, Row

if TYPE_CHECKING:
    import pandas


def to_frame(job: Job, scenarios: Scenarios, rows: Sequence[Row]) -> pandas.DataFrame:
    import pandas

    inputs = _inputs(scenarios, job.source.defaults)
    columns = {
        "status": pandas.Series([row.status for row in rows], dtype=str),
        "error": pandas.Series([row.error for row in rows], dtype=object),
        "seconds": pandas.Series([row.seconds for row in rows], dtype=float),
    }
    for name, cells in _results(rows, [row for row in rows if row.status != "error"] or _placeholder(job)).items():
        column = pandas.Series(cells, dtype=object if any(isinstance(cell, str) for cell in cells) else float)
        if name not in inputs:
            columns[name] = column
        elif not all(_repeats(cell, given) for cell, given in zip(cells, inputs[name], strict=True)):
            columns[f"{name}.result"] = column
    frame = pandas.concat([inputs.reset_index(drop=True), pandas.DataFrame(columns)], axis=1)
    return frame.set_axis(inputs.index)


def _inputs(scenarios: Scenarios, defaults: Mapping[str, Any]) -> pandas.DataFrame:
    import pandas

    if scenarios.frame is not None:
        return scenarios.frame
    cells = {name: [row.get(name, defaults.get(name)) for row in scenarios.rows] for name in scenarios.columns}
    return pandas.DataFrame(cells, index=pandas.RangeIndex(len(scenarios.rows)))


def _results(rows: Sequence[Row], shapes: Sequence[Row]) -> dict[str, list[Any]]:
    """A column for each level, goal and recorded value of any of the `shapes`, in order of first appearance."""
    columns: dict[str, list[Any]] = {}
    for name in dict.fromkeys(name for row in shapes for name in row.levels):
        columns[f"{name}.achievement"] = [row.levels.get(name) for row in rows]
    for name in dict.fromkeys(name for row in shapes for name in row.goals):
        for i, part in enumerate(("value", "shortfall")):
            columns[f"{name}.{part}"] = [row.goals[name][i] if name in row.goals else None for row in rows]
    for name in dict.fromkeys(name for row in shapes for name in row.recorded):
        columns[name] = [row.recorded.get(name) for row in rows]
    return {name: [math.nan if cell is None else cell for cell in cells] for name, cells in columns.items()}


def _placeholder(job: Job) -> list[Row]:
    """The columns that the model would have had, for a sweep in which nothing was solved."""
    if not isinstance(job.source, Template):
        return []
    model, levels = job.source.model, []
    goals = [goal.name for goal in model.component_data_objects(FractionalGoal, active=True)]
    with suppress(LFGPError):
        compiled = compile_model(model).problem.levels
        levels, goals = [level.name for level in compiled], [name for level in compiled for name in level.goals.names]
    names = dict.fromkeys(recorded(model, job.record))
    return [Row("error", levels=dict.fromkeys(levels), goals={name: [] for name in goals}, recorded=names)]


def _repeats(cell: Any, given: Any) -> bool:
    """Whether a result says nothing that the scenario's own column does not."""
    return cell != cell or (isinstance(given, int | float | str) and cell == given)
