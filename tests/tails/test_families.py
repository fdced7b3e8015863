"""The contract of a Family, and that a new one needs only its class and a line of the registry."""

from typing import ClassVar

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import evworkbench as ev
from evworkbench.distributions import FAMILIES, Family
from evworkbench.distributions.fit import fit_family

SEA = ev.datasets.portpirie().to_numpy()
CUTOFF = stats.chi2.ppf(0.95, 1)


class Logistic(Family):
    """The logistic distribution, F(x) = 1 / (1 + exp(-(x - loc) / scale))."""

    parameters: ClassVar = {"loc": (-np.inf, np.inf), "scale": (0.0, np.inf)}

    def from_lmoments(self, l1, l2, t3):
        return np.array([l1, l2])

    def logpdf(self, x, params):
        loc, scale = params
        return stats.logistic.logpdf(x, loc, scale)

    def logsf(self, x, params):
        loc, scale = params
        return stats.logistic.logsf(x, loc, scale)

    def quantile(self, p, params):
        loc, scale = params
        return loc + scale * np.log(p / (1 - p))


class PearsonIII(Family):
    """A family with three parameters, and a support that depends on them."""

    parameters: ClassVar = {"loc": (-np.inf, np.inf), "scale": (0.0, np.inf), "skew": (-2.0, 2.0)}

    def starting_values(self, x):
        return np.array([x.mean(), x.std(), 0.1])

    def logpdf(self, x, params):
        loc, scale, skew = params
        return stats.pearson3.logpdf(x, skew, loc, scale)

    def logsf(self, x, params):
        loc, scale, skew = params
        return stats.pearson3.logsf(x, skew, loc, scale)

    def quantile(self, p, params):
        loc, scale, skew = params
        return stats.pearson3.ppf(p, skew, loc, scale)


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setitem(FAMILIES, "logistic", Logistic())
    monkeypatch.setitem(FAMILIES, "pearson", PearsonIII())


def test_a_new_family_is_fitted_and_has_profile_intervals_for_its_levels():
    fit = fit_family("logistic", SEA)
    loc, scale = stats.logistic.fit(SEA)
    assert fit.params == pytest.approx({"loc": loc, "scale": scale}, rel=1e-6)
    row = fit.return_levels([10, 100]).loc[100]
    assert row["level"] == pytest.approx(stats.logistic.isf(0.01, loc, scale), rel=1e-6)

    def profile_loglike(level):
        def loss(scale):
            return -stats.logistic.logpdf(SEA, level - scale * np.log(99), scale).sum()

        return -optimize.minimize_scalar(loss, bounds=(0.01, 1)).fun

    for limit in row[["lower", "upper"]]:
        deviance = 2 * (profile_loglike(row["level"]) - profile_loglike(limit))
        assert deviance == pytest.approx(CUTOFF, abs=1e-3)
    assert row["lower"] < row["level"] < row["upper"]


def test_a_new_family_may_have_a_support_that_depends_on_its_parameters():
    fit = fit_family("pearson", SEA)
    skew, loc, scale = stats.pearson3.fit(SEA)
    assert fit.params == pytest.approx({"loc": loc, "scale": scale, "skew": skew}, rel=1e-3)

    def loss(params, level):
        scale, skew = params
        loc = level - scale * stats.pearson3.isf(0.01, skew)
        return min(-stats.pearson3.logpdf(SEA, skew, loc, scale).sum(), 1e9)

    for limit in fit.return_levels(100).loc[100, ["lower", "upper"]]:
        best = optimize.minimize(loss, [0.3, 0.5], args=(limit,), method="Nelder-Mead")
        assert 2 * (fit.profile.max_loglike + best.fun) == pytest.approx(CUTOFF, abs=1e-2)


