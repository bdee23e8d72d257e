"""How `sweep` scales with workers and with the number of scenarios: ``python benchmarks/sweep.py``."""

from __future__ import annotations

import random
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

import pyomo.environ as pyo

from pyomo_lfgp import FractionalGoal, PriorityLevel
from pyomo_lfgp.study import grid, sweep

SOLVE_SECONDS = 0.1


def blend(ingredients: int, goals: int) -> Any:
    """A blend with one minimax level of ratio goals, whose common target is a `Param`."""
    draw = random.Random(0).uniform
    m = pyo.ConcreteModel()
    m.target = pyo.Param(initialize=1.5, mutable=True)
    m.x = pyo.Var(range(ingredients), bounds=(0, 4 / ingredients))
    m.whole = pyo.Constraint(expr=sum(m.x.values()) == 1)
    m.quality = PriorityLevel(priority=1, method="minimax")

    def content() -> Any:
        return sum(draw(1, 2) * x for x in m.x.values())

    m.ratio = FractionalGoal(range(goals), rule=lambda m, _: content() / content() >= m.target, level=m.quality)
    return m


def timed(model: Any, count: int, **keywords: Any) -> tuple[float, Any]:
    """The seconds that a sweep takes, with the start of its workers, and its table."""
    scenarios = grid(target=[1.5 + i / count for i in range(count)])
    start = time.perf_counter()
    frame = sweep(model, scenarios, progress=False, **keywords)
    seconds = time.perf_counter() - start
    assert (frame.status == "optimal").all()
    return seconds, frame


def sized_model() -> Any:
    """The first of a series of growing models that takes about `SOLVE_SECONDS` on this machine."""
    ingredients = 40
    while statistics.median(timed(model := blend(ingredients, 20), 5)[1].seconds) < 0.95 * SOLVE_SECONDS:
        ingredients += ingredients // 8
    return model


def speed_up(count: int = 200) -> None:
    model = sized_model()
    (one, serial), (two, parallel) = (timed(model, count, workers=workers) for workers in (1, 2))
    assert serial.drop(columns="seconds").equals(parallel.drop(columns="seconds"))
    print(f"{count} scenarios of {one / count:.3f} s: {one:.1f} s alone, {two:.1f} s on two workers, {one / two:.2f}×")


def growth(count: int = 1000) -> None:
    model = blend(5, 1)
    timed(model, 1)
    with tempfile.TemporaryDirectory() as folder:
        for label, workers, stored in (("alone", 1, False), ("two workers", 2, False), ("with a checkpoint", 2, True)):
            few, many = (
                timed(model, n, workers=workers, checkpoint=Path(folder, f"{n}.sqlite") if stored else None)[0]
                for n in (count, 10 * count)
            )
            print(f"{label}: {count:,} small scenarios {few:.1f} s, {10 * count:,} {many:.1f} s, {many / few:.1f}×")


def main() -> None:
    speed_up()
    growth()


if __name__ == "__main__":
    main()
