"""Intensity-duration-frequency curves, from the duration-dependent GEV."""
