"""Plots of plain tables and arrays. Nothing here knows about a model.

Each function draws on the axes that it is given, or on new ones, and returns them. None changes
matplotlib's rcParams.
"""
