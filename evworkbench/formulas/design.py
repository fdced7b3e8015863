"""The design matrix of one parameter, and its rows at other values of the covariates."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias, TypeGuard

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.formulas.formula import Formula, variables_of
from evworkbench.formulas.parsing import INTERCEPT, parse_terms
from evworkbench.record.covariate import refuse_lacking

# The argument ``at`` of a return level: a value for each covariate, as in {"time": 2050}.
At: TypeAlias = Mapping[str, Any] | pd.Series | Literal["climatology"] | None


@dataclass(frozen=True, eq=False)
class Rows:
    """Covariates that change, through a year or over many.

    ``frame`` has a row for each of their values, and ``weights`` holds the time spent at each row.
    """

    frame: pd.DataFrame
    weights: np.ndarray

    def take(self, rows: np.ndarray, factors: np.ndarray | float = 1.0) -> "Rows":
        """Return the rows at some positions, with their weights multiplied by factors."""
        return Rows(self.frame.iloc[rows].reset_index(drop=True), self.weights[rows] * factors)


def is_point(at: object) -> TypeGuard[Mapping[str, Any]]:
    """Whether ``at`` gives one value for each covariate."""
    return isinstance(at, Mapping | pd.Series) and not any(map(np.ndim, dict(at).values()))


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors of one parameter.

    Attributes
    ----------
    matrix : ndarray
        The design matrix minus ``centre``, with the intercept in its first column. A design that
        was read from a file has only two rows: the minimum and maximum of each regressor.
    formula : Formula or None
        What computes the regressors. It is None for a constant parameter.
    centre : ndarray or float
        The origin from which each regressor is measured.
    covariates : DataFrame or None
        The covariates of the rows of ``matrix``, if they are known.
    """

    matrix: np.ndarray
    formula: Formula | None = None
    centre: np.ndarray | float = 0.0
    covariates: pd.DataFrame | None = None

    @staticmethod
    def of(name: str, formula: str | None, frame: pd.DataFrame | None, n: int) -> "Design":
        """The design of the argument ``name`` for n observations, from a user's formula."""
        if formula is None:
            return Design(np.ones((n, 1)))
        if not isinstance(formula, str):
            raise InputError(f"{name} must be a formula such as '~ time', not {formula!r}.")
        if frame is None:
            frame = pd.DataFrame(index=range(n))

        try:
            terms = parse_terms(formula, frame.columns)
            _check_coverage(frame, variables_of(terms))
            fitted, matrix = Formula.fit(terms, frame)
        except InputError as error:
            known = ", ".join(frame.columns) or "none"
            raise InputError(
                f"{name}={formula!r} cannot be evaluated (covariates: {known}). {error}"
            ) from error
        if terms[:1] != (INTERCEPT,):
            raise InputError(f"{name}={formula!r} must be one-sided and keep its intercept.")
        if not _has_full_rank(matrix):
            raise InputError(
                f"The terms of {name}={formula!r} are constant, infinite or collinear. Drop one."
            )
        if matrix.shape[1] == 1:
            return Design(np.ones((n, 1)))
        covariates = frame[sorted(fitted.variables)]
        return Design(np.ascontiguousarray(matrix), fitted, covariates=covariates)

    @property
    def constant(self) -> bool:
        """Whether the intercept is the only regressor."""
        return self.formula is None

    @property
    def variables(self) -> set[str]:
        """The covariates that the formula reads."""
        if self.formula is None:
            return set()
        return set(self.formula.variables)

    def names(self, constant: str, varying: str) -> list[str]:
        """The coefficients' names: ``constant`` alone, or ``varying:column`` for each column."""
        if self.formula is None:
            return [constant]
        return [f"{varying}:{column}" for column in self.formula.column_names]

    def near_zero(self) -> "Design":
        """This design, with each regressor centred if it lies far from zero, as years do."""
        mean = self.matrix.mean(axis=0)
        far_from_zero = np.abs(mean) > 3 * np.ptp(self.matrix, axis=0)
        centre = np.where(far_from_zero, mean, 0)
        centre[0] = 0  # the intercept
        return replace(self, matrix=self.matrix - centre, centre=centre)

    def row(self, at: At | Rows) -> np.ndarray:
        """The regressors at one value of each covariate; for `Rows`, a row of them for each."""
        if isinstance(at, Rows):
            return self._rows(at.frame)
        if self.formula is None:
            return np.ones(1)
        point = dict(at) if is_point(at) else {}
        return self._rows(pd.DataFrame([point]))[0]

    def _rows(self, frame: pd.DataFrame) -> np.ndarray:
        if self.formula is None:
            return np.ones((len(frame), 1))
        if self._column_that_needs_all_rows is not None:
            raise InputError(
                f"The term {self._column_that_needs_all_rows} depends on all the fitted rows, so "
                "it has no value at other covariates. Use center() or scale(), or compute it as a "
                "column of the covariates."
            )
        return self.formula.matrix(frame) - self.centre

    @cached_property
    def _column_that_needs_all_rows(self) -> str | None:
        """The name of a column that changes when a fitted row is computed alone, if there is one.

        ``I(x - x.mean())`` is such a column: it would be zero at any single value of x.
        """
        if self.formula is None or self.covariates is None:
            return None
        if all(factor.kind == "lookup" for factor in self.formula.factors.values()):
            return None
        n = len(self.matrix)
        tolerance = 1e-6 * np.abs(self.matrix + self.centre).max(axis=0)
        # One row could agree by chance, as one at the mean of x would. Three are tried.
        for i in (0, n // 2, n - 1):
            alone = self.formula.matrix(self.covariates.iloc[[i]])[0] - self.centre
            differs = np.abs(alone - self.matrix[i]) > tolerance
            if differs.any():
                return self.formula.column_names[differs.argmax()]
        return None


def _check_coverage(frame: pd.DataFrame, variables: set[str]) -> None:
    """If the rows have times, name the years in which one of these covariates is missing."""
    if "time" not in frame or frame["time"].dtype.kind not in "fiu":
        return
    for name in sorted(variables & set(frame) - {"time"}):
        refuse_lacking(f"The covariate {name}", frame[name], frame["time"].to_numpy())


def _has_full_rank(matrix: np.ndarray) -> bool:
    """Whether the columns are finite and linearly independent, whatever their units."""
    magnitudes = np.abs(matrix).max(axis=0)
    if not np.all(np.isfinite(magnitudes) & (magnitudes > 0)):
        return False
    return bool(np.linalg.matrix_rank(matrix / magnitudes) == matrix.shape[1])
