"""Bulletin17C as a user meets it: its inputs, errors, warnings and results."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import evworkbench as ev


def ideal_peaks(n_years=40, skew=0.2):
    """Return the quantiles of a log-Pearson III in random order, as the years up to 2020."""
    probabilities = (np.random.default_rng(0).permutation(n_years) + 0.5) / n_years
    flows = 10 ** stats.pearson3.ppf(probabilities, skew, 3, 0.25)
    return pd.Series(flows.round(), range(2021 - n_years, 2021))


def codes(diagnostics):
    return [diagnostic.code for diagnostic in diagnostics]


def read_usgs(tmp_path, extra_rows):
    rows = [f"{year}-04-01,{flow}," for year, flow in ideal_peaks().items()]
    path = tmp_path / "peaks.csv"
    path.write_text("\n".join(["peak_dt,peak_va,peak_cd", *sorted(rows + extra_rows)]))
    return ev.read(path)


@pytest.fixture(scope="module")
def fit():
    return ev.Bulletin17C(ideal_peaks()).fit()


def test_return_levels(fit):
    levels = fit.return_levels()
    assert list(levels.columns) == ["level", "se", "lower", "upper"]
    mean, sd, skew = fit.params
    assert_allclose(levels["level"], 10 ** stats.pearson3.isf([0.1, 0.02, 0.01], skew, mean, sd))
    narrower = fit.return_levels(alpha=0.2)
    ordered = [levels.lower, narrower.lower, levels.level, narrower.upper, levels.upper]
    assert np.all(np.diff(ordered, axis=0) > 0)
    assert fit.warnings == fit.notes == ()
    assert_allclose(pickle.loads(pickle.dumps(fit)).return_levels(), levels)


def test_return_period_inverts_the_levels_and_their_limits(fit):
    level, se, lower, upper = fit.return_levels(50).iloc[0]
    periods = fit.return_period([level, lower, upper])
    assert periods["period"].iloc[0] == pytest.approx(50)
    assert periods["upper"].iloc[1] == pytest.approx(50)
    assert periods["lower"].iloc[2] == pytest.approx(50)
    slope = np.ptp(fit.return_levels([49.9, 50.1])["level"]) / 0.2
    assert periods["se"].iloc[0] == pytest.approx(se / slope, rel=1e-3)


def test_limits_rise_with_the_period_and_a_flow_beyond_the_bound_never_comes():
    fit = ev.Bulletin17C(ideal_peaks(15, skew=-1), low_threshold=0).fit()
    levels = fit.return_levels(np.geomspace(1.01, 1e6, 40))
    assert np.all(np.diff(levels[["level", "lower", "upper"]], axis=0) >= 0)
    assert_allclose(fit.return_levels(levels.index[30]), levels.iloc[[30]])
    assert fit.return_period(1e5)["period"].item() == np.inf


def test_the_limits_are_continuous_through_a_skew_of_zero():
    peaks = ideal_peaks()
    limits = [
        ev.Bulletin17C(peaks, regional_skew=skew, regional_skew_mse=1e-6).fit().return_levels(100)
        for skew in (-0.064, -0.063, 0, 0.063, 0.064)
    ]
    log_upper = np.log([each["upper"].item() for each in limits])
    assert_allclose(log_upper[[0, 4]], log_upper[[1, 3]], atol=1e-3)
    assert log_upper[2] == pytest.approx(log_upper[[1, 3]].mean(), abs=1e-3)


def test_the_units_do_not_matter():
    peaks = ideal_peaks()
    peaks.iloc[:3] = [0, 0, 5]
    cubic_feet = ev.Bulletin17C(peaks).fit()
    cubic_metres = ev.Bulletin17C(0.0283 * peaks).fit()
    assert_allclose(cubic_metres.return_levels(), 0.0283 * cubic_feet.return_levels(), rtol=1e-5)


def test_every_form_of_the_peaks_gives_the_same_fit(fit):
    peaks = ideal_peaks()
    dated = peaks.set_axis(pd.to_datetime([f"{year - 1}-10-01" for year in peaks.index]))
    forms = [peaks.tolist(), peaks.to_frame(), peaks[::-1], peaks.reindex(range(1970, 2030)), dated]
    for form in forms:
        other = ev.Bulletin17C(form).fit()
        assert_allclose(other.params, fit.params)
    assert other.years.index.equals(peaks.index)


def test_every_form_of_the_history_gives_the_same_years():
    forms = [
        ({1950: (6000, 7000)}, {(1901, 1980): 5000}),
        ([(1950, 6000, 7000)], [(1901, 1980, 5000, np.inf)]),
        (
            pd.DataFrame({"low": [6000], "high": [7000]}, [1950]),
            pd.DataFrame({"first": [1901, 1981], "last": 2020, "low": [5000, 0]}),
        ),
    ]
    tables = [
        ev.Bulletin17C(ideal_peaks(), intervals=intervals, perception=perception).fit().years
        for intervals, perception in forms
    ]
    assert tables[0].loc[1949].tolist() == [0, 5000, 5000, np.inf, True, False]
    assert tables[0].loc[1950].tolist() == [6000, 7000, 5000, np.inf, True, False]
    assert tables[0].equals(tables[1])
    assert tables[0].equals(tables[2])


def test_low_floods_count_only_as_being_below_the_threshold():
    peaks = ideal_peaks().sort_values()
    least_kept = peaks.iloc[3]
    fits = []
    for low_floods in ([0, 0, 0], [0, 1, 2], [3, 4, 5]):
        peaks.iloc[:3] = low_floods
        fits.append(ev.Bulletin17C(peaks).fit())
    for fit in fits:
        assert (fit.n_low, fit.low_threshold) == (3, least_kept)
        assert codes(fit.notes) == ["low_floods_censored"]
        assert_allclose(fit.return_levels(), fits[0].return_levels())
    with pytest.warns(ev.FitWarning, match="below the low threshold"):
        fits[0].return_levels(1.01)


def test_zeros_are_censored_without_the_test_too():
    peaks = ideal_peaks()
    peaks.iloc[0] = 0
    fit = ev.Bulletin17C(peaks, low_threshold=0).fit()
    assert (fit.n_low, fit.low_threshold) == (1, peaks.iloc[1:].min())


def test_a_record_that_is_mostly_zeros_is_fitted_with_warnings():
    peaks = ideal_peaks(skew=0.8).sort_values()
    peaks.iloc[:26] = 0
    fit = ev.Bulletin17C(peaks).fit()
    assert fit.n_low == 26
    assert {"mostly_low_floods", "approximate_limits"} <= set(codes(fit.warnings))
    level, _, lower, upper = fit.return_levels(100).iloc[0]
    assert lower < level < upper < np.inf
    assert level == pytest.approx(10 ** stats.pearson3.isf(0.01, 0.8, 3, 0.25), rel=0.15)


@pytest.mark.parametrize("seed", range(6))
def test_heavy_censoring_of_a_skewed_record_still_gives_limits(seed):
    flows = 10 ** stats.pearson3.rvs(1.5, 3, 0.3, size=30, random_state=seed)
    fit = ev.Bulletin17C(flows, low_threshold=np.quantile(flows, 0.7)).fit()
    level, _, lower, upper = fit.return_levels(100).iloc[0]
    assert 0 < lower < level < upper < np.inf
    assert "mostly_low_floods" in codes(fit.warnings)


def test_a_usgs_file_with_historic_peaks_goes_straight_in(faults):
    peaks = ev.read(faults / "peaks_historic.rdb")
    with pytest.warns(ev.FitWarning, match=r"perception=\{\(1884, 1960\): 14000\}"):
        fit = ev.Bulletin17C(peaks).fit()
    assert fit.nobs == 1990 - 1884 + 1
    assert len(fit.low_flood_test) == 15

    plain = pd.Series(peaks.to_numpy(), [1884, 1913, *range(1961, 1991)])
    stated = ev.Bulletin17C(plain, perception={(1884, 1960): 14000}).fit()
    assert stated.warnings == ()
    assert_allclose(fit.return_levels(), stated.return_levels())
    for reindexed in (peaks.set_axis(plain.index), peaks.resample("YE-SEP").max()):
        assert ev.Bulletin17C(reindexed).fit().years.equals(fit.years)
    assert ev.Bulletin17C(peaks, perception={(1850, 1960): 12000}).fit().warnings == ()
    assert "possible_historic_peaks" in codes(ev.Bulletin17C(plain).fit().warnings)


def test_the_other_usgs_codes(tmp_path):
    rows = ["1950-03-01,9000,7", "1955-03-01,,7", "1960-03-01,90000,3", "1979-11-01,200,4"]
    rows += ["2021-03-01,3000,8", "2022-03-01,2000,O", "2023-03-01,900,6"]
    peaks = read_usgs(tmp_path, rows)
    fit = ev.Bulletin17C(peaks).fit()
    assert fit.years.loc[1980].tolist()[:4] == [0, 200, 200, np.inf]
    assert fit.years.loc[2021].tolist()[:4] == [3000, np.inf, 0, 3000]
    assert fit.years.loc[1970].tolist()[:4] == [0, 9000, 9000, np.inf]
    assert not fit.years.index.isin([1955, 1960, 2022]).any()
    assert codes(fit.warnings) == [
        "coded_peaks_left_out",
        "peaks_without_flow",
        "regulated_peaks",
        "perception_assumed",
    ]
    restored = ev.Bulletin17C(peaks, intervals={2022: (2000, 2000)}).fit()
    assert restored.years.loc[2022, "lower"] == 2000
    assert ev.Bulletin17C(peaks["1980":"2020"]).fit().warnings == ()


def test_an_early_interval_without_a_period_is_not_taken_as_an_ordinary_year():
    fit = ev.Bulletin17C(ideal_peaks(), intervals={1900: (8000, 9000)}).fit()
    assert codes(fit.warnings) == ["perception_assumed"]
    assert fit.nobs == 121


def test_gaps_are_left_out_with_a_note():
    fit = ev.Bulletin17C(ideal_peaks().drop([2000, 2001])).fit()
    assert fit.nobs == 38
    assert codes(fit.notes) == ["years_without_peak"]


@pytest.mark.parametrize(
    ("peaks", "options", "code"),
    [
        (ideal_peaks(12), {}, "few_peaks_for_skew"),
        (ideal_peaks(), {"regional_skew": -0.9, "regional_skew_mse": 0.05}, "skews_conflict"),
        (ideal_peaks(skew=-2.5), {"low_threshold": 0}, "skew_at_limit"),
        ([1, 2, *ideal_peaks(), 1e5], {"low_threshold": 0}, "flood_above_bound"),
    ],
)
def test_a_doubtful_fit_says_so(peaks, options, code):
    with pytest.warns(ev.FitWarning):
        assert code in codes(ev.Bulletin17C(peaks, **options).fit().warnings)


@pytest.mark.parametrize(
    ("peaks", "options", "cause"),
    [
        (ideal_peaks(9), {}, "too short.*there are 9"),
        (ideal_peaks(9), {"perception": {(1900, 2000): 9000}}, "too short"),
        ([np.nan] * 20, {}, "too short"),
        ([0] * 20, {}, "0 peak"),
        ([5] * 20, {}, "1 distinct"),
        (ideal_peaks(), {"low_threshold": 1e6}, "reach the low threshold"),
    ],
)
def test_records_that_cannot_be_fitted(peaks, options, cause):
    with pytest.raises(ev.FitError, match=cause):
        ev.Bulletin17C(peaks, **options).fit()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"peaks": ideal_peaks().replace(ideal_peaks()[1990], -999)}, "negative.*-999 in 1990"),
        ({"peaks": pd.Series(1.0, pd.date_range("2000", periods=900))}, "water year 2000"),
        ({"peaks": np.ones((20, 2))}, "2 columns"),
        ({"peaks": "peaks.txt"}, "ev.read"),
        ({"peaks": [1.0] * 20, "perception": {(1, 5): 9}}, "have none"),
        ({"regional_skew": 0.4}, "needs regional_skew_mse"),
        ({"regional_skew_mse": 0.1}, "without regional_skew"),
        ({"regional_skew": 0.4, "regional_skew_mse": 0}, "above zero"),
        ({"low_threshold": -1}, "0 or more"),
        ({"intervals": {1950: (9000, 8000)}}, "low <= high"),
        ({"intervals": {1950: (np.nan, 8000)}}, "low <= high"),
        ({"intervals": {1950: 8000}}, "intervals must be like"),
        ({"intervals": [(1950, 1, 2), (1950, 1, 3)]}, "more than once"),
        ({"perception": (1900, 1950, 8000)}, "perception must be like"),
        ({"perception": 8000}, "perception must be like"),
        ({"perception": {(1950, 1900): 8000}}, "from 1950 to 1900"),
        ({"perception": {(1900.5, 1950): 8000}}, "whole number"),
        ({"perception": {(1900, 2020): 8000}}, "outside their perception interval"),
    ],
)
def test_bad_arguments(options, cause):
    with pytest.raises(ev.InputError, match=cause) as caught:
        ev.Bulletin17C(**{"peaks": ideal_peaks(), **options})
    assert not isinstance(caught.value, ev.FitError)


def test_bad_queries(fit):
    with pytest.raises(ev.InputError, match="above 1 year"):
        fit.return_levels(0.01)
    with pytest.raises(ev.InputError, match="alpha"):
        fit.return_levels(100, alpha=95)
    with pytest.raises(ev.InputError, match="above zero"):
        fit.return_period(0)


def test_summary_and_plot():
    peaks = ideal_peaks().rename("$flow$")
    peaks.iloc[:2] = [0, 3]
    fit = ev.Bulletin17C(
        peaks,
        regional_skew=0,
        regional_skew_mse=0.1,
        intervals={1950: (6000, 7000)},
        perception={(1901, 1980): 5000},
    ).fit()
    text = str(fit.summary())
    assert "PeakFQ 7.4" in text
    assert f"{fit.return_levels(100)['level'].item():.4g}" in text
    assert "Bulletin 17C" in fit._repr_html_()

    ax = fit.plot_return_levels()
    ax.figure.canvas.draw()
    lines = {line.get_label(): line for line in ax.lines}
    assert list(lines) == ["Fitted", "Systematic", "Historic", "Low floods", "Low threshold"]
    periods, levels = lines["Fitted"].get_data()
    assert_allclose(levels, fit.return_levels(periods)["level"])
    assert ax.get_ylabel() == r"\$flow\$"
