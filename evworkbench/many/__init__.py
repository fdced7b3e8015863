"""Stations and grids: the analysis of each series, here or on a cluster."""
