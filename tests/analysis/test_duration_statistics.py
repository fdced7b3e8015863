"""Durations as lengths of time, and the running mean, sum and sustained level."""

import datetime
import json

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from evworkbench.analysis.duration import level_units
from evworkbench.analysis.settings import Settings
from evworkbench.record import Record
from evworkbench.record.durations import Duration
from evworkbench.record.running import running_statistic

pytestmark = pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")


def dated(freq, n=400, **options):
    index = pd.date_range("1990-01-01", periods=n, freq=freq, **options)
    return pd.Series(np.random.default_rng(0).gumbel(size=n), index, name="x")


@pytest.mark.parametrize(
    ("freq", "duration", "steps"),
    [
        ("h", "6h", 6),
        ("h", "6H", 6),
        ("h", "2 days", 48),
        ("15min", "1.5h", 6),
        ("D", "2W", 14),
        ("D", "48h", 2),
        ("W", "14D", 2),
        ("MS", "3 months", 3),
        ("ME", "3MS", 3),
        ("h", datetime.timedelta(hours=5), 5),
        ("h", pd.Timedelta(days=1), 24),
        ("h", np.timedelta64(2, "D"), 48),
        ("B", 5, 5),
    ],
)
def test_a_duration_is_counted_in_time_steps(freq, duration, steps):
    record = Record.of(dated(freq))
    assert Duration.of(duration).steps(record) == steps
    assert Duration.of(Duration.of(duration).key).steps(record) == steps


def test_daylight_saving_does_not_change_the_count():
    assert Duration.of("5D").steps(Record.of(dated("D", tz="Europe/London"))) == 5


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (dated("D"), {"duration": "36h"}, "not a whole number.*'1D' or '2D'"),
        (dated("D"), {"duration": "6h"}, "not a whole number"),
        (dated("D"), {"duration": "1 month"}, "months differ"),
        (dated("MS"), {"duration": "90D"}, "months differ"),
        (dated("B"), {"duration": "7D"}, "pauses"),
        (dated("YS", 50), {"duration": "5D"}, "one value a year"),
        (dated("D").to_numpy(), {"duration": "5D", "per_year": 20}, "needs a series with dates"),
        (dated("D"), {"duration": "5"}, "length of time"),
        (dated("D"), {"duration": "3m"}, "length of time"),
        (dated("D"), {"duration": "0h"}, "longer than zero"),
        (dated("D"), {"duration": pd.Timedelta(days=-1)}, "longer than zero"),
        (dated("D"), {"duration": 2.5}, "whole number"),
        (dated("D"), {"statistic": "sum"}, "needs a duration"),
        (dated("D"), {"duration": 3, "statistic": "max"}, "'sustained'"),
        (dated("D").clip(lower=1), {"duration": "30D", "statistic": "sustained"}, "throughout"),
    ],
)
def test_bad_input(data, options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.analyze(data, **options)


@pytest.mark.parametrize(
    ("statistic", "tail", "method"),
    [
        ("mean", "upper", "mean"),
        ("sum", "upper", "sum"),
        ("sum", "lower", "sum"),
        ("sustained", "upper", "min"),
        ("sustained", "lower", "max"),
    ],
)
def test_statistics_equal_those_of_pandas_and_span_no_gap(statistic, tail, method):
    series = dated("h")
    series.iloc[[0, 50, 53, 200]] = np.nan
    expected = series.rolling(6).agg(method).dropna()
    record = running_statistic(Record.of(series.dropna(), tail), "6h", statistic)
    assert record.stamps.index.equals(expected.index)
    np.testing.assert_allclose(record.transform.to_data(record.values), expected, atol=1e-11)


def test_levels_of_a_sum_are_a_multiple_of_those_of_the_mean():
    rain = ev.datasets.rain()
    total = ev.analyze(rain, duration="3D", statistic="sum", block_size="year")
    mean = ev.analyze(rain, duration=3, block_size="year")
    pd.testing.assert_frame_equal(total.return_levels(), 3 * mean.return_levels(), rtol=1e-4)


@pytest.mark.parametrize(
    ("units", "step", "expected"),
    [
        ("mm", 3600, "mm"),
        ("mm/h", 3600, "mm"),
        ("mm day-1", 86400, "mm"),
        ("mm/h", 900, "mm/h * 15 minutes"),
        ("m3/s", 86400, "m3/s * 1 day"),
        ("cfs", None, "cfs * time step"),
        ("kg/m2", 3600, "kg/m2"),
    ],
)
def test_the_sum_of_a_rate_has_other_units(units, step, expected):
    assert level_units(Settings(units=units, duration=3, statistic="sum"), step) == expected
    assert level_units(Settings(units=units, duration=3), step) == units


def test_flags_and_the_model_file_give_the_same_labelled_result(command, tmp_path):
    flags = ["--duration", "3D", "--statistic", "sum", "--units", "mm/day", "--block-size", "year"]
    text = " ".join(command("levels", "rain", *flags)[1].split())
    assert "for the sum over 3 days" in text
    assert "mm/day" not in text
    result = json.loads(command("levels", "rain", *flags, "--json")[1])
    assert result["duration"]["values"] == 3
    assert result["duration"]["units"] == "mm"
    assert result["duration"]["series"].startswith("3-day total ")

    (tmp_path / "model.toml").write_text(result["model_file"])
    again = json.loads(command("levels", str(tmp_path / "model.toml"), "--json")[1])
    assert again["return_levels"] == result["return_levels"]


def test_a_grid_is_labelled_and_a_constant_cell_fails_alone():
    xr = pytest.importorskip("xarray")
    series = dated("D", 7305)
    spikes = series.where(np.arange(series.size) % 2 == 0, -9.0)
    table = pd.DataFrame({"a": series, "b": spikes}).rename_axis(index="time", columns="site")
    grid = xr.DataArray(table, attrs={"units": "mm/day"})
    options = {"duration": "2D", "block_size": "year", "periods": 50}

    sustained = ev.analyze_many(grid, statistic="sustained", **options)
    alone = ev.analyze(series, statistic="sustained", **options).return_levels()["level"][50]
    assert sustained["level"].sel(site="a").item() == pytest.approx(alone)
    assert sustained["level"].attrs["long_name"] == "Return level sustained for 2 days"
    assert "throughout" in sustained["reason"].sel(site="b").item()
    assert ev.analyze_many(grid, statistic="sum", **options)["level"].attrs["units"] == "mm"
