"""Studies of many solves: scenario sweeps, payoff tables, trade-offs and equally good plans."""

from ..analysis.alternatives import alternatives
from ..analysis.frontier import tradeoff
from ..analysis.payoff import payoff_table
from .batch import sweep
from .scenarios import grid

__all__ = ["alternatives", "grid", "payoff_table", "sweep", "tradeoff"]
