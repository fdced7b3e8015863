"""The years of a record: how many values each has, which values share one, and any trend."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from evworkbench.messages import Diagnostic
from evworkbench.record.groups import group_codes
from evworkbench.record.record import Record
from evworkbench.record.serial import is_ranked
from evworkbench.record.stack import Stack
from evworkbench.record.trend import Trend, find_trends

# A cluster-robust covariance needs many independent groups. Years are used if there are enough,
# then stretches (columns or seasons), and otherwise the record is cut into equal blocks.
_MIN_YEARS_AS_GROUPS = 20
_MIN_STRETCHES_AS_GROUPS = 10
_N_LONG_BLOCKS = 40
# The relative difference from the dates' own per_year beyond which a given one draws a warning.
_PER_YEAR_TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Calendar:
    """A record, and its number of values per year if the user gave one.

    A calendar is cheap to build. What depends only on the times is kept by the record's axis, and
    the result of the trend test by the record.
    """

    record: Record
    given_per_year: float | None = None

    @staticmethod
    def of(record: Record, per_year: float | None) -> "Calendar":
        """Return the calendar of a record, after validating ``per_year``."""
        if per_year is None:
            return Calendar(record)
        return Calendar(record, record.per_year(per_year))

    @staticmethod
    def of_stack(stack: Stack, per_year: float | None) -> list["Calendar"]:
        """Return the calendars of records with the same times, and test them for trends at once."""
        calendars = [Calendar.of(record, per_year) for record in stack.records]
        _test_for_trends(stack, calendars[0].given_per_year)
        return calendars

    @property
    def per_year(self) -> float | None:
        """The number of values per year, or None if it is not known."""
        record = self.record
        if self.given_per_year is None and record.timeline is None and not record.events:
            return None
        return record.per_year(self.given_per_year)

    @property
    def years(self) -> np.ndarray | None:
        """The year of each value, numbered 0, 1, 2, ..., or None if it is not known."""
        return self.record.axis.year_numbers(self.given_per_year)

    def groups(self, labels: ArrayLike | None = None) -> tuple[np.ndarray, str]:
        """Return the independent group of each value, and a description such as "48 years".

        ``labels`` are the user's own groups, with one label for each value of the data.
        """
        record = self.record
        years = self.years
        if labels is not None:
            codes = group_codes(record.aligned("groups", labels))
            kind = "given"
        elif years is not None and years[-1] + 1 >= _MIN_YEARS_AS_GROUPS:
            codes = years
            kind = "years"
        elif len(record.spans) >= _MIN_STRETCHES_AS_GROUPS:
            codes = group_codes(record.stretch)
            kind = "stretches"
        else:
            codes = np.arange(record.n) * min(_N_LONG_BLOCKS, record.n) // record.n
            kind = "long blocks"
        return codes, f"{codes.max() + 1} {kind}"

    @property
    def trend(self) -> Trend | None:
        """The record's significant trend, if it has one."""
        _test_for_trends(Stack.of(self.record), self.given_per_year)
        return self.record.trends[self.given_per_year]

    def warnings(self, *, stationary: bool) -> list[Diagnostic]:
        """Return the warnings about the input and, for a stationary fit, about any trend."""
        record = self.record
        warnings = [*record.input_warnings, *self._per_year_warnings(), *record.axis.warnings]
        trend = self.trend if stationary else None
        if trend is not None:
            warnings.append(trend.warning)
        return warnings

    def _per_year_warnings(self) -> list[Diagnostic]:
        """Warn if the given number of values per year contradicts the dates."""
        given = self.given_per_year
        timeline = self.record.timeline
        if given is None or timeline is None:
            return []
        if abs(given / timeline.per_year - 1) <= _PER_YEAR_TOLERANCE:
            return []
        text = (
            f"per_year={given:g} was given, but the time stamps show {timeline.per_year:.4g} "
            "values a year. Leave it out to use theirs."
        )
        return [Diagnostic("per_year_mismatch", text, given=given, per_year=timeline.per_year)]


def _test_for_trends(stack: Stack, per_year: float | None) -> None:
    """Run the trend test on a stack, unless it has been run, and keep each record's result."""
    if all(per_year in record.trends for record in stack.records):
        return
    axis = stack.record.axis
    # Dated columns are replicates of the same years, and undated ones follow each other.
    years = axis.calendar_years
    if years is None:
        years = axis.year_numbers(per_year)
    months = None if axis.stamps is None else axis.stamps.month
    trends = find_trends(stack.values, stack.quantiles, years, months)
    for record, trend in zip(stack.records, trends, strict=True):
        if trend is not None and axis.stamps is None and is_ranked(record.values):
            record.trends[per_year] = None  # the order of a ranked list is not that of time
        else:
            record.trends[per_year] = trend
