"""The efficient frontier of two goals or objectives, with the goals' targets."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..algebra.sparse import Array
from ..errors import OptionError
from ..tables import relation
from ..wording.goals import typeset
from . import _canvas as canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

REACH = 2.0
"""The view widens for a target that is within this many times the frontier's extent of it."""


def tradeoff(frame: Any, ax: Axes | None = None) -> Axes:
    """Draw a frontier, with the first column across and the second up, and a line at each goal's target.

    The points are not joined if the model has integer variables, or the frontier has gaps.

    Args:
        frame: What `study.tradeoff` returned, or any table with two columns of numbers.
        ax: The axes to draw on. By default a new figure.

    Returns:
        The axes that were drawn on.

    Raises:
        OptionError: `frame` is not two columns of numbers, or has no row in which both are finite.
        MissingExtraError: matplotlib is not installed.
    """
    canvas.pyplot()
    frame, values = _table(frame)
    ax = canvas.axes(ax, 6.0, 4.2)
    joined = len(values) > 1 and not frame.attrs.get("discrete")
    (curve,) = ax.plot(*values.T, marker="o", markersize=4.5 if joined else 6, color=canvas.BLUE, zorder=3)
    curve.set_linestyle("-" if joined else "")
    entries = [(curve, "efficient points" if len(values) > 1 else "the only efficient point")]
    names = canvas.shorten([str(column) for column in frame.columns], 48)
    for axis, (column, name) in enumerate(zip(frame.columns, names, strict=True)):
        lower, upper = frame.attrs.get("targets", {}).get(column, (None, None))
        if lower is not None or upper is not None:
            handle, shown = _draw_target(ax, axis, values[:, axis], lower, upper)
            note = "" if shown else " (out of view)"
            entries.append((handle, f"{canvas.elide(name, 32)}: target {typeset(relation(lower, upper, 4))}{note}"))
        (ax.set_xlabel, ax.set_ylabel)[axis](name, fontsize=canvas.FONT + 1, **canvas.PLAIN)
    ax.grid(color=canvas.PALE)
    ax.set_axisbelow(True)
    canvas.legend(ax, entries, loc="best", frameon=True, edgecolor=canvas.PALE)
    canvas.title(ax, "Efficient frontier")
    return ax


def _table(source: Any) -> tuple[Any, Array]:
    import pandas

    wanted = "Pass what study.tradeoff returned, or two columns of numbers as frame[[first, second]]."
    if hasattr(source, "component_objects"):
        raise OptionError(f"plots.tradeoff draws a frontier, not a model. {wanted}")
    try:
        frame = source if isinstance(source, pandas.DataFrame) else pandas.DataFrame(source)
        axes = list(frame.attrs.get("targets", ()))  # any recorded columns follow these
        frame = frame[axes] if len(axes) == 2 and list(frame.columns[:2]) == axes else frame
        values = frame.to_numpy(float)
    except (TypeError, ValueError) as error:
        raise OptionError(f"This {type(source).__name__} is not a table of numbers. {wanted}") from error
    if values.shape[1] != 2:
        raise OptionError(f"The table has {values.shape[1]} columns. {wanted}")
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values):
        raise OptionError(f"The table has no row with two finite numbers. {wanted}")
    return frame, values


def _draw_target(ax: Axes, axis: int, values: Array, lower: float | None, upper: float | None) -> tuple[Any, bool]:
    """A line at each end of a target. Gives the legend's handle, and whether any end is in view."""
    style: dict[str, Any] = {"color": (canvas.RED, canvas.INK)[axis], "linestyle": ("--", ":")[axis], "linewidth": 1.2}
    reach = REACH * np.ptp(values) or np.inf
    ends = {end for end in (lower, upper) if end is not None and values.min() - reach <= end <= values.max() + reach}
    for end in ends:
        (ax.axvline, ax.axhline)[axis](end, **style)
    ax.autoscale_view()
    return canvas.key(**style), bool(ends)
