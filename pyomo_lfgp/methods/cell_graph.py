"""The graph of a weighted level's cells, as plain data.

A node has one character for each crossing side: ``+`` met, ``-`` missed, ``*`` either. An edge decides one side, and
a node is always divided into both of its children, so the leaves cover the 2^m cells exactly once.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple


class CellGraph:
    def __init__(self, crossing: Sequence[str]) -> None:
        self.crossing, self.root = list(crossing), "*" * len(crossing)
        self.leaves: dict[str, dict[str, Any]] = {self.root: {"status": "open", "bound": 0.0}}
        self.edges: list[tuple[str, str, str]] = []

    def mark(self, leaf: str, status: str, bound: float, **solution: Any) -> None:
        self.leaves[leaf] = {"status": status, "bound": float(bound), **solution}

    def divide(self, leaf: str) -> list[str]:
        """Decide a leaf's first open side. Gives the child where that is met, and the child where it is missed."""
        place, data = leaf.index("*"), self.leaves.pop(leaf)
        children = [leaf[:place] + sign + leaf[place + 1 :] for sign in "+-"]
        self.leaves |= dict.fromkeys(children, data)
        self.edges += [(leaf, child, self.crossing[place]) for child in children]
        return children

    def as_data(self, offset: float) -> dict[str, Any]:
        """The graph as a report keeps it, with `offset` added to each bound and value."""
        leaves = {leaf: _shifted(data, offset) for leaf, data in self.leaves.items()}
        return {"crossing": self.crossing, "leaves": leaves, "edges": self.edges}


class CellPath(NamedTuple):
    """A graph that is divided only down to one `cell`. `leaves` are those beside the way there, and then the cell.

    Its nodes' names would take m² characters, so a report spells them out only on request.
    """

    crossing: list[str]
    cell: str
    leaves: list[dict[str, Any]]

    def as_data(self, offset: float) -> dict[str, Any]:
        return self._replace(leaves=[_shifted(data, offset) for data in self.leaves])._asdict()


def _shifted(data: dict[str, Any], offset: float) -> dict[str, Any]:
    return data | {key: data[key] + offset for key in ("bound", "value") if key in data}
