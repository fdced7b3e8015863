"""The validated series. Data are checked when a record is built, and nowhere after."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from evworkbench import _checks
from evworkbench.errors import FitError, InputError
from evworkbench.messages import Diagnostic
from evworkbench.record.assembly import assemble
from evworkbench.record.axis import TimeAxis
from evworkbench.record.event_threshold import THRESHOLD_CHANGE_CODE
from evworkbench.record.events import Years, event_warnings
from evworkbench.record.exceedances import Exceedances
from evworkbench.record.forms import labelled
from evworkbench.record.numbers import as_floats
from evworkbench.record.order import quantiles_of_sorted
from evworkbench.record.stamps import Stamps
from evworkbench.record.stated_years import StatedYears, stated_years
from evworkbench.record.timeline import Timeline
from evworkbench.record.transform import Transform
from evworkbench.record.trend import Trend

NO_PER_YEAR = (
    "There is no way to know the number of values per year. Pass per_year (--per-year), for "
    "example 365.25 for daily values, or give the series dates. For a list of events, pass "
    "years (--years), the length of the period of observation."
)
_DEFAULT_QUANTILE = 0.95
# Segments that are shorter than this on average cut too many clusters.
_MIN_MEAN_SEGMENT_LENGTH = 10
# The number of spacings that are averaged to place a threshold just below the smallest value.
_SPACINGS_AT_LOWER_END = 10


@dataclass(frozen=True, eq=False)
class Record:
    """The observed values of a series in time order, on a scale where large means extreme.

    Attributes
    ----------
    values : ndarray
        The n observed values on the model scale. Missing values are left out.
    axis : TimeAxis
        Their times and gaps. Its docstring defines stretches, segments and slots.
    transform : Transform
        The map between the data's units and the model scale.
    name : str
        The name of the series, for labels.
    notes : tuple of Diagnostic
        How the data were interpreted, and what was done to them.
    input_warnings : tuple of Diagnostic
        Faults of the input that bear on return levels. `Calendar.warnings` passes them on.
    trends : dict
        The results of the trend test so far, by the ``per_year`` that was given. Every model of
        a record asks for the test, so `Calendar` runs it once and keeps the result here.
    """

    values: np.ndarray
    axis: TimeAxis
    transform: Transform = field(default_factory=Transform)
    name: str = "value"
    notes: tuple[Diagnostic, ...] = ()
    input_warnings: tuple[Diagnostic, ...] = ()
    trends: dict[float | None, Trend | None] = field(default_factory=dict, init=False, repr=False)

    @staticmethod
    def of(data: Any, tail: str = "upper", *, timed: bool = True, years: Years = None) -> "Record":
        """Validate a user's data in any supported form. A Record is returned as it is.

        With ``timed=False`` the index is ignored. With ``years`` the data are a list of events,
        or may be one if it is "auto", which also takes the years that their file states.
        """
        transform = Transform(_checks.sign(tail))
        if isinstance(data, Record):
            return data
        data = labelled(data)
        if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
            data = data.iloc[:, 0]
        table = as_floats(data)
        name = "value"
        if isinstance(data, pd.Series) and data.name is not None:
            name = str(data.name)
        stamps = None
        if timed and isinstance(data, pd.Series | pd.DataFrame):
            stamps = Stamps.of(data.index)
        stated = stated_years(data) if years == "auto" else StatedYears()
        record = Record.stamped(table, stamps, transform.sign, name, stated.years or years)
        return replace(record, input_warnings=(*record.input_warnings, *stated.warnings))

    @staticmethod
    def stamped(
        table: np.ndarray, stamps: Stamps | None, sign: int, name: str, years: Years = None
    ) -> "Record":
        """Build a record from floats and parsed time stamps, which many series may share."""
        table = table.reshape(len(table), -1)
        _require_variation(table)
        transform = Transform(sign)
        values, axis, notes, warnings = assemble(table, stamps, transform, years)
        return Record(_read_only(values), axis, transform, name, notes, warnings)

    @staticmethod
    def undated(
        values: np.ndarray, sign: int = 1, name: str = "value", *, starts: np.ndarray | None = None
    ) -> "Record":
        """Wrap values that are on the model scale already, such as the maxima of another record.

        They are not validated, and form one segment unless ``starts`` is given.
        """
        if starts is None:
            starts = np.array([0, values.size])
        return Record(values, TimeAxis(starts), Transform(sign), name)

    def with_bound(self, bound: float, offset: float = 0.0) -> "Record":
        """Return the record on the logarithmic scale of a bound that no value crosses."""
        transform = Transform(self.transform.sign, bound, offset)
        values = transform.observations_to_model(self.transform.to_data(self.values))
        return replace(self, values=values, transform=transform)

    def only(self, kept: np.ndarray, spans: np.ndarray | None = None) -> "Record":
        """Return the record with a gap wherever ``kept`` is False, and optionally new spans."""
        index = np.flatnonzero(kept)
        axis = self.axis.subset(index, spans)
        return replace(self, values=_read_only(self.values[index]), axis=axis)

    # The values

    @property
    def n(self) -> int:
        """The number of observed values."""
        return self.values.size

    @property
    def tail(self) -> str:
        """The tail of the data that is analysed, "upper" or "lower"."""
        return self.transform.tail

    @property
    def sign(self) -> int:
        """The sign of the transform: 1 for the upper tail and -1 for the lower."""
        return self.transform.sign

    @cached_property
    def sorted_values(self) -> np.ndarray:
        """The values in increasing order."""
        return _read_only(np.sort(self.values))

    def quantiles(self, probabilities: ArrayLike) -> np.ndarray:
        """Return sample quantiles on the model scale. The values are sorted only once."""
        return quantiles_of_sorted(self.sorted_values, probabilities)

    @property
    def threshold_below_all(self) -> float:
        """A threshold on the model scale, half a typical spacing below the smallest value."""
        smallest = np.unique(self.values)[: _SPACINGS_AT_LOWER_END + 1]
        return float(smallest[0] - np.diff(smallest).mean() / 2)

    def exceedances(
        self, threshold: float | None = None, quantile: float | None = None
    ) -> Exceedances:
        """Return the exceedances of a threshold on the parameter scale, or of a sample quantile.

        The default is the 0.95 quantile.
        """
        if threshold is not None and quantile is not None:
            raise InputError("Give threshold or quantile, not both.")
        if threshold is not None:
            level = self.transform.parameter_to_model(_checks.number("threshold", threshold))
        else:
            quantile = _DEFAULT_QUANTILE if quantile is None else quantile
            level = float(np.quantile(self.values, _checks.probability("quantile", quantile)))
        index = np.flatnonzero(self.values > level)
        self._check_exceedance_count(index.size, level)
        self._check_list_is_complete(level)
        return Exceedances(level, index, self.starts, is_event_list=self.events)

    def _check_exceedance_count(self, count: int, level: float) -> None:
        """Refuse a threshold that almost no value exceeds, or that a whole series exceeds."""
        threshold = self.transform.model_to_parameter(level)
        side = "above" if self.tail == "upper" else "below"
        if count < 2:
            how_many = "Only one" if count else "No"
            most_extreme = self.transform.model_to_parameter(self.values.max())
            remedy = "Lower" if self.tail == "upper" else "Raise"
            raise FitError(
                f"{how_many} value is {side} the threshold {threshold:g} (the most extreme is "
                f"{most_extreme:g}), and at least two exceedances are needed. {remedy} the "
                "threshold."
            )
        if count == self.n and not self.events:
            raise FitError(
                f"Every value is {side} the threshold {threshold:g}. Pass the whole series, and a "
                "threshold that only its extremes exceed. If these are the peaks of separate "
                "events, pass years= (--years)."
            )

    def _check_list_is_complete(self, level: float) -> None:
        """Refuse a threshold among the small events that were left out of a list."""
        for warning in self.input_warnings:
            if warning.code != THRESHOLD_CHANGE_CODE:
                continue
            complete_above = self.transform.to_model(warning.figures["threshold"])
            if level < min(complete_above, self.threshold_below_all):
                raise InputError(
                    f"{warning} A threshold of {self.transform.to_data(level):g} needs those "
                    f"events. Use {warning.figures['threshold']:g}, or a more extreme threshold."
                )

    # The times

    @property
    def starts(self) -> np.ndarray:
        """The boundaries of the segments: segment s is ``values[starts[s]:starts[s + 1]]``."""
        return self.axis.starts

    @property
    def n_segments(self) -> int:
        """The number of unbroken runs of values."""
        return self.starts.size - 1

    @property
    def has_gaps(self) -> bool:
        """Whether missing values, or the ends of stretches, break the record into segments."""
        return self.n_segments > 1

    @property
    def stamps(self) -> Stamps | None:
        """The time of each value, or None without dates."""
        return self.axis.stamps

    @property
    def timeline(self) -> Timeline | None:
        """The time step and the season, or None without dates and for a list of events."""
        return self.axis.timeline

    @property
    def years(self) -> float | None:
        """The length of the period of observation of a list of events, or None for a series."""
        return self.axis.event_years

    @property
    def slots(self) -> np.ndarray:
        """The position of each value on a regular grid that runs through all the stretches."""
        return self.axis.slots

    @property
    def spans(self) -> np.ndarray:
        """A row for each stretch, with its first slot and the slot after its last."""
        return self.axis.spans

    @property
    def stretch(self) -> np.ndarray:
        """The stretch of each value."""
        return self.axis.stretch

    @property
    def column(self) -> np.ndarray:
        """The column of the input that each value came from."""
        return self.axis.column

    @property
    def missing(self) -> int:
        """The number of slots without a value."""
        return int(np.diff(self.spans).sum()) - self.n

    @property
    def annual(self) -> bool:
        """Whether the dates show one value a year."""
        return self.timeline is not None and self.timeline.per_year == 1

    @property
    def events(self) -> bool:
        """Whether the values are a list of separate events, as opposed to a regular series."""
        return self.years is not None

    def per_year(self, given: float | None = None) -> float:
        """Return the number of values per year: the one given, or else that of the dates."""
        if given is not None:
            return _checks.positive("per_year", given)
        if self.years is not None:
            return self.n / self.years
        if self.timeline is None:
            raise InputError(NO_PER_YEAR)
        return self.timeline.per_year

    def aligned(self, name: str, entries: Any) -> np.ndarray:
        """Return each value's entry in an array, called ``name``, given beside the data."""
        return self.axis.aligned(name, entries)

    # Descriptions

    def labels(self, index: np.ndarray) -> pd.Index:
        """Return the time stamps of some values or, without dates, their rows in the input."""
        return self.axis.labels(index)

    def label(self, i: int) -> str:
        """Return the time of value i, or its position in the input, as text."""
        if self.stamps is None:
            position = f"position {self.labels(np.array([i]))[0]}"
            column = self.column
            if column[-1] > 0:
                return f"{position} of column {column[i]}"
            return position
        if self.annual:
            return self.stamps.label(i).removesuffix("-01-01")
        return self.stamps.label(i)

    def when(self, i: int) -> str:
        """Return the label of value i with its preposition, such as "in 1953"."""
        label = self.label(i)
        if self.stamps is None:
            return f"at {label}"
        if label.isdigit():
            return f"in {label}"
        return f"on {label}"

    @property
    def facts(self) -> dict[str, object]:
        """The lines of a summary that describe the data."""
        facts: dict[str, object] = {"Series": self.name, "Tail": self.tail, "Values": self.n}
        if self.transform.bounded:
            facts["Fitted to"] = self.transform.label(self.name)
        if self.has_gaps:
            facts["Unbroken segments"] = self.n_segments
        return facts

    @property
    def warnings(self) -> list[Diagnostic]:
        """Reasons why clustering cannot be measured, or why a list of events may be faulty."""
        if self.years is not None:
            return event_warnings(self.stamps, self.values, self.years)
        if self.annual:
            text = (
                "The series has one value a year. If these are annual maxima, theta of the "
                "underlying process cannot be estimated from them."
            )
            return [Diagnostic("annual_values", text)]
        if self.timeline is not None and self.timeline.warnings:
            return []  # the gaps are absent hours, and resampling would only hide their bias
        mean_length = self.n / self.n_segments
        if self.has_gaps and mean_length < _MIN_MEAN_SEGMENT_LENGTH:
            text = (
                f"Gaps cut the record into runs of {mean_length:.1f} values on average, so "
                "clusters are cut too. Resample to a longer step, or check that stretches are "
                "columns. If only the days with an event are listed, pass years= (--years) to "
                "analyze."
            )
            return [Diagnostic("short_segments", text, mean_length=mean_length)]
        return []


def _require_variation(table: np.ndarray) -> None:
    """Refuse data that are all missing or all equal."""
    smallest = np.fmin.reduce(table, axis=None)
    largest = np.fmax.reduce(table, axis=None)
    if np.isnan(smallest):
        raise FitError("Every value is missing (NaN), so the data are empty. Check the column.")
    if smallest == largest:
        raise FitError(
            f"The data are constant (every value is {smallest:g}), so they have no extremes. "
            "Check that this is the right column."
        )


def _read_only(values: np.ndarray) -> np.ndarray:
    """Protect an array that many results share."""
    values.flags.writeable = False
    return values
