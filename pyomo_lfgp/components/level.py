"""The `PriorityLevel` component."""

import math
import numbers
from collections.abc import Callable
from typing import Any, ClassVar

from pyomo.core.base.component import ModelComponentFactory
from pyomo.core.base.global_set import UnindexedComponent_index
from pyomo.core.base.indexed_component import ActiveIndexedComponent

from ..errors import ModelError
from ..methods import METHODS
from .base import Declaration, Member, check_choice

CHOICES = {
    "method": tuple(METHODS),
    "normalize": ("none", "target", "range"),
    "hold": ("achievement", "targets"),
}
OVERRIDES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "timelimit": (lambda value: _within(value, math.inf), "seconds, at least 0"),
    "gap": (lambda value: _within(value, 1), "a number from 0 to 1"),
    "refine": (lambda value: value in (True, False), "True or False"),
}
"""The solver's options that a level may set for itself, each with its test and with what passes it."""


def _within(value: Any, most: float) -> bool:
    return not isinstance(value, bool) and isinstance(value, numbers.Real) and 0 <= float(value) <= most


class PriorityLevelData(Member):
    """One level. Its settings are attributes that may be changed between solves."""

    DEFAULTS: ClassVar[dict[str, Any]] = {
        "abs_tol": 0,
        "hold": "achievement",
        "method": "weighted",
        "normalize": "none",
        "priority": None,
        "rel_tol": 0,
        "timelimit": None,
        "gap": None,
        "refine": None,
        "objective": None,
        "alpha": None,
    }
    __slots__ = tuple(DEFAULTS)
    RETARGET = "That belongs to a goal or to the level's objective. Change it there, with set_value."


def check_choices(level: PriorityLevelData) -> None:
    """Refuse a setting that is not one of its choices."""
    for key, choices in CHOICES.items():
        check_choice(level, key, choices)
    if level.alpha is not None and level.method != "extended":
        raise ModelError(
            f"PriorityLevel '{level.name}' has an alpha and method={level.method!r}, but only "
            'method="extended" takes one. Change the method, or set alpha to None.'
        )
    if isinstance(level.alpha, numbers.Real | str) and not _within(level.alpha, 1):
        raise ModelError(f"PriorityLevel '{level.name}' has alpha={level.alpha!r}. Give it a number from 0 to 1.")


@ModelComponentFactory.register("A priority level of goals.")
class PriorityLevel(Declaration):
    """A group of goals, an objective, or both, that is solved before every level with a larger priority number.

    Args:
        sets: Index sets, for one level for each index. Each setting may then be a dict or a rule.
        priority: An integer; the least is solved first. By default 1, or the index of an indexed level.
        method: ``"weighted"`` (the default) minimises the weighted sum of shortfalls, ``"minimax"`` the largest,
            ``"extended"`` a blend of the two, ``"squares"`` the weighted sum of their squares, and ``"count"`` the
            weighted count of the goals that are missed.
        normalize: Divide each shortfall by nothing (``"none"``, the default), its ``"target"`` or its ratio's
            ``"range"``.
        hold: Later stages keep the level's ``"achievement"`` (the default), or with ``"targets"`` each goal's own
            shortfall, which is faster but leaves them less choice.
        abs_tol: How much achievement later stages may give up, 0 by default.
        rel_tol: The same as a share of the optimum's magnitude. The larger of the two applies.
        timelimit: Seconds for this level alone, within the whole solve's limit.
        gap: The relative optimality gap of this level. By default the solver's.
        refine: Whether to refine this level, if it is a minimax level. By default as the solver does.
        objective: An `Objective`, active or not, that the level optimises. Any goals of the level are penalties:
            each weight is the price of a unit of shortfall, in the objective's units. It takes no `method` or `hold`.
        alpha: For ``method="extended"``: the share of the largest shortfall, from 0 to 1, and 0.5 by default. The
            rest goes to their sum.
        others: Pyomo's `name` and `doc`.

    Raises:
        LFGPError: An argument is unknown, or a setting is not one of its choices.

    Example:
        Keep 95 % of the best profit, and then share the misses evenly::

            m.money = PriorityLevel(priority=1, objective=m.profit, rel_tol=0.05)
            m.fairness = PriorityLevel(priority=2, method="minimax", normalize="target")
    """

    _ComponentDataClass = PriorityLevelData

    def __init__(
        self,
        *sets: Any,
        priority: Any = None,
        method: Any = "weighted",
        normalize: Any = "none",
        hold: Any = "achievement",
        abs_tol: Any = 0,
        rel_tol: Any = 0,
        timelimit: Any = None,
        gap: Any = None,
        refine: Any = None,
        objective: Any = None,
        alpha: Any = None,
        **others: Any,
    ) -> None:
        settings = {"priority": priority, "method": method, "normalize": normalize, "hold": hold}
        settings |= {"abs_tol": abs_tol, "rel_tol": rel_tol, "objective": objective}
        settings |= {"timelimit": timelimit, "gap": gap, "refine": refine, "alpha": alpha}
        super().__init__(sets, PriorityLevel, settings, others)

    def _populate(self) -> None:
        for index in self.index_set():
            self._getitem_when_not_present(index)

    def _getitem_when_not_present(self, index: Any) -> PriorityLevelData:
        level: Any = PriorityLevelData(self) if self.is_indexed() else self
        level._index = index
        self._data[index] = level
        self._configure(level, index)
        if level.priority is None:
            level.priority = 1 if index is None else index
        check_choices(level)
        return level

    def _pprint(self) -> tuple[Any, ...]:
        keys = ("priority", *CHOICES, "abs_tol", "rel_tol", *self._changed("objective", "alpha", *OVERRIDES), "active")
        titles = tuple(key.capitalize() for key in keys)
        return self._header(), self._data.items(), titles, lambda _, level: [getattr(level, key) for key in keys]


class ScalarPriorityLevel(PriorityLevelData, PriorityLevel, ActiveIndexedComponent):
    def __init__(self, *sets: Any, **settings: Any) -> None:
        PriorityLevelData.__init__(self, self)
        PriorityLevel.__init__(self, *sets, **settings)
        self._index = UnindexedComponent_index


class IndexedPriorityLevel(PriorityLevel, ActiveIndexedComponent):
    """A level for each index."""


PriorityLevel._scalar, PriorityLevel._indexed = ScalarPriorityLevel, IndexedPriorityLevel
