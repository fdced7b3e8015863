import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev

SURGE, RAIN = ev.datasets.newlyn(), ev.datasets.rain()


def test_the_classical_answer_of_a_long_record_is_from_annual_maxima():
    analysis = ev.analyze(RAIN, answer="route")
    expected = ev.GEV(RAIN.resample("YS").max()).fit().return_levels([10, 100])
    pd.testing.assert_frame_equal(analysis.return_levels([10, 100]), expected)
    assert (analysis.route, analysis.warnings) == ("blocks", ())
    assert analysis.theta == ev.extremal_index(RAIN).theta
    assert analysis.choices["reason"].str.endswith(".").all()


def test_the_recorded_choices_rebuild_both_fits():
    analysis = ev.analyze(SURGE, per_year=584.4)
    used = analysis.choices["value"]
    rebuilt = {
        "blocks": ev.BlockMaxima(SURGE, used["block_size"], blocks=used["blocks"]),
        "threshold": ev.PeaksOverThreshold(
            SURGE, used["threshold"], used["k"], clustering=used["clustering"]
        ),
    }
    assert analysis.route == "threshold"
    for name, model in rebuilt.items():
        np.testing.assert_array_equal(analysis.fits[name].params, model.fit().params)


def test_the_threshold_is_in_the_tail_where_fukutomes_is_not():
    returns = ev.datasets.sp500()
    assert np.mean(returns > ev.analyze(returns).choices["value"]["threshold"]) < 0.05


def test_the_threshold_rises_above_a_body_that_is_no_gpd():
    rng = np.random.default_rng(1)
    x = np.where(rng.random(40_000) < 0.002, 1 + rng.exponential(size=40_000), rng.random(40_000))
    assert ev.analyze(x, per_year=1000).choices["value"]["threshold"] > 0.999


@pytest.mark.parametrize(
    ("options", "route"),
    [
        ({"block_size": 20}, "blocks"),
        ({"threshold": 0.3, "k": 2, "clustering": "dgaps"}, "threshold"),
        ({"route": "blocks", "threshold": 0.3}, "blocks"),
    ],
)
def test_choices_can_be_overridden(options, route):
    analysis = ev.analyze(SURGE, per_year=584.4, **options)
    assert analysis.route == route
    for name, value in options.items():
        assert analysis.choices.loc[name].tolist() == [value, "As given."]


def test_units_and_sign_carry_through():
    plain, moved = (
        ev.analyze(SURGE, per_year=584.4),
        ev.analyze(5 - 1e3 * SURGE, per_year=584.4, tail="lower"),
    )
    for route in ("blocks", "threshold"):
        level, _, lower, upper = plain.fits[route].return_levels(100).iloc[0]
        found = moved.fits[route].return_levels(100).iloc[0][["level", "upper", "lower"]]
        assert found.tolist() == pytest.approx(5 - 1e3 * np.array([level, lower, upper]), rel=1e-4)


def test_annual_maxima_have_levels_but_no_theta():
    result = ev.analyze(ev.datasets.portpirie(), answer="route").to_dict()
    assert result["warnings"] == [] and "Theta cannot be estimated" in " ".join(result["notes"])
    assert result["theta"] is None
    assert result["return_levels"][-1]["level"] == pytest.approx(4.6884, abs=1e-4)
    assert "annual maxima" in result["routes"]["threshold"]["error"]


def test_an_irregular_fit_falls_back_to_the_penalty_and_says_so():
    maxima = stats.genextreme(0.9).rvs(40, random_state=1)
    assert ev.analyze(maxima, per_year=1).warnings[0].code == "unusual_shape"
    analysis = ev.analyze(maxima, per_year=1, answer="route")
    assert analysis.choices["value"]["gev_method"] == "penalized"
    assert any(warning.code == "penalty_used" for warning in analysis.warnings)
    assert np.isfinite(analysis.return_levels()).all(axis=None)


def test_a_trend_gives_the_levels_of_a_year():
    rising = RAIN + np.linspace(0, 48, len(RAIN))
    assert sum(w.code == "trend" for w in ev.analyze(rising, route="blocks").warnings) == 1
    steady, moved = (ev.analyze(data, at_year=1950) for data in (RAIN, rising))
    assert not moved.warnings
    rise = moved.return_levels(10).level[10] - steady.return_levels(10).level[10]
    assert rise == pytest.approx(36, abs=1)
    assert ev.analyze(rising, at_year=2100).warnings[0].code == "covariate_extrapolation"


