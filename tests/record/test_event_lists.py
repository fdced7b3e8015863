"""Lists of events with a changing threshold or with gaps, and the advice that they are given."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.record import Record


def events(rate=20.0, years=40, seed=0):
    """A Poisson process from 1970, with sizes of 5 plus an exponential of mean 10."""
    rng = np.random.default_rng(seed)
    days = np.sort(rng.uniform(0, 365.25 * years, rng.poisson(rate * years)))
    dates = pd.Timestamp("1970") + pd.to_timedelta(days, "D")
    return pd.Series(5 + rng.exponential(10, days.size), dates.floor("h"))


def listed(peaks, thresholds):
    """Keep the events above a threshold that is given by the year from which it applies."""
    threshold = pd.Series(thresholds).reindex(peaks.index.year, method="ffill")
    return peaks[peaks > threshold.to_numpy()]


def codes(diagnostics):
    return [diagnostic.code for diagnostic in diagnostics]


PEAKS = events()
LOWERED = listed(PEAKS, {1970: 20, 1990: 5})


@pytest.mark.parametrize("years", ["auto", 40])
@pytest.mark.parametrize("tail", ["upper", "lower"])
@pytest.mark.parametrize(
    "thresholds",
    [
        {1970: 20, 1990: 5},
        {1970: 5, 1990: 20},
        {1970: 5, 1980: 20, 1995: 5},
        {1970: 20, 1985: 12, 1995: 5},
    ],
    ids=["lowered", "raised", "raised for a time", "lowered twice"],
)
def test_a_list_is_taken_above_its_highest_threshold(thresholds, tail, years):
    sign = 1 if tail == "upper" else -1
    record = Record.of(sign * listed(PEAKS, thresholds), tail, years=years)
    (warning,) = record.input_warnings
    assert warning.code == "event_threshold_change"
    assert warning.figures["threshold"] == sign * 20
    np.testing.assert_array_equal(record.values, PEAKS[PEAKS > 20])
    assert record.years == pytest.approx(40, abs=0.5)
    assert not record.warnings


def test_the_levels_are_those_of_the_complete_part():
    analysis = ev.analyze(LOWERED, years=40)
    expected = ev.analyze(PEAKS[PEAKS > 20], years=40)
    pd.testing.assert_frame_equal(analysis.return_levels(), expected.return_levels())
    assert codes(analysis.warnings) == ["event_threshold_change", *codes(expected.warnings)]


def test_the_file_whose_threshold_falls_from_20_to_5(faults):
    analysis = ev.analyze(ev.read(faults / "peaks_threshold_lowered.csv"), periods=[2, 10, 100])
    assert codes(analysis.warnings) == ["event_threshold_change"]
    levels = analysis.return_levels()
    truth = np.array([37.3, 54.2, 75.4])
    assert np.all((levels["lower"] < truth) & (truth < levels["upper"]))


def test_a_threshold_among_the_dropped_events_is_refused():
    with pytest.raises(ev.InputError, match="Use 20, or a more extreme"):
        ev.PeaksOverThreshold(LOWERED, 10)
    fit = ev.PeaksOverThreshold(LOWERED, 20).fit()
    assert fit.gpd.nobs == np.sum(PEAKS > 20)
    assert "event_threshold_change" in codes(fit.warnings)


def test_without_dates_nothing_is_dropped_but_there_is_a_warning():
    record = Record.of(LOWERED.to_numpy(), years=40)
    assert record.n == LOWERED.size
    assert codes(record.warnings) == ["uneven_event_sizes"]


@pytest.mark.parametrize("rate", [0.5, 4, 50])
def test_a_constant_threshold_is_left_alone(rate):
    for seed in range(30):
        peaks = events(rate, seed=seed).round(seed % 2)
        assert Record.of(peaks, years=40).n == peaks.size


def test_a_change_of_datum_or_of_rate_is_not_one_of_threshold():
    is_late = PEAKS.index.year >= 1990
    assert Record.of(PEAKS + 15 * is_late, years=40).n == PEAKS.size
    fewer_early = PEAKS[is_late | (np.arange(PEAKS.size) % 4 == 0)]
    assert Record.of(fewer_early, years=40).n == fewer_early.size


def annual_maxima_with_two_in_a_year():
    days = 365.25 * np.arange(80) + np.random.default_rng(1).uniform(0, 40, 80)
    days[41:43] = days[40] + np.array([20, 50])
    dates = pd.Timestamp("1930") + pd.to_timedelta(days.round(), "D")
    return pd.Series(np.random.default_rng(2).gumbel(size=80), dates)


@pytest.mark.parametrize(
    ("data", "years"),
    [
        (PEAKS, None),
        (LOWERED, None),
        (PEAKS[PEAKS.index.month <= 3], None),
        (PEAKS + 15 * (PEAKS.index.year >= 1990), "auto"),
        (PEAKS * 1.08 ** (PEAKS.index.year.to_numpy() - 1970), "auto"),
        (annual_maxima_with_two_in_a_year(), "auto"),
    ],
    ids=["plain", "lowered", "seasonal", "datum", "inflation", "annual"],
)
def test_no_step_is_offered_for_events(data, years):
    data = data[~data.index.duplicated()]
    with pytest.raises(ev.InputError, match="--years") as refusal:
        Record.of(data, years=years)
    assert "--step" not in str(refusal.value)
    assert "resample" not in str(refusal.value)
    assert Record.of(data, years=40).events


@pytest.mark.parametrize("rate", [1, 4, 20])
@pytest.mark.parametrize(("period", "observed"), [(2, 1.5), (1, 0.5), (10, 4)])
def test_the_right_length_of_a_record_with_gaps_is_accepted(rate, period, observed):
    """The gauge works for the first ``observed`` years of every ``period``."""
    for seed in range(10):
        peaks = events(rate, seed=seed)
        time = (peaks.index - pd.Timestamp("1970")) / pd.Timedelta(days=365.25)
        record = Record.of(peaks[time % period < observed], years=40 * observed / period)
        assert not {"years_mismatch", "gap_in_events"} & set(codes(record.warnings))


@pytest.mark.parametrize("years", [10, 100])
def test_a_return_period_given_as_the_length_is_questioned(years):
    assert codes(Record.of(events(4), years=years).warnings) == ["years_mismatch"]
