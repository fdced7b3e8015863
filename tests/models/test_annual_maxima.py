"""Standard distributions of annual maxima, against R's lmom, SciPy and simulation."""

import pickle
from contextlib import suppress
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import integrate, optimize, stats

import evworkbench as ev
from evworkbench.diagnostics.distributions import STANDARD_DISTRIBUTIONS
from evworkbench.distributions import FAMILIES
from evworkbench.distributions.lmoments import lmoment_ratios, sample_lkurtosis, sample_lmoments
from evworkbench.distributions.pivotal import pivotal_draws

SEA = ev.datasets.portpirie()
LMOM = pd.read_csv(Path(__file__).parents[1] / "reference" / "lmoments.csv", index_col=[0, 1])
LMOM_NAMES = {"gumbel": "gum", "weibull": "wei"}
PERIODS = [2, 10, 100, 1000]
each_distribution = pytest.mark.parametrize("name", STANDARD_DISTRIBUTIONS)
each_method = pytest.mark.parametrize("method", ["lmoments", "mle"])


def codes(result):
    return [warning.code for warning in result.warnings]


def assert_equals_lmom(maxima, site):
    for name in ("gumbel", "gev", "glo", "pe3", "ln3", "weibull"):
        expected = LMOM.loc[(site, LMOM_NAMES.get(name, name)), "q2":].to_numpy(float)
        levels = ev.AnnualMaxima(maxima, name).fit().return_levels(PERIODS)["level"]
        np.testing.assert_allclose(levels, expected, rtol=1e-5, err_msg=name)
    # Log-Pearson III of powers of ten has the powers of the levels of Pearson III.
    powers = ev.AnnualMaxima(10 ** (maxima / maxima.max()), "lp3").fit().return_levels(PERIODS)
    expected = LMOM.loc[(site, "pe3"), "q2":].to_numpy(float)
    np.testing.assert_allclose(np.log10(powers["level"]) * maxima.max(), expected, rtol=1e-5)


def test_port_pirie_equals_lmom():
    assert_equals_lmom(SEA, "portpirie")


def test_moose_river_equals_lmom(shared_data):
    peaks = pd.read_csv(shared_data / "bulletin17c.csv").query("site == 'moose'")["q_low"]
    assert_equals_lmom(peaks, "moose")


@pytest.mark.parametrize(
    ("name", "params", "peer"),
    [
        ("gumbel", [1, 2], stats.gumbel_r(1, 2)),
        ("glo", [1, 2, 0.25], stats.fisk(4, -7, 8)),
        ("glo", [1, 2, 0], stats.logistic(1, 2)),
        ("ln3", [1, 2, 0.5], stats.lognorm(0.5, -3, 4)),
        ("ln3", [1, 2, 0], stats.norm(1, 2)),
        ("pe3", [1, 2, 1], stats.gamma(4, -3, 1)),
        ("pe3", [1, 2, 0.1], stats.gamma(400, -39, 0.1)),
        ("pe3", [1, 2, -1], stats.pearson3(-1, 1, 2)),
        ("pe3", [1, 2, 0], stats.norm(1, 2)),
        ("lp3", [0, 1 / np.log(10), 0], stats.lognorm(1)),
        ("weibull", [1, 2, 1.5], stats.weibull_min(1.5, 1, 2)),
    ],
)
def test_the_families_agree_with_scipy_inside_and_outside_the_support(name, params, peer):
    family = FAMILIES[name]
    params = np.array(params, dtype=float)
    x = np.linspace(-8.05, 12, 30)
    p = np.array([0.001, 0.5, 0.999])
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(family.logpdf(x, params), peer.logpdf(x), rtol=1e-6)
        np.testing.assert_allclose(family.logsf(x, params), peer.logsf(x), rtol=1e-6, atol=1e-12)
    np.testing.assert_allclose(family.quantile(p, params), peer.ppf(p), rtol=1e-7)


