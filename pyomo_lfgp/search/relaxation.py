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
from functools import cached_property

import numpy as np

from .. import tolerances
from ..algebra.norms import SUM
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Ratios, Terms
from ..algebra.sparse import Array, Rows, sums, unit_vector
from ..lp import LP
from .links import links
from .pool import SLACK, Pool
from .squares import Squares, grids
from .sums import Group, HeldSum, Sums

P, G, N = 0, 1, 2
LOWER, UPPER = 0, 1
"""A box is an array indexed by [LOWER or UPPER, P or G or N, term]."""

HUGE = 1e9
"""A scaled bound above this is used as no bound, since it would swamp the other coefficients of a row."""
TINY, LEAST_T = 1e-12, 1e-96
"""What stands in for zero in a divisor, and for t = 0 at the end of a ray."""
SPREAD = 0.3
"""The first tangents of a square touch at the known point, and this share of a usual term to either side."""
REMOTE_INTEGER = 1e5
"""A point with a larger whole number is searched from by LPs alone, which can scale its column."""
STEEPEST = tolerances.LP / tolerances.CANCELLED
"""The largest coefficient in a term's rows. Beyond it, a dual that passes for rounding could hide a real slope."""
FAINT = 1 / STEEPEST
"""A numerator hardly varies if its scaled coefficients are below this."""
UNDER_SCALE = 16
"""The most by which a denominator's unit is below what the scales suggest."""


Range = tuple[int, float, float]
"""(column, sign, limit): sign · x[column] ≤ sign · limit. A later one for the same column and sign replaces it."""


