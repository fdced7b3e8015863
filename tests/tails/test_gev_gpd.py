"""The GEV and GPD models, against R packages, SciPy and known parameters."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import evworkbench as ev

SEA = ev.datasets.portpirie()
RAIN = ev.datasets.rain()


@pytest.fixture(scope="module")
def peers(reference):
    return json.loads((reference / "tails.json").read_text())


@pytest.fixture(scope="module")
def hard(reference):
    return json.loads((reference / "hard_maxima.json").read_text())


def codes(fit):
    return [warning.code for warning in fit.warnings]


def agrees(fit, peer):
    assert fit.nobs == peer["n"]
    assert fit.params == pytest.approx(list(peer["params"].values()), rel=1e-3)
    assert fit.bse == pytest.approx(list(peer["se"].values()), rel=1e-2)


@pytest.mark.parametrize("case", ["gev_portpirie", "gev_newlyn_first_2880_blocks_of_20"])
def test_gev_agrees_with_evd(peers, case):
    newlyn = ev.datasets.newlyn()[:2880].to_numpy().reshape(-1, 20).max(axis=1)
    fit = ev.GEV(SEA if "pirie" in case else newlyn).fit()
    peer = peers[case]
    agrees(fit, peer)
    assert fit.llf == pytest.approx(peer["llf"], rel=1e-6)
    level, se, *limits = fit.return_levels(peer["period_in_blocks"]).iloc[0]
    assert level == pytest.approx(peer["level"], rel=1e-3)
    assert [se, *limits] == pytest.approx([peer["level_se"], *peer["level_profile"]], rel=1e-2)


def test_adjustments_agree_with_chandwich(peers):
    fit = ev.GEV(SEA).fit(cov_type="sandwich")
    peer = peers["gev_portpirie"]["sandwich"]
    assert fit.bse == pytest.approx(list(peer["se"].values()), rel=1e-3)
    for kind, limits in peer["shape_profile"].items():
        assert fit.conf_int(kind=kind)[2] == pytest.approx(limits, rel=2e-3)


def test_gpd_agrees_with_evd(peers):
    agrees(ev.GPD(RAIN, threshold=30).fit(), peers["gpd_rain_over_30"])


@pytest.mark.parametrize("case", ["monthly_tides", "floods", "gusts"])
def test_samples_that_break_other_fitters(hard, case):
    fit = ev.GEV(hard[case]["values"]).fit()
    assert fit.params[2] == pytest.approx(hard[case]["shape"], abs=1e-3)
    assert fit.llf == pytest.approx(hard[case]["llf"], abs=1e-6)


@pytest.mark.parametrize("case", ["eight_values", "tied_minimum"])
def test_no_regular_maximum_is_reported_and_the_remedies_work(hard, case):
    values = hard[case]["values"]
    with pytest.warns(ev.FitWarning) as caught:
        fit = ev.GEV(values).fit()
    assert codes(fit)[0] == "no_regular_maximum"
    assert str(caught[0].message) == fit.warnings[0]
    assert fit.return_levels(100)[["lower", "upper"]].isna().all(axis=None)
    remedies = [ev.GEV(values).fit(method=method) for method in ("penalized", "lmoments")]
    for remedy in [*remedies, ev.GEV(values, shape=0).fit()]:
        level, _, lower, upper = remedy.return_levels(100).iloc[0]
        assert np.median(values) < lower < level < upper < 3 * max(values)


@given(
    log_factor=st.floats(-6, 9),
    shift=st.floats(-1e4, 1e4),
    shape=st.floats(-0.4, 0.6),
    seed=st.integers(0, 999),
)
def test_fits_are_equivariant(log_factor, shift, shape, seed):
    x = stats.genextreme(-shape).rvs(120, random_state=seed)
    a = 10**log_factor
    c = a * shift
    u = np.quantile(x, 0.3)
    plain = ev.GEV(x).fit()
    moved = ev.GEV(a * x + c).fit()
    assert (moved.params - [c, 0, 0]) / [a, a, 1] == pytest.approx(plain.params, abs=1e-6)
    levels = (moved.return_levels(100) - [c, 0, c, c]) / a
    np.testing.assert_allclose(levels, plain.return_levels(100), rtol=1e-4)
    plain = ev.GPD(x, u).fit()
    moved = ev.GPD(a * x + c, a * u + c).fit()
    assert moved.params / [a, 1] == pytest.approx(plain.params, abs=1e-6)


@pytest.mark.parametrize("shape", [-0.1, -1e-3, -1e-9, 0.0, 1e-13, 1e-5, 0.3])
def test_densities_are_scipys_and_smooth_through_zero(shape):
    gev = ev.GEV(SEA)
    gpd = ev.GPD(RAIN, 30)
    expected = stats.genextreme.logpdf(SEA, -shape, 3.9, 0.2)
    np.testing.assert_allclose(gev.loglikeobs([3.9, 0.2, shape]), expected, rtol=1e-9)
    expected = stats.genpareto.logpdf(gpd.endog, shape, 30, 8)
    np.testing.assert_allclose(gpd.loglikeobs([8, shape]), expected, rtol=1e-9)
    near = gev.hessian([3.9, 0.2, shape + 1e-9])
    np.testing.assert_allclose(gev.hessian([3.9, 0.2, shape]), near, rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_frozen_distributions_mind_the_signs(sign):
    tail = "upper" if sign > 0 else "lower"
    gev = ev.GEV(sign * SEA, tail=tail).fit()
    gpd = ev.GPD(sign * RAIN, sign * 30, tail=tail).fit()
    for fit in (gev, gpd):
        assert fit.distribution().logpdf(fit.model.endog).sum() == pytest.approx(fit.llf)
        assert fit.distribution().median() == pytest.approx(fit.predict()[0])
    level = gev.distribution().ppf(0.99 if sign > 0 else 0.01)
    assert level == pytest.approx(gev.return_levels(100).level[100])
    assert level == pytest.approx(sign * 4.6884, abs=1e-4)
    assert gev.params[0] == pytest.approx(sign * 3.87475, abs=1e-4)


@pytest.mark.parametrize("method", ["lmoments", "penalized"])
def test_remedies_recover_known_parameters_with_honest_errors(method):
    truth = stats.genextreme(-0.1, 10, 2)
    fits = [ev.GEV(truth.rvs(40, random_state=i)).fit(method=method) for i in range(40)]
    estimates = np.array([fit.params for fit in fits])
    assert estimates.mean(axis=0) == pytest.approx([10, 2, 0.1], abs=0.12)
    assert np.mean([fit.bse for fit in fits], axis=0) == pytest.approx(estimates.std(axis=0), 0.3)
    excesses = stats.genpareto(0.1, 0, 2).rvs(4000, random_state=1)
    assert ev.GPD(excesses, 0).fit(method=method).params == pytest.approx([2, 0.1], rel=0.3)


def test_incomplete_blocks_have_the_distribution_g_to_the_r():
    rng = np.random.default_rng(1)
    coverage = rng.uniform(0.2, 1, 5000)
    maxima = stats.genextreme(-0.1).ppf(rng.random(5000) ** (1 / coverage))
    fit = ev.GEV(maxima, coverage=coverage).fit()
    assert np.all(np.abs(fit.params - [0, 1, 0.1]) < 3 * fit.bse)


def test_warnings_have_codes():
    bounded = stats.genextreme(0.7).rvs(300, random_state=1)
    assert codes(ev.GEV(bounded).fit())[0] == "irregular_shape"
    assert codes(ev.GEV(SEA[:15]).fit()) == ["few_extremes"]
    assert codes(ev.GEV(stats.genextreme(-1.5).rvs(200, random_state=1)).fit()) == ["heavy_tail"]
    assert codes(ev.GEV(SEA).fit(groups=np.arange(65) // 10)) == ["few_groups"]
    assert "more severe" in ev.GEV(SEA + np.linspace(0, 1, 65)).fit().warnings[0]
    assert ev.GEV(SEA).fit().warnings == ev.GEV(np.sort(SEA)).fit().warnings == ()


@pytest.fixture(scope="module")
def trending():
    rng = np.random.default_rng(1)
    year = np.arange(1000, 3000)
    site = rng.choice(["a", "b"], 2000)
    noise = stats.genextreme(-0.1).rvs(2000, random_state=rng)
    level = 5 + 0.002 * year + (site == "b") + np.exp(-1 + 0.0005 * year) * noise
    return pd.DataFrame({"level": level, "year": year, "site": site})


def test_covariates_are_recovered(trending):
    fit = ev.GEV.from_formula("level ~ year + site", trending, scale="~ year").fit()
    assert np.all(np.abs(fit.params - [5, 0.002, 1, -1, 0.0005, 0.1]) < 3 * fit.bse)
    at = {"year": 2500, "site": "b"}
    row = pickle.loads(pickle.dumps(fit)).return_levels(100, at=at).iloc[0]
    assert row.lower < stats.genextreme(-0.1, 11, np.exp(0.25)).ppf(0.99) < row.upper
    assert row.level == pytest.approx(fit.distribution(at).ppf(0.99))
    smaller = ev.GEV.from_formula("level ~ site", trending, scale="~ year").fit()
    test = fit.likelihood_ratio_test("loc:year")
    assert test.statistic == pytest.approx(2 * (fit.llf - smaller.llf), rel=1e-5)
    for bad in (None, {"year": 2500}, {"year": 2500, "site": "c"}, {"year": [1, 2], "site": "a"}):
        with pytest.raises(ev.InputError):
            fit.return_levels(100, at=bad)


def test_a_formula_takes_a_dot_and_backticks(trending):
    table = trending.rename(columns={"level": "sea ~ level", "year": "year no."})
    fit = ev.GEV.from_formula("`sea ~ level` ~ .", table).fit()
    assert fit.params == pytest.approx(
        ev.GEV.from_formula("level ~ year + site", trending).fit().params
    )
    less = ev.GEV.from_formula("level ~ . - site + I(year > 1500.)", trending)
    assert less.exog_names[:3] == ["loc:Intercept", "loc:year", "loc:I(year > 1500.0)"]
    with pytest.raises(ev.InputError, match="a column of the data"):
        ev.GEV.from_formula("height ~ .", table)


def test_adjusted_test_is_not_fooled_by_repeated_values():
    once = pd.DataFrame({"rain": RAIN, "t": np.linspace(0, 1, len(RAIN))}).query("rain > 30")
    many = once.iloc[np.repeat(np.arange(len(once)), 10)]
    plain = ev.GPD.from_formula("rain ~ t", once, 30).fit(cov_type="sandwich")
    grouped = ev.GPD.from_formula("rain ~ t", many, 30).fit(groups=many.index)
    tests = [fit.likelihood_ratio_test("log_scale:t").statistic for fit in (plain, grouped)]
    assert tests[1] == pytest.approx(tests[0], rel=0.01)


def test_covariates_are_matched_by_label():
    covariates = pd.DataFrame({"t": SEA.index}, SEA.index).sample(frac=1, random_state=1)
    fit = ev.GEV(SEA, loc="t", covariates=covariates).fit()
    assert fit.params == pytest.approx(ev.GEV(SEA, loc="time").fit().params)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"loc": "~ soi"}, "soi"),
        ({"loc": "~ time - 1"}, "intercept"),
        ({"loc": "~ time + I(2 * time)"}, "collinear"),
        ({"loc": "t", "covariates": {"t": [np.nan, *range(64)]}}, "lacks values in 1923"),
        ({"loc": "t", "covariates": {"t": range(9)}}, "one entry for each"),
        ({"covariates": {"t": range(65)}}, "not used"),
        ({"shape": -2}, "fixed shape"),
        ({"coverage": np.zeros(65)}, "coverage"),
    ],
)
def test_bad_input(options, cause):
    with pytest.raises(ev.InputError, match=cause):
        ev.GEV(SEA, **options)


@pytest.mark.skipif(not hasattr(stats, "lmoment"), reason="it came with scipy 1.15")
def test_lmoment_fit_has_the_samples_lmoments():
    fitted = ev.GEV(SEA).fit(method="lmoments").distribution()
    quantiles = fitted.ppf((np.arange(200_000) + 0.5) / 200_000)
    assert stats.lmoment(quantiles, [1, 2, 3]) == pytest.approx(stats.lmoment(SEA, [1, 2, 3]), 1e-3)


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_many_fits_equal_single_ones(tail):
    table = pd.DataFrame(1e6 * stats.gumbel_r.rvs(size=(60, 4), random_state=1), columns=[*"abcd"])
    table = table if tail == "upper" else -table
    table.loc[:9, "b"] = np.nan
    table["d"] = np.nan
    with pytest.warns(ev.FitWarning, match="1 have no regular fit"):
        many = ev.GEV.fit_many(table, tail=tail)
    for name in "abc":
        fit = ev.GEV(table[name], tail=tail).fit()
        assert many.loc[name].tolist() == pytest.approx([*fit.params, *fit.bse, fit.llf])
    assert many.loc["d"].isna().all()


def test_a_reordered_series_keeps_its_covariates(trending):
    fits = [
        ev.GEV(y, loc="year", covariates=trending).fit()
        for y in (trending.level, trending.level[::-1])
    ]
    assert fits[1].params == pytest.approx(fits[0].params)


def test_a_penalty_that_overrules_the_data_says_so():
    heavy = stats.genextreme(-0.9).rvs(200, random_state=1)
    assert codes(ev.GEV(heavy).fit(method="penalized")) == ["penalty_rejected"]
    assert not ev.GEV(SEA).fit(method="penalized").warnings


def test_many_fits_take_columns_of_different_lengths():
    table = np.random.default_rng(1).gumbel(size=(40, 4))
    table[:9, 1] = np.nan
    table[:, 2] = 1
    table[:3, 2] = np.nan
    with pytest.warns(ev.FitWarning):
        many = ev.GEV.fit_many(table)
    assert many.loc[2].isna().all()
    for i in (0, 1, 3):
        fit = ev.GEV(table[:, i]).fit()
        assert many.loc[i].tolist() == pytest.approx([*fit.params, *fit.bse, fit.llf], rel=1e-6)
