"""Every goal against its target, by level."""

from __future__ import annotations

import io
import numbers
import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from ..errors import OptionError, import_extra
from ..plugins.options import find_level
from ..report import EVALUATED, GoalReport, LevelReport, Report
from ..wording import goals as words
from ..wording import stages
from ..wording.layout import goals_by_level
from . import _canvas as canvas
from ._sources import report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_BAR = 200.0
"""In percent. A longer bar is cut and ends in an arrow, so that one goal cannot flatten the rest."""
LEAST_REACH, EMPTY_REACH = 1e-3, 10.0
"""In percent. If no bar is longer than the first, the axis is drawn as if one were as long as the second."""
LEAST_SIDE, MARGIN = 0.15, 0.08
"""As shares of the longest bar: the least room on either side of the target, and the room beyond the bars."""
BARS_WIDTH, FRAME_HEIGHT = 4.4, 1.2
"""The inches for the bars, and for the title and the axis."""
ROW_HEIGHT, TIGHT_ROW_HEIGHT, TIGHT_FROM = 0.28, 0.19, 30
"""The inches for a row, and the number of rows from which they are set more tightly."""
VALUE_DIGITS = 4
"""The significant digits of a value, unless it takes more to tell it from its target."""
SVG_SETTINGS = {"svg.fonttype": "none", "svg.hashsalt": "lfgp"}
"""Text stays text, for the browser to set in any script, and a report gives the same picture each time."""


class _Row(NamedTuple):
    """A row without a goal is the heading of a level."""

    name: str
    figures: str
    goal: GoalReport | None = None


def attainment(report: Any, ax: Axes | None = None, *, level: Any = None, most: int | None = None) -> Axes:
    """Draw one bar for each goal: how far its value is below or above its target, in percent of the target.

    Args:
        report: A solve's results or their report, or a model to solve without changing it.
        ax: The axes to draw on. By default a new figure, which grows with the number of goals.
        level: A `PriorityLevel`, its name or its priority, to draw that level alone. By default all levels.
        most: The most goals to draw. Each level's largest misses come first, and then the goals that are met most
            narrowly. By default all goals, in the order of their declaration.

    Returns:
        The axes.

    Raises:
        LFGPError: If matplotlib is not installed, the solve has no plan, or there are no goals to draw.
    """
    canvas.pyplot()
    if most is not None and not _is_count(most):
        raise OptionError(f"most={most!r:.80} is not valid. Give it a whole number from 1, or None for all goals.")
    return _draw(ax, *_content(report_of(report), level, most))


