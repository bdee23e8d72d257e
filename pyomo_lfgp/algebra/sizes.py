"""The size of each column, by which LPs are scaled. It steers the arithmetic, and decides nothing.

Coefficients say how large the columns are beside each other: the terms of a row are alike. That is a robust fit of
log|a_ij| + r_i + c_j = 0, as in Curtis and Reid's scaling. What anchors the fit is a point or, until there is one, the
model's constants. A stage whose incumbent shows the sizes to be far off is opened again with sizes from that point.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .. import tolerances
from .bodies import Body
from .fbbt import ROUNDS, fbbt_pass
from .polyhedron import Polyhedron
from .presolve import binaries
from .problem import Objective, Problem, Targets
from .ratios import Ratios
from .sparse import Array, Rows, connected, nearest_power_of_two, sums

ORDINARY = 2e-4, 5e5
"""A number outside this range may be a token, such as 1e-6 for "positive" or 1e9 for "no limit"."""
TOKEN_WEIGHT = 1e-3
"""The weight of a constant that may be a token. Such a bound or big M has none."""
TINY_WEIGHT = 1e-6
"""The same for a tiny one, which yields to a huge one: sizes that are too small hide better points from a subsolver."""
BOUND_WEIGHT = 0.25
"""The weight of a bound, or of an integer's coefficient, beside that of another coefficient."""
OFFSET_WEIGHT = 0.05
"""The weight of a constant in a ratio, which often only keeps a denominator from 0."""
OUTLIER = 3.0
"""An entry further than this many powers of two from the fit pulls on it less and less."""
SWEEPS, SETTLED = 60, 0.2
"""The fit ends after so many sweeps, or when none moves a column by this many powers of two."""
NEAR = 16.0
"""A column's size stays within this factor of its value at a point."""
MOST_SHRUNK = 2.0**12
"""With integers, the most by which a small point brings a size down. Better points may be as large as the model's
constants suggest, and no dual checks a MILP solver that loses them in its rounding."""
MISFIT, MISFIT_SHARE = 2.0**9, 0.25
"""A point is far from the sizes if they are off by this factor in this share of the ratios' forms."""


def fitted(problem: Problem, x: Array | None = None, tokens: bool = False) -> Array:
    """Powers of two, from a point if there is one. Its values outside the ordinary range count only with `tokens`."""
    polyhedron, width = problem.polyhedron, problem.polyhedron.width
    values = np.zeros(width) if x is None else _telling(problem, x, tokens)
    constraints = polyhedron.rows.plus(0, _end(polyhedron.row_lower, polyhedron.row_upper))
    reach = np.where(
        values > 0, values, np.nan_to_num(np.maximum(-polyhedron.lower, polyhedron.upper), posinf=0)
    ) * _free(polyhedron)
    anchored, forms = np.flatnonzero(reach), _forms(problem)
    entries = Rows.stack([constraints, forms, Rows.each(anchored).plus(0, reach[anchored])])
    entries = entries.nonzero()
    row, col, logs = entries.row, entries.col * _free(polyhedron)[entries.col], np.log2(np.abs(entries.value))
    is_form, is_anchor = row >= constraints.height, row >= entries.height - len(anchored)
    is_switch = polyhedron.integer[entries.col] & ~is_form
    weights = np.where(is_anchor | is_switch, BOUND_WEIGHT, np.where(is_form & (col == 0), OFFSET_WEIGHT, 1.0))
    amounts = np.exp2(logs - _means(row, logs, col > 0, entries.height)[row])
    is_token, doubt = (col == 0) & ~_is_ordinary(amounts), np.where(amounts < ORDINARY[0], TINY_WEIGHT, TOKEN_WEIGHT)
    weights[is_token] *= np.where(is_anchor | is_switch, 0.0, doubt)[is_token]
    if values.any():
        weights[col == 0] *= TOKEN_WEIGHT
        weights[is_anchor] = np.where(values[anchored] > 0, 1.0, 0.0)[row[is_anchor] - entries.height + len(anchored)]
    used = weights > 0
    used &= ((sums(row, used & (col > 0), entries.height) > 0) & (sums(row, used, entries.height) > 1))[row]
    scale = _fit(row[used], col[used], logs[used], weights[used], np.log2(polyhedron.scale))
    lower, upper = fbbt_pass(polyhedron, polyhedron.lower, polyhedron.upper)
    least, most = np.fmax(lower, -upper), np.maximum(np.abs(lower), np.abs(upper))
    # Any other bound may be the rounding of a 0.
    is_real = (most > tolerances.SUMMED * np.minimum(scale, tolerances.UNIT)) | (least > 0)
    scale = np.maximum(np.where(is_real, np.minimum(scale, most), scale), least)
    scale = np.where(values > 0, np.clip(scale, values / NEAR, values * NEAR), scale)
    scale = np.maximum(scale, least_sizes(polyhedron))
    if x is not None and polyhedron.discrete and not tokens:
        scale = np.maximum(scale, polyhedron.scale / MOST_SHRUNK)
    for body in _bodies(problem):
        scale[body.column] = _sized(body.terms, scale, together=True).typical.sum() if x is None else body.size(x)
    for level in problem.levels:
        if level.columns is not None:  # a deviation has the size of its side, and a count's column is 0 or 1
            sides = level.goals.sides()
            sizes, columns = sides.misses.gross.norms(scale), level.columns[sides.goal, sides.end]
            scale[columns] = np.where((sizes > 0) & bool(level.objective), sizes, 1.0)
    return np.where(_free(polyhedron), nearest_power_of_two(scale), 1.0)


