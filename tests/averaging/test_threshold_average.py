"""The average over thresholds, and predictive levels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import evworkbench as ev
from benchmarks import realistic
from evworkbench import distributions
from evworkbench.averaging import threshold_average
from evworkbench.averaging.threshold_average import ThresholdAverage
from evworkbench.inference.posterior import Posterior, importance_sample
from evworkbench.record import Record
from evworkbench.record.calendar import Calendar
from evworkbench.tails.posterior import GRID, Maxima, gev_posterior
from evworkbench.thresholds.candidates import CandidateThresholds, loglikes_between_thresholds
from evworkbench.thresholds.gpd_posteriors import GPDPosteriors
from evworkbench.thresholds.peaks import Peaks
from evworkbench.thresholds.window import isolation

RAIN = ev.datasets.rain()
CLIMATE = {climate.name: climate for climate in realistic.REALISTIC}


def calendar(x, per_year=None, **options):
    return Calendar.of(Record.of(x, **options), per_year)


def average(x, per_year=None, **options):
    return ThresholdAverage(CandidateThresholds.of(calendar(x, per_year, **options)))


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(1, 4)), min_size=1, max_size=30))
def test_isolation_is_the_time_to_the_nearest_higher_value(pairs):
    x, steps = np.transpose(pairs)
    times, places = np.cumsum(steps), range(x.size)
    literal = [
        min((abs(times[i] - times[j]) for j in places if (x[j], -j) > (x[i], -i)), default=np.inf)
        for i in places
    ]
    assert isolation(x.astype(float), times).tolist() == literal


def test_the_window_follows_the_clustering_and_not_the_season():
    rng = np.random.default_rng(1)
    noise, season = rng.gumbel(size=7300), 5 * realistic.cycle(7300, 365)
    assert Peaks.of(calendar(noise, 365)).k == Peaks.of(calendar(noise + season, 365)).k == 0
    echo = np.maximum(noise, np.roll(noise, 7) - 0.1)
    assert Peaks.of(calendar(echo, 365)).k == 16  # twice the first power of two beyond 7
    assert 25 < Peaks.of(calendar(CLIMATE["tide and surge"].record(10, [1]))).k < 14 * 24


def test_no_window_reaches_into_another_stretch():
    table = np.random.default_rng(1).gumbel(size=(200, 3))
    table[-1, 0], table[0, 1] = 20, 21
    assert Peaks.of(calendar(table, 200), k=10).values[:2].tolist() == [21, 20]


@pytest.mark.parametrize(("shape", "count"), [(-0.3, 20), (0.1, 60), (0.6, 400)])
def test_the_posterior_of_a_threshold_equals_that_on_a_plain_grid(shape, count):
    y = np.sort(stats.genpareto(shape).rvs(count, random_state=3))[::-1]
    scales, shapes = np.geomspace(0.2, 5, 120)[:, None], np.linspace(-0.999, 1.8, 200)
    logs = stats.genpareto.logpdf(y[:, None, None], shapes, scale=scales).sum(axis=0)
    mass = np.exp(logs - logs.max()) * stats.t.pdf(shapes, 2, scale=0.18)
    counts = stats.gamma.ppf((np.arange(40) + 0.5) / 40, count)[:, None, None]
    points = np.array([each.ravel() for each in np.broadcast_arrays(scales, shapes, counts)])
    literal = Posterior(points, np.tile(mass.ravel(), 40) + 1e-300)

    def level(params):
        return distributions.level(0, params[0], params[1], np.log(10 * params[2]))

    posteriors = GPDPosteriors(y, np.zeros(1), np.array([count]))
    draws = posteriors.draws(np.ones(1), np.array([512]))
    ours = Posterior(np.array([draws.scale, draws.shape, draws.expected_count]), draws.weights)
    scores = [-1.96, 0, 1.96]
    assert_allclose(ours.quantiles(level, scores), literal.quantiles(level, scores), rtol=0.04)


def test_the_weight_stops_where_the_gpd_does():
    rng = np.random.default_rng(2)
    x = np.append(rng.uniform(0, 1, 3000), 1 + stats.genpareto(0.1).rvs(600, random_state=rng))
    models = pd.DataFrame(average(rng.permutation(x), 360).models)
    assert models["weight"].sum() == pytest.approx(1)
    assert models.query("threshold < 0.99")["weight"].sum() < 0.01
    assert models.query("extremes > 150")["weight"].sum() > 0.5


def test_levels_follow_the_units_and_the_sign():
    levels = average(RAIN).return_levels([2, 100])
    mirrored = average(1000 - RAIN / 25.4, tail="lower").return_levels([2, 100])
    back = (1000 - mirrored[["level", "upper", "lower"]]) * 25.4
    assert_allclose(back, levels[["level", "lower", "upper"]], rtol=1e-6)


def test_coarse_rounding_moves_the_level_little():
    x = CLIMATE["temperature"].record(40, [1])
    exact, rounded = (average(each).return_levels(100).iloc[0] for each in (x, x.round()))
    assert abs(rounded["level"] - exact["level"]) < 0.5 * exact["se"]


def test_gaps_too_short_to_hide_a_storm_count_as_exposure():
    x = CLIMATE["waves"].record(10, [1])
    thinned = x.mask(np.random.default_rng(1).random(x.size) < 0.3)
    assert Peaks.of(calendar(thinned)).exposure == pytest.approx(10, rel=0.01)


def test_stormy_years_count_for_less():
    rng = np.random.default_rng(4)
    calm = rng.gumbel(size=30 * 365)
    stormy = calm + np.repeat(rng.normal(0, 0.7, 30), 365)
    assert Peaks.of(calendar(calm, 365), k=0).dispersion(300) < 1.3
    assert Peaks.of(calendar(stormy, 365), k=0).dispersion(300) > 3


def test_every_query_has_the_same_average_behind_it():
    answer = average(RAIN)
    level, _, lower, upper = answer.return_levels(50).iloc[0]
    periods = answer.return_period([level, lower, upper]).to_numpy()
    assert_allclose([periods[0, 0], periods[1, 3], periods[2, 2]], 50, rtol=1e-3)
    risk = answer.exceedance_risk(level, years=30)["probability"].item()
    assert risk == pytest.approx(1 - 0.98**30, rel=1e-3)
    assert level < answer.predictive_levels(50).item() < upper
    own = RAIN.quantile([0.99, 0.999]).to_numpy()
    marginal = answer.marginal_quantiles([0.01, 0.001])
    assert np.all((marginal["lower"] < own) & (own < marginal["upper"]))
    with pytest.raises(ev.InputError, match="lowest threshold"):
        answer.marginal_quantiles(0.5)
    with pytest.raises(ev.InputError, match="lowest threshold"):
        answer.return_period(1.0)


def test_intervals_cover_and_predictive_levels_hold_on_known_tails():
    covered, probabilities = [], []
    for seed in range(120):
        shape = (-0.2, 0.0, 0.2, 0.5)[seed % 4]
        tail = stats.genpareto(shape)
        answer = average(tail.rvs(500, random_state=seed), 25)
        _, _, lower, upper = answer.return_levels(100).iloc[0]
        covered.append(lower < tail.ppf(0.99 ** (1 / 25)) < upper)
        probabilities.append(1 - tail.cdf(answer.predictive_levels(100).item()) ** 25)
    assert np.mean(covered) > 0.9
    assert 0.7 < 100 * np.mean(probabilities) < 1.4


def test_importance_sampling_recovers_from_a_poor_start():
    target = stats.multivariate_normal([3, -1], [[1, 0.8], [0.8, 1]])
    draws = importance_sample(lambda p: target.logpdf(p.T), np.zeros(2), 9 * np.eye(2), 4096)
    estimate = draws.quantiles(lambda p: p[0] - p[1], [-2, 0, 2])
    assert_allclose(estimate, 4 + 0.4**0.5 * np.array([-2, 0, 2]), atol=0.03)


@pytest.mark.parametrize("shape", [-0.9, 0.1, 0.8])
def test_the_posterior_of_a_gev_equals_a_plain_sum(shape):
    x = stats.genextreme.rvs(-shape, size=15, random_state=3)
    exposure, middle, spread = np.linspace(0.7, 1, 15), np.median(x), stats.iqr(x)
    axes = np.linspace(-2, 1.2, 90), np.linspace(-2.5, 1.5, 60), np.linspace(-0.985, 2, 100)
    loc, scale, shapes = np.meshgrid(middle + spread * axes[0], spread * np.exp(axes[1]), axes[2])
    weights = np.exp(-2 * shapes**2)
    for value, share in zip(x, exposure, strict=True):
        gev = stats.genextreme(-shapes, loc, scale)
        weights *= gev.pdf(value) * np.maximum(gev.cdf(value), 1e-300) ** (share - 1)
    draws = gev_posterior(Maxima(x, exposure, x.size), 4096).draws
    ours = np.average(draws.params, axis=1, weights=draws.weights)
    plain = [np.average(each, weights=weights) for each in (loc, scale, shapes)]
    assert_allclose(ours, plain, atol=0.015)
    assert draws.effective_sample_size > 2000


def test_the_yearly_maxima_have_weight_from_eight_whole_years():
    ten = RAIN["1914":"1923"]
    *_, last = average(ten).models
    assert (last.model, last.extremes, last.weight) == ("GEV of maxima", 10, pytest.approx(0.1))
    assert sum(model.weight for model in average(ten).models) == pytest.approx(1)
    halved = ten.mask((ten.index.year < 1917) & (ten.index.month > 6))
    assert {model.model for model in average(halved).models} == {"GPD of peaks"}


def test_port_pirie_has_the_predictive_levels_of_fitdistcp(monkeypatch):
    levels = ev.GEV(ev.datasets.portpirie()).fit().predictive_levels([10, 100, 200])
    assert_allclose(levels, [4.318, 4.780, 4.934], atol=0.03)  # by its expansion
    monkeypatch.setattr("evworkbench.return_levels.fit_posterior.shape_prior", np.zeros_like)
    levels = ev.GEV(ev.datasets.portpirie()).fit().predictive_levels([10, 100, 200])
    assert_allclose(levels, [4.319, 4.792, 4.960], atol=0.001)  # by quadrature


def test_an_exponential_tail_has_the_predictive_level_of_its_closed_form():
    x = np.random.default_rng(1).exponential(size=40_000)
    fit = ev.PeaksOverThreshold(x, 7.0, per_year=2000, clustering="ignore", shape=0).fit()
    y = x[x > 7] - 7  # for a rare level, the mean rate is n / years * (1 + z / sum(y))^-n
    expected = 7 + y.sum() * ((y.size / 20 * 10_000) ** (1 / y.size) - 1)
    assert fit.predictive_levels(10_000).item() == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: ev.BlockMaxima(x, 365, tail="lower"),
        lambda x: ev.PeaksOverThreshold(x, -30, 2, tail="lower"),
        lambda x: ev.PeaksOverThreshold(x, -30, 2, clustering="peaks", tail="lower"),
    ],
)
def test_every_route_has_predictive_levels_beyond_its_fitted_ones(make):
    fit = make(-RAIN).fit()
    level, _, lower, _ = fit.return_levels(100).iloc[0]
    assert lower < fit.predictive_levels(100).item() < level


def test_a_likelihood_without_a_maximum_still_has_predictive_levels():
    maxima = stats.genextreme(0.9).rvs(15, random_state=3)
    fit = ev.GEV(maxima).fit()
    assert np.isnan(fit.bse).all()
    assert maxima.max() < fit.predictive_levels(100).item() < maxima.max() + 2 * maxima.std()


def test_peaks_left_untuned_choose_well_on_hourly_waves():
    truth = 13.3  # from 20,000 simulated years
    records = [CLIMATE["waves"].record(30, [seed]) for seed in range(5)]
    fits = [ev.PeaksOverThreshold(x, clustering="peaks").fit() for x in records]
    assert np.median(
        [fit.return_levels(100, method="wald").level for fit in fits]
    ) == pytest.approx(truth, rel=0.2)
    tuned = ev.PeaksOverThreshold(records[0], quantile=0.95, clustering="peaks").fit()
    assert tuned.model.k == 1 and "split_storms" in [warning.code for warning in tuned.warnings]


def test_a_posterior_with_a_tiny_effective_sample_size_is_refused():
    def ring(points):
        return -(((np.hypot(*points) - 1) / 1e-5) ** 2)

    with pytest.raises(ev.InputError, match="too irregular"):
        importance_sample(ring, np.zeros(2), np.eye(2), 512)


@pytest.mark.parametrize("period", [0.1, 0.25])
def test_a_model_has_no_weight_in_the_period_of_a_level_below_its_threshold(period):
    answer = average(RAIN)
    level = answer.return_levels(period, period="recurrence")["level"]
    estimate, _, lower, upper = answer.return_period(level, period="recurrence").iloc[0]
    assert estimate == pytest.approx(period, rel=0.02)
    ends = answer.return_levels([lower, upper], period="recurrence")
    assert_allclose([ends["upper"][lower], ends["lower"][upper]], level.item(), rtol=0.02)


def test_the_error_of_a_period_or_a_risk_is_half_its_central_interval():
    answer = average(-np.log(ev.processes.ARMAX(0.5).sample(3650, rng=1)), 365)  # it ends abruptly
    level, alpha = answer.return_levels([5, 1000])["level"], 2 * stats.norm.sf(1)
    for table in (
        answer.return_period(level, alpha=alpha),
        answer.exceedance_risk(level, 50, alpha=alpha),
    ):
        assert_allclose(table["se"], (table["upper"] - table["lower"]) / 2, rtol=1e-3)


@pytest.mark.parametrize("code", [1e6, 9.97e36])
def test_one_huge_value_does_not_swamp_the_sums_of_the_rest(code):
    values = np.append(code, np.sort(np.random.default_rng(1).exponential(size=199))[::-1])
    edges = np.append((values[:-1] + values[1:]) / 2, 0)
    exposure = np.clip(values, edges[59], edges[39]) - edges[59]
    assert loglikes_between_thresholds(values, edges, np.array([60, 40])) == pytest.approx(
        [20 * (np.log(20 / exposure.sum()) - 1) - 0.5]
    )
    posteriors = GPDPosteriors(values, edges[[199, 59]], np.array([200, 60]))
    taus = np.expm1(GRID)[:, None]
    literal = np.log1p(taus * (values[:60] - edges[59]) / (code - edges[59])).mean(axis=1)
    assert_allclose(
        np.exp(posteriors._log_profile_scales[1]), literal / taus[:, 0], rtol=1e-3
    )  # ranks are grouped


def test_the_points_are_enough(monkeypatch):
    usual = average(RAIN).return_levels([2, 100])
    monkeypatch.setattr(threshold_average, "_TOTAL_POINTS", 2**16)
    many = average(RAIN).return_levels([2, 100])
    unit = many.sub(many["level"], axis=0).assign(level=many["se"], se=many["se"])
    assert 0 < ((usual - many) / unit).abs().max(axis=None) < 0.1  # an end, by its own distance
