"""Expected shortfall, against closed forms, scipy's integrals and a search of the region."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import evworkbench as ev
from evworkbench.inference.posterior import Posterior
from evworkbench.record.transform import Transform
from evworkbench.return_levels.shortfall import shortfall_table

RAIN = ev.datasets.rain()


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shape", [-1, -0.3, 0, 1e-9, 0.2, 0.6, 0.99, 1, 3])
def test_the_integral_meets_the_gpds_closed_form(shape, sign):
    def marginal(p):
        return lambda shapes: stats.genpareto.isf(p, shapes[0], 10, 2)

    level = stats.genpareto.isf(0.01, shape, 10, 2)
    exact = (level + 2 - shape * 10) / (1 - shape) if shape < 1 else np.inf
    certain = Posterior(np.full((1, 2), shape), np.ones(2))
    table = shortfall_table(certain, marginal, Transform(sign), pd.Index([0.01]), 0.05, "profile")
    assert table["level"].item() == pytest.approx(sign * exact, rel=1e-6)


def test_the_averaged_answer_holds_the_records_own_shortfall():
    level, _, lower, upper = ev.analyze(RAIN).expected_shortfall(0.002).iloc[0]
    empirical = RAIN.nlargest(round(0.002 * RAIN.size)).mean()
    assert lower < empirical < upper and level == pytest.approx(empirical, rel=0.05)


def test_with_a_bound_it_is_the_mean_in_the_datas_units():
    flow = np.exp(-RAIN / 10)
    analysis = ev.analyze(flow, tail="lower", bound=0, quantile=0.98)
    probabilities = 1e-3 * (np.arange(200) + 0.5) / 200
    quantiles = analysis.marginal_quantiles(probabilities, method="wald")["level"]
    level, _, lower, upper = analysis.expected_shortfall(1e-3).iloc[0]
    assert level == pytest.approx(quantiles.mean(), rel=1e-3)
    assert 0 < lower < level < upper


@pytest.mark.parametrize(
    "model",
    [
        ev.BlockMaxima(RAIN, "year"),
        ev.BlockMaxima(-RAIN, 100, tail="lower"),
        ev.PeaksOverThreshold(RAIN, 30, 2),
        ev.PeaksOverThreshold(RAIN, 30, 2, clustering="peaks", shape=0),
    ],
)
def test_it_is_the_mean_of_the_marginal_quantiles(model):
    fit = model.fit()
    mean = integrate.quad(lambda u: fit.curve().marginal_quantile(1e-3 * u)(fit.params), 0, 1)[0]
    mean = model.record.transform.to_data(mean)
    level, se, lower, upper = fit.expected_shortfall([1e-3]).loc[1e-3]
    assert level == pytest.approx(mean, rel=1e-6)
    assert lower < level - se < level + se < upper


def test_the_interval_is_the_range_over_the_likelihood_region():
    fit = ev.PeaksOverThreshold(RAIN, 30, 1, clustering="ignore").fit()
    rng = np.random.default_rng(0)
    rays = rng.normal(size=(8000, 3))
    rays *= rng.uniform(1.7, 2.5, (8000, 1)) / np.linalg.norm(rays, axis=1, keepdims=True)
    points = fit.params + rays @ np.linalg.cholesky(fit.cov_params()).T
    best = fit.adjusted_loglike(fit.params)
    rate, scale, shape = points[[2 * (best - fit.adjusted_loglike(p)) < 3.8415 for p in points]].T
    level = 30 + scale / shape * ((rate / 1e-3) ** shape - 1)
    shortfall = (level + scale - shape * 30) / (1 - shape)
    ends = fit.expected_shortfall(1e-3)[["lower", "upper"]].iloc[0].tolist()
    assert ends == pytest.approx([shortfall.min(), shortfall.max()], rel=0.01)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("shape", "infinite", "cause"),
    [(0.85, 1, "no .* limit"), (1.1, 2, "is infinite"), (2, 3, "is infinite")],
)
def test_a_shape_of_one_makes_it_infinite_and_says_why(sign, shape, infinite, cause):
    x = sign * np.random.default_rng(0).permutation(
        stats.genpareto(shape).ppf(np.r_[0.5:1e3] / 1e3)
    )
    tail = "upper" if sign > 0 else "lower"
    fit = ev.PeaksOverThreshold(x, quantile=0.9, k=1, clustering="ignore", tail=tail).fit()
    with pytest.warns(ev.FitWarning, match=cause):
        row = sign * fit.expected_shortfall(0.01).iloc[0]
    ordered = row[["lower", "level", "upper"]].tolist()[::sign]
    assert ordered == sorted(ordered) and ordered.count(np.inf) == infinite


def test_a_probability_below_the_threshold_is_refused():
    with pytest.raises(ev.InputError, match="threshold's own"):
        ev.PeaksOverThreshold(RAIN, 30, 1).fit().expected_shortfall([0.001, 0.01])


def test_the_record_completes_the_regulatory_shortfall_of_market_losses():
    losses = -ev.datasets.sp500()
    table = ev.analyze(losses).expected_shortfall([0.05, 0.025, 0.01])
    for probability, (level, _, lower, upper) in table.iterrows():
        empirical = losses.nlargest(round(probability * losses.size)).mean()
        assert level == pytest.approx(empirical, rel=0.05)
        assert lower < empirical < upper
