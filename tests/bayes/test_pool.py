"""The hierarchical posterior of several sites."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import evworkbench as ev
from tests.bayes.fits import codes

pytestmark = pytest.mark.usefixtures("pm")


def series(theta, seed, n=4000):
    return np.log(ev.processes.ARMAX(1 - theta).sample(n, rng=seed))


@pytest.fixture(scope="module")
def fits():
    return {
        name: ev.BlockMaxima(series(0.5, seed), 80, blocks="disjoint", per_year=365).fit()
        for seed, name in enumerate(["north", "$east$", "south", "west"])
    }


@pytest.fixture(scope="module")
def draws(pm, fits):
    return ev.bayes.pool(fits, seed=0)


def test_thetas_equal_a_plain_sum_over_the_hierarchy():
    fits = {i: ev.KGaps(series(t, i), quantile=0.98).fit() for i, t in enumerate([0.4, 0.5, 0.6])}
    drawn = ev.bayes.pool(fits, correlation=0, seed=0).posterior
    grid = np.linspace(0.002, 0.998, 300)
    likelihoods = np.array([[fit.adjusted_loglike([t]) for t in grid] for fit in fits.values()])
    likelihoods = special.softmax(likelihoods, axis=1)
    centre, spread = map(np.ravel, np.meshgrid(grid[::3], np.linspace(0.01, 0.5, 50)))
    priors = stats.t.pdf(grid, 4, centre[:, None], spread[:, None] / 2**0.5)
    priors /= priors.sum(axis=1, keepdims=True)
    marginal = priors @ likelihoods.T
    weights = marginal.prod(axis=1) * stats.norm.pdf(spread, 0, 0.15)
    means = np.average(priors @ (likelihoods * grid).T / marginal, axis=0, weights=weights)
    np.testing.assert_allclose(drawn["theta"].mean(("chain", "draw")), means, atol=0.005)
    for name, each in (("theta_centre", centre), ("theta_spread", spread)):
        assert drawn[name].mean() == pytest.approx(np.average(each, weights=weights), abs=0.006)


def test_shapes_equal_those_of_analyze_many():
    rng = np.random.default_rng(0)
    normal = (rng.normal(size=(30, 1)) + rng.normal(size=(30, 6))) / 2**0.5
    maxima = pd.DataFrame(stats.genextreme.ppf(special.ndtr(normal), -0.1))
    table = ev.analyze_many(maxima, pool=True, per_year=1, periods=50, answer="route")
    drawn = ev.bayes.pool({name: ev.GEV(x).fit() for name, x in maxima.items()}, seed=0)
    assert drawn.posterior.attrs["correlation"] == pytest.approx(table.attrs["pool_correlation"])
    levels = pd.concat(ev.bayes.return_levels(drawn.sel(site=str(i)), 50) for i in maxima)
    np.testing.assert_allclose(levels["level"], table["level_50"], rtol=0.03)
    np.testing.assert_allclose(levels["upper"], table["level_50_upper"], rtol=0.1)


def test_both_are_borrowed_and_survive_netcdf(draws, tmp_path):
    import arviz as az

    draws.to_netcdf(tmp_path / "pooled.nc")
    back = az.from_netcdf(tmp_path / "pooled.nc")
    for name, truth in (("shape", 0), ("theta", 0.5)):
        errors = [
            float(((group[name] - truth) ** 2).mean()) for group in (back.posterior, back.alone)
        ]
        assert errors[0] < errors[1]
    pd.testing.assert_frame_equal(
        *(ev.bayes.marginal_quantiles(each.sel(site="south"), 1e-3) for each in (draws, back))
    )
    assert "Posterior: BlockMaxima" in str(ev.bayes.summary(back.sel(site="west")))


def test_a_site_that_does_not_belong_is_named():
    thetas = {"a": 0.3, "b": 0.3, "c": 0.3, "d": 0.3, "e": 0.3, "single": 1}
    samples = {name: series(t, seed, 20_000) for seed, (name, t) in enumerate(thetas.items())}
    with pytest.warns(ev.FitWarning) as caught:
        drawn = ev.bayes.pool({name: ev.KGaps(x).fit() for name, x in samples.items()}, seed=0)
    assert codes(caught).count("outlying_site") == 1
    pooled, alone = (float(g["theta"][..., -1].mean()) for g in (drawn.posterior, drawn.alone))
    assert pooled == pytest.approx(alone, abs=0.003)
    assert "single" in json.loads(drawn.posterior.attrs["warnings"])[0]


@pytest.mark.parametrize("variable", [None, "theta", "level"])
def test_each_site_is_drawn_alone_and_pooled(draws, variable):
    ax = ev.bayes.plot_pooling(draws, variable, ax=Figure().subplots())
    assert [line.get_xdata().size for line in ax.lines] == [4, 4]
    assert r"\$east\$" in [label.get_text() for label in ax.get_yticklabels()]


def test_bad_arguments_are_refused_with_their_cause(fits, draws):
    north = fits["north"]
    x = series(0.5, 9)
    dated = ev.KGaps(pd.Series(x, pd.date_range("2000-01-01", periods=x.size))).fit()
    cases = [
        ({"north": north}, "two or more"),
        ([north, north], "by name"),
        ({"a": north, "b": north.gev}, "same model"),
        ({"a": north, "b": north.model}, "Site 'b'.*not fitted"),
        ({"a": north, "b": north.model.fit(method="penalized")}, "penalty"),
        (dict.fromkeys("ab", ev.GEV(x[:30], shape=0).fit()), "nothing to pool"),
        ({"a": dated, "b": ev.KGaps(x).fit()}, "correlation="),
    ]
    for given, message in cases:
        with pytest.raises(ev.InputError, match=message):
            ev.bayes.pool(given)
    with pytest.raises(ev.InputError, match=r"draws.sel\(site='north'\)"):
        ev.bayes.return_levels(draws)