@pytest.mark.parametrize("lskewness", [-0.15, 0.0, 1e-5, 0.5])
@pytest.mark.parametrize("name", STANDARD_DISTRIBUTIONS[1:])
def test_a_distribution_has_the_lmoments_that_it_was_given(name, lskewness):
    family = FAMILIES[name]
    params = family.from_lmoments(1.0, 2.0, lskewness)
    quantile = partial(family.quantile_on_fitted_scale, params=params)
    scores = np.linspace(-8, 8, 801)
    p = stats.norm.cdf(scores)
    weighted = quantile(p) * stats.norm.pdf(scores)
    l1, l2 = integrate.trapezoid([weighted, weighted * (2 * p - 1)], scores)
    assert [l1, l2, lmoment_ratios(quantile)[0]] == pytest.approx([1, 2, lskewness], abs=1e-5)


def test_lkurtosis_follows_its_definition():
    x = np.sort(SEA.to_numpy()[:12])
    l4 = np.mean([d - 3 * c + 3 * b - a for a, b, c, d in combinations(x, 4)]) / 4
    assert sample_lkurtosis(x) == pytest.approx(l4 / sample_lmoments(x)[1])
    assert lmoment_ratios(stats.expon.ppf) == pytest.approx((1 / 3, 1 / 6))


@each_distribution
def test_maximum_likelihood_is_not_improved_by_another_optimiser(name):
    fit = ev.AnnualMaxima(SEA, name).fit("mle")

    def loss(params):
        return min(-FAMILIES[name].logpdf(SEA.to_numpy(), params).sum(), 1e9)

    best = optimize.minimize(loss, ev.AnnualMaxima(SEA, name).fit().params, method="Nelder-Mead")
    assert -best.fun - 1e-9 <= fit.llf < -best.fun + 1e-2


def test_pearson_finds_a_maximum_whose_bound_is_close_to_an_observation():
    family = FAMILIES["pe3"]
    uniforms = np.random.default_rng(5).random((30, 70))
    n_fitted = 0
    for x in family.quantile(uniforms, family.from_lmoments(3.0, 0.15, 0.3)):
        with suppress(ev.FitError):
            n_fitted += np.isfinite(ev.AnnualMaxima(x, "pe3").fit("mle").llf)
    # A search over the bound finds a local maximum in 14. The default difference step finds 7.
    assert n_fitted >= 10


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_the_gev_by_likelihood_is_that_of_the_gev_model(tail):
    ours = ev.AnnualMaxima(SEA, "gev", tail=tail).fit("mle")
    model = ev.GEV(SEA, tail=tail).fit()
    np.testing.assert_allclose(ours.summary_frame(), model.summary_frame(), rtol=1e-3)
    np.testing.assert_allclose(ours.return_levels(), model.return_levels(), rtol=1e-4)


@each_method
@pytest.mark.parametrize("name", ["gumbel", "gev", "glo", "pe3", "ln3"])
def test_minima_mirror_maxima(name, method):
    upper = ev.AnnualMaxima(SEA, name).fit(method).return_levels()
    lower = ev.AnnualMaxima(-SEA, name, tail="lower").fit(method).return_levels()
    np.testing.assert_allclose(-lower["level"], upper["level"], rtol=1e-6)
    # A mirrored sample meets other random draws, so bootstrap limits agree only roughly.
    np.testing.assert_allclose(-lower[["upper", "lower"]], upper[["lower", "upper"]], rtol=0.02)


@pytest.mark.parametrize("name", ["weibull", "lp3"])
def test_distributions_with_a_lower_bound_are_fitted_to_minima_as_they_are(name):
    low = ev.AnnualMaxima(SEA, name, tail="lower").fit().return_levels(10)
    same_quantile = ev.AnnualMaxima(SEA, name).fit().return_levels(10 / 9)
    np.testing.assert_allclose(low, same_quantile)


