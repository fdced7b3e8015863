"""Checking that the columns of a table are replicates of one series, and not different stations.

The members of an ensemble and the gauges of a network both come as columns that cover the same
years. Only their labels and their values can tell them apart.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic, note
from evworkbench.record.forms import labelled
from evworkbench.record.record import Record

# For example "member", "run_3", "winter 1990", or a CMIP label such as "r1i1p1f1".
_REPLICATE_LABEL = re.compile(
    r"(?i)(member|mem|ens|ensemble|ensemble_member|number|reali[sz]ation|replicate|run|sim"
    r"|simulation|stretch|season|winter|summer|year)s?(_id|[ _.-]?\d+)?|r\d+i\d+p\d+(f\d+)?"
)
_STATION_AXIS = re.compile(r"(?i)(station|site|gauge|gage|location|lat|latitude|lon|longitude)s?")
# Undated columns that are no longer than this are seasons, such as one winter each.
_MAX_SEASON_YEARS = 2
# The significance level at which the columns' annual extremes are said to differ.
_ALPHA = 0.001
_USE_MANY = "For different stations, use analyze_many, or pass one column."
_DECLARE_MEMBERS = (
    "If they are replicates of one series, such as the members of an ensemble, say so with "
    "table.rename_axis(columns='member'), or name that dimension of a DataArray 'member'."
)


def check_columns(data: Any, record: Record, per_year: float | None) -> Record:
    """Return the record of a user's data, with a diagnostic if it pools parallel columns.

    An InputError is raised if the columns are evidently different stations. Columns that are
    unlabelled, or labelled as replicates, are never refused.
    """
    n_columns = np.unique(record.column).size
    years = _parallel_years(record, per_year) if n_columns > 1 else None
    if years is None:
        return record
    table = labelled(data)
    labels = table.columns if isinstance(table, pd.DataFrame) else pd.RangeIndex(n_columns)
    differ = _extremes_differ(record, years)
    pooled = f"The {n_columns} columns were pooled as independent replicates of one series"

    if _STATION_AXIS.fullmatch(str(labels.name).removesuffix("_id")):
        raise InputError(
            f"The data hold {n_columns} series, one for each {labels.name!r}, and analyze would "
            f"merge them into one record. {_USE_MANY} {_DECLARE_MEMBERS}"
        )
    if _are_replicate_labels(labels):
        if not differ:
            pooled_note = note("columns_pooled", f"{pooled}. {_USE_MANY}", columns=n_columns)
            return replace(record, notes=(*record.notes, pooled_note))
        text = f"{pooled}, but their annual extremes differ significantly. {_USE_MANY}"
        warning = Diagnostic("columns_differ", text, columns=n_columns)
    elif differ:
        raise InputError(
            f"The {n_columns} columns, such as {labels[0]!r} and {labels[1]!r}, look like "
            "different stations: their annual extremes differ significantly. analyze would merge "
            f"them into one record. {_USE_MANY} {_DECLARE_MEMBERS}"
        )
    else:
        text = f"{pooled}. {_USE_MANY} {_DECLARE_MEMBERS}"
        warning = Diagnostic("columns_may_be_stations", text, columns=n_columns)
    return replace(record, input_warnings=(*record.input_warnings, warning))


def _parallel_years(record: Record, per_year: float | None) -> np.ndarray | None:
    """Return the year number of each value if the columns may cover the same years, else None."""
    years = record.axis.year_numbers(per_year)
    if years is None:
        return None
    if record.stamps is not None:
        share_times = np.unique(record.stamps.seconds).size < record.n
        return years if share_times else None
    years_per_column = (years[-1] + 1) / np.unique(record.column).size
    return years if years_per_column > _MAX_SEASON_YEARS else None


def _are_replicate_labels(labels: pd.Index) -> bool:
    """Return whether the labels are consecutive numbers, or name members, runs or seasons."""
    if _REPLICATE_LABEL.fullmatch(str(labels.name)):
        return True
    texts = [str(label) for label in labels]
    if all(text.isdecimal() for text in texts):
        numbers = [int(text) for text in texts]
        return bool(np.all(np.diff(numbers) == 1))
    return all(_REPLICATE_LABEL.fullmatch(text) for text in texts)


def _extremes_differ(record: Record, years: np.ndarray) -> bool:
    """Compare the annual maxima of the columns by the Kruskal-Wallis test."""
    from scipy import stats  # slow to import, and needed only for tables

    year_starts = np.flatnonzero(np.diff(years, prepend=-1))
    maxima = np.maximum.reduceat(record.values, year_starts)
    if np.ptp(maxima) == 0:
        return False
    column = record.column[year_starts]
    samples = [maxima[column == each] for each in np.unique(column)]
    return bool(stats.kruskal(*samples).pvalue < _ALPHA)
