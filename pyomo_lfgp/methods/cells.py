"""§3: a weighted level that cannot be met, by Algorithm 3.1.

Step 1 finds the crossing sides, which cut the region into cells. With ``cells="all"`` the graph is then walked and
each cell that is not empty is solved, as in the paper. Otherwise one branch and bound covers all the cells, and the
graph is drawn from the boxes that it leaves.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import tolerances
from ..algebra import subproblems
from ..algebra.fbbt import fbbt
from ..algebra.problem import Sides
from ..algebra.ratios import Terms
from ..algebra.sparse import Array
from ..errors import OptionError
from ..minimize.sums.total import SumOfRatios
from ..minimize.volumes import with_shortfalls
from ..region.incumbent import Incumbent
from ..region.region import Empty, Region
from ..search.relaxation import LOWER, UPPER, P
from .base import Request
from .cell_graph import CellGraph, CellPath


def classify(region: Region, sides: Sides, points: Sequence[Array] = (), rough: bool = False) -> tuple[Array, Array]:
    """Step 1: the sides whose h takes both signs on the relaxed region, and which of the others are ever missed.

    With `rough`, a level too large for an LP or two for each side is judged by its variables' bounds alone.
    """
    relaxed, num = region.relaxed(), sides.misses.num
    if rough and len(sides) > tolerances.MAX_CELL_GOALS and not region.affords(len(sides)):
        least, most = num.extent(*fbbt(region.polyhedron))
        return np.flatnonzero((least < 0) & (most > 0)), most > 0
    least, most = num.extent(region.polyhedron.lower, region.polyhedron.upper)
    seen = {1: np.zeros(len(sides), bool), -1: np.zeros(len(sides), bool)}

    def look(x: Array) -> None:
        h, zero = num.at(x), tolerances.LP * sides.misses.size(x) * sides.misses.denominators(x)
        seen[1] |= h > zero
        seen[-1] |= h < -zero

    for point in (region.point, *points):
        look(point)
    for sign, possible in ((1, most > 0), (-1, least < 0)):
        for i in np.flatnonzero(possible).tolist():
            if not seen[sign][i]:
                extreme = relaxed.lowest(-sign * num.dense(i, region.session.width))
                if extreme.found:
                    look(extreme.x)
                else:
                    seen[sign][i] = True
    return np.flatnonzero(seen[1] & seen[-1]), seen[1]


class CellSearch(SumOfRatios):
    """All the cells at once. There is a graph, whatever stops the search, once the crossing sides are known."""

    def __init__(self, region: Region, best: Incumbent, request: Request) -> None:
        super().__init__(region, best, request.exact)
        assert request.sides is not None and request.level is not None
        self.sides, self.level = request.sides, request.level
        self.graph: CellGraph | CellPath | None = None
        self.remedy = 'method="minimax", which is far quicker to prove' * (len(best.terms) > 1)

    def start(self) -> None:
        if not self.best.is_met:
            super().start()

    def prove(self) -> None:
        best, started = self.best, self.region.session.clock.elapsed
        if best.is_met:
            return
        self.bound_root()
        crossing, _ = classify(self.region, self.sides, [best.point], rough=True)
        try:
            self.close_gap()
        finally:
            best.record("cell", best.shown(best.value), started, "*" * len(crossing))
            self.graph = self._path(crossing)

    def cells(self) -> dict[str, Any] | None:
        return self.graph.as_data(self.best.offset) if self.graph else None

    def _path(self, crossing: Array) -> CellPath:
        """Divide down to the best point's cell. Each leaf has the least bound of the boxes that reach into it."""
        best, terms, search = self.best, self.best.terms, self.search
        nodes = [node for node in search.queue if node.bound <= search.cutoff] if search else []
        bounds = np.maximum([node.bound for node in nodes] or [0.0], best.bound)
        boxes, inside = np.array([node.box[:, P] for node in nodes]), np.ones(len(bounds), bool)
        tolerance = best.tolerance if best.limit is None else 2 * (best.value - best.limit) + best.tolerance

        def leaf(reaching: Array) -> dict[str, Any]:
            bound = float(bounds[reaching].min(initial=best.value))
            return {"status": "pruned" if bound >= best.value - tolerance else "open", "bound": bound}

        signs, leaves = (self.sides.misses.at(best.point)[crossing] > 0).tolist(), []
        for side, missed in zip(crossing, signs, strict=True):
            reach = [inside, inside]
            if nodes and terms.alone[side]:  # the term's numerator is then the side's h
                h = boxes[:, :, terms.term[side]]
                reach = [inside & (h[:, LOWER] <= 0), inside & (h[:, UPPER] >= 0)]
            leaves.append(leaf(reach[not missed]))
            inside = reach[missed]
        if (last := leaf(inside))["status"] == "pruned":
            last |= {"status": "solved", "value": best.value, "point": self._named(best.point)}
        names = [self.sides.names[side] for side in crossing]
        return CellPath(names, "".join("+-"[missed] for missed in signs), [*leaves, last])

    def _named(self, x: Array) -> dict[str, float]:
        problem = self.region.session.problem
        return {problem.column_name(j): value for j, value in enumerate(x.tolist()) if j and not problem.helpers[j]}


