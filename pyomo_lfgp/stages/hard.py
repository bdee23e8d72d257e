"""The region of the hard constraints: ratios are multiplied out, and sums of ratios need a search for a first point."""

from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.bodies import Body
from ..algebra.problem import Targets
from ..algebra.sparse import Array
from ..clock import Stopped
from ..lp import Gap
from ..minimize.sums.capping import at_most
from ..region.region import Empty, Region
from ..region.session import Session
from ..tables import listed
from .denominators import make_positive, plain_signs, weak_sign

EXCESS = Gap(tolerances.LP, 0.5)
"""The least excess is either 0, or has a bound clear of the tolerances, which proves that the model is infeasible."""


def hard_region(session: Session) -> Region:
    """Raises `Empty` if it finds that there is no point. Without ratios among the constraints, it does not look."""
    try:
        region = _with_sums(_multiplied_out(session))
    except BaseException:
        session.point = None
        raise
    session.point = region.known
    return region


def keeps_ratios(session: Session, x: Array) -> bool:
    """Whether a point keeps the hard constraints on ratios. One whose denominator may be 0 is judged multiplied out."""
    misses = session.constraints.sides().misses
    bottoms = np.abs(misses.denominators(x))
    excess = np.where(misses.nominal > 0, misses.top.at(x) / np.maximum(bottoms, misses.nominal), misses.at(x))
    return bool((excess <= tolerances.FEASIBLE * misses.size(x)).all()) and all(
        body.holds(x) for body in session.problem.sums
    )


def _multiplied_out(session: Session) -> Region:
    """That needs only that a denominator does not change sign, and one constraint may be what keeps another's so."""
    region, constraints = Region(session, session.problem.polyhedron), session.problem.constraints
    pending = list(range(len(constraints)))
    plain = plain_signs(region.polyhedron, constraints.ratios.bottom)
    while pending:
        ready = {i: sign for i in pending if (sign := plain[i] or weak_sign(region, constraints.ratios.bottom, i))}
        if not ready:
            break
        chosen = constraints.take(np.array(list(ready)))
        sides = replace(chosen, ratios=chosen.ratios.expanded(np.array(list(ready.values())))).sides()
        region = region.within(region.polyhedron.with_rows(sides.misses.excess(0.0)), keeps_point=False)
        pending = [i for i in pending if i not in ready]
    if not len(constraints):
        return region
    names, optional = constraints.names, ~np.isin(np.arange(len(constraints)), pending)
    region, ratios = make_positive(region.anchored(), constraints.ratios, "Constraint", names, optional)
    session.constraints = replace(constraints, ratios=ratios)
    _note_zeros(session, session.constraints)
    return region


def _note_zeros(session: Session, constraints: Targets) -> None:
    if names := [constraints.names[i] for i in np.flatnonzero(constraints.ratios.nominal).tolist()]:
        session.notes.append(
            f"The denominator of Constraint {listed(names)} may be 0, so the constraint is multiplied out: "
            "f / g <= u is taken as f <= u * g."
        )


def _with_sums(region: Region) -> Region:
    """Let every sum exceed its ends by a common share of its size, and bring that share down to 0."""
    bodies = []
    for body in region.session.problem.sums:
        region, terms = make_positive(region.anchored(), body.terms, "Constraint", [body.name] * len(body.terms))
        bodies.append(replace(body, terms=terms))
    if not bodies:
        return region
    x, column = region.point.copy(), bodies[0].column
    sizes = [body.size(x) for body in bodies]
    if excess := max(body.shortfall(x) / size for body, size in zip(bodies, sizes, strict=True)):
        x[column], upper = excess, region.polyhedron.upper.copy()
        upper[column] = excess
        loose = _limited(region.within(replace(region.polyhedron, upper=upper)).at(x), bodies, sizes)
        least = loose.lowest(1.0 * (np.arange(len(x)) == column), EXCESS)
        if least.bound > tolerances.SUMMED / 4:
            raise Empty
        x = region.session.own(least.x).copy()
        x[column] = 0
        if not all(body.holds(x) for body in bodies):
            raise Stopped("solverFailure", "The subsolver's precision was not enough to find a feasible plan.")
    return _limited(region.at(x), bodies, [0.0] * len(bodies))


def _limited(region: Region, bodies: list[Body], sizes: list[float]) -> Region:
    for body, size in zip(bodies, sizes, strict=True):
        for sign in body.signs:
            cap = body.upper if sign > 0 else -body.lower
            region = at_most(region, body.signed(sign, -size), cap, f"Constraint '{body.name}'", "body")
    return region
