"""Real sampling, against quadrature."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev
from tests.bayes.fits import PIRIE, fitted

pytestmark = pytest.mark.usefixtures("pm")
QUICK = {"draws": 500, "tune": 200, "chains": 2, "seed": 1}
TINY = {"draws": 20, "tune": 20, "chains": 2, "seed": 1}


def assert_matches(draws, name, values, weights):
    """The mass below the exact deciles and median is right, within 4 Monte Carlo errors."""
    import arviz as az

    trace, below = draws.posterior[name].to_numpy(), (np.cumsum(weights) - weights / 2)
    for p in (0.1, 0.5, 0.9):
        inside = (trace < np.interp(p, below / weights.sum(), values)).astype(float)
        error = np.sqrt(p * (1 - p) / az.ess(inside, method="mean"))
        assert inside.mean() == pytest.approx(p, abs=4 * error)
    assert draws.posterior.attrs["divergences"] == 0


@pytest.fixture(scope="module")
def trend(pm):
    """A short run with covariates, a lower tail, and a slash in a parameter's name."""
    fit = ev.GEV(-PIRIE, loc="~ I(time / 100)", tail="lower").fit()
    return fit, ev.bayes.posterior(fit, **QUICK)


@pytest.mark.parametrize(
    "name, beta",
    [("maxima", None), ("dgaps sandwich", (20, 5)), ("at zero", None), ("at one", (0.5, 0.5))],
)
def test_theta_matches_quadrature(pm, name, beta):
    fit, edges = fitted(name), np.sin(np.linspace(0, np.pi / 2, 2001)) ** 2
    draws = ev.bayes.posterior(fit, priors=beta and {"theta": pm.Beta.dist(*beta)}, **QUICK)
    theta = (edges[1:] + edges[:-1]) / 2
    loglike = fit.adjusted_loglike(theta)
    weights = np.exp(loglike - loglike.max()) * np.diff(stats.beta.cdf(edges, *beta or (1, 1)))
    assert_matches(draws, "theta", theta, weights)
    if name == "maxima":  # unadjusted, it would be about a fifth of this
        assert ev.bayes.summary_frame(draws).se["theta"] == pytest.approx(fit.se, rel=0.2)


def test_a_gpd_against_its_end_point_matches_quadrature():
    fit = fitted("gpd bounded")
    x, draws = fit.model.endog, ev.bayes.posterior(fit, **QUICK)
    scale, shape = np.linspace(0.4, 6, 300), np.linspace(-0.998, 1, 300)
    density = (
        stats.genpareto.pdf(x[:, None, None], shape, scale=scale[:, None]).prod(axis=0)
        * stats.lognorm.pdf(scale[:, None], 2, scale=np.median(x))
        * stats.norm.pdf(shape, 0, 0.5)
    )
    assert_matches(draws, "scale", scale, density.sum(axis=1))
    assert_matches(draws, "shape", shape, density.sum(axis=0))


def test_a_short_gev_sample_matches_quadrature():
    fit = fitted("gev short")
    x, draws = fit.model.endog, ev.bayes.posterior(fit, **QUICK)
    axes = np.linspace(7, 13, 50), np.linspace(0.7, 5, 60), np.linspace(-0.99, 0.8, 60)
    loc, scale, shape = np.meshgrid(*axes, indexing="ij")
    density = np.exp(
        sum(stats.genextreme.logpdf(value, -shape, loc, scale) for value in x)
        + stats.norm.logpdf(loc, np.median(x), 10 * stats.iqr(x))
        + stats.lognorm.logpdf(scale, 2, scale=stats.iqr(x))
        + stats.norm.logpdf(shape, 0, 0.5)
    )
    for i, name in enumerate(("loc", "scale", "shape")):
        assert_matches(draws, name, axes[i], density.sum(axis=tuple({0, 1, 2} - {i})))


@pytest.mark.parametrize("name", ["sliding", "threshold"])
def test_both_routes_converge_and_match_importance_sampling(name):
    fit = fitted(name)
    draws = ev.bayes.posterior(fit, **QUICK | {"chains": 4})
    attrs = draws.posterior.attrs
    assert attrs["r_hat"] < 1.01 and attrs["divergences"] == 0 and attrs["ess_tail"] > 400
    assert json.loads(attrs["warnings"]) == list(fit.warnings)
    assert list(draws.posterior.data_vars) == list(fit.summary_frame(method="wald").index)

    proposal = stats.multivariate_t(fit.params, 2 * fit.cov_params(), df=2, seed=1)
    points = pd.DataFrame(proposal.rvs(20_000), columns=list(draws.posterior.data_vars))
    log_weight = [fit.adjusted_loglike(p) for p in points.to_numpy()] - proposal.logpdf(points)
    points, log_weight = points[log_weight > -np.inf], log_weight[log_weight > -np.inf]
    if name == "sliding":
        spread = stats.iqr(fit.maxima)
        log_weight += stats.norm.logpdf(points["loc"], fit.maxima.median(), 10 * spread)
    else:
        spread = np.median(fit.gpd.model.endog - 0.3)
        log_weight += stats.beta.logpdf(points["rate"], 0.5, 0.5)
    log_weight += stats.lognorm.logpdf(points["scale"], 2, scale=spread)
    log_weight += stats.norm.logpdf(points["shape"], 0, 0.5)
    for parameter, values in points.items():
        order = np.argsort(values.to_numpy())
        weights = np.exp(log_weight - log_weight.max())[order]
        assert_matches(draws, parameter, values.to_numpy()[order], weights)


