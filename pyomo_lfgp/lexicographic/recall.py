"""What earlier levels leave to a level, without solving them: the paper's X_s, or what a report says that they left."""

import numpy as np

from ..algebra.problem import Level
from ..errors import OptionError
from ..methods import method_of
from ..region.region import Region
from ..report import Report
from .goals import GoalStage
from .minimization import Minimization
from .prepared import Prepared
from .sequence import stage_of
from .stage import Hold, Settings, lexicographic


def reach(hard: Region, chosen: Level, after: Report | None = None, convex: bool = False) -> tuple[Region, Prepared]:
    """A level's region, and the level prepared on it.

    Earlier levels are held at their targets, or as they were solved in `after`. With `convex`, the known point is that
    report's, and of a missed weighted level only the convex part around it is kept.
    """

    def take(stage: Minimization, region: Region) -> Hold:
        stage.prepare(region)
        hold = _as_solved(stage, after, convex) if stage.terms is not None else Hold()
        return hold._replace(point=stage.region.known if convex else None)

    levels = [level for level in hard.session.problem.levels if level.priority < chosen.priority]
    last = GoalStage(chosen, hard, Settings(), followed=False)
    last.prepare(lexicographic(hard, [stage_of(level, hard, Settings()) for level in levels], take))
    return last.region, last.prepared


def _as_solved(stage: Minimization, after: Report | None, convex: bool) -> Hold:
    level = stage.level
    assert level is not None and stage.terms is not None
    if after is None:
        if level.objective:
            raise OptionError(
                f"Level '{level.name}' comes earlier and optimises an objective, so it has no target to be held at. "
                "Solve the model, and pass after=results.report."
            )
        return Hold()
    solved = next((report for report in after.levels if report.priority == level.priority), None)
    if solved is None or solved.achievement is None or not after.goals.keys() >= set(level.goals.names):
        raise OptionError(f"The report has no result for level '{level.name}'. Solve this model to get one.")
    cap, is_linear = level.held_at(solved.achievement, solved.bound), stage.function.is_linear_to_hold(stage.terms)
    cap **= 1 / method_of(level).power
    if not isinstance(stage, GoalStage) or (level.hold == "achievement" and (is_linear or not convex)):
        return Hold(optimum=cap)
    goals, prepared = [after.goals[name] for name in level.goals.names], stage.prepared
    sides, shortfalls = prepared.sides, np.array([goal.shortfall for goal in goals], float)
    above = np.array([goal.value is not None and goal.upper is not None and goal.value > goal.upper for goal in goals])
    missed = shortfalls[sides.goal] * prepared.weights * (above[sides.goal] == sides.end)
    return Hold("targets", allowance=max(cap - prepared.method.value(missed), 0.0) * convex, shortfalls=missed)
