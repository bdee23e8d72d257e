"""The cells of a model with two variables, like the paper's Figure 1."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.core import Var

from ..algebra.sparse import Array
from ..clock import Stopped
from ..compile import Compiled
from ..compile.forms import distinct_names
from ..errors import LFGPError, ModelError, OptionError
from ..lexicographic.hard import hard_region
from ..lexicographic.recall import reach
from ..methods.cells import classify
from ..plugins.entry import open_session
from ..plugins.options import find_level
from ..plugins.solver import LFGPSolver
from ..region.region import Empty, Region
from ..region.session import Session
from ..report import LevelReport, Report
from . import _canvas as canvas
from . import _polygons as polygons
from ._sources import report_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LINE_COLOURS = (canvas.RED, "#009e73", "#cc79a7", "#5d3a9b", canvas.AMBER, "#8c510a")
NAMED_LINES = 2 * len(LINE_COLOURS)
"""More lines than this are drawn alike, and the cells are then told apart only by their shade."""
SLIVER_LINES = 3
"""With more lines than this, cells that are a point or an edge go unmarked: there can be 2^m at one point."""
LATTICE = 75
"""The most whole values of a variable to mark."""
HORIZON = 1e5
"""How far out, in units of a variable's scale, to look for the corners of an unbounded set."""


def partition(model: Any, results: Any = None, *, level: Any = None, ax: Axes | None = None) -> Axes:
    """Draw a two-variable model: its feasible set, where each crossing goal is just met, the cells and the optimum.

    Args:
        model: A model with two variables that are not fixed. It is left as it is, solved or not.
        results: The results or the report of its solve. Those of ``cells="all"`` add each cell's best value. Without
            them, or if their point is no longer at hand, the model is solved here.
        level: A level of goals, as a `PriorityLevel`, its name or its priority. By default the first one that is
            missed, or the last.
        ax: The axes to draw on. By default a new figure.

    Returns:
        The axes that were drawn on.

    Raises:
        ModelError: The model is infeasible, has no goals or not two variables, or has a sum of ratios or a least
            batch, whose sets are not polygons.
        OptionError: `level` is not a level of goals, or `results` are not those of this solver.
        MissingExtraError: matplotlib is not installed.
    """
    canvas.pyplot()
    with open_session(model) as (compiled, session):
        _check_polygons(compiled)
        names = [variable.name for variable in compiled.variables]
        if len(names) != 2:
            listed = ", ".join(names[:5]) + ", …" * (len(names) > 5) or "none"
            raise ModelError(
                f"plots.partition draws a model with two variables, but this one uses {len(names)} ({listed}). "
                "Fix all but two of them, or use plots.cells."
            )
        if not any(len(own.goals) for own in compiled.problem.levels):
            raise ModelError("The model has no active FractionalGoal, so it has no cells. Declare one, or activate it.")
        report, point = _answer(model, compiled, results)
        chosen = _chosen(report, level)
        try:
            scene = _scene(session, report, chosen, point)
        except (Empty, Stopped) as error:
            raise LFGPError(f"The set that level '{chosen.name}' may use could not be found. {error}") from None

    integer = compiled.problem.polyhedron.integer[1:]
    declared = (own.name for own in model.component_data_objects(Var) if own.name in names)
    if next(declared, names[0]) != names[0]:
        # Columns are numbered by first use, but the variable that was declared first belongs on the horizontal axis.
        scene, point, names, integer = scene.transposed(), point[::-1], names[::-1], integer[::-1]

    labels = canvas.shorten(scene.names, 36)
    letters = max([18, *map(len, labels[:NAMED_LINES])])
    ax = canvas.axes(ax, 6.2 + canvas.LETTER * letters, 4.8)
    ax.set(xlim=scene.window[[0, 2], 0], ylim=scene.window[[0, 2], 1])
    entries = _draw_sets(ax, scene)
    entries += _draw_lattice(ax, scene, integer)
    _draw_cells(ax, scene, _cell_values(chosen, scene.names))
    entries += _draw_lines(ax, scene, labels)
    entries.append(_draw_point(ax, scene, point, "optimum" if report.status == "optimal" else "returned point"))
    for axis, name in zip((ax.xaxis, ax.yaxis), canvas.shorten(names), strict=True):
        axis.set_label_text(name, fontsize=canvas.FONT + 1, **canvas.PLAIN)
    canvas.legend(ax, entries, loc="upper left", bbox_to_anchor=(1.01, 1), borderaxespad=0, labelspacing=0.8)
    canvas.title(ax, f"Cells of {canvas.elide(chosen.name)}: {_key(len(labels))}")
    return ax


