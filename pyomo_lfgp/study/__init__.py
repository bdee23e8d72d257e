"""Studies of many solves: scenario sweeps, payoff tables and trade-offs."""

from .batch import sweep
from .frontier import payoff_table, tradeoff
from .scenarios import grid

__all__ = ["grid", "payoff_table", "sweep", "tradeoff"]
