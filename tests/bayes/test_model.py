"""The PyMC model, without sampling."""

import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from scipy import special, stats

import evworkbench as ev
from evworkbench.bayes._likelihood import Likelihood
from tests.bayes.fits import CORNER, NAMES, PIRIE, SURGE, fitted


def plain_function(model, outputs):
    """As a function of z, in the order of sampling. Plain Python saves compiling."""
    import pytensor

    mode = pytensor.compile.Mode("py", None)
    function = pytensor.function(model.value_vars, outputs, mode=mode, on_unused_input="ignore")

    def at(z):
        with np.errstate(all="ignore"):
            return np.array(function(*np.asarray(z, dtype=float)))

    return at


def evaluator(model):
    """The parameters in the fit's order, then the log-likelihood, log prior and log Jacobian."""
    names = [*model._evworkbench.likelihood.variables, "loglike"]
    prior, both = (model.logp(model.free_RVs, jacobian=each) for each in (False, True))
    outputs = model.replace_rvs_by_values([model[name] for name in names])
    return plain_function(model, [*outputs, prior, both - prior])


@pytest.mark.parametrize("name", NAMES)
def test_the_map_stays_in_the_support_and_has_its_jacobian(pm, name):
    model = ev.bayes.model(fitted(name))
    rng = np.random.default_rng(0)
    at = evaluator(model)
    k = len(model.free_RVs)
    for z in rng.normal(size=(2, k)) * 2.5:
        *_, loglike, _, log_jacobian = at(z)
        assert np.isfinite(loglike)
        jacobian = [(at(z + step) - at(z - step))[:k] / 2e-3 for step in 1e-3 * np.eye(k)]
        assert log_jacobian == pytest.approx(np.linalg.slogdet(jacobian)[1], abs=1e-3)


def test_the_density_is_the_documented_prior_times_the_likelihood(pm):
    fit = fitted("threshold")
    z = np.array([0.5, -1, 2, 0.3])
    model = ev.bayes.model(fit)
    rate, scale, shape, theta, *_, log_jacobian = evaluator(model)(z)
    prior = (
        stats.beta.logpdf(rate, 0.5, 0.5)
        + stats.lognorm.logpdf(scale, 2, scale=np.median(SURGE[SURGE > 0.3] - 0.3))
        + stats.norm.logpdf(shape, 0, 0.5)
    )
    expected = prior + fit.adjusted_loglike([rate, scale, shape, theta]) + log_jacobian
    assert plain_function(model, model.logp())(z) == pytest.approx(expected)
    named = model["logprior"], model["logjacobian"], *model["unconstrained"]
    values = plain_function(model, model.replace_rvs_by_values(list(named)))(z)
    assert values == pytest.approx([prior, log_jacobian, z[1], z[0], *z[2:]])  # the scale is first


@pytest.mark.parametrize(
    "name, variable, count, is_whole",
    [
        ("gev lower trend", "maxima", 65, True),
        ("gpd bounded", "peaks", 40, True),
        ("annual", "maxima", 65, True),
        ("gev penalized", "maxima", 25, False),
        ("censored", "maxima", 66, False),
        ("grouped", "maxima", 22, False),
        ("largest", "maxima", 48, False),
        ("sliding", "maxima", 144, False),
        ("process", "peaks", None, False),
        ("dgaps sandwich", "gaps", 169, False),
    ],
)
def test_the_observed_variable_and_the_rest_add_up(pm, name, variable, count, is_whole):
    model = ev.bayes.model(fitted(name))
    z = np.full(len(model.free_RVs), 0.4)
    [observed] = model.observed_RVs
    assert (observed.name, not model.potentials) == (variable, is_whole)
    assert count in (None, len(model.coords["unit"]))
    total = plain_function(model, model.logp([observed, *model.potentials]))(z)
    assert total == pytest.approx(evaluator(model)(z)[-3])


def test_the_hessian_is_near_that_of_a_standard_normal_and_the_start_is_its_centre(pm):
    import pytensor

    model = ev.bayes.model(ev.KGaps(SURGE, 0.3, 2).fit())
    start = model.initial_point()
    [z] = model.value_vars
    hessian = plain_function(model, pytensor.grad(pytensor.grad(model.logp(), z), z))([0])
    at = plain_function(model, model.logp())
    assert list(start.values()) == pytest.approx([0], abs=1e-9)
    assert hessian.item() == pytest.approx(
        (at([1e-3]) - 2 * at([0]) + at([-1e-3])) / 1e-6, rel=1e-4
    )
    assert hessian.item() == pytest.approx(-1, abs=0.1)


def test_variables_follow_a_shape_of_ones_own(pm):
    """Whatever the shared shape is, each site's scale leaves room for its data."""
    with pm.Model() as model:
        shape = pm.Flat("shape")
        for name in ("gev", "gpd bounded"):
            with pm.Model(name):
                params = ev.bayes.variables(fitted(name), shape=shape)
                pm.Potential("data", ev.bayes.loglike(fitted(name), params))
    assert [rv.name for rv in model.free_RVs][1:3] == ["gev::loc", "gev::scale"]
    at = plain_function(model, model.logp())
    rng = np.random.default_rng(0)
    for shape in np.linspace(-0.9, 0.9, 10):
        assert np.isfinite(at([shape, *rng.normal(size=3)]))
    with pytest.raises(ev.InputError, match="inside `with"):
        ev.bayes.variables(fitted("gev"))


