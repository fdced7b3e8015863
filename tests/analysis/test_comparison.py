"""The option ``compare`` shows standard frequency analyses beside an unchanged answer."""

import io
import json
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import evworkbench as ev
from docs.examples import run_command

SEA = ev.datasets.portpirie()
RAIN = ev.datasets.rain()
PERIODS = (2, 10, 50, 100)


def codes(diagnostics):
    return [diagnostic.code for diagnostic in diagnostics]


def compared_levels(analysis, name):
    rows = analysis.to_dict()["comparisons"][name]["return_levels"]
    return pd.DataFrame(rows).set_index("period")


def test_the_levels_are_those_of_the_models_and_the_answer_is_unchanged():
    plain = ev.analyze(SEA)
    analysis = ev.analyze(SEA, compare=["b17c", "glo", "glo"])
    pd.testing.assert_frame_equal(analysis.return_levels(), plain.return_levels())
    assert (analysis.answer, analysis.warnings) == (plain.answer, plain.warnings)
    for name, fit in {"glo": ev.AnnualMaxima(SEA, "glo"), "b17c": ev.Bulletin17C(SEA)}.items():
        expected = fit.fit().return_levels(PERIODS)
        np.testing.assert_allclose(compared_levels(analysis, name), expected)
    assert list(analysis.comparisons) == ["b17c", "glo"]
    assert tomllib.loads(analysis.model_file())["report"]["compare"] == ["b17c", "glo"]
    assert "b17c" in analysis.summary().as_text()

    ax = analysis.plot_return_levels(ax=Figure().subplots())
    curves = {line.get_label(): line.get_xydata() for line in ax.lines}
    period, level = curves["Bulletin 17C"][-1]
    assert analysis.comparisons["b17c"].return_levels(period)["level"].iloc[0] == level


def test_a_series_is_cut_into_its_own_years():
    analysis = ev.analyze(RAIN["1914-10":"1961-09"], year_start=10, compare="gumbel")
    maxima = RAIN["1914-10":"1961-09"].resample("YS-OCT").max()
    np.testing.assert_array_equal(analysis.comparisons["gumbel"].model.endog, maxima)

    undated = ev.analyze(RAIN.to_numpy()[:7300], per_year=365, compare="gumbel")
    maxima = RAIN.to_numpy()[:7300].reshape(20, 365).max(axis=1)
    np.testing.assert_array_equal(undated.comparisons["gumbel"].model.endog, maxima)


def test_low_flows_are_compared_in_their_own_units_after_the_duration():
    flow = RAIN.ewm(halflife=10).mean()["1915":"1944-08"]
    analysis = ev.analyze(flow, tail="lower", bound=0, duration=7, compare="lp3")
    minima = flow.rolling(7, center=True).mean().resample("YE").min()
    expected = ev.AnnualMaxima(minima, "lp3", tail="lower").fit().return_levels(PERIODS)
    np.testing.assert_allclose(compared_levels(analysis, "lp3"), expected, rtol=0.02)
    assert "comparison_incomplete_years" in codes(analysis.notes)


def test_a_history_is_a_perception_threshold_and_is_left_out_of_lmoments():
    peaks = pd.concat([pd.Series({1880: 5.2}), SEA]).rename_axis("year")
    analysis = ev.analyze(peaks, history=(1850, 5.0), compare=["b17c", "gev"])
    expected = ev.Bulletin17C(peaks, perception={(1850, 1922): 5.0}).fit().return_levels(PERIODS)
    np.testing.assert_allclose(compared_levels(analysis, "b17c"), expected)
    np.testing.assert_array_equal(analysis.comparisons["gev"].model.endog, SEA)
    assert "comparison_without_history" in codes(analysis.notes)


def test_a_history_applies_to_peaks_that_are_dated_within_water_years():
    peaks = ev.read(Path(__file__).parents[1] / "faults" / "peaks_historic.rdb")
    analysis = ev.analyze(peaks, history=(1884, 14000), compare="b17c")
    expected = ev.Bulletin17C(peaks).fit().return_levels(PERIODS)
    np.testing.assert_allclose(compared_levels(analysis, "b17c"), expected, rtol=1e-6)


def test_a_comparison_that_cannot_be_made_is_a_warning():
    analysis = ev.analyze(SEA - 4, compare=["lp3", "b17c", "gev"], covariate="time")
    assert codes(analysis.warnings).count("distribution_failed") == 2
    assert "zero or negative" in analysis.to_dict()["comparisons"]["lp3"]["error"]
    assert list(analysis.comparisons) == ["gev"]
    assert "comparison_stationary" in codes(analysis.notes)
    events = ev.analyze(RAIN[RAIN > 30], years=48, compare="glo")
    assert "distribution_failed" in codes(events.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"compare": ["normal"]}, "'b17c', 'gumbel'"),
        ({"compare": True}, "not known"),
        ({"compare": "b17c", "tail": "lower"}, "for floods"),
    ],
)
def test_a_bad_option_is_refused(options, words):
    with pytest.raises(ev.InputError, match=words):
        ev.analyze(SEA, **options)


@pytest.mark.parametrize("pool", [False, True])
def test_many_series_have_a_column_for_each_comparison(pool):
    table = pd.DataFrame({"sea": SEA, "anomaly": SEA - 4})
    rows = ev.analyze_many(table, compare=["lp3"], periods=[10, 100], pool=pool)
    expected = ev.AnnualMaxima(SEA, "lp3").fit().return_levels(100).iloc[0]
    assert rows.loc["sea", "lp3_100":"lp3_100_upper"].tolist() == pytest.approx(expected.tolist())
    assert np.isnan(rows.loc["anomaly", "lp3_100"])
    assert np.isfinite(rows.loc["anomaly", "level_100"])
    assert "zero or negative" in rows.loc["anomaly", "reason"]


def test_a_grid_has_a_variable_for_each_comparison():
    xr = pytest.importorskip("xarray")
    grid = xr.DataArray(np.c_[SEA, 2 * SEA], dims=("time", "site"))
    result = ev.analyze_many(grid, per_year=1, compare="glo", units="m")
    expected = ev.AnnualMaxima(SEA, "glo").fit().return_levels(PERIODS)["upper"]
    np.testing.assert_allclose(result["glo_upper"].isel(site=0), expected)
    assert result["glo"].attrs["units"] == "m"


def test_the_command_and_the_report(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    run_command("evworkbench levels portpirie --compare glo,b17c --csv")
    table = pd.read_csv(io.StringIO(capsys.readouterr().out), index_col="period")
    assert table.loc[100, "glo"] == pytest.approx(4.78651, abs=1e-5)

    run_command("evworkbench levels portpirie --compare glo,b17c --json")
    (tmp_path / "model.toml").write_text(json.loads(capsys.readouterr().out)["model_file"])
    run_command("evworkbench report model.toml -o report.html")
    for text in (capsys.readouterr().out, (tmp_path / "report.html").read_text(encoding="utf-8")):
        assert "Bulletin 17C" in text
        assert "4.787" in text
