"""The linear relaxation of sums of ratios over a box.

Each term max(p, 0)/g has four columns: its numerator p, its denominator g, its value n, and s, which stands for
√max(p, 0). A box bounds p, g and n.

- n ≥ s²/g is convex. Its tangents n ≥ 2t·s − t²·g hold everywhere, so all boxes share one pool of them.
- s is bounded below by the chord of √p over the box. This is the row that branching tightens.
- McCormick's two rows for p ≤ n·g are exact where g or n hardly varies, which is where the chord is weakest.
- A term a + c/g with a constant c > 0 is convex. There s is √c, and the tangents of n − a ≥ s²/g need no branching.
- A sum's total is a norm of its n. For a sum of squares, the cuts under each n² join the same pool.

Each of these rows holds at every point of its box, whatever the units, so the LP's bound is one on the box.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.norms import SUM
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Ratios, Terms
from ..algebra.sparse import Array, Rows, sums, unit_vector
from ..lp import LP
from .links import links
from .pool import SLACK, Pool
from .squares import Squares, grids

P, G, N = 0, 1, 2
LOWER, UPPER = 0, 1
"""A box is an array indexed by [LOWER or UPPER, P or G or N, term]."""

PAD = 2 * tolerances.LP
"""A bound from an LP is moved out by this, so that the LP's tolerance cuts off no point."""
HUGE = 1e9
"""A scaled bound above this is used as no bound, since it would swamp the other coefficients of a row."""
TINY = 1e-12
"""What stands in for zero in a divisor."""
SPREAD = 0.3
"""The first tangents of a square touch at the known point, and this share of a usual term to either side."""
REMOTE_INTEGER = 1e5
"""A point with a larger whole number is searched from by LPs alone, which can scale its column."""
FLAT = 1.01
"""A denominator moves if it changes by this factor."""
MAX_ZOOM, SHRINK = 1e4, 16
"""The most by which a row is magnified, and by which a denominator's unit is below what the scales suggest."""


Range = tuple[int, float, float]
"""(column, sign, limit): sign · x[column] ≤ sign · limit. A later one for the same column and sign replaces it."""


class TermBounds(NamedTuple):
    """What is known of some terms at every point of interest, in the user's units.

    `ranges` is indexed by [LOWER or UPPER, P or G, term]. Row i of `cuts`, plus the term i modulo their number, is at
    least 0.
    """

    ranges: Array
    cuts: Rows = Rows.empty(0)
    everywhere: Array | None = None
    """The ranges at all points, if the others leave out those that are worse than an incumbent."""

    def wider(self) -> "TermBounds":
        return self if self.everywhere is None else TermBounds(self.everywhere, self.cuts)


class Cap(NamedTuple):
    """Ratios of either sign that add up to at most `most`. `label` names them in messages."""

    ratios: Ratios
    most: float
    label: str

    def size(self, x: Array) -> float:
        return float(self.ratios.size(x).sum()) + abs(self.most)


class HeldSum(NamedTuple):
    """Terms that must add up, by their norm, to at most `cap`."""

    terms: Terms
    cap: float
    bounds: TermBounds | None = None
    twins: Sequence[Array] = ()
    """Points that have the same terms, with denominators as unlike as can be."""

    slack: float = tolerances.HOLD
    """The share by which a point may overrun the cap. Bounds are for the cap itself, so this lets a search end."""

    of: Literal["level", "objective", "body"] = "level"
    """Whose terms they are. A body's slack is only for the search, and is not there to be used."""

    plain: Array | None = None
    """Marks the terms that are single ratios and never negative, so that max(p, 0) is p."""

    source: "Cap | None" = None
    """The sum as it was given, if the terms are measured from floors."""

    @property
    def is_convex(self) -> bool:
        parts = self.terms.parts
        return bool((~parts.varies | (self.terms.alone & (parts.hyperbolas[1] > 0))).all())

    def keeps(self, x: Array) -> bool:
        return bool(self.terms.norm.of(self.terms.at(x)) <= self.cap * (1 + self.slack) + self.terms.noise(x))


class Group(NamedTuple):
    """Some terms that can shrink on their own, a lower bound on their sum, and a point and values that reach it."""

    terms: Array
    bound: float
    point: Array
    values: Array


