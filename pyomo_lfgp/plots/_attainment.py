"""Every goal against its target, by level."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .. import tolerances
from ..errors import OptionError
from ..report import GoalReport, LevelReport
from . import _canvas as canvas
from ._sources import report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_BAR = 200.0
"""In percent. A longer bar is cut and ends in an arrow, so that one goal cannot flatten the rest."""


def attainment(report: Any, ax: Axes | None = None) -> Axes:
    """Draw one bar for each goal: how far it falls short of its target, or beats it, in percent of the target.

    Args:
        report: A solve's results or their report, or a model to solve without changing it.
        ax: The axes to draw on. By default a new figure, which grows with the number of goals.
    """
    canvas.pyplot()
    report = report_of(report)
    if not report.goals:
        raise OptionError("The report has no goals to draw. Declare a FractionalGoal, or activate one.")
    if all(goal.value is None for goal in report.goals.values()):
        raise OptionError(f"The solve ended as {report.status!r} without a point, so its goals have no values to draw.")

    names = dict(zip(report.goals, canvas.shorten(list(report.goals)), strict=True))
    labels: list[tuple[str, str]] = []
    goals: dict[int, GoalReport] = {}
    for level in report.levels:
        labels.append((canvas.elide(level.name), _outcome(level)))
        for goal in report.goals.values():
            if goal.level == level.name:
                goals[len(labels)] = goal
                labels.append((names[goal.name], f"{_value(goal)}  (target {canvas.target(goal.lower, goal.upper)})"))

    letters = sum(max(map(len, column)) for column in zip(*labels, strict=True))
    ax = canvas.axes(ax, 4.4 + canvas.LETTER * letters, 1.2 + len(labels) * (0.28 if len(labels) < 30 else 0.19))
    _draw_bars(ax, {row: goal for row, goal in goals.items() if goal.value is not None})
    _label_rows(ax, labels, goals)
    unit = "% of the target" + (" (of 1 if it is 0)" if any(not _size(goal) for goal in goals.values()) else "")
    ax.set_xlabel(f"shortfall (−) or surplus (+), in {unit}", fontsize=canvas.FONT)
    met = sum(bool(goal.satisfied) for goal in goals.values())
    status = "" if report.status == "optimal" else f" ({report.status})"
    canvas.title(ax, f"{met} of {len(goals)} goals met{status}")
    return ax


def _outcome(level: LevelReport) -> str:
    if level.achievement is None:
        return level.status
    return "met" if level.satisfied else f"{level.method}, achievement {canvas.figure(level.achievement)}"


def _value(goal: GoalReport) -> str:
    if goal.value is None:
        return "no value"
    return canvas.figure(0.0 if abs(goal.value) < tolerances.ROUNDING * _size(goal) else goal.value)


def _size(goal: GoalReport) -> float:
    """The magnitude of the end that is nearest to the value, or of the other end if that one is 0."""
    ends = [end for end in (goal.lower, goal.upper) if end]
    return abs(min(ends, key=lambda end: abs(end - (goal.value or 0.0)), default=0.0))


def _margin(goal: GoalReport) -> float:
    """In percent, and negative for a miss. A two-sided goal cannot be beaten."""
    value, lower, upper = goal.value or 0.0, goal.lower, goal.upper
    if not goal.satisfied:
        distance = -(goal.shortfall or 0.0)
    elif lower is not None and upper is not None:
        distance = 0.0
    else:
        distance = abs(value - (lower or upper or 0.0))
    return 100 * distance / (_size(goal) or 1.0)


def _draw_bars(ax: Axes, goals: dict[int, GoalReport]) -> None:
    margins = [_margin(goal) for goal in goals.values()]
    lengths = [min(max(margin, -LONGEST_BAR), LONGEST_BAR) for margin in margins]
    colours = [canvas.BLUE if goal.satisfied else canvas.RED for goal in goals.values()]
    ax.barh(list(goals), lengths, height=0.45, color=colours, alpha=0.55, zorder=2)
    for row, margin, length, colour in zip(goals, margins, lengths, colours, strict=True):
        marker = "o" if margin == length else "<>"[margin > 0]
        ax.plot(length, row, marker=marker, color=colour, markersize=5.5 if margin == length else 8, zorder=4)
    ax.axvline(0, color=canvas.INK, linewidth=1, zorder=3)
    reach = max(map(abs, lengths))
    reach = reach if reach > 1e-3 else 10.0
    ax.set_xlim(min(*lengths, -0.15 * reach) - 0.08 * reach, max(*lengths, 0.15 * reach) + 0.08 * reach)
    ax.grid(axis="x", color=canvas.PALE)
    ax.set_axisbelow(True)


def _label_rows(ax: Axes, labels: list[tuple[str, str]], goals: dict[int, GoalReport]) -> None:
    """Names go on the left and figures on the right. A row that is not a goal's is the heading of a level."""
    rows, size = range(len(labels)), canvas.row_font(ax, len(labels))
    ax.set_ylim(len(labels) - 0.4, -0.5)
    right = ax.secondary_yaxis("right")
    for side, column in zip((ax, right), zip(*labels, strict=True), strict=True):
        side.set_yticks(rows, column, fontsize=size, **canvas.PLAIN)
        side.tick_params(axis="y", length=0)
        side.spines[["left", "right"]].set_visible(False)
        for row, text in enumerate(side.get_yticklabels()):
            missed = row in goals and goals[row].satisfied is False
            text.set(fontweight="normal" if row in goals else "bold", color=canvas.INK)
            if missed and side is right:
                text.set_color(canvas.RED)
    for row in rows:
        if row not in goals:
            ax.axhspan(row - 0.45, row + 0.45, color=canvas.PALE, linewidth=0, zorder=1)
