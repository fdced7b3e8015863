"""Real sampling, against quadrature."""

import json
import os
import subprocess
import sys
import warnings
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import evworkbench as ev
from evworkbench.inference.profile import at_columns
from tests.bayes.fits import PIRIE, RAIN, SHORT, SURGE, codes, fitted

pytestmark = pytest.mark.usefixtures("pm")
QUICK = {"draws": 500, "tune": 200, "chains": 2, "seed": 1}
TINY = {"draws": 20, "tune": 20, "chains": 2, "seed": 1}


def assert_matches(draws, name, values, weights):
    """The mass below the exact deciles and median is right, within 4 Monte Carlo errors."""
    import arviz as az

    trace = draws.posterior[name].to_numpy()
    below = np.cumsum(weights) - weights / 2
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
    [("dgaps sandwich", (20, 5)), ("at zero", None), ("at one", (0.5, 0.5))],
)
def test_theta_matches_quadrature(pm, name, beta):
    fit = fitted(name)
    edges = np.sin(np.linspace(0, np.pi / 2, 2001)) ** 2
    draws = ev.bayes.posterior(fit, priors=beta and {"theta": pm.Beta.dist(*beta)}, **QUICK)
    theta = (edges[1:] + edges[:-1]) / 2
    loglike = fit.adjusted_loglike(theta)
    weights = np.exp(loglike - loglike.max()) * np.diff(stats.beta.cdf(edges, *beta or (1, 1)))
    assert_matches(draws, "theta", theta, weights)


def test_a_gpd_against_its_end_point_matches_quadrature():
    fit = fitted("gpd bounded")
    x = fit.model.endog
    draws = ev.bayes.posterior(fit, **QUICK)
    scale = np.linspace(0.4, 6, 300)
    shape = np.linspace(-0.998, 1, 300)
    density = (
        stats.genpareto.pdf(x[:, None, None], shape, scale=scale[:, None]).prod(axis=0)
        * stats.lognorm.pdf(scale[:, None], 2, scale=np.median(x))
        * stats.norm.pdf(shape, 0, 0.5)
    )
    assert_matches(draws, "scale", scale, density.sum(axis=1))
    assert_matches(draws, "shape", shape, density.sum(axis=0))


def test_a_short_gev_sample_matches_quadrature():
    fit = fitted("gev short")
    x = fit.model.endog
    draws = ev.bayes.posterior(fit, **QUICK)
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
    draws = ev.bayes.posterior(fit, seed=1)  # the limit on R-hat is for the usual length
    attrs = draws.posterior.attrs
    assert attrs["r_hat"] < 1.01 and attrs["divergences"] == 0 and attrs["ess_tail"] > 400
    assert json.loads(attrs["warnings"]) == list(fit.warnings)
    assert list(draws.posterior.data_vars) == list(fit.summary_frame(method="wald").index)

    proposal = stats.multivariate_t(fit.params, 2 * fit.cov_params(), df=2, seed=1)
    points = pd.DataFrame(proposal.rvs(20_000), columns=list(draws.posterior.data_vars))
    points = points[(points.drop(columns=["loc", "shape"], errors="ignore") > 0).all(axis=1)]
    points = points[(points["theta"] < 1) & (points["shape"] > -1)]
    log_weight = at_columns(fit.profile().loglike, points.to_numpy().T) - proposal.logpdf(points)
    points = points[log_weight > -np.inf]
    log_weight = log_weight[log_weight > -np.inf]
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
    back = az.from_netcdf(tmp_path / "draws.nc")
    at = {"time": 1980}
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


