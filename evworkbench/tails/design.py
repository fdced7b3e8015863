"""Covariates: from a formula and a table to the regressors of a parameter."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.record import Data, Record
from evworkbench.record.stamps import Stamps

At: TypeAlias = Mapping[str, Any] | pd.Series | None
Table: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame | pd.Series
_CATEGORY = r"C\(\s*(\w+)\s*(?:,.*?)?\)"


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors of one parameter, the intercept first. ``spec`` is None for a constant."""

    matrix: np.ndarray
    spec: Any = None

    @staticmethod
    def of(name: str, formula: str | None, frame: pd.DataFrame | None, n: int) -> "Design":
        if formula is None:
            return Design(np.ones((n, 1)))
        if not isinstance(formula, str):
            raise InputError(f"{name} must be a formula such as '~ time', not {formula!r}.")
        from formulaic import model_matrix

        matrix = _evaluate(
            name, frame, lambda: model_matrix(formula, frame, context={}, na_action="raise")
        )
        if not hasattr(matrix, "columns") or list(matrix.columns[:1]) != ["Intercept"]:
            raise InputError(f"{name}={formula!r} must be one-sided and keep its intercept.")
        values = matrix.to_numpy(dtype=float)
        sizes = np.abs(values).max(axis=0)
        if not np.all(np.isfinite(sizes) & (sizes > 0)) or (
            np.linalg.matrix_rank(values / sizes) < values.shape[1]
        ):
            raise InputError(
                f"The terms of {name}={formula!r} are constant, infinite or collinear. Drop one."
            )
        return Design(np.ascontiguousarray(values), matrix.model_spec if len(sizes) > 1 else None)

    @property
    def constant(self) -> bool:
        return self.spec is None

    def names(self, constant: str, varying: str) -> list[str]:
        if self.spec is None:
            return [constant]
        return [f"{varying}:{column}" for column in self.spec.column_names]

    def row(self, at: At) -> np.ndarray:
        """The regressors at one value of each covariate."""
        if self.spec is None:
            return np.ones(1)
        if not isinstance(at, Mapping | pd.Series) or any(
            np.ndim(value) for value in dict(at).values()
        ):
            raise InputError(
                f"This fit has covariates ({self.spec.formula}). Say where to evaluate it, with "
                "one value for each: for example at={'time': 2030}."
            )
        frame = pd.DataFrame([dict(at)])
        for factor, (_, state) in self.spec.encoder_state.items():
            known, name = list(state.get("categories", ())), re.sub(_CATEGORY, r"\1", factor)
            if known and name in at and at[name] not in known:
                raise InputError(f"at gives {name}={at[name]!r}, but only {known} were fitted.")
        row = _evaluate("at", frame, lambda: self.spec.get_model_matrix(frame))
        return row.to_numpy(dtype=float)[0]


def covariate_table(
    data: Data, record: Record, covariates: Table | None, *formulas: str | None
) -> pd.DataFrame | None:
    """The covariates of each value of a record, with ``time`` in years if it has dates."""
    if all(formula is None for formula in formulas):
        if covariates is not None:
            raise InputError("The covariates are not used. Give a formula such as scale='~ name'.")
        return None
    index = data.index if isinstance(data, pd.Series | pd.DataFrame) else None
    try:
        frame = pd.DataFrame(covariates)
    except ValueError:
        raise InputError("covariates must be a table, or a dict of equally long columns.") from None
    if index is not None and isinstance(covariates, pd.Series | pd.DataFrame):
        frame = _by_label(frame, index)
    rows: Any = record.aligned("covariates", np.arange(len(frame))) if frame.shape[1] else []
    columns = {name: column.array[rows] for name, column in frame.items()}
    stamps = None if index is None else Stamps.of(index)
    if stamps is not None:
        columns.setdefault("time", record.aligned("time", stamps.years))
    elif record.stamps is not None:
        columns.setdefault("time", record.stamps.years)
    categories = re.findall(_CATEGORY, " ".join(map(str, formulas)))
    table = pd.DataFrame(columns, index=range(record.n))
    return table.astype({name: "category" for name in categories if name in table})


def split_formula(formula: str, frame: pd.DataFrame) -> tuple[str, str]:
    """The column on the left of "y ~ terms", and the terms with any ``.`` written out."""
    sides = re.fullmatch(r"\s*(?:`([^`]*)`|([^~]*?))\s*~(.*)", formula, re.DOTALL)
    if not sides or (response := sides[1] or sides[2]) not in frame:
        raise InputError(f"The formula {formula!r} must be '<a column of the data> ~ terms'.")
    others = " + ".join(f"`{name}`" for name in frame if name != response) or "1"
    quoted_or_dot = r"""(`[^`]*`|'[^']*'|"[^"]*")|(?<![\w)\]])\.(?!\w)"""
    return response, re.sub(quoted_or_dot, lambda found: found[1] or f"({others})", sides[3])


def _by_label(frame: pd.DataFrame, index: pd.Index) -> pd.DataFrame:
    """Match rows by label. A frame with no labels of its own is matched by position."""
    unlabelled = frame.index.equals(pd.RangeIndex(len(index)))
    if frame.index.equals(index) or (unlabelled and not index.isin(frame.index).all()):
        return frame
    if not frame.index.is_unique or not index.isin(frame.index).any():
        raise InputError("The covariates' index does not match the data's. Give them the same.")
    return frame.reindex(index)


def _evaluate(name: str, frame: Any, build: Callable[[], Any]) -> Any:
    from formulaic.errors import FormulaicError

    try:
        return build()
    except (FormulaicError, ValueError, TypeError, SyntaxError) as error:
        known = ", ".join(map(str, frame.columns)) or "none"
        raise InputError(f"{name} cannot be evaluated (covariates: {known}). {error}") from error
