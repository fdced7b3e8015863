"""Estimators of the extremal index theta, with a folder for each family.

`registry` lists them by name. The formulas in this package share the following notation.

====  ===========================================================
n     the number of observed values
u     the threshold
N     the number of exceedances, which are values strictly above u
q     the exceedance rate N / n
T     a time between two successive exceedances
b     the block size
M     the maximum of a block
F     the empirical distribution function
====  ===========================================================

The letter k is the run length, except in `maxima` and `counting.blocks`, where it is the number of
disjoint blocks, as in the literature. A value, block or segment without an exceedance is *quiet*.
``docs/estimators.md`` gives the references in full.
"""
