"""Align a user's covariates with the values of a record, or with its blocks."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench.errors import InputError
from evworkbench.formulas.expression import Expression
from evworkbench.formulas.parsing import written_expressions
from evworkbench.record import Data, Record
from evworkbench.record.blocks import Blocks
from evworkbench.record.covariate import by_date, dates_of
from evworkbench.record.forms import labelled
from evworkbench.record.stamps import Stamps

Table: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame | pd.Series


def covariate_table(
    data: Data, record: Record, covariates: Table | None, *formulas: object, sparse: bool = False
) -> pd.DataFrame | None:
    """The covariates of each value of a record, or None if no argument is a formula.

    A record with dates also gets ``time`` in years and, if a formula reads it, ``season``, the
    fraction of the year. The user's own columns of those names take precedence. ``sparse`` is for
    blocks, in which only some of the values need to have covariates.
    """
    texts = [formula for formula in formulas if isinstance(formula, str)]
    if not texts:
        if covariates is not None:
            raise InputError("The covariates are not used. Give a formula such as scale='~ name'.")
        return None
    expressions = _expressions(texts)
    data = labelled(data)
    index = data.index if isinstance(data, pd.Series | pd.DataFrame) else None

    columns = {}
    years = _years(record, index)
    if years is not None:
        columns["time"] = years
        if any("season" in expression.variables for expression in expressions):
            columns["season"] = years % 1

    frame = _as_frame(covariates)
    if index is not None and isinstance(covariates, pd.Series | pd.DataFrame):
        frame = _align_by_label(frame, index, sparse=sparse)
    rows = np.arange(len(frame))
    if frame.shape[1] and data is not record:  # a record's own covariates are in its order
        rows = record.aligned("covariates", rows)
    for name, column in frame.items():
        columns[str(name)] = column.array[rows]

    # A category that is coded as a number must not be averaged over a block.
    table = pd.DataFrame(columns, index=range(record.n))
    categorical = {name for each in expressions for name in each.categorical_variables}
    return table.astype(dict.fromkeys(categorical & set(table), "category"))


def by_block(frame: pd.DataFrame | None, blocks: Blocks) -> pd.DataFrame | None:
    """The covariates of each block: a number's mean, and a category's value in its middle."""
    if frame is None:
        return None
    return pd.DataFrame({name: _block_values(frame[name], blocks) for name in frame})


def _block_values(covariate: pd.Series, blocks: Blocks) -> np.ndarray | pd.Categorical:
    if covariate.dtype.kind in "fiu":
        values = covariate.to_numpy(dtype=float, na_value=np.nan)
        observed = ~np.isnan(values)
        with np.errstate(invalid="ignore"):  # a block with no observed value gets NaN
            return blocks.sums(np.where(observed, values, 0)) / blocks.sums(observed)
    middle = covariate.iloc[(blocks.first + blocks.stop - 1) // 2]
    if covariate.dtype == "category":
        return middle.array.remove_unused_categories()
    return np.asarray(middle)


def _expressions(formulas: list[str]) -> list[Expression]:
    """The covariates and expressions that are written out in any of the formulas."""
    expressions = []
    for formula in formulas:
        try:
            expressions += written_expressions(formula)
        except InputError as error:
            raise InputError(f"The formula {formula!r} cannot be evaluated. {error}") from error
    return expressions


def _years(record: Record, index: pd.Index | None) -> np.ndarray | None:
    """The time of each value in years, from the data's index or else from the record's dates."""
    stamps = None if index is None else Stamps.of(index)
    if stamps:
        return record.aligned("time", stamps.years)
    if record.stamps:
        return record.stamps.years
    return None


def _as_frame(covariates: Table | None) -> pd.DataFrame:
    try:
        return pd.DataFrame(covariates)
    except ValueError:
        raise InputError("covariates must be a table, or a dict of equally long columns.") from None


def _align_by_label(frame: pd.DataFrame, index: pd.Index, *, sparse: bool) -> pd.DataFrame:
    """Match rows by label, or else by date. A frame with no labels is matched by position."""
    if frame.index.equals(index):
        return frame
    named_level = frame.index.name is not None and frame.index.name in index.names
    if index.nlevels > frame.index.nlevels and named_level:
        index = index.get_level_values(frame.index.name)  # as the years of stacked members
    matched = index.to_flat_index().isin(frame.index.to_flat_index())
    has_default_index = frame.index.equals(pd.RangeIndex(len(index)))
    if has_default_index and not matched.all():
        return frame

    has_labels = frame.index.is_unique and matched.any()
    if has_labels and (sparse or matched.all()):
        return frame.reindex(index)
    # Labels that match only in part may be coarser dates, such as the first day of each month.
    data_dates = Stamps.of(index)
    covariate_dates = dates_of(frame) if data_dates else None
    if data_dates and covariate_dates:
        return by_date(frame, covariate_dates, data_dates)
    if has_labels:
        return frame.reindex(index)
    raise InputError(
        "The covariates' index does not match the data's. Give them the same, or index both "
        "by date or by 'year'."
    )