@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_each_sampler_matches_quadrature_and_repeats_itself_on_any_cores(sampler):
    if not find_spec(sampler):
        pytest.skip(f"{sampler} is not installed")
    fit = fitted("maxima")
    theta = np.linspace(0.1, 0.4, 600)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ev.FitWarning)
        one = ev.bayes.posterior(fit, sampler=sampler, **QUICK)
    assert "slow_sampler" not in codes(caught)
    two = ev.bayes.posterior(fit, sampler=sampler, cores=2, **QUICK)
    other = ev.bayes.posterior(fit, sampler=sampler, **QUICK | {"seed": 2})
    np.testing.assert_array_equal(one.posterior["theta"], two.posterior["theta"])
    assert not np.allclose(one.posterior["theta"], other.posterior["theta"])
    assert {"lp", "tree_depth", "acceptance_rate", "energy"} <= {*one.sample_stats.data_vars}
    assert_matches(one, "theta", theta, special.softmax(fit.adjusted_loglike(theta)))


def test_a_second_record_reuses_the_compiled_function_with_its_own_numbers(monkeypatch):
    from evworkbench.bayes import _compiled

    first = fitted("gev short")
    second = ev.GEV(1000 + 7 * SHORT[3:]).fit()
    before = ev.bayes.posterior(first, **TINY)
    monkeypatch.delattr(_compiled, "_compile")
    table = ev.bayes.summary_frame(ev.bayes.posterior(second, **QUICK))
    assert np.all(abs(table["estimate"] - second.params) < second.bse)
    np.testing.assert_array_equal(
        before.posterior["shape"], ev.bayes.posterior(first, **TINY).posterior["shape"]
    )


@pytest.mark.parametrize("change", ["a rewrite is moved", "NUTS needs another attribute"])
def test_pm_sample_takes_over_if_an_undocumented_interface_changes(change, monkeypatch):
    import pytensor

    from evworkbench.bayes import _nuts

    if change == "a rewrite is moved":
        monkeypatch.setitem(sys.modules, _nuts.__name__, None)  # Importing it now fails.
    else:
        monkeypatch.setattr(_nuts, "SimpleNamespace", lambda **attributes: object())
    fit = fitted("maxima")
    with pytest.warns(ev.FitWarning) as caught, pytensor.config.change_flags(mode="FAST_COMPILE"):
        draws = ev.bayes.posterior(fit, sampler="pymc", **QUICK | {"draws": 150, "tune": 100})
    assert "slow_sampler" in codes(caught)
    theta = np.linspace(0.1, 0.4, 600)
    assert_matches(draws, "theta", theta, special.softmax(fit.adjusted_loglike(theta)))
    assert "theta" in draws.prior


def test_pymcs_habits_work_on_an_extended_model(pm):
    import arviz as az
    import pytensor

    fit = ev.KGaps(SURGE, 0.3, 2, censored=False).fit()
    with ev.bayes.model(fit) as model, pytensor.config.change_flags(mode="FAST_COMPILE"):
        pm.Binomial("clusters elsewhere", 200, model["theta"], observed=120)
        draws = ev.bayes.posterior(model, **QUICK | {"draws": 300})
        pm.compute_log_likelihood(draws, progressbar=False)
        predicted = pm.sample_posterior_predictive(draws, random_seed=1, progressbar=False)
        prior = pm.sample_prior_predictive(200, random_seed=1)
    theta = np.linspace(0.2, 0.8, 600)
    loglike = fit.adjusted_loglike(theta) + stats.binom.logpmf(120, 200, theta)
    assert_matches(draws, "theta", theta, np.exp(loglike - loglike.max()))
    first = draws.posterior["theta"].to_numpy()[0, 0]
    assert draws.log_likelihood["gaps"][0, 0].to_numpy() == pytest.approx(
        fit.model.loglikeobs(first)
    )
    assert az.loo(draws, var_name="gaps") is not None
    within = (predicted.posterior_predictive["gaps"] == 0).mean()
    assert float(within) == pytest.approx(1 - float(draws.posterior["theta"].mean()), abs=0.01)
    assert stats.kstest(np.ravel(prior.prior["theta"]), "uniform").pvalue > 1e-3