def _check_polygons(compiled: Compiled) -> None:
    """Refuse the statements that need a column of their own, since straight lines cannot show them."""
    problem = compiled.problem
    sums = [f"Constraint '{body.name}'" for body in problem.sums]
    sums += [f"FractionalGoal '{body.name}'" for own in problem.levels for body in own.goals.bodies.values()]
    if sums:
        raise ModelError(
            f"plots.partition draws straight lines, but {sums[0]} is a sum of ratios. "
            "Deactivate it, or use plots.cells."
        )
    if compiled.sets:
        raise ModelError(
            f"plots.partition draws one polygon, but SOSConstraint '{compiled.sets[0].name}' splits the feasible set. "
            "Deactivate it, or use plots.cells."
        )
    for level in (level for level in problem.levels if level.columns is not None):
        kind = "has both an objective and goals" if level.objective else "counts its misses"
        raise ModelError(
            f"plots.partition draws the cells of a level's shortfalls, but level '{level.name}' {kind}. Deactivate it, "
            "or use plots.attainment."
        )
    if problem.helpers.any():
        raise ModelError(
            f"plots.partition draws one polygon, but FractionalGoal '{compiled.floored[-1].name}' has a least batch, "
            "which splits the feasible set. Leave out its if_zero or its min_denominator, or use plots.cells."
        )


def _chosen(report: Report, level: Any) -> LevelReport:
    levels = [own for own in report.levels if not own.objective]
    if level is None:
        return next((own for own in levels if not own.satisfied), levels[-1])
    chosen: LevelReport = find_level(report.levels, level)
    if chosen.objective:
        raise OptionError(
            f"Level '{chosen.name}' optimises an objective, so it has no cells. Choose a level of goals, such as "
            f"'{levels[0].name}'."
        )
    return chosen


def _key(count: int) -> str:
    if not count:
        return "no goal crosses the set"
    return "+ met, − missed; darker meets more" if count <= NAMED_LINES else "darker where more goals are met"


def _answer(model: Any, compiled: Compiled, results: Any) -> tuple[Report, Array]:
    """A report and its point. A report has only the goals' values, so they tell whether a point is its own."""
    if results is not None:
        report = report_of(results)
        point = _point(compiled, results)
        if point is not None and _agrees(compiled, report, point):
            return report, point
    results = LFGPSolver().solve(model, load_solutions=False)
    if not len(results.solution) or (point := _point(compiled, results)) is None:
        raise ModelError(f"There is nothing to draw. {results.report.notes[0]} Check the model's constraints.")
    return results.report, point


def _point(compiled: Compiled, results: Any) -> Array | None:
    held = results.solution(0).variable if len(getattr(results, "solution", ())) else {}
    names = distinct_names(compiled.variables)
    values = [held[names[id(own)]]["Value"] if names[id(own)] in held else own.value for own in compiled.variables]
    return None if None in values else np.array(values, float)


def _agrees(compiled: Compiled, report: Report, point: Array) -> bool:
    x, levels = np.array([1.0, *point]), compiled.problem.levels
    if [(own.name, own.priority) for own in levels] != [(own.name, own.priority) for own in report.levels]:
        return False
    for level, solved in zip(levels, report.levels, strict=True):
        if level.objective and not np.isclose(level.objective.terms.at(x).sum(), np.array(solved.achievement, float)):
            return False
        goals = level.goals
        for name, *now in zip(goals.names, goals.ratios.at(x), goals.lower, goals.upper, strict=True):
            if (goal := report.goals.get(name)) is None:
                return False
            then = np.array([goal.value, goal.lower, goal.upper], float)
            if not np.allclose(np.where(np.isinf(now), np.nan, now), then, atol=1e-12, equal_nan=True):
                return False
    return compiled.problem.polyhedron.holds(x)


