"""One level of goals, made ready: its denominators' signs, its weighted sides, and the ties of its summed bodies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.polyhedron import Polyhedron
from ..algebra.problem import Level, Sides, Targets
from ..algebra.ratios import Terms
from ..algebra.sizes import ORDINARY
from ..algebra.sparse import Array
from ..algebra.subproblems import Subproblem
from ..audit.goals import divisors
from ..clock import Stopped
from ..errors import DenominatorError, ModelError
from ..methods import Achievement, Minimax, method_of
from ..minimize.defined import leave_floor, where_defined
from ..minimize.far import unavoidable
from ..minimize.sums.capping import COARSE, at_most, remeasured
from ..minimize.sums.total import least_sum
from ..minimize.volumes import with_shortfalls
from ..region.region import Empty, Region
from .denominators import make_positive


@dataclass(eq=False)
class Prepared:
    """A level whose denominators are positive. `sides` are those that count, each times its entry in `weights`.

    `far` is the weighted shortfall that has been taken off each side because no point can remove it.
    """

    level: Level
    goals: Targets
    sides: Sides
    weights: Array
    far: Array
    divisors: Array

    @property
    def method(self) -> Achievement:
        return method_of(self.level)

    @property
    def single(self) -> bool:
        """Whether only one goal counts, which makes the level §2's whatever its method."""
        return len(np.unique(self.sides.goal)) <= 1

    @property
    def columns(self) -> Array:
        """Each side's helper column, if the level has them."""
        return np.empty(0, int) if self.level.columns is None else self.level.columns[self.sides.goal, self.sides.end]

    @cached_property
    def function(self) -> Achievement:
        """What is minimised. At most one side of a single goal is missed, so any norm of its sides is their largest."""
        if self.single and (self.method.measures_misses or not len(self.sides)):
            return Minimax()
        return self.method.of_sides(self.sides, self.weights, self.columns)

    @property
    def offset(self) -> float:
        """What the achievement has beyond that of `terms`."""
        return self.function.value(self.far)

    def terms(self) -> Terms:
        return self.function.terms(self.sides, self.far)

    def linear_test(self, polyhedron: Polyhedron) -> Subproblem:
        return subproblems.linear_test(polyhedron, self.sides.misses, self.method.deviations(len(self.sides)))

    def pulled_in(self, region: Region, offer: Callable[[Array], object]) -> Prepared:
        """The level with nearer targets in place of any that are far out of reach."""
        if not self.function.takes_offsets:
            return self
        sides = self.sides
        signs = 2.0 * sides.end - 1
        values, ends = (
            self.goals.ratios.take(sides.goal).times(signs * self.weights),
            signs * self.weights * sides.target,
        )
        if not (far := unavoidable(region, values, ends, offer)).any():
            return self
        return replace(self, sides=replace(sides, misses=values.minus(ends + far)), far=far)

    def hold_targets(self, region: Region, shortfalls: Array, allowance: float) -> Region:
        return self.method.hold_targets(region, self.sides, shortfalls, allowance)


def prepare(level: Level, region: Region, hard: Region, cut_off: bool = False) -> tuple[Region, Prepared]:
    """Check a level's denominators on the region that earlier levels leave, weight its sides, and tie its bodies.

    With `cut_off`, the region may lose points that are worse than its known one by more than the level's tolerance.
    That bounds the bodies' columns, and so keeps the floors of all held sums near.
    """
    before, hard, (region, goals) = region, replace(hard, gap=region.gap), _signed(region, level.goals)
    ranges = None
    if level.normalize == "range":
        region = region.anchored()
        ranges = _ranges(level, before.at(region.point), hard)
    sides, sizes = goals.sides(), divisors(level, ranges)
    weights = (level.side_weights ** (1 / method_of(level).power) / sizes)[sides.goal, sides.end]
    prepared = Prepared(
        level, goals, sides.weighted(weights), weights[weights > 0], np.zeros((weights > 0).sum()), sizes
    )
    if cut_off and prepared.method.measures_misses and len(prepared.sides) and (goals.bodies or region.held):
        region = _cut_off(_settled(region.anchored(), goals), prepared)
    region = _tied(region, goals)
    if (reduced := prepared.function.reduced(region)) is not region and reduced.known is not None:
        reduced = reduced.at(reduced.point)
    return reduced, prepared


