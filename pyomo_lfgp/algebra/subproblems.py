"""The paper's formulations, each written once. The solver solves them and the transformation writes them out.

Each takes a polyhedron and appends its own columns and rows, in the user's units. A weighted side is the ratio
λ·h/g, so the weights λ are already inside the `misses` that these functions receive.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import tolerances
from .norms import SUM
from .polyhedron import Polyhedron
from .ratios import Ratios, Terms
from .sparse import Array, Rows, nonzero_or_one, sums, unit_vector


class Subproblem(NamedTuple):
    """Minimise cost · x over the polyhedron."""

    polyhedron: Polyhedron
    cost: Array

    def costing_at_most(self, cap: float) -> Polyhedron:
        """Points that tie at the cap differ by rounding, which a MILP solver's propagation does not forgive."""
        return self.polyhedron.with_rows(Rows.single(self.cost), upper=cap + tolerances.LP * abs(cap))


class Exemption(NamedTuple):
    """Up to `most` rows may be passed over. Their ratios are at most `cap`, and their denominators `dens`."""

    most: int
    cap: float
    dens: Array


def deviations(polyhedron: Polyhedron, misses: Ratios, group: Array) -> tuple[Subproblem, Array]:
    """The columns and the objective that (3) and (4), or (7) and (8), share, and the column that bounds each side.

    The objective is the sum of the deviations. Sides that have the same number in `group` share one.
    """
    sizes = nonzero_or_one(misses.gross.norms(polyhedron.scale))
    least, most = np.full((2, group.max() + 1), [[np.inf], [0.0]])
    np.minimum.at(least, group, sizes)
    np.maximum.at(most, group, sizes)
    wider, columns = polyhedron.with_columns(np.maximum(least, most / tolerances.FAR**2))
    return Subproblem(wider, sums(columns, np.ones(len(columns)), wider.width)), columns[group]


def linear_test(polyhedron: Polyhedron, misses: Ratios, group: Array) -> Subproblem:
    """(2), (4) or (8): λ·h ≤ n′. Its optimum is zero exactly when every goal can be met."""
    (wider, cost), columns = deviations(polyhedron, misses, group)
    return Subproblem(wider.with_rows(misses.num.nonzero().plus(columns, -1.0)), cost)


def steady_total(polyhedron: Polyhedron, terms: Terms, dens: Array) -> Subproblem:
    """The total of some shortfalls wherever their parts have these denominators. The norm must be a polyhedral one."""
    misses = terms.parts.expanded(1 / dens)
    (wider, _), columns = deviations(polyhedron, misses, np.arange(len(misses)) if terms.norm is SUM else terms.term)
    wider, total = terms.norm.epigraph(wider.with_rows(misses.num.nonzero().plus(columns, -1.0)), np.unique(columns))
    return Subproblem(wider, total.dense(0, wider.width))


def parametric(
    polyhedron: Polyhedron,
    ratios: Ratios,
    at: float,
    norms: Array,
    unit: float = 1.0,
    exemption: Exemption | None = None,
) -> Subproblem:
    """One step towards the least largest ratio: minimise d with num − at · den ≤ norm · d in every row.

    d is negative exactly when some point has every ratio below `at`. With the denominators at the last point as
    norms this is Newmodm; with one ratio it is Dinkelbach's step, which is Soyster and Lev's test. `unit` is the
    magnitude expected of d.
    """
    rows = ratios.excess(at)
    if len(ratios) == 1:
        return Subproblem(polyhedron, rows.combined(1 / norms, polyhedron.width))
    wider, (d,) = polyhedron.with_columns(np.array([unit]), lower=-at if exemption else -np.inf)
    wider = _at_most(wider, rows.plus(d, -norms), exemption, at, norms * at)
    return Subproblem(wider, unit_vector(wider.width, d))


def cell(
    polyhedron: Polyhedron, misses: Ratios, crossing: Array, signs: str, missed: Array
) -> tuple[Polyhedron, Array]:
    """One Y_r of Algorithm 3.1, or a union of them where a sign is ``*``, and the sides that can be missed in it.

    `missed` says which of the sides that do not cross are missed everywhere.
    """
    letters = np.array(list(signs), dtype="U1")
    decided = crossing[letters != "*"]
    rows = misses.num.take(decided).times(np.where(letters[letters != "*"] == "+", 1.0, -1.0))
    counted = missed.copy()
    counted[crossing] = letters != "+"
    return polyhedron.with_rows(rows.nonzero()), np.flatnonzero(counted)


