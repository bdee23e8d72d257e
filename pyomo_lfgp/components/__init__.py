"""The components that users declare. They hold declarations only; every value is read at each solve."""

from .goal import FractionalGoal
from .level import PriorityLevel

__all__ = ["FractionalGoal", "PriorityLevel"]
