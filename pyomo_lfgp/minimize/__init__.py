"""Minimise one ratio, the largest of several, or a sum, over a region."""
