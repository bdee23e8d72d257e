"""The achievement functions of goal programming, one to a file. No other code asks which one a level has."""

from ..algebra.problem import Level
from ..report import LevelReport
from .base import Achievement
from .count import Count
from .extended import Extended
from .minimax import Minimax
from .squares import Squares
from .weighted import Weighted

METHODS: dict[str, Achievement] = {
    "weighted": Weighted(),
    "minimax": Minimax(),
    "extended": Extended(),
    "squares": Squares(),
    "count": Count(),
}
"""By the value of a level's ``method``."""


def method_of(level: Level | LevelReport) -> Achievement:
    """How a level's goals add up. Beside an objective they are a weighted sum."""
    return METHODS["weighted" if level.objective else level.method].with_alpha(level.alpha)
