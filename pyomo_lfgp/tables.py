"""A report as a text table and as an HTML table."""

from __future__ import annotations

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .report import GoalReport, LevelReport, Report

COLUMNS = ("goal", "target", "value", "result", "shortfall", "attainable")


def number(value: float | None, digits: int = 6) -> str:
    if value is None or value != value:
        return "-"
    return f"{value:,.0f}" if 10 ** (digits - 1) <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def relation(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return f"<= {number(upper)}" if lower is None else f">= {number(lower)}"
    return f"== {number(lower)}" if lower == upper else f"{number(lower)} to {number(upper)}"


def _apart(value: float | None, *others: float | None) -> str:
    """A number with enough digits to tell it from others that it differs from."""
    digits = (d for d in range(6, 13) if all(number(value, d) != number(other, d) for other in others))
    return number(value, next(digits, 6))


def _outwards(value: float, rounding: str) -> float:
    """A value rounded to its printed digits in the direction that keeps it attainable, if it is typed back in."""
    digits = max(6, len(f"{abs(value):.0f}"))
    return float(Context(prec=digits, rounding=rounding).create_decimal(f"{value:.{digits + 5}g}"))


def _cells(goal: GoalReport) -> tuple[str, ...]:
    lower, upper, value = goal.lower, goal.upper, goal.value
    if goal.satisfied or value is None:
        return goal.name, relation(lower, upper), number(value), "met" if goal.satisfied else "-", "", ""
    if lower == upper:
        attainable = relation(value, value)
    elif lower is not None and value < lower:
        attainable = relation(_outwards(value, ROUND_FLOOR), upper)
    else:
        attainable = relation(lower, _outwards(value, ROUND_CEILING))
    return goal.name, relation(lower, upper), _apart(value, lower, upper), "MISSED", number(goal.shortfall), attainable


def _headline(report: Report) -> str:
    met = sum(bool(goal.satisfied) for goal in report.goals.values())
    judged = any(goal.satisfied is not None for goal in report.goals.values())
    return report.status + (f": {met} of {len(report.goals)} goals met" if judged else "")


def _level_line(level: LevelReport, empty: bool) -> str:
    line = f"{level.name} (priority {level.priority}, {level.method})"
    if empty or level.achievement is None:
        return f"{line}: {'no goals' if empty else level.status}"
    line += ": met" if level.satisfied else f": achievement {_apart(level.achievement, level.limit)}"
    if level.limit is not None:
        return f"{line}, approaching {number(level.limit)}"
    return line if level.status == "optimal" else f"{line}, bound {number(level.bound)} ({level.status})"


def _footer(report: Report) -> list[str]:
    lines, objective = [f"Note: {note}" for note in report.notes], report.objective
    if objective is None or objective.value is None or report.status == "unbounded":
        return lines
    bound = "" if report.status == "optimal" else f", bound {number(objective.bound)}"
    return [f"Objective {objective.name}: {number(objective.value)}{bound}", *lines]


def _sections(report: Report) -> list[tuple[str, list[tuple[str, ...]]]]:
    rows: dict[str, list[tuple[str, ...]]] = {level.name: [] for level in report.levels}
    for goal in report.goals.values():
        rows[goal.level].append(_cells(goal))
    return [(_level_line(level, not rows[level.name]), rows[level.name]) for level in report.levels]


def as_text(report: Report) -> str:
    sections = _sections(report)
    every = [COLUMNS, *(row for _, rows in sections for row in rows)]
    widths = [max(map(len, column)) for column in zip(*every, strict=True)]

    def line(row: tuple[str, ...]) -> str:
        cells = (
            cell.rjust(w) if i in (2, 4) else cell.ljust(w) for i, (cell, w) in enumerate(zip(row, widths, strict=True))
        )
        return ("  " + "  ".join(cells)).rstrip()

    blocks = [[_headline(report)]]
    blocks += [[title, *map(line, [COLUMNS, *rows] if rows else [])] for title, rows in sections]
    return "\n\n".join("\n".join(block) for block in [*blocks, _footer(report)] if block)


def as_html(report: Report) -> str:
    def line(row: tuple[str, ...], tag: str) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(cell)}</{tag}>' for cell in row) + "</tr>"

    parts = [f"<table><caption>{escape(_headline(report))}</caption><thead>{line(COLUMNS, 'th')}</thead><tbody>"]
    for title, rows in _sections(report):
        parts.append(f'<tr><th colspan="{len(COLUMNS)}" style="text-align:left">{escape(title)}</th></tr>')
        parts += [line(row, "td") for row in rows]
    return "".join([*parts, "</tbody></table>", *(f"<p>{escape(text)}</p>" for text in _footer(report))])
