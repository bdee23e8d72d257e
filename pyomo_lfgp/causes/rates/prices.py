"""Each level's prices: what solving again would show if one end were raised a little, with the integers fixed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ... import tolerances
from ...algebra.norms import SUM, Norm
from ...algebra.sparse import Array, Rows, padded
from ...methods import method_of
from ..plan import Plan
from .multipliers import Bend, Multipliers, multipliers
from .tangent import Functions, Misses, constraints_at, linear_ends, sides_at, sum_at

STATIONARY = 0.02
"""With a larger error in the multipliers' equation, the point is no optimum of the level, and has no prices."""
CANCELLED = 1e-7
"""A price that is this small beside its parts is 0."""


class Prices(NamedTuple):
    """`rates` has one for each member, of the achievement as it is minimised. It is None if the point has none.

    `frozen` says that they take some earlier shortfalls as fixed, which solving again might move.
    """

    rates: Array | None
    frozen: bool = False


@dataclass(eq=False)
class _Level:
    """A level at one point. `value` is what it minimises, and changes by `cost` with its `columns`.

    `sides` are its misses without those columns, and `is_objective` marks the one that is an objective.
    """

    sides: Misses
    functions: Functions
    columns: Array
    scale: Array
    value: float
    cost: Array
    is_objective: Array

    def as_it_stands(self) -> Functions:
        """Every miss at most what it is, or 0."""
        own = self.sides.functions
        return own._replace(value=np.minimum(own.value, 0) * ~self.is_objective)


@dataclass(eq=False)
class _Chain:
    """The levels so far at one point, as they are held.

    `caps` has the function that holds each level with an allowance. `frozen` are those that hold a miss as it stands.
    """

    x: Array
    functions: Functions
    scale: Array
    tight: Array
    bends: list[Bend] = field(default_factory=list)
    caps: dict[int, int] = field(default_factory=dict)
    frozen: list[int] = field(default_factory=list)
    levels: list[_Level] = field(default_factory=list)
    found: list[Prices] = field(default_factory=list)

    def add(self, functions: Functions) -> Array:
        start, self.functions = len(self.tight), Functions.stack([self.functions, functions])
        self.tight = np.append(self.tight, np.zeros(len(functions.value), bool))
        return np.arange(start, len(self.tight))

    def with_level(self, level: _Level) -> _Chain:
        """A copy with a level's columns and functions, so that a stop leaves this one as it was."""
        longer = replace(self, scale=np.append(self.scale, level.scale), caps=dict(self.caps))
        longer.bends, longer.frozen = list(self.bends), list(self.frozen)
        longer.levels, longer.found = list(self.levels), list(self.found)
        longer.add(level.functions)
        return longer

    def hold(self, values: Array) -> None:
        """Keep the last level optimal, given its multipliers. It can bend if it rests on more than one ratio."""
        self.tight = self.tight | (values != 0)
        if np.count_nonzero(values[self.functions.of]) > 1:
            level = np.zeros(len(self.functions.of), bool)
            for bend in self.padded_bends():
                level |= bend.values[self.functions.of] != 0
            self.bends.append(Bend(values, self.tight, level))

    def padded_bends(self) -> list[Bend]:
        sizes = len(self.tight), len(self.tight), len(self.functions.of)
        pairs = (zip(bend, sizes, strict=True) for bend in self.bends)
        return [Bend(*(padded(own, size) for own, size in pair)) for pair in pairs]