@dataclass(frozen=True)
class _Scene:
    """`hard` and `usable` are the half-planes of the hard constraints and of what earlier levels leave.

    `lines` has the form h of each crossing side, which is positive where the side is missed.
    """

    window: Array
    hard: Array
    usable: Array
    lines: Array
    names: Sequence[str]

    def transposed(self) -> _Scene:
        hard, usable, lines = (forms[:, [0, 2, 1]] for forms in (self.hard, self.usable, self.lines))
        return _Scene(polygons.box(self.window[0, ::-1], self.window[2, ::-1]), hard, usable, lines, self.names)

    def share(self, polygon: Array) -> float:
        """The part of the window that a polygon covers."""
        return polygons.area(polygon) / polygons.area(self.window)


def _scene(session: Session, report: Report, chosen: LevelReport, point: Array) -> _Scene:
    hard, level = hard_region(session).anchored(), find_level(session.problem.levels, chosen)
    for earlier in session.problem.levels:
        if earlier.priority < level.priority and earlier.objective and len(earlier.objective.terms) > 1:
            raise ModelError(
                f"plots.partition draws straight lines, but Objective '{earlier.objective.name}' is a sum of ratios. "
                f"Deactivate level '{earlier.name}', or use plots.cells."
            )
    region, prepared = reach(hard.at(np.array([1.0, *point])), level, report, convex=True)
    crossing = classify(region, prepared.sides)[0] if len(prepared.sides) else np.empty(0, int)
    lines, planes = polygons.dense(prepared.sides.misses.num)[crossing], polygons.half_planes(hard.polyhedron)
    usable = polygons.half_planes(region.polyhedron)
    window = _window(hard, lines, [point] if report.status == "optimal" else [])
    return _Scene(window, planes, usable, lines, [prepared.sides.names[side] for side in crossing])


def _window(hard: Region, lines: Array, marks: Sequence[Array]) -> Array:
    """A box around the feasible set or, where that is unbounded, around its corners, the cells' and the marks."""
    relaxed, scale = hard.relaxed(), hard.polyhedron.scale[1:]
    low = np.array([relaxed.lowest(cost).bound for cost in np.eye(3)[1:]])
    high = np.array([-relaxed.lowest(-cost).bound for cost in np.eye(3)[1:]])
    endless = np.isinf([low, high])
    if endless.any():
        inside = hard.point[1:]
        far = HORIZON * np.maximum(scale, np.abs(inside))
        polygon = polygons.clip(polygons.box(inside - far, inside + far), polygons.half_planes(hard.polyhedron))
        corners = np.vstack([polygon, *polygons.split(polygon, lines, slivers=False).values()])
        corners = np.vstack([corners[(np.abs(corners - inside) < 0.99 * far).all(axis=1)], inside, *marks])
        low, high = np.where(endless, [corners.min(axis=0), corners.max(axis=0)], [low, high])
    size = np.maximum(np.abs(low), np.abs(high))
    extent = np.where(high - low > 1e-6 * np.maximum(size, scale), high - low, np.maximum(size, scale))
    margins = np.where(endless, 0.6, 0.17) * extent
    return polygons.box(low - margins[0], high + margins[1])


def _fill(ax: Axes, scene: _Scene, polygon: Array, colour: Any, layer: float) -> None:
    """A set with no area is drawn as a thick line or a dot."""
    if scene.share(polygon) > 1e-6:
        ax.fill(*polygon.T, facecolor=colour, linewidth=0, zorder=layer)
    else:
        ax.plot(*polygon.T, color=colour, linewidth=7, marker="o", markersize=6, zorder=layer)


