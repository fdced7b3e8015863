import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import evworkbench as ev
from evworkbench.averaging.pooling import SHAPE, Pool, error_correlation, shape_likelihood

YEARLY = {"per_year": 1, "periods": [10, 100]}


def network(sites, years, shape=0.2, correlation=0.0, seed=0):
    rng = np.random.default_rng(seed)
    common, own = rng.normal(size=(years, 1)), rng.normal(size=(years, sites))
    normal = correlation**0.5 * common + (1 - correlation) ** 0.5 * own
    return pd.DataFrame(stats.genextreme.ppf(special.ndtr(normal), -np.asarray(shape), 30, 5))


def bells(centres, error):
    each = stats.norm.pdf(SHAPE.points, np.array(centres)[:, None], error)
    return each / each.sum(axis=1, keepdims=True)


@pytest.fixture(scope="module")
def maxima():
    return network(16, 30).assign(closed=np.nan, stuck=1.0)


@pytest.fixture(scope="module")
def pooled(maxima):
    return ev.analyze_many(maxima, pool=True, **YEARLY)


def test_pooled_levels_are_nearer_the_truth_and_surer(pooled):
    table, truth = pooled.iloc[:16], stats.genextreme.isf(0.01, -0.2, 30, 5)
    error = (table[["level_100", "alone_100"]] - truth).pow(2).mean() ** 0.5
    # The answer of a single site has an informative prior already, which leaves less to gain.
    assert error["level_100"] < 0.8 * error["alone_100"]
    assert (table["shape_se"] < table["alone_shape_se"]).all()
    assert (table["predictive_100"] > table["level_100"]).all()
    assert pooled.attrs["pool_shape"] == pytest.approx(0.2, abs=0.08)
    assert (pooled.attrs["answer"], pooled.attrs["pool_series"]) == ("pooled", 16)
    assert list(pooled["status"].iloc[16:]) == ["empty", "failed"]


def test_alone_is_the_answer_without_a_pool(maxima, pooled):
    levels = ev.analyze(maxima[3], **YEARLY).return_levels()
    assert list(pooled.loc[3].filter(like="alone_100")) == list(levels.loc[100])


def test_the_likelihood_of_a_shape_has_the_rest_integrated_out():
    x = network(1, 25, -0.3)[0].to_numpy()
    loc, log_scale = np.meshgrid(np.linspace(22, 38, 70), np.linspace(0.5, 3, 70))
    shapes = np.linspace(-0.99, 0.8, 60)
    literal = [
        stats.genextreme.pdf(x[:, None, None], -shape, loc, np.exp(log_scale)).prod(axis=0).sum()
        for shape in shapes
    ]
    ours = shape_likelihood(ev.GEV(x).fit().level_model)
    for power in (1, 2):
        expected = np.average(shapes**power, weights=literal)
        assert ours @ SHAPE.points**power == pytest.approx(expected, abs=0.005)


def test_the_centre_and_the_spread_are_learnt():
    rng = np.random.default_rng(0)
    shapes = 0.1 + 0.12 * rng.standard_t(4, 3000) / 2**0.5
    pool = Pool.of(SHAPE, bells(shapes + rng.normal(0, 0.1, 3000), 0.1), 0.0)
    assert pool.weights @ pool.centres == pytest.approx(0.1, abs=0.01)
    assert pool.weights @ pool.spreads == pytest.approx(0.12, abs=0.02)


@pytest.mark.parametrize("correlation", [0.2, 0.5])
def test_no_number_of_sites_averages_out_the_error_correlation(correlation):
    estimates = np.random.default_rng(0).normal(0.1, 0.15 * (1 - correlation) ** 0.5, 2000)
    likelihoods = bells(estimates, 0.15)
    posterior = likelihoods[0] * Pool.of(SHAPE, likelihoods, correlation).prior(likelihoods[0])
    spread = np.cov(SHAPE.points, aweights=posterior, ddof=0) ** 0.5
    assert spread == pytest.approx(0.15 * correlation**0.5, rel=0.12)


