"""The region of the hard constraints: ratios are multiplied out, and sums of ratios need a search for a first point."""

from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.bodies import Body
from ..algebra.problem import Targets
from ..algebra.reductions import Switches
from ..algebra.sparse import Array, unit_vector
from ..clock import Stopped
from ..lp import Gap
from ..minimize.sums.capping import COARSE, at_most
from ..region.held import LOCAL
from ..region.region import Empty, Region
from ..region.session import Session
from ..tables import listed
from .big_m import without_big_ms
from .denominators import make_positive, multiplied_out

EXCESS = Gap(tolerances.LP, 0.5)
"""The least excess is either 0, or has a bound clear of the tolerances, which proves that the model is infeasible."""
RESIZINGS = 16
"""The most searches for a first point. Each descent can change the sums' sizes by three orders of magnitude."""


def hard_region(session: Session) -> Region:
    return hard_constraints(session)[0]


def hard_constraints(session: Session, reduce: bool = True, start: Array | None = None) -> tuple[Region, Targets]:
    """The region, and the constraints on ratios with their denominators' signs.

    Raises `Empty` if it finds that there is no point. Without ratios among the constraints, it does not look. With
    `reduce`, big Ms are cut down. `start` is a point that keeps the constraints, if one is known.
    """
    region = Region.of(session).relaxed().within(session.problem.polyhedron)  # until all the constraints are in
    if region.polyhedron.discrete:
        region = region.reduced(Switches(region.polyhedron))
    region = without_big_ms(region) if reduce else region
    region, constraints = _with_ratios(region if start is None else region.at(start))
    region = replace(_with_sums(region), is_relaxation=False)
    return region if region.known is None else region.at(region.point), constraints


def _with_ratios(region: Region) -> tuple[Region, Targets]:
    """A denominator that keeps no sign is refused."""
    session, start, constraints = region.session, region.known, region.session.problem.constraints
    if not len(constraints):
        return region, constraints
    names, optional = constraints.names, np.zeros(len(constraints), bool)
    for narrower, _, numbers in multiplied_out(region, constraints):
        region, optional[numbers] = narrower, True
    region = region.anchored() if start is None else region.at(start)
    region, ratios = make_positive(region, constraints.ratios, "Constraint", names, optional)
    if names := [names[i] for i in np.flatnonzero(ratios.nominal).tolist()]:
        session.note(
            f"The denominator of Constraint {listed(names)} may be 0, so the constraint is multiplied out: "
            "f / g <= u is taken as f <= u * g."
        )
    return region, replace(constraints, ratios=ratios, signed=True)


def _with_sums(region: Region) -> Region:
    """Let every sum exceed its ends by a common share of its size, and bring that share down to 0."""
    bodies = []
    for body in region.session.problem.sums:
        region, terms = make_positive(region.anchored(), body.terms, "Constraint", [body.name] * len(body.terms))
        bodies.append(replace(body, terms=terms))
    if not bodies:
        return region
    gap = LOCAL
    for _ in range(RESIZINGS):
        x = region.point
        if all(body.shortfall(x) <= tolerances.HOLD * body.size(x) for body in bodies):
            break
        sizes = [body.size(x) for body in bodies]
        y, bound = _least_excess(region, bodies, sizes, gap)
        moved = any(not 1 / COARSE < body.size(y) / size < COARSE for body, size in zip(bodies, sizes, strict=True))
        region = region.at(y).resized(y)
        if gap is EXCESS and not moved:  # the sums have the sizes that the search was set up for
            if bound > tolerances.SUMMED / 4:
                raise Empty
            break
        gap = LOCAL if moved and not region.polyhedron.discrete else EXCESS
    if not all(body.holds(region.point) for body in bodies):
        raise Stopped("solverFailure", "The subsolver's precision was not enough to find a feasible plan.")
    return _limited(region, bodies, [0.0] * len(bodies))


def _least_excess(region: Region, bodies: list[Body], sizes: list[float], gap: Gap) -> tuple[Array, float]:
    """A point with the least excess, and a bound on that excess, less what coarse floors could have added to it."""
    x, column, upper = region.point.copy(), bodies[0].column, region.polyhedron.upper.copy()
    x[column] = upper[column] = max(body.shortfall(x) / size for body, size in zip(bodies, sizes, strict=True))
    loose = _limited(region.within(replace(region.polyhedron, upper=upper)).at(x), bodies, sizes)
    polyhedron = loose.polyhedron.with_integers_of(x) if gap is LOCAL else loose.polyhedron
    least = loose.within(polyhedron).lowest(unit_vector(polyhedron.width, column), gap, partial=gap is LOCAL)
    y = region.plan(least.x).copy()
    y[column] = 0
    return y, least.bound - tolerances.LP * loose.coarseness(y)


def _limited(region: Region, bodies: list[Body], sizes: list[float]) -> Region:
    for body, size in zip(bodies, sizes, strict=True):
        for sign in body.signs:
            cap = body.upper if sign > 0 else -body.lower
            region = at_most(region, body.signed(sign, -size), cap, f"Constraint '{body.name}'", "body")
    return region
