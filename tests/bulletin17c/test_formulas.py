"""The steps of Bulletin 17C, against numerical integration and simulation."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import evworkbench as ev
from evworkbench.bulletin17c.covariance import moment_covariance
from evworkbench.bulletin17c.expected_moments import expected_moments
from evworkbench.bulletin17c.low_floods import count_low_floods, grubbs_beck_p_values
from evworkbench.bulletin17c.pearson3 import Moments, partial_moments
from evworkbench.bulletin17c.plotting_positions import plotting_positions
from evworkbench.bulletin17c.sample import Intervals, Sample

SKEWS = [-1.4, -0.3, -0.0051, -0.0049, 0, 0.0049, 0.05, 1.2]


def integral(function, lower, upper):
    """Integrate a function of a variable that is negligible beyond 60."""
    lower = max(lower, -60)
    upper = min(upper, 60)
    points = [point for point in (-5, 0, 2, 3, 4, 8) if lower < point < upper]
    return integrate.quad(function, lower, upper, points=points or None, limit=200)[0]


def density(z, skew):
    """The standardised Pearson III density, from its gamma form."""
    if skew == 0:
        return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    shape = 4 / skew**2
    y = max(shape + 2 * z / skew, 0)
    return np.exp(special.xlogy(shape - 1, y) - y - special.gammaln(shape)) * 2 / abs(skew)


@pytest.mark.parametrize("skew", SKEWS)
def test_partial_moments_equal_their_integrals(skew):
    lower = np.array([-np.inf, -np.inf, -0.5, 1.2])
    upper = np.array([np.inf, -1, 0.7, np.inf])
    expected = [
        [
            integral(lambda z, k=k: z**k * density(z, skew), start, end)
            for start, end in zip(lower, upper, strict=True)
        ]
        for k in range(7)
    ]
    assert_allclose(partial_moments(lower, upper, skew, order=6), expected, rtol=2e-5, atol=2e-6)


@pytest.mark.parametrize("skew", SKEWS)
def test_quantiles_and_probabilities_equal_those_of_scipy(skew):
    scores = np.linspace(-3, 4, 8)
    moments = Moments(3, 0.25, skew)
    quantiles = moments.quantile(scores)
    assert_allclose(quantiles, stats.pearson3.ppf(stats.norm.cdf(scores), skew, 3, 0.5), atol=1e-5)
    assert_allclose(moments.exceedance_probability(quantiles), stats.norm.sf(scores), rtol=1e-7)


def test_without_censoring_the_moments_are_those_of_the_sample():
    logs = np.random.default_rng(0).normal(3, 0.3, 40)
    fit = ev.Bulletin17C(10**logs, low_threshold=0).fit()
    assert_allclose(fit.params, [logs.mean(), logs.std(ddof=1), stats.skew(logs, bias=False)])


def test_without_censoring_the_skews_are_weighted_inversely_to_their_mse():
    flows = 10 ** np.random.default_rng(0).normal(3, 0.3, 40)
    fit = ev.Bulletin17C(flows, low_threshold=0, regional_skew=0.5, regional_skew_mse=0.1).fit()
    size = abs(fit.station_skew)
    mse = 10 ** (-0.33 + 0.08 * size - (0.94 - 0.26 * size) * np.log10(4))
    assert fit.station_skew_mse == pytest.approx(mse)
    assert fit.params["skew"] == pytest.approx((0.1 * fit.station_skew + mse * 0.5) / (0.1 + mse))
    assert "PeakFQ 7.4" in fit.skew_weighting


def test_the_moments_of_a_censored_record_solve_the_literal_equations():
    logs = np.random.default_rng(1).normal(3, 0.3, 30)
    fit = ev.Bulletin17C(
        pd.Series(10**logs, range(1991, 2021)),
        low_threshold=600,
        intervals={1950: (5000, 8000), 2021: (2500, np.inf)},
        perception={(1931, 1990): 4000},
    ).fit()
    mean, sd, skew = fit.params
    exact = (logs[logs >= np.log10(600)] - mean) / sd
    e = len(exact)
    censored = [(1e-99, 600, 30 - e), (1e-99, 4000, 59), (5000, 8000, 1), (2500, np.inf, 1)]

    def expected_sum(power):
        total = 0
        for low, high, n_years in censored:
            limits = (np.log10([low, high]) - mean) / sd
            probability = integral(lambda z: density(z, skew), *limits)
            total += (
                n_years * integral(lambda z: z**power * density(z, skew), *limits) / probability
            )
        return total

    assert fit.nobs == 91
    sums = [
        np.sum(exact) + expected_sum(1),
        np.sum(exact**2) * e / (e - 1) + expected_sum(2),
        np.sum(exact**3) * e**2 / ((e - 1) * (e - 2)) + expected_sum(3),
    ]
    assert_allclose(np.array(sums) / 91, [0, 1, skew], atol=1e-6)


def test_the_covariance_of_a_long_uncensored_record_is_the_classical_one():
    skew = 0.6
    n_years = 10**6
    covariance = moment_covariance(Moments(3, 4, skew), Intervals.unbounded(n_years))
    expected = [4, 2 * 16 * (1 + 0.75 * skew**2), 6 + 9 * skew**2 + 15 / 8 * skew**4]
    assert_allclose(n_years * np.diag(covariance.matrix), expected, rtol=1e-3)


@pytest.mark.parametrize(("lower", "upper"), [(-0.8, np.inf), (-np.inf, 1.5)])
def test_the_covariance_of_a_censored_record_agrees_with_simulation(lower, upper):
    n_years = 2000
    truth = Moments(0, 1, -0.3)
    perception = Intervals(np.array([lower]), np.array([upper]), np.array([n_years]))
    estimates = []
    for values in stats.pearson3.rvs(truth.skew, size=(200, n_years), random_state=0):
        counts = np.array([np.sum(values < lower), np.sum(values > upper)])
        censored = Intervals(np.array([-np.inf, upper]), np.array([lower, np.inf]), counts)
        censored = Intervals(*(column[counts > 0] for column in censored))
        exact = values[(lower <= values) & (values <= upper)]
        estimates.append(expected_moments(Sample(exact, censored, perception)))
    standard_errors = np.sqrt(np.diag(moment_covariance(truth, perception).matrix))
    # A standard deviation of 200 values has a relative standard error of 5%.
    assert_allclose(np.std(estimates, axis=0), standard_errors, rtol=0.15)
    assert np.all(np.abs(np.mean(estimates, axis=0) - truth) < 0.3 * standard_errors)


@pytest.mark.parametrize("size", [15, 60])
def test_the_p_values_of_low_floods_agree_with_simulation(size):
    samples = np.sort(np.random.default_rng(2).normal(size=(20_000, size)))
    observed = samples[0] - np.linspace(1, 0, size) ** 8
    expected = []
    for rank in range(1, size // 2 + 1):
        both = np.vstack([observed, samples])
        larger = both[:, rank:]
        statistics = (both[:, rank - 1] - larger.mean(axis=1)) / larger.std(axis=1, ddof=1)
        expected.append(np.mean(statistics[1:] < statistics[0]))
    assert_allclose(grubbs_beck_p_values(observed), expected, atol=0.03)


@pytest.mark.parametrize(
    ("p_values", "count"),
    [
        ([0.5, 0.05, 0.05], 0),
        ([0.09, 0.05, 0.2, 0.01], 2),
        ([0.5, 0.5, 0.004, 0.05], 3),
        ([0.001, 0.05, 0.05], 3),
    ],
)
def test_the_two_sweeps(p_values, count):
    assert count_low_floods(np.array(p_values)) == count


def test_plotting_positions():
    peaks = pd.Series(np.arange(100.0, 120), range(2001, 2021))
    gauged = plotting_positions(ev.Bulletin17C(peaks).fit().years)
    assert_allclose(gauged["period"], 21 / np.arange(1, 21))

    peaks[1950] = 150
    fit = ev.Bulletin17C(peaks, perception={(1921, 2000): 130}).fit()
    positions = plotting_positions(fit.years)
    assert positions.loc[1950, "period"] == pytest.approx(101)
    assert 1 - 1 / positions.loc[2020, "period"] == pytest.approx(100 / 101 * 20 / 21)
