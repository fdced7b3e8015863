"""Levels that are averaged over the observed values of a covariate."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evworkbench as ev
from evworkbench.bayes._attributes import fit_attributes
from evworkbench.bayes._likelihood import Likelihood
from evworkbench.bayes._stored import Stored

pytestmark = pytest.mark.filterwarnings("ignore::evworkbench.FitWarning")

RNG = np.random.default_rng(4)
YEARS = pd.Index(range(1961, 2021), name="year")
ENSO = pd.Series(RNG.normal(size=YEARS.size), YEARS, name="enso")
MAXIMA = pd.Series(50 + 5 * ENSO + 5 * RNG.gumbel(size=YEARS.size), name="flow")
DAYS = pd.date_range("1991", "2020-12-31")
DAILY = pd.Series(20 + ENSO[DAYS.year].to_numpy() + RNG.gumbel(size=DAYS.size), DAYS, name="wind")
CLIMATOLOGY = "climatology"


def level_of(table):
    return table["level"].item()


@pytest.fixture(scope="module")
def gev():
    return ev.GEV(MAXIMA, loc="~ enso", covariates=ENSO).fit()


@pytest.fixture(
    scope="module", params=["maxima", "maxima, classical", "series", "series, classical"]
)
def analysis(request):
    data = MAXIMA if request.param.startswith("maxima") else DAILY
    answer = "route" if request.param.endswith("classical") else None
    return ev.analyze(data, covariate=ENSO, periods=[2, 100], answer=answer)


@pytest.mark.parametrize("period", [1.5, 10, 1000])
def test_probabilities_are_averaged_over_the_years(gev, period):
    level = level_of(gev.return_levels(period, at=CLIMATOLOGY, method="wald"))
    intercept, slope, scale, shape = gev.params
    probabilities = stats.genextreme.sf(level, -shape, intercept + slope * ENSO, scale)
    assert probabilities.mean() == pytest.approx(1 / period, rel=0.003)


@pytest.mark.parametrize("model", ["process", "months", "excesses"])
def test_rates_are_summed_within_a_year(model):
    rng = np.random.default_rng(5)
    by_month = rng.normal(size=(30, 12)) + rng.normal(size=(30, 1))
    index = pd.Series(by_month[DAYS.year - 1991, DAYS.month - 1], DAYS, name="index")
    if model == "process":
        values = 0.7 * index + rng.gumbel(size=DAYS.size)
        fit = ev.PointProcess(values, loc="~ index", covariates=index).fit()
    elif model == "months":
        values = 0.7 * index + rng.gumbel(size=DAYS.size)
        fit = ev.BlockMaxima(values, "month", loc="~ index", covariates=index).fit()
    else:
        excesses = np.exp(0.1 * index) * rng.exponential(size=DAYS.size)
        values = (3 + excesses).where(rng.random(DAYS.size) < 0.1, 0)
        fit = ev.PeaksOverThreshold(values, 3, 0, scale="~ index", covariates=index).fit()

    # The exceedances are a sample of the days, so their covariates differ a little from all days'.
    tolerance = 0.06 if model == "excesses" else 0.012
    level = level_of(fit.return_levels(2, at=CLIMATOLOGY, method="wald"))
    each_month = ev.formulas.Rows(pd.DataFrame({"index": by_month.ravel()}), np.ones(360))
    rates = np.exp(fit.curve(each_month)._log_rate_of_each_row(fit_params(fit), level))
    year_rates = rates.reshape(30, 12).mean(axis=1)
    assert np.exp(-year_rates).mean() == pytest.approx(0.5, rel=tolerance)
    recurrence = fit.return_period(level, at=CLIMATOLOGY, period="recurrence")["period"].item()
    assert 1 / recurrence == pytest.approx(year_rates.mean(), rel=tolerance)

    quantile = level_of(fit.marginal_quantiles(0.01, at=CLIMATOLOGY, method="wald"))
    if model == "months":
        rate = fit.curve(each_month).rate(fit_params(fit), quantile) / 360
        assert rate == pytest.approx(-365.25 * fit.theta * np.log(0.99), rel=0.02)
    else:
        assert (values > quantile).mean() == pytest.approx(0.01, rel=0.3)


def fit_params(fit):
    return fit.level_model.uncertainty.estimate


def test_a_category_keeps_its_frequencies():
    phase = pd.Series(np.where(ENSO > 0.5, "warm", "cool"), YEARS, name="phase")
    fit = ev.GEV(MAXIMA, loc="~ phase", covariates=phase).fit()
    level = level_of(fit.return_levels(20, at=CLIMATOLOGY, method="wald"))
    probabilities = [fit.distribution({"phase": each}).sf(level) for each in phase]
    assert np.mean(probabilities) == pytest.approx(0.05)


def test_the_hazard_is_the_slope_of_the_log_rate(gev):
    curve = gev.curve(CLIMATOLOGY)
    for level in (40, 60, 80):
        fall = curve.log_rate(gev.params, level - 1e-4) - curve.log_rate(gev.params, level + 1e-4)
        assert curve.hazard(gev.params, level) == pytest.approx(fall / 2e-4, rel=1e-5)


def test_it_is_the_default_and_the_queries_agree(analysis):
    assert "climatology" in [note.code for note in analysis.notes]
    levels = analysis.return_levels()["level"]
    assert analysis.return_levels(100, at=0)["level"][100] < levels[100]
    assert analysis.return_period(levels)["period"].tolist() == pytest.approx([2, 100], rel=0.02)
    risk = 1 - 0.99**30
    assert level_of(analysis.design_levels(risk, 30)) == pytest.approx(levels[100], rel=1e-4)
    probability = analysis.exceedance_risk(levels[100], 30)["probability"].item()
    assert probability == pytest.approx(risk, rel=0.02)
    predictive = analysis.predictive_levels(100).item()
    back = analysis.exceedance_risk(predictive, 1, predictive=True)["probability"].item()
    assert back == pytest.approx(0.01, rel=0.01)
    assert analysis.contrast(levels[100], at=2, versus=CLIMATOLOGY)["estimate"].iloc[0] > 1


def test_the_plot_shows_the_maxima_as_observed():
    for answer in (None, "route"):
        ax = ev.analyze(MAXIMA, covariate=ENSO, answer=answer).plot_return_levels()
        (points,) = [line for line in ax.lines if line.get_label() == "Observed"]
        assert max(points.get_ydata()) == pytest.approx(MAXIMA.max())


@pytest.mark.parametrize(
    "values", [np.linspace(0, 1, 60) + 0.1 * ENSO.to_numpy(), (YEARS > 2015).astype(float)]
)
def test_a_covariate_with_a_trend_keeps_its_last_value(values):
    analysis = ev.analyze(MAXIMA, covariate=pd.Series(values, YEARS, name="x"), answer="route")
    assert analysis.return_levels().equals(analysis.return_levels(at=values[-1]))
    assert "climatology" not in [note.code for note in analysis.notes]


def test_many_series_and_their_pool():
    table = pd.DataFrame({"a": MAXIMA, "b": 2 * MAXIMA + ENSO.to_numpy()[::-1]})
    alone = ev.analyze(MAXIMA, covariate=ENSO, periods=100).return_levels()
    rows = ev.analyze_many(table, covariate=ENSO, periods=100)
    pooled = ev.analyze_many(table, covariate=ENSO, periods=100, pool=True)
    assert rows["level_100"].iloc[0] == pytest.approx(level_of(alone))
    assert pooled["level_100"].iloc[0] == pytest.approx(level_of(alone), rel=0.05)


def test_the_command_its_json_and_its_report(command, tmp_path):
    MAXIMA.to_csv(tmp_path / "flow.csv")
    ENSO.to_csv(tmp_path / "enso.csv")
    source = [str(tmp_path / "flow.csv"), "--covariate", str(tmp_path / "enso.csv")]
    _, output, _ = command("levels", *source, "--at", CLIMATOLOGY, "--json")
    assert '"at": "climatology"' in json.dumps(json.loads(output))
    command("report", *source, "-o", tmp_path / "report.html")
    assert "over the climatology of enso" in (tmp_path / "report.html").read_text("utf-8")


def stored_level(fit, at):
    """The 50-year level from the attributes of draws, of which each is the estimate."""
    likelihood = Likelihood.of(fit)
    estimate = dict(zip(likelihood.variables, fit_params(fit), strict=False))
    convergence = {"r_hat": 1.0, "ess": 1000.0, "divergences": 0}
    values = {name: np.full(2, value) for name, value in estimate.items()}
    stored = Stored(fit_attributes(likelihood, at) | convergence, values)
    return stored.curve(stored.default_at).return_level(50)(stored.params)[0]


def test_stored_draws_give_the_levels_of_their_fit(gev):
    rain = (DAILY - 19).clip(lower=0).where(DAYS.month > 6, 0)
    dry = ev.PointProcess(rain, harmonics=1).fit()
    dry_with_enso = ev.PointProcess(rain, harmonics=1, loc="~ enso", covariates=ENSO).fit()
    for fit, at in ((gev, CLIMATOLOGY), (dry, None), (dry_with_enso, CLIMATOLOGY)):
        expected = level_of(fit.return_levels(50, at=at, method="wald"))
        assert stored_level(fit, at) == pytest.approx(expected)

    table = dry_with_enso.seasonal_levels(50, "quarter", at=CLIMATOLOGY, method="wald")
    assert table["share"].sum() == pytest.approx(1)
    each_year = dry_with_enso.exceedance_risk(expected, at=ENSO.loc[1991:].to_frame())
    assert each_year["probability"].item() == pytest.approx(1 - 0.98**30, rel=0.04)


def test_bad_input(gev):
    with pytest.raises(ev.InputError, match="no parameters of its own"):
        gev.parameters(CLIMATOLOGY)
    with pytest.raises(ev.InputError, match="no covariates"):
        ev.GEV(MAXIMA).fit().return_levels(at=CLIMATOLOGY)
    with pytest.raises(ev.InputError, match="a finite number or 'climatology'"):
        ev.analyze(MAXIMA, covariate=ENSO, at="climate")
    with pytest.raises(ev.InputError, match="at='climatology'"):
        gev.exceedance_risk(80, 10, at="climate")
