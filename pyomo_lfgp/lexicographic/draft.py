"""A draft: the later stages, taken with LPs alone from an earlier one's first good point, as a plan to fall back on.

It has a session and a count of work of its own, so the answer does not depend on whether there was one.
"""

from dataclasses import replace
from typing import NamedTuple

from ..clock import Metered
from ..region.region import Region
from ..region.session import Log
from .outcome import Outcome
from .sequence import list_stages
from .stage import Hold, Settings, Stage, lexicographic

AS_GOOD = 0.1
"""A whole draft is preferred to an unfinished plan that is better by less than this share."""


class Draft(NamedTuple):
    """`region` is what its last stage left."""

    outcome: Outcome
    region: Region

    @staticmethod
    def of(hard: Region, region: Region, first: int, settings: Settings) -> "Draft":
        """Draft the stages from the `first` on, in a convex region."""
        session, outcome = region.session.fork(log=Log(Metered(region.session.clock))), Outcome()
        stages = list_stages(replace(hard, session=session), Settings(refine=settings.refine, restore=False))[first:]

        def take(stage: Stage, region: Region) -> Hold:
            stage.open(region)
            stage.start()
            result = stage.result("", hold := stage.hold(proven=False))
            # It saw only a part of the region, so it has proven nothing.
            outcome.record(stage.level, replace(result.without_bound(), is_draft=True))
            return hold

        reported = [stage for stage in stages if stage.is_reported]
        return Draft(outcome, lexicographic(replace(region, session=session, gap=hard.gap), reported, take))

    def in_place_of(self, outcome: Outcome) -> Outcome | None:
        """An unfinished outcome with the draft's later stages, unless it is clearly better where it has got to."""
        results, status, is_worse = dict(outcome.results), outcome.termination, False
        for priority, result in outcome.results.items():
            if best := result.best:
                loss = best.evaluate(self.region.point) - best.value - result.allowance
                if loss > AS_GOOD * abs(best.value) + best.noise:
                    return None
                if is_worse := is_worse or loss > best.tolerance:
                    results[priority] = replace(result, status=status)
        results |= {priority: replace(result, status=status) for priority, result in self.outcome.results.items()}
        return replace(outcome, results=results, objective=self.outcome.objective, point=self.region.point)
