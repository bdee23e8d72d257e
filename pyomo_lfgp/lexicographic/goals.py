"""A level of goals as a stage: the linear test, and then its achievement function's own minimisation."""

from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.fbbt import fbbt
from ..algebra.problem import Level
from ..algebra.ratios import Terms
from ..algebra.sparse import Rows
from ..lp import EXACT, Gap, Solution
from ..methods.base import Request
from ..region.region import Empty, Region
from .minimization import Minimization
from .prepared import Prepared, prepare, with_defined_shortfalls
from .stage import Hold, Result, Settings

DECIDING = Gap(relative=0.9, nodes=2000)
"""A test with integers or held sums need only show that its value is not zero. The level's method does the rest."""


class GoalStage(Minimization):
    """`hard` is the region of the hard constraints. With `refined`, a refinement follows."""

    level: Level

    def __init__(self, level: Level, hard: Region, settings: Settings, followed: bool, refined: bool = False) -> None:
        super().__init__(level, settings, followed or refined)
        self.hard, self.refined, self.what = hard, refined, f"level '{level.name}'"

    def prepare(self, region: Region) -> None:
        """If the region is empty, the hard constraints give the denominators' signs."""
        try:
            self._adopt(*prepare(self.level, region, self.hard))
        except Empty:
            self._adopt(region, prepare(self.level, self.hard, self.hard)[1])

    def hold(self, proven: bool) -> Hold:
        hold = super().hold(proven)
        by_goal = self.level.hold == "targets" and not self.refined and hold.by != "limit"
        return hold._replace(by="targets", optima=None) if by_goal else hold

    @property
    def is_exhausted(self) -> bool:
        """Whether its proof shows that no goal which it misses can gain unless another of its goals loses."""
        method = self.prepared.method
        is_pareto = self.refined or method.is_pareto or (self.prepared.single and method.measures_misses)
        is_exact = bool(self.incumbents) and self.best.limit is None and self.best.gap <= tolerances.SAME_OPTIMUM
        return is_pareto and is_exact and not self.allowance

    def result(self, status: str, hold: Hold) -> Result:
        cells = self.minimizer.cells() if self.incumbents else None
        return replace(super().result(status, hold), prepared=self.prepared, cells=cells, is_refined=self.refined)

    def _adopt(self, region: Region, prepared: Prepared) -> None:
        self.region, self.prepared, self.function, self.incumbents = region, prepared, prepared.function, ()
        self.terms = prepared.terms() if len(prepared.sides) else None

    def _open(self, region: Region) -> None:
        level, self._tested, self._decided = self.level, False, False
        details = f": priority {level.priority}, {level.method}, goals: {len(level.goals)}"
        region.session.log.begin(f"Level '{level.name}'", details)
        self._adopt(*prepare(level, region, self.hard, cut_off=not self.settings.all_cells))
        if self.terms is None:
            return
        self.region = with_defined_shortfalls(self.region, self.prepared)
        self._measure(self.terms, level.name, power=self.prepared.method.power)
        if region.ceilings and region.ceilings[-1].is_roomy:
            region.session.lp.forget()
        if self.region.known is None and self.region.convex:
            self._test()
        else:
            self.region = self.region.anchored()
            self.best.offer(self.region.point)
        self._origin = self.best.point

    def _start(self) -> None:
        level = self.level
        if not self._tested:
            self._test()
        nearer = self.prepared if self.best.is_met else self.prepared.pulled_in(self.region, self.best.offer)
        if nearer is not self.prepared:
            self.prepared, x = nearer, self.best.point
            self._measure(nearer.terms(), level.name, offset=nearer.offset, power=nearer.method.power)
            self.best.offer(x)
        exact = self.followed and level.hold == "achievement" and not level.has_tolerance
        request = Request(exact, self.prepared.sides, self.settings.all_cells, level)
        method = self.prepared.method if request.all_cells and self.prepared.method.has_cells else self.function
        self.minimizer = method.minimizer(self.region, self.best, request)
        self.minimizer.start()

    def _prove(self) -> None:
        is_open = not self.best.is_met and not self.best.bound
        if is_open and self.level.goals.bodies and not self.prepared.method.measures_misses:
            self._test_sums()
        elif is_open and not self._decided:
            self._solve_test(self.region.at(self.best.point), DECIDING)
        self.minimizer.prove()

    def _at_targets(self, region: Region, hold: Hold) -> Region:
        shortfalls = self.prepared.sides.misses.at(region.point) if hold.shortfalls is None else hold.shortfalls
        return self.prepared.hold_targets(region, shortfalls, hold.allowance)

    def _test(self) -> None:
        """The linear test. Its point meets every goal if any point does, and is otherwise the starting point.

        Where the region is not convex, it is taken around the known point, and on the relaxation for a bound.
        """
        region, best, self._tested = self.region, self.best, True
        if region.convex:
            solution = self._solve_test(region)
        else:
            self._solve_test(region.around(), record=False)
            solution = self._solve_test(region.relaxed())
        self.region = region.at(best.point)
        if not self.prepared.method.measures_misses:
            shortfalls = Terms.separate(self.prepared.sides.misses)
            self._decided = region.convex or bool(shortfalls.at(solution.x).any())
            return
        self._decided = region.convex or best.evaluate(solution.x) > best.noise
        if best.evaluate(solution.x) > 2 * best.noise and not best.is_met:
            least = _least_shortfall(region, self.prepared.sides.misses.den, solution.bound)
            # The test adds its deviations up, and no way of sharing a sum out has a smaller norm than the even one.
            count = len(np.unique(self.prepared.method.deviations(len(self.prepared.sides))))
            best.prove(self.prepared.method.value(np.full(count, least / count)))

    def _test_sums(self) -> None:
        """Whether a count is 0, by the largest shortfall.

        A sum that may be missed by any amount is measured over its whole range, which can be too coarse to see its
        target. A shortfall that is minimised draws that range in.
        """
        weights = 1.0 * (self.level.side_weights > 0)
        level = replace(self.level, method="minimax", side_weights=weights, abs_tol=0, rel_tol=0, columns=None)
        test = GoalStage(level, self.hard, Settings(), followed=False)
        test.solve(replace(self._given, gap=DECIDING.relative / 2))
        x = test.best.point
        self.best.offer(x)
        sizes = [body.size(x) for body in level.goals.bodies.values()]
        if test.best.bound + test.best.offset > test.best.noise + tolerances.SUMMED * max(sizes):
            self.best.prove(self.prepared.weights.min())

    def _solve_test(self, region: Region, gap: Gap = EXACT, record: bool = True) -> Solution:
        started = region.session.clock.elapsed
        solution = region.minimize(self.prepared.linear_test(region.polyhedron), gap, partial=True)
        if record:
            self.best.record("test", max(solution.value, 0.0), started)
        if not region.is_relaxation:
            self.best.offer(solution.x)
        return solution


def _least_shortfall(region: Region, den: Rows, test: float) -> float:
    """A first bound: h/g ≥ h/max g, with max g from proven bounds. It is halved to be clear of the LP's tolerance."""
    polyhedron = region.polyhedron
    largest = den.extent(polyhedron.lower, polyhedron.upper)[1].max()
    return test / 2 / (largest if largest < np.inf else den.extent(*fbbt(polyhedron))[1].max())
