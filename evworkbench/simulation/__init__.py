"""Processes with known theta, and Monte Carlo studies."""
