"""Read each `SOSConstraint`, and give it binaries and rows. Its members' bounds may be declared, or implied by rows."""

from typing import Any

import numpy as np
import pyomo.core as pyo

from ..algebra.fbbt import fbbt
from ..algebra.ordered_sets import OrderedSets
from ..algebra.polyhedron import Polyhedron
from ..errors import ModelError
from .expressions import Form, Reader, Unreadable
from .forms import label, refusal, to_rows


def read_sets(model: Any, reader: Reader) -> tuple[list[Any], OrderedSets]:
    """The constraints, and their sets. One with no more members than its level has a single window."""
    components = list(model.component_data_objects(pyo.SOSConstraint, active=True))
    members: list[Form] = []
    switches: list[Form] = []
    choices: list[Form] = []
    for component in components:
        variables, level = [own for own, _ in sorted(component.get_items(), key=lambda item: item[1])], component.level
        try:
            members += [reader.read(variable).affine for variable in variables]
        except Unreadable as fault:
            raise refusal(component, fault) from None
        name, count = f"{component.name}.window", max(len(variables) - level + 1, 1)
        windows = [reader.helper(name, 0, 1, whole=True) for _ in range(count)]
        switches += [dict.fromkeys(windows[max(i - level + 1, 0) : i + 1], 1.0) for i in range(len(variables))]
        choices.append(dict.fromkeys(windows, 1.0))
    owner = np.arange(len(components)).repeat([component.num_variables() for component in components])
    owners = [components[i] for i in owner.tolist()]
    rows = to_rows(members, owners), to_rows(switches, owners)
    return components, OrderedSets(*rows, owner, to_rows(choices, components))


def with_sets(polyhedron: Polyhedron, sets: OrderedSets, components: list[Any], variables: list[Any]) -> Polyhedron:
    if not components:
        return polyhedron
    bounds, has_choice = fbbt(polyhedron), np.bincount(sets.choices.row)[sets.owner] > 1
    for side, ends in zip(("lower", "upper"), sets.members.extent(*bounds), strict=True):
        for i in np.flatnonzero(np.isinf(ends) & has_choice)[:1].tolist():
            raise ModelError(
                f"{label(variables[sets.members.col[i] - 1])} is in {label(components[sets.owner[i]])}, and has no "
                f"{side} bound, neither its own nor one that a chain of linear constraints gives it. Give it one."
            )
    return polyhedron.with_rows(sets.choices, 1.0, 1.0).with_rows(sets.rows(*bounds)[0])
