"""The stages of a solve, in their order."""

from collections.abc import Sequence

import numpy as np

from ..algebra.problem import Level, Objective, Targets
from ..methods import method_of
from ..region.region import Region
from .goals import GoalStage
from .minimization import Minimization
from .objective import GiveBack, Lift, ObjectiveStage
from .penalties import PenaltyStage
from .refinement import Refinement
from .restoration import Group, Restoration
from .stage import Settings, Stage


def stage_of(level: Level, hard: Region, settings: Settings, followed: bool = True) -> GoalStage | ObjectiveStage:
    if level.objective and len(level.goals):
        return PenaltyStage(level, hard, settings, followed)
    if level.objective:
        return ObjectiveStage(level.objective, level, settings, followed)
    refined = method_of(level).is_refinable and (settings.refine if level.refine is None else level.refine)
    return GoalStage(level, hard, settings, followed, refined)


def stage_alone(aim: Targets | Objective, region: Region, followed: bool = True) -> GoalStage | ObjectiveStage:
    """The stage of a study that optimises an objective, or minimises one goal's shortfall."""
    if isinstance(aim, Objective):
        return ObjectiveStage(aim, None, Settings(), followed)
    level = Level(aim.names[0], 0, "minimax", "none", "achievement", 0, 0, aim, np.ones(1), np.ones((1, 2)))
    return GoalStage(level, region, Settings(), followed)


def with_refinements(stages: Sequence[Minimization]) -> tuple[list[Stage], list[Stage]]:
    """The stages, with the refinement of each level that then holds its targets; and the other refinements."""
    early: list[Stage] = []
    late: list[Stage] = []
    for stage in stages:
        early.append(stage)
        if isinstance(stage, GoalStage) and stage.refined:
            (early if stage.level.hold == "targets" else late).append(Refinement(stage))
    return early, late


def list_stages(hard: Region, settings: Settings) -> list[Stage]:
    """The levels, their refinement, the objective, what is then owed to objectives, and restoration."""
    levels, objective = hard.session.problem.levels, hard.session.problem.objective
    restoring = settings.restore and any(level.goals.one_sided.any() for level in levels)
    ranked: list[Minimization] = []
    revisited = objective is not None  # whether any stage comes after the last level
    for position, level in enumerate(levels):
        followed = revisited or any(later.has_aim for later in levels[position + 1 :])
        ranked.append(stage := stage_of(level, hard, settings, followed or (restoring and bool(level.objective))))
        revisited |= isinstance(stage, ObjectiveStage) or (stage.refined and level.hold == "achievement")
    aims = [stage for stage in ranked if isinstance(stage, ObjectiveStage)]
    stages, late = with_refinements(ranked)
    stages += late + ([ObjectiveStage(objective, None, settings, restoring or bool(aims))] if objective else [])
    stages += [Lift(aim) for aim in aims if aim.objective.terms.varies.all()]
    stages += [GiveBack(aim, ranked) for aim in aims if settings.restore and aim.level and aim.level.has_tolerance]
    goals = [stage for stage in ranked if isinstance(stage, GoalStage | PenaltyStage)]
    restoration = Restoration(
        lambda: [Group(own.prepared.goals, own.level.side_weights, own.is_exhausted) for own in goals]
    )
    return stages + [restoration] * restoring
