"""Readings that begin or end partway through a record are counted as missing, and warned of."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar

HOURS = pd.date_range("1991", "2002-12-31 23:00", freq="h")
LATE = HOURS.year >= 1999
ALL_HOURS = list(range(24))


def readings(times):
    """Temperatures that peak at noon."""
    noise = np.random.default_rng(0).normal(size=len(times))
    return pd.Series(noise - 3 * np.cos(2 * np.pi * times.hour.to_numpy() / 24), times)


def at_hours(early_hours, late_hours):
    return HOURS[np.where(LATE, HOURS.hour.isin(late_hours), HOURS.hour.isin(early_hours))]


def thinned(times, proportion_missing, seed=1):
    return times[np.random.default_rng(seed).random(len(times)) >= proportion_missing]


def hours_warnings(data):
    warnings = Calendar(Record.of(data)).warnings(stationary=False)
    return [warning for warning in warnings if warning.code == "observation_hours_change"]


@pytest.mark.parametrize("as_nan", [False, True])
@pytest.mark.parametrize("readings_end", [True, False])
@pytest.mark.parametrize(
    ("full", "reduced"),
    [
        ([6, 12, 18], [6, 18]),
        ([6, 12, 18], [12]),
        ([7, 14, 21], [7, 21]),
        ([9, 15], [9]),
        ([0, 6, 12, 18], [6, 12, 18]),
        (ALL_HOURS, list(range(6, 19))),
    ],
)
def test_absent_readings_are_missing_and_dated(full, reduced, readings_end, as_nan):
    times = at_hours(full, reduced) if readings_end else at_hours(reduced, full)
    data = readings(times)
    if as_nan:
        data = data.reindex(at_hours(full, full))
    (warning,) = hours_warnings(data)
    first, last = ("1999-01-01", "2002-12-31") if readings_end else ("1991-01-01", "1998-12-31")
    assert warning.figures == {"first": first, "last": last, "hours": reduced, "full_hours": full}

    record = Record.of(data)
    assert record.per_year() == pytest.approx(365.25 * len(full))
    # Absent readings before the first value or after the last are outside the record.
    n_absent = len(at_hours(full, full)) - len(times)
    assert record.missing == pytest.approx(n_absent, abs=len(full))


def test_a_change_is_found_among_random_gaps_and_stray_readings():
    times = at_hours([6, 12, 18], [6, 18])
    strays = thinned(HOURS[LATE & (HOURS.hour == 12)], 0.97)
    (warning,) = hours_warnings(readings(thinned(times.union(strays), 0.2)))
    error = pd.Timestamp(warning.figures["first"]) - pd.Timestamp("1999")
    assert abs(error.days) < 30


def test_a_change_is_found_in_the_middle_and_when_the_other_hours_move():
    is_absent = HOURS.year.isin([1995, 1996]) & (HOURS.hour == 12)
    (warning,) = hours_warnings(readings(HOURS[HOURS.hour.isin([6, 12, 18]) & ~is_absent]))
    assert (warning.figures["first"], warning.figures["last"]) == ("1995-01-01", "1996-12-31")
    (warning,) = hours_warnings(readings(at_hours([7, 13, 20], [6, 18])))
    assert (warning.figures["full_hours"], warning.figures["hours"]) == ([7, 13, 20], [6, 18])


def test_weekends_stay_pauses_when_trading_hours_change():
    times = at_hours(range(10, 15), range(10, 17))
    record = Record.of(readings(times[times.day_of_week < 5]))
    assert record.per_year() == pytest.approx(7 * 365.25 * 5 / 7)
    assert record.missing == pytest.approx(2 * 8 * 365.25 * 5 / 7, rel=0.01)


@pytest.mark.parametrize("proportion_missing", [0, 0.1, 0.4])
@pytest.mark.parametrize("years", [1, 12])
@pytest.mark.parametrize("hours", [[6, 12, 18], [0, 6, 12, 18], ALL_HOURS])
def test_random_gaps_are_no_change(hours, years, proportion_missing):
    times = at_hours(hours, hours)
    times = thinned(times[times.year < 1991 + years], proportion_missing)
    assert not hours_warnings(readings(times))


@pytest.mark.parametrize(
    "times",
    [
        HOURS[HOURS.year != 1995],
        HOURS[HOURS.month.isin([12, 1, 2])],
        HOURS[~LATE].union(thinned(HOURS[LATE], 0.7)),
        HOURS[HOURS.hour % 6 == 0].tz_localize("UTC").tz_convert("America/New_York").delete(9),
        HOURS[::15].delete(9),
        at_hours([0, 6, 12, 18], [3, 9, 15, 21]),
        at_hours([7], [9]),
    ],
    ids=["gap", "season", "gappy era", "daylight saving", "15 hours", "shift", "daily shift"],
)
def test_other_patterns_are_no_change(times):
    assert not hours_warnings(readings(times))


def test_an_analysis_warns_and_the_advice_removes_the_warning():
    data = readings(at_hours([6, 12, 18], [6, 18]))
    analysis = ev.analyze(data)
    codes = [getattr(warning, "code", None) for warning in analysis.warnings]
    assert "observation_hours_change" in codes
    assert "short_segments" not in codes
    assert analysis.to_dict()["data"]["missing"] == 1461
    assert not hours_warnings(data[:"1998"])
