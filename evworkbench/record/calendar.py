"""A record's years: how many values make one, and which values share one."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from evworkbench.record import Record
from evworkbench.record.events import ranked
from evworkbench.record.groups import group_codes
from evworkbench.record.stack import Stack
from evworkbench.record.trend import Trend, find_trends

_LONG_BLOCKS = 40
# Every fit to a record has a calendar of its own, and asks for the trend.
_TRENDS: WeakKeyDictionary[Record, dict[float | None, Trend | None]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Calendar:
    """A record, and the number of values a year if the user gave it."""

    record: Record
    given: float | None = None

    @staticmethod
    def of(record: Record, per_year: float | None) -> "Calendar":
        return Calendar(record, None if per_year is None else record.per_year(per_year))

    def alike(self, stack: Stack) -> list["Calendar"]:
        """Those of records with the same times, which share all that follows from these."""
        calendars = [Calendar(record, self.given) for record in stack.records]
        for calendar, trend in zip(calendars, self._trends(stack), strict=True):
            vars(calendar).update(years=self.years, _time_doubts=self._time_doubts)
            _TRENDS[calendar.record] = {self.given: trend}
        return calendars

    @property
    def per_year(self) -> float | None:
        """None if that cannot be known."""
        timed = self.given is not None or self.record.timeline is not None or self.record.events
        return self.record.per_year(self.given) if timed else None

    @cached_property
    def years(self) -> np.ndarray | None:
        """The year of each value as 0, 1, 2, ..., if that can be known."""
        record = self.record
        if record.stamps is not None and record.timeline is not None:
            year = (record.stamps.months - record.timeline.first_month + 1) // 12
        elif self.given is not None:
            year = (record.slots - record.spans[record.stretch, 0]) // self.given
        else:
            return None
        return np.append(0, np.cumsum((np.diff(year) != 0) | (np.diff(record.column) != 0)))

    def groups(self, given: ArrayLike | None = None) -> tuple[np.ndarray, str]:
        """The independent group of each value, and what the groups are."""
        record, years = self.record, self.years
        if given is not None:
            codes, kind = group_codes(record.aligned("groups", given)), "given"
        elif years is not None and years[-1] >= 19:
            codes, kind = years, "years"
        elif len(record.spans) >= 10:
            codes, kind = group_codes(record.stretch), "stretches"
        else:
            codes, kind = (
                np.arange(record.n) * min(_LONG_BLOCKS, record.n) // record.n,
                "long blocks",
            )
        return codes, f"{codes.max() + 1} {kind}"

    def doubts(self, stationary: bool) -> list[str]:
        """Doubts about the record. For a stationary fit they include any trend."""
        return [*self._time_doubts, *([self.trend.doubt] if stationary and self.trend else [])]

    @cached_property
    def _time_doubts(self) -> list[str]:
        record, doubts = self.record, []
        if self.given and record.timeline and abs(self.given / record.per_year() - 1) > 0.05:
            doubts.append(
                f"per_year={self.given:g} was given, but the time stamps show "
                f"{record.per_year():.4g} values a year. Leave it out to use theirs."
            )
        line = record.timeline
        if record.stamps and line and line.per_year >= 12 and record.n >= 5 * line.per_year:
            counts = np.bincount(record.stamps.month, minlength=12)
            whole = line.days_by_month >= 28
            cover = counts[whole] / line.days_by_month[whole]
            if cover.size and cover.min() < 0.7 * cover.max():
                doubts.append(
                    f"Some months are observed only {cover.min() / cover.max():.0%} as often as "
                    "others, which biases the levels if extremes have a season. Keep the well "
                    "observed months (select_months, --months), or the complete years."
                )
        return doubts

    @property
    def trend(self) -> Trend | None:
        """A clear trend in the record. Dated columns are replicates of the same years."""
        known = _TRENDS.setdefault(self.record, {})
        if self.given not in known:
            (known[self.given],) = self._trends(Stack.of(self.record))
        return known[self.given]

    def _trends(self, stack: Stack) -> list[Trend | None]:
        stamps, line = self.record.stamps, self.record.timeline
        years = (stamps.months - line.first_month + 1) // 12 if stamps and line else self.years
        pairs = zip(find_trends(stack, years), stack.values, strict=True)
        return [None if trend and not stamps and ranked(row) else trend for trend, row in pairs]
