"""Write one of `subproblems`' formulations into a Pyomo model, in the user's units."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.core as pyo
from pyomo.common.modeling import unique_component_name
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from ..algebra import subproblems
from ..algebra.norms import SUM, Norm
from ..algebra.polyhedron import Polyhedron
from ..algebra.ratios import Ratios
from ..algebra.sparse import Rows
from ..clock import Stopped
from ..compile import Compiled
from ..components import FractionalGoal, PriorityLevel
from ..errors import LFGPError, ModelError, OptionError, suggestion
from ..lexicographic.hard import hard_region
from ..lexicographic.prepared import Prepared
from ..lexicographic.recall import reach
from ..methods.cells import classify
from ..region.region import Empty, Region
from ..report import Report
from .entry import open_session
from .options import find_level

FORMS = ("test", "parametric", "cell", "exact")


def write_subproblem(
    model: Any,
    level: Any = None,
    form: str = "test",
    at: Any = None,
    cell: Any = None,
    after: Any = None,
    copy: bool = False,
) -> Any:
    """Write the subproblem into the model or a copy, and return that. An error leaves the model as it was."""
    _check(form, at, cell, after)
    with open_session(model) as (compiled, session):
        chosen = find_level(compiled.problem.levels, level)
        if chosen.objective:
            raise OptionError(
                f"Level '{chosen.name}' optimises an objective, so it has none of the paper's subproblems. Choose a "
                "level of goals with level=."
            )
        if copy:
            model, compiled = _copied(model, compiled)
        try:
            region, prepared = reach(hard_region(session), chosen, after)
            writer = _formulate(compiled, region, prepared, form, at, cell)
        except Empty:
            raise ModelError(
                f"Level '{chosen.name}' is infeasible, so its denominators and crossing goals are not defined. "
                "Check the hard constraints, or pass after=results.report if an earlier level cannot be met."
            ) from None
        except Stopped as stop:
            raise LFGPError(f"Level '{chosen.name}' could not be formulated. {stop}") from None
    for ctype in (FractionalGoal, PriorityLevel, pyo.Objective):
        for component in model.component_objects(ctype):
            component.deactivate()
    for constraint in (*compiled.ratio_constraints, *compiled.sets):
        constraint.deactivate()
    model.add_component(unique_component_name(model, "lfgp"), writer.block)
    return model


def _copied(model: Any, compiled: Compiled) -> tuple[Any, Compiled]:
    """A clone, and the way back to it. The original is what is read, since a block's clone has no parent's levels."""
    twins: dict[int, Any] = {}
    clone = model.clone(twins)
    variables, constraints, sets = (
        [twins.get(id(own), own) for own in group]
        for group in (compiled.variables, compiled.ratio_constraints, compiled.sets)
    )
    return clone, replace(compiled, variables=variables, ratio_constraints=constraints, sets=sets)


def _check(form: str, at: Any, cell: Any, after: Any) -> None:
    if form not in FORMS:
        raise OptionError(f"form={form!r} is not one of {FORMS}. {suggestion(form, FORMS)}")
    if (form == "parametric") != (at is not None) or not (
        at is None or (isinstance(at, numbers.Real) and math.isfinite(at))
    ):
        raise OptionError('form="parametric", and no other, needs at=: the achievement to step from, a finite number.')
    if (form == "cell") != (cell is not None) or not (cell is None or isinstance(cell, str)):
        raise OptionError('form="cell", and no other, needs cell=: a "+" or a "-" for each crossing goal.')
    if after is not None and not isinstance(after, Report):
        raise OptionError(f"after= needs results.report, but got {type(after).__name__}.")


def _formulate(compiled: Compiled, region: Region, prepared: Prepared, form: str, at: Any, cell: Any) -> _Writer:
    misses, name = prepared.sides.misses, prepared.level.name
    if not len(misses):
        raise ModelError(f"Level '{name}' has no goal with a positive weight, so it has no subproblem.")
    method = prepared.method
    is_the_papers = prepared.single and method.measures_misses and (method.norm.is_polyhedral or form == "exact")
    if form in method.lacks and not is_the_papers:
        raise OptionError(f"Level '{name}' {prepared.method.lacks[form]}.")
    if form == "cell":
        _check_cells(prepared)
        crossing, missed = classify(region.anchored(), prepared.sides)
        if len(cell) > len(crossing):
            crossing, missed = classify(region.anchored(), prepared.sides, rough=True)
        if len(cell) != len(crossing) or set(cell) - set("+-"):
            names = [prepared.sides.names[side] for side in crossing]
            raise OptionError(f'cell={cell!r} needs one "+" or "-" for each crossing goal of level {name!r}: {names}.')
        polyhedron, counted = subproblems.cell(region.polyhedron, misses, crossing, cell, missed)
        writer = _Writer(compiled, region, polyhedron)
        writer.minimize(sum(writer.ratios(misses.take(counted))))
        return writer
    if form == "parametric":
        polyhedron, cost = subproblems.parametric(region.polyhedron, misses, float(at), np.ones(len(misses)))
    elif form == "test":
        polyhedron, cost = prepared.linear_test(region.polyhedron)
    else:
        group = prepared.method.deviations(len(misses))
        (polyhedron, cost), columns = subproblems.deviations(region.polyhedron, misses, group)
    writer = _Writer(compiled, region, polyhedron)
    if form == "exact":
        writer.bound_shortfalls(misses, [writer.columns[j] for j in columns])
        if (norm := method.norm) is not SUM:
            writer.minimize(writer.total(norm, [writer.columns[j] for j in columns]))
            return writer
    writer.minimize(writer.forms(Rows.single(cost))[0])
    return writer


def _check_cells(prepared: Prepared) -> None:
    """Refuse a goal whose cells are not polyhedra on which its shortfall is one ratio."""
    goals = prepared.goals
    for i in prepared.sides.goal.tolist():
        if goals.ratios.nominal[i]:
            raise OptionError(
                f"The denominator of FractionalGoal '{goals.names[i]}' may be 0, so a cell's sum of ratios is not "
                'defined everywhere. Use form="exact", which multiplies it out.'
            )
        if i in goals.bodies:
            raise OptionError(
                f"FractionalGoal '{goals.names[i]}' is a sum of ratios, so no linear row says where it is met, and "
                'it has no cells to write. Use form="exact".'
            )


class _Writer:
    """A block with the columns and rows that a polyhedron has beyond the model's own, and the region's held sums."""

    def __init__(self, compiled: Compiled, region: Region, polyhedron: Polyhedron) -> None:
        self.block = block = pyo.Block(concrete=True)
        first = 1 + len(compiled.variables)
        bounds = list(zip(polyhedron.lower[first:].tolist(), polyhedron.upper[first:].tolist(), strict=True))
        block.deviation = pyo.Var(range(len(bounds)), bounds=dict(enumerate(bounds)))
        for j in np.flatnonzero(polyhedron.integer[first:]).tolist():
            block.deviation[j].domain = pyo.Integers
        self.columns = [None, *compiled.variables, *block.deviation.values()]
        if helpers := np.flatnonzero(compiled.problem.helpers).tolist():
            block.helper = pyo.VarList()
            for j in helpers:
                self.columns[j] = variable = block.helper.add()
                variable.domain = pyo.Integers if polyhedron.integer[j] else pyo.Reals
                variable.bounds = float(polyhedron.lower[j]), float(polyhedron.upper[j])
        block.shortfall, block.rows = pyo.VarList(within=pyo.NonNegativeReals), pyo.ConstraintList()
        added = np.arange(len(compiled.linear.rows), polyhedron.height)
        ends = polyhedron.row_lower[added].tolist(), polyhedron.row_upper[added].tolist()
        for lower, body, upper in zip(ends[0], self.forms(polyhedron.rows.take(added)), ends[1], strict=True):
            block.rows.add((None if lower == -math.inf else lower, body, None if upper == math.inf else upper))
        for held in region.held:
            shortfalls = [block.shortfall.add() for _ in range(len(held.terms.parts))]
            self.bound_shortfalls(held.terms.parts, shortfalls)
            block.rows.add(self.total(held.terms.norm, shortfalls) <= held.cap**held.terms.norm.power)

    def forms(self, rows: Rows) -> list[Any]:
        terms: list[list[Any]] = [[] for _ in range(rows.height)]
        rows = rows.nonzero()
        for row, column, value in zip(rows.row.tolist(), rows.col.tolist(), rows.value.tolist(), strict=True):
            terms[row].append(MonomialTermExpression((value, self.columns[column])) if column else value)
        return [LinearExpression(own or [0.0]) for own in terms]

    def ratios(self, ratios: Ratios) -> list[Any]:
        return [num / den for num, den in zip(self.forms(ratios.num), self.forms(ratios.den), strict=True)]

    def bound_shortfalls(self, misses: Ratios, variables: Sequence[Any]) -> None:
        """λ·h ≤ n·g: the rows of (1), (3) and (7), with the positive denominators multiplied out."""
        for num, den, variable in zip(self.forms(misses.num), self.forms(misses.den), variables, strict=True):
            self.block.rows.add(num <= variable * den)

    def total(self, norm: Norm, shortfalls: Sequence[Any]) -> Any:
        """A norm of some variables, to its power. At most one side of a goal is missed, so each may be a term."""
        if not norm.alpha:
            return sum(own if norm is SUM else own**norm.power for own in shortfalls)
        largest = self.block.shortfall.add()
        for own in shortfalls:
            self.block.rows.add(own <= largest)
        return norm.alpha * largest + (1 - norm.alpha) * sum(shortfalls)

    def minimize(self, expression: Any) -> None:
        self.block.objective = pyo.Objective(expr=expression)
