"""The Anderson-Darling test of a fitted tail."""

import numpy as np
import pytest
from scipy import stats

import evworkbench as ev
from evworkbench.tails import goodness

SEA = ev.datasets.portpirie()
RAIN = ev.datasets.rain()


def test_it_is_scipys_test_of_a_gumbel():
    x = stats.gumbel_r.rvs(size=60, random_state=2)
    test = ev.GEV(x, shape=0).fit().goodness_of_fit()
    peer = stats.goodness_of_fit(stats.gumbel_r, x, n_mc_samples=9, random_state=1)
    assert test.statistic == pytest.approx(peer.statistic)
    # The 25%, 10%, 5% and 1% points of Stephens' table, as scipy's anderson has them.
    points = np.array([0.474, 0.637, 0.757, 1.038]) / (1 + 0.2 / np.sqrt(60))
    null = goodness._null_statistics(goodness._PlainModel(maxima=True, fixed_shape=0.0), 60, 0.0)
    beyond = np.mean(null > points[:, None], axis=1)
    assert beyond == pytest.approx([0.25, 0.1, 0.05, 0.01], rel=0.2, abs=0.01)


def armax(seed):
    return np.log(ev.processes.ARMAX(0.7).sample(4000, rng=seed))


NULLS = {
    "rounded maxima": lambda seed: ev.GEV(stats.gumbel_r.rvs(size=150, random_state=seed).round()),
    "rounded excesses": lambda seed: ev.GPD(
        np.random.default_rng(seed).exponential(2, 900).round(), 2
    ),
    "sliding": lambda seed: ev.BlockMaxima(armax(seed), 100),
    "clustered": lambda seed: ev.PeaksOverThreshold(armax(seed), quantile=0.9, k=1),
}


@pytest.mark.parametrize("name", NULLS)
def test_a_true_model_gives_uniform_p_values(name):
    pvalues = [NULLS[name](seed).fit().goodness_of_fit().pvalue for seed in range(40)]
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_a_mixture_is_rejected_even_if_rounded():
    rng = np.random.default_rng(1)
    x = np.where(rng.random(200) < 0.3, rng.normal(9, 1, 200), rng.normal(3, 1, 200))
    assert ev.GEV(x).fit().goodness_of_fit().pvalue < 0.01
    assert ev.GPD(x.round(), 1).fit().goodness_of_fit().pvalue < 0.01


def test_it_depends_on_neither_chance_order_units_nor_sign():
    test = ev.GEV(SEA).fit().goodness_of_fit()
    other = ev.GEV(-100 * SEA[::-1], tail="lower").fit().goodness_of_fit()
    assert (other.statistic, other.pvalue) == pytest.approx((test.statistic, test.pvalue), rel=1e-4)


def test_only_independent_extremes_are_tested():
    assert ev.BlockMaxima(RAIN, 365).fit().gev.goodness_of_fit().nobs == 48
    grouped = ev.GPD(RAIN, 30).fit(groups=RAIN.index.year)
    assert 130 < grouped.goodness_of_fit().nobs < grouped.nobs
    with pytest.raises(ev.FitError, match="too few to test"):
        ev.GEV(SEA[:7]).fit().goodness_of_fit()


def test_random_imputation_does_not_reject_a_long_history():
    gauged = stats.gumbel_r.ppf((np.arange(40) + 0.5) / 40)
    fits = (ev.GEV(gauged, censored=[(-np.inf, 6, years)]).fit() for years in range(250, 280))
    assert min(fit.goodness_of_fit().pvalue for fit in fits) > 0.2
