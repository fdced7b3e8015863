"""Theta by level, the test that it rises, and its extrapolation beyond the record."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import evworkbench as ev
from evworkbench.record import Record
from evworkbench.theta.automatic.by_level import Jackknife
from evworkbench.theta.automatic.line import ThetaLine
from tests.theta.codes import codes

ARMAX = ev.processes.ARMAX(0.5)
SURGE = ev.datasets.newlyn()


def gaussian(rho, n, seed):
    return signal.lfilter([1], [1, -rho], np.random.default_rng(seed).normal(size=n))


def test_the_effective_size_of_a_window_equals_its_literal_formula():
    x = ARMAX.sample(600, rng=1)
    above = x > np.quantile(x, 0.95)
    quiet = np.mean([not np.roll(above, -t)[:12].any() for t in range(600)])
    size = Jackknife(600, span=12).effective_size(np.flatnonzero(above), 12)[0]
    assert size == pytest.approx(np.log(quiet) / np.log(0.95))


def test_the_band_covers_a_constant_theta_and_seldom_finds_a_rise():
    curves = [ev.theta_by_level(ARMAX.sample(8192, rng=run)) for run in range(60)]
    rows = pd.concat(each.table for each in curves)
    assert 0.92 <= np.mean((rows["lower"] <= 0.5) & (rows["upper"] >= 0.5)) < 0.995
    assert np.mean([each.rising for each in curves]) <= 0.12


def test_the_curve_follows_the_runs_of_a_long_gaussian_series():
    long = gaussian(0.5, 1_000_000, 0)
    quantiles = [0.95, 0.995]
    runs = [ev.extremal_index(long, "runs", quantile=q, k=2).theta for q in quantiles]
    curves = [ev.theta_by_level(gaussian(0.5, 20_000, run), quantiles).table for run in range(20)]
    np.testing.assert_allclose(np.mean([each["theta"] for each in curves], 0), runs, atol=0.04)


@pytest.mark.parametrize("rho", [0.5, 0.9])
def test_a_gaussian_series_rises_and_its_theta_is_called_a_lower_bound(rho):
    results = [ev.extremal_index(gaussian(rho, 8192, run)) for run in range(20)]
    assert np.mean([result.rising for result in results]) >= 0.8
    assert all(codes(each.notes) == ["theta_rising"] for each in results if each.rising)


def test_volatility_is_named_where_no_rise_shows():
    process = ev.processes.GARCH(0.08, 0.87)
    results = [ev.extremal_index(process.sample(8192, rng=run)) for run in range(20)]
    noted = [codes(each.notes) == ["volatility_clustering"] for each in results if not each.rising]
    assert np.mean(noted) >= 0.8


def test_newlyn_rises():
    curve = ev.theta_by_level(SURGE)
    table = curve.table
    assert list(table) == ["quantile", "level", "theta", "lower", "upper"]
    np.testing.assert_allclose(table["level"], np.quantile(SURGE, table["quantile"]))
    assert curve.rising is True and not curve.warnings
    assert table["theta"].iloc[-1] > 1.5 * table["theta"].iloc[0]
    assert "lower bound" in str(curve.summary())
    np.testing.assert_array_equal(curve.plot().lines[0].get_ydata(), table["theta"])


def test_the_lower_tail_mirrors_the_upper():
    lower = ev.theta_by_level(-SURGE, tail="lower")
    upper = ev.theta_by_level(SURGE)
    pd.testing.assert_frame_equal(lower.table.assign(level=lambda t: -t["level"]), upper.table)


@pytest.mark.parametrize(
    "degrade",
    [
        lambda x: x.round(),
        lambda x: np.maximum(x, np.quantile(x, 0.97)),
        lambda x: np.where(np.random.default_rng(1).random(x.size) < 0.2, np.nan, x),
        lambda x: pd.Series(
            x + 3 * np.sin(np.arange(x.size) / 58.13), pd.date_range("1900", periods=x.size)
        ),
    ],
    ids=["rounded", "zeros", "gaps", "seasonal"],
)
def test_degraded_records_keep_their_curve(degrade):
    table = ev.theta_by_level(degrade(np.log(ARMAX.sample(100_000, rng=3)))).table
    assert table["level"].is_unique
    np.testing.assert_allclose(table["theta"][:2], 0.5, atol=0.05)


def test_independent_values_with_gaps_can_reach_one():
    rng = np.random.default_rng(0)
    records = np.where(rng.random((10, 5000)) < 0.1, np.nan, rng.normal(size=(10, 5000)))
    assert np.mean(pd.concat(ev.theta_by_level(x).table for x in records)["theta"] == 1) > 1 / 3


@pytest.mark.parametrize(
    ("data", "quantiles", "words"),
    [
        (SURGE[:100], None, "too short"),
        (SURGE, [], "empty"),
        (SURGE, 95, "between 0 and 1"),
        (SURGE, 0.9999, "at least two"),
        (SURGE, 0.2, "at most half"),
    ],
)
def test_bad_input(data, quantiles, words):
    with pytest.raises(ev.InputError, match=words):
        ev.theta_by_level(data, quantiles)


def test_a_level_with_few_clusters_is_warned_of():
    with pytest.warns(ev.FitWarning):
        curve = ev.theta_by_level(SURGE, [0.9, 0.999])
    assert codes(curve.warnings) == ["few_clusters"]


def test_the_line_is_flat_for_armax_and_follows_a_gaussian_series_beyond_its_record():
    flat = ThetaLine.of_blocks(Record.of(ARMAX.sample(200_000, rng=1)), 100)
    theta, se = flat.at(1e-4)
    assert abs(np.log(theta / 0.5)) < 2 * se < 0.6

    far = ev.extremal_index(gaussian(0.9, 3_000_000, 0), "runs", quantile=0.9999, k=50).theta
    lines = [ThetaLine.of_blocks(Record.of(gaussian(0.9, 5000, run)), 100) for run in range(40)]
    assert np.mean([line.at(1e-4)[0] for line in lines]) == pytest.approx(far, abs=0.08)
    assert np.mean([line.centre for line in lines]) < far - 0.15
