"""What every likelihood model must do as a statsmodels model."""

import copy
import pickle

import numpy as np
import pytest
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import evworkbench as ev

SURGE = ev.datasets.newlyn()
SEA = ev.datasets.portpirie()
RAIN = ev.datasets.rain()
TIME = {"t": np.linspace(-1, 1, len(SEA))}
FITS = {
    "maxima": lambda: ev.SemiparametricMaxima(SURGE, 20).fit(),
    "kgaps": lambda: ev.KGaps(SURGE, 0.3, 2).fit(),
    "dgaps": lambda: ev.DGaps(SURGE, 0.3, 2).fit(cov_type="sandwich"),
    "gev": lambda: ev.GEV(SEA).fit(cov_type="sandwich"),
    "gumbel": lambda: ev.GEV(-SEA, shape=0, tail="lower").fit(),
    "trend": lambda: ev.GEV(SEA, loc="t", scale="t", covariates=TIME).fit(),
    "gpd": lambda: ev.GPD(RAIN, 30).fit(groups=RAIN.index.year),
}


@pytest.fixture(params=FITS, scope="module")
def fit(request):
    return FITS[request.param]()


def test_analytic_derivatives(fit):
    model = fit.model
    point = fit.params + 0.3 * fit.bse
    assert isinstance(model, GenericLikelihoodModel)
    assert model.loglikeobs(point).sum() == pytest.approx(model.loglike(point))
    numeric = approx_fprime(point, model.loglikeobs, centered=True).reshape(fit.nobs, -1)
    np.testing.assert_allclose(model.score_obs(point), numeric, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(model.hessian(point), approx_hess(point, model.loglike), 1e-3, 1e-3)


def test_statsmodels_own_solver_agrees(fit):
    start = fit.params + 0.5 * fit.bse
    generic = GenericLikelihoodModel.fit(copy.deepcopy(fit.model), start, "newton", disp=0)
    np.testing.assert_allclose(generic.params, fit.params, rtol=1e-6)


def test_inherited_results(fit):
    size = fit.params.size
    assert fit.aic == pytest.approx(-2 * fit.llf + 2 * size)
    assert fit.bic == pytest.approx(-2 * fit.llf + np.log(fit.nobs) * size)
    np.testing.assert_allclose(
        fit.t_test(np.eye(size)).conf_int(), fit.conf_int(method="wald"), 1e-6
    )
    null = (np.eye(size)[-1:], fit.params[-1:] + fit.bse[-1])
    assert fit.wald_test(null, scalar=True).statistic == pytest.approx(1)
    for se in (fit.bsejhj, fit.bsejac):
        assert np.all((se > 0.4 * fit.bse) & (se < 2.5 * fit.bse))
    assert fit.get_prediction().summary_frame()["predicted"].tolist() == fit.predict().tolist()
    assert np.all(fit.get_prediction().se > 0)


@pytest.mark.parametrize("kind", ["vertical", "cholesky", "spectral"])
def test_adjusted_likelihood_has_the_reported_curvature(fit, kind):
    assert fit.adjusted_loglike(fit.params, kind) == pytest.approx(fit.llf)
    for direction in np.random.default_rng(1).normal(size=(5, fit.params.size)):
        step = 1e-3 * np.linalg.cholesky(fit.cov_params()) @ direction
        drop = fit.llf - fit.adjusted_loglike(fit.params + step, kind)
        assert 2e6 * drop == pytest.approx(direction @ direction, rel=5e-3)


def test_interval_limits_are_where_the_test_just_rejects(fit):
    for name, limits in zip(fit.model.exog_names, fit.conf_int(alpha=0.1), strict=True):
        for limit in limits:
            assert fit.likelihood_ratio_test({name: limit}).pvalue == pytest.approx(0.1, abs=1e-4)


def test_bootstrap_is_seeded_and_near_the_se(fit):
    _, spread, draws = fit.bootstrap(100, rng=1)
    np.testing.assert_array_equal(draws, fit.bootstrap(100, rng=1)[2])
    assert np.all((spread > 0.5 * fit.bse) & (spread < 2.5 * fit.bse))


def test_results_pickle_and_summarise(fit):
    text = str(fit.summary())
    assert str(pickle.loads(pickle.dumps(fit)).summary()) == text
    assert "Df Model" not in text
    assert "P>|z|" not in text
    assert "tabular" in fit.summary().as_latex()


def test_profile_plot_peaks_at_the_estimate(fit):
    x, y = fit.plot_profile().lines[0].get_data()
    assert x[np.argmax(y)] == fit.params[-1]


def test_a_name_stays_text_in_html():
    html = ev.KGaps(SURGE.rename("<script>x</script>"), 0.3).fit()._repr_html_()
    assert "<script>" not in html
    assert "&lt;script&gt;" in html


def test_solver_options_are_taken_and_typing_errors_are_not():
    model = ev.KGaps(SURGE, 0.3)
    assert model.fit([0.5], disp=0, method="bfgs").theta == model.fit().theta
    for options in ({"covtype": "sandwich"}, {"method": "lmoments"}, {"cov_type": "HC0"}):
        with pytest.raises(ev.InputError):
            model.fit(**options)


def test_likelihood_ratio_test_is_that_of_two_fits():
    free = ev.GEV(SEA).fit()
    gumbel = ev.GEV(SEA, shape=0).fit()
    test = free.likelihood_ratio_test("shape")
    assert test.statistic == pytest.approx(2 * (free.llf - gumbel.llf))
    assert test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 1))


def test_predictions_have_delta_method_errors():
    fit = ev.KGaps(SURGE, 0.3, 2).fit()
    prediction = fit.get_prediction()
    normal = stats.norm(1 / fit.theta, fit.se / fit.theta**2)  # of the mean cluster size
    assert prediction.se == pytest.approx([normal.std()], rel=1e-6)
    assert prediction.conf_int(alpha=0.1)[0] == pytest.approx(normal.interval(0.9), rel=1e-6)
    _, pvalue = prediction.t_test(3, "larger")
    assert pvalue == pytest.approx([normal.cdf(3)], rel=1e-4)
    assert list(prediction.summary_frame()) == ["predicted", "se", "ci_lower", "ci_upper"]


def test_bootstrap_warns_of_resamples_that_cannot_be_fitted():
    fit = ev.GEV(SEA[:10]).fit()
    with pytest.warns(ev.FitWarning, match="of 30 resamples") as caught:
        _, _, estimates = fit.bootstrap(30, rng=1)
    assert len(caught) == 1
    assert str(caught[0].message).startswith(f"{np.isnan(estimates[:, 0]).sum()} of")
