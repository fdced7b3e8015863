"""Estimators that count clusters, or blocks with an exceedance."""
