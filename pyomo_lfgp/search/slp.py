"""Successive linear programming (SLP). It proves nothing: it gives a plan early, and lets the search prune sooner.

Each step takes p/g ≈ n₀ + (p − n₀·g)/g₀ around the last point, which is the linear test with new weights. That is exact
while no denominator moves, so only the denominators get a trust region. That keeps the steps long.

Only `run` checks its points. Those of the other methods are candidates, which an incumbent must still accept.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from .. import tolerances
from ..algebra.norms import SUM
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, Rows, padded
from ..lp import EXACT, LP, Gap, Solution
from .secants import Model
from .sums import HeldSum, Sums

ROUGH, FINE = (1e-3, 8), (1e-8, 60)
"""For a descent: the least gain of a step, as a share of the value, and the most steps."""
FINEST = 1e-14, 60
"""The same for a sum of squares, whose terms are known only to the root of its own precision."""
SHRINK, GROW = 0.4, 1.5
"""A denominator's reach shrinks when it turns back or a step fails, and grows while it keeps its way."""
USED = 0.8
"""The share of a held sum's slack that a step aims to use."""
PUSH = 10.0
"""The factor by which a push may change a denominator."""


class SLP:
    """Minimises `cost`, or else the first sum, while the other sums keep their caps. It is scaled for points like x.

    The LP has the columns p ≥ max(numerator, 0) and g for each term. The rows that each step writes again come last:
    one for each held sum, and then, for each sum that has a `Model` of its norm, one for each of its terms.
    """

    def __init__(
        self, lp: LP, polyhedron: Polyhedron, sums: Sequence[HeldSum], x: Array, cost: Array | None = None
    ) -> None:
        self.lp, self.sums, self.cost, self.width = lp, sums, cost, len(x if cost is None else cost)
        self.integers = np.flatnonzero(polyhedron.integer[: self.width])
        self.hidden = bool(polyhedron.integer[self.width :].any())
        """Whether an earlier stage added integer columns. Their values are not known, so each step is a MILP."""
        self._terms = terms = Sums(sums)
        self._owner, self._den_units, self._may_vanish = terms.owner, terms.denominators(x), terms.nominal > 0
        self._zero = np.zeros(len(self._owner), bool)
        polyhedron, ratios = terms.lifted(polyhedron.scaled_for(x), x, self._den_units)
        polyhedron, columns = polyhedron.with_columns(np.ones(2 * len(ratios)))
        (self._p, self._g), self._first_row = columns.reshape(2, -1), polyhedron.height
        polyhedron = polyhedron.with_rows(ratios.num.plus(self._p, -1.0).nonzero())
        polyhedron = polyhedron.with_rows(ratios.den.plus(self._g, -1.0).nonzero(), 0.0, 0.0)
        self._held, self._models = range(cost is None, len(sums)), {}
        rows = [Rows.empty(len(self._held))]
        for i, held in enumerate(sums):
            if held.terms.norm is not SUM:
                model = Model(polyhedron, held.terms.norm, len(held.terms), i in self._held)
                polyhedron, self._models[i] = model.polyhedron, (model, sum(own.height for own in rows))
                own = Rows.each(model.terms, -1.0).plus(self._p[self._owner == i], 1.0)
                rows.append(own.take(np.arange(own.height)))  # sorted by row, for the back end
        lp.load(polyhedron)
        if (edited := Rows.stack(rows)).height:
            lp.edit.add_rows(edited, np.where(np.arange(edited.height) < len(self._held), np.inf, 0.0))

    def is_defined(self, x: Array) -> bool:
        """Whether every term has a value at a point, so that a step can start there."""
        return all((own.terms.denominators(x) > 0).all() and own.terms.exact(x).sum() < np.inf for own in self.sums)

    def value(self, x: Array) -> float:
        """The objective at a point, which is infinite if the point overruns a held sum."""
        if not self.is_defined(x) or not all(self.sums[i].keeps(x) for i in self._held):
            return np.inf
        terms = self.sums[0].terms
        return float(terms.norm.of(terms.at(x)) if self.cost is None else self.cost @ x)

    def run(self, x: Array, worthwhile: float, steps: int, relaxed: bool = False) -> Array:
        """Step from a point while a step promises this share of the value. Integers stay fixed unless `relaxed`."""
        self._fix(x, self.integers if relaxed else ())
        value, reach, last = self.value(x), np.full(len(self._g), tolerances.FAR), np.zeros(len(self._g))
        for _ in range(steps * self.is_defined(x)):
            g = self._denominators(x)
            solution, promise = self._step(x, g / (1 + reach), g * (1 + reach), relaxed=relaxed, met=self._vanished(x))
            if not solution.found or not promise > worthwhile * abs(value):
                break
            y = self._repaired(solution.x[: self.width])
            if self.value(y) < value:
                move = self._denominators(y) / g - 1
                reach = np.where(move * last < 0, SHRINK * np.minimum(reach, np.abs(move - last)), GROW * reach)
                x, value, last, reach = y, self.value(y), move, np.minimum(reach, tolerances.FAR)
            else:
                reach = SHRINK * np.minimum(reach, np.abs(solution.x[self._g] / g - 1).max())
            if (self._denominators(x) > tolerances.FAR).any():
                break  # along a ray each step would multiply the distance
        return x

    def sub_mip(self, x: Array, free: Array, reach: float, gap: Gap, start: Array) -> Array | None:
        """One step from x in which some integer columns move. The others keep their values at `start`."""
        self._fix(start, free)
        g = self._denominators(x)
        solution, _ = self._step(x, g / (1 + reach), g * (1 + reach), gap, start)
        return solution.x[: self.width] if solution.found else None

    def dive(self, x: Array, forced: Mapping[int, float]) -> Array | None:
        """One step from x with some integer columns forced, and the others rounded one by one with an LP for each."""
        g, bounds = self._denominators(x), {j: (own, own) for j, own in forced.items()}
        other: tuple[int, float] | None = None
        for _ in range(2 * len(self.integers) + 1):
            self.lp.narrow(dict(bounds))
            solution, _ = self._step(x, g / tolerances.FAR, g * tolerances.FAR)
            if not solution.found and other is None:
                return None
            if other and not solution.found:
                bounds[other[0]], other = (other[1], other[1]), None
                continue
            values = solution.x[self.integers]
            above = np.where(np.abs(values - np.round(values)) > tolerances.LP, values - np.floor(values), 0)
            if not above.any():
                return solution.x[: self.width]
            # Rounding up seldom empties the set, since it switches things on.
            j = int(self.integers[above.argmax()])
            bounds[j], other = (math.ceil(solution.x[j]),) * 2, (j, math.floor(solution.x[j]))
        return None

    def perturbed(self, x: Array, terms: Array, signs: Array) -> Array | None:
        """One step in which some denominators are paid to grow or to shrink, which leaves a local optimum behind.

        One that may vanish is made to, in place of shrinking, unless its goals can be met.
        """
        g, bonus = self._denominators(x), np.zeros(len(self._g))
        bonus[terms] = signs * self.sums[0].cap / len(terms) / g[terms]
        solution, _ = self._step(x, g / PUSH, g * PUSH, bonus=bonus, met=self._may_vanish & (bonus < 0))
        return self._repaired(solution.x[: self.width]) if solution.found else None

    def prices(self, x: Array) -> Array | None:
        """The rows' prices at a point that no step improves, with the integers free to be fractions."""
        self._fix(x, self.integers)
        g = self._denominators(x)
        solution, _ = self._step(x, g / tolerances.FAR, g * tolerances.FAR, relaxed=True)
        return self.lp.prices() if solution.found else None

    def term_prices(self, x: Array) -> Array:
        """In proportion, how fast the first sum rises with each of its terms there. Without duals, they are guessed."""
        terms = self.sums[0].terms
        if (prices := self.prices(x)) is None:
            return terms.norm.rates(terms.at(x), terms.at(x))
        return np.abs(prices[self._first_row :][: len(terms)]) * self._denominators(x)[: len(terms)]

    def _denominators(self, x: Array) -> Array:
        return self._terms.denominators(x) / self._den_units

    def _vanished(self, x: Array) -> Array:
        return self._terms.volumes(x) == 0

    def _fix(self, x: Array, free: Array | tuple[()] = ()) -> None:
        fixed = np.setdiff1d(self.integers, free)
        self.lp.narrow({j: (own, own) for j, own in zip(fixed.tolist(), np.round(x[fixed]).tolist(), strict=True)})

    def _step(
        self,
        x: Array,
        low: Array,
        high: Array,
        gap: Gap = EXACT,
        start: Array | None = None,
        bonus: Array | float = 0.0,
        relaxed: bool = False,
        met: Array | bool = False,
        zero: Array | bool = False,
    ) -> tuple[Solution, float]:
        """The linear problem at a point, with each g from `low` to `high`, and the gain that it promises.

        `zero` marks terms that must be 0. So does `met`, among those that may vanish, and also frees their g to go to 0
        or come back from it, since p = 0 is exact whatever g does. Any other that may vanish reaches 0 only if its
        trust region is at its widest.
        """
        lp, g, n = self.lp, self._denominators(x), self._terms.shares(x)
        if self._may_vanish.any():
            free = met | self._vanished(x)
            low = np.where(free | (self._may_vanish & (low <= g / tolerances.FAR)), 0, low)
            high = np.where(free, np.maximum(high, PUSH), high)
        zero = zero | (met & self._may_vanish)
        for i in np.flatnonzero(zero != self._zero).tolist():
            lp.edit.set_bounds(int(self._p[i]), 0, 0 if zero[i] else np.inf)
        self._zero = zero
        for column, *ends in zip(self._g.tolist(), low.tolist(), high.tolist(), strict=True):
            lp.edit.set_bounds(column, *ends)
        for row, i in enumerate(self._held, lp.polyhedron.height):
            columns, values, constant = self._linearised(i, n, g)
            may_use_slack = self.sums[i].of != "body"
            room = 1 + USED * self.sums[i].slack * may_use_slack
            lp.edit.set_row(row, columns.tolist(), values.tolist(), room ** self.sums[i].terms.norm.power - constant)
        cost = np.zeros(lp.polyhedron.width)
        if self.cost is None:
            (columns, values, constant), norm = self._linearised(0, n, g), self.sums[0].terms.norm
            here = norm.of(n[self._owner == 0])
            # The form is N to its power, in shares of the cap. This turns it into N, in the user's units.
            rate = self.sums[0].cap / (norm.power * max(here, tolerances.LP) ** (norm.power - 1))
            cost[columns], before = rate * values, rate * (here**norm.power - constant)
        else:
            cost[: self.width], before = self.cost, float(self.cost @ x)
        cost[self._g] -= bonus
        lp.set_cost(cost)
        solution = lp.solve(
            gap is not EXACT or (self.hidden and not relaxed), gap, start=start, allow_no_incumbent=True, attempts=2
        )
        return solution, before - solution.value

    def _linearised(self, i: int, n: Array, g: Array) -> tuple[Array, Array, float]:
        """The columns, the coefficients and the constant of one sum's total, around a point's terms."""
        own = self._owner == i
        n, columns, slopes = n[own], np.array([self._p[own], self._g[own]]), np.array([1 / g[own], -n[own] / g[own]])
        if i not in self._models:
            return columns.ravel(), slopes.ravel(), float(n.sum())
        (model, first), backend = self._models[i], self.lp.edit
        terms = self.sums[i].terms
        for j in np.flatnonzero(terms.parts.varies[terms.leaders]).tolist():  # the others stay as m ≥ p
            backend.set_row(self.lp.polyhedron.height + first + j, columns[:, j].tolist(), slopes[:, j].tolist(), -n[j])
        for column, value in zip(model.centre.tolist(), n.tolist(), strict=False):
            backend.set_bounds(column, value, value)
        return model.form(n)

    def polished_squares(self, x: Array) -> Array:
        """The local optimum of a sum of squares, to the precision of its terms.

        A miss by a hair costs such a sum nothing that an LP could see, so those are met if that costs nothing either.
        """
        terms = self.sums[0].terms
        values = terms.exact(x := self.run(x, *FINEST))
        is_slight = values <= tolerances.FLAT * terms.norm.of(values)
        if not (is_slight & (terms.at(x) > 0)).any():
            return x
        y = self.with_fixed_denominators(x, is_slight)
        return y if y is not None and self.value(y) <= self.value(x) * (1 + tolerances.ROUNDING) else x

    def with_fixed_denominators(self, x: Array, met: Array | None = None) -> Array | None:
        """The best point that has the denominators of any x and its rounded integers, with any marked terms at 0."""
        self._fix(x)
        return self._exact_step(x, False if met is None else padded(met, len(self._g)))

    def _repaired(self, x: Array) -> Array:
        """A point that keeps the held sums, from one that keeps them to first order: its denominators stay."""
        y = None if not self._held or self.value(x) < np.inf else self._exact_step(x)
        return x if y is None else y

    def _exact_step(self, x: Array, zero: Array | bool = False) -> Array | None:
        if not self.is_defined(x):
            return None
        g = self._denominators(x)
        solution, _ = self._step(x, g, g, met=self._vanished(x), zero=zero)
        return solution.x[: self.width] if solution.found else None
