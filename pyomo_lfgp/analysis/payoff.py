"""The payoff table: each goal optimised alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.sparse import Array
from ..lexicographic.restoration import Group, Restoration
from ..plugins.options import Options
from .arguments import listed_components
from .costs import Cost
from .inquiry import Row, Study
from .turns import Choices, Unattained

if TYPE_CHECKING:
    import pandas


def payoff_table(
    model: Any, *, goals: Any = None, after: Any = None, record: Any = (), **solve_options: Any
) -> pandas.DataFrame:
    """Optimise each goal alone, and give the value of every goal at that optimum.

    A ``>=`` goal is maximised, a ``<=`` goal is minimised, an ``==`` or range goal is brought as near to its target as
    it can come, and an objective is optimised in its own sense. Ties are broken towards an efficient point. A ratio
    whose denominator can be 0 is optimised over the points where it is defined.

    Args:
        model: A Pyomo model or block. It is left as it is, variable values included.
        goals: The goals and `Objective`s of the table, in its order, as components or names. An indexed one stands
            for its members, and an objective need not be active. By default every active goal.
        after: A `PriorityLevel`, its name or its priority. The levels up to and including it are solved and held
            first. By default only the hard constraints hold.
        record: Components, or their names, whose values in each row's plan become further columns.
        **solve_options: Options of ``SolverFactory("lfgp")``, such as `subsolver` and `gap`. `timelimit` covers the
            whole call.

    Returns:
        A row for each goal that is optimised and a column for each goal's value, so the diagonal has the best values.
        A value is NaN where its denominator is 0. If no point attains a best value, the diagonal has that limit,
        which may be infinite, and the rest of the row is NaN. ``frame.attrs["notes"]`` says so in words, and names
        any held level that was not proven optimal. If the time runs out, the frame has the rows so far,
        ``frame.attrs["complete"]`` is false, and a warning says so.

    Raises:
        OptionError: An argument names no goal, objective or level of the model, or an option is not valid.
        DenominatorError: A denominator can change sign, or can be 0 where that is not allowed.
        ModelError: The model is infeasible or not supported, or a level to hold is unbounded.
        LFGPError: The subsolver failed before the first row.
    """
    options = Options.of(solve_options, ("goals", "after", "record"))
    components = None if goals is None else listed_components(model, goals)
    frame = Study("payoff table", model, components, after, record, options).frame(_add_rows)
    frame.index = frame.columns[: len(frame)].rename("optimised")
    return frame


def _add_rows(choices: Choices, costs: list[Cost], rows: list[Row]) -> None:
    for cost in costs:
        rows.append(_row(choices, cost, costs))


def _row(choices: Choices, cost: Cost, costs: Sequence[Cost]) -> Row:
    session = choices.region.session
    if (defined := choices.defining(cost)) is None:
        session.note(f"The denominator of {cost.label} is 0 in every feasible plan, so it has no value.")
        return Row([math.nan] * len(costs), None)
    optima = defined.best_for(cost)
    if isinstance(optima, Unattained):
        session.note(optima.note)
        limit = cost.value_at_cost(optima.limit, optima.near)
        return Row([limit if other is cost else math.nan for other in costs], None)
    x = _efficient(optima, cost, costs)
    session.log.say(f"{session.clock.elapsed:8.2f} s  {cost.name}: best {cost.value(x):.8g}")
    return Row([other.value(x) for other in costs], x)


def _efficient(optima: Choices, cost: Cost, costs: Sequence[Cost]) -> Array:
    """One of a cost's optima that is efficient for all.

    Restoration improves many one-sided ratios at once, if all are plain. Any other cost takes a turn of its own.
    """
    session, at_once = optima.region.session, not optima.floored and all(other.is_plain for other in costs)
    for other in costs:
        if other is cost or (at_once and other.sense) or (defined := optima.defining(other)) is None:
            continue
        if isinstance(better := defined.best_for(other), Unattained):
            session.note(f"The row of '{cost.name}' is one optimum of many, and not efficient. {better.note}")
            better = defined.within(other.capped(defined.region, other.cost(defined.region.point)))
        optima = better
    if not at_once:
        return optima.region.point
    restoration = Restoration(lambda: [Group(other.target, np.ones((1, 2))) for other in costs], keeps_levels=False)
    restoration.open(optima.region)
    restoration.start()
    return restoration.region.point
