"""Covariates: from a formula and a table to the regressors of a parameter."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.record import Data, Record
from evworkbench.record.blocks import Blocks
from evworkbench.record.covariate import by_date, dates_of, refuse_lacking
from evworkbench.record.forms import labelled
from evworkbench.record.stamps import Stamps

At: TypeAlias = Mapping[str, Any] | pd.Series | None
Table: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame | pd.Series
_CATEGORY = r"C\(\s*(\w+)\s*(?:,.*?)?\)"


@dataclass(frozen=True, eq=False)
class Rows:
    """Covariates that change, through a year or over many, and each row's share of the time."""

    frame: pd.DataFrame
    weights: np.ndarray


@dataclass(frozen=True, eq=False)
class Design:
    """The regressors of one parameter, the intercept first, less ``centre``.

    ``spec`` is None for a constant.
    """

    matrix: np.ndarray
    spec: Any = None
    centre: np.ndarray | float = 0.0

    @staticmethod
    def of(name: str, formula: str | None, frame: pd.DataFrame | None, n: int) -> "Design":
        if formula is None:
            return Design(np.ones((n, 1)))
        if not isinstance(formula, str):
            raise InputError(f"{name} must be a formula such as '~ time', not {formula!r}.")
        from formulaic import model_matrix

        if frame is not None and "time" in frame and frame["time"].dtype.kind in "fiu":
            for used in sorted({*frame} & {*re.findall(r"\w+", formula)} - {"time"}):
                refuse_lacking(f"The covariate {used}", frame[used], frame["time"].to_numpy())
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

    @property
    def variables(self) -> set[str]:
        names = () if self.spec is None else self.spec.variables_by_source.get("data", ())
        return set(map(str, names))

    def near_zero(self) -> "Design":
        """With each regressor that lies far from zero, as years do, measured from its mean."""
        mean = self.matrix.mean(axis=0)
        centre = np.where(np.abs(mean) > 3 * np.ptp(self.matrix, axis=0), mean, 0)
        centre[0] = 0
        return Design(self.matrix - centre, self.spec, centre)

    def row(self, at: At | Rows) -> np.ndarray:
        """The regressors at one value of each covariate; for ``Rows``, a row of them for each."""
        if isinstance(at, Rows):
            return np.ones((len(at.frame), 1)) if self.spec is None else self._rows(at.frame)
        if self.spec is None:
            return np.ones(1)
        return self._rows(pd.DataFrame([dict({} if at is None else at)]))[0]

    def _rows(self, frame: pd.DataFrame) -> np.ndarray:
        if absent := sorted(self.variables - set(frame)):
            raise InputError(f"at gives no value of {', '.join(absent)}, which the fit needs.")
        for factor, (_, state) in self.spec.encoder_state.items():
            known, name = list(state.get("categories", ())), re.sub(_CATEGORY, r"\1", factor)
            for value in frame[name].unique().tolist() if known and name in frame else ():
                if value not in known:
                    raise InputError(f"at gives {name}={value!r}, but only {known} were fitted.")
        rows = _evaluate("at", frame, lambda: self.spec.get_model_matrix(frame))
        return rows.to_numpy(dtype=float) - self.centre


def is_point(at: object) -> TypeGuard[Mapping[str, Any]]:
    """Whether ``at`` gives one value for each covariate."""
    return isinstance(at, Mapping | pd.Series) and not any(map(np.ndim, dict(at).values()))