def attainment_svg(report: Report, most: int) -> str:
    """The plot as an element for an HTML page. It opens no window, and takes nothing from the user's style."""
    figures, style = (import_extra(f"matplotlib.{module}", "plots") for module in ("figure", "style"))
    title, rows = _content(report, None, most)
    with style.context(["default", SVG_SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = figures.Figure(figsize=_inches(rows), layout="constrained")
        _draw(figure.subplots(), title, rows)
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(stream := io.StringIO(), format="svg", metadata=blank)
    svg = stream.getvalue()
    return svg[svg.index("<svg") :]


def _is_count(given: Any) -> bool:
    return not isinstance(given, bool) and isinstance(given, numbers.Integral) and int(given) >= 1


def _content(report: Report, level: Any, most: int | None) -> tuple[str, list[_Row]]:
    """The title and the rows."""
    if not report.goals:
        raise OptionError("The report has no goals to draw. Declare a FractionalGoal, or activate one.")
    if not stages.has_plan(report):
        raise OptionError(
            f"The solve ended as {report.status!r} without a plan, so its goals have no values to draw. "
            "Print the report to see why."
        )
    levels = goals_by_level(report)
    if level is not None:
        chosen = find_level(report.levels, level)
        levels = [(chosen, goals) for other, goals in levels if other is chosen]
        if not levels[0][1]:
            raise OptionError(f"Level '{chosen.name}' has no goals to draw. Give another level, or leave out level=.")
    every = [goal for _, goals in levels for goal in goals]
    title = stages.tally(every) + ("" if report.status == "optimal" else f" ({report.status})")
    groups = [goals for _, goals in levels]
    if most is not None and len(every) > most:
        groups, title = _worst(groups, most), f"{title}\n{most} are shown, the largest misses first"
    drawn = [goal.name for goals in groups for goal in goals]
    names, rows = dict(zip(drawn, canvas.shorten(drawn), strict=True)), []
    for (stage, goals), kept in zip(levels, groups, strict=True):
        rows.append(_Row(canvas.elide(stage.name), _outcome(stage) if goals or stage.objective else "no goals"))
        rows += [_Row(names[goal.name], _figures(goal), goal) for goal in kept]
    return title, rows


def _worst(groups: Sequence[list[GoalReport]], most: int) -> list[list[GoalReport]]:
    """The levels take turns to give their next goal, and every miss goes before any goal that is met."""
    ranked = []
    for goals in groups:
        rest = [goal for goal in goals if not words.is_missed(goal)]
        ranked.append(
            words.worst_first(goals) + sorted(rest, key=lambda goal: (goal.value is None, abs(_offset(goal))))
        )
    turns = [(not words.is_missed(goal), turn, goal.name) for goals in ranked for turn, goal in enumerate(goals)]
    kept = {name for *_, name in sorted(turns, key=lambda entry: entry[:2])[:most]}
    return [[goal for goal in goals if goal.name in kept] for goals in ranked]


def _outcome(level: LevelReport) -> str:
    if level.achievement is None or level.status in ("unbounded", "skipped"):
        return level.status
    if level.satisfied and not level.objective:
        return "met"
    measure = canvas.elide(level.objective) if level.objective else f"{level.method}, achievement"
    measure += " with penalties" * bool(level.penalty)
    parts = [f"{measure} {canvas.figure(level.achievement)}"]
    if level.tolerance:
        parts.append(f"gave up {canvas.figure(stages.given_up(level))} of {canvas.figure(level.tolerance)}")
    if level.status not in ("optimal", EVALUATED):
        parts.append("not proven" if level.limit is None else "not attained")
    return ", ".join(parts)


def _figures(goal: GoalReport) -> str:
    value, target = words.value_and_target(goal, VALUE_DIGITS)
    if goal.value is None:
        value = words.result(goal)
    elif words.is_missed(goal):
        value += ", too high" if words.is_high(goal) else ", too low"
    return f"{value}  (target {words.typeset(target)}{', weight 0' * _is_ignored(goal)})"


def _is_ignored(goal: GoalReport) -> bool:
    """Whether the goal is not met, and that costs its level nothing."""
    return not goal.satisfied and not words.weight_in_force(goal)


def _inches(rows: Sequence[_Row]) -> tuple[float, float]:
    letters = max(len(row.name) for row in rows) + max(len(row.figures) for row in rows)
    height = ROW_HEIGHT if len(rows) < TIGHT_FROM else TIGHT_ROW_HEIGHT
    return BARS_WIDTH + canvas.LETTER * letters, FRAME_HEIGHT + len(rows) * height


def _draw(ax: Axes | None, title: str, rows: Sequence[_Row]) -> Axes:
    ax = canvas.axes(ax, *_inches(rows))
    goals = {place: row.goal for place, row in enumerate(rows) if row.goal and row.goal.value is not None}
    _draw_bars(ax, goals)
    _label_rows(ax, rows)
    unit = "% of the target" + (" (of 1 if it is 0)" if any(not _size(goal) for goal in goals.values()) else "")
    ax.set_xlabel(f"below (−) or above (+), in {unit}", fontsize=canvas.FONT)
    canvas.title(ax, title)
    return ax


def _size(goal: GoalReport) -> float:
    """The magnitude of the end that is nearest to the value, or of the other end if that one is 0."""
    ends = [end for end in (goal.lower, goal.upper) if end]
    return abs(min(ends, key=lambda end: abs(end - (goal.value or 0.0)), default=0.0))


def _offset(goal: GoalReport) -> float:
    """The value less the target, in percent of it. A value within a band is on target."""
    value = words.shown_value(goal)
    if value is None or (goal.satisfied and words.is_two_sided(goal)):
        return 0.0
    end = goal.upper if goal.lower is None or words.is_high(goal) else goal.lower
    return 100 * (value - (end or 0.0)) / (_size(goal) or 1.0)


def _colour(goal: GoalReport) -> str:
    if goal.value is None or _is_ignored(goal):
        return canvas.GREY
    return canvas.BLUE if goal.satisfied else canvas.RED


def _draw_bars(ax: Axes, goals: dict[int, GoalReport]) -> None:
    """A met goal has a pale bar and a hollow mark, so that the misses stand out without colour too."""
    offsets = [_offset(goal) for goal in goals.values()]
    lengths = [min(max(offset, -LONGEST_BAR), LONGEST_BAR) for offset in offsets]
    bars = ax.barh(list(goals), lengths, height=0.45, zorder=2)
    for (row, goal), bar, offset, length in zip(goals.items(), bars, offsets, lengths, strict=True):
        colour, is_cut = _colour(goal), offset != length
        bar.set(facecolor=colour, alpha=0.25 if goal.satisfied else 0.7)
        mark: dict[str, Any] = {"marker": "<>"[offset > 0] if is_cut else "o", "markersize": 8 if is_cut else 5.5}
        ax.plot(length, row, color=colour, markerfacecolor="white" if goal.satisfied else colour, zorder=4, **mark)
    ax.axvline(0, color=canvas.INK, linewidth=1, zorder=3)
    reach = max(map(abs, lengths), default=0.0)
    reach = reach if reach > LEAST_REACH else EMPTY_REACH
    ends = [*lengths, -LEAST_SIDE * reach, LEAST_SIDE * reach]
    ax.set_xlim(min(ends) - MARGIN * reach, max(ends) + MARGIN * reach)
    ax.grid(axis="x", color=canvas.PALE)
    ax.set_axisbelow(True)


def _label_rows(ax: Axes, rows: Sequence[_Row]) -> None:
    """Names go on the left and figures on the right."""
    size = canvas.row_font(ax, len(rows))
    ax.set_ylim(len(rows) - 0.4, -0.5)
    right = ax.secondary_yaxis("right")
    for side, column in ((ax, [row.name for row in rows]), (right, [row.figures for row in rows])):
        side.set_yticks(range(len(rows)), column, fontsize=size, **canvas.PLAIN)
        side.tick_params(axis="y", length=0)
        side.spines[["left", "right"]].set_visible(False)
        for row, text in zip(rows, side.get_yticklabels(), strict=True):
            is_red = side is right and row.goal is not None and _colour(row.goal) == canvas.RED
            text.set(fontweight="normal" if row.goal else "bold", color=canvas.RED if is_red else canvas.INK)
    for place, row in enumerate(rows):
        if row.goal is None:
            ax.axhspan(place - 0.45, place + 0.45, color=canvas.PALE, linewidth=0, zorder=1)
