"""The heuristics, cuts, propagators and branching rules that the tree loop consults, one to a file."""
