"""Find a model's components by the names that people write for them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pyomo.core.base.component import ComponentBase
from pyomo.core.base.component_namer import index_repr

from ..errors import suggestion

DECORATION = re.compile(r"""["']|(?<=[\[,])\s+|\s+(?=[\],])""")
"""Quotes, and spaces around an index: ``price['a', 1]`` may stand for ``price[a,1]``."""

ALL_MEMBERS = object()
"""The index of a name that stands for all of an indexed component."""


class Named(NamedTuple):
    """One member of a component, or all of them. `name` is Pyomo's own spelling."""

    name: str
    component: Any
    key: Any

    def members(self) -> list[Named]:
        if self.key is not ALL_MEMBERS:
            return [self]
        return [Named(self.name + index_repr(key), self.component, key) for key in self.component]

    @property
    def item(self) -> Any:
        """The member, or the component if that is scalar or meant as a whole."""
        return self.component if self.key is None or self.key is ALL_MEMBERS else self.get()

    def get(self) -> Any:
        return self.component[self.key]


def find(model: Any, names: Sequence[str]) -> dict[str, Named]:
    """What each name stands for. Names that match nothing, or match only loosely and more than once, are left out.

    ``find_component`` is of no use here: it cannot reach a member of an immutable `Param`, rejects odd characters
    unless they are quoted, and unpickles some spellings of an index, while these names come from spreadsheets.
    """
    if not names:
        return {}
    wanted = {name: _normalised(name) for name in names}
    stems = {key[:i] for key in wanted.values() for i, mark in enumerate(key) if mark == "["}
    candidates = defaultdict(list)
    for component in _components(model):
        candidates[stem := _normalised(component.name)].append(component)
        if component.key is ALL_MEMBERS and stem in stems:
            for member in component.members():
                candidates[_normalised(member.name)].append(member)
    found = {}
    for name, key in wanted.items():
        matches = [item for item in candidates[key] if item.name == name] or candidates[key]
        if len(matches) == 1:
            found[name] = matches[0]
    return found


def as_list(given: Any) -> list[Any]:
    """An argument that is one name or component, or several. An indexed component is one, though it iterates."""
    return [given] if isinstance(given, str | ComponentBase) or not isinstance(given, Iterable) else list(given)


def nearest(model: Any, name: str, kinds: Sequence[type]) -> str:
    """A sentence that suggests a component of one of these kinds in place of an unknown name."""
    components = [named for named in _components(model) if named.component.ctype in kinds]
    known = [member for named in components for member in named.members()] if "[" in name else components
    return suggestion(name, [named.name for named in known])


def _components(model: Any) -> list[Named]:
    return [
        Named(component.name, component, ALL_MEMBERS if component.is_indexed() else None)
        for component in model.model().component_objects(descend_into=True)
    ]


def _normalised(name: str) -> str:
    return DECORATION.sub("", name.strip())