def least_sizes(polyhedron: Polyhedron) -> Array:
    """Powers of two that keep in range what the switches force when they are on, such as a least lot of 2e7.

    At a far smaller scale, that lot's rounding exceeds a MILP solver's tolerance, and it takes the switch for stuck.
    The switches may exclude each other, so a bound that would cross the other stops at it.
    """
    if not (binary := binaries(polyhedron)).any():
        return np.zeros(polyhedron.width)
    lower, upper = fbbt_pass(polyhedron, polyhedron.lower, polyhedron.upper)
    lower[binary] = upper[binary] = 1
    for _ in range(ROUNDS):
        low, high = fbbt_pass(polyhedron, lower, upper, rounds=1)
        lower = np.minimum(low, upper)
        upper = np.maximum(high, lower)
    forced = np.where(_free(polyhedron), np.maximum(lower, -upper), 0.0)
    return np.where(forced > ORDINARY[1], nearest_power_of_two(np.maximum(forced, 1) / tolerances.FAR), 0.0)


def is_far(problem: Problem, scale: Array, x: Array, tokens: bool = False) -> bool:
    """Whether a point shows these sizes to be far off, in the forms that the ratios are made of."""
    forms, values = _forms(problem), _telling(problem, x, tokens)
    found, expected = forms.size(values), forms.size(scale[: len(values)] * (values > 0))
    misfits = (found > MISFIT * expected) | (expected > MISFIT * found)
    return bool(misfits.sum() >= max(MISFIT_SHARE * np.count_nonzero(found), 1))


def scaled(problem: Problem, scale: Array) -> Problem:
    """The problem with these sizes for its columns, and with the typical sizes that they give its ratios."""

    def body(own: Body) -> Body:
        return replace(own, terms=_sized(own.terms, scale, together=True))

    def targets(own: Targets) -> Targets:
        return replace(own, ratios=_sized(own.ratios, scale), bodies={i: body(b) for i, b in own.bodies.items()})

    def objective(own: Objective) -> Objective:
        return replace(own, terms=_sized(own.terms, scale))

    levels = [
        replace(level, goals=targets(level.goals), objective=level.objective and objective(level.objective))
        for level in problem.levels
    ]
    return replace(
        problem,
        polyhedron=replace(problem.polyhedron, scale=scale),
        stated=replace(problem.stated, scale=scale),
        constraints=targets(problem.constraints),
        levels=levels,
        objective=problem.objective and objective(problem.objective),
        sums=list(map(body, problem.sums)),
        asked=list(map(objective, problem.asked)),
    )


def with_token_floors(problem: Problem) -> Problem:
    """Add the row g ≥ least g for each denominator whose bounds keep it from 0 by less than a tolerance, as 1e-9 does.

    The row cuts nothing off. A point that rests on a tiny row is solved and judged at its own scale, which a ratio
    needs: there a breach of 1e-9 can be all of it.
    """
    polyhedron, dens = problem.polyhedron, Rows.stack([ratios.den for ratios in _ratios(problem)]).nonzero()
    least, most = dens.extent(polyhedron.lower, polyhedron.upper)
    lengths = dens.size(1.0 * (np.arange(polyhedron.width) > 0))
    floors = np.maximum(least, -most)
    tiny = np.flatnonzero((floors > 0) & (floors <= 2 * tolerances.FEASIBLE * lengths))
    rows = dens.take(tiny).times(np.sign(least[tiny]))
    return replace(problem, polyhedron=polyhedron.with_rows(rows, floors[tiny], np.inf)) if len(tiny) else problem