class CellEnumeration(CellSearch):
    """Steps 2 to 5: every cell on its own. A node that is empty is not divided further."""

    def __init__(self, region: Region, best: Incumbent, request: Request) -> None:
        super().__init__(region, best, request)
        self.remedy = 'cells="pruned"' * (len(best.terms) > 1)

    def prove(self) -> None:
        for body in self.level.goals.bodies.values():
            raise OptionError(
                f"FractionalGoal '{body.name}' is a sum of ratios, so no linear row divides level '{self.level.name}' "
                'into its cells. Use cells="pruned", which proves the same optimum.'
            )
        crossing, missed = classify(self.region, self.sides)
        if len(crossing) > tolerances.MAX_CELL_GOALS:
            raise OptionError(
                f"Level '{self.level.name}' has {len(crossing)} crossing goals, and cells=\"all\" takes at most "
                f'{tolerances.MAX_CELL_GOALS}. Use cells="pruned", which proves the same optimum.'
            )
        self.graph = graph = CellGraph([self.sides.names[side] for side in crossing])
        best, pending, attained, approached = self.best, [graph.root], math.inf, math.inf
        while pending:
            node = pending.pop()
            polyhedron, counted = subproblems.cell(self.region.polyhedron, self.sides.misses, crossing, node, missed)
            try:
                cell = with_shortfalls(self.region.within(polyhedron, keeps_point=False).anchored(), self.sides.misses)
            except Empty:
                graph.mark(node, "empty", math.inf)
                continue
            if "*" in node:
                pending += graph.divide(node)[::-1]
            elif (limit := self._solve_cell(graph, node, cell, counted)) is not None:
                approached = min(approached, limit)
            else:
                attained = min(attained, graph.leaves[node]["value"])
        best.prove(min(leaf["bound"] for leaf in graph.leaves.values()))
        if approached < attained - best.noise:
            best.approach(approached)

    def _solve_cell(self, graph: CellGraph, node: str, cell: Region, counted: Array) -> float | None:
        """Step 3 for one cell. Returns the cell's limit if its value is not attained."""
        best, started = self.best, cell.session.clock.elapsed
        x, bound, limit = cell.point, 0.0, None
        if len(counted):
            inner = Incumbent(cell, Terms.grouped(self.sides.misses.take(counted)), np.sum)
            total = SumOfRatios(cell, inner, self.exact)
            try:
                total.start()
                total.prove()
            finally:
                best.offer(inner.point)
            x, bound, limit = inner.point, inner.bound, inner.limit
        best.offer(x)
        best.record("cell", best.shown(best.evaluate(x)), started, node)
        graph.mark(node, "solved", bound, value=best.evaluate(x), point=self._named(x))
        return limit