def test_everything_survives_netcdf(trend, tmp_path):
    import arviz as az

    fit, draws = trend
    draws.to_netcdf(tmp_path / "draws.nc", engine="h5netcdf")
    back, at = az.from_netcdf(tmp_path / "draws.nc"), {"time": 1980}
    assert dict(back.posterior.attrs) == dict(draws.posterior.attrs)
    levels = ev.bayes.return_levels(back, at=at)
    pd.testing.assert_frame_equal(levels, ev.bayes.return_levels(draws, at=at))
    assert levels.level.to_numpy() == pytest.approx(fit.return_levels(at=at).level, abs=0.05)
    assert ev.bayes.summary(back).as_text() == ev.bayes.summary(draws).as_text()
    assert list(az.summary(back).index) == [
        "loc:Intercept",
        "loc:I(time \N{DIVISION SIGN} 100)",
        "scale",
        "shape",
    ]

    curve = ev.bayes.plot_prior_posterior(back).lines[0]
    expected = stats.truncnorm.pdf(curve.get_xdata(), -2, 10, scale=0.5)
    assert curve.get_ydata() == pytest.approx(expected, rel=1e-3)
    assert stats.kstest(np.ravel(back.prior["shape"]), "truncnorm", (-2, 10, 0, 0.5)).pvalue > 1e-3


def test_equal_seeds_give_equal_draws_on_any_number_of_cores():
    model = ev.bayes.model(fitted("gev"))
    one, two, other = (
        ev.bayes.posterior(model, **TINY | change) for change in ({}, {"cores": 2}, {"seed": 2})
    )
    for name in ("loc", "scale", "shape"):
        np.testing.assert_array_equal(one.posterior[name], two.posterior[name])
    assert not np.allclose(one.posterior["shape"], other.posterior["shape"])


def test_an_extended_model_is_sampled_with_its_new_data(pm):
    fit = fitted("kgaps")
    with ev.bayes.model(fit) as model:
        pm.Binomial("clusters elsewhere", 200, model["theta"], observed=120)
        pm.Normal("unrelated", shape=2)
    draws = ev.bayes.posterior(model, **QUICK)
    theta = np.linspace(0.2, 0.8, 600)
    loglike = fit.adjusted_loglike(theta) + stats.binom.logpmf(120, 200, theta)
    assert_matches(draws, "theta", theta, np.exp(loglike - loglike.max()))
    assert draws.posterior["unrelated"].shape == (2, 500, 2)


def test_poor_sampling_is_warned_of_and_kept(pm):
    priors = {"loc": pm.Flat.dist()}
    with pytest.warns(ev.FitWarning) as caught:
        draws = ev.bayes.posterior(fitted("gev short"), priors=priors, target_accept=0.05, **TINY)
    kept = json.loads(draws.posterior.attrs["warnings"])
    assert [str(warning.message) for warning in caught] == kept[-3:]
    for text, start in zip(kept[-3:], ("divergence", "R-hat", "effective sample"), strict=True):
        assert start in text
    assert "Warning: R-hat" in ev.bayes.summary(draws).as_text()
    assert "loc" not in draws.prior and not ev.bayes.plot_prior_posterior(draws, "loc").lines


@pytest.mark.parametrize("option", ["draws", "tune", "chains", "cores", "seed", "target_accept"])
def test_bad_options_are_refused(option):
    with pytest.raises(ev.InputError, match=option):
        ev.bayes.posterior(fitted("kgaps"), **{option: -1})


def test_a_fresh_process_prints_nothing(tmp_path):
    """ArviZ 0 warns once a day, by a stamp in the cache, and PyTensor once a process."""
    code = (
        "import evworkbench as ev, warnings\n"
        "warnings.simplefilter('ignore', ev.FitWarning)\n"
        "ev.bayes.posterior(ev.KGaps(ev.datasets.newlyn()).fit(), draws=20, tune=20, chains=1)"
    )
    run = subprocess.run(
        [sys.executable, "-W", "error", "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)},
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
