"""Refuse a goal that a transformation has left behind.

`plugins/adapters.py` carries goals through transformations. It cannot help a goal that comes afterwards and uses a
variable that is gone, a model that an earlier release transformed, or a transformation made without the factory.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..components.base import lineage
from ..components.goal import FractionalGoalData, scaling_of
from ..errors import ModelError
from .forms import Bounded, label

REMOVED = "_lfgp_removed"
"""A block's attribute: pairs of a variable and the transformation that took it out of the constraints."""
AGGREGATION = "contrib.aggregate_vars"
AGGREGATES = "_var_aggregator_info"
"""The block in which that transformation keeps its new variables."""


def note_removed(block: Any, variables: Iterable[Any], transformation: str) -> None:
    setattr(block, REMOVED, [*vars(block).get(REMOVED, ()), *((variable, transformation) for variable in variables)])


def aggregated(block: Any) -> Any:
    """The new variable for each one that the latest aggregation of this block replaced."""
    return getattr(vars(block).get(AGGREGATES), "var_to_z", {})


def check_transformed(model: Any, goals: Sequence[Bounded], hard: Sequence[Bounded], variables: Sequence[Any]) -> None:
    for item in goals:
        if isinstance(item.component, FractionalGoalData) and scaling_of(item.component) is not item.component._scaling:
            raise ModelError(
                f"{label(item.component)} was not rewritten when core.scale_model scaled its model. Scale the original "
                'with TransformationFactory("core.scale_model") after importing pyomo_lfgp, or solve it unscaled.'
            )
    removed = {id(variable): name for variable, name in _removed(model)}
    if not removed:
        return
    loose = {column for column, variable in enumerate(variables, 1) if id(variable) in removed}
    for item in hard:
        loose -= item.columns
    for item in goals:
        for column in sorted(loose & item.columns):
            variable = variables[column - 1]
            raise ModelError(
                f"{label(item.component)} uses {label(variable)}, which {removed[id(variable)]} took out of the "
                "constraints. Write it in the variables that are left, or solve the model untransformed."
            )


def _removed(model: Any) -> Iterator[tuple[Any, str]]:
    for block in (*lineage(model)[1:], *model.block_data_objects(active=True)):
        yield from vars(block).get(REMOVED, ())
        yield from ((variable, AGGREGATION) for variable in aggregated(block))
