"""The PyMC model, without sampling."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import special, stats

import evworkbench as ev
from tests.bayes.fits import CORNER, NAMES, PIRIE, SURGE, fitted


def evaluator(model, *names):
    """The named variables at a point z. Plain Python saves compiling."""
    outputs = model.replace_rvs_by_values([model[name] for name in names])
    function = model.compile_fn(outputs, inputs=model.value_vars, mode="FAST_COMPILE")
    return lambda z: np.array(function({"unconstrained": np.asarray(z, dtype=float)}))


def variables(model):
    return [variable.name for variable in model.deterministics]


@pytest.mark.parametrize("name", NAMES)
def test_the_terms_are_the_adjusted_loglike_and_the_jacobian(pm, name):
    fit, rng = fitted(name), np.random.default_rng(0)
    model, k = ev.bayes.model(fit), fit.params.size
    at = evaluator(model, *variables(model), "loglike", "logjacobian")
    for z in rng.normal(size=(8, k)) * 2.5:
        *params, loglike, log_jacobian = at(z)
        assert np.isfinite(loglike)
        assert loglike == pytest.approx(fit.adjusted_loglike(params), rel=1e-12)
        slopes = [(at(z + step) - at(z - step))[:k] / 2e-3 for step in 1e-3 * np.eye(k)]
        assert log_jacobian == pytest.approx(np.linalg.slogdet(slopes)[1], abs=1e-3)


def test_the_density_is_the_documented_prior_times_the_likelihood_and_has_its_gradient(pm):
    fit, z = fitted("threshold"), np.array([0.5, -1, 2, 0.3])
    model = ev.bayes.model(fit)
    rate, scale, shape, theta, log_jacobian = evaluator(model, *variables(model), "logjacobian")(z)
    prior = (
        stats.beta.logpdf(rate, 0.5, 0.5)
        + stats.lognorm.logpdf(scale, 2, scale=np.median(SURGE[SURGE > 0.3] - 0.3))
        + stats.norm.logpdf(shape, 0, 0.5)
    )
    logp = model.compile_logp(mode="FAST_COMPILE")
    expected = prior + fit.adjusted_loglike([rate, scale, shape, theta]) + log_jacobian
    assert logp({"unconstrained": z}) == pytest.approx(expected)
    slopes = [
        (logp({"unconstrained": z + step}) - logp({"unconstrained": z - step})) / 2e-4
        for step in 1e-4 * np.eye(4)
    ]
    gradient = model.compile_dlogp(mode="FAST_COMPILE")({"unconstrained": z})
    assert gradient == pytest.approx(slopes, abs=1e-3)


@pytest.mark.parametrize("low, high", [(-1, 1), (-0.9, -0.5)])
def test_the_map_covers_the_support_exactly_once(pm, low, high):
    """The evidence is the same over z as over the parameters, where the edge cuts the grid."""
    fit = fitted("gpd bounded")
    priors = {"shape": pm.Uniform.dist(low, high), "scale": pm.Uniform.dist(0.5, 6)}
    at = evaluator(ev.bayes.model(fit, priors=priors), "loglike", "logjacobian")
    axis = np.arange(-14, 14, 0.6)
    over_z = special.logsumexp([at([a, b]).sum() for a in axis for b in axis]) + 2 * np.log(0.6)

    middles = (np.arange(300) + 0.5) / 300
    scale, shape = np.meshgrid(0.5 + 5.5 * middles, low + (high - low) * middles)
    loglike = stats.genpareto.logpdf(fit.model.endog[:, None, None], shape, scale=scale).sum(axis=0)
    direct = special.logsumexp(loglike) + np.log(5.5 * (high - low) / 300**2)
    assert over_z == pytest.approx(direct, abs=0.01)


def test_default_priors_and_the_map_follow_the_units(pm):
    def at(data, covariate):
        fit = ev.GEV(data, loc="~ x", covariates={"x": covariate}).fit()
        model = ev.bayes.model(fit)
        found = evaluator(model, *variables(model), "logprior", "logjacobian")([1, -2, 0.5, 1.5])
        return found[:4], found[4:].sum()

    time = np.arange(1923.0, 1988)
    (params, density), (moved, same) = at(PIRIE, time), at(1e6 * PIRIE - 3e7, time / 100)
    assert moved == pytest.approx(params * [1e6, 1e8, 1e6, 1] - [3e7, 0, 0, 0], rel=1e-5)
    assert same == pytest.approx(density, abs=1e-5)


@pytest.mark.parametrize(
    "make, low, high",
    [
        (lambda pm: pm.Beta.dist(6, 9) - 0.5, -0.5, 0.5),
        (lambda pm: pm.TruncatedNormal.dist(0, 1, lower=0.1, upper=0.2), 0.1, 0.2),
        (lambda pm: pm.Truncated.dist(pm.Laplace.dist(0, 1), upper=-0.1), -1, -0.1),
        (lambda pm: pm.NormalMixture.dist([0.5, 0.5], [-0.4, 0.4], 0.3), -1, 5),
        (lambda pm: pm.Exponential.dist(5), 0, 5),
        (lambda pm: pm.Normal.dist(0, 1e4), -1, 5),
        (lambda pm: pm.HalfFlat.dist(), 0, 5),
    ],
)
def test_any_distribution_is_a_prior_and_bounds_its_parameter(pm, make, low, high):
    model = ev.bayes.model(fitted("gev"), priors={"shape": make(pm)})
    prior = model._evworkbench[1][-1]
    assert (prior.low, prior.high) == pytest.approx((low, high), abs=1e-9)
    at = evaluator(model, "shape", "logprior", "loglike")
    for z in np.random.default_rng(0).normal(size=(20, 3)) * 3:
        shape, *terms = at(z)
        assert low < shape < high and np.isfinite(terms).all()


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda pm: {"xi": pm.Normal.dist()}, "'xi' is not known. Use 'theta'"),
        (lambda pm: pm.Beta.dist(1, 1), "must map names"),
        (lambda pm: {"theta": (2, 2)}, "PyMC distribution"),
        (lambda pm: {"theta": stats.beta(2, 2)}, "PyMC distribution"),
        (lambda pm: {"theta": pm.Poisson.dist(1)}, "continuous"),
        (lambda pm: {"theta": pm.Beta.dist(1, 1, shape=2)}, "one continuous"),
        (lambda pm: {"theta": pm.Uniform.dist(2, 3)}, "no mass between 0 and 1"),
        (lambda pm: {"theta": pm.Beta.dist(-1, 1)}, "invalid parameters"),
        (lambda pm: {"theta": pm.Beta.dist(pm.Exponential.dist(1), 1)}, "random parameters"),
    ],
)
def test_bad_priors_are_refused(pm, make, message):
    with pytest.raises(ev.InputError, match=message):
        ev.bayes.model(fitted("kgaps"), priors=make(pm))


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: ev.GEV(PIRIE).fit(method="lmoments"), "L-moments"),
        (lambda: ev.BlockMaxima(PIRIE).fit(method="lmoments"), "L-moments"),
        (lambda: ev.extremal_index(SURGE, "intervals", threshold=0.3), "intervals.*no likelihood"),
        (lambda: SURGE, "This Series has no likelihood"),
        (lambda: ev.KGaps(SURGE), "KGaps is not fitted"),
        (lambda: ev.GEV(CORNER).fit(cov_type="sandwich"), "no covariance"),
    ],
)
def test_what_has_no_likelihood_is_refused_by_name(make, message):
    with pytest.raises(ev.InputError, match=message):
        ev.bayes.posterior(make())


def test_the_model_stays_out_of_one_that_is_open(pm):
    with pm.Model() as outer:
        ev.bayes.model(fitted("kgaps"))
    assert not outer.named_vars


def test_without_pymc_the_import_works_and_a_call_says_what_to_install():
    code = (
        "import sys; sys.modules.update(pymc=None, pytensor=None, arviz=None, xarray=None)\n"
        "import evworkbench as ev, evworkbench.bayes\n"
        "ev.bayes.posterior(ev.KGaps(ev.datasets.newlyn()).fit())"
    )
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.splitlines()[-1].startswith("ImportError: Posteriors need PyMC")
    assert 'pip install ".[bayes]"' in error
