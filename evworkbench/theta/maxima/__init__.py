"""Estimators from the maxima of blocks."""
