"""Studies of many solves: scenario sweeps, payoff tables and trade-offs."""

from ..analysis.frontier import tradeoff
from ..analysis.payoff import payoff_table
from .batch import sweep
from .scenarios import grid

__all__ = ["grid", "payoff_table", "sweep", "tradeoff"]
