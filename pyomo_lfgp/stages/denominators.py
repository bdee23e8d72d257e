"""Prove that each denominator keeps one strict sign, and make it positive. The paper assumes this."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array, Rows
from ..algebra.subproblems import Subproblem
from ..errors import DenominatorError
from ..lp import Gap
from ..region.region import Region
from ..region.session import Session
from ..search.blocks import Blocks

REMEDIES = {
    "FractionalGoal": "Give the goal a min_denominator, or keep it from zero by a constraint or an earlier level",
    "Constraint": "Add a constraint that keeps it from zero, or multiply it out yourself if 0/0 is acceptable",
    "Objective": "Add a constraint that keeps it from zero",
}
HALF = Gap(relative=0.5)
"""Any positive bound proves a sign, so a search for one may stop early."""


def make_positive(region: Region, ratios: Ratios, kind: str, names: Sequence[str]) -> tuple[Region, Ratios]:
    """The ratios with positive denominators, each with a proven floor, and the region with any cuts that this gave."""
    bottom, polyhedron = ratios.bottom, region.polyhedron
    least, most = bottom.extent(polyhedron.lower, polyhedron.upper)
    signs = np.where((most < 0) & (ratios.floor <= 0), -1.0, 1.0)
    floor = np.where(signs > 0, least, -most)
    floor[floor <= tolerances.ROUNDING * bottom.norms(polyhedron.scale)] = 0
    floor = np.maximum(floor, ratios.floor)
    if not region.affords(int((floor <= 0).sum())):
        # Few LPs serve all the blocks. Their floors are weaker, so one that is far below its scale is not taken.
        blocks = Blocks.of(polyhedron, replace(ratios, top=bottom))
        least = blocks.ranges(region.session.new_lp(), blocks.bottom)[0]
        floor = np.where((floor <= 0) & (least > bottom.size(polyhedron.scale) / tolerances.FAR), least, floor)
    if (floor <= 0).any():
        region = region.anchored()
        family, lengths = ratios.families
        for i in np.flatnonzero(floor <= 0).tolist():
            if floor[i] <= 0:
                form = bottom.dense(i, region.session.width)
                sign = 1.0 if form @ region.point >= 0 else -1.0
                proven, region = _floor(region, sign * form)
                if proven <= 0:
                    raise _refusal(region, form, sign, kind, names[i])
                kin = family == family[i]
                signs[kin], floor[kin] = sign, proven * lengths[kin] / lengths[i]
    return region, replace(ratios if (signs > 0).all() else ratios.expanded(signs), floor=floor)


def hard_region(session: Session) -> Region:
    """The region with the hard constraints on ratios multiplied out.

    Multiplying out needs only that a denominator does not change sign. It must be strictly signed once all the
    constraints are in, so one of them may be what keeps another's denominator from zero.
    """
    region, constraints = Region(session, session.problem.polyhedron), session.problem.constraints
    pending = list(range(len(constraints)))
    while pending:
        ready = {i: sign for i in pending if (sign := _weak_sign(region, constraints.ratios.bottom, i))}
        if not ready:
            break
        chosen = constraints.take(np.array(list(ready)))
        sides = replace(chosen, ratios=chosen.ratios.expanded(np.array(list(ready.values())))).sides()
        region = region.within(region.polyhedron.with_rows(sides.misses.excess(0.0)), keeps_point=False)
        pending = [i for i in pending if i not in ready]
    session.point = None
    if len(constraints):
        region = make_positive(region.anchored(), constraints.ratios, "Constraint", constraints.names)[0]
    return region


def _weak_sign(region: Region, bottoms: Rows, i: int) -> float:
    """1 if a denominator is never negative, −1 if it is never positive, and otherwise 0."""
    polyhedron, bottom = region.polyhedron, bottoms.take(np.array([i]))
    least, most = bottom.extent(polyhedron.lower, polyhedron.upper)
    if least[0] >= 0 or most[0] <= 0:
        return 1.0 if least[0] >= 0 else -1.0
    form = bottom.dense(0, polyhedron.width)
    for sign in (1.0, -1.0):
        lowest = region.lowest(sign * form)
        if lowest.found and lowest.bound >= -_zero(region, form, lowest.x):
            return sign
    return 0.0


def _zero(region: Region, form: Array, x: Array) -> float:
    """The largest value of a denominator at a point that is still zero to an LP."""
    terms, coefficients = np.abs(form * x[: len(form)]), form * region.polyhedron.scale[: len(form)]
    return float(tolerances.LP * terms.sum() + tolerances.ROUNDING * np.linalg.norm(coefficients))


def _floor(region: Region, form: Array) -> tuple[float, Region]:
    """A positive lower bound on a form, or 0. One that the relaxation lacks is added to the region as a cut."""
    lowest = region.relaxed().lowest(form)
    if lowest.found and lowest.bound > _zero(region, form, lowest.x):
        return lowest.bound, region
    if not region.convex:
        lowest = region.lowest(form, HALF)
        if lowest.found and lowest.bound > _zero(region, form, lowest.x):
            return lowest.bound, region.within(region.polyhedron.with_rows(Rows.single(form), lowest.bound, np.inf))
    return 0.0, region


def _refusal(region: Region, form: Array, sign: float, kind: str, name: str) -> DenominatorError:
    polyhedron = region.polyhedron
    ends = region.lowest(form), region.lowest(-form)
    witness = ends[sign < 0]
    if not witness.found:
        cost = np.pad(sign * form, (0, polyhedron.width - len(form)))
        deep = min(-cost[: len(form)] @ region.point, -np.abs(cost * polyhedron.scale).max())
        witness = region.relaxed().minimize(Subproblem(polyhedron.with_rows(Rows.single(cost), deep, np.inf), cost))
    x = witness.x[: len(form)]
    columns = np.flatnonzero(form[1:]) + 1
    place = ", ".join(f"{region.session.problem.column_name(j)} = {x[j] + 0.0:.6g}" for j in columns[:8].tolist())
    place += f" and {len(columns) - 8} more variables" if len(columns) > 8 else ""
    least, most = ends[0].bound + 0.0, -ends[1].bound + 0.0
    return DenominatorError(
        f"The denominator of {kind} '{name}' must keep one strict sign, but it ranges over [{least:.6g}, {most:.6g}] "
        f"on the points that can still be used. It is {form @ x + 0.0:.6g} at {place}. {REMEDIES[kind]}."
    )
