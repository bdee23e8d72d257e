"""A least batch: a semicontinuous denominator g that is either 0 or at least m.

An integer column k makes that linear, as m·k ≤ g ≤ M·k. If the rows bound g closely, M is that bound and k is binary.
Otherwise k may grow: with M ≥ 2m the intervals for k = 1, 2, … overlap, and together they cover all of g ≥ m.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tolerances
from ..algebra.fbbt import fbbt
from ..algebra.polyhedron import Polyhedron
from ..algebra.reductions import Batches
from .expressions import Reader
from .forms import Bounded, Source, to_rows


def distinct_batches(floors: Sequence[Bounded], reader: Reader) -> list[tuple[Bounded, int]]:
    """The largest floor on each denominator, with its column k. A product's goals mostly share theirs."""
    largest = {frozenset(floor.num.items()): floor for floor in sorted(floors, key=lambda floor: floor.lower)}
    return [(floor, reader.helper(f"{floor.component.name}.made", 0, whole=True)) for floor in largest.values()]


def with_batches(polyhedron: Polyhedron, batches: Sequence[tuple[Bounded, int]]) -> tuple[Polyhedron, Batches, Source]:
    """The polyhedron with both rows for each batch. The source has the rows m·k ≤ g."""
    floors, columns = [floor for floor, _ in batches], np.array([column for _, column in batches], int)
    source = Source([floor.component for floor in floors], polyhedron.height + np.arange(len(floors)))
    den, least = (
        to_rows([floor.num for floor in floors], source.components),
        np.array([floor.lower for floor in floors]),
    )
    most = least
    if batches:
        most, upper = den.extent(*fbbt(polyhedron))[1], polyhedron.upper.copy()
        # With a token for M, ordinary volumes would need a k of billions, whose coefficient a subsolver drops.
        step = tolerances.FAR * np.maximum(least, tolerances.UNIT)
        bounded = most <= np.maximum(least / tolerances.DEFINED, step)
        upper[columns[bounded]] = 1
        most = np.where(bounded, np.maximum(most, least), step)
        polyhedron = replace(polyhedron, upper=upper).with_rows(den.plus(columns, -least), 0.0, np.inf)
        polyhedron = polyhedron.with_rows(den.plus(columns, -most))
    return polyhedron, Batches(den.nonzero(), columns, least, most), source
