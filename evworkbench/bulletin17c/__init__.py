"""Flood frequency analysis by Bulletin 17C: a log-Pearson III fitted by expected moments.

Flows are in the user's units in `years`, `peaks`, `model` and `results`. The other modules work
with their base-10 logarithms.
"""