def _shade(met: float) -> Any:
    """The colour of a cell that meets this share of the crossing goals."""
    return canvas.pyplot().get_cmap("Blues")(0.16 + 0.36 * met)


def _draw_sets(ax: Axes, scene: _Scene) -> list[tuple[Any, str]]:
    feasible, usable = polygons.clip(scene.window, scene.hard), polygons.clip(scene.window, scene.usable)
    swatch: dict[str, Any] = {"marker": "s", "markersize": 11, "linestyle": "", "markeredgecolor": canvas.INK}
    # The outline comes from a larger box, so that an unbounded set has none along the edge of the view.
    outline = polygons.clip(3 * scene.window - 2 * scene.window.mean(axis=0), scene.hard)
    ax.fill(*outline.T, facecolor="none", edgecolor=canvas.INK, linewidth=1.2, zorder=3, label="feasible set")
    extents = [np.ptp(polygon, axis=0) if len(polygon) else 0 for polygon in (feasible, usable)]
    if np.allclose(extents[0], extents[1], atol=0) and np.isclose(scene.share(feasible), scene.share(usable)):
        return [(canvas.key(color=_shade(0.5), **swatch), "feasible set")]
    _fill(ax, scene, feasible, canvas.PALE, 1)
    return [
        (canvas.key(color=canvas.PALE, **swatch), "feasible set"),
        (canvas.key(color=_shade(0.5), **swatch), "left by earlier levels"),
    ]


def _draw_lattice(ax: Axes, scene: _Scene, integer: Array) -> list[tuple[Any, str]]:
    """Mark the feasible points of an integer model, which are dots, or lines if one variable is continuous."""
    if not integer.any():
        return []
    first, last = np.ceil(scene.window[0]), np.floor(scene.window[2])
    for axis, whole in zip((ax.xaxis, ax.yaxis), integer, strict=True):
        if whole:
            axis.set_major_locator(canvas.pyplot().MaxNLocator(integer=True))
    if (last - first)[integer].max() > LATTICE:
        return [(canvas.key(linestyle=""), "(too many integer\npoints to mark)")]
    style: dict[str, Any] = {"color": "#555555", "zorder": 3, "label": "integer points"}
    if integer.all():
        points = np.mgrid[first[0] : last[0] + 1, first[1] : last[1] + 1].reshape(2, -1).T
        for line in scene.hard:
            points = points[polygons.heights(points, line) <= 0]
        (marks,) = ax.plot(*points.T, linestyle="", marker="o", markersize=3 if len(points) < 400 else 1, **style)
    else:
        j, feasible = int(integer.argmax()), polygons.clip(scene.window, scene.hard)
        cuts = [np.array([-value, j == 0, j == 1], float) for value in np.arange(first[j], last[j] + 1)]
        pieces = [np.vstack([polygons.clip(feasible, np.array([cut, -cut])), [np.nan, np.nan]]) for cut in cuts]
        (marks,) = ax.plot(*np.vstack(pieces).T, linewidth=1, marker=".", markersize=3, **style)
    return [(marks, "integer points")]


def _cell_values(level: LevelReport, crossing: Sequence[str]) -> dict[str, str]:
    """What the report knows of the cells that are leaves of its graph."""
    if level.cells is None or level.cells.graph["crossing"] != list(crossing):
        return {}
    return {
        cell: canvas.figure(data["value"]) if data["status"] == "solved" else "empty"
        for cell, data in level.cells.nodes(data=True)
        if data.get("status") in ("solved", "empty")
    }


