"""Marginal quantiles with a constant theta, and with one that changes with the level."""

import numpy as np
import pandas as pd
import pytest

import evworkbench as ev
from benchmarks.climates import gaussian
from benchmarks.realistic import REALISTIC

SURGE = ev.datasets.newlyn()
PER_YEAR = 584.4
REALISTIC_LOSSES = next(climate for climate in REALISTIC if climate.name == "losses")
PROBABILITIES = [0.03, 0.02, 0.01, 0.005, 0.002]


def covers(table, values):
    return (table["lower"] < values) & (values < table["upper"])


@pytest.mark.parametrize(
    "make",
    [
        lambda x, tail: ev.analyze(x, per_year=PER_YEAR, tail=tail),
        lambda x, tail: ev.BlockMaxima(x, 20, tail=tail).fit(),
        lambda x, tail: ev.PeaksOverThreshold(x, k=5, clustering="peaks", tail=tail).fit(),
    ],
    ids=["averaged", "blocks", "peaks"],
)
def test_by_level_newlyn_keeps_its_own_quantiles(make):
    empirical = np.quantile(SURGE, 1 - np.array(PROBABILITIES))
    fit = make(SURGE, "upper")
    table = fit.marginal_quantiles(PROBABILITIES, theta="by_level")
    assert covers(table, empirical).all()
    np.testing.assert_allclose(table["level"], empirical, atol=0.05)
    assert fit.marginal_quantiles(0.01, theta="constant")["level"].item() > empirical[2] + 0.05
    mirrored = make(-SURGE, "lower").marginal_quantiles(PROBABILITIES, theta="by_level")
    np.testing.assert_allclose(mirrored["lower"], -table["upper"], rtol=0.01)


def test_analyze_goes_by_level_and_a_route_by_the_published_formula():
    for fit, theta in (
        (ev.analyze(SURGE, per_year=PER_YEAR), "by_level"),
        (ev.BlockMaxima(SURGE, 20).fit(), "constant"),
    ):
        pd.testing.assert_frame_equal(
            fit.marginal_quantiles(0.001), fit.marginal_quantiles(0.001, theta=theta)
        )
        with pytest.raises(ev.InputError, match="'by_level'"):
            fit.marginal_quantiles(0.001, theta="rising")


def test_one_great_cluster_leaves_theta_positive():
    table = ev.analyze(REALISTIC_LOSSES.record(10, [15, 10, 37])).marginal_quantiles([1e-3, 1e-4])
    assert (table["lower"] > 0).all() and covers(table, table["level"]).all()


def test_a_gpd_of_all_excesses_needs_no_theta():
    fit = ev.PeaksOverThreshold(SURGE, 0.3, 5).fit()
    pd.testing.assert_frame_equal(
        fit.marginal_quantiles(0.001), fit.marginal_quantiles(0.001, theta="by_level")
    )


def test_a_gaussian_series_has_its_normal_quantile():
    series = (gaussian(7300, np.random.default_rng(run), 0.9) for run in range(30))
    fits = [ev.BlockMaxima(x, 60).fit() for x in series]
    by_level, constant = (
        pd.concat(fit.marginal_quantiles(0.001, method="wald", theta=theta) for fit in fits)
        for theta in ("by_level", "constant")
    )
    assert abs(by_level["level"].mean() - 3.09) < (constant["level"].mean() - 3.09) / 2
    assert covers(by_level, 3.09).mean() >= 0.85
