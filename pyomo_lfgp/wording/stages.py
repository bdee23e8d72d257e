"""The solve, its levels and its objective in words."""

import math
from collections.abc import Collection

from ..methods import method_of
from ..report import EVALUATED, GoalReport, LevelReport, ObjectiveReport, Report
from ..tables import apart, counted, number
from .goals import is_inapplicable

CONDITION = "only if the earlier levels' results stay as they are"


def has_plan(report: Report) -> bool:
    """Whether the solve returned a point."""
    figures = [goal.satisfied for goal in report.goals.values()] + [level.satisfied for level in report.levels]
    value = report.objective.value if report.objective else None
    return report.status == EVALUATED or any(figure is not None for figure in [*figures, value])


def tally(goals: Collection[GoalReport]) -> str:
    """Such as "3 of 4 goals met"."""
    met, idle = sum(bool(goal.satisfied) for goal in goals), sum(map(is_inapplicable, goals))
    return f"{met} of {len(goals)} goals met" + f" ({idle} of them not applicable)" * bool(idle)


def feasibility(report: Report) -> str:
    """What an evaluated plan breaks, in short."""
    count = len(report.violations)
    return f"it breaks {counted(count, 'hard limit')}" if count else "it keeps every hard constraint"


def headline(report: Report) -> str:
    if report.status == EVALUATED:
        return "evaluated: " + "; ".join([tally(report.goals.values())] * bool(report.goals) + [feasibility(report)])
    if not report.goals:
        return report.status
    if has_plan(report):
        return f"{report.status}: {tally(report.goals.values())}"
    return f"{report.status}: there is no plan to judge the {counted(len(report.goals), 'goal')} by"


def level_title(level: LevelReport) -> str:
    normalised = f", normalised by {level.normalize}" * (level.normalize not in (None, "none"))
    alpha = "" if level.alpha is None else f", alpha {number(level.alpha)}"
    return f"{level.name} (priority {level.priority}, {level.method}{alpha}{normalised})"


def level_lines(level: LevelReport, goals: Collection[GoalReport], weighted: bool) -> list[str]:
    """A level's title and outcome, and then what qualifies that. `weighted` says that the table has that column."""
    if not goals and not level.objective:
        return [f"{level_title(level)}: no goals"]
    if level.achievement is None and level.status == EVALUATED:
        return [f"{level_title(level)}: not defined in this plan"]
    if level.achievement is None or level.status == "unbounded":
        return [f"{level_title(level)}: {level.status}"]
    is_met = level.satisfied and not level.objective
    outcome = "met" if is_met else f"{level.objective or 'achievement'} {apart(level.achievement, level.limit)}"
    if level.penalty is not None:
        sign = "-" if level.achievement < (level.objective_value or 0.0) else "+"
        parts = f"{level.objective} {number(level.objective_value)} {sign} penalties {number(level.penalty)}"
        outcome = (
            f"{parts} = {apart(level.achievement, level.limit)}" if level.penalty else f"{outcome}, with no penalty"
        )
    if not is_met and not level.objective and level.normalize is not None and (weighted or len(goals) > 1):
        outcome += ", " + method_of(level).measure.format("weighted " * weighted)
    remarks = [_tolerance(level), "" if is_met else _proof(level)]
    return [f"{level_title(level)}: {outcome}", *filter(None, remarks)]


def given_up(level: LevelReport) -> float:
    """How far the later stages moved the level from its best value."""
    return 0.0 if level.best is None or level.achievement is None else abs(level.achievement - level.best)


def objective_lines(report: Report) -> list[str]:
    objective = report.objective
    if objective is None or objective.value is None or report.status == "unbounded":
        return []
    line = f"Objective {objective.name}: {apart(objective.value, objective.limit)}"
    if objective.limit is not None:
        line += f", approaching {number(objective.limit)}"
    elif report.status not in ("optimal", EVALUATED):
        line += f", {_bound(objective)}"
    return [line]


def _tolerance(level: LevelReport) -> str:
    if not level.tolerance:
        return ""
    best = f"Its best{'' if level.status == 'optimal' else ' so far'} is {number(level.best)}"
    lost = number(given_up(level)) if given_up(level) else "none"
    return f"{best}; it gave up {lost} of its tolerance of {number(level.tolerance)}."


def _proof(level: LevelReport) -> str:
    if level.limit is not None:
        return f"It approaches {number(level.limit)}, and never attains that."
    if level.status == "skipped":
        return "Skipped: the solve ended before it worked on this level."
    if level.status in ("optimal", EVALUATED):
        return f"This is its best {CONDITION}." * level.conditional
    return f"Not proven ({level.status}): {_bound(level)}."


def _bound(stage: LevelReport | ObjectiveReport) -> str:
    if not math.isfinite(stage.bound):
        return "no bound was found"
    return f"bound {number(stage.bound)}" + f" {CONDITION}" * stage.conditional
