"""Levels averaged over thresholds: the peaks, a posterior for each threshold, the answer."""
