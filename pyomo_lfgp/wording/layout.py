"""Lay a report out as tables: a row for each goal or, for a large model, the worst misses and a summary."""

from collections.abc import Sequence

import numpy as np

from ..document import Block, Bullets, Document, Row, RowGroup, Table, Text, compose
from ..methods import method_of
from ..report import GoalReport, LevelReport, Report, component_of
from ..tables import counted, number
from . import goals as words
from . import stages

MOST_GOALS = 30
"""A report with more goals than this is shortened."""
MOST_MISSES, MOST_GROUPS = 10, 8
"""For each level of a shortened report: the misses that it lists, and the lines of its summary."""

COLUMNS = "goal", "target", "value", "result", "shortfall", "weight", "divisor", "weighted", "this plan meets"
SUMMARY_COLUMNS = "goals", "met", "least value", "greatest value", "largest shortfall", "weighted"
TARGET_COLUMNS = "target", "this plan meets"
TEXT_COLUMNS = "goal", "goals", "broken", "result", *TARGET_COLUMNS


def is_long(report: Report) -> bool:
    return len(report.goals) > MOST_GOALS


@compose.register
def report_document(report: Report, full: bool = False) -> Document:
    """The whole report, from its headline to its notes."""
    headline, short = stages.headline(report), is_long(report) and not full
    notes = [f"Note: {note}" for note in report.notes]
    if not full and not stages.has_plan(report):
        return Document([Bullets(headline), Text(notes)])
    blocks: list[Block] = [by_level(report, short, headline) if report.levels else Bullets(headline)]
    blocks += [Text([*stages.objective_lines(report), *notes]), *violations(report, full)]
    if short:
        hint = f"For a row for each of the {len(report.goals)} goals, use report.in_full() or report.to_frame()."
        blocks += [*summary(report, "Summary of all goals"), Text([hint])]
    return Document(blocks)


def violations(report: Report, full: bool) -> list[Block]:
    """What an evaluated plan breaks or, of a long list, the first few."""
    rows = [Row({"broken": name, "by": number(amount)}, stressed=True) for name, amount in report.violations.items()]
    count = len(rows) if full or len(rows) <= MOST_GOALS else MOST_MISSES
    table = _table("", ("broken", "by"), [RowGroup(["Hard limits that the plan breaks"], rows[:count])])
    rest = [f"And {len(rows) - count} more, in report.violations."] * (count < len(rows))
    return [table, Text(rest)] if rows else []


def goals_by_level(report: Report) -> list[tuple[LevelReport, list[GoalReport]]]:
    goals: dict[str, list[GoalReport]] = {level.name: [] for level in report.levels}
    for goal in report.goals.values():
        goals[goal.level].append(goal)
    return [(level, goals[level.name]) for level in report.levels]


def by_level(report: Report, short: bool, caption: str = "", typeset: bool = False) -> Table:
    """Each level with its goals or, if `short`, with its worst misses. `typeset` writes ≥ for >=."""
    hidden, planned, groups = _hidden(report), stages.has_plan(report), []
    for level, goals in goals_by_level(report):
        lines = stages.level_lines(level, goals, "weighted" not in hidden)
        if not planned:
            rows = [Row({"goal": goal.name, "target": words.value_and_target(goal)[1]}) for goal in goals]
        elif short:
            rows = _misses(level, goals, "shortfall" if "weighted" in hidden else "weighted")
            if goals:
                lines.append(stages.tally(goals) + ("; the misses, largest first:" if rows else "."))
        else:
            rows = [_row(level, goal) for goal in goals]
        groups.append(RowGroup(lines, list(map(_typeset, rows)) if typeset else rows))
    return _table(caption, [column for column in COLUMNS if column not in hidden], groups)


def summary(report: Report, caption: str = "") -> list[Block]:
    """A line for each indexed goal of each level. Without such goals it would say no more than each level's count."""
    if len({(goal.level, component_of(goal)) for goal in report.goals.values()}) == len(report.goals):
        return []
    groups = [
        RowGroup([stages.level_title(level)], [_summary(level, *group) for group in _groups(goals)])
        for level, goals in goals_by_level(report)
        if goals
    ]
    hidden = _hidden(report)
    return [_table(caption, [column for column in SUMMARY_COLUMNS if column not in hidden], groups)]


