"""Loaded by Pyomo's command through the ``pyomo.command`` entry point, so that ``pyomo solve --solver=lfgp`` works."""

from .solver import LFGPSolver

LFGPSolver.from_command = True
