"""Estimators of the extremal index, one file per family."""
