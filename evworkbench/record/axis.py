"""When the values of a record were observed, and everything that follows from that alone."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from evworkbench.errors import InputError
from evworkbench.messages import Diagnostic
from evworkbench.record.sampling import sampling_warnings
from evworkbench.record.stamps import Stamps
from evworkbench.record.timeline import Timeline


@dataclass(frozen=True, eq=False)
class TimeAxis:
    """The times and gaps of a record, without its values.

    Records that were observed at the same times, such as the cells of a grid, share one axis, so
    that whatever it computes is computed once for all of them.

    A *stretch* is a column of the input or a season, and is independent of the other stretches.
    A *segment* is a run of values without a gap inside one stretch. A *slot* is a position on a
    regular grid of time that runs through all the stretches, whether or not it has a value.

    Attributes
    ----------
    starts : ndarray
        Segment s holds the values from ``starts[s]`` up to, but not including, ``starts[s + 1]``.
    stamps : Stamps or None
        The time of each value, if the data have dates.
    timeline : Timeline or None
        The time step and season that the dates show. A list of events has none.
    event_years : float or None
        For a list of events, the length in years of the period of observation.
    stored_slots, stored_spans : ndarray or None
        `slots` and `spans`. They are None for one stretch without gaps, to save memory.
    input_positions : ndarray or None
        The position of each value in the input, counted down the columns. None means 0, 1, 2, ...
    input_shape : tuple of int, or None
        The numbers of rows and columns of the input. None means one column of n rows.
    """

    starts: np.ndarray
    stamps: Stamps | None = None
    timeline: Timeline | None = None
    event_years: float | None = None
    stored_slots: np.ndarray | None = field(default=None, repr=False)
    stored_spans: np.ndarray | None = field(default=None, repr=False)
    input_positions: np.ndarray | None = field(default=None, repr=False)
    input_shape: tuple[int, int] | None = field(default=None, repr=False)
    _year_numbers: dict[float | None, np.ndarray] = field(
        default_factory=dict, init=False, repr=False
    )

    @property
    def n(self) -> int:
        """The number of values."""
        return int(self.starts[-1])

    @property
    def slots(self) -> np.ndarray:
        """The slot of each value."""
        if self.stored_slots is None:
            return np.arange(self.n)
        return self.stored_slots

    @property
    def spans(self) -> np.ndarray:
        """A row for each stretch, with its first slot and the slot after its last."""
        if self.stored_spans is None:
            return np.array([[0, self.n]])
        return self.stored_spans

    @property
    def stretch(self) -> np.ndarray:
        """The stretch of each value."""
        return np.searchsorted(self.spans[:, 0], self.slots, side="right") - 1

    @property
    def column(self) -> np.ndarray:
        """The column of the input that each value came from."""
        if self.input_positions is None or self.input_shape is None:
            return np.zeros(self.n, dtype=int)
        return self.input_positions // self.input_shape[0]

    @cached_property
    def calendar_years(self) -> np.ndarray | None:
        """The year in which each value's year or season began, if the values are a dated series."""
        if self.stamps is None or self.timeline is None:
            return None
        return self.stamps.year_from(self.timeline.first_month)

    def year_numbers(self, per_year: float | None) -> np.ndarray | None:
        """Number the years 0, 1, 2, ... through all the columns, and return each value's number.

        Without dates, each stretch is cut into years of ``per_year`` slots. If that is not known
        either, the result is None.
        """
        if per_year not in self._year_numbers:
            year = self.calendar_years
            if year is None:
                if per_year is None:
                    return None
                year = (self.slots - self.spans[self.stretch, 0]) // per_year
            starts_year = (np.diff(year) != 0) | (np.diff(self.column) != 0)
            self._year_numbers[per_year] = np.append(0, np.cumsum(starts_year))
        return self._year_numbers[per_year]

    @cached_property
    def warnings(self) -> list[Diagnostic]:
        """Warnings about uneven observation, which biases return levels."""
        if self.stamps is None or self.timeline is None:
            return []
        return sampling_warnings(self.stamps, self.timeline)

    def labels(self, index: np.ndarray) -> pd.Index:
        """Return the time stamps of some values or, without dates, their rows in the input."""
        if self.stamps is not None:
            return self.stamps.index[index]
        if self.input_positions is None or self.input_shape is None:
            return pd.Index(index)
        return pd.Index(self.input_positions[index] % self.input_shape[0])

    def aligned(self, name: str, entries: Any) -> np.ndarray:
        """Return each value's entry in an array that was given beside the data.

        The array may have an entry for each cell, each row or each column of the input. ``name``
        is what an error calls it.
        """
        n_rows, n_columns = self.input_shape or (self.n, 1)
        array = np.asarray(entries)
        if array.shape == (n_rows,) and n_columns > 1:
            array = np.tile(array, n_columns)
        elif array.shape == (n_columns,) and n_columns > 1:
            array = np.repeat(array, n_rows)
        elif array.shape not in ((n_rows, n_columns), (n_rows * n_columns,)):
            raise InputError(
                f"{name} has shape {array.shape}, but the data have {n_rows} rows and {n_columns} "
                "column(s). Give one entry for each value of the data."
            )
        array = array.ravel(order="F")
        if self.input_positions is None:
            return array
        return array[self.input_positions]

    def subset(self, index: np.ndarray, spans: np.ndarray | None = None) -> "TimeAxis":
        """Return the axis of some of the values, with gaps in place of the others.

        A list of events has no gaps, and only becomes shorter. ``spans`` replaces the limits of
        the stretches.
        """
        if self.event_years is not None:
            slots = np.arange(index.size)
            spans = None
        else:
            slots = self.slots[index]
            spans = self.spans if spans is None else spans
        return TimeAxis(
            starts=segment_starts(slots),
            stamps=None if self.stamps is None else self.stamps.take(index),
            timeline=self.timeline,
            event_years=self.event_years,
            stored_slots=slots,
            stored_spans=spans,
            input_positions=index if self.input_positions is None else self.input_positions[index],
            input_shape=self.input_shape or (self.n, 1),
        )


def segment_starts(slots: np.ndarray) -> np.ndarray:
    """Return the index at which each run of consecutive slots starts, and the number of slots."""
    after_gaps = np.flatnonzero(np.diff(slots) > 1) + 1
    return np.concatenate(([0], after_gaps, [slots.size]))
