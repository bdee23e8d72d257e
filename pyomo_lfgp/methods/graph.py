"""The graph of a weighted level's cells.

A node has one character for each crossing side: ``+`` met, ``-`` missed, ``*`` either. An edge decides one side, and
a node is always divided into both of its children, so the leaves cover the 2^m cells exactly once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np

from ..sparse import Array


class CellGraph:
    """`places` maps a term of the search to its character, for the crossing sides that are terms of their own."""

    def __init__(self, crossing: Sequence[str], places: Mapping[int, int]) -> None:
        self.root, self._places = "*" * len(crossing), places
        self.graph = nx.DiGraph(crossing=list(crossing))
        self.restart()

    def restart(self) -> None:
        self.graph.remove_nodes_from(list(self.graph))
        self.graph.add_node(self.root, status="open", bound=0.0)

    def leaves(self) -> list[str]:
        return [node for node, degree in self.graph.out_degree if not degree]

    def decide(self, node: str, place: int) -> tuple[str, str]:
        """Divide a leaf on one side, into the child where it is met and the child where it is missed."""
        met, missed = (node[:place] + sign + node[place + 1 :] for sign in "+-")
        for child in (met, missed):
            self.graph.add_node(child, **self.graph.nodes[node])
            self.graph.add_edge(node, child, goal=self.graph.graph["crossing"][place])
        self.graph.nodes[node].clear()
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

    def mark(self, node: str, status: str, bound: float, **solution: Any) -> None:
        self.graph.nodes[node].update(status=status, bound=float(bound), **solution)

    def conclude(
        self, boxes: Iterable[tuple[str, float]], value: float, tolerance: float, signs: str, point: Callable[[], Any]
    ) -> None:
        """Mark every leaf from the (node, bound) of the boxes that a search left, and from the best point's signs."""
        bounds = dict.fromkeys(self.leaves(), value)
        for node, bound in boxes:
            for leaf in [node] if node in bounds else nx.descendants(self.graph, node) & bounds.keys():
                bounds[leaf] = min(bounds[leaf], bound)
        for leaf, bound in bounds.items():
            if bound < value - tolerance:
                self.mark(leaf, "open", bound)
            elif all(own in ("*", sign) for own, sign in zip(leaf, signs, strict=True)):
                self.mark(leaf, "solved", bound, value=value, point=point())
            else:
                self.mark(leaf, "pruned", bound)
