"""The average over censoring thresholds, for annual maxima."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import evworkbench as ev
from evworkbench.return_levels.plotting_positions import maxima_with_history
from evworkbench.tails.posterior import Maxima, gev_posterior
from evworkbench.thresholds.censoring import CensoringThresholds, shape_log_prior

WEIBULL = stats.weibull_min(0.9, scale=300)


def by_year(values, last=2020):
    return pd.Series(values, pd.Index(range(last + 1 - len(values), last + 1), name="year"))


def complete(values):
    return Maxima(values, np.ones(values.size), values.size)


def dry_years(n, fraction, seed):
    rng = np.random.default_rng(seed)
    return np.where(rng.random(n) < fraction, 0, WEIBULL.rvs(n, random_state=rng))


@pytest.mark.parametrize("n_censored", [0, 12])
def test_the_posterior_and_the_marginal_likelihood_equal_plain_sums(n_censored):
    x = np.sort(stats.genextreme.rvs(-0.1, size=24, random_state=3))
    observed = x[n_censored:]
    bound = observed[0] - 0.05
    axes = np.linspace(-3, 1.5, 110), np.linspace(-1.6, 1.9, 70), np.linspace(-0.99, 1.6, 90)
    loc, log_scale, shape = np.meshgrid(*axes)
    gev = stats.genextreme(-shape, loc, np.exp(log_scale))
    log_joint = shape_log_prior(shape) + sum(gev.logpdf(value) for value in observed)
    maxima = complete(observed)
    if n_censored:
        log_joint += n_censored * gev.logcdf(bound)
        maxima = Maxima(np.append(observed, bound), np.append(np.ones(12), 12), 12)
    cell_volume = np.prod([axis[1] - axis[0] for axis in axes])

    draws, log_marginal_likelihood = gev_posterior(maxima, 4096, shape_log_prior)
    literal = special.logsumexp(log_joint) + np.log(cell_volume)
    assert log_marginal_likelihood == pytest.approx(literal, abs=0.03)
    weights = special.softmax(log_joint)
    means = [np.sum(weights * each) for each in (loc, np.exp(log_scale), shape)]
    assert_allclose(draws.params @ draws.weights, means, atol=0.02)


@pytest.mark.parametrize("fraction", [0.15, 0.35, 0.7])
def test_dry_years_are_censored(fraction):
    maxima = dry_years(80, fraction, seed=1)
    analysis = ev.analyze(by_year(maxima))
    uncensored, *censored = analysis.models.itertuples()
    assert uncensored.weight < 0.01
    assert all(model.threshold > 0 for model in censored)
    level, _, _, upper = analysis.return_levels(100).loc[100]
    assert 0.5 < level / WEIBULL.isf(0.01 / (1 - fraction)) < 1.5
    assert upper < 5 * maxima.max()


@pytest.mark.parametrize(("name", "truth"), [("dry_years", 1573), ("skewed_maxima", 1637)])
def test_the_interval_holds_the_truth_of_the_earlier_faults(faults, name, truth):
    analysis = ev.analyze(ev.read(faults / f"{name}.csv"))
    level, _, lower, upper = analysis.return_levels(100).loc[100]
    assert lower < truth < upper
    assert level == pytest.approx(truth, rel=0.15)


def test_orestimba_creek_agrees_with_bulletin_17c(shared_data):
    peaks = pd.read_csv(shared_data / "bulletin17c.csv").query("site == 'orestimba'")
    peaks = peaks.set_index("year").loc[:2011, "q_low"]
    level, _, _, upper = ev.analyze(peaks).return_levels(100).loc[100]
    assert 9813 < level < 27727  # The Bulletin's confidence limits.
    assert upper < 40000


def test_intervals_cover_where_one_gev_does_not():
    rng = np.random.default_rng(1)
    truth = stats.expon.isf(0.01)
    covered = []
    for _ in range(60):
        analysis = ev.analyze(rng.exponential(size=70), per_year=1)
        _, _, lower, upper = analysis.return_levels(100).loc[100]
        covered.append(lower < truth < upper)
    assert np.mean(covered) > 0.9


def test_whole_degrees_move_the_level_little():
    exact = stats.genextreme(0.25, 35, 1.5).rvs(60, random_state=2)
    levels = [ev.analyze(by_year(x)).return_levels(100).loc[100] for x in (exact, exact.round())]
    assert abs(levels[0]["level"] - levels[1]["level"]) < levels[0]["se"]


def test_levels_follow_the_units_and_the_sign():
    maxima = by_year(dry_years(50, 0.2, seed=2))
    levels = ev.analyze(maxima).return_levels([2, 100])
    mirrored = ev.analyze(-5 - maxima / 7, tail="lower").return_levels([2, 100])
    back = -7 * (5 + mirrored[["level", "upper", "lower"]])
    assert_allclose(back, levels[["level", "lower", "upper"]], rtol=1e-6)


def test_a_threshold_never_splits_ties_and_leaves_enough_maxima():
    values = np.repeat([1.0, 2, 3, 4, 5, 6, 7, 8], [3, 7, 3, 2, 2, 1, 1, 1])
    assert CensoringThresholds.of(complete(values), 64).counts.tolist() == [20, 17, 10, 7]
    with pytest.raises(ev.FitError, match="3 distinct"):
        CensoringThresholds.of(complete(np.repeat([1.0, 2, 3], 10)), 64)


@pytest.mark.parametrize("proportional", [False, True])
def test_a_covariate_is_recovered_despite_dry_years(proportional):
    warming = by_year(np.linspace(-1, 0, 150)).rename("warming")
    base = by_year(dry_years(150, 0.15, seed=3))
    maxima = base * np.exp(warming) if proportional else base + 400 * warming
    analysis = ev.analyze(maxima, covariate=warming, proportional=proportional)
    for at in (-1.0, 0.0):
        truth = WEIBULL.isf(0.01 / 0.85)
        truth = truth * np.exp(at) if proportional else truth + 400 * at
        _, _, lower, upper = analysis.return_levels(100, at=at).loc[100]
        assert lower < truth < upper < 3 * truth


def test_a_history_narrows_the_interval_around_the_truth():
    floods = by_year(dry_years(300, 0.15, seed=4))
    gauged = floods[floods.index > 1980]
    known = floods[(floods.index > 1980) | (floods > 1200)]
    alone = ev.analyze(gauged).return_levels(100).loc[100]
    joint = ev.analyze(known, history=(1721, 1200)).return_levels(100).loc[100]
    assert joint["lower"] < WEIBULL.isf(0.01 / 0.85) < joint["upper"]
    assert joint["se"] < 0.5 * alone["se"]


@pytest.mark.parametrize("n_years", [0, 100, 5000])
def test_the_sampler_is_efficient_however_long_the_history(n_years):
    floods = WEIBULL.rvs(40 + n_years, random_state=1)
    threshold = WEIBULL.isf(5 / (n_years + 100))
    values = np.append(floods[:40], floods[40:][floods[40:] > threshold])
    exposure = np.append(np.ones(values.size), floods.size - values.size)
    maxima = Maxima(np.append(values, threshold), exposure, values.size)
    for posterior in CensoringThresholds.of(maxima, 1024).posteriors:
        assert posterior.effective_sample_size > 200


def test_plotting_positions_count_the_years_of_a_history():
    values = np.array([1.0, 2, 3, 10])
    plain = maxima_with_history(complete(values))
    assert_allclose(np.exp(-plain.rates), np.arange(1, 5) / 5)
    with_history = maxima_with_history(Maxima(np.append(values, 5), np.append(np.ones(4), 95), 4))
    assert_allclose(np.exp(-with_history.rates), 0.99 * np.array([0.25, 0.5, 0.75, 1]))


def test_annual_maxima_have_no_marginal_quantiles():
    with pytest.raises(ev.InputError, match="need theta"):
        ev.analyze(ev.datasets.portpirie()).marginal_quantiles(0.01)


@pytest.mark.parametrize(
    "data", [ev.datasets.portpirie(), ev.datasets.rain()], ids=["maxima", "daily"]
)
def test_an_averaged_answer_keeps_a_fixed_shape(data):
    analysis = ev.analyze(data, answer="averaged", shape=0)
    periods = -1 / np.expm1(-np.array([1e-1, 1e-2, 1e-3]))
    spacings = np.diff(analysis.return_levels(periods)["level"])
    assert spacings[0] == pytest.approx(spacings[1], rel=0.01)  # A Gumbel plot is straight.
