"""Model formulas, tables of covariates, and the design matrices made from the two."""

from evworkbench.formulas.design import (
    At,
    Design,
    Rows,
    Table,
    by_block,
    covariate_table,
    is_point,
    split_formula,
)
from evworkbench.formulas.regression import quantile_regression

__all__ = [
    "At",
    "Design",
    "Rows",
    "Table",
    "by_block",
    "covariate_table",
    "is_point",
    "quantile_regression",
    "split_formula",
]
