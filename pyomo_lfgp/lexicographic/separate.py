"""Goals that nothing ties to the others any more, such as those of scenarios once the first stage is decided.

The region is then a product of parts. A part with one goal can have its least shortfall whatever the others have, so
that is its value in the lexicographic minimax optimum. One LP takes a step of Newmodm in all such parts at once.
"""

from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Ratios
from ..algebra.sparse import Array, Rows, connected, sums, unit_vector
from ..algebra.subproblems import Subproblem
from ..region.region import Region

LINKING = 0.1
"""A column may be what ties the goals if it has this many entries for each of them."""
GOALS_PER_PIN = 8
"""Each linking column takes two LPs, so one is tried for so many goals."""
STEPS = 12
"""A goal that has not converged by then is left to the rounds."""


def settle_separate(region: Region, misses: Ratios, goal: Array) -> tuple[Region, Array]:
    """A convex region with a new known point, and marks on the sides whose goals are least there, each on its own."""
    part = region.within(_pinned(region, misses, goal))
    is_alone, settled = _alone(part.polyhedron, misses, goal), np.zeros(len(misses), bool)
    if len(alone := np.flatnonzero(is_alone)):
        others = misses.take(np.flatnonzero(~is_alone))
        part = part.with_rows(others.excess(np.maximum(others.at(part.point), 0)))
        part, settled[alone] = _least(part, misses.take(alone), np.unique(goal[alone], return_inverse=True)[1])
    return region.at(part.point), settled


def _pinned(region: Region, misses: Ratios, goal: Array) -> Polyhedron:
    """Fix the linking columns, the densest first, for as long as LPs show that each has only one value."""
    polyhedron, x, count = region.polyhedron, region.point, len(np.unique(goal))
    entries = np.bincount(np.append(polyhedron.rows.col, misses.num.col), minlength=polyhedron.width)[: len(x)]
    linking = np.flatnonzero((entries >= LINKING * count) & (polyhedron.lower < polyhedron.upper)[: len(x)])
    lower, upper = polyhedron.lower.copy(), polyhedron.upper.copy()
    for j in linking[np.argsort(-entries[linking], kind="stable")][: count // GOALS_PER_PIN].tolist():
        room = tolerances.HOLD * max(abs(x[j]), polyhedron.resolution[j])
        if any(region.lowest(sign * unit_vector(len(x), j)).bound < sign * x[j] - room for sign in (1.0, -1.0)):
            break
        lower[j] = upper[j] = x[j]
    return replace(polyhedron, lower=lower, upper=upper)


def _alone(polyhedron: Polyhedron, misses: Ratios, goal: Array) -> Array:
    """Marks the sides that no chain of rows and free columns connects to another goal."""
    forms = Rows.stack([polyhedron.rows.nonzero(), misses.num._replace(row=goal[misses.num.row])])
    is_free, height = (polyhedron.lower < polyhedron.upper)[forms.col], polyhedron.height + int(goal.max()) + 1
    part = connected(forms.row[is_free], forms.col[is_free], height, polyhedron.width + 1)[1][polyhedron.height :]
    goals = np.bincount(part[np.unique(goal)], minlength=polyhedron.width + 1)
    goals[polyhedron.width] = 1  # these have no free column at all
    return (goals[part] == 1)[goal]


def _least(region: Region, misses: Ratios, goal: Array) -> tuple[Region, Array]:
    """min Σ d with h − θ·g ≤ d·g(x′) for each side, where its goal has its own θ and its own d ≥ −θ.

    A goal's shortfall is at least θ + d·g(x′)/min g, so a d that is about 0 proves θ.
    """
    count, is_least = int(goal.max()) + 1, np.zeros(len(goal), bool)
    for _ in range(STEPS):
        x, at, unit = region.point, np.zeros(count), np.zeros(count)
        np.maximum.at(at, goal, misses.at(x))
        np.maximum.at(unit, goal, misses.size(x))
        norms = np.minimum(misses.denominators(x), tolerances.FAR * misses.floor)  # a larger one could hide a gain
        polyhedron, d = region.polyhedron.with_columns(unit, lower=-at)
        polyhedron = polyhedron.with_rows(misses.excess(at[goal]).plus(d[goal], -norms))
        step = region.minimize(Subproblem(polyhedron, sums(d, 1 / unit, polyhedron.width)))
        gains = -step.x[d][goal] * norms / misses.floor
        is_least = sums(goal, gains > tolerances.HOLD * unit[goal], count)[goal] == 0
        if is_least.all() or not region.accepts(y := region.plan(step.x)):
            break
        # A goal that is least keeps that value: its row, with d ≤ 0, allows no more.
        region = region.at(y)
    return region, is_least
