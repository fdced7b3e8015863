"""The validated series. Data are checked here and nowhere after."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from evworkbench import _checks
from evworkbench.errors import InputError
from evworkbench.record.bound import UNBOUNDED, Bound
from evworkbench.record.events import Years, are_events, event_doubts, years_watched
from evworkbench.record.exceedances import Exceedances
from evworkbench.record.forms import labelled
from evworkbench.record.numbers import as_floats
from evworkbench.record.stamps import Stamps
from evworkbench.record.timeline import Timeline, ordered_rows, timeline
from evworkbench.record.transform import Transform

NO_PER_YEAR = (
    "There is no way to know the number of values per year. Pass per_year (--per-year), for "
    "example 365.25 for daily values, or give the series dates. For a list of events, pass "
    "years (--years), the time in which they were gathered."
)


@dataclass(frozen=True, eq=False)
class Record:
    """The observed values of a series in time order, with large meaning extreme.

    A *stretch* is a column or a season, independent of the others. A *segment* is a run of
    values without a gap inside one stretch.

    Attributes
    ----------
    values : the n observed values, negated for a lower tail.
    starts : segment s is ``values[starts[s]:starts[s + 1]]``.
    sign : -1 for a lower tail, else 1. ``sign * values`` is in the user's sign.
    name : the series' name, for labels.
    notes : what was understood or done to the data, in sentences.
    stamps, timeline : the time of each value and what it says, or None without a time index.
    years : for a list of separate events, which has no timeline, the time that was watched.
    bound : the way back to the data's units, if the values were taken to a scale without a limit.
    """

    values: np.ndarray
    starts: np.ndarray
    sign: int = 1
    name: str = "value"
    notes: tuple[str, ...] = ()
    stamps: Stamps | None = None
    timeline: Timeline | None = None
    # Each is None where it would only count 0, 1, 2, ..., which spares long series the memory.
    _slots: np.ndarray | None = field(default=None, repr=False)
    _rows: np.ndarray | None = field(default=None, repr=False)
    _spans: np.ndarray | None = field(default=None, repr=False)
    _shape: tuple[int, int] | None = field(default=None, repr=False)
    years: float | None = None
    bound: Bound = UNBOUNDED

    @staticmethod
    def of(data: Any, tail: str = "upper", *, timed: bool = True, years: Years = None) -> "Record":
        """Validate data. A Record is returned as it is; ``timed=False`` ignores the index."""
        sign = _checks.sign(tail)
        if isinstance(data, Record):
            return data
        data = labelled(data)
        if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
            data = data.iloc[:, 0]
        indexed = isinstance(data, pd.Series | pd.DataFrame)
        table = as_floats(data)
        name = "value" if not isinstance(data, pd.Series) or data.name is None else str(data.name)
        stamps = Stamps.of(data.index) if indexed and timed else None
        return Record.stamped(table, stamps, sign, name, years)

    @staticmethod
    def stamped(
        table: np.ndarray, stamps: Stamps | None, sign: int, name: str, years: Years = None
    ) -> "Record":
        """A record from floats and from stamps that were read already, which many may share."""
        table = table.reshape(len(table), -1)
        _refuse_flat(table)
        return _listed(table, stamps, sign, name, years) or _assemble(table, stamps, sign, name)

    @property
    def n(self) -> int:
        return self.values.size

    @property
    def tail(self) -> str:
        return "upper" if self.sign > 0 else "lower"

    @property
    def transform(self) -> Transform:
        """The map between the data's units and the scale of ``values``."""
        return Transform(self.sign, self.bound)

    @property
    def slots(self) -> np.ndarray:
        """The place of each value on a regular grid that runs through all stretches."""
        return np.arange(self.n) if self._slots is None else self._slots

    @property
    def spans(self) -> np.ndarray:
        """The first slot of each stretch and the one after its last, as rows."""
        return np.array([[0, self.n]]) if self._spans is None else self._spans

    @property
    def stretch(self) -> np.ndarray:
        """The stretch of each value."""
        return np.searchsorted(self.spans[:, 0], self.slots, side="right") - 1

    @property
    def column(self) -> np.ndarray:
        """The column of the input that each value came from."""
        if self._rows is None or self._shape is None:
            return np.zeros(self.n, dtype=int)
        return self._rows // self._shape[0]

    @property
    def missing(self) -> int:
        """The number of slots without a value."""
        return int(np.diff(self.spans).sum()) - self.n

    @property
    def annual(self) -> bool:
        """Whether the stamps show one value a year."""
        return self.timeline is not None and self.timeline.per_year == 1

    @property
    def events(self) -> bool:
        """Whether the values are a list of separate events, and not a series."""
        return self.years is not None

    @property
    def floor(self) -> float:
        """A threshold in the user's sign that all values pass, by half their usual spacing."""
        least = np.unique(self.values)[:11]
        return float(self.sign * (least[0] - np.diff(least).mean() / 2))

    @property
    def warnings(self) -> list[str]:
        """Why clustering may not be measurable on this record, or its events not be separate."""
        if self.years is not None:
            return event_doubts(self.stamps, self.values, self.years)
        if self.annual:
            return [
                "The series has one value a year. If these are annual maxima, theta of the "
                "underlying process cannot be had from them."
            ]
        length = self.n / (self.starts.size - 1)
        if self.starts.size > 2 and length < 10:
            return [
                f"Gaps cut the record into runs of {length:.1f} values on average, so clusters "
                "are cut too. Resample to a longer step, or check that stretches are columns. "
                "If only the days with an event are listed, pass years= (--years) to analyze."
            ]
        return []

    @property
    def facts(self) -> dict[str, object]:
        """What a summary says of the data."""
        facts: dict[str, object] = {"Series": self.name, "Tail": self.tail, "Values": self.n}
        if self.bound:
            facts["Fitted to"] = self.bound.label(self.name)
        if self.starts.size > 2:
            facts["Unbroken segments"] = self.starts.size - 1
        return facts

    def per_year(self, given: float | None = None) -> float:
        """The number of values a year: the one given, else the one the stamps show."""
        if given is not None:
            return _checks.positive("per_year", given)
        if self.years is not None:
            return self.n / self.years
        if self.timeline is None:
            raise InputError(NO_PER_YEAR)
        return self.timeline.per_year

    def labels(self, index: np.ndarray) -> pd.Index:
        """The time stamps of some values, or without dates their rows in the input."""
        if self.stamps is not None:
            return self.stamps.index[index]
        if self._rows is None or self._shape is None:
            return pd.Index(index)
        return pd.Index(self._rows[index] % self._shape[0])

    def label(self, i: int) -> str:
        """The time of one value, or its row, as text."""
        if self.stamps is None:
            column = f" of column {self.column[i]}" if self.column[-1] else ""
            return f"position {self.labels(np.array([i]))[0]}{column}"
        text = self.stamps.label(i)
        return text.removesuffix("-01-01") if self.annual else text

    def when(self, i: int) -> str:
        """The same, to follow a value in a sentence."""
        label = self.label(i)
        return f"{'at' if self.stamps is None else 'in' if label.isdigit() else 'on'} {label}"

    def only(self, kept: np.ndarray, spans: np.ndarray | None = None) -> "Record":
        """The record with a gap wherever ``kept`` is False, and perhaps with other spans."""
        rows = np.flatnonzero(kept)
        slots = np.arange(rows.size) if self.events else self.slots[rows]
        return replace(
            self,
            values=_frozen(self.values[rows]),
            starts=_starts(slots),
            stamps=self.stamps and self.stamps.take(rows),
            _slots=slots,
            _rows=rows if self._rows is None else self._rows[rows],
            _spans=None if self.events else self.spans if spans is None else spans,
            _shape=self._shape or (self.n, 1),
        )

    def aligned(self, name: str, labels: Any) -> np.ndarray:
        """For each value, its entry in an array that was given beside the data."""
        rows, columns = self._shape or (self.n, 1)
        array = np.asarray(labels)
        if array.shape == (rows,) and columns > 1:
            array = np.tile(array, columns)
        elif array.shape == (columns,) and columns > 1:
            array = np.repeat(array, rows)
        elif array.shape not in ((rows, columns), (rows * columns,)):
            raise InputError(
                f"{name} has shape {array.shape}, but the data have {rows} rows and {columns} "
                "column(s). Give one entry for each value of the data."
            )
        array = array.ravel(order="F")
        return array if self._rows is None else array[self._rows]

    def exceedances(
        self, threshold: float | None = None, quantile: float | None = None
    ) -> Exceedances:
        """The values beyond a threshold in the user's sign, or a quantile (0.95 by default)."""
        if threshold is not None and quantile is not None:
            raise InputError("Give threshold or quantile, not both.")
        if threshold is None:
            share = 0.95 if quantile is None else _checks.probability("quantile", quantile)
            level = float(np.quantile(self.values, share))
        else:
            level = self.sign * _checks.number("threshold", threshold)
        index = np.flatnonzero(self.values > level)
        side, mend = ("above", "Lower") if self.sign > 0 else ("below", "Raise")
        if index.size < 2:
            raise InputError(
                f"{'Only one' if index.size else 'No'} value is {side} the threshold "
                f"{self.sign * level:g} (the most extreme is {self.sign * self.values.max():g}), "
                f"and at least two exceedances are needed. {mend} the threshold."
            )
        if index.size == self.n and not self.events:
            raise InputError(
                f"Every value is {side} the threshold {self.sign * level:g}. Pass the whole "
                "series, and a threshold that only its extremes exceed. If these are the peaks of "
                "separate events, pass years= (--years)."
            )
        return Exceedances(level, index, self.starts, self.events)


