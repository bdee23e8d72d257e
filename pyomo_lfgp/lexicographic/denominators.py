"""Prove that each denominator keeps one sign, and make it positive. The paper assumes this, and that it is never 0."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.presolve import propagated
from ..algebra.problem import Targets
from ..algebra.ratios import Ratios
from ..algebra.reductions import ZeroVolumes
from ..algebra.sparse import Array, Rows, sums
from ..clock import Stopped
from ..errors import DenominatorError
from ..lp import Gap
from ..region.region import Region
from ..search.blocks import Blocks

REMEDIES = {
    "FractionalGoal": "Give the goal a min_denominator, or keep it from zero by a constraint or an earlier level",
    "Constraint": "Add a constraint that keeps it to one side of zero",
    "Objective": "Add a constraint that keeps it from zero",
}
IF_ZERO = (
    'If the goal does not apply when there is no volume, give it if_zero="met", which leaves the solver free to make '
    "none. If there must be some volume, give it a min_denominator, which forces that much to be made"
)
HALF = Gap(relative=0.5)
"""Any positive bound proves a sign, so a search for one may stop early."""


def make_positive(
    region: Region, ratios: Ratios, kind: str, names: Sequence[str], optional: Array | None = None
) -> tuple[Region, Ratios]:
    """The ratios with positive denominators, each with a proven floor, and the region with any cuts that this gave.

    `optional` marks those that may reach 0, though not cross it. It is None where no option allows that.
    """
    den, polyhedron = ratios.den, region.polyhedron
    least, most = den.extent(polyhedron.lower, polyhedron.upper)
    signs = np.where((most < 0) & (ratios.floor <= 0), -1.0, 1.0)
    floor = np.where(signs > 0, least, -most)
    corner = np.where(den.value * signs[den.row] > 0, polyhedron.lower[den.col], polyhedron.upper[den.col])
    sizes = sums(den.row, np.abs(den.value * np.nan_to_num(corner, posinf=0, neginf=0)), len(ratios))
    floor[floor <= tolerances.ROUNDING * sizes] = 0  # what is left when terms cancel may be rounding
    floor = np.maximum(floor, ratios.floor)
    if not region.affords(int((floor <= 0).sum())):
        # Few LPs serve all the blocks. Their floors are weaker, so one that is far below its scale is not taken.
        blocks = Blocks.of(polyhedron, replace(ratios, num=den))
        found = blocks.ranges(region.session.new_lp(), blocks.den, signs=(1.0,))[0]
        floor = np.where((floor <= 0) & (found > den.size(polyhedron.scale) / tolerances.FAR), found, floor)
    vanishing = np.zeros(len(ratios), bool)
    if (floor <= 0).any():
        region = region.anchored()
        (family, lengths), norms = ratios.families, den.norms(polyhedron.resolution)
        strict = np.ones(len(ratios), bool) if optional is None else ~optional
        sides = plain_signs(polyhedron, den)
        if (unsigned := ~strict & (floor <= 0) & (sides != 0)).any():
            # One LP finds most of those that reach 0, and their bounds say that they do not cross it.
            x = region.relaxed().lowest(den.combined(unsigned * sides / norms, region.session.width)).x
            vanishing = unsigned & (np.abs(den.at(x)) <= tolerances.ROUNDING * norms)
            signs[vanishing] = sides[vanishing]
        for i in np.flatnonzero(floor <= 0)[np.argsort(~strict[floor <= 0], kind="stable")].tolist():
            if floor[i] <= 0 and not vanishing[i]:
                form, kin = den.dense(i, region.session.width), family == family[i]
                sign = 1.0 if form @ region.point >= 0 else -1.0
                proven, region = _floor(region, sign * form)
                if proven <= 0 and (strict[i] or not (sign := weak_sign(region, den, i))):
                    raise _refusal(region, form, sign or 1.0, kind, names[i], optional is not None)
                if proven <= 0 and not region.convex:
                    region = region.with_rows(Rows.single(sign * form), 0.0, np.inf)
                signs[kin], floor[kin], vanishing[kin] = sign, proven * lengths[kin] / lengths[i], proven <= 0
    ratios = replace(ratios if (signs > 0).all() else ratios.expanded(signs), floor=floor)
    if vanishing.any():
        ratios = ratios.allowing_zero(vanishing, polyhedron.scale)
        region = region.reduced(ZeroVolumes(region.session.problem.polyhedron, ratios))
    return _off_zero(region, ratios), ratios


def _off_zero(region: Region, ratios: Ratios) -> Region:
    """An LP takes a floor such as 1e-9 for 0, and its point then leaves the ratio undefined. Start from another."""
    usual = ratios.den.size(region.polyhedron.scale)
    tiny = np.flatnonzero((ratios.floor > 0) & (ratios.floor < tolerances.FEASIBLE * usual))
    if not len(tiny) or ((den := ratios.den.take(tiny)).at((region := region.anchored()).point) > 0).all():
        return region
    if not (den.at(x := region.fullest(den, usual[tiny], HALF)) > 0).all():
        raise Stopped("solverFailure", "The subsolver's precision was not enough to keep a denominator from 0.")
    return region.at(x)


def plain_signs(polyhedron: Polyhedron, dens: Rows) -> Array:
    """The weak sign that the variables' bounds alone give each denominator, or 0."""
    least, most = dens.extent(polyhedron.lower, polyhedron.upper)
    return np.where(least >= 0, 1.0, np.where(most <= 0, -1.0, 0.0))