def _fit(row: Array, col: Array, logs: Array, trust: Array, start: Array) -> Array:
    """Iteratively reweighted least squares, by sweeps over rows and columns. Column 0 is the anchor, of size 1.

    Each connected group of columns has its own copy of the anchor, or a firm group would keep a weak one from moving.
    """
    count, height = len(start), int(row.max(initial=0)) + 1
    group, of_row = connected(row[col > 0], col[col > 0], height, count)
    is_used, col = np.bincount(col, minlength=count) > 0, np.where(col > 0, col, count + of_row[row])
    width, weights, fit = 2 * count, trust, np.concatenate([start, np.zeros(count)])
    for _ in range(SWEEPS):
        residuals = logs + fit[col]
        residuals -= _means(row, residuals, weights, height)[row]
        step = _means(col, residuals, weights, width)
        fit -= step
        if np.abs(step).max() < SETTLED:
            break
        weights = trust / np.maximum(1, np.abs(residuals - step[col]) / OUTLIER)
    return np.exp2(np.where(is_used, fit[:count] - fit[count + group], start))


def _telling(problem: Problem, x: Array, tokens: bool) -> Array:
    """The magnitudes of a point's continuous variables, and 0 for those that tell nothing.

    A variable that is only small at this point may be larger at others, so without `tokens` no size falls below 1.
    A huge value tells if the model's constants have led to a size like it.
    """
    values = np.abs(x[: problem.polyhedron.width]) * (_free(problem.polyhedron) & ~problem.helpers)
    is_expected = (values > ORDINARY[1]) & (values <= NEAR * problem.polyhedron.scale)
    return (
        values if tokens else np.maximum(values, problem.polyhedron.resolution) * (_is_ordinary(values) | is_expected)
    )


def _forms(problem: Problem) -> Rows:
    return Rows.stack([rows for own in _ratios(problem) for rows in (own.gross, own.den)])


def _ratios(problem: Problem) -> list[Ratios]:
    """All of them. A goal's numerator has its nearer target in it."""
    aims = [*(level.objective for level in problem.levels), problem.objective, *problem.asked]
    ratios = [aim.terms for aim in aims if aim] + [body.terms for body in (*problem.sums, *_bodies(problem))]
    groups = [problem.constraints, *(level.goals for level in problem.levels)]
    return ratios + [group.ratios.minus(_end(group.lower, group.upper)) for group in groups]


def _bodies(problem: Problem) -> Sequence[Body]:
    return [body for level in problem.levels for body in level.goals.bodies.values()]


def _sized(ratios: Ratios, scale: Array, together: bool = False) -> Ratios:
    """A ratio that is always 0 has the size 1, or that of the largest if the ratios are added `together`."""
    typical = ratios.gross.norms(scale) / ratios.den.norms(scale)
    typical = np.where(typical > 0, typical, (together and typical.max()) or 1.0)
    return replace(ratios, typical=typical, resolution=np.minimum(typical, tolerances.UNIT))


def _free(polyhedron: Polyhedron) -> Array:
    """Marks the columns that have sizes of their own. The constant and the integers have the size 1."""
    return ~polyhedron.integer & (np.arange(polyhedron.width) > 0)


def _end(lower: Array, upper: Array) -> Array:
    """Of two ends, the magnitude of the larger, unless only the other is ordinary. It is 0 if neither is finite."""
    ends = np.nan_to_num(np.abs([lower, upper]), posinf=0)
    small, large = ends.min(axis=0), ends.max(axis=0)
    return np.where(_is_ordinary(small) & ~_is_ordinary(large), small, large)


def _is_ordinary(sizes: Array) -> Array:
    return (sizes >= ORDINARY[0]) & (sizes <= ORDINARY[1])


def _means(group: Array, values: Array, weights: Array, count: int) -> Array:
    return sums(group, weights * values, count) / np.maximum(sums(group, weights, count), np.finfo(float).tiny)