def covariate_table(
    data: Data, record: Record, covariates: Table | None, *formulas: object, sparse: bool = False
) -> pd.DataFrame | None:
    """The covariates of each value of a record, with ``time`` and ``season`` if it has dates.

    ``sparse`` is for blocks, which need only some of their values to have one.
    """
    if not any(isinstance(formula, str) for formula in formulas):
        if covariates is not None:
            raise InputError("The covariates are not used. Give a formula such as scale='~ name'.")
        return None
    data = labelled(data)
    index = data.index if isinstance(data, pd.Series | pd.DataFrame) else None
    try:
        frame = pd.DataFrame(covariates)
    except ValueError:
        raise InputError("covariates must be a table, or a dict of equally long columns.") from None
    if index is not None and isinstance(covariates, pd.Series | pd.DataFrame):
        frame = _by_label(frame, index, sparse)
    rows: Any = np.arange(len(frame))
    if frame.shape[1] and data is not record:  # a record's own covariates are in its order
        rows = record.aligned("covariates", rows)
    columns = {name: column.array[rows] for name, column in frame.items()}
    stamps = None if index is None else Stamps.of(index)
    years = record.stamps.years if record.stamps else None
    years = record.aligned("time", stamps.years) if stamps else years
    text = " ".join(formula for formula in formulas if isinstance(formula, str))
    if years is not None:
        columns = {"time": years} | ({"season": years % 1} if "season" in text else {}) | columns
    categories = re.findall(_CATEGORY, text)
    table = pd.DataFrame(columns, index=range(record.n))
    return table.astype({name: "category" for name in categories if name in table})


def by_block(frame: pd.DataFrame | None, blocks: Blocks) -> pd.DataFrame | None:
    """A number's mean over each block's values; a category's value in the middle of the block."""

    def reduced(covariate: pd.Series) -> np.ndarray | pd.Categorical:
        if covariate.dtype.kind not in "fiu":
            middle = covariate.iloc[(blocks.first + blocks.stop - 1) // 2]
            categorical = covariate.dtype == "category"
            return middle.array.remove_unused_categories() if categorical else np.asarray(middle)
        values = covariate.to_numpy(dtype=float, na_value=np.nan)
        known = ~np.isnan(values)
        with np.errstate(invalid="ignore"):
            return blocks.sums(np.where(known, values, 0)) / blocks.sums(known)

    return None if frame is None else pd.DataFrame({name: reduced(frame[name]) for name in frame})


def split_formula(formula: str, frame: pd.DataFrame) -> tuple[str, str]:
    """The column on the left of "y ~ terms", and the terms with any ``.`` written out."""
    sides = re.fullmatch(r"\s*(?:`([^`]*)`|([^~]*?))\s*~(.*)", formula, re.DOTALL)
    if not sides or (response := sides[1] or sides[2]) not in frame:
        raise InputError(f"The formula {formula!r} must be '<a column of the data> ~ terms'.")
    others = " + ".join(f"`{name}`" for name in frame if name != response) or "1"
    quoted_or_dot = r"""(`[^`]*`|'[^']*'|"[^"]*")|(?<![\w)\]])\.(?!\w)"""
    return response, re.sub(quoted_or_dot, lambda found: found[1] or f"({others})", sides[3])


def _by_label(frame: pd.DataFrame, index: pd.Index, sparse: bool) -> pd.DataFrame:
    """Match rows by label, or else by date. A frame with no labels is matched by position."""
    if frame.index.equals(index):
        return frame
    if index.nlevels > frame.index.nlevels and frame.index.name in {*index.names} - {None}:
        index = index.get_level_values(frame.index.name)  # as the years of stacked members
    known = index.to_flat_index().isin(frame.index.to_flat_index())
    if frame.index.equals(pd.RangeIndex(len(index))) and not known.all():
        return frame
    by_label = frame.index.is_unique and known.any()
    if not (by_label and (sparse or known.all())):
        wanted = Stamps.of(index)
        if wanted and (own := dates_of(frame)):
            return by_date(frame, own, wanted)
    if not by_label:
        raise InputError(
            "The covariates' index does not match the data's. Give them the same, or index both "
            "by date or by 'year'."
        )
    return frame.reindex(index)


def _evaluate(name: str, frame: Any, build: Callable[[], Any]) -> Any:
    from formulaic.errors import FormulaicError

    try:
        return build()
    except (FormulaicError, ValueError, TypeError, SyntaxError) as error:
        known = ", ".join(map(str, frame.columns)) or "none"
        raise InputError(f"{name} cannot be evaluated (covariates: {known}). {error}") from error
