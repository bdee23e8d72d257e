"""The order of the stages: the levels, the refinement of minimax levels, the objective, and restoration."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from .. import tolerances
from ..algebra.problem import Objective
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..clock import Stopped
from ..minimize.sums import SumOfRatios
from ..region.region import Empty, Region
from ..region.session import Incumbent, Session
from .denominators import hard_region, make_positive
from .levels import LevelSolve, Prepared, prepare
from .minimax import refine
from .restoration import restore


@dataclass(eq=False)
class Outcome:
    """What a solve found. The dicts go by priority, and lack the levels that were not reached."""

    termination: str = "optimal"
    message: str = ""
    stop: str = "skipped"
    """The status of the level that was being solved when the solve was stopped."""
    point: Array | None = None
    prepared: dict[int, Prepared] = field(default_factory=dict)
    solves: dict[int, LevelSolve] = field(default_factory=dict)
    statuses: dict[int, str] = field(default_factory=dict)
    objective: Incumbent | None = None


class Stages:
    def __init__(self, session: Session, all_cells: bool = False, refine: bool = True, restore: bool = True) -> None:
        self.session, self.problem = session, session.problem
        self.all_cells, self.refine, self.restore = all_cells, refine, restore
        self.outcome = Outcome()

    def run(self) -> Outcome:
        outcome = self.outcome
        try:
            self._all()
        except Empty:
            outcome.termination, outcome.message = "infeasible", "The hard constraints have no point."
            return outcome
        except Stopped as stop:
            outcome.stop = stop.termination
            if stop.termination == "solverFailure":
                self._downgrade(stop.termination, str(stop))
            else:
                self._stop(stop.termination, str(stop))
        except KeyboardInterrupt:
            outcome.stop = "userInterrupt"
            self._stop(outcome.stop, "The solve was interrupted.")
        self._verify()
        return outcome

    def _all(self) -> None:
        region = self._levels(hard_region(self.session))
        for prepared in self.outcome.prepared.values():
            if prepared.level.hold == "achievement":
                region = self._refined(prepared, region)
        held_levels, goals = len(region.held), [prepared.goals for prepared in self.outcome.prepared.values()]
        restoring = self.restore and any(group.one_sided.any() for group in goals)
        if self.problem.objective:
            region = self._objective(self.problem.objective, region, restoring)
        region = region.anchored()
        self.session.point = region.point
        if restoring and self.outcome.termination == "optimal":
            # Keeping every ratio keeps every level, so only the objective needs holding.
            self.session.log("Restoring efficiency")
            restore(replace(region, held=region.held[held_levels:]), goals)

    def _levels(self, hard: Region) -> Region:
        region, outcome = hard, self.outcome
        for position, level in enumerate(self.problem.levels):
            self.session.log(
                f"Level '{level.name}': priority {level.priority}, {level.method}, goals: {len(level.goals)}"
            )
            region, prepared = prepare(level, region, hard)
            outcome.prepared[level.priority] = prepared
            if not len(prepared.sides):
                outcome.statuses[level.priority] = "optimal"
                continue
            followed = self._is_followed(position)
            solve = outcome.solves[level.priority] = LevelSolve(prepared, region, self.all_cells, followed)
            solve.run()
            outcome.statuses[level.priority] = self._review(solve.best, f"level '{level.name}'")
            if solve.best.limit is None:
                self.session.finished.append((solve.best, solve.best.value + level.allowance(solve.best.value)))
            if level.hold == "targets":
                # The relaxed targets are fixed now, so a minimax level must be refined before they are.
                solve.best.move(self._refined(prepared, solve.region.at(solve.best.point)).point)
            region = solve.held() if followed else solve.region.at(solve.best.point)
        return region

    def _is_followed(self, position: int) -> bool:
        """Whether any stage after a level needs it to be held."""
        levels = self.problem.levels
        refining = self.refine and any(level.method == "minimax" for level in levels[:position])
        return (
            refining or self.problem.objective is not None or any(len(other.goals) for other in levels[position + 1 :])
        )

    def _refined(self, prepared: Prepared, region: Region) -> Region:
        if not self.refine or not prepared.minimax or prepared.single:
            return region
        level, best = prepared.level, self.outcome.solves[prepared.level.priority].best
        if best.limit is not None or best.evaluate(region.point) == 0:
            return region
        self.session.log(f"Refining level '{level.name}'")

        def review(round_: Incumbent) -> None:
            best.steps += round_.steps
            self._review(round_, f"the refinement of level '{level.name}'")

        return refine(region, prepared.sides.misses, level.allowance(best.value), review, f"{level.name} refined")

    def _objective(self, objective: Objective, region: Region, followed: bool) -> Region:
        self.session.log(f"Objective '{objective.name}'")
        names = [objective.name] * len(objective.terms)
        region, ratios = make_positive(region.anchored(), objective.terms, "Objective", names)
        terms = Terms.separate(ratios.times(np.full(len(ratios), float(objective.sense))), clipped=False)
        best = Incumbent(self.session, terms, np.sum, f"Objective '{objective.name}'", objective.sense)
        self.outcome.objective = best
        total = SumOfRatios(region, best, followed)
        total.solve()
        best.show(always=True)
        optimal = self._review(best, f"objective '{objective.name}'") == "optimal"
        if optimal:
            self.session.finished.append((best, best.value))
        return total.held() if followed and optimal else region.at(best.point)

    def _review(self, best: Incumbent, what: str) -> str:
        """A stage's status, which becomes the solve's if it is the worst so far."""
        if best.limit == -math.inf:
            status, message = "unbounded", f"The {what} is unbounded."
        elif best.limit is not None:
            limit = best.sense * best.limit + 0.0
            status, message = "feasible", f"The best value of {what}, {limit:.8g}, is approached but never attained."
        elif not best.proven:
            self.session.clock.check()
            status = "solverFailure"
            message = (
                f"The subsolver's precision was not enough to prove {what}: the best value is "
                f"{best.sense * best.value:.10g} and the bound {best.sense * best.bound:.10g}. "
                "Finite bounds on the variables, close to their real sizes, make this easier."
            )
        else:
            return "optimal"
        self._downgrade(status, message)
        return status

    def _downgrade(self, status: str, message: str) -> None:
        """The first fault decides the termination, since what follows it is not proven anyway."""
        if self.outcome.termination == "optimal" or status == "unbounded":
            self._stop(status, message)
        else:
            self.session.notes.append(message)

    def _stop(self, termination: str, message: str) -> None:
        if self.outcome.message:
            self.session.notes.append(self.outcome.message)
        self.outcome.termination, self.outcome.message = termination, message

    def _verify(self) -> None:
        """Check the point against the model's own rows and ratios, and against what each stage had found."""
        outcome, polyhedron, constraints = self.outcome, self.problem.polyhedron, self.problem.constraints
        if self.session.point is None:
            return
        x = polyhedron.snapped(self.session.point)
        misses = constraints.sides().misses
        if not polyhedron.holds(x, strictly=True) or not (misses.at(x) <= tolerances.FEASIBLE * misses.size(x)).all():
            self._stop("solverFailure", "The subsolver's point breaks a hard constraint, so it was not loaded.")
            return
        outcome.point = x
        for best, cap in self.session.finished:
            if not best.is_kept(x, cap):
                self._downgrade("solverFailure", f"A later stage made {best.label} worse beyond the tolerances.")
