"""Prices: the rates at which the optimum of a level moves with the ends of its constraints."""
