"""Likelihood inference for any model: the optimiser, profiles, adjustments and posteriors."""
