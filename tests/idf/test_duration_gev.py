"""The duration-dependent GEV, against published fits, SciPy, pandas and literal formulas."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime

import evworkbench as ev

pytestmark = pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")

HOURS = np.array([5, 10, 15, 30, 60, 120, 360, 720, 1440]) / 60


def codes(diagnostics):
    return [each.code for each in diagnostics]


def scipy_gev(params, hours):
    loc, scale, shape, eta, offset = params
    factor = ((hours + offset) / (1 + offset)) ** -eta
    return {"c": -shape, "loc": loc * factor, "scale": scale * factor}


@pytest.fixture(scope="module")
def rain():
    return ev.datasets.rain()


@pytest.mark.parametrize(
    ("offset", "params", "llf"),
    [
        (True, [19.7911, 5.5938, 0.0405, 0.7609, 0.0681], -2011.0249),
        (False, [18.1366, 5.2874, 0.0486, 0.6942], -2031.3995),
    ],
)
def test_montreal_equals_idfcurves_jl(shared_data, offset, params, llf):
    stations = pd.read_csv(shared_data / "canada_idf.csv", index_col="year")
    montreal = stations[stations.pop("station") == "702S006"]
    fit = ev.DurationGEV(montreal, offset=offset).fit()
    assert_allclose(fit.params, params, atol=6e-5)
    assert fit.llf == pytest.approx(llf, abs=6e-5)
    assert ("idf_lack_of_fit" in codes(fit.warnings)) is not offset


def test_the_likelihood_and_its_derivatives_skip_missing_maxima(table):
    table.iloc[:10, 0] = np.nan
    model = ev.DurationGEV(table[table.columns[::-1]])
    params = np.array([19.0, 6.5, 0.1, 0.7, 0.2])
    expected = stats.genextreme.logpdf(table, **scipy_gev(params, HOURS)).ravel()
    assert_allclose(model.loglikeobs(params), expected[~np.isnan(expected)])
    scores = approx_fprime(params, model.loglikeobs, centered=True)
    assert_allclose(model.score_obs(params), scores, rtol=1e-5, atol=1e-6)
    assert_allclose(model.hessian(params), approx_fprime(params, model.score, centered=True), 1e-5)


def test_the_sandwich_clusters_the_scores_by_year(table):
    model = ev.DurationGEV(table)
    fit = model.fit(cov_type="sandwich")
    by_year = model.score_obs(fit.params).reshape(60, 9, 5).sum(axis=1)
    bread = np.linalg.inv(-model.hessian(fit.params))
    assert_allclose(fit.cov_params(), bread @ by_year.T @ by_year @ bread * 60 / 59)
    assert_allclose(model.fit(cov_type="nonrobust").cov_params(), bread)
    assert_allclose(model.fit().bse, fit.bse, rtol=0.3)


def test_durations_that_repeat_one_another_add_no_precision(table):
    rng = np.random.default_rng(1)
    noise = 1 + 1e-3 * rng.standard_normal(table.shape)
    copies = table[["60min"]].to_numpy() * HOURS**-0.7 * noise
    fit = ev.DurationGEV(pd.DataFrame(copies, columns=table.columns), offset=False).fit()
    alone = ev.GEV(table["60min"]).fit()
    assert_allclose(fit.bse[:3], alone.bse * np.sqrt(60 / 56), rtol=0.02)


def test_levels_are_gev_quantiles_that_never_cross_and_invert_to_periods(table):
    fit = ev.DurationGEV(table).fit()
    levels = fit.return_levels([2, 100], duration="4h")
    assert list(levels.columns) == ["level", "se", "lower", "upper"]
    assert_allclose(levels["level"], stats.genextreme.ppf([0.5, 0.99], **scipy_gev(fit.params, 4)))
    periods = fit.return_period(levels.loc[100, ["level", "upper"]], pd.Timedelta(hours=4))
    assert periods["period"].iloc[0] == pytest.approx(100)
    assert periods["lower"].iloc[1] == pytest.approx(100, rel=1e-3)

    every = fit.return_levels([2, 10, 100], method="wald")["level"].to_numpy().reshape(9, 3)
    assert (np.diff(every, axis=0) < 0).all()
    assert (np.diff(every, axis=1) > 0).all()


def test_a_limit_has_the_deviance_of_the_adjusted_profile(table):
    fit = ev.DurationGEV(table, offset=False).fit()
    upper = fit.return_levels(100, duration="12h")["upper"].item()

    def deviance(nuisance):
        scale, shape, eta = nuisance
        loc = upper * 12**eta - scale * ((-np.log(0.99)) ** -shape - 1) / shape
        return 2 * (fit.llf - fit.adjusted_loglike([loc, scale, shape, eta]))

    least = optimize.minimize(deviance, fit.params[1:], method="Nelder-Mead").fun
    assert least == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_the_shared_queries_and_the_habits_of_statsmodels(table):
    fit = pickle.loads(pickle.dumps(ev.DurationGEV(table).fit()))
    hourly = fit.at_duration("1h")
    level = fit.return_levels(100, "1h")["level"].item()
    assert hourly.design_levels(1 - 0.99**50, years=50)["level"].item() == pytest.approx(level)
    assert level < hourly.predictive_levels(100).item() < 1.15 * level
    assert hourly.plot_return_levels().get_ylabel() == "1-hour mean rate"
    assert "adjusted profile likelihood" in str(fit.summary())
    assert fit.get_prediction().predicted.shape == (540,)
    assert_allclose(fit.bootstrap(30, rng=0)[1], fit.bse, rtol=0.5)
    with pytest.raises(ev.InputError, match="no covariates"):
        hourly.return_levels(10, at={"time": 2000})


def test_the_units_do_not_matter_and_the_shape_can_be_fixed(table):
    fit = ev.DurationGEV(table, shape=0).fit()
    scaled = ev.DurationGEV(table * 1e-6, shape=0).fit()
    assert fit.param_names == ["loc", "scale", "eta", "offset"]
    assert_allclose(scaled.return_levels(50, "2h") * 1e6, fit.return_levels(50, "2h"), rtol=1e-4)
    assert (fit.compare_durations()[["shape", "own_shape"]] == 0).all(axis=None)


def test_an_offset_that_would_be_negative_is_fixed_at_zero(table):
    steeper = table * ((HOURS + 0.1) / (HOURS - 0.03)) ** 0.76
    fit = ev.DurationGEV(steeper).fit()
    assert codes(fit.notes) == ["idf_offset_zero"]
    assert fit.model.exog_names == fit.param_names == ["loc", "scale", "shape", "eta"]
    assert_allclose(fit.params, ev.DurationGEV(steeper, offset=False).fit().params)
    assert "offset" not in ev.DurationGEV(table, ["1h", "1D"]).fit().param_names


def test_a_series_gives_the_annual_maxima_of_its_running_means(rain):
    fit = ev.DurationGEV(rain, durations=["4D", 1, "2D"], year_start=10).fit()
    assert fit.durations == ["1D", "2D", "4D"]
    assert fit.reference_duration == "1D"
    water_years = rain.index.year + (rain.index.month >= 10)
    expected = rain.rolling(4).mean().groupby(water_years).max()
    assert_allclose(fit.maxima["4D"].loc["1914-10":"1960-10"], expected.loc[1915:1961])


def test_incomplete_years_are_dropped_or_adjusted(rain):
    gappy = rain.copy()
    gappy["1920-01":"1920-10"] = np.nan
    gappy["1930-05":"1930-06"] = np.nan
    model = ev.DurationGEV(gappy, ["1D", "3D"])
    fit = model.fit()
    assert codes(fit.notes)[-2:] == ["idf_years_dropped", "idf_years_adjusted"]
    assert 1920 not in fit.maxima.index

    # The density of G^r is r g G^(r - 1).
    loc, scale, shape = fit.parameters("1D")
    gev = stats.genextreme(-shape, loc, scale)
    x = fit.maxima.loc[1930, "1D"]
    r = 304 / 365.25
    term = model.loglikeobs(fit.params)[2 * fit.maxima.index.get_loc(1930)]
    assert term == pytest.approx(np.log(r) + gev.logpdf(x) + (r - 1) * gev.logcdf(x), abs=1e-3)
    gradient = approx_fprime(fit.params, model.loglike, centered=True)
    assert_allclose(gradient, 0, atol=1e-4)


def test_a_duration_that_leaves_the_curves_is_named(table):
    assert ev.DurationGEV(table).fit().warnings == ()
    table["120min"] *= 1.25
    with pytest.warns(ev.FitWarning, match="do not suit"):
        fit = ev.DurationGEV(table).fit()
    assert "120min" in fit.warnings[0].figures["durations"]
    comparison = fit.compare_durations()
    assert comparison["pvalue"].idxmin() == "120min"
    own = comparison.loc["120min", ["own_loc", "own_scale", "own_shape"]]
    assert_allclose(own, ev.GEV(table["120min"]).fit().params)


def test_a_lost_decimal_point_is_reported_with_its_year_and_duration(table):
    table.loc[1975, "60min"] = 10 * table["60min"].quantile(0.75)
    (warning,) = ev.DurationGEV(table).fit().warnings
    assert (warning.code, warning.figures["duration"]) == ("idf_outlier", "60min")
    assert "1975" in warning


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda table: table[:12], "few_extremes"),
        (lambda table: table.mul(np.linspace(1, 2.5, 60), axis=0), "trend"),
        (lambda table: table * HOURS**-0.4, "idf_total_decreases"),
        (lambda table: table.mul(table.index != 1970, axis=0), "idf_zero_maxima"),
        (
            lambda table: table * (HOURS + 0.1) ** 0.76 * np.exp(-HOURS / 10),
            "idf_offset_undetermined",
        ),
    ],
)
def test_doubtful_maxima_get_a_warning(table, change, code):
    assert code in codes(ev.DurationGEV(change(table)).fit().warnings)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda table: ev.DurationGEV(table * HOURS), "If they are totals"),
        (lambda table: ev.DurationGEV(table.reset_index()), "'year' is not named by a duration"),
        (lambda table: ev.DurationGEV(table.set_axis(range(1, 10), axis=1)), "not named by"),
        (lambda table: ev.DurationGEV(table.assign(**{"1h": table["60min"]})), "occurs twice"),
        (lambda table: ev.DurationGEV(pd.concat([table, table])), "several rows for 1960"),
        (lambda table: ev.DurationGEV(table.mask(table > 200, -99.9)), "cannot be negative"),
        (lambda table: ev.DurationGEV(table, ["1h", "3h"]), "no column for the duration '3h'"),
        (lambda table: ev.DurationGEV(table, "1h"), "at least two durations"),
        (lambda table: ev.DurationGEV(table, year_start=10), "are for a series"),
        (lambda table: ev.DurationGEV(table, offset=0.1), "True or False"),
        (lambda table: ev.DurationGEV(table[:3]), "only 3 distinct"),
        (lambda table: ev.DurationGEV(table["60min"]), "needs durations"),
        (lambda table: ev.DurationGEV(table["60min"].to_numpy(), [1, 2]), "with dates"),
        (lambda table: ev.DurationGEV(ev.datasets.rain(), ["1D", "36h"]), "whole number"),
        (lambda table: ev.DurationGEV(ev.datasets.rain() - 1, [1, 2]), "cannot be negative"),
        (lambda table: ev.DurationGEV(table).fit(cov_type="HC0"), "cov_type"),
        (lambda table: ev.DurationGEV(table).fit().return_levels(10, "2D"), "outside the fitted"),
        (lambda table: ev.DurationGEV(table).fit().return_levels(10, 12), "needs a unit"),
    ],
)
def test_bad_input_is_refused_with_its_cause(table, call, message):
    with pytest.raises(ev.InputError, match=message):
        call(table)


def test_the_plot_shows_the_curves_and_each_durations_own_fit(table):
    fit = ev.DurationGEV(table, ["10min", "1h", "6h"], offset=False).fit()
    curve, points = fit.plot_idf(10).lines
    ends = fit.return_levels(10, ["10min", "6h"])["level"]
    assert_allclose(curve.get_ydata()[[0, -1]], ends)
    own = ev.GEV(table["60min"]).fit().return_levels(10)["level"].item()
    assert points.get_ydata()[1] == pytest.approx(own)