def lift(polyhedron: Polyhedron, terms: Terms, x: Array | None, unit: float) -> tuple[Polyhedron, Ratios]:
    """Make each term one ratio. Shortfalls over one denominator add up through deviations n′ ≥ λ·h, as in (4).

    The deviations are scaled for points like `x`, if one is known, and for terms of magnitude `unit`.
    """
    shared = np.flatnonzero(~terms.alone)
    if not len(shared):
        return polyhedron, terms.merged(shared)
    parts = terms.parts.take(shared)
    if x is None:
        sizes, dens = parts.typical, parts.den.norms(polyhedron.scale)
    else:
        sizes, dens = parts.size(x), parts.denominators(x)
    if polyhedron.discrete:
        # Parts that are alike get one scale, or a MILP solver could not see that they can be swapped.
        kinds, kind = np.unique(parts.typical.astype(np.float32), return_inverse=True)
        sizes = np.exp(sums(kind, np.log(sizes), len(kinds)) / np.bincount(kind))[kind]
    wider, columns = polyhedron.with_columns(np.minimum(sizes, unit) * dens)
    rows = parts.num.nonzero().plus(columns, -1.0)
    wider = wider.with_rows(rows, size=sizes * dens)
    if len(terms) > 1 or not terms.norm.alpha:
        return wider, terms.merged(columns)
    wider, total = terms.norm.epigraph(wider, columns)
    return wider, terms.parts.take(terms.leaders).with_numerators(total)


def capped(polyhedron: Polyhedron, terms: Terms, caps: Array | float, x: Array | None) -> Polyhedron:
    """The points where each term is at most its cap: a polyhedron, since the denominators are positive."""
    caps = np.full(len(terms), caps)
    sizes = np.full(len(terms.parts), np.inf) if x is None else terms.parts.size(x) * terms.parts.denominators(x)
    rounding = x is not None and (caps[terms.term] <= tolerances.ROUNDING * terms.parts.size(x)).all()
    if terms.alone.all() or rounding or not caps.any():
        return polyhedron.with_rows(terms.parts.held(caps[terms.term]), size=sizes)
    wider, ratios = lift(polyhedron, terms, x, caps.max())
    return wider.with_rows(ratios.held(caps), size=sums(terms.term, sizes, len(terms)))


def elastic(polyhedron: Polyhedron, rows: Array, room: float = 0.0) -> Subproblem:
    """Minimise a new last column, the breach of some rows ≤ 0 beside their scales. It may be as low as −`room`."""
    wider, (breach,) = polyhedron.with_columns(np.ones(1), lower=-room)
    wider = replace(wider, rows=wider.rows.plus(breach, -polyhedron.row_scale[rows], rows))
    return Subproblem(wider, unit_vector(wider.width, breach))


def combination(
    vectors: Rows, wanted: Array, costs: Array, lower: Array | float = 0.0, size: float = np.inf
) -> Subproblem:
    """The cheapest y ≥ `lower` with Σ y·vector = wanted, as multipliers are. The y are the columns from 1 on."""
    polyhedron, y = Polyhedron.box(np.ones(1), np.ones(1)).with_columns(np.ones(vectors.height), lower)
    used = np.union1d(vectors.col, np.flatnonzero(wanted))
    rows = Rows(len(used), used.searchsorted(vectors.col), y[vectors.row], vectors.value)
    return Subproblem(polyhedron.with_rows(rows, wanted[used], wanted[used], size), np.append(0.0, costs))


def mostly_capped(polyhedron: Polyhedron, ratios: Ratios, cap: float, exemption: Exemption | None) -> Polyhedron:
    """The points where every ratio but the exempt ones is at most `cap`."""
    return _at_most(polyhedron, ratios.excess(cap), exemption, cap, 0.0)


def _at_most(
    polyhedron: Polyhedron, rows: Rows, exemption: Exemption | None, at: float, room: Array | float
) -> Polyhedron:
    """Append rows ≤ 0, with a binary column that switches each one off if there is an exemption."""
    if exemption is None:
        return polyhedron.with_rows(rows)
    wider, switches = polyhedron.with_columns(np.ones(rows.height), upper=1.0, integer=True)
    wider = wider.with_rows(rows.plus(switches, -max(exemption.cap - at, 0) * exemption.dens - room))
    return wider.with_rows(Rows.total(switches), upper=exemption.most)
