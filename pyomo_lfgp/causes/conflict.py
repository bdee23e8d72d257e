"""The constraints and bounds that make a model infeasible."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from .. import tolerances
from ..clock import Metered, Stopped
from ..compile import Compiled
from ..lexicographic.denominators import multiplied_out, weakly_signed
from ..region.region import Empty, Region
from ..region.session import Log, Session
from .iis.deletion import DeletionFilter
from .iis.oracle import Oracle
from .iis.system import System
from .members import Members

CHEAP_SIZE = 20_000
"""A solve names its conflict only if the model has at most this many rows, columns and coefficients."""
CHEAP_WORK = 0.15
"""What a solve may spend on that, in the units of `Clock.work`."""
FEW = 12
"""An unfinished set is worth naming if it has no more members than this."""


def conflict(members: Members, session: Session, may_branch: bool = True) -> DeletionFilter:
    """The reduction of a model that a solve found infeasible, before any of its work is done."""
    problem, system, region = members.problem, System.linear(members), Region.of(session)
    with suppress(Empty):
        for narrower, chosen, numbers in multiplied_out(region, problem.constraints):
            region, system = narrower, system.with_targets(chosen, members.of_ratios[numbers])
    system = system.with_sums(list(problem.sums), members.of_sums)
    oracle = Oracle(session, may_branch=may_branch)
    if not any(level.goals.optional.any() for level in problem.levels[:1]):
        return DeletionFilter(system, oracle, infeasible=True)
    if verdict := oracle.is_infeasible(system.only(system.present())):
        return DeletionFilter(system, oracle, verdict)
    # The first level excludes the points where a denominator is 0 and its numerator is on the wrong side.
    goals = problem.levels[0].goals
    with suppress(Empty):
        chosen, ready = weakly_signed(region, goals, np.flatnonzero(goals.optional))
        sides = chosen.sides().weighted(problem.levels[0].side_weights[ready][np.isfinite(chosen.ends)] > 0)
        rows = sides.misses.excess(sides.misses.typical / tolerances.DEFINED)
        system = system.with_rows(rows, members.of_levels[0][ready][sides.goal])
        system = replace(system, wedges=(*system.wedges, *members.of_levels[0].tolist()))
    return DeletionFilter(system, oracle, infeasible=True)


def cheap_conflict(compiled: Compiled, session: Session, may_branch: bool) -> list[str]:
    """The names of a conflict, or none if finding one takes more than a little work or the time that is left."""
    stated = compiled.problem.stated
    if stated.size + len(stated.rows.value) > CHEAP_SIZE:
        return []
    found = None
    with suppress(Stopped):
        found = conflict(Members(compiled), session.fork(log=Log(Metered(session.clock, CHEAP_WORK))), may_branch)
        found.finish()
    if found is None:
        return []
    is_reduced = found.kept.sum() <= FEW and (found.kept != found.system.present()).any()
    return found.names if found.irreducible or is_reduced else []
