"""Pointwise log-likelihoods, predictive draws, and the checks and comparisons made of them."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import evworkbench as ev
from evworkbench.bayes import _groups
from evworkbench.bayes._likelihood import Likelihood
from tests.bayes.fits import PIRIE, SHORT, SURGE, codes, fitted, threshold

pytestmark = pytest.mark.usefixtures("pm")


@cache
def sampled(fit):
    return ev.bayes.posterior(fit, draws=500, tune=200, chains=2, seed=1)


def at_the_estimate(name, count=300):
    """The groups of a posterior whose every draw is the estimate."""
    likelihood = Likelihood.of(fitted(name))
    values = np.tile(likelihood.profile.estimate[:, None, None], (1, 1, count))
    draws = _groups.from_arrays(dict(zip(likelihood.variables, values, strict=True)))
    _groups.add_pointwise(draws, likelihood, np.random.default_rng(0))
    [variable] = draws.observed_data.data_vars
    groups = draws.observed_data, draws.log_likelihood, draws.posterior_predictive
    return [group[variable].to_numpy() for group in groups]


@pytest.mark.parametrize("name", ["gev lower trend", "incomplete", "gpd bounded", "varying shape"])
def test_independent_values_have_the_fits_own_terms(name):
    fit = getattr(fitted(name), "gev", fitted(name))
    observed, terms, _ = at_the_estimate(name)
    assert observed == pytest.approx(fit.model.endog)
    assert terms[0, 0] == pytest.approx(fit.model.loglikeobs(fit.params))


@pytest.mark.parametrize("name", ["sliding lower", "largest", "threshold", "process"])
def test_the_independent_part_is_scored_and_predicted_by_the_fitted_distribution(name):
    fit = fitted(name)
    (observed, terms, drawn) = at_the_estimate(name)
    if name == "process":
        loc, scale, shape = fit.params
        distribution = stats.genpareto(shape, 0.3, scale + shape * (0.3 - loc))
    else:
        distribution = getattr(fit, "gev", getattr(fit, "gpd", fit)).distribution()
    assert terms[0, 0] == pytest.approx(distribution.logpdf(observed))
    assert stats.kstest(drawn.ravel()[:5000], distribution.cdf).pvalue > 1e-3
    if name in ("threshold", "process"):
        assert observed.max() == SURGE.max() and observed.size < np.sum(SURGE > 0.3) / 2


def test_loo_is_the_score_of_each_value_left_out():
    axes = np.linspace(7, 13, 40), np.linspace(0.7, 5, 45), np.linspace(-0.99, 0.8, 45)
    loc, scale, shape = (axis.ravel() for axis in np.meshgrid(*axes))
    terms = stats.genextreme.logpdf(SHORT[:, None], -shape, loc, scale)
    prior = stats.norm.logpdf(shape, 0, 0.5) - np.log(scale)
    log_marginal = special.logsumexp(prior + terms.sum(axis=0))
    exact = sum(
        log_marginal - special.logsumexp(prior + np.delete(terms, i, 0).sum(axis=0))
        for i in range(25)
    )

    score = ev.bayes.loo(sampled(fitted("gev short")))
    assert (score.elpd if hasattr(score, "elpd") else score.elpd_loo) == pytest.approx(exact, abs=1)


def test_compare_prefers_the_true_model_and_refuses_other_data():
    rising = PIRIE + np.linspace(0, 1, 65)
    draws = {
        "steady": sampled(ev.GEV(-rising, tail="lower").fit()),
        "trend": sampled(ev.GEV(-rising, loc="~ I(time / 100)", tail="lower").fit()),
    }
    table = ev.bayes.compare(draws)
    assert list(table.index) == ["trend", "steady"]

    # The columns, their signs and their precision do not depend on the version of ArviZ.
    assert (
        " ".join(table.columns[:9]) == "rank elpd_loo p_loo elpd_diff weight se dse warning scale"
    )
    best, worst = table["elpd_loo"]
    assert list(table["elpd_diff"]) == pytest.approx([0, best - worst])
    assert best != round(best, 4)
    assert table["warning"].dtype == bool

    with pytest.raises(ev.InputError, match="65 other maxima"):
        ev.bayes.compare(draws | {"other": sampled(ev.GEV(-PIRIE, tail="lower").fit())})
    with pytest.raises(ev.InputError, match="two or more"):
        ev.bayes.compare(list(draws.values()))
    with pytest.raises(ev.InputError, match="none is independent"):
        ev.bayes.compare(draws | {"theta": sampled(fitted("maxima"))})


def test_scoring_a_fit_to_every_excess_warns():
    draws = sampled(fitted("threshold"))
    with pytest.warns(ev.FitWarning) as caught:
        ev.bayes.loo(draws)
    assert "only_peaks_scored" in codes(caught)


def test_the_check_passes_a_true_model_and_fails_one_that_ignores_clusters():
    series = np.log(ev.processes.ARMAX(0.6).sample(6000, rng=1))
    level = np.quantile(series, 0.95)
    true = ev.bayes.predictive_check(sampled(threshold(series, level).fit()))
    assert len(true) == 5 and true["pvalue"].min() > 0.01
    assert true.loc["largest value", "observed"] == series.max()
    ignoring = sampled(threshold(series, level, clustering="ignore").fit())
    storms = ev.bayes.predictive_check(ignoring).loc["storms in the top 300 values"]
    assert storms["pvalue"] < 0.001 and storms["observed"] < storms["lower"]
    assert len(ev.bayes.plot_predictive_check(ignoring)) == 5


def test_the_check_sees_a_tail_that_is_too_light():
    heavy = stats.genextreme.rvs(-0.5, size=80, random_state=1)
    table = ev.bayes.predictive_check(sampled(ev.GEV(heavy, shape=0).fit()))
    assert len(table) == 3 and table.loc["largest value", "pvalue"] < 0.01


def test_theta_alone_is_checked_by_its_storms():
    table = ev.bayes.predictive_check(sampled(fitted("maxima")))
    assert list(table.index) == [f"storms in the top {count} values" for count in (144, 35)]