def _refuse_flat(table: np.ndarray) -> None:
    low, high = np.fmin.reduce(table, axis=None), np.fmax.reduce(table, axis=None)
    if np.isnan(low):
        raise InputError("Every value is missing (NaN), so the data are empty. Check the column.")
    if low == high:
        raise InputError(
            f"The data are constant (every value is {low:g}), so they have no extremes. "
            "Check that this is the right column."
        )


def _listed(
    table: np.ndarray, stamps: Stamps | None, sign: int, name: str, years: Years
) -> Record | None:
    """The record of a list of events, if that is what the data are."""
    if years is None or (years == "auto" and (stamps is None or table.shape[1] > 1)):
        return None
    if table.shape[1] > 1:
        raise InputError("With years=, the data are one list of events. Pass a single column.")
    rows = np.flatnonzero(~np.isnan(table[:, 0]))
    if stamps is not None:
        rows = rows[np.argsort(stamps.seconds[rows], kind="stable")]
        stamps = stamps if np.array_equal(rows, np.arange(len(table))) else stamps.take(rows)
    values, how = sign * table[rows, 0], ""
    if years == "auto":
        assert stamps is not None
        if not are_events(stamps, values):
            return None
        years = years_watched(stamps)
        how = " The dates suggest that length. If you know it, pass years= (--years)."
    years = _checks.positive("years", years)
    note = f"The data were taken as {rows.size:,} separate events in {years:.3g} years.{how}"
    whole = Record(_frozen(values), np.array([0, rows.size]), sign, name, (note,), stamps)
    return replace(whole, years=years, _rows=rows, _shape=table.shape)


