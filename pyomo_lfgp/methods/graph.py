"""The graph of a weighted level's cells, which the search grows and steers by.

A node has one character for each crossing side: ``+`` met, ``-`` missed, ``*`` either. An edge decides one side, and
a node is always divided into both of its children, so the leaves cover the 2^m cells exactly once.

The graph becomes a `networkx.DiGraph` when the report is asked for it, since importing networkx takes longer than
most solves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ..sparse import Array


class CellGraph:
    """`places` maps a term of the search to its character, for the crossing sides that are terms of their own."""

    def __init__(self, crossing: Sequence[str], places: Mapping[int, int]) -> None:
        self.crossing, self.root, self._places = list(crossing), "*" * len(crossing), places
        self.restart()

    def restart(self) -> None:
        self.leaves: dict[str, dict[str, Any]] = {self.root: {"status": "open", "bound": 0.0}}
        self.edges: list[tuple[str, str, str]] = []

    def as_data(self) -> dict[str, Any]:
        """The crossing goals, the leaves with their attributes, and the edges with the goals that they decide."""
        return {"crossing": self.crossing, "leaves": self.leaves, "edges": self.edges}

    def decide(self, node: str, place: int) -> tuple[str, str]:
        """Divide a leaf on one side, into the child where it is met and the child where it is missed."""
        met, missed = (node[:place] + sign + node[place + 1 :] for sign in "+-")
        attributes = self.leaves.pop(node)
        for child in (met, missed):
            self.leaves[child] = dict(attributes)
            self.edges.append((node, child, self.crossing[place]))
        return met, missed

    def can_divide(self, node: str, term: int) -> bool:
        return term in self._places and node[self._places[term]] == "*"

    def divide(self, node: str, term: int) -> tuple[str, str]:
        return self.decide(node, self._places[term])

    def settle(self, node: str, missed: Array, met: Array) -> str:
        """Divide a leaf on each term whose sign the search has proven there, and give the child that goes on."""
        for term in np.flatnonzero(missed | met).tolist():
            if self.can_divide(node, term):
                node = self.divide(node, term)[bool(missed[term])]
        return node

    def narrow(self, boxes: Sequence[tuple[str, Array]]) -> list[str]:
        """Divide each leaf on the signs that its boxes, as (node, ends of p), all share. Gives their new nodes."""
        moved = {}
        for leaf in sorted({node for node, _ in boxes} & self.leaves.keys()):
            ends = np.array([own for node, own in boxes if node == leaf])
            moved[leaf] = self.settle(leaf, ends[:, 0].min(axis=0) > 0, ends[:, 1].max(axis=0) < 0)
        return [moved.get(node, node) for node, _ in boxes]

    def mark(self, leaf: str, status: str, bound: float, **solution: Any) -> None:
        self.leaves[leaf].update(status=status, bound=float(bound), **solution)

    def conclude(
        self, boxes: Iterable[tuple[str, float]], value: float, tolerance: float, signs: str, point: Callable[[], Any]
    ) -> None:
        """Mark every leaf from the (node, bound) of the boxes that a search left, and from the best point's signs."""
        bounds = dict.fromkeys(self.leaves, value)
        for node, bound in boxes:
            for leaf in [node] if node in bounds else [leaf for leaf in bounds if _covers(node, leaf)]:
                bounds[leaf] = min(bounds[leaf], bound)
        for leaf, bound in bounds.items():
            if bound < value - tolerance:
                self.mark(leaf, "open", bound)
            elif _covers(leaf, signs):
                self.mark(leaf, "solved", bound, value=value, point=point())
            else:
                self.mark(leaf, "pruned", bound)


def _covers(node: str, other: str) -> bool:
    return all(own in ("*", sign) for own, sign in zip(node, other, strict=True))