def test_annual_maxima_takes_a_new_family():
    fit = ev.AnnualMaxima(SEA, "logistic").fit()
    half_mean_difference = np.abs(SEA[:, None] - SEA).sum() / (2 * SEA.size * (SEA.size - 1))
    assert fit.params == pytest.approx([SEA.mean(), half_mean_difference])
    level, _, lower, upper = fit.return_levels(100).iloc[0]
    assert lower < level < upper
    known = dict(zip(fit.param_names, fit.params, strict=True))
    peer = stats.goodness_of_fit(stats.logistic, SEA, known_params=known, n_mc_samples=1)
    assert fit.goodness_of_fit().statistic == pytest.approx(peer.statistic)


def test_annual_maxima_takes_a_family_without_lmoments():
    model = ev.AnnualMaxima(SEA, "pearson")
    expected = ev.AnnualMaxima(SEA, "pe3").fit("mle").return_levels(100)
    np.testing.assert_allclose(model.fit("mle").return_levels(100), expected, rtol=1e-3)
    with pytest.raises(ev.InputError, match="method='mle'"):
        model.fit()
    assert ev.AnnualMaxima(SEA[:20] - 3.5, "gpd").fit("mle").goodness_of_fit().pvalue < 0.1


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0.0), (1e9, 0.0), (1.0, 1e4)])
def test_the_fit_of_a_new_family_does_not_depend_on_the_units(factor, shift):
    expected = fit_family("logistic", SEA).return_levels(100)
    moved = fit_family("logistic", factor * SEA + shift).return_levels(100)
    np.testing.assert_allclose((moved - [shift, 0, shift, shift]) / factor, expected, rtol=1e-4)


def test_the_gev_as_a_family_gives_the_levels_of_its_model():
    levels = fit_family("gev", SEA).return_levels([10, 100])
    np.testing.assert_allclose(levels, ev.GEV(SEA).fit().return_levels([10, 100]), rtol=1e-6)


@pytest.mark.parametrize("shape", [-0.3, 0.0, 1e-9, 0.4])
@pytest.mark.parametrize("name", ["gev", "gpd"])
def test_the_tail_families_agree_with_scipy_inside_and_outside_the_support(name, shape):
    family = FAMILIES[name]
    if name == "gev":
        params = np.array([1.0, 2.0, shape])
        peer = stats.genextreme(-shape, 1, 2)
    else:
        params = np.array([2.0, shape])
        peer = stats.genpareto(shape, 0, 2)
    x = np.linspace(-5.05, 12, 30)
    p = np.array([0.01, 0.5, 0.999])
    np.testing.assert_allclose(family.logpdf(x, params), peer.logpdf(x), rtol=1e-7)
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(family.logsf(x, params), peer.logsf(x), rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(family.quantile(p, params), peer.ppf(p), rtol=1e-7)

    def loglike(point):
        return family.logpdf(peer.ppf(p), point).sum()

    gradient, hessian = family.logpdf_derivatives(peer.ppf(p), params)
    numeric_gradient = approx_fprime(params, loglike, centered=True)
    np.testing.assert_allclose(gradient.sum(axis=-1), numeric_gradient, rtol=1e-4)
    np.testing.assert_allclose(hessian.sum(axis=-1), approx_hess(params, loglike), rtol=5e-3)


def test_bad_input_is_told_apart_from_a_failed_fit():
    with pytest.raises(ev.FitError, match="2 distinct"):
        fit_family("logistic", [1.0, 1.0, 2.0])
    with pytest.raises(ev.FitError, match="no regular maximum"):
        fit_family("gev", [1.0, 8.0, 9.0, 9.9, 10.0])
    for call in (
        lambda: fit_family("normal", SEA),
        lambda: fit_family("logistic", [*SEA, np.nan]),
        lambda: fit_family("logistic", SEA).return_levels(1),
        lambda: PearsonIII().fit_lmoments(SEA),
    ):
        with pytest.raises(ev.InputError) as caught:
            call()
        assert not isinstance(caught.value, ev.FitError)
