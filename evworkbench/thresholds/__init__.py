"""Declustering, and the candidate thresholds of a record with their weights."""