def _hidden(report: Report) -> set[str]:
    """The columns that would only repeat the shortfalls, or hold nothing but ones."""
    if any(level.normalize not in (None, "none") for level in report.levels):
        return set()
    if any(weight != 1 for goal in report.goals.values() for weight in words.side_weights(goal).values()):
        return {"divisor"}
    if any(goal.weighted_shortfall not in (None, goal.shortfall) for goal in report.goals.values()):
        return {"weight", "divisor"}
    return {"weight", "divisor", "weighted"}


def _table(caption: str, columns: Sequence[str], groups: Sequence[RowGroup]) -> Table:
    """Columns that no row fills are left out."""
    filled = {column for group in groups for row in group.rows for column, cell in row.cells.items() if cell}
    return Table(caption, [column for column in columns if column in filled], TEXT_COLUMNS, groups)


def _typeset(row: Row) -> Row:
    targets = {column: words.typeset(row.cells.get(column, "")) for column in TARGET_COLUMNS}
    return Row({**row.cells, **targets}, row.stressed)


def _row(level: LevelReport, goal: GoalReport) -> Row:
    value, target = words.value_and_target(goal)
    cells = {"goal": goal.name, "target": target, "value": value, "result": words.result(goal)}
    cells["weight"] = words.weight(goal)
    if goal.satisfied is None:
        cells["weighted"] = _blank_if_none(goal.weighted_shortfall)
    if words.is_missed(goal):
        cells["shortfall"] = number(goal.shortfall)
        cells["divisor"] = "" if level.normalize == "none" else _blank_if_none(goal.divisor)
        cells["weighted"] = _blank_if_none(goal.weighted_shortfall)
        cells["this plan meets"] = words.met_by_the_plan(goal)
    return Row(cells, words.is_penalised(goal))


def _misses(level: LevelReport, goals: Sequence[GoalReport], column: str) -> list[Row]:
    """The worst misses, and a row that has the share of the rest in `column`, so that the level still adds up."""
    missed = words.worst_first(goals)
    rows = [_row(level, goal) for goal in missed[:MOST_MISSES]]
    if rest := missed[MOST_MISSES:]:
        label = f"{len(rest)} more, {method_of(level).remainder}"
        rows.append(Row({"goal": label, column: _share(level, rest)}))
    return rows


def _groups(goals: Sequence[GoalReport]) -> list[tuple[str, list[GoalReport]]]:
    """The goals by component. Of too many components, the indexed ones that miss most keep a line of their own."""
    groups: dict[str, list[GoalReport]] = {}
    for goal in goals:
        groups.setdefault(component_of(goal), []).append(goal)
    kept = list(groups)
    if len(groups) > MOST_GROUPS:
        indexed = [name for name in groups if len(groups[name]) > 1]
        kept = sorted(indexed, key=lambda name: -sum(map(words.is_missed, groups[name])))[: MOST_GROUPS - 1]
    lines = [(name if len(group) > 1 else group[0].name, group) for name, group in groups.items() if name in kept]
    if rest := [goal for name, group in groups.items() if name not in kept for goal in group]:
        lines.append((f"{rest[0].name} and {counted(len(rest) - 1, 'more goal')}", rest))
    return lines


def _summary(level: LevelReport, label: str, goals: Sequence[GoalReport]) -> Row:
    met, idle = sum(bool(goal.satisfied) for goal in goals), sum(map(words.is_inapplicable, goals))
    cells = {"goals": label, "met": f"{met} of {len(goals)}" + f" ({idle} {words.NOT_APPLICABLE})" * bool(idle)}
    if missed := list(filter(words.is_missed, goals)):
        cells["weighted"] = _share(level, missed)
    if len(set(map(component_of, goals))) == 1:  # or their values need not have one unit
        if values := [value for value in map(words.shown_value, goals) if value is not None]:
            cells |= {"least value": number(min(values)), "greatest value": number(max(values))}
        cells["largest shortfall"] = _blank_if_none(max((goal.shortfall or 0.0 for goal in missed), default=None))
    return Row(cells, any(map(words.is_penalised, goals)))


def _share(level: LevelReport, missed: Sequence[GoalReport]) -> str:
    """The achievement that these goals alone would give."""
    known = [goal.weighted_shortfall for goal in missed if goal.weighted_shortfall is not None]
    if len(known) < len(missed):
        return ""
    return number(method_of(level).total(np.array(known)))


def _blank_if_none(value: float | None) -> str:
    return "" if value is None else number(value)