def test_a_model_of_ones_own_is_sampled_from_its_own_start(pm):
    fit = fitted("maxima")
    theta = np.linspace(0.1, 0.4, 600)
    with pm.Model() as model:
        z = pm.Normal("z", 300, 10)
        pm.Potential("site", ev.bayes.loglike(fit, theta=pm.Deterministic("index", z / 100 - 2.7)))
    weights = special.softmax(fit.adjusted_loglike(theta) + stats.norm.logpdf(theta, 0.3, 0.1))
    draws = ev.bayes.posterior(model, **QUICK)
    assert_matches(draws, "index", theta, weights)
    assert_matches(draws, "z", 100 * theta + 270, weights)


def test_a_model_with_vectors_goes_to_pymc(pm):
    import pytensor

    with (
        ev.bayes.model(fitted("maxima")) as model,
        pytensor.config.change_flags(mode="FAST_COMPILE"),
    ):
        pm.Normal("unrelated", shape=2)
        draws = ev.bayes.posterior(model, **TINY | {"draws": 10, "tune": 5})
    assert draws.posterior["unrelated"].shape == (2, 10, 2)
    assert 0.15 < ev.bayes.summary_frame(draws).estimate["theta"] < 0.35


def test_levels_come_from_a_users_own_sampling(pm, tmp_path):
    import arviz as az
    import pytensor

    with ev.bayes.model(fitted("gev")), pytensor.config.change_flags(mode="FAST_COMPILE"):
        quick = {"tune": 0, "chains": 2, "cores": 1, "progressbar": False}
        own = pm.sample(40, step=pm.DEMetropolisZ(), random_seed=1, **quick)
    own.to_netcdf(tmp_path / "own.nc", engine="h5netcdf")
    loc, scale, shape = (np.ravel(own.posterior[name]) for name in ("loc", "scale", "shape"))
    with pytest.warns(ev.FitWarning) as caught:
        level = ev.bayes.return_levels(az.from_netcdf(tmp_path / "own.nc"), 100).level[100]
    assert "low_effective_sample_size" in codes(caught)
    assert level == pytest.approx(np.median(stats.genextreme.isf(0.01, -shape, loc, scale)))
    with pytest.raises(ev.InputError, match="compute_log_likelihood"):
        ev.bayes.loo(own)


def test_a_fits_parameters_are_extracted_from_any_draws(pm):
    from evworkbench.bayes import _groups

    loc, scale = np.random.default_rng(0).normal([3.9, 0.2], 0.01, (500, 2, 2)).T
    draws = _groups.from_arrays({"a::loc": loc, "spread": scale})
    _groups.add_group(draws, "sample_stats", {"diverging": (("chain", "draw"), loc == loc.max())})
    params = {"loc": pm.Flat.dist().copy("a::loc"), "scale": "spread", "shape": 0}
    with pytest.warns(ev.FitWarning) as caught:
        level = ev.bayes.return_levels(ev.bayes.extract(draws, fitted("gev"), params), 100).level
    assert "divergences" in codes(caught)
    assert level[100] == pytest.approx(np.median(stats.gumbel_r.isf(0.01, loc, scale)))
    with pytest.raises(ev.InputError, match="no draws of shape"):
        ev.bayes.extract(draws, fitted("gev"), params | {"shape": "xi"})


def test_a_prior_of_a_level_weights_the_posterior_and_the_prior(pm):
    fit = fitted("gev short")
    level_prior = stats.norm(18, 0.5)
    plain = ev.bayes.posterior(fit, **QUICK | {"draws": 3000, "pointwise": False})
    draws = ev.bayes.posterior(fit, priors={"level_100": pm.Normal.dist(18, 0.5)}, **QUICK)

    def level(group):
        loc, scale, shape = (np.ravel(group[name]) for name in ("loc", "scale", "shape"))
        return stats.genextreme.isf(0.01, -shape, loc, scale)

    levels = np.sort(level(plain.posterior))
    draws.posterior["level"] = 0 * draws.posterior["loc"] + level(draws.posterior).reshape(2, -1)
    assert_matches(draws, "level", levels, level_prior.pdf(levels))
    assert np.quantile(level(draws.prior), [0.1, 0.9]) == pytest.approx(
        level_prior.ppf([0.1, 0.9]), abs=0.15
    )