class Relaxation:
    """The LP of one search. Its values are scaled: g by its usual size, and n by the unit of the term's sum.

    The objective is the first sum plus `offset`, or else `cost`. It has a column of its own, raised to the `power` of
    that sum's norm, whose upper bound is the cutoff. With a `reference`, the LP is in the Charnes–Cooper
    coordinates where that form is 1. There, or without `milp`, it has no integer columns, and the search must
    branch on them.
    """

    def __init__(
        self,
        lp: LP,
        polyhedron: Polyhedron,
        sums: Sequence[HeldSum],
        x: Array,
        cost: Array | None = None,
        reference: Array | None = None,
        groups: Iterable[Group] = (),
        offset: float = 0.0,
        milp: bool = True,
    ) -> None:
        self.lp, self.polyhedron, self.sums, self.x, self.offset = lp, polyhedron, sums, x, offset
        self.has_linear_cost, self.reference = cost is not None, reference
        self.is_held = np.arange(len(sums)) >= (cost is None)
        self.owner = np.arange(len(sums)).repeat([len(held.terms) for held in sums])
        self.count = count = len(self.owner)
        self.slacks = np.array([held.slack * held.terms.norm.power for held in sums])
        self.power = 1 if self.has_linear_cost else sums[0].terms.norm.power
        self.norms = [(i, held.terms.norm) for i, held in enumerate(sums) if held.terms.norm is not SUM]
        self.units = np.array([held.cap for held in sums])
        self.dens = np.concatenate([_den_units(held.terms, polyhedron, x, reference) for held in sums])
        lifted = []
        for held in sums:
            polyhedron, ratios = subproblems.lift(polyhedron, held.terms, x, held.cap)
            lifted.append(ratios)
        if reference is None:
            polyhedron = polyhedron.scaled_for(x) if milp else _relaxed_for(polyhedron, x)
        else:
            polyhedron = polyhedron.cone(reference)
        polyhedron, columns = polyhedron.with_columns(np.ones(4 * count + 1), lower=-np.inf)
        self.first, self.objective = int(columns[0]), int(columns[-1])
        p, g, n, _ = self.columns = columns[:-1].reshape(4, count)
        polyhedron.lower[columns[count:-1]] = 0
        nums = Rows.stack([ratios.num for ratios in lifted]).times(1 / (self.dens * self.units[self.owner]))
        dens = Rows.stack([ratios.den for ratios in lifted]).times(1 / self.dens)
        polyhedron, forms = self._with_totals(polyhedron)
        totals = Rows.stack(forms)
        if cost is None:
            self.unit, own = self.units[0], 1
            objective = totals.take(np.zeros(1, int))
        else:
            self.unit, own = float(np.linalg.norm(cost * polyhedron.scale[: len(cost)])) or 1.0, 0
            objective = Rows.single(cost / self.unit)
        ties = Rows.stack([nums.plus(p, -1.0), dens.plus(g, -1.0), objective.plus(self.objective, -1.0)])
        polyhedron = polyhedron.with_rows(ties.nonzero(), 0.0, 0.0)
        polyhedron = self._linked(polyhedron)
        for group in groups:
            columns, factors = (self.squares.q, self.squares.factors) if self.power == 2 else (n, np.ones(count))
            share = Rows.total(columns[group.terms], factors[group.terms])
            polyhedron = polyhedron.with_rows(share, (group.bound / self.unit) ** self.power, np.inf)
        known = [(i, held.bounds) for i, held in enumerate(sums) if held.bounds and reference is None]
        for i, (_, cuts, _) in known:
            places = np.resize(n[self.owner == i], cuts.height)
            polyhedron = polyhedron.with_rows(cuts.plus(places, self.units[i]), 0.0, np.inf)
        lp.load(polyhedron.with_rows(totals.take(np.arange(own, len(sums))), upper=1.0))
        self._first_row = lp.polyhedron.height
        self._pool = Pool(lp, self._first_row + 3 * count, count + len(self.squares))
        self._range_rows: dict[tuple[int, float], int] = {}
        self._ranges: dict[tuple[int, float], float] = {}
        self._add_envelopes()
        self.shifts, self.roots = np.zeros((2, count))
        """a and √c for each convex term, and 0 for the others."""
        if reference is None:
            shifts, constants = np.hstack([ratios.hyperbolas for ratios in lifted]) / self.units[self.owner]
            self.shifts, self.roots = shifts, np.sqrt(constants / self.dens)
        self.convex = self.roots > 0
        for i in np.flatnonzero(self.convex).tolist():
            lp.edit.set_bounds(int(self.columns[-1, i]), self.roots[i], self.roots[i])
        self._box = np.full((2, 3, count), np.nan)
        self._aim: tuple[int, float] | None = None
        floor = np.concatenate([held.terms.floor for held in sums]) / self.dens
        self.root = np.array([[[-np.inf], [0.0], [0.0]], [[np.inf], [np.inf], [1.0]]]).repeat(count, axis=2)
        self.root[LOWER, G] = floor if reference is None else 0.0
        self.root[UPPER, N] += SLACK
        if reference is None:
            steady = ~np.concatenate([ratios.varies for ratios in lifted])
            self.root[:, G, steady] = dens.at(unit_vector(polyhedron.width, 0))[steady]
        for i, (ranges, _, _) in known:
            own = self.owner == i
            scaled = ranges / (self.dens[own] * [[self.units[i]], [1.0]])
            self.root[LOWER, :N, own] = np.maximum(self.root[LOWER, :N][:, own], scaled[LOWER] - PAD).T
            self.root[UPPER, :N, own] = np.minimum(scaled[UPPER], scaled[UPPER, G] * [[1 + SLACK], [1.0]]).T + PAD
        self.vanishes_at = tolerances.VANISHED * np.concatenate([held.terms.nominal for held in sums]) / self.dens
        self._may_vanish = bool(self.vanishes_at.any())
        self.flat = np.concatenate([_is_flat(held, reference) for held in sums])
        self._here = np.empty(0), np.empty(0)
        _, g, n = self.coordinates(x)
        touching = np.flatnonzero((n > 0) & (n > self.shifts))
        self.add_cuts(touching, np.sqrt((n - self.shifts)[touching] / g[touching]))
        self.add_squares_around(x, [0.0, -SPREAD, SPREAD])

    def _with_totals(self, polyhedron: Polyhedron) -> tuple[Polyhedron, list[Rows]]:
        """A form for each sum's total."""
        totals, self.squares = [], Squares()
        for i, (terms, cap, *_) in enumerate(self.sums):
            places = np.flatnonzero(self.owner == i)
            polyhedron, total = terms.norm.epigraph(polyhedron, n := self.columns[N, places])
            totals.append(total)
            if not terms.norm.is_polyhedral:
                self.squares.include(places, n, total, grids(terms, self.polyhedron) / cap)
        return polyhedron, totals

    def _linked(self, polyhedron: Polyhedron) -> Polyhedron:
        """Tie the values of terms that are the same ratio but for a factor and a constant."""
        marked = [(i, held) for i, held in enumerate(self.sums) if held.plain is not None]
        if len(marked) < 2:
            return polyhedron
        places = np.flatnonzero(np.isin(self.owner, [i for i, _ in marked]))
        n, units = self.columns[N, places], self.units[self.owner[places]]
        ratios = Ratios.stack([held.terms.parts for _, held in marked])
        for i, j, a, b in links(ratios, np.concatenate([np.asarray(held.plain) for _, held in marked])):
            row = Rows.total(n[[i, j]], [1.0, -a * units[j] / units[i]])
            polyhedron = polyhedron.with_rows(row, b / units[i], b / units[i])
        return polyhedron

    @property
    def bounding(self) -> bool:
        """Whether the LP minimises the objective just now."""
        return self._aim == (self.objective, 1.0)

    def in_user_units(self, value: float) -> float:
        """A value of the objective's column, in the user's units."""
        return (value if self.power == 1 else math.sqrt(max(value, 0.0))) * self.unit + self.offset

    def totals(self, values: Array) -> Array:
        """Each sum's total at these terms, as the LP has it."""
        totals = sums(self.owner, values, len(self.sums))
        for i, norm in self.norms:
            totals[i] = norm.of(values[self.owner == i]) ** norm.power
        return totals

    def point(self, z: Array, width: int) -> Array:
        """The first columns of an LP point, in the model's own coordinates."""
        return z[:width] / max(z[0], TINY**8)

    def _add_envelopes(self) -> None:
        """Three rows for each term, all free until a box is set: the chord, then McCormick's two."""
        p, _, _, s = self.columns
        terms = np.arange(self.count)
        rows = Rows.empty(3 * self.count).plus(np.column_stack([s, p, p]).ravel(), 1.0)
        rows.value[3 * terms] = -1
        self.lp.edit.add_rows(rows, np.full(rows.height, np.inf))

    def set_box(self, box: Array) -> None:
        backend = self.lp.edit
        changed = (box != self._box).any(axis=0)
        for i in np.flatnonzero(changed.any(axis=0)).tolist():
            (p_low, g_low, n_low), (p_high, g_high, n_high) = box[:, :, i].tolist()
            p, row = self.first + i, self._first_row + 3 * i
            g, n = p + self.count, p + 2 * self.count
            if changed[P, i]:
                backend.set_bounds(p, p_low, p_high)
                slope, intercept = _chord(p_low, p_high)
                backend.set_row(row, (p,), (slope,), math.inf if self.convex[i] else -intercept)
            if changed[G, i] or changed[N, i]:
                backend.set_bounds(g, g_low, g_high)
                backend.set_bounds(n, n_low, n_high)
                # (n − n_low)·(g_high − g) ≥ 0 and (n_high − n)·(g − g_low) ≥ 0, with n·g ≥ p
                if g_high < HUGE:
                    backend.set_row(row + 1, (g, n), (-n_low, -g_high), -n_low * g_high)
                else:
                    backend.set_row(row + 1, (), (), math.inf)
                # The second is magnified where g is small, so that the LP's tolerance still bounds the ratio.
                zoom = 1 / min(max(g_low, 1 / MAX_ZOOM), 1.0)
                backend.set_row(row + 2, (p, g, n), (zoom, -n_high * zoom, -g_low * zoom), -n_high * g_low * zoom)
        self._box = box.copy()

    def set_ranges(self, ranges: Sequence[Range]) -> None:
        """Bound integer columns. With a reference, x ≤ k is the row y ≤ k·t, which a column gets on first use."""
        backend, scale = self.lp.edit, self.lp.polyhedron.scale
        wanted = {(column, sign): limit for column, sign, limit in ranges}
        if self.reference is None:
            lower, upper = self.polyhedron.lower, self.polyhedron.upper
            self.lp.narrow({j: (wanted.get((j, -1), lower[j]), wanted.get((j, 1), upper[j])) for j, _ in wanted})
            return
        for key in wanted.keys() - self._range_rows.keys():
            self._range_rows[key] = self._pool.make_way(Rows.total([key[0]], key[1] * scale[key[0]]))
        for key, row in self._range_rows.items():
            if wanted.get(key) != self._ranges.get(key):
                backend.set_row(row, (0,), (-key[1] * wanted.get(key, 0.0),), 0.0 if key in wanted else math.inf)
        self._ranges = wanted

    def narrow_root(self, box: Array) -> None:
        self.root = box

    def set_cutoff(self, value: float) -> None:
        self.lp.edit.set_bounds(self.objective, -math.inf, ((value - self.offset) / self.unit) ** self.power)

    def aim(self, column: int, sign: float = 1.0) -> None:
        """Make the LP minimise one column, or its negative."""
        if self._aim != (column, sign):
            self.aim_along(sign * unit_vector(self.lp.polyhedron.width, column))
            self._aim = column, sign

    def aim_along(self, cost: Array) -> None:
        self._aim = None
        self.lp.set_cost(cost)

    def read(self, z: Array) -> Array:
        """The rows p, g, n and s of an LP point."""
        return z[self.first : self.objective].reshape(4, self.count)

    def true_values(self, z: Array) -> Array:
        """max(p, 0)/g for each term at an LP point. The box keeps p at 0 where g has vanished."""
        p, g, _, _ = self.read(z)
        values = p * (p > tolerances.ROUNDING) / np.maximum(g, TINY)
        return values * (np.abs(g) >= self.vanishes_at * z[0]) if self._may_vanish else values

    def add_cuts(self, terms: Array, slopes: Array, z: Array | None = None, lasting: bool = False) -> None:
        """Add the tangents of n ≥ s²/g with these slopes t. `z` and `lasting` are the pool's."""
        values = np.column_stack([-(slopes**2), np.full(len(terms), -1.0), 2 * slopes])
        self._pool.add(self.columns[1:, terms].T, values, -self.shifts[terms], z, lasting)

    def add_squares(self, terms: Array, z: Array, lasting: bool = False) -> None:
        """Add the cuts under n² that some terms need at an LP point."""
        chosen = self.squares.terms.searchsorted(terms)
        self.squares.cut(self._pool, chosen, z[self.squares.n[chosen]], z, lasting)

    def add_squares_around(self, x: Array, distances: Sequence[float], lasting: bool = False) -> None:
        self.squares.cut_around(self._pool, self.coordinates(x)[N], distances, lasting)

    def add_rows(self, rows: Rows) -> None:
        """Add rows ≤ 0 on the model's columns that hold everywhere. They stay in the pool."""
        self._pool.keep(rows.scaled(self.lp.polyhedron.scale), np.zeros(rows.height))

    def coordinates(self, x: Array) -> Array:
        """The rows p, g and n that a point of the model has."""
        if self._here[0] is not x:
            g = np.concatenate([held.terms.volumes(x) for held in self.sums]) / self.dens
            g /= 1.0 if self.reference is None else self.reference @ x
            n = np.concatenate([held.terms.exact(x) for held in self.sums]) / self.units[self.owner]
            self._here = x, np.array([n * g, g, n])
        return self._here[1]


