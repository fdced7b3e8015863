"""Levels from draws. The draws here are invented, so PyMC is not needed."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev
from evworkbench.bayes._attributes import fit_attributes
from evworkbench.bayes._likelihood import Likelihood
from tests.bayes.fits import COVARIATES, PIRIE, SURGE, codes, fitted

ROUTES = [
    *("sliding", "sliding lower", "incomplete", "threshold", "threshold dgaps"),
    *("threshold peaks", "threshold ignore", "threshold trend", "process"),
]
MAXIMA = ["gev", "gev lower trend", "gev fixed trend", "annual", "proportional", "varying shape"]


def normal_draws(fit, **attrs):
    """Draws around the estimate, as a table with the attributes of a posterior group."""
    likelihood = Likelihood.of(fit)
    rng = np.random.default_rng(0)
    centre = likelihood.profile.estimate
    cov = likelihood.profile.cov
    values = rng.multivariate_normal(centre, cov / 4, 201, method="cholesky")
    draws = pd.DataFrame(values, columns=likelihood.variables)
    converged = {"r_hat": 1.0, "ess_bulk": 1e3, "ess_tail": 1e3, "divergences": 0}
    draws.attrs = fit_attributes(likelihood) | converged | attrs
    return draws


def covariates_for(fit):
    return None if fit.tail_fit.likelihood.form.stationary else {"time": 1970}


def in_data_units(fit, level):
    return lambda params: fit.model.record.transform.to_data(level(params))


def summarised(quantity, draws, alpha=0.05):
    values = np.array([quantity(params) for params in draws.to_numpy()])
    return [np.median(values), values.std(ddof=1), *np.quantile(values, [alpha / 2, 1 - alpha / 2])]


@pytest.mark.parametrize("name", ROUTES + MAXIMA)
def test_return_levels_are_the_fits_own_at_each_draw(name):
    fit = fitted(name)
    draws = normal_draws(fit)
    at = covariates_for(fit)
    table = ev.bayes.return_levels(draws, [2, 100], alpha=0.1, at=at)
    of_fit = fit.return_levels([2, 100], method="wald", at=at)
    pd.testing.assert_index_equal(table.index, of_fit.index)
    pd.testing.assert_index_equal(table.columns, of_fit.columns)
    for period, row in table.iterrows():
        assert list(row) == pytest.approx(
            summarised(in_data_units(fit, fit.curve(at).return_level(period)), draws, 0.1)
        )


@pytest.mark.parametrize("name", ROUTES)
def test_marginal_quantiles_are_the_fits_own_at_each_draw(name):
    fit = fitted(name)
    draws = normal_draws(fit)
    at = covariates_for(fit)
    table = ev.bayes.marginal_quantiles(draws, 1e-3, at=at)
    assert table.index.name == "probability"
    assert list(table.loc[1e-3]) == pytest.approx(
        summarised(in_data_units(fit, fit.curve(at).marginal_quantile(1e-3)), draws)
    )


def test_the_shortfall_is_the_gpds_at_each_draw():
    fit = fitted("threshold")
    draws = normal_draws(fit)
    level = in_data_units(fit, fit.curve().marginal_quantile(1e-3))(draws.to_numpy().T)
    means = (level + draws["scale"] - 0.3 * draws["shape"]) / (1 - draws["shape"])
    shortfall = ev.bayes.expected_shortfall(draws, 1e-3).loc[1e-3, ["lower", "level", "upper"]]
    assert list(shortfall) == pytest.approx(np.quantile(means, [0.025, 0.5, 0.975], method="hazen"))


def test_the_predictive_level_has_the_stated_mean_risk():
    draws = normal_draws(fitted("sliding lower"))
    level = ev.bayes.predictive_levels(draws, 100)[100]
    block = stats.genextreme.cdf(-level, -draws["shape"], -draws["loc"], draws["scale"])
    assert np.mean(1 - block ** (584.4 / 30)) == pytest.approx(0.01)
    assert level < ev.bayes.return_levels(draws, 100).level[100]

    draws = normal_draws(fitted("threshold"))
    level = ev.bayes.predictive_levels(draws, 1000)[1000]
    one = draws["rate"] * stats.genpareto.sf(level, draws["shape"], 0.3, draws["scale"])
    assert np.mean(1 - (1 - one) ** (584.4 * draws["theta"])) == pytest.approx(0.001)


def test_a_stored_point_process_adds_up_its_seasons():
    fit = fitted("process seasons")
    draws = normal_draws(fit)
    row = ev.bayes.return_levels(draws, 50).loc[50]
    assert list(row) == pytest.approx(
        summarised(in_data_units(fit, fit.curve().return_level(50)), draws)
    )


def test_the_predictive_maximum_is_the_mean_of_the_draws_distributions():
    draws = normal_draws(fitted("gev"))
    x = np.array([4.4, 4.6, 5.0])
    greatest = ev.bayes.predictive_maximum(draws, 50)
    each = stats.genextreme.cdf(x[:, None], -draws["shape"], draws["loc"], draws["scale"])
    assert greatest.cdf(x) == pytest.approx(np.mean(each**50, axis=1))
    assert greatest.ppf(greatest.cdf(x)) == pytest.approx(x)
    assert stats.kstest(greatest.rvs(size=500, random_state=0), greatest.cdf).pvalue > 1e-3
    level = ev.bayes.predictive_maximum(draws, 1).isf(0.01)
    assert level == pytest.approx(ev.bayes.predictive_levels(draws, 100)[100])


def test_the_predictive_minimum_follows_a_trend():
    draws = normal_draws(fitted("gev lower trend"))
    time = np.arange(1960, 1980)[:, None]
    least = ev.bayes.predictive_maximum(draws, 20, at={"time": 1960})
    column = {name: values.to_numpy() for name, values in draws.items()}
    loc = column["loc:Intercept"] + column["loc:time"] * time
    scale = np.exp(column["log_scale:Intercept"] + column["log_scale:time"] * time)
    above = stats.genextreme.cdf(4.5, -column["shape"], -loc, scale).prod(axis=0)
    assert least.sf(-4.5) == pytest.approx(above.mean())
    assert least.isf(above.mean()) == pytest.approx(-4.5)
    assert stats.kstest(least.rvs(size=200, random_state=0), least.cdf).pvalue > 1e-3


def test_a_covariate_far_outside_the_record_gives_a_warning():
    draws = normal_draws(fitted("gev lower trend"))
    with pytest.warns(ev.FitWarning) as caught:
        ev.bayes.return_levels(draws, at={"time": 2100})
    assert codes(caught) == ["covariate_extrapolation"]


def test_a_maximum_that_may_lie_below_the_threshold_gives_a_warning():
    draws = normal_draws(fitted("threshold"))
    with pytest.warns(ev.FitWarning) as caught:
        ev.bayes.predictive_maximum(draws, 0.2)
    assert codes(caught) == ["maximum_below_threshold"]


def test_a_subclass_is_stored_as_the_model_that_it_extends():
    class Surges(ev.PeaksOverThreshold):
        pass

    draws = normal_draws(Surges(SURGE, 0.3, 2, per_year=584.4).fit())
    expected = ev.bayes.return_levels(normal_draws(fitted("threshold")))
    pd.testing.assert_frame_equal(ev.bayes.return_levels(draws), expected)


def test_the_mean_cluster_size_is_one_over_theta():
    draws = normal_draws(fitted("maxima"))
    size = ev.bayes.mean_cluster_size(draws)
    assert list(size.index) == ["estimate", "se", "lower", "upper"]
    assert list(size) == pytest.approx(summarised(lambda params: 1 / params[0], draws))


@pytest.mark.parametrize(
    "formula",
    [
        "~ poly(time, 2) + kind",
        "~ center(`year no`) + m:kind",
        "~ bs(time, df=4) + C(m, contr.sum)",
        "~ cr(time, df=3, constraints='center')",
        "~ np.sin(2 * np.pi * time / 18.6) + I(time > 1950) + scale(m)",
    ],
)
def test_stored_formulas_give_the_fits_regressors(formula):
    fit = ev.GEV(PIRIE, loc=formula, covariates=COVARIATES).fit()
    draws = normal_draws(fit)
    at = {"time": 1961, "year no": 7.0, "kind": "b", "m": 4}
    row = ev.bayes.return_levels(draws, 50, at=at).loc[50]
    assert list(row) == pytest.approx(
        summarised(in_data_units(fit, fit.curve(at).return_level(50)), draws)
    )


def with_term(draws, attribute, term):
    """The draws, with the first term after the intercept replaced in a stored formula."""
    stored = json.loads(draws.attrs[attribute])
    stored["terms"][1] = [[term, "python"]]
    draws.attrs[attribute] = json.dumps(stored)
    return draws


@pytest.mark.parametrize("term", ["open('made', 'w')", "np.save('made', 1)", "time.to_csv('made')"])
def test_a_stored_formula_cannot_run_code(term, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draws = with_term(normal_draws(fitted("threshold trend")), "scale_formula", term)
    with pytest.raises(ev.InputError, match="The term"):
        ev.bayes.return_levels(draws, at={"time": 1970, "open": 1})

    for at in ([["open", 1]] * 50, {"open": 1, "time": 1970}, {"open": [1] * 50}):
        draws.attrs["at"] = json.dumps(at)
        with pytest.raises(ev.InputError, match=r"The term|at is damaged"):
            ev.bayes.predictive_maximum(draws, 50)

    draws = with_term(normal_draws(fitted("process seasons")), "loc_formula", term)
    with pytest.raises(ev.InputError, match=r"The term|has covariates"):
        ev.bayes.return_levels(draws)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("text", ["", "7", "[" * 100_000, '{"time": 1, "x": [[1]]}'], ids=len)
@pytest.mark.parametrize("attribute", ["loc_formula", "covariates", "at", "season", "parameters"])
def test_a_damaged_attribute_is_named(attribute, text):
    draws = normal_draws(fitted("process seasons"), **{attribute: text})
    with pytest.raises(ev.InputError, match=f"stored {attribute} (is|are) damaged"):
        ev.bayes.return_levels(draws)


def test_a_trend_in_format_1_is_followed_through_the_years():
    draws = normal_draws(fitted("gev lower trend"))
    expected = ev.bayes.predictive_maximum(draws, 30, at={"time": 1960}).median()

    stored = json.loads(draws.attrs["loc_formula"])
    kept = {key: stored[key] for key in ("terms", "categories", "transforms")}
    draws.attrs |= {"evworkbench_format": 1, "loc_formula": json.dumps(kept)}
    del draws.attrs["covariates"]
    highest = ev.bayes.predictive_maximum(draws, 30, at={"time": 1960})
    assert highest.median() == pytest.approx(expected)
    with pytest.raises(ev.InputError, match="a row for each year"):
        ev.bayes.predictive_maximum(draws, 30, at={"time": 0.6})


@pytest.mark.parametrize("name", ["a` + open('made', 'w') + `b", "2020", "__array__", "{x}\n~"])
def test_a_covariate_keeps_its_name_in_the_draws(name):
    table = pd.DataFrame({"level": PIRIE.to_numpy(), name: COVARIATES["kind"]})
    fit = ev.GEV.from_formula("level ~ .", table).fit()
    draws = normal_draws(fit)
    at = {name: "c"}
    row = ev.bayes.return_levels(draws, 50, at=at).loc[50]
    assert list(row) == pytest.approx(
        summarised(in_data_units(fit, fit.curve(at).return_level(50)), draws)
    )


@pytest.mark.parametrize(
    "name, query, message",
    [
        ("kgaps", ev.bayes.return_levels, "KGaps alone"),
        ("gpd bounded", ev.bayes.predictive_levels, "GPD alone"),
        ("gev", lambda d: ev.bayes.marginal_quantiles(d, 0.01), "need theta"),
        ("threshold ignore", ev.bayes.mean_cluster_size, "needs theta"),
        ("threshold", lambda d: ev.bayes.marginal_quantiles(d, 0.5), "above the threshold"),
        ("threshold", lambda d: ev.bayes.return_levels(d, 1), "too short"),
        ("threshold", lambda d: ev.bayes.return_levels(d, alpha=95), "alpha"),
        ("threshold", lambda d: ev.bayes.return_levels(d, at={"time": 1}), "no covariates"),
        ("threshold", lambda d: ev.bayes.return_levels(d[["shape"]]), "'rate' were dropped"),
        ("threshold trend", ev.bayes.return_levels, "has covariates"),
        ("threshold trend", lambda d: ev.bayes.return_levels(d, at={"t": 1}), "time"),
        ("gev", lambda d: ev.bayes.return_levels(fitted("gev")), "did not come from"),
    ],
)
def test_queries_that_the_draws_cannot_answer(name, query, message):
    with pytest.raises(ev.InputError, match=message):
        query(normal_draws(fitted(name)))


def test_without_per_year_there_are_marginal_quantiles_but_no_return_levels():
    draws = normal_draws(ev.BlockMaxima(SURGE, 20).fit())
    assert 0.7 < ev.bayes.marginal_quantiles(draws, 1e-3).level.iloc[0] < 0.9
    with pytest.raises(ev.InputError, match="per_year"):
        ev.bayes.return_levels(draws)


def test_a_later_format_is_refused():
    with pytest.raises(ev.InputError, match=r"format 99.*up to 3"):
        ev.bayes.return_levels(normal_draws(fitted("gev"), evworkbench_format=99))


@pytest.mark.parametrize(
    "attrs, code",
    [
        ({"r_hat": 1.02}, "high_r_hat"),
        ({"r_hat": np.nan}, "no_r_hat"),
        ({"ess_tail": 90}, "low_effective_sample_size"),
        ({"divergences": 3}, "divergences"),
    ],
)
def test_every_query_repeats_the_samplers_warning_once(attrs, code):
    draws = normal_draws(fitted("threshold"), **attrs)
    queries = [
        (ev.bayes.return_levels, ()),
        (ev.bayes.predictive_levels, ()),
        (ev.bayes.marginal_quantiles, (1e-3,)),
        (ev.bayes.expected_shortfall, (1e-3,)),
        (ev.bayes.predictive_maximum, (50,)),
        (ev.bayes.summary_frame, ()),
        (ev.bayes.mean_cluster_size, ()),
    ]
    for query, args in queries:
        with pytest.warns(ev.FitWarning) as caught:
            query(draws, *args)
        assert codes(caught) == [code]
        assert caught[0].filename == __file__
