"""The payoff table: each goal optimised alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..components import FractionalGoal
from ..plugins.entry import open_session
from ..plugins.options import Options
from ..region.region import Region
from ..stages.restoration import restore
from .costs import GoalCost, as_frame, declared_goals, endless, explained, prepare_costs

if TYPE_CHECKING:
    import pandas


def payoff_table(model: Any, **solve_options: Any) -> pandas.DataFrame:
    """Optimise each goal alone over the hard constraints (rows), and give every goal's ratio there (columns).

    A ``>=`` goal is maximised, a ``<=`` goal is minimised, and an ``==`` or range goal is brought as near to its target
    as it can come. Ties are broken towards an efficient point. If no point attains a goal's best value, its row has
    that limit, which may be infinite, on the diagonal and NaN elsewhere. ``frame.attrs["notes"]`` says so in words.

    Args:
        model: A model with goals. It is left as it is, variable values included.
        solve_options: Options of ``SolverFactory("lfgp")``, such as `subsolver`, `timelimit` and `gap`.
    """
    with open_session(model, Options.of(solve_options)) as (_, session):
        declared = declared_goals(session.problem)
        order = [
            goal.name for goal in model.component_data_objects(FractionalGoal, active=True) if goal.name in declared
        ]
        with explained("payoff table"):
            region, goals = prepare_costs(session, [declared[name] for name in order])
            rows = [_payoff_row(region, goal, goals) for goal in goals]
    frame = as_frame(rows, goals, session)
    frame.index = frame.columns.rename("optimised")
    return frame


def _payoff_row(region: Region, goal: GoalCost, goals: Sequence[GoalCost]) -> list[float]:
    """Restoration improves only one-sided goals, so the others are first brought as near as they can come."""
    session, best = region.session, goal.minimize(region)
    if best.limit is not None:
        session.notes.append(endless(goal, best))
        return [goal.ratio_at_cost(best.limit, best.point) if other is goal else math.nan for other in goals]
    region = goal.hold(region, best.point)
    for other in goals:
        if other.terms.clipped and other is not goal:
            nearest = other.minimize(region)
            region = other.hold(region, nearest.point if nearest.limit is None else region.point)
    session.point = region.point
    restore(region, [other.target for other in goals])
    session.log(f"{session.clock.elapsed:8.2f} s  {goal.name}: best {goal.ratio(session.point):.8g}")
    return [other.ratio(session.point) for other in goals]
