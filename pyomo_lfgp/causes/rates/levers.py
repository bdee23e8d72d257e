"""The prices that are worth a sentence: those of capacities first, and of a long component as one sum."""

import numpy as np

from ... import tolerances
from ...algebra.sparse import Array
from ...explanation import Limit
from ..families import DEFINITION
from ..members import LEVELS
from ..plan import Plan

MOST, SPELLED = 4, 3
"""The most that are chosen, and the most priced members of a component that stand on their own."""


def named_prices(plan: Plan, rates: Array) -> tuple[dict[str, float], dict[str, float]]:
    """The prices by member and summed by component, each with the largest first."""
    order = np.argsort(-np.abs(rates), kind="stable")[: np.count_nonzero(rates)]
    totals = plan.members.families.totals(order, rates[order])
    by_component = dict(sorted(totals.items(), key=lambda entry: -abs(entry[1])))
    return dict(zip(plan.members.names(order), rates[order].tolist(), strict=True)), by_component


def leading(plan: Plan, rates: Array, sense: int) -> list[tuple[str, float, Limit]]:
    """By kind, and then by what a share of each limit is worth. `sense` is 1 if a lower value is better."""
    members, families = plan.members, plan.members.families
    priced, found = np.flatnonzero((rates != 0) & (families.kind < DEFINITION)), []
    for family in np.unique(families.of[priced]).tolist():
        own = priced[families.of[priced] == family]
        for numbers in own[:, None] if len(own) <= SPELLED or members.is_listed(int(own[0])) else [own]:
            if price := float(rates[numbers].sum()):
                worth = float(np.abs(rates[numbers] @ members.figures[numbers]))
                found.append((families.kind[numbers].min(), -worth, -abs(price), family, price, numbers))
    chosen = []
    for *_, family, price, numbers in sorted(found, key=lambda entry: entry[:3])[:MOST]:
        name = members.names(numbers)[0] if len(numbers) == 1 else families.names[family]
        limit = plan.limit(numbers, -sense * price)
        if limit.kind == "target" and (value := _missed_at(plan, int(numbers[0]))) is not None:
            limit = Limit(value, "value")
        chosen.append((name, price, limit))
    return chosen


def _missed_at(plan: Plan, number: int) -> float | None:
    """A goal's value, if it is missed."""
    position = int(plan.members.rank[number]) - LEVELS
    goal = plan.levels[position].goals.take([number - plan.members.of_levels[position][0]])
    value, room = float(goal.at(plan.x)[0]), tolerances.SUMMED * goal.terms(0).size(plan.x).sum()
    return value if value < goal.lower[0] - room or value > goal.upper[0] + room else None
