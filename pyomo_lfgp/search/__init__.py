"""Branch and bound over boxes of ratios: a plain tree loop, and the parts that it consults."""
