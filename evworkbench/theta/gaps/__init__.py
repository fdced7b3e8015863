"""Estimators from the times between exceedances."""
