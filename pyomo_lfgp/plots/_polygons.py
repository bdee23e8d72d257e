"""Convex polygons, cut by lines. A polygon is its vertices in order, and may be a segment, a point or empty.

A line is an affine form (c, a, b), and its half-plane is where c + a·x + b·y ≤ 0.
"""

import numpy as np

from .. import tolerances
from ..algebra.polyhedron import Polyhedron
from ..algebra.sparse import Array, Rows


def box(low: Array, high: Array) -> Array:
    return np.array([low, [high[0], low[1]], high, [low[0], high[1]]], float)


def dense(rows: Rows) -> Array:
    forms = np.zeros((rows.height, 3))
    forms[rows.row, rows.col] = rows.value
    return forms


def half_planes(polyhedron: Polyhedron) -> Array:
    """The rows and the bounds of a polyhedron in two variables."""
    forms, limits, _ = polyhedron.inequalities()
    return dense(forms) - np.outer(limits, [1, 0, 0])


def heights(points: Array, line: Array) -> Array:
    """The form's value at each point, and exactly 0 where it is within rounding of that."""
    values = line[0] + points @ line[1:]
    size = abs(line[0]) + np.abs(points) @ np.abs(line[1:])
    size += 1e-4 * np.abs(points).max(axis=0, initial=0.0) @ np.abs(line[1:])
    return np.where(np.abs(values) <= tolerances.LP * size, 0.0, values)


def clip(polygon: Array, lines: Array) -> Array:
    """The part of a polygon in every half-plane."""
    for line in lines:
        height, kept = heights(polygon, line), []
        if (height <= 0).all():
            continue
        for i in range(len(polygon)):
            before, after = height[i - 1], height[i]
            if np.sign(before) * np.sign(after) < 0:
                kept.append((after * polygon[i - 1] - before * polygon[i]) / (after - before))
            if after <= 0:
                kept.append(polygon[i])
        polygon = np.array(kept).reshape(-1, 2)
    return polygon


def split(polygon: Array, lines: Array, slivers: bool) -> dict[str, Array]:
    """The cells that lines cut a polygon into, named with + for each half-plane they are in and − for each other.

    With `slivers`, the cells that only touch the polygon or lie along a line are included.
    """
    cells = {"": polygon}
    for line in lines:
        parts = {}
        for name, cell in cells.items():
            height = heights(cell, line)
            for sign, side, solid in (
                ("+", line, height.min() < 0 or not height.any()),
                ("-", -line, height.max() > 0),
            ):
                if (solid or slivers) and len(part := clip(cell, side[None])):
                    parts[name + sign] = part
        cells = parts
    return cells


def area(polygon: Array) -> float:
    x, y = (polygon - polygon[0]).T
    return float(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)


def centre(polygon: Array) -> Array:
    """The centre of mass, or the middle of a polygon that has no area."""
    areas = np.array([area(polygon[[0, i - 1, i]]) for i in range(2, len(polygon))])
    if areas.sum() <= tolerances.LP * np.ptp(polygon, axis=0).prod():
        return (polygon.min(axis=0) + polygon.max(axis=0)) / 2
    return areas @ (polygon[0] + polygon[1:-1] + polygon[2:]) / (3 * areas.sum())
