"""A model and the paper's subproblems as frozen arrays, in the user's units."""
