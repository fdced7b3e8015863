"""The point process, the r largest, censored years, and change in proportion."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.api import QuantReg
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import evworkbench as ev
from evworkbench.formulas import quantile_regression

RAIN = ev.datasets.rain()
SEA = ev.datasets.portpirie()
TIME = {"t": np.linspace(-1, 1, len(SEA))}
HISTORY = [(-np.inf, 4.5, 30), (4.2, 4.8, 2), (4.4, np.inf, 1), (4.6, 4.6, 1), (3.0, 9.0, 1)]
KAMP = [(-np.inf, 300, 348), (180, 300, 1), (240, 400, 1), (202.5, 337.5, 1)]
MODELS = {
    "process": lambda: ev.PointProcess(RAIN["1950":"1955"], 15),
    "process, all varying": lambda: ev.PointProcess(
        RAIN["1950":"1955"], harmonics=1, shape="~ I(time - 1953)", quantile=0.9
    ),
    "process in proportion": lambda: ev.PointProcess(
        -RAIN["1950":"1955"], loc="~ time", proportional=True, tail="lower"
    ),
    "largest": lambda: ev.RLargest(RAIN, 4, loc="~ I(time - 1940)"),
    "censored": lambda: ev.GEV(SEA, censored=HISTORY),
    "censored trend": lambda: ev.GEV(
        SEA, loc="t", covariates=TIME, censored=[(*entry, {"t": -2}) for entry in HISTORY]
    ),
    "proportional": lambda: ev.GEV(SEA - 3, loc="t", covariates=TIME, proportional=True),
}


@pytest.fixture(params=MODELS, scope="module")
def fit(request):
    return MODELS[request.param]().fit()


def some_covariates(fit):
    return {"time": 1953, "t": 0} if len(fit.params) > 3 else None


def test_the_derivatives_are_right_and_the_estimate_is_the_maximum(fit):
    model = fit.model
    point = fit.params + 0.1 * fit.bse
    assert model.loglikeobs(point).sum() == pytest.approx(model.loglike(point))
    numeric = approx_fprime(point, model.loglikeobs, centered=True)
    np.testing.assert_allclose(model.score_obs(point), numeric, rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(model.hessian(point), approx_hess(point, model.loglike), 2e-3, 2e-3)
    assert np.abs(model.score(fit.params) * fit.bse).max() < 1e-4


def test_each_has_the_adjustment_profiles_levels_and_diagnostics(fit):
    fit = pickle.loads(pickle.dumps(fit.model.fit(cov_type="sandwich")))
    step = 1e-3 * np.linalg.cholesky(fit.cov_params())[:, 0]
    assert 2e6 * (fit.llf - fit.adjusted_loglike(fit.params + step)) == pytest.approx(1, rel=0.01)
    upper = fit.conf_int()[0, 1]
    test = fit.likelihood_ratio_test({fit.param_names[0]: upper})
    assert test.pvalue == pytest.approx(0.05, abs=1e-3)
    level, _, lower, upper = fit.return_levels(20, at=some_covariates(fit)).iloc[0]
    assert lower < level < upper
    assert fit.return_period(level, at=some_covariates(fit)).period[level] == pytest.approx(20)
    assert fit.bootstrap(20, rng=1)[1] == pytest.approx(fit.bse, rel=1)
    assert fit.goodness_of_fit().pvalue > 0.001
    assert fit.predict().shape == fit.model.endog.shape
    assert "nan" not in str(fit.summary())


@pytest.mark.parametrize("name", ["process", "largest", "censored"])
def test_the_panels_are_drawn(name):
    fit = MODELS[name]().fit()
    assert all(
        panel.collections for panel in fit.plot_diagnostics(at=some_covariates(fit)).flat[:3]
    )


def agrees(fit, params, bse=None, llf=None):
    assert fit.params == pytest.approx(params, rel=2e-3)
    assert bse is None or fit.bse == pytest.approx(bse, rel=0.01)
    assert llf is None or fit.llf == pytest.approx(llf, abs=1e-3)


def test_venice_agrees_with_ismev(shared_data):
    venice = pd.read_csv(shared_data / "venice.csv", index_col="Year")
    agrees(ev.RLargest(venice, 1).fit(), [111.10, 17.176, -0.0767], [2.63, 1.80, 0.0735], -222.715)
    agrees(ev.RLargest(venice, 5).fit(), [118.57, 13.66, -0.0879], [1.57, 0.776, 0.033], -731.967)
    rising = ev.RLargest(venice, 5, loc="~ I(time - 1930)").fit()
    agrees(rising, [104.23, 0.4583, 12.290, -0.0372], llf=-704.760)
    with pytest.raises(ev.InputError, match="counts the years"):
        ev.RLargest(venice.reset_index().to_numpy())
    assert ev.RLargest(venice.reset_index(), 5).fit().llf == pytest.approx(-731.967, abs=1e-3)


def test_rain_agrees_with_ismev():
    fit = ev.PointProcess(RAIN.to_numpy(), 30, per_year=365).fit(cov_type="nonrobust")
    agrees(fit, [39.55, 9.202, 0.1843], [1.20, 0.926, 0.101])


def test_wooster_agrees_with_lax(shared_data):
    cold = -pd.read_csv(shared_data / "wooster.csv")["tmin_f"].to_numpy()
    angle = 2 * np.pi * np.arange(1, 1827) / 365.25
    threshold = -30 + 25 * np.sin(angle + 2 * np.pi * 75 / 365.25)
    waves = pd.DataFrame({"s": np.sin(angle), "c": np.cos(angle)})
    model = ev.PointProcess(
        cold, threshold, loc="s + c", scale="s + c", covariates=waves, per_year=365
    )
    fit = model.fit()
    agrees(fit, [-15.3454, 9.6002, 28.5494, 0.50671, 0.10235, 0.51298, -0.35042])
    assert fit.nobs == 276
    assert 0 < fit.return_levels(10, at=waves[:365]).level[10] < cold.max() + 5


def test_the_kamp_with_its_history_agrees_with_bestfit(shared_data):
    fit = ev.GEV(pd.read_csv(shared_data / "kamp.csv", index_col=0)[:51], censored=KAMP).fit()
    assert fit.params == pytest.approx([43.4, 21.7, 0.222], rel=5e-3)
    assert fit.return_levels([100, 1000]).level.tolist() == pytest.approx([217, 399], rel=5e-3)


def test_fort_collins_agrees_with_rwwa(shared_data):
    table = pd.read_csv(shared_data / "fort_collins_maxima.csv")
    shift = ev.GEV.from_formula("Prec ~ gmst", table).fit()
    agrees(shift, [1.4209, 0.14306, 0.53333, 0.16898], llf=-104.8006)
    scaled = ev.GEV.from_formula("Prec ~ gmst", table, proportional=True).fit()
    agrees(scaled, [1.4888, 0.28869, 0.58812, 0.16180], llf=-104.4631)
    now = {"gmst": 0}
    then = {"gmst": -0.6}
    for fit, period, ratio in ((shift, 64.02, 1.0818), (scaled, 47.47, 1.6423)):
        assert fit.return_period(4.63, at=now).period[4.63] == pytest.approx(period, rel=2e-3)
        contrast = fit.contrast(4.63, at=now, versus=then)["estimate"]
        assert contrast["probability_ratio"] == pytest.approx(ratio, rel=2e-3)
    assert shift.contrast(4.63, at=now, versus=then).iloc[1, 0] == pytest.approx(0.0858, rel=2e-3)


@pytest.mark.parametrize("sign", [1, -1])
def test_censored_years_add_their_probabilities(sign):
    history = [(*sorted((sign * low, sign * high)), n) for low, high, n in HISTORY]
    model = ev.GEV(sign * SEA, censored=history, tail="upper" if sign > 0 else "lower")
    g = stats.genextreme(0.1, 3.9, 0.2)
    expected = g.logpdf(SEA).sum() + sum(
        n * (np.log(g.cdf(high) - g.cdf(low)) if low < high else g.logpdf(low))
        for low, high, n in HISTORY
    )
    assert model.loglike([sign * 3.9, 0.2, -0.1]) == pytest.approx(expected)
    assert model.fit(groups=SEA.index // 2).nobs == 100


def test_only_an_upper_limit_alone_is_a_perception_threshold():
    assert ev.GEV(SEA, censored=HISTORY).likelihood.lowest_perception_threshold == 4.5
    assert ev.GEV(SEA, censored=HISTORY[1:]).likelihood.lowest_perception_threshold == np.inf


def test_a_gauge_that_is_overtopped_gives_the_true_tail():
    maxima = stats.genextreme(-0.1).rvs(3000, random_state=1)
    fit = ev.GEV(maxima[maxima < 2], censored=[(2, np.inf, np.sum(maxima >= 2))]).fit()
    assert np.all(np.abs(fit.params - [0, 1, 0.1]) < 3 * fit.bse)
    assert fit.goodness_of_fit().pvalue > 0.01
    top = fit.panels(0.05, None)["return_levels"]["points"]["period"].max()
    assert top == pytest.approx(1 / np.mean(maxima >= 2), rel=0.01)


def test_proportional_change_is_the_literal_formula():
    t = TIME["t"]
    x = SEA.to_numpy() - 3

    def loss(params):
        loc, slope, scale, shape = params
        factor = np.exp(slope * t / loc)
        return -stats.genextreme.logpdf(x, -shape, loc * factor, scale * factor).sum()

    best = optimize.minimize(loss, [0.9, 0, 0.2, 0], method="Nelder-Mead", tol=1e-9)
    fit = MODELS["proportional"]().fit()
    assert fit.params == pytest.approx(best.x, abs=1e-5)
    by_year = ev.GEV(SEA - 3, loc="time", proportional=True).fit()
    late = by_year.return_levels(50, at={"time": 1987}), fit.return_levels(50, at={"t": 1})
    pd.testing.assert_frame_equal(*late, rtol=1e-4)


def test_a_point_process_is_the_threshold_route_in_other_parameters():
    x = np.log(ev.processes.ARMAX(0.6).sample(20_000, rng=1))
    for clustering in ("kgaps", "peaks", "ignore"):
        options = {"quantile": 0.98, "k": 3, "per_year": 365, "clustering": clustering}
        process = ev.PointProcess(x, **options).fit()
        route = ev.PeaksOverThreshold(x, **options).fit()
        ours, theirs = (fit.return_levels(50).iloc[0] for fit in (process, route))
        assert ours.level == pytest.approx(theirs.level, rel=1e-3)
        assert ours.se == pytest.approx(theirs.se, rel=0.25)


def test_left_untuned_it_chooses_as_the_threshold_route_does():
    from benchmarks.realistic import REALISTIC

    waves = next(each for each in REALISTIC if each.name == "waves").record(15, [1])
    process, route = (
        model(waves, clustering="peaks") for model in (ev.PointProcess, ev.PeaksOverThreshold)
    )
    assert process.k == route.k > 24
    ours, theirs = (model.fit().return_levels(50).iloc[0] for model in (process, route))
    assert ours.level == pytest.approx(theirs.level, abs=theirs.se / 2)


def test_binned_exposures_keep_the_likelihood():
    model = ev.PointProcess(RAIN + np.linspace(0, 40, RAIN.size), quantile=0.95, loc="~ time")
    fit = model.fit()
    assert model.likelihood.merged_rows.x.size < 1100
    assert model.loglikeobs(fit.params).sum() == pytest.approx(fit.llf, abs=0.01)
    assert np.abs(model.score(fit.params) @ fit.cov_params() / fit.bse).max() < 0.01


def test_the_threshold_is_a_quantile_regression():
    t = np.linspace(0, 1, 4000)
    x = 5 * t + (1 + t) * np.random.default_rng(1).normal(size=t.size)
    design = np.column_stack((np.ones(t.size), t))
    peer = QuantReg(x, design).fit(0.95, max_iter=9000)
    assert np.all(np.abs(quantile_regression(x, design, 0.95) - peer.params) < 0.3 * peer.bse)
    model = ev.PointProcess(
        -x, quantile=0.95, loc="t", covariates={"t": t}, per_year=100, tail="lower"
    )
    assert model.endog.size == np.sum(-x < model.threshold) == 200


def test_the_r_largest_of_a_series_are_separate_storms():
    process = ev.processes.ARMAX(0.8)
    x = np.log(process.sample(365 * 300, rng=1))
    model = ev.RLargest(x, 5, per_year=365)
    assert np.mean(model.table[1] == x.reshape(300, -1).max(axis=1)) > 0.97  # storms span years
    storms = model.fit()
    values = ev.RLargest(np.sort(x.reshape(300, -1))[:, -5:]).fit()
    truth = [np.log(365 * process.theta), 1, 0]
    assert np.all(np.abs(storms.params - truth) < 3 * storms.bse)
    assert np.any(np.abs(values.params - truth) > 6 * values.bse)
    mirrored = ev.RLargest(-model.table, tail="lower").fit()
    assert mirrored.params * [-1, 1, 1] == pytest.approx(storms.params)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: ev.GEV(SEA, censored=(0, 4, 3)), "list of"),
        (lambda: ev.GEV(SEA, censored=[(5, 4, 3)]), "low at most high"),
        (lambda: ev.GEV(SEA, censored=[(np.nan, 4, 3)]), "low at most high"),
        (lambda: ev.GEV(SEA, censored=[(3, 4, 0.5)]), "number of censored years"),
        (lambda: ev.GEV(SEA, loc="time", censored=[(3, 4, 1)]), "need theirs"),
        (lambda: ev.GEV(SEA, censored=HISTORY).fit(method="lmoments"), "plain maxima"),
        (lambda: ev.GEV(SEA, proportional=True), "formula for loc"),
        (lambda: ev.GEV(SEA - 4, loc="time", proportional=True).fit(), "both signs"),
        (lambda: ev.GEV(SEA, shape="time").fit(method="penalized"), "one that varies"),
        (lambda: ev.RLargest(SEA), "one value a year"),
        (lambda: ev.RLargest(np.ones((50, 3)).cumsum(1), 4), "at least r=4"),
        (lambda: ev.RLargest(RAIN.to_numpy()), "values per year"),
        (lambda: ev.PointProcess(SEA), "annual maxima"),
        (lambda: ev.PointProcess(RAIN, 30, quantile=0.9), "not both"),
        (lambda: ev.PointProcess(RAIN, [30, 40]), "one entry for each"),
        (lambda: ev.PointProcess(RAIN, RAIN[:"1950"] * 0 + 30), "missing at 1951"),
        (lambda: ev.PointProcess(RAIN.to_numpy(), per_year=365, harmonics=1), "need dates"),
        (lambda: ev.PointProcess(RAIN, 30).fit().return_period(20), "not beyond"),
        (lambda: ev.PointProcess(RAIN, 30).fit().seasonal_levels(), "same all year"),
    ],
)
def test_bad_input(ask, cause):
    with pytest.raises(ev.InputError, match=cause):
        ask()
