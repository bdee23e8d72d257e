"""Studies of many solves: scenario sweeps, payoff tables and trade-offs."""

from .batch import sweep
from .frontier import tradeoff
from .payoff import payoff_table
from .scenarios import grid

__all__ = ["grid", "payoff_table", "sweep", "tradeoff"]