@each_method
@each_distribution
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_periods_invert_levels_and_their_limits(name, method, tail):
    fit = ev.AnnualMaxima(SEA, name, tail=tail).fit(method)
    level, _, lower, upper = fit.return_levels(20).iloc[0]
    mild, severe = (lower, upper) if tail == "upper" else (upper, lower)
    periods = fit.return_period([level, mild, severe])
    inverted = [periods["period"].iloc[0], periods["upper"].iloc[1], periods["lower"].iloc[2]]
    assert inverted == pytest.approx([20, 20, 20], rel=0.01)
    predictive = fit.predictive_levels(100).iloc[0]
    risk = fit.exceedance_risk(predictive, years=1, predictive=True)["probability"].iloc[0]
    assert risk == pytest.approx(0.01, rel=1e-3)


@each_method
def test_a_level_beyond_the_end_point_has_an_infinite_period_with_a_finite_lower_limit(method):
    maxima = stats.genextreme.rvs(0.3, size=40, random_state=1)
    fit = ev.AnnualMaxima(maxima, "gev").fit(method)
    loc, scale, shape = fit.params
    period, _, lower, upper = fit.return_period(loc - scale / shape + 0.05).iloc[0]
    assert period == upper == np.inf
    assert 10 < lower < 1e4


@pytest.mark.parametrize("name", ["gumbel", "gev", "pe3"])
def test_the_bootstrap_limits_cover_the_true_level_from_both_sides(name):
    family = FAMILIES[name]
    params = family.from_lmoments(0.0, 1.0, 0.3)
    level = partial(family.quantile, 0.99)
    samples = family.quantile(np.random.default_rng(1).random((300, 30)), params)
    lower, upper = np.array([pivotal_draws(family, x).interval(level, 0.2) for x in samples]).T
    assert np.mean(level(params) < lower) == pytest.approx(0.1, abs=0.05)
    assert np.mean(level(params) > upper) == pytest.approx(0.1, abs=0.05)


@each_method
@each_distribution
def test_a_fit_does_not_depend_on_the_units_and_can_be_stored(name, method):
    expected = ev.AnnualMaxima(SEA, name).fit(method).return_levels(100)
    fit = pickle.loads(pickle.dumps(ev.AnnualMaxima(1e6 * SEA, name).fit(method)))
    np.testing.assert_allclose(fit.return_levels(100) / 1e6, expected, rtol=1e-3)


def test_the_test_of_fit_rejects_a_wrong_law_and_not_rounding():
    rng = np.random.default_rng(2)
    heavy = stats.genextreme.rvs(-0.5, size=100, random_state=rng)
    assert ev.AnnualMaxima(heavy, "gumbel").fit().goodness_of_fit().pvalue < 0.01
    rounded = rng.gumbel(30, 1, (20, 80)).round()
    pvalues = [ev.AnnualMaxima(x, "gumbel").fit().goodness_of_fit().pvalue for x in rounded]
    assert 0.2 < np.median(pvalues) < 0.8


@pytest.mark.parametrize(("sign", "tail"), [(1, "upper"), (-1, "lower")])
def test_a_bound_that_excludes_an_observation_draws_a_warning(sign, tail):
    values = sign * np.append(10 - stats.expon.ppf(np.linspace(0.02, 0.98, 30)), 11)
    values = np.random.default_rng(0).permutation(values)
    with pytest.warns(ev.FitWarning, match="already happened"):
        fit = ev.AnnualMaxima(values, "gev", tail=tail).fit()
    (warning,) = fit.warnings
    loc, scale, shape = fit.params
    bound = pytest.approx(loc - sign * scale / shape)
    assert warning.code == "beyond_end_point"
    assert warning.figures == {"side": tail, "bound": bound, "count": 1}
    assert fit.llf == -np.inf
    assert not ev.AnnualMaxima(values, "gev", tail=tail).fit("mle").warnings