@pytest.mark.parametrize(
    "name",
    ["gev lower trend", "proportional", "sliding", "threshold", "threshold peaks", "process"],
)
def test_a_levels_prior_is_taken_at_the_fits_own_level(pm, name):
    fit = fitted(name)
    at = None if fit.tail_fit.likelihood.form.stationary else {"time": 1970}
    sign = fit.model.record.sign
    centre = sign * fit.curve(at).return_level(50)(Likelihood.of(fit).profile.estimate)
    model = ev.bayes.model(fit, priors={"level_50": pm.Normal.dist(centre, 0.1)}, at=at)
    z = np.full(len(model.free_RVs), 0.4)
    level = sign * fit.curve(at).return_level(50)(evaluator(model)(z)[:-3])
    term = plain_function(model, model.logp([model["level_50"]]))(z)
    assert term == pytest.approx(stats.norm.logpdf(level, centre, 0.1))


def test_a_prior_of_the_mean_cluster_size_is_that_of_one_over_theta(pm):
    model = ev.bayes.model(fitted("kgaps"), priors={"mean_cluster_size": pm.Gamma.dist(9, 3)})
    theta, _, prior, _ = evaluator(model)([0.3])
    assert prior == pytest.approx(stats.gamma.logpdf(1 / theta, 9, scale=1 / 3) - 2 * np.log(theta))


@pytest.mark.parametrize("low, high", [(-1, 1), (-0.9, -0.5)])
def test_the_map_covers_the_support_exactly_once(pm, low, high):
    """The integral over z equals that over the parameters, where the edge cuts the grid."""
    fit = fitted("gpd bounded")
    priors = {"shape": pm.Uniform.dist(low, high), "scale": pm.Uniform.dist(0.5, 6)}
    at = evaluator(ev.bayes.model(fit, priors=priors))
    axis = np.arange(-14, 14, 0.7)
    logs = [at([a, b])[[-3, -1]].sum() for a in axis for b in axis]
    over_z = special.logsumexp(logs) + 2 * np.log(0.7)

    middles = (np.arange(300) + 0.5) / 300
    scale, shape = np.meshgrid(0.5 + 5.5 * middles, low + (high - low) * middles)
    loglike = stats.genpareto.logpdf(fit.model.endog[:, None, None], shape, scale=scale).sum(axis=0)
    direct = special.logsumexp(loglike) + np.log(5.5 * (high - low) / 300**2)
    assert over_z == pytest.approx(direct, abs=0.01)


def test_default_priors_and_the_map_follow_the_units(pm):
    def at(data, covariate):
        fit = ev.GEV(data, loc="~ x", covariates={"x": covariate}).fit()
        values = evaluator(ev.bayes.model(fit))([1, -2, 0.5, 1.5])
        return values[:4], values[-2:].sum()

    time = np.arange(1923.0, 1988)
    (params, density) = at(PIRIE, time)
    (moved, same) = at(1e6 * PIRIE - 3e7, time / 100)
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
    prior = model._evworkbench.priors.parameters["shape"]
    assert prior.support == pytest.approx((low, high), abs=1e-9)
    at = evaluator(model)
    for z in np.random.default_rng(0).normal(size=(10, 3)) * 3:
        _, _, shape, *terms = at(z)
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
        (lambda pm: {"mean_cluster_size": pm.Beta.dist(2, 2)}, "no mass between 1 and inf"),
        (lambda pm: dict.fromkeys(["theta", "mean_cluster_size"], pm.Flat.dist()), "no other"),
        (lambda pm: {"level": pm.Normal.dist()}, "level_100"),
        (lambda pm: {"level_100": pm.Flat.dist()}, "says nothing"),
        (lambda pm: {"level_100": pm.Normal.dist()}, "KGaps alone has none"),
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


def test_jax_gives_the_same_density_and_gradient(pm):
    """In a process of its own, since JAX's threads make a later fork unsafe."""
    if not find_spec("jax"):
        pytest.skip("JAX is not installed")
    code = (
        "import jax, evworkbench as ev; from pymc.sampling.jax import get_jaxified_logp\n"
        "fit = ev.BlockMaxima(ev.datasets.newlyn(), 20, per_year=584.4).fit()\n"
        "logp = get_jaxified_logp(ev.bayes.model(fit))\n"
        "value, gradient = jax.jit(jax.value_and_grad(logp))([0.3] * 4); print(value, *gradient)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    model = ev.bayes.model(fitted("sliding"))
    z = np.full(4, 0.3)
    at = plain_function(model, model.logp())
    gradient = [(at(z + step) - at(z - step)) / 2e-4 for step in 1e-4 * np.eye(4)]
    assert list(map(float, run.stdout.split())) == pytest.approx(
        [float(at(z)), *gradient], abs=1e-5
    )
