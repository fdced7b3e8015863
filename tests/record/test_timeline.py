"""The time step, the gaps and the season that a record infers from its time stamps."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.record import Record


def series(index):
    return pd.Series(np.random.default_rng(1).gumbel(size=len(index)), index)


def n_segments(record):
    return record.starts.size - 1


DAYS = pd.date_range("1980", "2009-12-31")


@pytest.mark.parametrize(
    ("index", "per_year"),
    [
        (DAYS, 365.25),
        (DAYS.date, 365.25),
        (DAYS.to_period("D"), 365.25),
        (pd.date_range("2000", "2003", tz="America/New_York"), 365.25),
        (pd.date_range("2000", "2002", freq="h", tz="Europe/London"), 8766),
        (pd.date_range("1971", periods=2894, freq="15h"), 584.4),
        (pd.date_range("2000", periods=3000, freq="745min"), 706),
        (pd.date_range("2000", periods=300, freq="W"), 52.18),
        (pd.date_range("2000", periods=300, freq="ME"), 12),
        (pd.date_range("1900", periods=80, freq="YS"), 1),
        (pd.Index(range(1900, 1980), name="Year"), 1),
        (pd.date_range("0001-01-01", "2000-12-31", unit="s"), 365.25),
    ],
)
def test_regular_stamps(index, per_year):
    record = Record.of(series(index))
    assert record.per_year() == pytest.approx(per_year, rel=1e-3)
    assert n_segments(record) == 1


def test_model_calendar():
    xarray = pytest.importorskip("xarray")
    index = xarray.date_range("2000", periods=3600, calendar="360_day", use_cftime=True)
    assert Record.of(series(index)).per_year() == 360
    assert len(ev.BlockMaxima(series(index), "year").fit().maxima) == 10


def test_a_ten_year_gap_does_not_dilute_the_rate():
    record = Record.of(series(DAYS[(DAYS.year < 1990) | (DAYS.year > 1999)]))
    assert (record.per_year(), n_segments(record), record.missing) == (365.25, 2, 3652)


@pytest.mark.parametrize("proportion_missing", [0.01, 0.3, 0.6])
@pytest.mark.parametrize("days", [200, 10_000])
def test_absent_stamps_are_gaps_just_as_nan_is(proportion_missing, days):
    full = series(DAYS[:days])
    full[np.random.default_rng(2).random(days) < proportion_missing] = np.nan
    undated = Record.of(full.to_numpy())
    dated = Record.of(full.dropna())
    assert dated.starts.tolist() == undated.starts.tolist()
    assert dated.per_year() == 365.25


def test_jitter_is_not_a_gap():
    hours = pd.date_range("2000", periods=5000, freq="h")
    jitter = pd.to_timedelta(np.random.default_rng(1).integers(-180, 180, hours.size), "s")
    record = Record.of(series(hours + jitter))
    assert (record.per_year(), n_segments(record)) == (8766, 1)


def test_weekends_and_holidays_are_not_gaps():
    returns = ev.datasets.sp500()
    record = Record.of(returns)
    assert n_segments(record) == 1
    assert record.per_year() == pytest.approx(252, abs=0.2)
    with_gap = Record.of(returns[returns.index.year != 2000])
    assert n_segments(with_gap) == 2
    assert with_gap.per_year() == pytest.approx(252, abs=0.2)
    returns.iloc[100] = np.nan
    assert n_segments(Record.of(returns)) == 2


def test_opening_hours_set_the_values_per_year():
    hours = pd.date_range("2020", "2022", freq="h", tz="America/New_York")
    is_open = (hours.day_of_week < 5) & (hours.hour >= 10) & (hours.hour < 17)
    record = Record.of(series(hours[is_open]))
    assert record.per_year() == pytest.approx(7 * 260.9, rel=0.01)
    assert n_segments(record) == 1


def test_the_step_is_that_of_the_values_not_of_the_rows():
    data = series(pd.date_range("2000", periods=6000, freq="10min"))
    record = Record.of(data.where(data.index.minute == 10))
    assert (record.per_year(), n_segments(record)) == (8766, 1)


@pytest.mark.parametrize("masked", [False, True])
def test_a_season_across_new_year(masked):
    data = series(DAYS)
    winter = DAYS.month.isin([11, 12, 1, 2])
    record = Record.of(data.where(winter) if masked else data[winter])
    assert record.per_year() == pytest.approx(120.25)
    assert record.timeline.first_month == 11
    assert len(record.spans) == 31
    assert record.missing == 0


def test_a_season_of_monthly_values():
    months = pd.date_range("1980", periods=360, freq="MS")
    record = Record.of(series(months[months.month.isin([6, 7, 8])]))
    assert record.per_year() == pytest.approx(3, rel=0.02)


def test_peaks_of_water_years_are_annual():
    dates = ["2000-03-22", "2001-06-08", "2002-04-29", "2003-02-23", "2003-12-12", "2005-04-03"]
    record = Record.of(series(pd.to_datetime(dates)))
    assert record.annual
    assert n_segments(record) == 1


def test_rows_are_sorted_and_true_repeats_dropped():
    data = series(DAYS[:500])
    shuffled = pd.concat([data, data[:5]]).sample(frac=1, random_state=1)
    record = Record.of(shuffled)
    assert record.values.tolist() == data.tolist()
    assert record.aligned("x", shuffled).tolist() == data.tolist()
    figures = {note.code: note.figures for note in record.notes}
    assert figures == {"rows_sorted": {}, "repeated_rows": {"count": 5}}


HOURS = pd.date_range("2000", periods=2000, freq="h")


@pytest.mark.parametrize(
    ("index", "cause"),
    [
        (DAYS[:99].append(DAYS[50:51]), "1980-02-20 is repeated with different values"),
        (HOURS.append(pd.date_range("2000-04", periods=3000, freq="15min")), "step changes"),
        (HOURS.append(pd.date_range("2000-04", periods=100, freq="15min")), "step changes"),
        (HOURS.append(pd.date_range("2000-04", periods=100, freq="3h")), "step changes"),
        (DAYS[:3000].append(pd.date_range("1990", periods=20, freq="MS")), "step changes"),
        (HOURS.insert(5, pd.Timestamp("2000-01-01 04:01")), "changes to 1 minute"),
        (DAYS[0] + pd.to_timedelta(np.random.default_rng(1).random(500) * 999, "D"), "irregular"),
        (DAYS[:50].insert(7, pd.NaT), "position 7 is missing"),
    ],
)
def test_faulty_stamps_are_named(index, cause):
    with pytest.raises(ev.InputError, match=cause):
        Record.of(series(index))


@pytest.mark.parametrize("masked", [False, True])
@pytest.mark.parametrize(
    "saturdays", [DAYS.year < 1987, DAYS.year < 1996, DAYS.day < 8, DAYS.month < 10]
)
def test_an_exchange_that_opens_on_some_saturdays(saturdays, masked):
    holidays = np.random.default_rng(3).random(DAYS.size) < (0 if masked else 0.04)
    opens = ((DAYS.day_of_week < 5) | ((DAYS.day_of_week == 5) & saturdays)) & ~holidays
    record = Record.of(series(DAYS).where(opens) if masked else series(DAYS[opens]))
    assert n_segments(record) == 1
    assert record.per_year() == pytest.approx(opens.sum() / 30, rel=0.002)


@pytest.mark.parametrize("other", ["15min", "3h"])
def test_the_advice_on_a_changing_step_works(other):
    data = series(HOURS.append(pd.date_range("2000-04", periods=1000, freq=other)))
    with pytest.raises(ev.InputError, match="step changes") as refusal:
        Record.of(data)
    step = str(refusal.value).split("'")[1]
    assert n_segments(Record.of(data.resample(step).max())) == 2


@pytest.mark.parametrize(("old", "new"), [("1h", "15min"), ("1D", "5min")])
def test_the_step_advised_for_a_changing_one_is_the_coarser_whatever_the_gaps(old, new):
    early = pd.date_range("1946", periods=400, freq=old)
    late = pd.date_range("2000", periods=3000, freq=new)
    x = pd.Series(np.random.default_rng(0).normal(size=3400), early.append(late))
    with pytest.raises(ev.InputError, match=f"--step {old},"):
        Record.of(x)
    assert Record.of(x.resample(old).max()).n > 400


@pytest.mark.parametrize("proportion_missing", [0, 0.01, 0.1])
@pytest.mark.parametrize("coarse_first", [True, False])
def test_the_period_of_another_step_is_dated_despite_gaps(coarse_first, proportion_missing):
    hours = pd.date_range("2001", "2005", freq="h")
    change = pd.Timestamp("2003")
    is_coarse = hours < change if coarse_first else hours > change
    times = hours[~is_coarse | (hours.hour % 3 == 0)]
    is_kept = np.random.default_rng(1).random(times.size) >= proportion_missing
    is_kept |= (times == times[0]) | (times == times[-1]) | (abs(times - change).days < 1)
    period = "2001-01-01 to 2003-01-01" if coarse_first else "2003-01-01 to 2005-01-01"
    with pytest.raises(ev.InputError, match=f"3 hours from {period},"):
        Record.of(series(times[is_kept]))