def with_defined_shortfalls(region: Region, prepared: Prepared) -> Region:
    """The region with a known point at which every side has a shortfall, if any side may lack one and that matters."""
    level, sides = prepared.level, prepared.sides
    try:
        return with_shortfalls(region, sides.misses) if prepared.method.measures_misses else region
    except Empty:
        name = level.goals.names[sides.goal[sides.misses.at(region.anchored().point).argmax()]]
    words = (
        f"At every point that level '{level.name}' can use, a goal such as '{name}' has the denominator 0 and a "
        'numerator on the wrong side of 0, which if_zero="met" excludes.'
    )
    if not any(other.has_aim and other.priority < level.priority for other in region.session.problem.levels):
        raise Empty(words)
    raise DenominatorError(
        f"{words} Give it a min_denominator in place of if_zero, so that earlier levels leave it some volume."
    )


def _signed(region: Region, goals: Targets) -> tuple[Region, Targets]:
    region, ratios = make_positive(region, goals.ratios, "FractionalGoal", goals.names, goals.optional)
    bodies = {}
    for i, body in goals.bodies.items():
        region, terms = make_positive(region, body.terms, "FractionalGoal", [body.name] * len(body.terms))
        bodies[i] = replace(body, terms=terms)
    return region, replace(goals, ratios=ratios, bodies=bodies, signed=True)


def _settled(region: Region, goals: Targets) -> Region:
    """The region with the bodies' columns at their values in its known point."""
    if region.known is None or not goals.bodies:
        return region
    return region.at(reduce(lambda x, body: body.settled(x), goals.bodies.values(), region.point))


def _cut_off(region: Region, prepared: Prepared) -> Region:
    """No weighted shortfall of a plan that later stages may use exceeds the known point's achievement and tolerance."""
    shortfalls, x = Terms.separate(prepared.sides.misses), region.point
    value = prepared.method.value(shortfalls.exact(x))
    bodies, reach = prepared.goals.bodies, np.maximum(-region.polyhedron.lower, region.polyhedron.upper)
    # A sum's floors are far off if only the level's other goals keep its variables from a bound such as 1e9.
    is_loose = any(
        (reach[body.terms.num.col[body.terms.num.col != body.column]] > ORDINARY[1]).any() for body in bodies.values()
    )
    chosen = np.flatnonzero(np.isin(prepared.sides.goal, list(bodies)) | is_loose | (region.coarseness(x) > COARSE))
    if value == np.inf or not len(chosen):
        return region
    cap = value + prepared.level.allowance(value, prepared.method.power) + shortfalls.parts.size(x).min()
    return remeasured(region.capped(shortfalls.only(chosen), cap))


def _tied(region: Region, goals: Targets) -> Region:
    region = _settled(region, goals)
    tied = {earlier.column for earlier in region.bodies}
    for body in (body for body in goals.bodies.values() if body.column not in tied):
        for sign in body.signs:
            label = f"FractionalGoal '{body.name}'"
            region = at_most(region, body.signed(sign, -sign), body.margin(sign), label, "body")
        region = region.reduced(body)
    return region


def _ranges(level: Level, region: Region, hard: Region) -> Array:
    """Each body's range over the hard constraints, or over the level's region if it is defined only there."""
    ranges = np.zeros(len(level.goals))
    # A point that earlier levels have pushed into a row's tolerance would give a constant ratio a range.
    is_exact = (hard.session.problem.polyhedron.breaches(x := region.point) <= tolerances.ROUNDING).all()
    hard = hard.at(x) if is_exact else hard.anchored()
    for i in np.flatnonzero(level.side_weights.any(axis=1)).tolist():
        goal = level.goals.take([i])
        try:
            ranges[i] = _range(hard, goal)
        except DenominatorError:
            ranges[i] = _range(region, goal)
        if np.isinf(ranges[i]):
            raise ModelError(
                f"The ratio of FractionalGoal '{goal.names[0]}' has no finite range, which level '{level.name}' "
                'needs to divide by. Bound its variables, or use normalize="target" or "none".'
            )
    return ranges


def _range(whole: Region, goal: Targets) -> float:
    ratios = goal.terms(0)
    whole, ratios = make_positive(
        whole, ratios, "FractionalGoal", [*goal.names] * len(ratios), goal.optional.repeat(len(ratios))
    )
    if (found := where_defined(whole, ratios) if ratios.may_vanish else (whole, ratios)) is None:
        return 0.0
    (domain, terms), span, noise = found, 0.0, 0.0
    for sign in (1.0, -1.0):
        end = least_sum(domain, Terms.separate(terms.times(sign), clipped=False))
        if ratios.may_vanish:
            leave_floor(whole, domain, end)
        if end.limit is None and not end.proven:
            raise Stopped("solverFailure", f"The subsolver could not prove the range of '{goal.names[0]}'.")
        span, noise = span - (end.value if end.limit is None else end.limit), noise + end.noise
    return span if span > noise else 0.0
