"""Least squares: the achievement is Σ w·n². Its root, the Euclidean norm of the √w·n, is what is minimised and held."""

from types import MappingProxyType

from ..algebra.norms import Euclidean
from ..algebra.sparse import Array
from .base import Achievement


class Squares(Achievement):
    measure, norm = "the {}sum of the squared shortfalls", Euclidean()
    lacks = MappingProxyType(dict.fromkeys(("parametric", "cell"), 'is a sum of squares. Use form="exact"'))

    def total(self, penalties: Array) -> float:
        return float(penalties.sum())
