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


@dataclass(frozen=True, eq=False)
class Covariate:
    """Values by year, month or day; or without dates, one for each row of the data.

    Attributes
    ----------
    name : its name in formulas and in ``at``: its label if that is an identifier.
    values, stamps : None for time itself.
    file : where it was read from, if anywhere.
    label : what the user called it, which ``at`` may use too.
    """

    name: str
    values: np.ndarray | None = None
    stamps: Stamps | None = None
    file: str | None = None
    label: str | None = None

    @staticmethod
    def of(data: object, file: str | None = None) -> "Covariate":
        table = pd.DataFrame(labelled(data)) if np.ndim(data) in (1, 2) else pd.DataFrame()  # type: ignore[arg-type]
        if table.shape[1] != 1 or len(table) < 2:
            raise InputError("covariate must be one Series by year or date, a file, or 'time'.")
        label = str(table.columns[0])
        name = label
        if not label.isidentifier() or keyword.iskeyword(label) or label in ("season", "np"):
            name = "covariate"
        return Covariate(name, as_floats(table).ravel(), dates_of(table), file, label)

    def by_name(self, at: Any) -> Any:
        """``at``, with this covariate under its name if it was given under its label."""
        if isinstance(at, pd.DataFrame):
            return at.rename(columns={self.label: self.name})
        if isinstance(at, pd.Series) and self.label in at.index:
            return at.rename({self.label: self.name})
        if isinstance(at, Mapping):
            return {self.name if key == self.label else key: value for key, value in at.items()}
        return at

    def along(self, record: Record) -> np.ndarray:
        """Its value for each of a record's: the mean of the year, month or day that holds it."""
        if record.stamps is None and (self.values is None or self.stamps is not None):
            raise InputError(
                "A trend or a dated covariate needs dates, and the data have none. Index them by "
                "date or by 'year'."
            )
        if self.stamps is not None and record.stamps is not None:
            table = by_date(pd.DataFrame(self.values), self.stamps, record.stamps)
            refuse_lacking("The covariate", table[0], record.stamps.years)
            return table[0].to_numpy()
        if self.values is None:
            return record.stamps.years  # type: ignore[union-attr]
        found = record.aligned("The covariate, which has no dates,", self.values)
        if np.isnan(found).any():
            raise InputError(f"The covariate is missing {record.when(np.isnan(found).argmax())}.")
        return found


TIME = Covariate("time")


def dates_of(table: pd.DataFrame) -> Stamps | None:
    """Those of a table of covariates. Any numbers but 0, 1, 2, ... in its index are years."""
    index = table.index
    if index.dtype.kind in "iuf" and not index.equals(pd.RangeIndex(len(index))):
        months = np.floor(12 * (index.to_numpy() - 1970) + 1e-3).astype("datetime64[M]")
        index = pd.DatetimeIndex(months.astype("datetime64[s]"))
    return Stamps.of(index)


def by_date(table: pd.DataFrame, own: Stamps, wanted: Stamps) -> pd.DataFrame:
    """A row for each wanted time: the table's mean in the year, month or day that holds it."""
    step, theirs = (_usual_step(each) for each in (own, wanted))

    def keys(each: Stamps) -> np.ndarray:
        if theirs > 0.6 or step > 0.2:
            return each.months // 12
        return each.months if step > 1.5 / 366 else each.months // 12 * 366 + each.days

    how = {name: "mean" if each.dtype.kind in "fiu" else "first" for name, each in table.items()}
    return table.groupby(keys(own)).agg(how).reindex(keys(wanted))


def refuse_lacking(name: str, values: pd.Series, times: np.ndarray) -> None:
    """Name the years in which a covariate is missing."""
    if (years := np.unique(np.floor(times[values.isna().to_numpy()]).astype(int))).size:
        runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
        listed = [f"{run[0]} to {run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs]
        raise InputError(
            f"{name} does not cover the record: it lacks values in {', '.join(listed)}. "
            "Extend it, or leave those years out of the data."
        )


def _usual_step(stamps: Stamps) -> float:
    steps = np.diff(np.unique(stamps.years))
    return float(np.median(steps)) if steps.size else 1.0
