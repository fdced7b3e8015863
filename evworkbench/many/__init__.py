"""Stations and grids: the analysis of each of many series, on this machine or on a cluster."""
