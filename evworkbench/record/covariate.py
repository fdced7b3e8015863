"""Covariates by year or date, such as global temperature, and their values along a record."""

import keyword
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.record.forms import labelled
from evworkbench.record.numbers import as_floats
from evworkbench.record.record import Record
from evworkbench.record.stamps import Stamps

# These names have a meaning of their own in a formula.
_RESERVED_NAMES = ("season", "np")
# The next three are steps between time stamps, in years.
# A record with a longer step, such as one of annual maxima, is matched to a covariate by year.
_ANNUAL_RECORD_STEP = 0.6
# A covariate with a longer step, such as a quarterly one, is matched by year to any record.
_ANNUAL_COVARIATE_STEP = 0.2
# Otherwise a covariate with a longer step than this, a day and a half, is matched by month.
_MONTHLY_COVARIATE_STEP = 1.5 / 366


@dataclass(frozen=True, eq=False)
class Covariate:
    """A variable that the extremes follow.

    Attributes
    ----------
    name : str
        Its name in formulas and in ``at``, the argument that gives the covariate's value for a
        return level. This is its label, if that is a valid identifier.
    values : ndarray or None
        Its values, or None if the covariate is time itself.
    stamps : Stamps or None
        The year, month or day of each value. Without stamps, there is a value for each row of the
        data.
    file : str or None
        The file that it was read from, if any.
    label : str or None
        What the user called it, which ``at`` may use too.
    """

    name: str
    values: np.ndarray | None = None
    stamps: Stamps | None = None
    file: str | None = None
    label: str | None = None

    @staticmethod
    def of(data: Any, file: str | None = None) -> "Covariate":
        """Validate a user's covariate, which is one series or a table of one column."""
        table = pd.DataFrame()  # Data of any other dimension leave it empty, and are refused below.
        if np.ndim(data) in (1, 2):
            table = pd.DataFrame(labelled(data))
        if table.shape[1] != 1 or len(table) < 2:
            raise InputError("covariate must be one Series by year or date, a file, or 'time'.")
        label = str(table.columns[0])
        name = label
        if not label.isidentifier() or keyword.iskeyword(label) or label in _RESERVED_NAMES:
            name = "covariate"
        return Covariate(name, as_floats(table).ravel(), dates_of(table), file, label)

    def by_name(self, at: Any) -> Any:
        """Return ``at`` with this covariate under its name, if it was given under its label."""
        if isinstance(at, pd.DataFrame):
            return at.rename(columns={self.label: self.name})
        if isinstance(at, pd.Series) and self.label in at.index:
            return at.rename({self.label: self.name})
        if isinstance(at, Mapping):
            return {self.name if key == self.label else key: value for key, value in at.items()}
        return at

    def along(self, record: Record) -> np.ndarray:
        """Return the value of the covariate at each value of a record."""
        if self.values is None:
            return _required_stamps(record).years
        if self.stamps is not None:
            stamps = _required_stamps(record)
            matched = by_date(pd.DataFrame({"value": self.values}), self.stamps, stamps)["value"]
            refuse_lacking("The covariate", matched, stamps.years)
            return matched.to_numpy()
        values = record.aligned("The covariate, which has no dates,", self.values)
        is_missing = np.isnan(values)
        if is_missing.any():
            raise InputError(f"The covariate is missing {record.when(int(is_missing.argmax()))}.")
        return values


TIME = Covariate("time")


def _required_stamps(record: Record) -> Stamps:
    if record.stamps is None:
        raise InputError(
            "A trend or a dated covariate needs dates, and the data have none. Index them by "
            "date or by 'year'."
        )
    return record.stamps


def dates_of(table: pd.DataFrame) -> Stamps | None:
    """Return the dates of a table of covariates, or None if it has none.

    Any numbers in its index other than 0, 1, 2, ... are taken as years, which may have a fraction.
    """
    index = table.index
    if index.dtype.kind in "iuf" and not index.equals(pd.RangeIndex(len(index))):
        # NumPy counts months from January 1970. The small addition keeps 1990.0833 in February,
        # although its fraction is just short of 1/12.
        months = np.floor(12 * (index.to_numpy() - 1970) + 1e-3).astype("datetime64[M]")
        index = pd.DatetimeIndex(months.astype("datetime64[s]"))
    return Stamps.of(index)


def by_date(table: pd.DataFrame, own: Stamps, wanted: Stamps) -> pd.DataFrame:
    """Return a row of a table, whose times are ``own``, for each wanted time.

    The row holds the means over the year, month or day that contains that time. A column that is
    not numeric gives its first entry in that period.
    """
    unit = _matching_unit(own, wanted)
    reductions = {
        name: "mean" if column.dtype.kind in "fiu" else "first" for name, column in table.items()
    }
    by_period = table.groupby(_period_numbers(own, unit)).agg(reductions)
    return by_period.reindex(_period_numbers(wanted, unit))


def _matching_unit(own: Stamps, wanted: Stamps) -> str:
    """Return the period within which a covariate is matched to the times of a record."""
    own_step = _median_step_in_years(own)
    if own_step > _ANNUAL_COVARIATE_STEP or _median_step_in_years(wanted) > _ANNUAL_RECORD_STEP:
        return "year"
    if own_step > _MONTHLY_COVARIATE_STEP:
        return "month"
    return "day"


def _median_step_in_years(stamps: Stamps) -> float:
    steps = np.diff(np.unique(stamps.years))
    return float(np.median(steps)) if steps.size > 0 else 1.0


def _period_numbers(stamps: Stamps, unit: str) -> np.ndarray:
    """Return a number that identifies the year, month or day of each stamp.

    ``stamps.months`` counts from January of the year 0, and ``stamps.days`` from 0 to 365 within
    each year as if it were a leap year. A date therefore has the same number in every calendar.
    """
    years = stamps.months // 12
    if unit == "year":
        return years
    if unit == "month":
        return stamps.months
    return 366 * years + stamps.days


def refuse_lacking(name: str, values: pd.Series, times: np.ndarray) -> None:
    """Raise an InputError that lists the years in which a covariate is missing, if there are any.

    ``times`` holds the decimal year of each value, and ``name`` begins the message.
    """
    years = np.unique(np.floor(times[values.isna().to_numpy()]).astype(int))
    if years.size == 0:
        return
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    listed = [f"{run[0]} to {run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs]
    raise InputError(
        f"{name} does not cover the record: it lacks values in {', '.join(listed)}. "
        "Extend it, or leave those years out of the data."
    )
