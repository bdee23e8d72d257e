"""What Pyomo sees: the solver, the transformation and the command, with their options and results."""