def test_other_warnings():
    assert codes(ev.AnnualMaxima(SEA).fit()) == []
    assert codes(ev.AnnualMaxima(SEA[:12], "gumbel").fit()) == ["few_extremes"]
    assert codes(ev.AnnualMaxima(SEA + 0.02 * np.arange(65), "gumbel").fit()) == ["trend"]
    assert codes(ev.AnnualMaxima(SEA - 3.5, "gumbel", tail="lower").fit()) == ["negative_level"]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: ev.AnnualMaxima(SEA[:9]), ev.FitError, "at least 10"),
        (lambda: ev.AnnualMaxima(SEA - SEA.min(), "lp3"), ev.FitError, "zero or negative"),
        (lambda: ev.AnnualMaxima([0.0] * 20 + [1.0], "glo").fit(), ev.FitError, "L-skewness"),
        (lambda: ev.AnnualMaxima([0.0] * 20 + [1.0], "gev").fit(), ev.FitError, "L-skewness"),
        (lambda: ev.AnnualMaxima(-(SEA**4), "weibull").fit(), ev.FitError, "L-skewness"),
        (lambda: ev.AnnualMaxima(ev.datasets.rain()), ev.InputError, "not annual maxima"),
        (lambda: ev.AnnualMaxima(np.c_[SEA, SEA]), ev.InputError, "several columns"),
        (lambda: ev.AnnualMaxima(SEA, "normal"), ev.InputError, "'glo'"),
        (lambda: ev.AnnualMaxima(SEA).fit("moments"), ev.InputError, "'lmoments'"),
        (lambda: ev.AnnualMaxima(SEA).fit().return_levels(at=1), ev.InputError, "no covariates"),
        (lambda: ev.compare_distributions(SEA, []), ev.InputError, "at least one"),
        (lambda: ev.compare_distributions(-SEA, "lp3"), ev.FitError, "None of the"),
    ],
)
def test_bad_input_gets_a_clear_error(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_comparison_tabulates_each_fit_and_says_which_failed():
    comparison = ev.compare_distributions(SEA - 4, ["lp3", "gumbel", "glo"], periods=100)
    table = comparison.table
    fit = ev.AnnualMaxima(SEA - 4, "glo").fit()
    level, _, lower, upper = fit.return_levels(100).iloc[0]
    assert table.loc["glo", :"level_100_upper"].tolist() == [level, lower, upper]
    assert table.loc["glo", "pvalue"] == fit.goodness_of_fit().pvalue
    lkurtosis = (1 + 5 * fit.params[2] ** 2) / 6
    expected = lkurtosis - sample_lkurtosis(SEA.to_numpy())
    assert table.loc["glo", "lkurtosis_error"] == pytest.approx(expected)
    assert table.loc["lp3"].isna().all()
    assert codes(comparison) == ["distribution_failed"]
    assert "zero or negative" in comparison.summary().as_html()


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_the_plots_show_the_fitted_levels(tail):
    comparison = ev.compare_distributions(SEA, tail=tail)
    figure = Figure()
    ratios, levels = comparison.plot(ax=figure.subplots(1, 2))
    figure.draw_without_rendering()
    curves = {line.get_label(): line.get_xydata() for line in levels.lines}
    assert len(curves) == 8
    period, level = curves["Lognormal"][-1]
    assert comparison.fits["ln3"].return_levels(period)["level"].iloc[0] == pytest.approx(level)
    gumbel = ratios.lines[0].get_xydata()[0]
    assert gumbel == pytest.approx([0.1699 if tail == "upper" else -0.1699, 0.1504], abs=1e-4)

    for name in ("gev", "lp3"):
        panels = comparison.fits[name].plot_diagnostics(ax=Figure().subplots(2, 2))
        fitted, observed = panels[0, 1].lines[1].get_data()
        assert np.abs(fitted - observed).max() < 0.2
