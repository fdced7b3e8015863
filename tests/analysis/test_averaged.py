"""The averaged answer, as analyze, the command and analyze_many give it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import evworkbench as ev
from benchmarks.averaged_level import answers

RAIN = ev.datasets.rain()


@pytest.fixture(scope="module")
def analysis():
    return ev.analyze(RAIN)


def test_the_default_is_the_average_with_both_fits_beside_it(analysis):
    assert (analysis.answer, analysis.route, analysis.warnings) == ("averaged", "blocks", ())
    assert set(analysis.fits) == {"blocks", "threshold"}
    models, level = analysis.models, analysis.return_levels(100).level.item()
    assert len(models) > 10 and models["weight"].sum() == pytest.approx(1)
    assert models["level"].min() < level < models["level"].max()
    assert len(analysis.plot_models().figure.axes[1].patches) == len(models)
    pd.testing.assert_frame_equal(ev.analyze(RAIN).return_levels(), analysis.return_levels())


def test_the_benchmark_measures_the_answers_of_analyze(analysis):
    levels = {name: make().return_levels(100) for name, make in answers(RAIN)}
    assert_allclose(levels["averaged"], analysis.return_levels(100))
    assert_allclose(levels["threshold"], analysis.fits["threshold"].return_levels(100))
    assert_allclose(levels["release 0.1"], analysis.fits["blocks"].return_levels(100))


@pytest.mark.parametrize(
    "named",
    [{"answer": "route"}, {"route": "threshold"}, {"k": 2}, {"block_size": 100}, {"shape": 0}],
    ids=str,
)
def test_naming_a_route_or_its_tuning_gives_that_fit(named):
    result = ev.analyze(RAIN, **named)
    assert (result.answer, len(result.models)) == ("route", 1)
    assert_allclose(result.return_levels(100), result.fit.return_levels(100))
    assert_allclose(result.predictive_levels(100), result.fit.predictive_levels(100))


def test_tuning_does_not_enter_an_average_that_is_asked_for(analysis):
    result = ev.analyze(RAIN, answer="averaged", threshold=30)
    assert_allclose(result.return_levels(), analysis.return_levels())
    assert result.fit.model.threshold == 30


def test_annual_maxima_are_averaged_over_their_censoring():
    pirie = ev.datasets.portpirie()
    result = ev.analyze(pirie)
    assert result.answer == "averaged"
    assert result.models["model"].tolist() == ["GEV of maxima", *["Censored GEV"] * 5]
    assert_allclose(result.models["weight"].sum(), 1)
    assert_allclose(result.fit.predictive_levels([10, 100]), [4.319, 4.792], atol=0.003)


def test_events_are_averaged_down_to_the_least():
    peaks = 10 + np.random.default_rng(1).exponential(size=120)
    result = ev.analyze(peaks, years=40)
    assert result.models["extremes"].max() == 120
    _, _, lower, upper = result.return_levels(100).iloc[0]
    assert lower < 10 + np.log(3 * 99.5) < upper


def test_a_model_file_of_format_1_keeps_the_classical_answer(command):
    for version, answer in ((1, "route"), (2, "averaged")):
        Path("m.toml").write_text(f'format_version = {version}\n[data]\ndataset = "rain"\n')
        result = json.loads(command("levels", "m.toml", "--json")[1])
        assert result["answer"] == answer
        assert result["model_file"].startswith("format_version = 2")
        Path("again.toml").write_text(result["model_file"])
        again = json.loads(command("levels", "again.toml", "--json")[1])
        assert again["return_levels"] == result["return_levels"]


def test_the_command_gives_both_levels(analysis, command):
    text = " ".join(command("levels", "rain")[1].split())
    level, design = analysis.return_levels(100).level.item(), analysis.predictive_levels(100).item()
    assert f") is {level:.1f} mm" in text and f"predictive level is {design:.1f} mm" in text


def test_many_series_get_the_same_average(analysis):
    row = ev.analyze_many(RAIN.to_frame("a")).loc["a"]
    assert row["level_100"] == analysis.return_levels(100).level.item()
    assert row["predictive_100"] == analysis.predictive_levels(100).item()
