"""What earlier levels leave to a level, without solving them: the paper's X_s, or what a report says that they left."""

import numpy as np

from ..algebra.problem import Level
from ..errors import OptionError
from ..region.region import Empty, Region
from ..report import Report
from .prepared import Prepared, prepare


def reach(hard: Region, chosen: Level, after: Report | None = None, convex: bool = False) -> tuple[Region, Prepared]:
    """A level's region, and the level prepared on it. When the region is empty, the hard constraints give the signs.

    Earlier levels are held at their targets, or as they were solved in `after`. With `convex`, the known point is that
    report's, and of a missed weighted level only the convex part around it is kept.
    """
    region = hard
    for level in hard.session.problem.levels:
        try:
            region, prepared = prepare(level, region, hard)
        except Empty:
            prepared = prepare(level, hard, hard)[1]
        if level is chosen:
            break
        if len(prepared.sides):
            region = region.within(region.polyhedron, keeps_point=convex)
            region = prepared.hold(region, 0.0) if after is None else _as_solved(region, prepared, after, convex)
    return region, prepared


def _as_solved(region: Region, prepared: Prepared, after: Report, convex: bool) -> Region:
    level = prepared.level
    solved = next((report for report in after.levels if report.priority == level.priority), None)
    if solved is None or solved.achievement is None or not after.goals.keys() >= set(level.goals.names):
        raise OptionError(f"The report has no result for level '{level.name}'. Solve this model to get one.")
    cap = level.held_at(solved.achievement, solved.bound)
    if level.hold == "achievement" and (not convex or prepared.minimax or prepared.single):
        return prepared.hold(region, cap)
    shortfalls = np.array([after.goals[name].shortfall for name in level.goals.names], float)[prepared.sides.goal]
    return prepared.hold_targets(region, shortfalls * prepared.weights, cap - solved.achievement if convex else 0.0)