class Relaxation:
    """The LP of one search. Its values are scaled: g by its unit in `dens`, and n by its sum's cap, so that n ≤ 1.

    The objective is `cost`, or else the first sum plus `offset`. That sum's cap is the incumbent's value, and the
    others are held. The objective has a column of its own, raised to the `power` of that sum's norm, whose upper bound
    is the cutoff. `groups` are proven bounds on some of its terms together. With a `reference`, the LP is in the
    Charnes–Cooper coordinates where that form is 1. There, or without `milp`, it has no integer columns, and the
    search must branch on them.

    A held sum may overrun its cap by its entry in `slacks`. A term that may vanish has done so below `vanishes_at`.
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
        self.has_linear_cost, self.reference, self._terms = cost is not None, reference, Sums(sums)
        self.is_held = np.arange(len(sums)) >= (cost is None)
        self.owner, self.count = self._terms.owner, len(self._terms.owner)
        self.slacks = np.array([held.slack * held.terms.norm.power for held in sums])
        self.power = 1 if self.has_linear_cost else sums[0].terms.norm.power
        self.norms = [(i, held.terms.norm) for i, held in enumerate(sums) if held.terms.norm is not SUM]
        self.dens = np.concatenate([_den_units(held.terms, polyhedron, x, reference) for held in sums])
        self.vanishes_at = tolerances.VANISHED * self._terms.nominal / self.dens
        self.has_free_volume = np.concatenate([held.free_volumes(reference) for held in sums])
        self._may_vanish, self._here = bool(self.vanishes_at.any()), (np.empty(0), np.empty(0))
        self._box = np.full((2, 3, self.count), np.nan)
        self._aim: tuple[int, float] | None = None
        self._range_rows: dict[tuple[int, float], int] = {}
        self._ranges: dict[tuple[int, float], float] = {}

        polyhedron, ratios = self._terms.lifted(polyhedron, x, self.dens)
        if reference is None:
            polyhedron = polyhedron.scaled_for(x) if milp else _relaxed_for(polyhedron, x)
        else:
            polyhedron = polyhedron.cone(reference)
        lp.load(self._program(polyhedron, ratios, cost, groups))
        self.root, self._numerators = self._first_box(ratios), ratios.num
        self.shifts, constants = ratios.hyperbolas * (reference is None)
        self.roots, self.convex = np.sqrt(constants), constants > 0
        """With `shifts`, a and √c for each convex term. They are 0 for the others."""
        self._first_row = lp.polyhedron.height
        self._pool = Pool(lp, self._first_row + 3 * self.count, self.count + len(self.squares))
        self._add_envelopes()

    def _program(
        self, polyhedron: Polyhedron, ratios: Ratios, cost: Array | None, groups: Iterable[Group]
    ) -> Polyhedron:
        """The terms' columns and the objective's, with the rows that no box changes."""
        polyhedron, columns = polyhedron.with_columns(np.ones(4 * self.count + 1), lower=-np.inf)
        self.first, self.objective = int(columns[0]), int(columns[-1])
        p, g, n, _ = self.columns = columns[:-1].reshape(4, self.count)
        polyhedron.lower[self.columns[G:]] = 0
        polyhedron, totals = self._with_totals(polyhedron)
        if cost is None:
            self.unit, objective = self.sums[0].cap, totals.take([0])
        else:
            self.unit = float(np.linalg.norm(cost * polyhedron.scale[: len(cost)])) or 1.0
            objective = Rows.single(cost / self.unit)
        ties = Rows.stack([ratios.num.plus(p, -1.0), ratios.den.plus(g, -1.0), objective.plus(self.objective, -1.0)])
        polyhedron = self._linked(polyhedron.with_rows(ties.nonzero(), 0.0, 0.0))
        summands, factors = (n, np.ones(self.count)) if self.power == 1 else (self.squares.q, self.squares.factors)
        for group in groups:
            share = Rows.total(summands[group.terms], factors[group.terms])
            polyhedron = polyhedron.with_rows(share, (group.bound / self.unit) ** self.power, np.inf)
        for i, held in enumerate(self.sums):
            if held.bounds and self.reference is None:
                places = np.resize(n[self.owner == i], held.bounds.cuts.height)  # cut + cap · n ≥ 0, term by term
                polyhedron = polyhedron.with_rows(held.bounds.cuts.plus(places, held.cap), 0.0, np.inf)
        return polyhedron.with_rows(totals.take(np.flatnonzero(self.is_held)), upper=1.0)

    def _first_box(self, ratios: Ratios) -> Array:
        """0 ≤ n ≤ 1 and g ≥ 0 and, in the model's own coordinates, whatever else is known of p and g."""
        box = np.array([[[-np.inf], [0.0], [0.0]], [[np.inf], [np.inf], [1 + SLACK]]]).repeat(self.count, axis=2)
        if self.reference is not None:
            return box
        box[LOWER, G] = ratios.floor
        box[:, G, ~ratios.varies] = ratios.den.at(unit_vector(self.lp.polyhedron.width, 0))[~ratios.varies]
        for i, held in enumerate(self.sums):
            if held.bounds:
                own, pad = self.owner == i, tolerances.PAD
                (p_low, g_low), (p_high, g_high) = held.bounds.ranges / (self.dens[own] * [[held.cap], [1.0]])
                p_high = np.minimum(p_high, (1 + SLACK) * g_high)  # since n ≤ 1
                box[LOWER, P, own], box[UPPER, P, own] = p_low - pad, p_high + pad
                box[LOWER, G, own], box[UPPER, G, own] = np.maximum(box[LOWER, G, own], g_low - pad), g_high + pad
        return box

    def _with_totals(self, polyhedron: Polyhedron) -> tuple[Polyhedron, Rows]:
        """A form for each sum's total."""
        totals, self.squares = [], Squares()
        for i, (terms, cap, *_) in enumerate(self.sums):
            places = np.flatnonzero(self.owner == i)
            polyhedron, total = terms.norm.epigraph(polyhedron, n := self.columns[N, places])
            totals.append(total)
            if not terms.norm.is_polyhedral:
                self.squares.include(places, n, total, grids(terms, self.polyhedron) / cap)
        return polyhedron, Rows.stack(totals)

    def _linked(self, polyhedron: Polyhedron) -> Polyhedron:
        """Tie the values of terms that are the same ratio but for a factor and a constant."""
        marked = [(i, held) for i, held in enumerate(self.sums) if held.plain is not None]
        if len(marked) < 2:
            return polyhedron
        places = np.flatnonzero(np.isin(self.owner, [i for i, _ in marked]))
        n, units = self.columns[N, places], self._terms.caps[places]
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

    def overruns(self, values: Array) -> bool:
        """Whether these terms take a held sum beyond its cap and its slack."""
        return bool((self.totals(values) > 1 + self.slacks)[self.is_held].any())

    def point(self, z: Array, width: int) -> Array:
        """The first columns of an LP point, in the model's own coordinates. Column 0 is 1, or else t."""
        return z[:width] / max(z[0], LEAST_T)

    def _add_envelopes(self) -> None:
        """Three rows for each term, all free until a box is set: the chord, then McCormick's two. The first tangents
        touch at the known point.
        """
        p, _, _, s = self.columns
        rows = Rows.each(np.column_stack([s, p, p]).ravel(), np.tile([-1.0, 1.0, 1.0], self.count))
        self.lp.edit.add_rows(rows, np.full(rows.height, np.inf))
        for i in np.flatnonzero(self.convex).tolist():
            self.lp.edit.set_bounds(int(s[i]), self.roots[i], self.roots[i])
        _, g, n = self.coordinates(self.x)
        touching = np.flatnonzero((n > 0) & (n > self.shifts))
        self.add_cuts(touching, np.sqrt((n - self.shifts)[touching] / g[touching]))
        self.add_squares_around(self.x, [0.0, -SPREAD, SPREAD])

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
                zoom = 1 / min(max(g_low, 1 / STEEPEST), 1.0)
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

    def aim_at(self, kind: int, term: int, sign: float) -> None:
        """The same for a term's p, g or n. A p that hardly varies is taken as its form, which the LP scales up: as
        a column, its slopes could pass for rounding.
        """
        if kind == P and 0 < self._numerator_slopes[term] < FAINT:
            self.aim_along(sign * self._numerators.dense(term, self.lp.polyhedron.width))
        else:
            self.aim(self.columns[kind, term], sign)

    @cached_property
    def _numerator_slopes(self) -> Array:
        return self._numerators.without_constant().norms(self.lp.polyhedron.scale)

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
        units = np.maximum(slopes**2 / STEEPEST, 1)
        values = np.column_stack([-(slopes**2), np.full(len(terms), -1.0), 2 * slopes]) / units[:, None]
        self._pool.add(self.columns[1:, terms].T, values, -self.shifts[terms] / units, z, lasting)

    def add_squares(self, terms: Array, z: Array, lasting: bool = False) -> None:
        """Add the cuts under n² that some terms need at an LP point."""
        chosen = self.squares.terms.searchsorted(terms)
        self.squares.cut(self._pool, chosen, z[self.squares.n[chosen]], z, lasting)

    def add_squares_around(self, x: Array, distances: Sequence[float], lasting: bool = False) -> None:
        self.squares.cut_around(self._pool, self.coordinates(x)[N], distances, lasting)

    def add_rows(self, rows: Rows) -> None:
        """Add rows ≤ 0 on the model's columns that hold everywhere. They are lasting cuts."""
        self._pool.keep(rows.scaled(self.lp.polyhedron.scale), np.zeros(rows.height))

    def coordinates(self, x: Array) -> Array:
        """The rows max(p, 0), g and n that a point of the model has."""
        if self._here[0] is not x:
            g, n = self._terms.volumes(x) / self.dens, self._terms.shares(x)
            g /= 1.0 if self.reference is None else self.reference @ x
            self._here = x, np.array([n * g, g, n])
        return self._here[1]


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
    return suggested if reference is not None else np.maximum(terms.denominators(x), suggested / UNDER_SCALE)


def _chord(low: float, high: float) -> tuple[float, float]:
    """The slope and intercept of the chord of √p from max(low, 0) to high. It is level if high is no bound."""
    left = math.sqrt(max(low, 0.0))
    slope = 0.0 if not 0 < high < HUGE else 1 / (left + math.sqrt(max(high, TINY)))
    return slope, left - slope * left * left


def chord_values(box: Array, p: Array) -> Array:
    """The least s that the box allows at these numerators."""
    left, high = np.sqrt(np.maximum(box[LOWER, P], 0)), box[UPPER, P]
    slopes = (high < HUGE) / (left + np.sqrt(np.maximum(high, TINY)))
    return np.maximum(left + slopes * (p - left * left), 0)
