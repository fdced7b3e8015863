"""Risk along a path, contrasts between climates, seasons, and periods of recurrence."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evworkbench as ev

RAIN = ev.datasets.rain()
YEARS = pd.Index(np.arange(1961, 2021), name="year")
GMST = pd.Series(np.linspace(0, 1.2, 60), YEARS, name="gmst")


def maxima(shape=-0.1, seed=1, slope=2):
    return stats.genextreme(-shape).rvs(60, random_state=seed) + 30 + slope * GMST.rename("heat")


@pytest.fixture(scope="module")
def rising():
    return ev.GEV(maxima(), loc="~ time").fit()


def test_risk_follows_the_trend(rising):
    safe = np.prod([rising.distribution({"time": 2020 + i}).cdf(37) for i in range(30)])
    risk = rising.exceedance_risk(37, 30, at={"time": 2020}).iloc[0]
    assert risk.probability == pytest.approx(1 - safe)
    years = pd.DataFrame(index=pd.Index(range(2020, 2050), name="year"))
    for path in (years, {"time": years.index}, pd.Series(years.index, name="time")):
        assert rising.exceedance_risk(37, at=path).iloc[0].tolist() == pytest.approx(risk.tolist())
    frozen = rising.exceedance_risk(37, 30, at={"time": [2020] * 30}).iloc[0]
    period = rising.return_period(37, at={"time": 2020}).iloc[0]
    assert frozen.upper == pytest.approx(1 - (1 - 1 / period.lower) ** 30, rel=1e-4)
    assert frozen.probability < 0.7 * risk.probability


def test_a_part_of_a_year_counts_in_part(rising):
    safe = [rising.distribution({"time": year}).cdf(35) for year in (2020, 2021)]
    risk = rising.exceedance_risk(35, 1.5, at={"time": 2020}).probability[35]
    assert risk == pytest.approx(1 - safe[0] * safe[1] ** 0.5)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_design_level_has_the_chosen_risk_and_their_intervals_agree(sign):
    tail, at = "upper" if sign > 0 else "lower", {"time": 2020}
    fit = ev.GEV(sign * maxima(), loc="~ time", scale="~ time", tail=tail).fit()
    level, _, *ends = fit.design_levels(0.2, 25, at=at).loc[0.2]
    risks = fit.exceedance_risk([level, *ends[::sign]], 25, at=at).to_numpy()
    assert [risks[0, 0], risks[1, 2], risks[2, 3]] == pytest.approx([0.2] * 3, rel=1e-3)


def test_without_a_trend_the_design_level_is_a_return_level():
    fit = ev.PeaksOverThreshold(RAIN, 30).fit()
    np.testing.assert_allclose(fit.design_levels(1 - 0.99**50, 50), fit.return_levels(100), 1e-6)


def test_a_held_covariate_and_a_far_one_are_warned_of(rising):
    fit = ev.GEV(maxima(), loc="~ gmst", covariates=GMST).fit()
    with pytest.warns(ev.FitWarning, match="gmst changed along the record, but is held at 1.2"):
        fit.exceedance_risk(37, 50, at={"gmst": 1.2})
    with pytest.warns(ev.FitWarning, match="The trend in gmst is carried to 3"):
        fit.exceedance_risk(37, at={"gmst": np.linspace(1.2, 3, 50)})
    with pytest.warns(ev.FitWarning, match="The trend is carried to 2300, far outside"):
        rising.return_levels(100, at={"time": 2300})


def slow_deviance(fit, level, ratio):
    """Return the profile deviance of a probability ratio between gmst 1.2 and 0."""

    def loss(params):
        loc, scale, shape = params
        then = stats.genextreme.sf(level, -shape, loc, scale)
        slope = (level - stats.genextreme.isf(ratio * then, -shape, loc, scale)) / 1.2
        if not np.isfinite(slope):
            return 1e9
        return min(-fit.model.loglike([loc, slope, scale, shape]), 1e9)

    return 2 * (fit.llf + optimize.minimize(loss, fit.params[[0, 2, 3]], method="Nelder-Mead").fun)


def test_the_ratios_interval_is_that_of_brute_force():
    fit = ev.GEV(maxima(0.1, slope=1), loc="~ gmst", covariates=GMST).fit()
    now, then = {"gmst": 1.2}, {"gmst": 0}
    ratio, change = fit.contrast(35, at=now, versus=then).to_numpy()
    assert ratio[0] == pytest.approx(fit.distribution(now).sf(35) / fit.distribution(then).sf(35))
    assert [slow_deviance(fit, 35, end) for end in ratio[2:]] == pytest.approx([3.84] * 2, abs=0.01)
    assert change == pytest.approx(1.2 * fit.summary_frame().loc["loc:gmst"].to_numpy(), rel=1e-4)
    back = fit.contrast(35, at=then, versus=now).iloc[0]
    assert [back.lower, back.upper] == pytest.approx(1 / ratio[:1:-1], rel=1e-3)


def test_an_event_that_was_impossible_has_an_infinite_ratio():
    fit = ev.GEV(maxima(-0.3), loc="~ gmst", covariates=GMST).fit()
    climates = {"at": {"gmst": 1.2}, "versus": {"gmst": 0}}
    end = fit.distribution({"gmst": 0}).support()[1]
    ratio = fit.contrast(end + 0.2, **climates).iloc[0]
    assert ratio.estimate == ratio.upper == np.inf
    assert 1 < ratio.lower < np.inf
    with pytest.warns(ev.FitWarning, match="impossible in both"):
        assert np.isnan(fit.contrast(50, **climates).iloc[0, 0])
    ax = fit.plot_contrast(34, **climates)
    assert [text.get_text() for text in ax.get_legend().texts][:2] == ["gmst = 1.2", "gmst = 0"]


def test_the_members_of_an_ensemble_are_replicates():
    members = pd.concat({seed: maxima(seed=seed) for seed in range(9)}, axis=1)
    wide = ev.BlockMaxima(members, loc="~ gmst", covariates=GMST).fit()
    table = members.melt(ignore_index=False).join(GMST)
    long = ev.GEV.from_formula("value ~ gmst", table).fit()
    tables = [fit.contrast(33, at={"gmst": 1.2}, versus={"gmst": 0}) for fit in (wide, long)]
    pd.testing.assert_frame_equal(*tables, rtol=1e-4)
    stacked = ev.GEV(members.stack(), loc="~ gmst", covariates=GMST).fit()
    assert stacked.params == pytest.approx(long.params, rel=1e-5)
    assert ev.analyze(members, covariate=GMST).fit.params == pytest.approx(long.params, rel=1e-5)
    assert tables[0].lower["level_change"] < 2.4 < tables[0].upper["level_change"] < 2.9


@pytest.fixture(scope="module")
def seasonal():
    """Independent days with exponential tails, so that every level is known."""
    days = pd.date_range("1971", "2020-12-31")
    angle = 2 * np.pi * (days.day_of_year.to_numpy() - 1) / 365.25
    loc, scale = 3 * np.cos(angle), np.exp(0.3 * np.sin(angle))
    x = pd.Series(loc + scale * np.random.default_rng(1).exponential(size=days.size), days)

    def level(period, months=range(1, 13)):
        in_season = days.month.isin(months)

        def rate(z):
            return np.exp((loc[in_season] - z) / scale[in_season]).sum() / 50

        return optimize.brentq(lambda z: rate(z) + np.log1p(-1 / period), 0, 50)

    return x, ev.PointProcess(x, harmonics=2).fit(), level


def test_seasonal_levels_are_right_and_add_up(seasonal):
    _, fit, truth = seasonal
    annual, months = fit.return_levels(20).iloc[0], fit.seasonal_levels(20, method="wald").loc[20]
    assert annual.lower < truth(20) < annual.upper
    assert np.all(np.abs(months.level - [truth(20, [m]) for m in range(1, 13)]) < 3 * months.se)
    assert months.share.sum() == pytest.approx(1)
    assert months.level.max() < annual.level
    year = fit.seasonal_levels(20, {"all": range(1, 13)}).iloc[0]
    assert year.tolist() == pytest.approx([*annual, 1], rel=1e-5)
    winter = fit.seasonal_levels(20, "quarter", method="wald").share[20, "DJF"]
    assert winter == pytest.approx(months.share[["Dec", "Jan", "Feb"]].sum())


def test_a_seasonal_fit_has_predictive_levels(seasonal):
    _, fit, _ = seasonal
    level, _, _, upper = fit.return_levels(100).loc[100]
    assert level < fit.predictive_levels(100).item() < upper


def test_seasons_made_of_time_are_added_up_too(seasonal):
    x, waves = seasonal[0]["2000":], "np.sin(2 * np.pi * {0}) + np.cos(2 * np.pi * {0})"
    fits = [ev.PointProcess(x, loc="time + " + waves.format(v)).fit() for v in ("time", "season")]
    levels = [fit.return_levels(20, at={"time": 2010}, method="wald") for fit in fits]
    pd.testing.assert_frame_equal(*levels, rtol=1e-5)
    assert 8 < fits[0].design_levels(0.5, 10, at={"time": 2010}, method="wald").level[0.5] < 16


def test_a_seasonal_record_has_only_its_months(seasonal):
    x, _, truth = seasonal
    fit = ev.PointProcess(ev.select_months(x, [12, 1, 2]), harmonics=1).fit()
    assert list(fit.seasonal_levels(20, method="wald").loc[20].index) == ["Jan", "Feb", "Dec"]
    row = fit.return_levels(20).iloc[0]
    assert row.lower < truth(20, [12, 1, 2]) < row.upper
    assert len(fit.plot_seasons(20).containers) == 1


@pytest.mark.parametrize(
    "model",
    [
        lambda x: ev.BlockMaxima(x, 50, per_year=365),
        lambda x: ev.PeaksOverThreshold(x, quantile=0.95, k=1, per_year=365),
        lambda x: ev.PointProcess(x, per_year=365),
        lambda x: ev.GEV(x.reshape(-1, 365).max(axis=1)),
    ],
)
def test_a_level_of_recurrence_is_exceeded_once_in_that_time(model):
    process = ev.processes.ARMAX(0.5)
    fit = model(np.log(process.sample(365 * 100, rng=1))).fit()
    table = fit.return_levels([0.5, 1, 9], period="recurrence")
    assert np.all(np.abs(table.level - np.log(365 * process.theta * table.index)) < 3 * table.se)
    back = fit.return_period(table.level, period="recurrence")
    assert back.period.tolist() == pytest.approx([0.5, 1, 9])
    assert fit.return_levels(1 / -np.expm1(-1)).level.item() == pytest.approx(table.level[1])
    with pytest.raises(ev.InputError, match="shorter than"):
        fit.return_levels(0.01, period="recurrence")


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda fit: fit.exceedance_risk(35, 50, at={"time": [2020, 2021]}), "2 rows for a design"),
        (lambda fit: fit.exceedance_risk(35, at={"time": 2020}), "Give the design life"),
        (lambda fit: fit.exceedance_risk(35, 50), "has covariates"),
        (lambda fit: fit.exceedance_risk(35, at={"time": [2020, np.nan]}), "null"),
        (lambda fit: fit.exceedance_risk(35, at={"gmst": [1, 2]}), "time"),
        (lambda fit: fit.return_levels(10, at={"time": "now"}), "a number for time"),
        (lambda fit: fit.return_levels(10, at={"time": 2000}, period="partial"), "not known"),
        (lambda fit: fit.design_levels(10, 50, at={"time": 2020}), "between 0 and 1"),
        (lambda _: ev.GEV(maxima()).fit().contrast(33, at={}, versus={}), "one climate"),
        (lambda _: ev.BlockMaxima(RAIN, "year").fit().marginal_quantiles(0.5), "outside the tail"),
        (lambda _: ev.BlockMaxima(RAIN, "year").fit().marginal_quantiles(0.1), "outside the tail"),
    ],
)
def test_bad_input(rising, ask, cause):
    with pytest.raises(ev.InputError, match=cause):
        ask(rising)
