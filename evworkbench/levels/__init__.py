"""Theta joined to a tail: return levels and marginal quantiles."""