def weak_sign(region: Region, dens: Rows, i: int) -> float:
    """1 if a denominator is never negative, −1 if it is never positive, and otherwise 0."""
    polyhedron, den = region.polyhedron, dens.take([i])
    if sign := float(plain_signs(polyhedron, den)[0]):
        return sign
    form = den.dense(0, polyhedron.width)
    for sign in (1.0, -1.0):
        lowest = region.lowest(sign * form)
        if lowest.found and lowest.bound >= -_zero(region, form, lowest.x):
            return sign
    return 0.0


def weakly_signed(region: Region, targets: Targets, among: Array) -> tuple[Targets, Array]:
    """Those of some ratios whose denominators keep to one side of 0, made the positive one, and their numbers."""
    dens = targets.ratios.den
    plain = plain_signs(region.polyhedron, dens)
    signs = np.array([plain[i] or weak_sign(region, dens, i) for i in among.tolist()])
    chosen = targets.take(among[signs != 0])
    return replace(chosen, ratios=chosen.ratios.expanded(signs[signs != 0])), among[signs != 0]


def multiplied_out(region: Region, constraints: Targets) -> Iterator[tuple[Region, Targets, Array]]:
    """The region with more and more constraints f/g ≤ u as f ≤ u·g, and the latest of those with their numbers.

    That needs only that a denominator does not change sign, and one constraint may be what keeps another's so.
    """
    pending = np.arange(len(constraints))
    while len(pending):
        chosen, numbers = weakly_signed(region, constraints, pending)
        if not len(numbers):
            return
        region = region.within(region.polyhedron.with_rows(chosen.sides().misses.excess(0.0)), keeps_point=False)
        pending = np.setdiff1d(pending, numbers)
        yield region, chosen, numbers


def _zero(region: Region, form: Array, x: Array) -> float:
    """The largest value of a denominator at a point that is still zero to an LP."""
    terms, coefficients = np.abs(form * x[: len(form)]), form * region.polyhedron.resolution[: len(form)]
    return float(tolerances.LP * terms.sum() + tolerances.ROUNDING * np.linalg.norm(coefficients))


def _floor(region: Region, form: Array) -> tuple[float, Region]:
    """A positive lower bound on a form, or 0. One that the relaxation lacks is added to the region as a cut."""
    lowest = region.relaxed().lowest(form)
    if lowest.found and lowest.bound > _zero(region, form, lowest.x):
        return lowest.bound, region
    if not region.convex:
        lowest = region.lowest(form, HALF)
        if lowest.found and lowest.value > (zero := _zero(region, form, lowest.x)):
            floor = lowest.bound
            if floor <= zero:  # a token may be all that turns a switch on, which propagation sees and a MILP may not
                below = region.polyhedron.with_rows(Rows.single(form), upper=lowest.value / 2)
                floor = lowest.value / 2 if propagated(below, below.lower, below.upper) is None else floor
            if floor > zero:
                return floor, region.with_rows(Rows.single(form), floor, np.inf)
    return 0.0, region


def _refusal(region: Region, form: Array, sign: float, kind: str, name: str, has_option: bool) -> DenominatorError:
    polyhedron = region.polyhedron
    ends = region.lowest(form), region.lowest(-form)
    witness = ends[sign < 0]
    if not witness.found:
        deep = min(-sign * form @ region.point, -np.abs(form * polyhedron.scale[: len(form)]).max())
        cut_off = region.relaxed().within(polyhedron.with_rows(Rows.single(sign * form), deep, np.inf))
        witness = cut_off.lowest(sign * form)
    x = witness.x[: len(form)]
    columns = np.flatnonzero(form[1:]) + 1
    place = ", ".join(f"{region.session.problem.column_name(j)} = {x[j] + 0.0:.6g}" for j in columns[:8].tolist())
    place += f" and {len(columns) - 8} more variables" if len(columns) > 8 else ""
    least, most = ends[0].bound + 0.0, -ends[1].bound + 0.0
    only_reaches = min(-least, most) <= _zero(region, form, x)
    remedy = IF_ZERO if kind == "FractionalGoal" and has_option and only_reaches else REMEDIES[kind]
    if kind != "FractionalGoal" and only_reaches:
        remedy = "In a sum of ratios it cannot be 0. Add a constraint that keeps it from zero"
    return DenominatorError(
        f"The denominator of {kind} '{name}' must keep one strict sign, but it ranges over [{least:.6g}, {most:.6g}] "
        f"on the points that can still be used. It is {form @ x + 0.0:.6g} at {place}. {remedy}."
    )
