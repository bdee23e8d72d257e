"""Refuse, by name, a model or a component that cannot be read."""

from typing import Any

import pyomo.core as pyo
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent
from pyomo.core.kernel.block import IBlock

from ..errors import ModelError
from .forms import label

SUPPORTED = (pyo.Constraint, pyo.Objective, pyo.SOSConstraint, pyo.Block, pyo.Suffix)
PIECEWISE = "PiecewiseLinearFunction"
"""A piecewise function restricts nothing by itself. An untransformed use of it is refused where it stands."""
REFORMULATIONS = {
    "Complementarity": "Apply mpec.simple_disjunction and then gdp.bigm first",
    "Disjunct": "Apply a transformation such as gdp.bigm first",
    "Disjunction": "Apply a transformation such as gdp.bigm first",
    "LogicalConstraint": "Apply core.logical_to_linear first",
}
COMPLEMENTARITY_MARKS = {"_complementarity": "mpec.nl", "_complementarity_type": "mpec.standard_form"}
"""These transformations leave a plain constraint, with the rest of the condition in an attribute for the NL writer."""


def check_model(model: Any, wanted: str = "a ConcreteModel") -> None:
    if isinstance(model, IBlock):
        raise ModelError(
            "This is a pyomo.kernel model, which cannot hold goals and is not supported. Build it with pyomo.environ, "
            "as a ConcreteModel."
        )
    if not isinstance(model, BlockData):
        raise ModelError(f"Expected a Pyomo model or block, but got {type(model).__name__}. Pass {wanted}.")
    if not model.is_constructed():
        raise ModelError(f"Model '{model.name}' is abstract. Call create_instance() and use the result.")


def check_components(model: Any) -> None:
    check_model(model)
    if not model.active:
        raise ModelError(f"Block '{model.name}' is deactivated, so it has nothing to solve. Call its activate() first.")
    for block in model.block_data_objects(active=True):
        for component in block.component_objects(active=True, descend_into=False):
            kind = component.ctype
            if kind is pyo.Constraint:
                _check_complementarity(component)
            elif issubclass(kind, ActiveComponent) and kind not in SUPPORTED and kind.__name__ != PIECEWISE:
                for member in component.values():
                    if member.active:
                        remedy = REFORMULATIONS.get(kind.__name__, "Transform it to linear rows, or deactivate it")
                        raise ModelError(f"{label(member)} is not supported. {remedy}.")


def _check_complementarity(constraint: Any) -> None:
    for mark, transformation in COMPLEMENTARITY_MARKS.items():
        if mark in vars(constraint):
            raise ModelError(
                f"{label(constraint)} is a complementarity condition in the form that {transformation} leaves, which "
                "is not supported. Use mpec.simple_disjunction and then gdp.bigm instead."
            )
