"""The likelihoods in PyTensor against the fits' own. Plain Python saves compiling."""

import numpy as np
import pytest
from statsmodels.tools.numdiff import approx_fprime

import evworkbench as ev
from evworkbench.bayes._likelihood import Likelihood
from tests.bayes.fits import NAMES, PIRIE, fitted

pytestmark = pytest.mark.usefixtures("pm")


def graph_function(fit, order=0, names=None, **options):
    """The log-likelihood, or a derivative, as a function of a vector."""
    import pytensor
    import pytensor.tensor as pt

    params = {name: pt.dscalar() for name in names or Likelihood.of(fit).names}
    inputs = list(params.values())
    outputs = [ev.bayes.loglike(fit, params, **options)]
    for _ in range(order):
        outputs = [entry for output in outputs for entry in pt.grad(output, inputs)]
    function = pytensor.function(inputs, outputs, mode=pytensor.compile.Mode("py", None))

    def at(vector):
        with np.errstate(all="ignore"):
            return np.reshape(function(*vector), (len(inputs),) * order)

    return at


def around(fit, count, spread):
    centre, precision = Likelihood.of(fit).normal_approximation()
    steps = np.random.default_rng(0).normal(size=(centre.size, count))
    return centre + spread * np.linalg.solve(np.linalg.cholesky(precision).T, steps).T


@pytest.mark.parametrize("name", NAMES)
def test_the_value_is_the_fits_own_inside_the_support_and_out(name):
    fit = fitted(name)
    at = graph_function(fit)
    theta = Likelihood.of(fit).parts[-1].fit
    for params in [*around(fit, 6, 1), *around(fit, 12, 6)]:
        expected = fit.adjusted_loglike(params[: fit.params.size])
        if params.size > fit.params.size:  # a point process
            expected += theta.adjusted_loglike(params[-1])
        assert at(params) == pytest.approx(-np.inf if np.isnan(expected) else expected, rel=1e-10)


@pytest.mark.parametrize("kind", ["cholesky", "spectral"])
@pytest.mark.parametrize("name", ["maxima", "sliding", "threshold"])
def test_the_other_adjustments_are_the_fits_own(name, kind):
    fit = fitted(name)
    at = graph_function(fit, kind=kind)
    for params in around(fit, 5, 1):
        assert at(params) == pytest.approx(fit.adjusted_loglike(params, kind), rel=1e-10)


@pytest.mark.parametrize(
    "name", ["dgaps sandwich", "censored", "proportional", "varying shape", "sliding", "threshold"]
)
def test_the_gradient_is_that_of_the_fits_own(name):
    fit = fitted(name)
    params = around(fit, 1, 0.7)[0]
    gradient = approx_fprime(params, fit.adjusted_loglike, 1e-4 * fit.bse, centered=True)
    assert graph_function(fit, 1)(params) * fit.bse == pytest.approx(
        gradient.ravel() * fit.bse, abs=1e-5
    )


def test_the_hessian_is_exact_through_a_shape_of_zero():
    fit = fitted("gev")
    hessian = graph_function(fit, 2)
    for shape in (-0.1, -1e-3, 0, 1e-9, 3e-4):
        params = [3.87, 0.2, shape]
        assert hessian(params) == pytest.approx(fit.model.hessian(params), rel=1e-7)


@pytest.mark.parametrize("name", ["maxima", "grouped"])
def test_the_adjusted_curvature_at_the_estimate_is_the_covariances(name):
    fit = fitted(name)
    assert np.linalg.inv(-graph_function(fit, 2)(fit.params)) == pytest.approx(
        fit.cov_params(), rel=1e-6
    )


def test_a_part_of_a_route_stands_alone():
    threshold = fitted("threshold")
    blocks = fitted("sliding")
    gpd = graph_function(threshold, names=["scale", "shape"])([0.1, 0.05])
    assert gpd == pytest.approx(threshold.gpd.adjusted_loglike([0.1, 0.05]))
    gev = graph_function(blocks, names=["loc", "scale", "shape"])([0.2, 0.13, 0])
    assert gev == pytest.approx(blocks.gev.adjusted_loglike([0.2, 0.13, 0]))
    alone = graph_function(blocks, names=["theta"])
    theta = fitted("maxima")
    assert alone([0.3]) == pytest.approx(np.diff(theta.adjusted_loglike([theta.theta, 0.3]))[0])


@pytest.mark.parametrize(
    "given, message",
    [
        ({}, "needs loc, scale, shape"),
        ({"shape": 0.1}, "needs loc, scale too"),
        ({"xi": 0.1}, "'xi' is not known"),
        ({"loc": "4", "scale": 1, "shape": 0}, "loc"),
        ({"params": [4, 1, 0]}, "by name"),
        ({"loc": 4, "scale": 1, "shape": 0, "kind": "flat"}, "kind"),
    ],
)
def test_bad_parameters_are_refused(given, message):
    with pytest.raises(ev.InputError, match=message):
        ev.bayes.loglike(ev.GEV(PIRIE).fit(), **given)


def test_a_vector_is_refused(pm):
    with pytest.raises(ev.InputError, match="scalar"):
        ev.bayes.loglike(fitted("kgaps"), theta=pm.Beta.dist(1, 1, shape=2))
