"""A digest of everything in a model that its results depend on.

It is part of the checkpoint format: if a model's digest changes, users' stored rows for it are solved again. So it
reads the model as declared and nothing of the solver's, and ignores what differs between runs of one script, which is
the order of components and of terms (Python's sets have none) and the values of variables that are not fixed.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.core as pyo
import pyomo.core.expr as ex
from pyomo.core.base.component import ActiveComponent

from ..analysis.recording import evaluate
from ..compile.levels import inherited_levels
from ..compile.templates import expanded
from ..components import FractionalGoal, PriorityLevel
from ..components.base import is_active
from ..components.goal import SIDE_WEIGHTS
from ..components.level import OVERRIDES

LEVEL_SETTINGS = ("priority", "method", "normalize", "hold", "abs_tol", "rel_tol")
OPERATORS = (
    (ex.SumExpression, "sum"),
    (ex.ProductExpression, "product"),
    (ex.DivisionExpression, "quotient"),
    (ex.NegationExpression, "negation"),
    (ex.PowExpression, "power"),
    (ex.EqualityExpression, "equal"),
    (ex.InequalityExpression, "ordered"),
    (ex.RangedExpression, "ordered"),
)
"""Names of our own, since Pyomo picks among these classes' subclasses differently from release to release."""


def fingerprint(model: Any, recorded: Mapping[str, Any]) -> str:
    describe = _Describer()
    lines = [repr(line) for line in _statements(model, describe)]
    lines += [repr(("record", name, describe(expression))) for name, expression in recorded.items()]
    return _digest("\n".join(sorted(lines)))


def _statements(model: Any, describe: _Describer) -> Iterator[tuple[Any, ...]]:
    def optional(item: Any, keys: Iterable[str]) -> list[tuple[str, str]]:
        return [(key, describe(getattr(item, key))) for key in keys if getattr(item, key) is not None]

    def objective(item: Any) -> tuple[Any, ...]:
        return "objective", int(item.sense), describe(expanded(item).expr)

    def level(item: Any) -> tuple[Any, ...]:
        settings = [describe(getattr(item, key)) for key in LEVEL_SETTINGS]
        overrides = optional(item, [*OVERRIDES, "alpha"])
        if (aim := item.objective) is not None:
            named = getattr(aim, "ctype", None) is pyo.Objective and not aim.is_indexed()
            overrides.append(("objective", repr(objective(aim) if named else None)))
        return "level", item.name, is_active(item, model), *settings, *overrides

    def goal(item: Any) -> tuple[Any, ...]:
        place = level(item.level) if getattr(item.level, "ctype", None) is PriorityLevel else describe(item.level)
        parts = map(describe, (item.lower, item.body, item.upper, item.weight, item.min_denominator))
        if_zero = [str(item.if_zero)] * (item.if_zero != "error")
        return "goal", item.name, place, *parts, *optional(item, SIDE_WEIGHTS), *if_zero

    def constraint(item: Any) -> tuple[Any, ...]:
        return "constraint", describe(expanded(item).expr)

    def ordered_set(item: Any) -> tuple[Any, ...]:
        return "sos", item.level, *(describe(own) for own, _ in sorted(item.get_items(), key=lambda pair: pair[1]))

    statement = {FractionalGoal: goal, pyo.Constraint: constraint, pyo.Objective: objective}
    statement[pyo.SOSConstraint] = ordered_set
    yield from map(level, inherited_levels(model))
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(descend_into=False):
            kind = component.ctype
            if kind is PriorityLevel:
                yield from map(level, component.values())
            elif kind in statement:
                yield from (statement[kind](item) for item in component.values() if item.active)
            elif issubclass(kind, ActiveComponent) and kind not in (pyo.Block, pyo.Suffix):
                yield from ((kind.__name__, item.name) for item in component.values() if item.active)


class _Describer:
    """Turns expressions into text, each shared part once, and with its own stack so that depth does not matter."""

    def __init__(self) -> None:
        # Each entry keeps its node alive, so that no other takes its id.
        self._known: dict[int, tuple[Any, str]] = {}

    def __call__(self, expression: Any) -> str:
        known, pending = self._known, [expression]
        while pending:
            node = pending.pop()
            if id(node) in known:
                continue
            if not (hasattr(node, "is_expression_type") and node.is_expression_type()):
                known[id(node)] = node, self._leaf(node)
            elif missing := [arg for arg in node.args if id(arg) not in known]:
                pending += [node, *missing]
            else:
                known[id(node)] = node, _operation(node, [known[id(arg)][1] for arg in node.args])
        return known[id(expression)][1]

    @staticmethod
    def _leaf(node: Any) -> str:
        if not (hasattr(node, "is_variable_type") and node.is_variable_type()):
            return repr(evaluate(node))
        if node.fixed:
            return repr((node.name, evaluate(node)))
        kind = "real" if node.is_continuous() else "integer" if node.is_integer() else str(node.domain)
        return repr((node.name, kind, *map(evaluate, node.bounds)))


def _operation(node: Any, parts: list[str]) -> str:
    if node.is_named_expression_type():
        return parts[0]
    name = next((name for kind, name in OPERATORS if isinstance(node, kind)), None)
    if name is None:
        # The value stands in for the code of an external function, which may be applied to parameters.
        name = repr((node.getname(), evaluate(node) if node.is_fixed() else None))
    elif name in ("sum", "product"):
        parts = sorted(parts)
    text = f"{name}({','.join(parts)})"
    return text if len(text) <= 200 else _digest(text)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
