"""Model formulas, tables of covariates, and the design matrices made from the two.

A formula is a sum of terms, a term is a product of factors, and a factor is a covariate, a number
or an expression such as ``poly(time, 2)``. formulaic expands the terms and codes the categories.
It sees only placeholders, so that it cannot take a covariate's name for part of a formula.

The expressions of a formula that a program passed are Python, and run as Python. Those of a
formula that was read from a file are computed by `interpreter`, which cannot run code.
"""

from evworkbench.formulas.climatology import CLIMATOLOGY, Climatology, is_climatology
from evworkbench.formulas.covariates import Table, by_block, covariate_table
from evworkbench.formulas.design import At, Design, Rows, is_point
from evworkbench.formulas.parsing import split_formula
from evworkbench.formulas.quoting import quote
from evworkbench.formulas.regression import quantile_regression

__all__ = [
    "CLIMATOLOGY",
    "At",
    "Climatology",
    "Design",
    "Rows",
    "Table",
    "by_block",
    "covariate_table",
    "is_climatology",
    "is_point",
    "quantile_regression",
    "quote",
    "split_formula",
]
