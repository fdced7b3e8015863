"""Profile likelihood limits, against closed forms and brute force."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.stats.sandwich_covariance import S_hac_simple

import evworkbench as ev
from evworkbench.inference import newton_limits
from evworkbench.inference import profile as profile_module
from evworkbench.inference.covariance import inverse, least_change, serial_variance
from evworkbench.inference.profile import Profile

TWO_SIGMA = 2 * stats.norm.sf(2)
FREE = np.array([[-np.inf] * 3, [np.inf] * 3])
COV = np.array([[4.0, 1.9, 0], [1.9, 1, 0.1], [0, 0.1, 9]])


def normal(params):
    return -0.5 * params @ inverse(COV) @ params


def test_a_normal_likelihood_gives_the_wald_interval():
    weights = np.array([1.0, -2, 0.5])
    half = 2 * np.sqrt(weights @ COV @ weights)
    interval = Profile(normal, np.zeros(3), COV, FREE).interval(
        lambda p: np.exp(weights @ p), TWO_SIGMA
    )
    assert np.log(interval) == pytest.approx([-half, half], rel=1e-6)


def test_a_bound_restricts_the_interval():
    bounds = FREE.copy()
    bounds[1, 1] = 0.0
    profile = Profile(normal, np.zeros(3), COV, bounds)
    conditional = np.sqrt(COV[0, 0] - COV[0, 1] ** 2)
    assert profile.interval(lambda p: p[0], TWO_SIGMA) == pytest.approx(
        [-4, 2 * conditional], rel=1e-5
    )


def test_a_flat_side_has_no_limit():
    profile = Profile(lambda p: -min(p[0] ** 2, 1) / 2, np.zeros(1), np.eye(1), FREE[:, :1])
    assert profile.interval(lambda p: p[0], TWO_SIGMA) == (-np.inf, np.inf)


@pytest.mark.parametrize("slope", [-0.5, 0.5])
def test_a_region_that_runs_on_along_a_bound_has_no_limit(slope):
    def loglike(p):
        return -(np.tanh(p[0]) ** 2 + (p[1] - slope * np.tanh(p[0])) ** 2) / 2

    cov = np.array([[1, slope], [slope, 1 + slope**2]])
    profile = Profile(loglike, np.zeros(2), cov, np.array([[-np.inf, -1], [np.inf, 1]]))
    assert profile.interval(lambda p: p[0], 0.05) == (-np.inf, np.inf)
    assert profile.interval(lambda p: p[0] + p[1], 0.05) == (-np.inf, np.inf)
    assert profile.interval(lambda p: p[1], 0.05) == pytest.approx((-1, 1))


def slow_deviance(fit, level, period):
    """The profile deviance of a level by brute force, with the scale solved from the level."""
    y = -np.log(-np.log1p(-1 / period))

    def loss(params):
        loc, shape = params
        scale = (level - loc) * shape / np.expm1(shape * y)
        return min(-fit.model.loglike([loc, scale, shape]), 1e9) if shape > -1 else 1e9

    runs = [
        optimize.minimize(loss, [fit.params[0], shape], method="Nelder-Mead", tol=1e-8).fun
        for shape in (-0.7, -0.3, 0.05, 0.4, 0.9)
    ]
    return 2 * (fit.llf + min(runs))


@pytest.mark.parametrize("shape", [-0.4, 0.0, 0.5])
@pytest.mark.parametrize("n", [20, 60])
def test_return_level_limits_agree_with_brute_force(shape, n):
    for seed in range(6):
        fit = ev.GEV(stats.genextreme(-shape).rvs(n, random_state=seed)).fit()
        if fit.params[2] > -0.5:
            for limit in fit.return_levels(100).loc[100, ["lower", "upper"]]:
                assert slow_deviance(fit, limit, 100) == pytest.approx(3.8415, abs=2e-3)


def _fits():
    x = np.log(ev.processes.ARMAX(0.5).sample(4000, rng=1))
    maxima = pd.Series(stats.genextreme(-0.2).rvs(40, random_state=3), name="level")
    table = pd.DataFrame({"t": np.linspace(0, 1, 40)})
    over = partial(ev.PeaksOverThreshold, x, quantile=0.96, k=2, per_year=365)
    return {
        "plain": lambda: ev.GEV(1e6 + maxima).fit(),
        "minima": lambda: ev.GEV(-1e-6 * maxima, tail="lower", shape=0.1).fit(),
        "penalised": lambda: ev.GEV(maxima).fit(method="penalized"),
        "censored": lambda: ev.GEV(maxima, censored=[(-np.inf, 5, 60), (3, 5, 1)]).fit(),
        "trend": lambda: ev.GEV(maxima, loc="~ t", scale="~ t", covariates=table).fit(),
        "proportional": lambda: ev.GEV(
            9 + maxima, loc="~ t", proportional=True, covariates=table
        ).fit(),
        "sliding": lambda: ev.BlockMaxima(x, 100, per_year=365).fit().gev,
        "excesses": lambda: over().fit(),
        "peaks": lambda: over(clustering="peaks").fit(),
    }


@pytest.mark.parametrize("kind", ["vertical", "cholesky"])
@pytest.mark.parametrize("name", _fits())
def test_newton_finds_the_limits_of_the_constrained_search(name, kind, monkeypatch):
    fit = _fits()[name]()
    curve = fit.curve(None if fit.curve().form.stationary else {"t": 1})
    profile = fit.profile(kind)
    levels = [curve.return_level(period) for period in (2, 100)]
    with monkeypatch.context() as patch:
        patch.setattr(newton_limits, "is_applicable", lambda *_: False)
        constrained = profile.table(levels, 0.05)
    monkeypatch.delattr(profile_module, "constrained_limit")
    _, se, _, _ = constrained.T
    assert np.abs((profile.table(levels, 0.05) - constrained) / se[:, None]).max() < 1e-4


def test_a_table_falls_back_at_a_bound_and_on_a_flat_quantity():
    bounds = FREE.copy()
    bounds[1, 1] = 0.5
    profile = Profile(normal, np.zeros(3), COV, bounds)
    assert profile.table([lambda p: p[1]], TWO_SIGMA)[0] == pytest.approx([0, 1, -2, 0.5], abs=1e-6)
    assert profile.table([lambda p: 7.0], TWO_SIGMA).tolist() == [[7, 0, 7, 7]]


def test_newton_refuses_a_saddle():
    """On the unit circle x + y^2 has a local minimum at (1, 0), which is where the steps start."""
    profile = Profile(lambda p: -(p @ p) / 2, np.zeros(2), np.eye(2), FREE[:, :2])
    along_x = np.array([[1.0, 0.0]])
    quantities = [lambda p: p[0] + p[1] ** 2]
    lower, upper = newton_limits.newton_limits(profile, quantities, along_x, cutoff=1)[0]
    assert lower == pytest.approx(-1)
    assert np.isnan(upper)
    assert profile.limits([lambda p: p[0] + p[1] ** 2 / 4], cutoff=1)[0] == pytest.approx([-1, 1])


def test_serial_variance_is_statsmodels_newey_west():
    scores = np.random.default_rng(1).normal(size=(200, 3))
    np.testing.assert_allclose(serial_variance(scores, 8), S_hac_simple(scores, nlags=7))


def test_least_change_reaches_its_target():
    change = least_change(np.diag([1.0, 2, 3]), COV)
    np.testing.assert_allclose(change @ np.diag([1.0, 2, 3]) @ change.T, COV, atol=1e-10)
    np.testing.assert_allclose(least_change(COV, COV), np.eye(3), atol=1e-10)
