"""Read a goal's body, its range, its weights and the floors on its denominators."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from pyomo.core.expr.numvalue import is_fixed

from ..components.goal import SIDE_WEIGHTS, may_vanish
from ..errors import ModelError
from .expressions import ONE, Reader, Unreadable, number
from .forms import Bounded, ends, label, refusal, setting, summed


class Goal(NamedTuple):
    """`floors` are the hard constraints of its `min_denominator`. If it is `optional`, each allows 0 too."""

    body: Bounded
    floors: list[Bounded]
    optional: bool


def read_goal(goal: Any, reader: Reader) -> Goal:
    optional = may_vanish(goal)
    try:
        lower, body, upper = goal._parts()
        _check_blank(goal, lower, upper)
        total, (lower, upper) = reader.read(body, "any" if optional else "never"), ends(lower, upper)
    except Unreadable as fault:
        raise refusal(goal, fault) from None
    if lower > upper:
        raise ModelError(f"{label(goal)} has the reversed range [{lower:g}, {upper:g}]. Swap its ends.")
    if math.isinf(lower) and math.isinf(upper):
        raise ModelError(f"{label(goal)} has no finite target. Give it one, or deactivate the goal.")
    if len(terms := total.terms()) == 1:
        item = Bounded(goal, *terms[0], lower, upper)
    elif optional:
        raise ModelError(
            f'{label(goal)} is a sum of terms with different denominators, so it cannot have if_zero="met": the other '
            "terms would still apply. Give it a min_denominator instead, or give each ratio a goal of its own."
        )
    else:
        item = summed(goal, total, reader.helper(goal.name), lower, upper)
    if goal.min_denominator is None:
        return Goal(item, [], optional and bool(total.ratios))
    least = setting(goal, "min_denominator", -math.inf)
    if least <= 0:
        raise ModelError(
            f"{label(goal)} has min_denominator {least:g}. Give it a positive number; "
            "for a negative denominator, negate both parts of the ratio first."
        )
    dens = [den for _, den in total.ratios]
    if not dens and reader.fixed_divisor is not None:
        dens = [{0: reader.fixed_divisor}]
    return Goal(item, [Bounded(goal, den, ONE, least) for den in dens], optional and bool(total.ratios))


def _check_blank(goal: Any, *targets: Any) -> None:
    if any(end is not None and is_fixed(end) and math.isnan(number(end)) for end in targets):
        raise ModelError(
            f"{label(goal)} has the target NaN, as a blank cell of a sheet gives. For an end that is open, write None "
            "in a tuple (lower, body, upper). For no goal at all, have the rule return FractionalGoal.Skip."
        )


def side_weights(goal: Any) -> list[float]:
    """The weights below and above."""
    return [setting(goal, "weight" if getattr(goal, key) is None else key) for key in SIDE_WEIGHTS]


def check_targets(settings: dict[str, Any], goals: Sequence[Bounded]) -> None:
    """Refuse ``normalize="target"`` for a goal that has no target to divide by."""
    if settings["normalize"] != "target":
        return
    for item in goals:
        if all(end == 0 or math.isinf(end) for end in (item.lower, item.upper)):
            raise ModelError(
                f"{label(item.component)} has a target of 0, which level '{settings['name']}' cannot divide by. "
                'Use normalize="range" or "none", or move a constant from the body into the target.'
            )
