"""Bayesian model averaging over thresholds, and the pooling of sites."""
