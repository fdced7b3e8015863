"""BlockMaxima and PeaksOverThreshold, against the R package lite and against known truth."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import evworkbench as ev

SURGE = ev.datasets.newlyn()
RAIN = ev.datasets.rain()
ARMAX = ev.processes.ARMAX(0.6)
ROUTES = {
    "sliding": lambda x, **kw: ev.BlockMaxima(x, 100, **kw),
    "disjoint": lambda x, **kw: ev.BlockMaxima(x, 100, blocks="disjoint", **kw),
    "kgaps": lambda x, **kw: ev.PeaksOverThreshold(x, quantile=0.98, **kw),
    "dgaps": lambda x, **kw: ev.PeaksOverThreshold(x, quantile=0.98, clustering="dgaps", **kw),
    "peaks": lambda x, **kw: ev.PeaksOverThreshold(x, quantile=0.98, clustering="peaks", **kw),
}


@pytest.fixture(params=ROUTES)
def route(request):
    return ROUTES[request.param]


def daily(years, seed=1):
    index = pd.date_range("1901", f"{1900 + years}-12-31")
    return pd.Series(np.log(ARMAX.sample(len(index), rng=seed)), index)


def codes(fit):
    return [warning.code for warning in fit.warnings]


def agrees_with_lite(fit, reference, case):
    peer = json.loads((reference / "tails.json").read_text())[case]
    assert fit.params == pytest.approx(list(peer["params"].values()), rel=1e-3)
    assert fit.bse == pytest.approx(list(peer["se"].values()), rel=1e-2)
    level, *rest = fit.return_levels(100).iloc[0]
    assert level == pytest.approx(peer["level_100"], rel=1e-3)
    assert rest == pytest.approx([peer["level_se"], *peer["level_profile"]], rel=1e-2)


def test_newlyn_agrees_with_lite(reference):
    model = ev.PeaksOverThreshold(SURGE, threshold=0.3, k=2, per_year=584.4)
    fit = model.fit(groups=np.arange(len(SURGE)) // 100)
    agrees_with_lite(fit, reference, "pot_newlyn_clustered_by_100_values")


def test_cheeseboro_agrees_with_lite(reference, shared_data):
    gusts = pd.read_csv(shared_data / "cheeseboro.csv", index_col=0)
    fit = ev.PeaksOverThreshold(gusts, threshold=45, k=3, per_year=744).fit()
    agrees_with_lite(fit, reference, "pot_cheeseboro_clustered_by_year")


def test_theta_cancels_from_return_levels_but_not_from_marginal_quantiles():
    fit = ev.BlockMaxima(SURGE[:2880], 20, blocks="disjoint", per_year=584.4).fit()
    maximum = fit.gev.distribution()
    assert fit.theta == ev.SemiparametricMaxima(SURGE[:2880], 20, blocks="disjoint").fit().theta
    assert fit.return_levels(100).level[100] == pytest.approx(maximum.ppf(0.99 ** (20 / 584.4)))
    levels = fit.marginal_quantiles([1e-2, 1e-3, 1e-4])["level"]
    assert levels.tolist() == pytest.approx([0.556, 0.795, 1.006], abs=1e-3)
    loc, scale, shape = fit.marginal_gev()["estimate"]
    assert stats.genextreme(-shape, loc, scale).isf(1e-3) == pytest.approx(levels[1e-3])


@pytest.mark.parametrize("missing", [0, 0.02])
def test_a_long_record_gives_the_true_levels(route, missing):
    x = np.log(ARMAX.sample(200_000, rng=1)).reshape(-1, 50)
    x[np.random.default_rng(1).random(len(x)) < missing] = np.nan
    fit = route(x.ravel(), per_year=365).fit()
    level, marginal = fit.return_levels(50).iloc[0], fit.marginal_quantiles(1e-4).iloc[0]
    assert abs(level.level - np.log(ARMAX.return_level(50, 365))) < 3 * level.se < 1.5
    assert abs(marginal.level - np.log(ARMAX.marginal_quantile(1e-4))) < 3 * marginal.se < 1.5
    assert fit.theta == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize("blocks", ["sliding", "disjoint"])
@pytest.mark.parametrize("missing", [0, 0.1])
def test_joint_covariance_of_the_gev_and_theta_matches_simulation(blocks, missing):
    fits = []
    for seed in range(250):
        x = np.log(ARMAX.sample(6000, rng=seed)).reshape(-1, 20)
        x[np.random.default_rng(seed).random(len(x)) < missing] = np.nan
        fits.append(ev.BlockMaxima(x.ravel(), 50, blocks=blocks).fit())
    estimates = [fit.params for fit in fits]
    reported = np.mean([fit.cov_params() for fit in fits], axis=0)
    se = np.sqrt(reported.diagonal())
    assert se == pytest.approx(np.std(estimates, axis=0), rel=0.17)
    np.testing.assert_allclose(
        reported / np.outer(se, se), np.corrcoef(estimates, rowvar=False), atol=0.2
    )


def test_return_period_and_risk_invert_the_levels(route):
    fit = route(daily(30)).fit()
    level, _, lower, upper = fit.return_levels(100).iloc[0]
    periods = fit.return_period([level, lower, upper])
    implied = [periods.period[level], periods.upper[lower], periods.lower[upper]]
    assert implied == pytest.approx([100] * 3, rel=1e-3)
    risk = fit.exceedance_risk(level, years=50).iloc[0]
    assert risk.probability == pytest.approx(1 - 0.99**50)
    assert risk.upper == pytest.approx(1 - (1 - 1 / periods.lower[level]) ** 50)


def test_a_level_beyond_the_end_point_never_returns():
    row = ev.GEV(ev.datasets.portpirie()).fit().return_period(10).iloc[0]
    assert row.period == row.upper == np.inf
    assert 1e3 < row.lower < np.inf


def test_minima_come_back_in_the_users_sign(route):
    high, low = route(daily(20)).fit(), route(-daily(20), tail="lower").fit()
    for ask in (lambda fit: fit.return_levels(100), lambda fit: fit.marginal_quantiles(1e-4)):
        level, se, lower, upper = ask(high).iloc[0]
        assert ask(low).iloc[0].tolist() == pytest.approx([-level, se, -upper, -lower], rel=1e-5)
    np.testing.assert_allclose(low.return_period(-9), high.return_period(9), rtol=1e-4)


def test_results_pickle_summarise_and_plot(route):
    fit = pickle.loads(pickle.dumps(route(daily(20).rename("a $b$")).fit()))
    assert "theta" in str(fit.summary())
    panels = fit.plot_diagnostics()
    assert panels[0, 0].get_ylabel() == r"a \$b\$"
    assert all(panel.collections for panel in panels.flat)


def test_a_route_has_the_habits_of_a_statsmodels_result(route, tmp_path):
    fit = route(daily(20)).fit()
    assert fit.llf == pytest.approx(fit.adjusted_loglike(fit.params))
    z = fit.params[fit.param_names.index("shape")] / fit.bse[fit.param_names.index("shape")]
    assert fit.t_test("shape = 0").tvalue.item() == pytest.approx(z)
    assert fit.wald_test("shape = 0").statistic == pytest.approx(z**2)
    fit.save(tmp_path / "fit.pickle")
    pd.testing.assert_frame_equal(
        fit.load(tmp_path / "fit.pickle").return_levels(9), fit.return_levels(9)
    )
    _, spread, draws = fit.bootstrap(30, rng=1)
    np.testing.assert_array_equal(draws[:2], fit.bootstrap(2, rng=1)[2])
    assert spread == pytest.approx(fit.model.fit(cov_type="sandwich").bse, rel=0.6)


def test_disjoint_blocks_have_the_information_criterion_of_their_gev():
    fit = ev.BlockMaxima(RAIN, "year").fit()
    gev = ev.GEV(fit.maxima).fit()
    assert fit.nobs == 48
    assert [fit.llf, fit.aic] == pytest.approx([gev.llf, 6 - 2 * gev.llf], abs=0.01)


def test_cluster_peaks_have_the_information_criterion_of_their_three_parts():
    fit = ev.PeaksOverThreshold(RAIN, 30, 2, clustering="peaks").fit()
    rate, scale, shape, theta = fit.params
    n_exceedances = (RAIN > 30).sum()
    loglike = stats.genpareto.logpdf(fit.gpd.model.endog, shape, 30, scale).sum()
    for p, trials in ((rate, RAIN.size), (theta, n_exceedances)):
        loglike += fit.nobs * np.log(p) + (trials - fit.nobs) * np.log1p(-p)
    assert [fit.llf, fit.aic] == pytest.approx([loglike, 8 - 2 * loglike])


@pytest.mark.parametrize("name", ["sliding", "kgaps"])
def test_dependent_extremes_have_no_information_criterion(name):
    assert np.isnan(ROUTES[name](RAIN).fit().aic)


def test_a_bootstrap_keeps_calendar_years_and_refuses_covariates():
    fit = ev.BlockMaxima(RAIN, "year").fit()
    assert fit.bootstrap(30, rng=1)[1] == pytest.approx(fit.bse, rel=0.6)
    with pytest.raises(ev.InputError, match="the tail alone"):
        ev.BlockMaxima(RAIN, "year", loc="~ time").fit().bootstrap()


def test_a_gap_changes_the_level_no_more_than_closing_it_does(route):
    data = daily(40)
    with_gaps = data[(data.index.year < 1915) | (data.index.year > 1924)]
    closed = route(with_gaps.to_numpy(), per_year=365.25).fit().return_levels(100).iloc[0]
    assert (
        abs(route(with_gaps).fit().return_levels(100).level[100] - closed.level) < 0.5 * closed.se
    )


def test_calendar_blocks_are_pandas_groups():
    data = daily(30)
    assert ev.BlockMaxima(data, "year").fit().maxima.tolist() == data.resample("YS").max().tolist()
    months = ev.BlockMaxima(data, "month").fit()
    assert months.maxima.tolist() == data.resample("MS").max().tolist()
    assert months.incomplete_blocks.empty
    assert months.return_levels(10).level[10] == pytest.approx(
        months.gev.distribution().ppf(0.9 ** (1 / 12))
    )
    water = ev.BlockMaxima(data, "year", year_start=10).fit()
    assert water.maxima.tolist() == data.resample("YS-OCT").max().tolist()[:-1]
    assert water.incomplete_blocks["action"].to_dict() == {
        "1900-10": "adjusted",
        "1930-10": "dropped: coverage below 0.5",
    }


def test_a_winter_is_one_block_and_both_routes_count_only_winter():
    winters = ev.select_months(daily(200), [12, 1, 2])
    blocks = ev.BlockMaxima(winters, "year").fit()
    assert blocks.maxima["1950-12"] == winters["1950-12":"1951-02"].max()
    for fit in (blocks, ev.PeaksOverThreshold(winters, quantile=0.97).fit()):
        row = fit.return_levels(10).iloc[0]
        assert abs(row.level - np.log(ARMAX.return_level(10, 90))) < 3 * row.se < 1


def test_a_year_without_its_storm_season_is_dropped():
    data = daily(30)
    data += 6 * data.index.month.isin([6, 7, 8])
    data["1910-06":"1910-08"] = data["1920-01":"1920-03"] = np.nan
    assert ev.BlockMaxima(data, "year").fit().incomplete_blocks["action"].to_dict() == {
        1910: "dropped: lacks the season of extremes",
        1920: "adjusted",
    }


def test_an_extreme_in_a_dropped_block_is_warned_of():
    data = daily(30)["1901-11":].copy()
    data.iloc[0] = 30
    assert "extreme_in_dropped_block" in codes(ev.BlockMaxima(data, "year").fit())


@pytest.mark.parametrize("dated", [True, False])
def test_annual_maxima_go_straight_to_the_gev(dated):
    sea = ev.datasets.portpirie()
    fit = (ev.BlockMaxima(sea) if dated else ev.BlockMaxima(sea.to_numpy(), per_year=1)).fit()
    assert np.isnan(fit.theta)
    assert not fit.warnings and fit.notes[0].code == "maxima_only"
    pd.testing.assert_frame_equal(fit.return_levels(), ev.GEV(sea).fit().return_levels())
    with pytest.raises(ev.InputError, match="need theta"):
        fit.marginal_quantiles(0.01)


def test_a_trend_is_warned_of_and_can_be_fitted():
    data = daily(60)
    data += np.linspace(0, 6, len(data))
    assert "trend" in codes(ev.BlockMaxima(data).fit())
    assert "trend" in codes(ev.PeaksOverThreshold(data).fit())
    fit = ev.BlockMaxima(data, loc="~ time").fit()
    slope = fit.summary_frame().loc["loc:time"]
    assert not fit.warnings
    assert slope.lower < 0.1 < slope.upper
    assert fit.likelihood_ratio_test("loc:time").pvalue < 1e-6
    early, late = (fit.return_levels(10, at={"time": year}).level[10] for year in (1900, 1950))
    assert late - early == pytest.approx(50 * slope.estimate)


def test_a_scale_trend_above_a_threshold():
    rng, t = np.random.default_rng(1), np.linspace(0, 1, 40_000)
    x = np.where(rng.random(t.size) < 0.05, np.exp(t) * rng.exponential(size=t.size), -1)
    fit = ev.PeaksOverThreshold(x, 0, per_year=100, scale="t", covariates={"t": t}).fit()
    row = fit.marginal_quantiles(1e-3, at={"t": 1}).iloc[0]
    assert abs(row.level - np.e * np.log(50)) < 3 * row.se


def test_ignoring_clusters_gives_a_higher_level_and_too_sure_a_rate():
    fits = [
        ev.PeaksOverThreshold(daily(50), quantile=0.98, clustering=c).fit()
        for c in ("ignore", "kgaps")
    ]
    naive, clustered = (fit.return_levels(100).iloc[0] for fit in fits)
    assert naive.level > clustered.level
    assert fits[0].bse[0] < 0.7 * fits[1].bse[0]
    scale, shape = fits[0].gpd.params
    rate = fits[0].params[0] / (1 - 0.99 ** (1 / 365.25))
    assert naive.level == pytest.approx(
        fits[0].model.threshold + scale * special.boxcox(rate, shape)
    )


@pytest.mark.parametrize(("name", "column"), [("uccle.csv", "temp"), ("files/knmi.txt", "RH")])
def test_real_records_agree_by_both_routes(shared_data, name, column):
    data = ev.read(shared_data / name, column=column)
    blocks = ev.BlockMaxima(data, "year").fit().return_levels(100).iloc[0]
    peaks = ev.PeaksOverThreshold(data, quantile=0.99, k=3).fit().return_levels(100).iloc[0]
    assert blocks.lower < peaks.level < blocks.upper
    assert peaks.lower < blocks.level < peaks.upper
    assert peaks.lower < 1.1 * data.max() and data.max() < 1.1 * peaks.upper


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: ev.BlockMaxima(SURGE, 5000), "longer than the data"),
        (lambda: ev.BlockMaxima(SURGE, 1000), "only 2 usable"),
        (lambda: ev.BlockMaxima(SURGE, "year", per_year=584.4), "needs dates"),
        (lambda: ev.BlockMaxima(RAIN, "week"), "not known"),
        (lambda: ev.BlockMaxima(RAIN, 100, year_start=10), "year_start"),
        (lambda: ev.BlockMaxima(SURGE, 20).fit(cov_type="nonrobust"), "overlap"),
        (lambda: ev.BlockMaxima(SURGE, 20).fit().return_levels(100), "values per year"),
        (
            lambda: ev.BlockMaxima(SURGE, 20, per_year=4).fit().return_levels(2),
            "shorter than a block",
        ),
        (lambda: ev.BlockMaxima(RAIN).fit().return_levels(1), "above 1"),
        (lambda: ev.BlockMaxima(RAIN).fit().return_levels("100"), "finite number"),
        (lambda: ev.BlockMaxima(RAIN).fit().marginal_quantiles(2), "between 0 and 1"),
        (lambda: ev.PeaksOverThreshold(RAIN, 100), "No value is above"),
        (lambda: ev.PeaksOverThreshold(ev.datasets.portpirie()), "annual maxima"),
        (lambda: ev.PeaksOverThreshold(RAIN, 50).fit().return_levels(2), "threshold itself"),
        (lambda: ev.PeaksOverThreshold(RAIN, 30).fit().marginal_quantiles(0.1), "threshold's own"),
        (lambda: ev.PeaksOverThreshold(RAIN, 30).fit().return_period(20), "not beyond"),
        (lambda: ev.PeaksOverThreshold(RAIN, 30).fit(groups=[1, 2]), "one entry for each"),
    ],
)
def test_bad_input(ask, cause):
    with pytest.raises(ev.InputError, match=cause):
        ask()


def test_a_quantile_that_the_record_contradicts_is_warned_of():
    with pytest.warns(ev.FitWarning, match="own quantile at probability 0.01 is 0.45"):
        ev.BlockMaxima(SURGE, 20).fit().marginal_quantiles(0.01)


def test_no_observation_is_plotted_far_beyond_the_records_length(route):
    periods = route(daily(20)).fit().plot_return_levels().lines[1].get_xdata()
    assert periods.max() == pytest.approx(20.5, abs=0.6)


def test_a_missing_value_does_not_split_a_storm():
    x = np.log(ev.processes.ARMAX(0.9).sample(40_000, rng=1))
    with_gaps = np.where(np.random.default_rng(1).random(x.size) < 0.05, np.nan, x)
    fits = [ev.PeaksOverThreshold(y, 3, 5, clustering="peaks").fit() for y in (x, with_gaps)]
    assert fits[1].gpd.nobs == pytest.approx(fits[0].gpd.nobs, rel=0.03)


def test_annual_maxima_are_never_merged_or_picked_by_month():
    peaks = RAIN[RAIN.groupby(RAIN.index.year).idxmax()]
    assert ev.BlockMaxima(peaks).fit().gev.nobs == 48
    for ask in (lambda: ev.BlockMaxima(peaks, year_start=10), lambda: ev.select_months(peaks, 1)):
        with pytest.raises(ev.InputError, match="one value a year"):
            ask()
    sea = ev.datasets.portpirie()[::2]
    pd.testing.assert_frame_equal(
        ev.BlockMaxima(sea).fit().return_levels(), ev.GEV(sea).fit().return_levels()
    )


def test_a_few_readings_out_of_season_do_not_lengthen_it():
    summer, year = RAIN.index.month.isin(range(5, 10)), RAIN.index.year
    assert ev.BlockMaxima(RAIN[summer | (year == 1930)]).per_year == 153
    uneven = ev.PeaksOverThreshold(RAIN[summer | (year < 1935)]).fit()
    assert "uneven_months" in codes(uneven)


@pytest.mark.parametrize(("formula", "kind"), [("z", "category"), ("C(z)", int)])
def test_a_category_is_not_averaged_over_a_block(formula, kind):
    z = pd.Series(
        np.searchsorted([1930.3, 1945.3], RAIN.index.year + RAIN.index.month / 12), RAIN.index
    )
    fit = ev.BlockMaxima(RAIN, loc=formula, covariates=z.astype(kind).rename("z")).fit()
    assert fit.gev.params.size == 5
    assert np.isfinite(fit.return_levels(10, at={"z": 2})).all(axis=None)
    with pytest.raises(ev.InputError, match="z=7"):
        fit.return_levels(10, at={"z": 7, "other": 1})