def test_the_kamp_with_an_experts_500_year_flood_agrees_with_bestfit(pm, shared_data):
    fit = ev.GEV(pd.read_csv(shared_data / "kamp.csv", index_col=0)[:51]).fit()
    priors = dict.fromkeys(fit.param_names, pm.Flat.dist()) | {"level_500": pm.Normal.dist(480, 80)}
    table = ev.bayes.return_levels(ev.bayes.posterior(fit, priors=priors, seed=1), 100, alpha=0.1)
    assert list(table.loc[100, ["lower", "upper"]]) == pytest.approx([193, 307], rel=0.03)


@pytest.mark.parametrize(
    "options", [{}, {"covariate": "time", "at": 1950}, {"tail": "lower", "bound": 0}]
)
def test_the_draws_of_an_average_give_its_answer(options):
    data = np.exp(-RAIN / 50) if "bound" in options else RAIN
    analysis = ev.analyze(data, **options)
    draws = ev.bayes.posterior(analysis, seed=1)
    columns = ["level", "lower", "upper"]
    of_draws = ev.bayes.return_levels(draws, [2, 100])
    own = analysis.return_levels([2, 100])
    assert of_draws[columns].to_numpy() == pytest.approx(own[columns].to_numpy(), rel=0.03)
    predictive = ev.bayes.predictive_levels(draws, 100)[100]
    assert predictive == pytest.approx(analysis.predictive_levels(100)[100], rel=0.01)
    assert "average over thresholds" in ev.bayes.summary(draws).as_text()
    with pytest.raises(ev.InputError, match="sample one model"):
        ev.bayes.posterior(analysis, priors={})
    with pytest.raises(ev.InputError, match="different peaks"):
        ev.bayes.loo(draws)


def test_any_other_analysis_is_sampled_as_the_fit_that_answers():
    analysis = ev.analyze(PIRIE)
    draws, own = (ev.bayes.posterior(each, **TINY) for each in (analysis, analysis.fit))
    np.testing.assert_array_equal(draws.posterior["shape"], own.posterior["shape"])


def test_poor_sampling_is_warned_of_and_kept(pm):
    priors = {"loc": pm.Flat.dist()}
    with pytest.warns(ev.FitWarning) as caught:
        draws = ev.bayes.posterior(fitted("gev short"), priors=priors, target_accept=0.05, **TINY)
    kept = json.loads(draws.posterior.attrs["warnings"])
    assert [str(warning.message) for warning in caught] == kept[-3:]
    assert codes(caught) == ["divergences", "high_r_hat", "low_effective_sample_size"]
    assert "Warning: R-hat" in ev.bayes.summary(draws).as_text()
    assert "loc" not in draws.prior and not ev.bayes.plot_prior_posterior(draws, "loc").lines


@pytest.mark.parametrize(
    "option", ["draws", "tune", "chains", "cores", "seed", "target_accept", "sampler"]
)
def test_bad_options_are_refused(option):
    with pytest.raises(ev.InputError, match=option):
        ev.bayes.posterior(fitted("kgaps"), **{option: -1})


def test_a_fresh_process_prints_nothing(tmp_path):
    """ArviZ 0 warns once a day, by a stamp in the cache, and PyTensor once a process."""
    code = (
        "import evworkbench as ev, warnings\n"
        "warnings.simplefilter('ignore', ev.FitWarning)\n"
        "fit = ev.SemiparametricMaxima(ev.datasets.newlyn(), 20).fit()\n"
        "ev.bayes.posterior(fit, draws=20, tune=20, chains=1)"
    )
    run = subprocess.run(
        [sys.executable, "-W", "error", "-c", code],
        capture_output=True,
        text=True,
        env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)},
    )
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