def test_only_common_years_share_an_error():
    close = network(10, 400, correlation=0.7).to_numpy().T.copy()
    assert error_correlation(close) == pytest.approx(0.49, abs=0.06)
    assert error_correlation(network(10, 400).to_numpy().T) < 0.01
    close[0, :200] = close[1, 200:] = np.nan
    assert error_correlation(close[:2]) == 0


def test_a_site_that_does_not_belong_is_named_and_left_alone():
    table = ev.analyze_many(network(9, 80, [-0.2] * 8 + [0.7]), pool=True, **YEARLY)
    assert list(table.index[table["reason"].str.contains("does not belong")]) == [8]
    assert "deviations above" in table.loc[8, "reason"]
    assert table.loc[8, "level_100"] == table.loc[8, "alone_100"]
    ax = ev.plot_pooling(table, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_legend().texts][-1] == "Not pooled"


def test_minima_mirror_maxima(maxima):
    few = maxima.iloc[:, :3]
    upper = ev.analyze_many(few, pool=True, **YEARLY)
    lower = ev.analyze_many(100 - few, pool=True, tail="lower", bound="none", **YEARLY)
    np.testing.assert_allclose(
        100 - lower[["level_100", "loc"]], upper[["level_100", "loc"]], rtol=0.01
    )


@pytest.mark.parametrize(
    "options", [{}, {"quantile": 0.98, "k": 2}, {"block_size": "year"}, {"covariate": "time"}]
)
def test_daily_series_pool_by_any_answer(options):
    days = pd.date_range("2000-01-01", "2011-12-31")
    frame = pd.DataFrame(np.random.default_rng(0).exponential(size=(days.size, 5)), days)
    table = ev.analyze_many(frame, pool=True, periods=100, **options)
    assert table["shape"].std() < table["alone_shape"].std()
    assert table["shape"].mean() == pytest.approx(0, abs=0.2)
    assert table["level_100"].mean() == pytest.approx(np.log(36525), rel=0.2)


def test_logs_are_not_pooled_with_values():
    flows = 100 - network(4, 30, -0.2)
    flows[3] = np.exp(np.random.default_rng(0).normal(0, 1.5, 30))
    table = ev.analyze_many(flows, pool=True, tail="lower", **YEARLY)
    assert table.attrs["pool_series"] == 3 and "not pooled" in table.loc[3, "reason"]


def test_a_lazy_grid_equals_the_table(maxima, pooled, tmp_path):
    xr = pytest.importorskip("xarray", reason="needs the grid extra")
    grid = xr.DataArray(maxima.to_numpy().reshape(30, 3, 6), dims=("time", "y", "x"))
    ev.analyze_many(grid.chunk(y=1), pool=True, **YEARLY).to_netcdf(tmp_path / "pooled.nc")
    result = xr.load_dataset(tmp_path / "pooled.nc")
    np.testing.assert_allclose(result["level"].sel(period=100).values.ravel(), pooled["level_100"])
    assert result.attrs["pool_spread"] == pooled.attrs["pool_spread"]
    drawn = [
        ev.plot_pooling(each, "level", period=10, ax=Figure().subplots()).lines[1].get_xdata()
        for each in (result, pooled)
    ]
    np.testing.assert_allclose(*drawn)
    np.testing.assert_allclose(np.sort(drawn[0]), pooled["level_10"].dropna().sort_values())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x, _: ev.analyze_many(x[[0, "stuck"]], pool=True, **YEARLY), "needs two series"),
        (lambda x, _: ev.analyze_many(x, pool=True, shape=0, **YEARLY), "decides the shape"),
        (lambda _, table: ev.plot_pooling(table, period=5), "has the periods"),
        (lambda x, _: ev.plot_pooling(x), "not pooled"),
    ],
)
def test_faults_are_named(maxima, pooled, call, message):
    with pytest.raises(ev.InputError, match=message):
        call(maxima, pooled)