def _draw_cells(ax: Axes, scene: _Scene, values: dict[str, str]) -> None:
    usable, count = polygons.clip(scene.window, scene.usable), len(scene.lines)
    if not len(usable):
        return
    solid, span = polygons.split(usable, scene.lines, slivers=False), np.ptp(scene.window, axis=0)
    for name, cell in solid.items():
        _fill(ax, scene, cell, _shade(name.count("+") / count if count else 0.5), 2)
    if not 0 < count <= NAMED_LINES:
        return
    style: dict[str, Any] = {"ha": "center", "va": "center", "color": canvas.INK, "zorder": 6}
    style |= {"fontsize": canvas.FONT + (2 if count <= SLIVER_LINES else -2)}
    callouts: dict[tuple[float, ...], list[str]] = {}
    for name, cell in (polygons.split(usable, scene.lines, slivers=True) if count <= SLIVER_LINES else solid).items():
        text = "\N{THIN SPACE}".join(name.replace("-", "−")) + (f"\n{values[name]}" if name in values else "")
        x, y = polygons.centre(cell)
        chord = polygons.clip(cell, np.array([[-y, 0, 1], [y, 0, -1]]))[:, 0]
        if scene.share(cell) > 0.006 and np.ptp(chord) > 0.02 * count * span[0]:
            # The cell's own colour hides any integer points behind its label.
            backing = {"facecolor": _shade(name.count("+") / count), "edgecolor": "none", "pad": 1}
            ax.text(x, y, text, bbox=backing, **style)
        elif count <= SLIVER_LINES or scene.share(usable) < 1e-6:
            callouts.setdefault(tuple(np.round(polygons.centre(cell) / span, 3)), []).append(text)
    for place, texts in callouts.items():
        spot = np.array(place) * span
        text = texts[0] if len(texts) == 1 else "\n".join(own.replace("\n", " ") for own in texts)
        arrow = {"arrowstyle": "-", "color": canvas.GREY, "shrinkA": 0, "shrinkB": 0}
        offset = 36 * _clear_direction(scene, spot)
        paper = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1}
        ax.annotate(text, tuple(spot), tuple(offset), textcoords="offset points", arrowprops=arrow, bbox=paper, **style)


def _clear_direction(scene: _Scene, spot: Array) -> Array:
    """The way from a spot to a place for its label: outside the set, and as far from every line as can be."""
    angles, span = np.radians(np.arange(0, 360, 15)), np.ptp(scene.window, axis=0)
    ways = np.column_stack([np.cos(angles), np.sin(angles)])
    places = spot + 0.1 * span * ways

    def distances(lines: Array) -> Array:
        lines = lines[lines[:, 1:].any(axis=1)]
        return (lines[:, 0] + places @ lines[:, 1:].T) / np.linalg.norm(lines[:, 1:] * span, axis=1)

    outside = distances(scene.usable).max(axis=1, initial=-1.0)
    return ways[np.minimum(outside, np.abs(distances(scene.lines)).min(axis=1)).argmax()]


def _draw_lines(ax: Axes, scene: _Scene, labels: Sequence[str]) -> list[tuple[Any, str]]:
    """The legend has the lines in the order of the signs in a cell's name."""
    entries, named = [], len(labels) <= NAMED_LINES
    for i, (line, label) in enumerate(zip(scene.lines, labels, strict=True)):
        lap, place = divmod(i, len(LINE_COLOURS))
        style: dict[str, Any] = {"color": LINE_COLOURS[place], "linestyle": "--" if lap else "-", "linewidth": 1.6}
        style = style if named else {"color": canvas.GREY, "linewidth": 0.5}
        (drawn,) = ax.plot(*polygons.clip(scene.window, np.array([line, -line])).T, zorder=4, **style)
        drawn.set_label(scene.names[i])
        entries.append((drawn, f"{i + 1}. {label} just met"))
    return entries if named else [(entries[0][0], f"{len(labels)} goals just met")]


def _draw_point(ax: Axes, scene: _Scene, point: Array, what: str) -> tuple[Any, str]:
    (star,) = ax.plot(*point, "*", markersize=16, color=canvas.AMBER, markeredgecolor=canvas.INK, zorder=7, label=what)
    x, y = (f"{value:.5g}" for value in np.where(np.abs(point) < 1e-9 * np.ptp(scene.window, axis=0), 0.0, point))
    shown = ((scene.window[0] <= point) & (point <= scene.window[2])).all()
    return star, f"{what} ({x}, {y})" + ("" if shown else ",\nout of view")