def _starts(slots: np.ndarray) -> np.ndarray:
    return np.concatenate(([0], np.flatnonzero(np.diff(slots) > 1) + 1, [slots.size]))


def _assemble(table: np.ndarray, stamps: Stamps | None, sign: int, name: str) -> Record:
    length, columns = table.shape
    missing = np.isnan(table)
    if stamps is None and columns == 1 and not missing.any():
        return Record(_frozen(sign * table[:, 0]), np.array([0, length]), sign, name)

    rows, line = np.arange(length), None
    notes: list[str] = []
    grid, spans = rows, np.array([[0, length]])
    if stamps is not None:
        order, notes = ordered_rows(stamps, table)
        if order is not None:
            rows, stamps, missing = order, stamps.take(order), missing[order]
        seen = ~(missing[:, 0] if columns == 1 else missing.all(axis=1))
        if seen.sum() < 2:
            raise InputError("The data have one time only. Put time down the rows.")
        line = timeline(stamps, seen)
        notes += line.notes
        grid = np.zeros(rows.size, dtype=int)
        grid[seen] = line.slots
        edges = np.array([0, *line.breaks, line.slots.size])
        spans = np.column_stack((line.slots[edges[:-1]], line.slots[edges[1:] - 1] + 1))

    width = spans[-1, 1] + 1  # an empty slot parts one column from the next
    spans = (spans + width * np.arange(columns)[:, None, None]).reshape(-1, 2)
    if columns > 1 or missing.any():
        column, row = np.nonzero(~missing.T)
        grid, rows = grid[row] + width * column, rows[row] + length * column
        stamps = stamps and stamps.take(row)
    values = _frozen(sign * table.ravel(order="F")[rows])
    return Record(
        values,
        _starts(grid),
        sign,
        name,
        tuple(notes),
        stamps,
        line,
        grid,
        rows,
        spans,
        (length, columns),
    )


def _frozen(values: np.ndarray) -> np.ndarray:
    values.flags.writeable = False
    return values