def flat_terms(terms: Terms, twins: Sequence[Array], reference: Array | None) -> Array:
    """The terms that keep a positive value while their denominators move, as a share does when its volume is free."""
    if not twins:
        return np.zeros(len(terms), bool)
    dens = np.array([terms.denominators(x) / (1.0 if reference is None else reference @ x) for x in twins])
    return (dens.max(axis=0) > FLAT * dens.min(axis=0)) & (terms.at(twins[0]) > 0)


def _is_flat(held: HeldSum, reference: Array | None) -> Array:
    """A body's ratios are mostly rates, whose volumes are free at the optimum, and it has no twins to tell by."""
    return held.terms.parts.varies if held.of == "body" else flat_terms(held.terms, held.twins, reference)


def has_remote_integers(polyhedron: Polyhedron, x: Array) -> bool:
    """Whole numbers keep the scale 1. Beside terms the size of such a point's, their slopes are lost to an LP."""
    return bool((np.abs(x)[polyhedron.integer[: len(x)]] > REMOTE_INTEGER).any())


def _relaxed_for(polyhedron: Polyhedron, x: Array) -> Polyhedron:
    return (
        polyhedron.relaxed().scaled_for(x) if has_remote_integers(polyhedron, x) else polyhedron.scaled_for(x).relaxed()
    )


def _den_units(terms: Terms, polyhedron: Polyhedron, x: Array, reference: Array | None) -> Array:
    """The unit of each denominator: what the scales suggest, or its value at `x` if that is more.

    A unit that is too large costs precision, but one that is too small would shrink reduced costs and so bounds.
    """
    suggested = terms.den.size(polyhedron.scale)
    return suggested if reference is not None else np.maximum(terms.denominators(x), suggested / SHRINK)


def _chord(low: float, high: float) -> tuple[float, float]:
    """The slope and the intercept of the best line below √max(p, 0) on [low, high] that is exact at both ends."""
    left = math.sqrt(max(low, 0.0))
    slope = 0.0 if not 0 < high < HUGE else 1 / (left + math.sqrt(max(high, TINY)))
    return slope, left - slope * left * left


def chord_values(box: Array, p: Array) -> Array:
    """The least s that the box allows at these numerators."""
    left, high = np.sqrt(np.maximum(box[LOWER, P], 0)), box[UPPER, P]
    slopes = (high < HUGE) / (left + np.sqrt(np.maximum(high, TINY)))
    return np.maximum(left + slopes * (p - left * left), 0)
