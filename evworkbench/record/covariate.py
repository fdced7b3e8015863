"""One covariate of an analysis, such as global temperature, and its value at each time."""

import keyword
from dataclasses import dataclass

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
    name : its name in formulas and in ``at``.
    values, stamps : None for time itself.
    file : where it was read from, if anywhere.
    """

    name: str
    values: np.ndarray | None = None
    stamps: Stamps | None = None
    file: str | None = None

    @staticmethod
    def of(data: object, file: str | None = None) -> "Covariate":
        table = pd.DataFrame(labelled(data)) if np.ndim(data) in (1, 2) else pd.DataFrame()  # type: ignore[arg-type]
        if table.shape[1] != 1 or len(table) < 2:
            raise InputError("covariate must be one Series by year or date, a file, or 'time'.")
        name, index = str(table.columns[0]), table.index
        if index.dtype.kind in "iuf" and not index.equals(pd.RangeIndex(len(index))):
            months = np.floor(12 * (index.to_numpy() - 1970) + 1e-3).astype("datetime64[M]")
            index = pd.DatetimeIndex(months.astype("datetime64[s]"))
        usable = (
            name.isidentifier() and not keyword.iskeyword(name) and name not in ("season", "np")
        )
        return Covariate(
            name if usable else "covariate", as_floats(table).ravel(), Stamps.of(index), file
        )

    def along(self, record: Record) -> np.ndarray:
        """Its value for each of a record's: the mean of the year, month or day that holds it."""
        if record.stamps is None and (self.values is None or self.stamps is not None):
            raise InputError(
                "A trend or a dated covariate needs dates, and the data have none. Index them by "
                "date or by 'year'."
            )
        if self.stamps is not None and record.stamps is not None:
            return self.at(record.stamps, record.annual)
        if self.values is None:
            return record.stamps.years  # type: ignore[union-attr]
        found = record.aligned("The covariate, which has no dates,", self.values)
        if np.isnan(found).any():
            raise InputError(f"The covariate is missing {record.when(np.isnan(found).argmax())}.")
        return found

    def at(self, stamps: Stamps, yearly: bool) -> np.ndarray:
        assert self.stamps is not None
        step = np.median(np.diff(np.unique(self.stamps.years)))

        def keys(each: Stamps) -> np.ndarray:
            if yearly or step > 0.2:
                return each.months // 12
            return each.months if step > 1.5 / 366 else each.months // 12 * 366 + each.days

        found = pd.Series(self.values).groupby(keys(self.stamps)).mean().reindex(keys(stamps))
        if (lacking := found.isna().to_numpy()).any():
            years = np.unique(stamps.months[lacking] // 12)
            runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
            listed = [f"{run[0]} to {run[-1]}" if run.size > 1 else f"{run[0]}" for run in runs]
            raise InputError(
                f"The covariate does not cover the record: it lacks values in {', '.join(listed)}. "
                "Extend it, or leave those years out of the data."
            )
        return found.to_numpy()


TIME = Covariate("time")
