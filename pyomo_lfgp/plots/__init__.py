"""Plots for reports. Each takes ``ax=`` and returns the matplotlib axes. They need the ``plots`` extra."""

from ._attainment import attainment
from ._cells import cells
from ._partition import partition
from ._tradeoff import tradeoff

__all__ = ["attainment", "cells", "partition", "tradeoff"]
