import json
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev

ENDINGS = ("", "_se", "_lower", "_upper")


@pytest.fixture(scope="module")
def stations():
    index = pd.date_range("1990-01-01", "2011-12-31")
    samples = [np.log(ev.processes.ARMAX(0.5).sample(index.size, rng=seed)) for seed in range(3)]
    frame = pd.DataFrame(dict(zip(["whole", "gappy", "short"], samples, strict=True)), index)
    frame.iloc[400:500, 1] = frame.iloc[:5500, 2] = np.nan
    return frame


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"tail": "lower", "alpha": 0.1, "periods": [20, 2.5]},
        {"quantile": 0.98, "k": 2, "clustering": "kgaps"},
        {"threshold": 3.5, "shape": 0},
        {"block_size": 100, "method": "penalized"},
        {"year_start": 10, "method": "lmoments", "min_coverage": 1, "block_size": "year"},
    ],
)
def test_each_row_equals_analyze(stations, options):
    options = {"periods": [50]} | options
    table = ev.analyze_many(stations, **options)
    assert list(table.index) == list(stations)
    for name, row in table.iterrows():
        one = ev.analyze(stations[name], **options)
        alpha, theta = options.get("alpha", 0.05), one.extremal_index
        assert row["route"] == one.route
        assert row["n"] == stations[name].count()
        assert [row[f"theta{e}"] for e in ENDINGS] == [
            one.theta,
            theta.se,
            *theta.conf_int(alpha)[0],
        ]
        for period, levels in one.return_levels().iterrows():
            np.testing.assert_array_equal([row[f"level_{period:g}{e}"] for e in ENDINGS], levels)
        fitted = one.fit.summary_frame(method="wald")
        for parameter in {"loc", "scale", "shape"} & set(fitted.index):
            assert list(row[[parameter, f"{parameter}_se"]]) == list(fitted.loc[parameter])[:2]
        if one.route == "threshold":
            assert row["threshold"] == one.choices.loc["threshold", "value"]
            assert row["rate"] == fitted.loc["rate", "estimate"]
            assert np.isnan(row["loc"])
        assert (row["status"] == "warning") == bool(row["reason"])
        assert all(warning in row["reason"] for warning in one.fit.warnings)


def test_a_trend_gives_the_location_of_its_year(stations):
    row = ev.analyze_many(stations[["whole"]], at_year=2010, periods=10).iloc[0]
    one = ev.analyze(stations["whole"], at_year=2010, periods=10)
    assert row["level_10"] == one.return_levels().iloc[0, 0]
    maxima = one.fit.maxima
    time = stations.index.year + (stations.index.day_of_year - 1) / 365.25 - 2010
    centred = pd.DataFrame({"t": pd.Series(time).groupby(stations.index.year).mean().to_numpy()})
    direct = ev.GEV(maxima.to_numpy(), loc="~ t", covariates=centred).fit()
    np.testing.assert_allclose(list(row[["loc", "trend"]]), direct.params[:2], atol=1e-3)
    np.testing.assert_allclose(list(row[["loc_se", "trend_se"]]), direct.bse[:2], rtol=1e-2)


def test_bad_series_get_a_status_and_one_warning(stations):
    frame = stations[["whole"]].assign(none=np.nan, flat=1.0, words="dry", endless=np.inf)
    frame["nullable"] = stations["gappy"].astype("Float64")
    with pytest.warns(ev.FitWarning, match="Of 6 series: .*1 empty, 3 failed") as caught:
        table = ev.analyze_many(frame, periods=10)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert list(table["status"][1:5]) == ["empty", "failed", "failed", "failed"]
    for name, word in [("flat", "constant"), ("words", "text"), ("endless", "infinite")]:
        assert word in table.loc[name, "reason"]
    assert table.filter(regex="level|theta").notna().all(axis=1).tolist() == [1, 0, 0, 0, 0, 1]
    assert table.loc["nullable", "n"] == stations["gappy"].count()


def test_a_sound_table_gives_no_warning(stations):
    with warnings.catch_warnings(action="error"):
        table = ev.analyze_many(stations["whole"], periods=10)
    assert table["status"].tolist() == ["ok"]
    assert json.loads(table.attrs["options"]) == {"periods": [10]}


