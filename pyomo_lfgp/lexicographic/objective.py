"""An objective as a stage: a level's, or the model's own after the levels. And what later stages owe it."""

from collections.abc import Sequence

import numpy as np

from ..algebra.problem import Level, Objective
from ..algebra.ratios import Ratios, Terms
from ..errors import DenominatorError
from ..lp import Gap
from ..methods.base import Request
from ..methods.objective import Total
from ..minimize.defined import leave_floor, lifted, where_defined
from ..region.region import Region
from .denominators import make_positive
from .minimization import Minimization
from .stage import Settings, Stage

FIRST_POINT = Gap(relative=0.5, nodes=1)
"""A level's proof must wait for its share of the time."""


def admit_objective(region: Region, objective: Objective, may_vanish: bool = True) -> tuple[Region, Ratios]:
    """The terms to minimise, with positive denominators. A single ratio's may vanish, unless that is ruled out."""
    terms, names = objective.terms, [objective.name] * len(objective.terms)
    try:
        region, terms = make_positive(region, terms, "Objective", names)
    except DenominatorError:
        if len(terms) > 1 or not may_vanish:
            raise
        region, terms = make_positive(region, terms, "Objective", names, np.ones(1, bool))
    return region, terms.times(objective.sense)


class ObjectiveStage(Minimization):
    def __init__(self, objective: Objective, level: Level | None, settings: Settings, followed: bool) -> None:
        super().__init__(level, settings, followed)
        self.objective, self.label = objective, f"Objective '{objective.name}'"
        self.function = Total(self.label)
        self.what = f"level '{level.name}'" if level else f"objective '{objective.name}'"
        self.unfloored: Region | None = None
        """The region with the points where the objective is not defined, if there are any."""

    def prepare(self, region: Region) -> None:
        self.region, ratios = self._admit(region)
        self.terms = Terms.separate(ratios, clipped=False)

    def _open(self, region: Region) -> None:
        region.session.log.begin(f"Level '{self.level.name}'" if self.level else self.label)
        region, ratios, bound = self._anchored(region)
        if ratios.may_vanish and len(ratios) == 1:
            if (found := where_defined(region, ratios)) is None:
                raise DenominatorError(
                    f"The denominator of {self.label} is 0 at every point that can still be used. Add a "
                    "constraint that keeps it from zero, or give the objective a level before those that make it so."
                )
            self.unfloored, (region, ratios) = region, found
        if region.ceilings and all(ceiling.is_met or ceiling.is_roomy for ceiling in region.ceilings):
            region.session.lp.forget()  # the last basis says little of where this optimum is
        self._begin(region, Terms.separate(ratios, clipped=False), bound)

    def _admit(self, region: Region) -> tuple[Region, Ratios]:
        return admit_objective(region, self.objective)

    def _anchored(self, region: Region) -> tuple[Region, Ratios, float]:
        """The region with a point, the terms, and a bound."""
        region, bound = self._first_point(region, self.objective.terms, self.objective.sense)
        return *self._admit(region), bound

    def _first_point(self, region: Region, terms: Ratios, sense: int) -> tuple[Region, float]:
        """A linear cost finds a first point sooner than no cost does, and gives a bound."""
        if region.known is not None or len(terms) > 1 or terms.varies.any():
            return region.anchored(), -np.inf
        cost = sense * terms.num.dense(0, region.session.width) / terms.den.value.sum()
        first = region.lowest(cost, FIRST_POINT if self.level else Gap(relative=region.gap / 2), partial=True)
        return (region.at(first.x) if first.found else region.anchored()), first.bound

    def _begin(self, region: Region, terms: Terms, bound: float) -> None:
        self.region, self._origin = region, region.point
        self._measure(terms, self.label, sense=self.objective.sense)
        self.best.offer(region.point)
        self.best.prove(bound)
        self.minimizer = self.function.minimizer(region, self.best, Request(exact=self.followed))

    def _prove(self) -> None:
        try:
            self.minimizer.prove()
            if self.unfloored:
                leave_floor(self.unfloored, self.region, self.best)
        except BaseException:
            if self.unfloored:
                self.best.withdraw()  # the floor may be what holds the bound up
            raise


class Lift(Stage):
    """Keep the stages after a ratio objective from leaving its denominator on the floor, unless they gain by that."""

    def __init__(self, solved: ObjectiveStage) -> None:
        self.solved, self.what = solved, solved.what

    def start(self) -> None:
        solved, region = self.solved, self.region
        if solved.unfloored is None or solved.best.limit is not None:
            return
        if (x := lifted(region, solved.best.terms.parts)) is None:
            self.fault = "feasible", (
                f"The best value of the later stages is approached as the denominator of Objective "
                f"'{solved.objective.name}' goes to 0, where it is not defined. Add a constraint that keeps it from 0."
            )  # fmt: skip
            return
        den = solved.best.terms.den
        self.region = region.with_rows(den, den.at(x) / 2, np.inf).at(x)


class GiveBack(ObjectiveStage):
    """Optimise a level's objective again, with what the other stages have not used of its tolerance."""

    is_reported = False

    def __init__(self, solved: ObjectiveStage, others: Sequence[Minimization]) -> None:
        super().__init__(solved.objective, solved.level, solved.settings, followed=True)
        self.solved, self.others, self.what = solved, others, f"restoration of {solved.what}"

    def _open(self, region: Region) -> None:
        solved = self.solved
        region.session.log.begin(f"Restoring {solved.what}")
        for stage in self.others:
            region = region if stage is solved else stage.kept(region)
        self._begin(region, solved.best.terms, solved.best.bound)

    def _start(self) -> None:
        if not self.best.proven and self.solved.allowance:
            super()._start()

    def _prove(self) -> None:
        if not self.solved.allowance:
            self.best.prove(self.best.value)
        if not self.best.proven:
            super()._prove()

    @property
    def remedy(self) -> str:
        return "restore=False"
