import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from arch.univariate import EGARCH, FixedVariance
from scipy import stats

import evworkbench as ev
from benchmarks.risk import returns

LOSSES = -ev.datasets.sp500()["2004":"2009"]


def codes(result):
    return [warning.code for warning in result.warnings]


@pytest.fixture(scope="module")
def risk():
    return ev.ConditionalRisk(LOSSES).fit()


def test_equals_mcneil_and_frey_by_arch_and_scipy(risk):
    garch = arch_model(100 * LOSSES, mean="AR", lags=1).fit(disp="off")
    residuals = garch.std_resid.dropna()
    ahead = garch.forecast(reindex=False)
    threshold = residuals.quantile(0.9)
    excesses = residuals[residuals > threshold]
    distribution = stats.genpareto(*stats.genpareto.fit(excesses, floc=threshold))
    level = distribution.isf(0.01 * residuals.size / excesses.size)
    measures = np.array([level, distribution.expect(lb=level, conditional=True)])
    expected = (ahead.mean.iloc[0, 0] + np.sqrt(ahead.variance.iloc[0, 0]) * measures) / 100
    table = risk.forecast([0.01])
    assert (table.index.name, *table) == ("probability", "value_at_risk", "shortfall")
    assert table.loc[0.01].to_numpy() == pytest.approx(expected, rel=1e-3)


def test_finds_the_true_risk_of_a_simulated_garch():
    path = returns("GARCH, t(4)", 20_001, seed=0)
    estimate = ev.ConditionalRisk(path["data"][:-1], tail="lower").fit().forecast(0.01).iloc[0]
    distribution = stats.t(4, 0.03, path["volatility"].iloc[-1] / np.sqrt(2))
    truth = [
        distribution.ppf(0.01),
        distribution.expect(ub=distribution.ppf(0.01), conditional=True),
    ]
    assert estimate.to_numpy() == pytest.approx(truth, rel=0.1)


@pytest.mark.parametrize("volatility", ["garch", "gjr"])
@pytest.mark.parametrize("factor", [1e-4, 1e9, -100])
def test_units_and_sign_change_nothing_else(volatility, factor):
    plain = ev.ConditionalRisk(LOSSES, volatility).fit()
    tail = "upper" if factor > 0 else "lower"
    other = ev.ConditionalRisk(factor * LOSSES, volatility, tail=tail).fit()
    pd.testing.assert_frame_equal(other.forecast() / factor, plain.forecast(), rtol=1e-3)
    assert other.converged


def test_the_filter_removes_the_clustering_and_a_missing_one_is_noticed(risk):
    assert risk.theta.loc["before", "upper"] < risk.theta.loc["after", "lower"]
    assert risk.warnings == ()
    assert "Theta after filtering" in str(pickle.loads(pickle.dumps(risk)).summary())
    flat = ev.ConditionalRisk(LOSSES, arch_model(None, vol="Constant")).fit()
    assert "residuals_cluster" in codes(flat)


def test_the_users_own_model_is_fitted_as_arch_would_and_left_alone():
    own = arch_model(-100 * LOSSES, mean="AR", lags=2, o=1, dist="t")
    by_arch = own.fit(disp="off")
    for given in (own, by_arch):
        risk = ev.ConditionalRisk(-LOSSES, given, tail="lower").fit()
        ahead = by_arch.forecast(reindex=False).variance.iloc[0, 0]
        assert 100 * risk.volatility == pytest.approx(np.sqrt(ahead), rel=1e-3)
        assert risk.residuals.to_numpy() == pytest.approx(by_arch.std_resid[2:], abs=0.01)
    assert own.y.equals(-100 * LOSSES)
    assert "EGARCH" in str(ev.ConditionalRisk(LOSSES, EGARCH(o=1)).fit().summary())


def test_a_fit_that_does_not_converge_says_so():
    with pytest.warns(ev.FitWarning, match="did not converge"):
        risk = ev.ConditionalRisk(LOSSES).fit(maxiter=1)
    assert not risk.converged and "did not converge" in str(risk.summary())
    assert "volatility_not_converged" in codes(risk)
    figures = {warning.code: warning.figures for warning in risk.backtest(refit=300).warnings}
    assert figures["backtest_not_converged"] == {"n_unconverged": 2, "n_fits": 2}


def test_only_the_results_own_warnings_are_issued():
    # The estimate of theta for these losses has a warning of its own.
    losses = -ev.datasets.sp500()["2003":"2012"]
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always", ev.FitWarning)
        fit = ev.ConditionalRisk(losses).fit()
    assert [str(warning.message) for warning in issued] == list(fit.warnings)


def test_a_share_split_is_named():
    split = LOSSES.copy()
    split["2006-03-01"] += np.log(2)
    by_code = {warning.code: warning for warning in ev.ConditionalRisk(split).fit().warnings}
    assert "on 2006-03-01" in by_code["residual_outlier"]


def test_stale_prices_and_gaps_are_noticed():
    day = np.arange(LOSSES.size)
    assert "stale_prices" in codes(ev.ConditionalRisk(LOSSES.mask(day % 4 == 0, 0.0)).fit())
    assert "volatility_gaps" in codes(ev.ConditionalRisk(LOSSES.mask(day % 20 == 10)).fit())


def test_a_tail_without_a_mean_has_an_infinite_shortfall():
    losses = np.random.default_rng(0).pareto(0.7, 2000)
    risk = ev.ConditionalRisk(losses, arch_model(None, mean="Zero", vol="Constant")).fit()
    assert np.isposinf(risk.forecast()["shortfall"]).all()
    assert "infinite_shortfall" in codes(risk)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda _: ev.ConditionalRisk(np.exp(-LOSSES.cumsum())), "as prices are"),
        (lambda _: ev.ConditionalRisk(LOSSES[:200]), "at least 250"),
        (lambda _: ev.ConditionalRisk(LOSSES, quantile=0.995), "too few for the tail"),
        (lambda _: ev.ConditionalRisk(LOSSES, "egarch"), "not known"),
        (lambda _: ev.ConditionalRisk(LOSSES, 3), "from arch"),
        (lambda _: ev.ConditionalRisk(arch_model(LOSSES)), "as volatility="),
        (lambda _: ev.ConditionalRisk(LOSSES, arch_model(LOSSES, LOSSES, "LS")), "regressors"),
        (lambda _: ev.ConditionalRisk(np.c_[LOSSES, LOSSES]), "several columns"),
        (lambda _: ev.ConditionalRisk(LOSSES, FixedVariance(LOSSES**0)).fit(), "no forecast"),
        (lambda risk: risk.forecast(0.99), "give 0.01"),
        (lambda risk: risk.backtest(0.2), "worst 10%"),
        (lambda risk: risk.backtest(window=1500), "shorter window"),
        (lambda risk: risk.backtest(refit=0), "refit"),
    ],
)
def test_bad_input(risk, call, cause):
    with pytest.raises(ev.InputError, match=cause):
        call(risk)
