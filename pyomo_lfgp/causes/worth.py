"""What the goals cost: the objective's optimum without them, and the parts of it that they raise."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import tolerances
from ..algebra.problem import Objective
from ..algebra.sparse import Array
from ..compile.origins import origins
from ..lexicographic.hard import hard_region
from ..lexicographic.sequence import stage_alone
from .plan import Plan

MANY = 12
"""An index with more values than this, such as the hour, is summed over. One with fewer, such as the plant, is kept."""
MOST_PARTS = 10


@dataclass
class Worth:
    """The best value so far, which is the limit if no point attains it."""

    best_alone: float
    proven: bool = False
    rises: dict[str, float] = field(default_factory=dict)


def improve(plan: Plan, aim: Objective, worth: Worth) -> None:
    """Optimise the objective over the hard constraints alone, without the goals' least denominators."""
    problem, compiled = plan.members.problem, plan.members.compiled
    polyhedron, batches = problem.polyhedron, compiled.batches.rows
    is_free = np.isin(np.arange(polyhedron.height), [*compiled.floors.rows, *batches, *batches + len(batches)])
    problem = replace(problem, polyhedron=polyhedron.without_rows(is_free), levels=[])
    stage = stage_alone(aim, region := hard_region(plan.session.fork(problem)), followed=False)
    try:
        stage.solve(region)
    finally:
        if stage.incumbents and len((best := stage.best).point):
            value = best.shown(best.value if best.limit is None else best.limit)
            worth.best_alone, worth.proven = (
                min(value, worth.best_alone, key=lambda own: aim.sense * own),
                stage.settled,
            )
            if best.limit is None and not aim.terms.varies.any():
                worth.rises = _rises(plan, aim, best.point)


def _rises(plan: Plan, aim: Objective, alone: Array) -> dict[str, float]:
    """How much worse each part of a linear objective is in the plan, the largest first."""
    cost = aim.sense * aim.terms.num.combined(1 / aim.terms.denominators(plan.x), len(plan.x))
    columns, totals = np.flatnonzero(cost[1:]) + 1, defaultdict[str, float](float)
    variables = [plan.members.compiled.variables[j - 1] for j in columns.tolist()]
    for name, rise in zip(_parts(variables), (cost * (plan.x - alone))[columns].tolist(), strict=True):
        totals[name] += rise
    least = tolerances.SUMMED * np.abs(cost) @ np.abs(plan.x)
    ranked = sorted(totals, key=lambda name: -totals[name])[:MOST_PARTS]
    return {name: totals[name] for name in ranked if totals[name] > least}


def _parts(variables: list[Any]) -> list[str]:
    """Each variable's name, with a star for each index that is summed over. Those of blocks always are."""
    places, values = origins(variables), defaultdict[tuple[str, int], set[Any]](set)
    for component, index in places:
        for position, part in enumerate(index):
            values[component, position].add(part)
    names = []
    for component, index in places:
        parts = ["*" if len(values[component, at]) > MANY else str(part) for at, part in enumerate(index)]
        names.append(f"{component}[{','.join(parts)}]" if parts and "[*]" not in component else component)
    return names