def test_arrays_masks_and_repeated_names(stations):
    options = {"per_year": 365, "periods": 10}
    plain = ev.analyze_many(stations.to_numpy(), **options)
    masked = np.ma.masked_equal(stations.fillna(-999).to_numpy(), -999)
    pd.testing.assert_frame_equal(ev.analyze_many(masked, **options), plain)
    twice = pd.DataFrame(stations.to_numpy(), columns=["a", "a", "b"])
    assert ev.analyze_many(twice, **options)["level_10"].tolist() == plain["level_10"].tolist()
    assert plain["theta"][1] == ev.analyze(stations["gappy"].to_numpy(), **options).theta


def test_stations_may_differ_in_their_time_steps(stations):
    frame = stations[["whole"]].assign(weekly=stations["gappy"].iloc[::7])
    table = ev.analyze_many(frame, periods=10)
    alone = ev.analyze(frame["weekly"], periods=10)
    assert table.loc["weekly", "level_10"] == alone.return_levels().iloc[0, 0]


def test_workers_change_nothing_and_progress_goes_to_stderr(stations, capsys):
    serial = ev.analyze_many(stations, periods=10)
    assert capsys.readouterr() == ("", "")
    shared = ev.analyze_many(stations, periods=10, workers=2, progress=True)
    pd.testing.assert_frame_equal(shared, serial, check_exact=True)
    printed = capsys.readouterr()
    assert "3/3" in printed.err and not printed.out


def test_tables_need_neither_xarray_nor_dask():
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['xarray', 'dask', 'distributed']))\n"
        "import evworkbench as ev\n"
        "print(ev.analyze_many(ev.datasets.portpirie().to_frame())['route'].iloc[0])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == "blocks\n"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colour": 1}, "not known"),
        ({"tail": "left"}, "tail"),
        ({"per_year": -1}, "per_year"),
        ({"periods": [1]}, "above 1"),
        ({"method": "best"}, "method"),
        ({"clustering": "runs"}, "clustering"),
        ({"blocks": "moving"}, "blocks"),
        ({"block_size": "week"}, "block_size"),
        ({"block_size": 2.5}, "block_size"),
        ({"block_size": 10**6}, "longer than"),
        ({"year_start": 13}, "year_start"),
        ({"year_start": 10, "block_size": 30}, "year_start"),
        ({"min_coverage": 2}, "min_coverage"),
        ({"quantile": 95}, "quantile"),
        ({"threshold": "high"}, "threshold"),
        ({"threshold": 1, "quantile": 0.9}, "not both"),
        ({"k": -1}, "k must"),
        ({"shape": 9}, "shape"),
        ({"bayes": True}, "one series"),
        ({"workers": 0}, "workers"),
        ({"workers": 2, "client": "unused"}, "not both"),
    ],
)
def test_a_bad_option_is_one_error(stations, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.analyze_many(stations, **options)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (np.ones((50, 2)), {}, "values per year"),
        (np.ones((50, 2)), {"per_year": 1, "block_size": "year"}, "needs dates"),
        (np.ones((50, 2)), {"per_year": 1, "at_year": 2000}, "needs dates"),
        (np.ones((5, 2, 2)), {}, "DataArray"),
        (np.ones((1, 50)), {}, "time down the rows"),
        (pd.DataFrame(), {}, "0 row"),
        (None, {}, "0 row"),
        ("stations.csv", {}, "text"),
    ],
)
def test_bad_data(data, options, message):
    with pytest.raises(ev.InputError, match=message):
        ev.analyze_many(data, **options)


@pytest.mark.parametrize("pool", [False, True])
def test_a_default_period_that_is_too_short_costs_only_its_own_level(pool):
    rain = ev.datasets.rain()
    table = pd.DataFrame({"common": rain[rain > 30], "rare": rain[rain > 48]})
    row, alone = ev.analyze_many(table, pool=pool).loc["rare"], ev.analyze(table["rare"])
    assert 2 not in alone.return_levels().index
    assert np.isnan(row["level_2"])
    assert "The 2-year level is left out" in row["reason"]
    assert row["alone_10" if pool else "level_10"] == alone.return_levels()["level"][10]
