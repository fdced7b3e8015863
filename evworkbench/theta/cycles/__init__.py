"""Estimators from the maxima of short cycles."""
