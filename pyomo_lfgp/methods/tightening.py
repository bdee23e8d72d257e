"""Shrink a box to the points that are below the cutoff, with an LP or a few for each bound that might move."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..lp import Solution
from ..sparse import Array
from .branching import is_wide
from .relaxation import HUGE, LOWER, PAD, UPPER, G, N, P, Relaxation, true_values

WORTH = 0.1
"""A bound is tried only if no point seen lies within this share of the box's width from it."""
DINKELBACH_STEPS = 4


def tighten(relaxation: Relaxation, box: Array, z: Array, solve: Callable[[], Solution], is_root: bool) -> Array:
    """The smaller box. `z` is the box's LP point, and `solve` solves the relaxation as it stands."""
    box = box.copy()
    relaxation.root = box if is_root else relaxation.root
    seen = np.array([relaxation.read(z)[:3]] * 2)
    for kind, end in ((G, UPPER), (G, LOWER), (P, UPPER), (P, LOWER), (N, UPPER), (N, LOWER)):
        sign = 1.0 if end == LOWER else -1.0
        for i in range(relaxation.count):
            if (kind, end) == (N, LOWER) and is_wide(box, relaxation.root)[i]:
                box[end, kind, i] = max(box[end, kind, i], _least_ratio(relaxation, box, i, solve))
                continue
            if _is_settled(box[:, kind, i], seen[end, kind, i], kind, end):
                continue
            relaxation.aim(relaxation.columns[kind, i], sign)
            solution = solve()
            if solution.found:
                values = relaxation.read(solution.x)[:3]
                seen = np.array([np.minimum(seen[LOWER], values), np.maximum(seen[UPPER], values)])
                # A slope below the LP's tolerance adds up over a long denominator.
                moved = solution.bound - PAD * max(1.0, abs(solution.bound), box[UPPER, G, i] if kind == P else 0.0)
                box[end, kind, i] = sign * max(moved, sign * box[end, kind, i])
        relaxation.set_box(box)
    return box


def _is_settled(ends: Array, seen: float, kind: int, end: int) -> bool:
    """Whether a value already seen shows that one end of an interval cannot move enough to be worth an LP."""
    span = min(ends[UPPER] - max(ends[LOWER], 0), HUGE)
    room = seen - ends[LOWER] if end == LOWER else ends[UPPER] - seen
    if (kind, end) == (G, LOWER):  # a least denominator matters beside its own size, however long the interval
        return bool(room < max(WORTH * min(span, seen), PAD))
    return bool(room < max(WORTH * span, 2 * PAD) or ((kind, end) == (P, LOWER) and seen <= 0))


def _least_ratio(relaxation: Relaxation, box: Array, i: int, solve: Callable[[], Solution]) -> float:
    """The least p/g in the relaxation, by Dinkelbach's steps. For a wide term this is far above the least n."""
    at, cost = box[UPPER, N, i], np.zeros(relaxation.objective + 1)
    for _ in range(DINKELBACH_STEPS):
        cost[relaxation.columns[:2, i]] = 1, -at
        relaxation.aim_along(cost)
        solution = solve()
        if not solution.found:
            break
        if solution.bound > 0:
            return float(at)
        at = min(at, true_values(relaxation.read(solution.x))[i]) - PAD
        if at <= box[LOWER, N, i]:
            break
    return 0.0
