"""The members by component, and in the order in which a planner would look at them."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ..algebra.sparse import Array, sums
from ..compile.origins import place

CAPACITY, LINK, BALANCE, DEFINITION = range(4)
"""The kinds of member. An inequality, a bound or a target with a figure of its own comes first, and then one with 0, as
in ``made <= size``. An equality is a balance or, with 0, a definition. A lower bound of 0 counts as a definition."""


class Families:
    """`of` has each member's family, and `names` each family's: ``balance``, ``size.ub`` or ``plant[*].cap``."""

    def __init__(self, parts: Iterable[Iterable[str]], kind: Array) -> None:
        numbers: dict[str, int] = {}
        self.of = np.array([numbers.setdefault(name, len(numbers)) for part in parts for name in part], int)
        self.names, self.kind = list(numbers), kind

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.of, minlength=len(self.names))

    def ordered(self, numbers: Array) -> Array:
        """Some members, with each family together: by its first kind, and then the smaller first."""
        family, first = self.of[numbers], np.full(len(self.names), DEFINITION)
        np.minimum.at(first, family, self.kind[numbers])
        return numbers[np.lexsort((family, np.bincount(family, minlength=len(first))[family], first[family]))]

    def totals(self, numbers: Array, amounts: Array) -> dict[str, Any]:
        """The sum of the amounts in each family of some members, in the members' order."""
        found, first = (
            sums(self.of[numbers], amounts, len(self.names)),
            np.unique(self.of[numbers], return_index=True)[1],
        )
        return {self.names[family]: float(found[family]) for family in self.of[numbers[np.sort(first)]].tolist()}

    def counts(self, numbers: Array) -> dict[str, int]:
        return {name: int(count) for name, count in self.totals(self.ordered(numbers), np.ones(len(numbers))).items()}


def component_names(members: Iterable[Any], suffix: str = "") -> list[str]:
    """The family of each of some Pyomo components' members."""
    known: dict[int, str] = {}
    wholes = (member.parent_component() for member in members)
    return [known.get(id(whole)) or known.setdefault(id(whole), place(whole)[0] + suffix) for whole in wholes]


def kinds(lower: Array, upper: Array) -> Array:
    """Those of some linear rows."""
    has_figure = (np.isfinite([lower, upper]) & (np.array([lower, upper]) != 0)).any(axis=0)
    return np.where(lower == upper, np.where(has_figure, BALANCE, DEFINITION), np.where(has_figure, CAPACITY, LINK))
