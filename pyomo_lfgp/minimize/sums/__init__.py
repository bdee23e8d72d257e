"""Minimise or cap a sum of ratios: what is learnt before a search, the searches, and limits on rays."""
