"""The seven examples of Bulletin 17C, against the output of the routines of USGS PeakFQ 7.5.1."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import evworkbench as ev

SITES = ["moose", "orestimba", "back_creek", "arkansas", "bear_creek", "santa_cruz", "american"]
SKEW_OPTIONS = {
    "station": {},
    "weighted 0.44/0.078": {"regional_skew": 0.44, "regional_skew_mse": 0.078},
    "TEST weighted 0/0.1 INV": {"regional_skew": 0, "regional_skew_mse": 0.1},
}
CASES = [
    *((site, "station") for site in SITES),
    ("moose", "weighted 0.44/0.078"),
    ("orestimba", "TEST weighted 0/0.1 INV"),
    ("arkansas", "TEST weighted 0/0.1 INV"),
]


def peakfq(shared_data, table, query):
    return pd.read_csv(shared_data.parent / "reference" / f"bulletin17c_{table}.csv").query(query)


def example(shared_data, site):
    return pd.read_csv(shared_data / "bulletin17c.csv", index_col="year").query(f"site == {site!r}")


def fit_example(years, **options):
    is_exact = years["q_low"] == years["q_high"]
    return ev.Bulletin17C(
        years.loc[is_exact, "q_low"],
        intervals=years.loc[~is_exact & (years["q_low"] > 0), ["q_low", "q_high"]],
        perception=years[["t_low", "t_high"]],
        **options,
    ).fit()


@pytest.mark.parametrize(("site", "option"), CASES)
def test_moments_quantiles_and_limits(shared_data, site, option):
    low_threshold = 1200 if site == "bear_creek" else None
    years = example(shared_data, site)
    fit = fit_example(years, low_threshold=low_threshold, **SKEW_OPTIONS[option])
    query = f"site == {site!r} and option == {option!r}"

    moments = peakfq(shared_data, "moments", query).iloc[0]
    assert_allclose(fit.params, moments[["mean", "sd", "skew"]].astype(float), rtol=0, atol=1e-5)
    assert fit.station_skew == pytest.approx(moments["station_skew"], abs=1e-5)
    assert fit.station_skew_mse == pytest.approx(moments["mse_skew"], abs=1e-5)
    assert fit.low_threshold == moments["low_threshold"]
    assert fit.n_low == moments["n_low"]
    assert fit.nobs == len(years)

    quantiles = peakfq(shared_data, "quantiles", query)
    for percent in (90, 95):
        levels = fit.return_levels(1 / quantiles["aep"], alpha=1 - percent / 100)
        assert_allclose(levels["level"], quantiles["flow"], rtol=1e-3)
        assert_allclose(levels["lower"], quantiles[f"lower{percent}"], rtol=0.01)
        assert_allclose(levels["upper"], quantiles[f"upper{percent}"], rtol=0.01)
    log_se = levels["se"] / levels["level"] / np.log(10)
    assert_allclose(log_se**2, quantiles["var_log10"], rtol=1e-3)


@pytest.mark.parametrize("site", [site for site in SITES if site != "bear_creek"])
def test_p_values_of_the_low_floods(shared_data, site):
    years = example(shared_data, site)
    is_systematic = (years["kind"] == "systematic") & (years["q_low"] == years["q_high"])
    test = ev.Bulletin17C(years.loc[is_systematic, "q_low"]).fit().low_flood_test
    expected = peakfq(shared_data, "mgbt", f"site == {site!r}")
    assert_allclose(test["pvalue"], expected["p"], rtol=0, atol=1e-4)
