"""A stage, the result and the hold that it gives, and the one loop over stages.

The solve, its draft, a study's ``after=``, the transformation and `explain` all use that loop. They differ only in
where a stage's hold comes from: a proof, a few LPs, or the record of an earlier solve.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, TypeVar

from .. import tolerances
from ..algebra.problem import Level
from ..algebra.sparse import Array
from ..minimize.optima import Optima
from ..region.estimate import Estimate
from ..region.incumbent import Incumbent
from ..region.region import Region
from .prepared import Prepared


class Settings(NamedTuple):
    all_cells: bool = False
    refine: bool = True
    restore: bool = True
    tokens: bool = False
    """Whether a point's values set sizes however large or small they are."""


class Hold(NamedTuple):
    """What the later stages must keep of one, give or take the `allowance`. `point` keeps it, if any is known to.

    By ``"value"`` its function stays at most `optimum`. By ``"targets"`` each goal keeps its shortfall, and by
    ``"terms"`` each term its value, which is linear. Those are `shortfalls`, by side, or else the point's. By
    ``"limit"`` there is no optimum, and the point's terms are kept.
    """

    by: Literal["value", "targets", "terms", "limit"] = "value"
    point: Array | None = None
    optimum: float = 0.0
    allowance: float = 0.0
    shortfalls: Array | None = None
    optima: Optima | None = None


@dataclass(frozen=True, eq=False)
class Result:
    """How a level or the objective ended. `best` has its point and its bound, if it had anything to minimise.

    `under_sums` says that sums of ratios were held while it was solved, and `is_convex` that it had no integers either.
    """

    what: str
    status: str
    best: Estimate | None = None
    allowance: float = 0.0
    under_sums: bool = False
    is_convex: bool = False
    prepared: Prepared | None = None
    cells: dict[str, Any] | None = None
    is_refined: bool = False
    is_draft: bool = False

    def without_bound(self) -> "Result":
        return replace(self, best=self.best and self.best.unproven())


class Stage:
    """A level, a refinement, an objective or a restoration. It keeps what it has found when it is stopped.

    `what` names it in messages, and `level` has its settings. `incumbents` are its minimisations so far.
    """

    what: str
    region: Region
    level: Level | None = None
    incumbents: Sequence[Incumbent] = ()
    is_reported = False
    """Whether it is a level or the objective. A whole plan has worked on all of those."""
    is_optional = False
    """Whether it proves nothing, and runs only when all the others are proven."""
    fault: tuple[str, str] | None = None
    """A termination's name and a message, for an end that its incumbents do not show."""

    def open(self, region: Region) -> None:
        """Check the stage on the region that the earlier ones leave, and get a first point."""
        self.region = region.anchored()

    def consider(self, x: Array) -> None:
        """Take a plan from elsewhere as the incumbent, if the earlier stages allow it and it is as good.

        A gain of a hair would shut that plan out of the later stages, where it may be far better.
        """
        best = self.incumbents[-1]
        if best.limit is None and self.region.contains(x := self.region.plan(x)):
            most = best.value + tolerances.FEASIBLE * abs(best.value)
            if best.evaluate(x) <= (min(most, max(best.value, best.bound + best.tolerance)) if best.proven else most):
                best.move(x)

    def start(self) -> None:
        """Find a good point with a few LPs."""

    def prove(self) -> None:
        """Find the best point, and a bound to match."""

    def solve(self, region: Region) -> None:
        self.open(region)
        self.start()
        self.prove()

    def hold(self, proven: bool) -> Hold:
        """Without a proof it is linear, and keeps the point's own terms."""
        return Hold("value" if proven else "terms", self.point)

    def held(self, hold: Hold) -> Region:
        """What the later stages may use."""
        return self.region

    def result(self, status: str, hold: Hold) -> Result:
        best = self.incumbents[0].copy() if self.incumbents else None
        return Result(self.what, status, best, hold.allowance, bool(self.region.held), self.region.convex)

    @property
    def point(self) -> Array | None:
        """Its best plan so far."""
        if self.incumbents and len(self.incumbents[-1].point):
            return self.incumbents[-1].point
        return self.region.known if hasattr(self, "region") else None

    @property
    def settled(self) -> bool:
        """Whether `prove` has nothing long left to do."""
        return all(best.proven or best.limit is not None for best in self.incumbents)

    @property
    def remedy(self) -> str:
        """What makes this stage quicker, besides a wider gap."""
        return ""


S = TypeVar("S", bound=Stage)


def lexicographic(region: Region, stages: Iterable[S], take: Callable[[S, Region], Hold | None]) -> Region:
    """What the stages leave of a region. `take` opens one and gives its hold, or None to end there."""
    gap = region.gap
    for stage in stages:
        own_gap = stage.level.gap if stage.level else None
        region = replace(region, gap=gap if own_gap is None else max(own_gap, tolerances.MIN_GAP))
        if (hold := take(stage, region)) is None:
            break
        region = stage.held(hold)
    return replace(region, gap=gap)