def test_hopeless_records_are_refused_unless_a_route_is_named():
    walk = 100 * np.exp(ev.datasets.sp500().cumsum())
    hours = pd.Series(SURGE.to_numpy()[:900], pd.date_range("2020", periods=900, freq="h"))
    for data, cause in ((walk, "random walk"), (hours, "only 38 days")):
        with pytest.raises(ev.InputError, match=cause):
            ev.analyze(data)
        assert cause in ev.analyze(data, route="blocks").warnings[0]


def test_seasons_do_not_look_like_a_random_walk():
    hours = np.arange(3 * 8766)
    noise = ev.processes.ARMAX(0.9).sample(hours.size, rng=1)
    kelvin = 285 + 10 * np.sin(2 * np.pi * hours / 8766) + np.log(noise)
    assert np.isfinite(ev.analyze(kelvin, per_year=8766).return_levels(10).level[10])


def test_the_stored_layout_keeps_its_keys():
    """Format 1. Keys may be added, but none may go or change its meaning."""
    analysis = pickle.loads(
        pickle.dumps(ev.analyze(SURGE, per_year=584.4, periods=np.array([10, 100])))
    )
    result = json.loads(json.dumps(analysis.to_dict(), allow_nan=False))
    assert result.keys() >= {
        *("format_version", "theta", "return_levels", "extremal_index", "alpha", "warnings"),
        *("route", "routes", "posterior", "choices", "data", "model_file", "evworkbench"),
    }
    assert (result["format_version"], result["theta"]) == (1, analysis.theta)
    stored = pd.DataFrame(result["return_levels"]).set_index("period")
    pd.testing.assert_frame_equal(stored, analysis.return_levels())
    assert "Theta" in str(analysis.summary())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"per_year": None}, "values per year"),
        ({"blocksize": 20}, "blocksize"),
        ({"periods": [1]}, "above 1"),
        ({"periods": []}, "at least one"),
        ({"route": "gev"}, "not known"),
        ({"method": "moments"}, "not known"),
        ({"block_size": 5000}, "longer than the data"),
        ({"threshold": 5, "route": "blocks"}, "No value is above"),
        ({"at_year": 2000}, "needs dates"),
        ({"at_year": 2000, "k": 2}, "needs dates"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.analyze(SURGE, **{"per_year": 584.4} | options)


def test_two_thousand_simulated_years():
    days = pd.date_range("0001-01-01", "2000-12-31", unit="s")
    process = ev.processes.ARMAX(0.5)
    analysis = ev.analyze(pd.Series(np.log(process.sample(len(days), rng=1)), days))
    assert analysis.fits.keys() == {"blocks", "threshold"}
    for fit in analysis.fits.values():
        level, se = fit.return_levels(1000).iloc[0, :2]
        assert abs(level - np.log(process.return_level(1000, 365.25))) < 3 * se


def test_a_default_period_below_the_threshold_is_left_out():
    analysis = ev.analyze(RAIN, threshold=50)
    assert analysis.return_levels().index.tolist() == [10, 50, 100]
    (note,) = [note for note in analysis.notes if note.code == "period_too_short"]
    assert note.figures["periods"] == (2,) and 2 < note.figures["shortest"] < 10
    with pytest.raises(ev.InputError, match="threshold itself"):
        ev.analyze(RAIN, threshold=50, periods=[2, 10])


def test_a_bad_option_is_not_hidden_by_the_other_route():
    with pytest.raises(ev.InputError, match="min_coverage"):
        ev.analyze(RAIN, min_coverage=50)


def test_a_value_that_dwarfs_the_rest_is_named():
    assert (
        "6999 lies far beyond"
        in ev.analyze(RAIN.mask(RAIN.index == "1930-01-01", 6999)).warnings[0]
    )


@pytest.mark.parametrize("kind", ["months", "line"])
def test_a_record_without_any_noise_is_refused_or_warned_of(kind):
    days = pd.date_range("2000", periods=130)
    values = pd.Series(days.month if kind == "months" else range(130), days, float)
    try:
        warnings = ev.analyze(values, answer="route").warnings
    except ev.InputError as error:
        warnings = [str(error)]
    assert warnings