class Pricing:
    def __init__(self, plan: Plan) -> None:
        self.plan, self.members, self.width = plan, plan.members, len(plan.x)
        self._chains: dict[int | None, _Chain] = {}
        self._scale = plan.members.movable

    def is_given_up(self, position: int) -> bool:
        """Whether later stages used some of a level's tolerance. Its prices are then those of its own optimum."""
        solved, chain = self.plan.solved[position], self._chain(None, position - 1)
        level = self._level(position, chain.x, len(chain.scale))
        return solved.point is not None and level.value > solved.optimum + tolerances.SUMMED * solved.allowance

    def prices(self, position: int) -> Prices:
        """The rates for constraints, bounds and earlier levels."""
        chain = self._chain_for(position)
        rates, frozen = chain.found[position]
        if rates is None or not rates.any():
            return Prices(rates)
        power, value = method_of(self.plan.levels[position]).power, chain.levels[position].value
        rates, slope = rates.copy(), power * value ** (power - 1)
        rates[self.members.of_levels[position]] = 0
        for member, rate in self._giving_way(chain, position).items():
            rates[member] = rate
        return Prices(slope * rates, frozen)

    def _chain_for(self, position: int) -> _Chain:
        return self._chain(position if self.is_given_up(position) else None, position)

    def _chain(self, whose: int | None, last: int) -> _Chain:
        """The chain at one level's own optimum, or at the plan, taken as far as a level."""
        if whose not in self._chains:
            x = self.plan.x if whose is None else self.plan.solved[whose].point
            assert x is not None
            hard = self._hard(x)
            self._chains[whose] = _Chain(x, hard, self._scale, np.zeros(len(hard.value), bool))
        while len(self._chains[whose].found) <= last:
            self._chains[whose] = self._extend(self._chains[whose])
        return self._chains[whose]

    def _hard(self, x: Array) -> Functions:
        ratios = self.plan.signed(self.members.problem.constraints, x)
        return Functions.stack([linear_ends(self.members, x), constraints_at(self.members, ratios, x)])

    def _level(self, position: int, x: Array, first_column: int) -> _Level:
        level, owners = self.plan.levels[position], self.members.of_levels[position]
        method, goals = method_of(level), self.plan.signed(level.goals, x)
        weights = self.plan.solved[position].weights * self.plan.is_held(position)
        sides = sides_at(goals, weights, owners, x)
        if sides.vanished.any() and not method.deviations(2).any():
            # All the sides share one deviation, up to which a ratio may come back for nothing.
            sides = sides_at(goals, weights, owners, x, sides.functions.value.max(initial=0.0))
        if aim := level.objective:
            functions = Functions.stack([sides.functions, sum_at(aim.terms, aim.sense, 0.0, owners[-1], x)])
            sides = Misses(functions, np.append(sides.vanished, False))
        found = self._epigraph(sides, first_column, method.deviations(len(sides.vanished)), method.norm, bool(aim))
        return found if method.measures_misses else replace(found, cost=0 * found.cost, value=0.0)

    def _epigraph(self, sides: Misses, first_column: int, place: Array, norm: Norm, has_aim: bool = False) -> _Level:
        """Put a column above the misses that share a `place`, and add the columns up by a norm.

        With `has_aim`, the last miss is an objective, which may be negative.
        """
        own, defined = sides.functions, np.flatnonzero(~sides.vanished)
        is_objective = (np.arange(len(own.value)) == len(own.value) - 1) & has_aim
        lengths = own.gradient.norms(self._scale)[defined]
        misses = np.where(is_objective, own.value, np.maximum(own.value, 0))[defined]
        place, worst_first = np.unique(place[defined], return_inverse=True)[1], np.argsort(-misses, kind="stable")
        worst = worst_first[np.unique(place[worst_first], return_index=True)[1]]
        lengths, misses, clipped = lengths[worst], misses[worst], np.flatnonzero(~is_objective[defined][worst])
        columns, value = first_column + np.arange(len(misses)), own.value.copy()
        value[defined] -= misses[place]
        scale = np.where(lengths > 0, lengths, lengths.max(initial=0.0) or 1.0)
        parts = [
            own._replace(gradient=own.gradient.plus(columns[place], -1.0, defined), value=value),
            Functions.linear(Rows.each(columns[clipped], -1.0), -misses[clipped]),
        ]
        total, cost = norm.of(misses), np.ones(len(misses))
        if not norm.is_polyhedral:
            cost = misses / (total or 1.0)
        elif norm.alpha and len(misses):  # one more column, above all the others
            above = Rows.each(columns).plus(largest := columns[-1] + 1, -1.0)
            parts.append(Functions.linear(above, misses - misses.max()))
            columns, scale = np.append(columns, largest), np.append(scale, scale[misses.argmax()])
            cost = np.append((1 - norm.alpha) * cost, norm.alpha)
        return _Level(sides, Functions.stack(parts), columns, scale, total, cost, is_objective)

    def _extend(self, chain: _Chain) -> _Chain:
        """Price the next level under the earlier ones, and then hold it."""
        position = len(chain.found)
        declared, solved = self.plan.levels[position], self.plan.solved[position]
        level = self._level(position, chain.x, len(chain.scale))
        chain = chain.with_level(level)
        found = self._solve(chain, level)
        is_optimum = found.error <= STATIONARY
        rates = self._rates(chain.functions, found.values, chain.caps) if is_optimum else None
        chain.found.append(Prices(rates, bool(found.values[chain.frozen].any())))
        chain.levels.append(level)
        by_goal = declared.hold == "targets" and len(set(level.sides.functions.owner.tolist())) > 1
        # Squares have no multiplier on a goal that is just met, and a count has none at all.
        is_linear = (method := method_of(declared)).norm.is_polyhedral and method.measures_misses
        if solved.allowance and method.measures_misses and not by_goal:
            total = Rows.total(level.columns, level.cost)
            slack = np.array([level.value - solved.optimum - solved.allowance])
            chain.caps[position] = int(chain.add(Functions.linear(total, slack))[0])
        elif is_optimum and is_linear and not solved.allowance:
            chain.hold(found.values)
            if by_goal and solved.refined:
                chain = self._refined(chain, level, found.values)
        if by_goal or not (position in chain.caps or (is_optimum and is_linear)):
            chain.frozen += chain.add(level.as_it_stands()).tolist()
        return chain

    def _refined(self, chain: _Chain, level: _Level, values: Array) -> _Chain:
        """A minimax level that holds its targets was refined first. Each round is held like a level of its own."""
        sides, settled = level.sides, level.sides.vanished
        while True:
            now = settled | (values[-len(level.functions.value) :][: len(settled)] != 0)
            if (now == settled).all() or now.all():
                return chain
            settled, own = now, sides.functions
            rest = Misses(own._replace(value=np.where(settled, -np.inf, own.value)), sides.vanished)
            level = self._epigraph(rest, len(chain.scale), np.zeros(len(settled), int), SUM)
            chain = chain.with_level(level)
            if (found := self._solve(chain, level)).error > STATIONARY:
                return chain
            chain.hold(values := found.values)

    def _solve(self, chain: _Chain, level: _Level, least: Array | None = None) -> Multipliers:
        """The rows that hold a miss as it stands are used only where the levels' own do not explain the point."""
        if not level.cost.any():
            return Multipliers(np.zeros(len(chain.tight)), 0.0)
        cost = np.zeros(len(chain.scale))
        cost[level.columns] = level.cost
        least = np.isin(np.arange(len(chain.tight)), chain.frozen) if least is None else least
        lp, bends = self.plan.session.new_lp(), chain.padded_bends()
        return multipliers(lp, chain.functions, chain.scale, cost, self.width, chain.tight, bends, least)

    def _rates(self, functions: Functions, values: Array, caps: dict[int, int]) -> Array:
        """A level with an allowance is held at a cap that moves with its optimum, so its prices pass through."""
        parts = values * functions.rate
        rates, gross = (self.members.totals(functions.owner, own) for own in (parts, np.abs(parts)))
        for position, row in caps.items():
            if values[row] and (earlier := self._chain_for(position).found[position].rates) is not None:
                level, solved = self.plan.levels[position], self.plan.solved[position]
                power = method_of(level).power
                is_relative = level.allowance(solved.optimum**power) > level.abs_tol
                grows = 1 + level.rel_tol * np.sign(solved.optimum) * is_relative
                if power > 1:  # the cap is the root of the optimum's square plus the tolerance
                    grows *= solved.optimum / (solved.optimum + solved.allowance)
                passed = values[row] * grows * earlier
                rates, gross = rates - passed, gross + np.abs(passed)
        return np.where(np.abs(rates) > CANCELLED * gross, rates, 0.0)

    def _giving_way(self, chain: _Chain, position: int) -> dict[int, float]:
        """The rate for each earlier objective or missed goal as it gives way, with the others where they are.

        It cannot move the other way, so its multiplier has no upper end, and the least one is the rate.
        """
        level, earlier = chain.levels[position], chain.levels[:position]
        missed = [
            member
            for own in earlier
            for member in own.sides.functions.owner[own.is_objective | _is_missed(own, chain.scale)].tolist()
        ]
        if not missed:
            return {}
        functions = Functions.stack([self._hard(chain.x), *(own.as_it_stands() for own in earlier), level.functions])
        held, rates = _Chain(chain.x, functions, chain.scale, np.zeros(len(functions.value), bool)), {}
        pending = set(missed)
        for member in missed:
            if member in pending:
                found = self._solve(held, level, least=functions.owner == member)
                own = self._rates(functions, found.values, {})
                # One that has no multiplier here needs no LP of its own.
                for other in [other for other in pending if other == member or not own[other]]:
                    rates[other] = float(own[other]) * (found.error <= STATIONARY)
                    pending.remove(other)
        return rates


def _is_missed(level: _Level, scale: Array) -> Array:
    own = level.sides.functions
    return own.value > tolerances.FEASIBLE * own.gradient.norms(scale)
