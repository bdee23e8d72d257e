"""Read a goal's ratio, its range and its floor."""

import math
from collections.abc import Sequence
from typing import Any

from ..errors import ModelError
from .expressions import ONE, Reader, Unreadable
from .forms import Bounded, ends, label, refusal, setting


def read_goal(goal: Any, reader: Reader) -> tuple[Bounded, Bounded | None]:
    """The goal's ratio and range, and the hard constraint that its `min_denominator` asks for."""
    try:
        lower, body, upper = goal._parts()
        item = Bounded(goal, *reader.read(body).ratio(), *ends(lower, upper))
    except Unreadable as fault:
        raise refusal(goal, fault) from None
    if item.lower > item.upper:
        raise ModelError(f"{label(goal)} has the reversed range [{item.lower:g}, {item.upper:g}]. Swap its ends.")
    if math.isinf(item.lower) and math.isinf(item.upper):
        raise ModelError(f"{label(goal)} has no finite target. Give it one, or deactivate the goal.")
    if goal.min_denominator is None:
        return item, None
    least = setting(goal, "min_denominator", -math.inf)
    if least <= 0:
        raise ModelError(
            f"{label(goal)} has min_denominator {least:g}. Give it a positive number; "
            "for a negative denominator, negate both parts of the ratio first."
        )
    if item.bottom is not ONE:
        return item, Bounded(goal, item.bottom, ONE, least)
    return item, None if reader.fixed_divisor is None else Bounded(goal, {0: reader.fixed_divisor}, ONE, least)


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
