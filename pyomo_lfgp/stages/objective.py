"""The model's own objective, as the stage after the levels."""

import numpy as np

from ..algebra.problem import Objective
from ..algebra.ratios import Terms
from ..minimize.sums import SumOfRatios
from ..region.region import Region
from ..region.session import Incumbent
from .denominators import make_positive
from .stage import HELD_REMEDY, Stage


class ObjectiveStage(Stage):
    """`followed` says that restoration comes next, and needs the objective held."""

    def __init__(self, objective: Objective, followed: bool) -> None:
        self.objective, self.followed, self.what = objective, followed, f"objective '{objective.name}'"

    def open(self, region: Region) -> None:
        objective, session = self.objective, region.session
        session.begin(f"Objective '{objective.name}'")
        names = [objective.name] * len(objective.terms)
        self.region, ratios = make_positive(region.anchored(), objective.terms, "Objective", names)
        terms = Terms.separate(ratios.times(np.full(len(ratios), float(objective.sense))), clipped=False)
        self.best = Incumbent(session, terms, np.sum, f"Objective '{objective.name}'", objective.sense)
        self.best.offer(self.region.point)
        self.incumbents, self._total = [self.best], SumOfRatios(self.region, self.best, self.followed)

    def start(self) -> None:
        self._total.start()

    def prove(self) -> None:
        self._total.prove()

    def held(self, proven: bool) -> Region:
        best, region = self.best, self.region.at(self.best.point)
        if not proven or best.limit is not None:
            return region
        region.session.finished.append((best, best.value))
        return self._total.held() if self.followed else region

    @property
    def remedy(self) -> str:
        return HELD_REMEDY if self.region.held else ""
