"""Polyhedra that lie inside a region with held sums, around one of its points. There a search is one LP."""

from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Terms
from ..algebra.sparse import Array, Rows
from ..clock import Stopped
from ..lp import LP, Gap, Solution
from ..search.slp import SLP
from ..search.sums import HeldSum

HAIR = 100
"""A shortfall up to this many times a level's slack can come from that slack, since other goals gain as it grows."""
SLACK_WORTH = 10 * tolerances.HOLD
"""A change in a cost below this share of its size can come from the held sums' slack alone."""


def inside(polyhedron: Polyhedron, held: Sequence[HeldSum], x: Array) -> Polyhedron:
    """No term of an earlier stage may grow. A body keeps its denominators instead, so its terms may trade."""
    for own in held:
        if own.of == "body":
            polyhedron = _steady(polyhedron, own.terms, own.cap, x)
        else:
            polyhedron = subproblems.capped(polyhedron, own.terms, own.terms.exact(x), x)
    return polyhedron


def without_slack(
    lp: LP, polyhedron: Polyhedron, cost: Array, held: Sequence[HeldSum], found: Solution, gap: Gap
) -> Solution:
    """Undo the uses of slack that would show: a body over its end, and a goal that is missed by a hair.

    That may cost the absolute gap, and what slack is worth. The bound moves with the value by the second part alone.
    """
    x, totals = found.x, [own.terms.total(found.x) for own in held]
    over = (
        own.of == "body" and total > own.cap * (1 + tolerances.ROUNDING)
        for own, total in zip(held, totals, strict=True)
    )
    if not any(over) and not any(_missed_by_a_hair(own, x) for own in held):
        return found
    inner = polyhedron.with_integers_of(x)
    for own, total in zip(held, totals, strict=True):
        met = np.flatnonzero((own.terms.parts.at(x) <= HAIR * own.slack * own.cap) & (own.of == "level"))
        inner = inner.with_rows(own.terms.parts.num.take(met).nonzero())
        inner = _steady(inner, own.terms, own.cap if own.of == "body" else max(total, own.cap), x)
    with suppress(Stopped):
        return _if_near(found, lp.minimize(inner, cost, start=x), polyhedron, cost, SLACK_WORTH, gap)
    return found


def without_drift(
    new_lp: Callable[[], LP], polyhedron: Polyhedron, cost: Array, held: Sequence[HeldSum], found: Solution, gap: Gap
) -> Solution:
    """Go back to the nearest optimum of a held sum of squares. Its slack moves the terms by the root of that slack.

    A sum that falls by more than its slack on the way was given a tolerance, which the cost may use.
    """
    for own in (own for own in held if not own.terms.norm.is_polyhedral):
        with suppress(Stopped):
            sums, fixed = [own, *(other for other in held if other is not own)], polyhedron.with_integers_of(found.x)
            x = SLP(new_lp(), fixed, sums, found.x).polished_squares(found.x)
            if own.terms.total(x) >= own.cap * (1 - HAIR * own.slack):
                exact = new_lp().minimize(inside(fixed, held, x), cost, start=x)
                found = _if_near(found, exact, polyhedron, cost, tolerances.FLAT, gap)
    return found


def _if_near(found: Solution, exact: Solution, polyhedron: Polyhedron, cost: Array, share: float, gap: Gap) -> Solution:
    """The exact solution, unless it loses more than the absolute gap and a share of the cost's size."""
    loss = exact.value - found.value
    worth = share * float(np.linalg.norm(cost * np.maximum(np.abs(found.x), polyhedron.resolution)))
    if loss > worth + gap.absolute:
        return found
    bound = min(found.bound + min(max(loss, 0), worth), exact.value)
    return found._replace(x=exact.x[: len(cost)], value=exact.value, bound=bound)


def _missed_by_a_hair(held: HeldSum, x: Array) -> bool:
    values, sizes = held.terms.parts.at(x), held.terms.parts.size(x)
    return held.of == "level" and bool(
        ((values > tolerances.LP * sizes) & (values <= HAIR * held.slack * held.cap)).any()
    )


def _steady(polyhedron: Polyhedron, terms: Terms, cap: float, x: Array) -> Polyhedron:
    """The part where the denominators are as at a point, and the terms, which are then linear, keep a cap.

    Squares are not linear even then, so each keeps its value.
    """
    parts, varying = terms.parts, np.flatnonzero(terms.parts.varies[terms.leaders])
    volumes = terms.volumes(x)[varying]
    polyhedron = polyhedron.with_rows(terms.den.take(varying), volumes, volumes)
    if not terms.norm.is_polyhedral:
        return subproblems.capped(polyhedron, terms, terms.exact(x), x)
    polyhedron, total = subproblems.steady_total(polyhedron, terms, parts.denominators(x))
    return polyhedron.with_rows(Rows.single(total), upper=cap)
